"""What colours and axis labels mean. One fate has one colour in every figure."""

from collections.abc import Mapping
from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_hex
from matplotlib.figure import Figure
from numpy.typing import NDArray

from epilag.report.plots import style
from epilag.report.plots.binning import Scale
from epilag.report.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, R0, Category, label
from epilag.report.results import Results

_FATES = {
    "extinct": Category("Dies out", BLUE),
    "endemic": Category("Endemic", ORANGE, "s"),
    "oscillating": Category("Oscillates", PURPLE, "^"),
    "mixed": Category("Depends on the history", GREEN, "D"),
    "undecided": Category("Undecided", GREY, "P"),
    "failed": Category("Failed", BLACK, "X"),
}
_PLAIN_FATES = {"extinct": Category("Decays to zero", BLUE), "endemic": Category("Settles", ORANGE, "s")}
_PREDICTIONS = {
    "extinct": Category("Disease-free state stable", BLUE),
    "endemic": Category("Endemic state stable", ORANGE),
    "oscillating": Category("Unstable, with oscillations", PURPLE),
    "bistable": Category("Several fates possible", GREEN),
    "unknown": Category("Marginal or not determined", GREY),
}
_PLAIN_PREDICTIONS = {"extinct": Category("Zero stable", BLUE), "endemic": Category("Non-zero state stable", ORANGE)}
REGIONS = {
    "proved_extinct": Category("Proved extinct", BLUE),
    "proved_endemic": Category("Proved endemic", ORANGE, "s"),
    "stable_unproved": Category("Stable but unproved", GREEN, "D"),
    "oscillating": Category("Oscillating", PURPLE, "^"),
    "undecided": Category("Undecided", GREY, "P"),
}


def fate_categories(results: Results) -> Mapping[str, Category]:
    return _FATES if results.epidemic else _FATES | _PLAIN_FATES


def prediction_categories(results: Results) -> Mapping[str, Category]:
    return _PREDICTIONS if results.epidemic else _PREDICTIONS | _PLAIN_PREDICTIONS


def codes(column: pd.Series, categories: Mapping[str, Category]) -> NDArray[np.int8]:
    """Each row's index among the categories, or -1."""
    return column.astype("category").cat.set_categories(list(categories)).cat.codes.to_numpy()


def axis_label(results: Results, name: str, joint: str = ", ") -> str:
    """A name's symbol, after the words that the model's `labels` give it."""
    words = style.escape_mathtext(results.model.labels.get(name, ""))
    if words:
        return f"{words}{joint}{label(name)}"
    return f"Total {label(name)}" if name in results.model.groups else label(name)


def time_label(results: Results) -> str:
    return f"Time, $t$ ({results.model.unit}s)" if results.model.unit else "Time, $t$"


def prevalence_label(results: Results, final: bool = False) -> str:
    total = " + ".join(map(label, results.shown_infected)) if len(results.shown_infected) <= 4 else "all infected"
    if not results.epidemic:
        return f"Final value of {total}" if final else total
    return f"{'Final prevalence' if final else 'Prevalence'}, {total}"


@dataclass(frozen=True)
class Colouring:
    """A colour for each of the shown points. A few are named in a legend, and more get a colour bar."""

    colours: Mapping[int, str]
    handles: list[Artist]
    bar: tuple[ScalarMappable, str] | None = None

    @classmethod
    def of(cls, results: Results) -> "Colouring":
        ids = results.drawn_points.tolist()
        if len(ids) > len(style.DISTINCT):
            title, values = _ordering(results)
            logarithmic = Scale.around(values.min(), values.max()).log
            # The pale end of the map would be lost on white paper.
            shades = ListedColormap(mpl.colormaps[style.SEQUENTIAL](np.linspace(0, 0.9, 128)))
            bar = ScalarMappable((LogNorm if logarithmic else Normalize)(values.min(), values.max()), shades)
            return cls(dict(zip(ids, map(to_hex, bar.to_rgba(values)), strict=True)), [], (bar, title))
        colours = dict(zip(ids, style.DISTINCT, strict=False))
        handles = [style.line_handle(point_label(results, point), colour) for point, colour in colours.items()]
        return cls(colours, [*handles] if len(ids) > 1 else [])

    def explain(self, figure: Figure, *more: Artist) -> None:
        if self.bar:
            figure.colorbar(self.bar[0], ax=figure.axes, label=self.bar[1], aspect=30, pad=0.02)
        style.add_legend(figure, [*self.handles, *more])


def _ordering(results: Results) -> tuple[str, NDArray[np.float64]]:
    """What best tells the shown points apart: the one varied parameter, or R0, or their numbers."""
    if len(results.varied) == 1:
        name = results.varied[0]
        return axis_label(results, name), results.study.design.at(results.drawn_points)[name].to_numpy()
    if results.has("thresholds"):
        r0 = results.at("thresholds", results.drawn_points, ["r0"])["r0"].to_numpy(float)
        if np.isfinite(r0).all() and np.ptp(r0) > 1e-3 * r0.max():
            return R0, r0
    return "Point", results.drawn_points.astype(float)


def point_label(results: Results, point: int) -> str:
    if not 0 < len(results.varied) <= 2:
        return f"Point {point}"
    values = results.study.design.at([point])
    return ", ".join(f"{label(name)} = {values[name].iloc[0]:.4g}".replace("-", "−") for name in results.varied)
