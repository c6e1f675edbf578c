"""The look that all figures share."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib as mpl
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from epilag.report.typesetting import symbol

# Okabe and Ito's palette, whose colours stay apart under the common categories of colour blindness.
BLUE, SKY, GREEN = "#0072B2", "#56B4E9", "#009E73"
ORANGE, VERMILION, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
BLACK, GREY = "#1A1A1A", "#808080"
DISTINCT = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
SEQUENTIAL = "viridis"

DASHED: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 0.8}  # for a reference line

R0 = "$R_0$"
WIDTH = 6.4  # inches: the text width of a journal's page
DPI = 200
_LEGEND_LETTERS = 96  # that fit across a figure
_BEYOND_MATHTEXT = re.compile("[\U00020000-\U0010ffff]")
_UNPRINTED = str.maketrans("", "", "${}_^")

_RC: dict[Any, Any] = {
    "font.family": "STIXGeneral",  # it ships with Matplotlib, so a figure is the same on every machine
    "font.size": 11,
    "mathtext.fontset": "stix",
    "axes.labelsize": 12,
    "axes.titlesize": 11,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "legend.fontsize": 10,
    "legend.frameon": False,
    "legend.columnspacing": 1.3,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "figure.dpi": DPI,
}


@dataclass(frozen=True)
class CaptionedFigure:
    """A figure with what the report says of it."""

    figure: Figure
    title: str
    caption: str


class Category(NamedTuple):
    """How the points of one category are drawn. The marker tells them apart in grey print."""

    label: str
    colour: str
    marker: str = "o"


@contextmanager
def figure_style() -> Iterator[None]:
    """The style, whatever the user's matplotlibrc says."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update({**sns.axes_style("ticks"), **_RC})
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def single_panel(height: float = 4.0) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots()


def panels(count: int, columns: int, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """Some panels in rows, each `height` inches high."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height + 0.8), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    for lowest in axes[count - columns : count]:
        lowest.tick_params(labelbottom=True)
    return figure, axes[:count]


def label(name: str) -> str:
    """A declared name on an axis. Such a name holds only letters, digits and `_`, so it cannot steer mathtext."""
    return f"${_BEYOND_MATHTEXT.sub('?', symbol(name))}$"


def escape_mathtext(text: str) -> str:
    """Free text, which mathtext must leave alone."""
    return text.replace("$", r"\$")


def line_handle(text: str, color: str = BLACK, **style: Any) -> Line2D:
    return Line2D([], [], label=text, color=color, **style)


def marker_handle(text: str, color: str = BLACK, marker: str = "o", **style: Any) -> Line2D:
    return line_handle(text, color, marker=marker, linestyle="", **style)


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """A legend above the panels, where it hides no data, in as few rows as fit."""
    if not handles:
        return
    lengths = [len(str(handle.get_label()).replace(r"\mathrm", "").translate(_UNPRINTED)) + 8 for handle in handles]
    for rows in range(1, len(handles) + 1):
        if sum(max(lengths[start : start + rows]) for start in range(0, len(handles), rows)) <= _LEGEND_LETTERS:
            break
    figure.legend(handles=handles, loc="outside upper center", ncols=math.ceil(len(handles) / rows))
