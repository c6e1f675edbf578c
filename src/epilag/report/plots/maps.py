"""Maps of a design over two parameters: the simulated fates, and what is proved."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.contour import ContourSet
from matplotlib.patches import Patch
from matplotlib.tri import Triangulation

from epilag.model.expressions.evaluate import Floats
from epilag.report.plots import style
from epilag.report.plots.binning import MOST_MARKS, Histogram, Scale, Scatter, cell_of, set_scales
from epilag.report.plots.legends import REGIONS, axis_label, codes, fate_categories
from epilag.report.plots.style import R0, CaptionedFigure, Category, line_handle, marker_handle
from epilag.report.results import Results
from epilag.report.typesetting import number
from epilag.report.wording import counted
from epilag.study.designs import Grid
from epilag.study.tables import read_aligned, spread

_MOST_CELLS = 250  # a side
_CONTOUR_CELLS = 100  # a side
_FEWEST_POINTS = 10
_MOST_EXCEPTIONS = 300
_MOST_DOTS = 400
_DOT: dict[str, Any] = {"marker": "o", "markersize": 2.6, "markeredgecolor": "white", "markeredgewidth": 0.4}


def fate_map(results: Results) -> CaptionedFigure | None:
    what = f"The colour shows the fate in a simulation up to $t$ = {number(results.study.t_end)}"
    return _map(results, "fate", fate_categories(results), "Map of fates", what)


def region_map(results: Results) -> CaptionedFigure | None:
    if not results.has_verdicts:
        return None
    what = "The colour shows whether a theorem proves the fate, or only the roots or the simulation suggest it"
    return _map(results, "region", REGIONS, "Map of what is proved", what)


def _map(
    results: Results, column: str, categories: Mapping[str, Category], title: str, what: str
) -> CaptionedFigure | None:
    if len(results.varied) < 2 or (results.size < _FEWEST_POINTS and results.study.design.kind != "grid"):
        return None
    x, y = (_Axis.of(results, name) for name in _most_influential(results))
    hidden = len(results.varied) - 2
    scattered = not isinstance(results.study.design, Grid) and results.size <= MOST_MARKS
    marks = Scatter(x.scale, y.scale, list(categories.values())) if scattered else None
    histogram, threshold = Histogram(x.edges, y.edges, len(categories)), _ThresholdLine(x.scale, y.scale)
    wanted = {results.path("parameters"): [x.name, y.name], results.path("regions"): [column, "r0"]}
    for parameters, points in read_aligned(wanted, results.size):
        batch = parameters[x.name].to_numpy(), parameters[y.name].to_numpy(), codes(points[column], categories)
        histogram.add(*batch)
        threshold.add(*batch[:2], points["r0"].to_numpy(float))
        if marks:
            marks.add(batch)
    if hidden and np.count_nonzero(histogram.totals) == 1:
        return None  # a projection in one colour

    figure, axes = style.single_panel(4.6)
    caption = f"{what}. The study has {results.size:,} points."
    if marks:
        marks.draw(axes)
    handles: list[Artist] = [*marks.handles] if marks else draw_histogram(axes, histogram, list(categories.values()))
    set_scales(axes, x.scale, y.scale)
    if not marks and (np.count_nonzero(histogram.counts, axis=0) > 1).any():
        caption += " Each cell has the most common colour of its points. It is paler if they differ."
        caption += " Small marks show rare results that the cells would hide." * (len(axes.collections) > 1)
    if _dot_points(axes, results, x.name, y.name):
        handles.append(marker_handle("Computed point", **_DOT))
        caption += " Only the dots were computed. Each colour extends halfway to the next dot."
    if hidden:
        caption += (
            f" The map is a projection, because {counted(hidden, 'more parameter varies', 'more parameters vary')}."
        )
    elif threshold.draw(axes):
        handles.append(line_handle(f"{R0} = 1"))
        caption += " The line $R_0$ = 1 is interpolated between the points."
    axes.set(xlabel=axis_label(results, x.name), ylabel=axis_label(results, y.name))
    style.add_legend(figure, handles)
    return CaptionedFigure(figure, title, caption)


def _dot_points(axes: Axes, results: Results, x: str, y: str) -> bool:
    """Mark the points of a coarse grid, whose wide cells would claim more than was computed."""
    design = results.study.design
    if not isinstance(design, Grid) or len(design.axes[x]) * len(design.axes[y]) > _MOST_DOTS:
        return False
    across, up = np.meshgrid(*(design.axes[name][np.arange(len(design.axes[name]))] for name in (x, y)))
    axes.plot(
        across.ravel(), up.ravel(), color=style.BLACK, linestyle="", clip_on=False, scalex=False, scaley=False, **_DOT
    )
    return True


def _most_influential(results: Results) -> list[str]:
    """The two varied parameters with the strongest rank correlations, in the order of their names."""
    if len(results.varied) == 2 or not results.has("sensitivity"):
        return results.varied[:2]
    table = results.read("sensitivity")
    strength = table["prcc"].abs().groupby(table["parameter"], observed=True).mean().dropna()
    return sorted(sorted(results.varied, key=lambda name: -strength.get(name, 0))[:2])


@dataclass(frozen=True)
class _Axis:
    name: str
    scale: Scale
    edges: Floats

    @classmethod
    def of(cls, results: Results, name: str) -> "_Axis":
        """A grid has a cell for each of its values, if they fit. Other designs get cells of a dozen points."""
        design = results.study.design
        span = design.ranges[name]
        listed = design.kind == "table" or (isinstance(design, Grid) and isinstance(design.axes[name], np.ndarray))
        padded = Scale.around(span.min, span.max, None if listed else span.log)
        scale = Scale(span.min, span.max, padded.log)
        if not isinstance(design, Grid):
            cells = min(math.isqrt(design.size // 12) + 1, _MOST_CELLS)
            return cls(name, padded if design.size <= MOST_MARKS else scale, scale.edges(cells))
        axis = design.axes[name]
        if len(axis) > 2 * _MOST_CELLS:
            return cls(name, scale, scale.edges(_MOST_CELLS))
        return cls(name, scale, edges_around(scale, np.unique(axis[np.arange(len(axis))])))


def edges_around(scale: Scale, values: Floats) -> Floats:
    """The edges of cells that meet half way between sorted values, and end with them."""
    fractions = scale.fraction(values)
    return scale.at(np.array([0, *(fractions[1:] + fractions[:-1]) / 2, 1]))


def draw_histogram(axes: Axes, histogram: Histogram, categories: list[Category]) -> list[Artist]:
    """Colour each cell by its commonest category, and return the legend's handles."""
    counts = histogram.counts
    share = counts.max(axis=0) / np.maximum(counts.sum(axis=0), 1)
    colours = to_rgba_array([category.colour for category in categories])[counts.argmax(axis=0), :3]
    axes.pcolormesh(histogram.x_edges, histogram.y_edges, 1 - share[..., None] * (1 - colours), rasterized=True)
    handles: list[Artist] = []
    for index in np.flatnonzero(histogram.totals):
        category, (rows, columns) = categories[index], np.nonzero(counts[index])
        if (counts.argmax(axis=0)[rows, columns] == index).any():
            handles.append(Patch(color=category.colour, label=category.label))
            continue
        # A category that wins no cell would not be seen at all.
        chosen = spread(len(rows), _MOST_EXCEPTIONS)
        x, y = _centres(histogram.x_edges)[columns[chosen]], _centres(histogram.y_edges)[rows[chosen]]
        axes.scatter(x, y, 16, category.colour, marker=category.marker, edgecolors="white", linewidths=0.3)
        handles.append(marker_handle(*category))
    return handles


def _centres(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


class _ThresholdLine:
    """The line R0 = 1, from one point in each cell of a lattice."""

    def __init__(self, x: Scale, y: Scale) -> None:
        self._x, self._y = x, y
        self._points = np.full((_CONTOUR_CELLS, _CONTOUR_CELLS, 3), np.nan)

    def add(self, x: Floats, y: Floats, r0: Floats) -> None:
        with np.errstate(all="ignore"):
            # R0 is mostly a product of powers, which its logarithm makes linear on logarithmic axes.
            excess = np.log(r0) if self._x.log or self._y.log else r0 - 1
        rows = np.column_stack([self._x.fraction(x), self._y.fraction(y), excess.clip(-1e3, 1e3)])
        edges = np.linspace(0, 1, _CONTOUR_CELLS + 1)
        self._points[cell_of(edges, rows[:, 0]), cell_of(edges, rows[:, 1])] = rows

    def draw(self, axes: Axes) -> bool:
        """Whether there was a line to draw."""
        filled = np.isfinite(self._points[..., 0])
        x, y, excess = self._points[filled].T
        if not (excess < 0).any() or not (excess > 0).any() or np.linalg.matrix_rank([x - x[0], y - y[0]], 1e-6) < 2:
            return False
        look: dict[str, Any] = {"levels": [0], "colors": style.BLACK, "transform": axes.transAxes}
        limits = axes.get_xlim(), axes.get_ylim()
        lattice = self._points[filled.any(axis=1)][:, filled.any(axis=0)]
        if len(x) == lattice[..., 0].size:
            # On a coarse grid, the diagonals of triangles would make the line zigzag.
            line: ContourSet = axes.contour(*np.moveaxis(lattice, 2, 0), **look)
        else:
            mesh = Triangulation(x, y)
            if not (known := np.isfinite(excess)[mesh.triangles].all(axis=1)).any():
                return False
            mesh.set_mask(~known)
            line = axes.tricontour(mesh, np.nan_to_num(excess), **look)
        axes.set(xlim=limits[0], ylim=limits[1])
        return len(line.get_paths()[0]) > 0
