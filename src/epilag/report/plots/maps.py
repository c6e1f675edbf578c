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
from epilag.report.plots.binning import MOST_MARKS, Cloud, Scale, Tally, cell_of, set_scales
from epilag.report.plots.legends import REGIONS, codes, fate_kinds
from epilag.report.plots.style import INK, R0, Kind, Plate, add_legend, label, line_key, mark_key, single
from epilag.report.results import Results
from epilag.report.symbols import counted, number
from epilag.study.designs import Grid
from epilag.study.tables import read_aligned, spread

_MOST_CELLS = 250  # a side
_CONTOUR_CELLS = 100  # a side
_FEWEST_POINTS = 10
_MOST_EXCEPTIONS = 300
_MOST_DOTS = 400
_DOT: dict[str, Any] = {"marker": "o", "markersize": 2.6, "markeredgecolor": "white", "markeredgewidth": 0.4}


def fate_map(results: Results) -> Plate | None:
    what = f"The simulated fate by $t$ = {number(results.study.t_end)}"
    return _map(results, "fate", fate_kinds(results), "Map of fates", what)


def region_map(results: Results) -> Plate | None:
    if not results.covered:
        return None
    what = "Where a theorem proves the outcome, and where only the roots or the simulation speak for it,"
    return _map(results, "region", REGIONS, "Map of what is proved", what)


def _map(results: Results, column: str, kinds: Mapping[str, Kind], title: str, what: str) -> Plate | None:
    if len(results.varied) < 2 or (results.size < _FEWEST_POINTS and results.study.design.kind != "grid"):
        return None
    x, y = (_Axis.of(results, name) for name in _leading_parameters(results))
    hidden = len(results.varied) - 2
    scattered = not isinstance(results.study.design, Grid) and results.size <= MOST_MARKS
    marks = Cloud(x.scale, y.scale, list(kinds.values())) if scattered else None
    tally, threshold = Tally(x.edges, y.edges, len(kinds)), _Threshold(x.scale, y.scale)
    wanted = {results.path("parameters"): [x.name, y.name], results.path("regions"): [column, "r0"]}
    for parameters, points in read_aligned(wanted, results.size):
        batch = parameters[x.name].to_numpy(), parameters[y.name].to_numpy(), codes(points[column], kinds)
        tally.add(*batch)
        threshold.add(*batch[:2], points["r0"].to_numpy(float))
        if marks:
            marks.add(batch)
    if hidden and np.count_nonzero(tally.totals) == 1:
        return None  # a projection in one colour

    figure, axes = single(4.6)
    caption = f"{what} at {results.size:,} points."
    if marks:
        marks.draw(axes)
    keys: list[Artist] = [*marks.keys] if marks else draw_tally(axes, tally, list(kinds.values()))
    set_scales(axes, x.scale, y.scale)
    if not marks and (np.count_nonzero(tally.counts, axis=0) > 1).any():
        caption += " A cell has the colour of most of its points, and is paler where they differ."
        caption += " Marks show where a kind occurs that is nowhere the commonest." * (len(axes.collections) > 1)
    if _dot_points(axes, results, x.name, y.name):
        keys.append(mark_key("Computed point", **_DOT))
        caption += " Only the dots were computed: a colour reaches half way to the next one."
    if hidden:
        caption += f" The map is a projection: {counted(hidden, 'more parameter varies', 'more parameters vary')}."
    elif threshold.draw(axes):
        keys.append(line_key(f"{R0} = 1"))
        caption += " The line $R_0$ = 1 is interpolated between the points."
    axes.set(xlabel=label(x.name), ylabel=label(y.name))
    add_legend(figure, keys)
    return Plate(figure, title, caption)


def _dot_points(axes: Axes, results: Results, x: str, y: str) -> bool:
    """Mark the points of a coarse grid, whose wide cells would claim more than was computed."""
    design = results.study.design
    if not isinstance(design, Grid) or len(design.axes[x]) * len(design.axes[y]) > _MOST_DOTS:
        return False
    across, up = np.meshgrid(*(design.axes[name][np.arange(len(design.axes[name]))] for name in (x, y)))
    axes.plot(across.ravel(), up.ravel(), color=INK, linestyle="", clip_on=False, scalex=False, scaley=False, **_DOT)
    return True


def _leading_parameters(results: Results) -> list[str]:
    """The two varied parameters with the strongest rank correlations, in the order of their names."""
    if len(results.varied) == 2 or not results.has("sensitivity"):
        return results.varied[:2]
    table = results.whole("sensitivity")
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
    shares = scale.share(values)
    return scale.at(np.array([0, *(shares[1:] + shares[:-1]) / 2, 1]))


def draw_tally(axes: Axes, tally: Tally, kinds: list[Kind]) -> list[Artist]:
    """Colour each cell by its commonest kind, and return the legend's keys."""
    counts = tally.counts
    share = counts.max(axis=0) / np.maximum(counts.sum(axis=0), 1)
    colours = to_rgba_array([kind.colour for kind in kinds])[counts.argmax(axis=0), :3]
    axes.pcolormesh(tally.x_edges, tally.y_edges, 1 - share[..., None] * (1 - colours), rasterized=True)
    keys: list[Artist] = []
    for index in np.flatnonzero(tally.totals):
        kind, (rows, columns) = kinds[index], np.nonzero(counts[index])
        if (counts.argmax(axis=0)[rows, columns] == index).any():
            keys.append(Patch(color=kind.colour, label=kind.label))
            continue
        # A kind that wins no cell would not be seen at all.
        chosen = spread(len(rows), _MOST_EXCEPTIONS)
        x, y = _centres(tally.x_edges)[columns[chosen]], _centres(tally.y_edges)[rows[chosen]]
        axes.scatter(x, y, 16, kind.colour, marker=kind.marker, edgecolors="white", linewidths=0.3)
        keys.append(mark_key(*kind))
    return keys


def _centres(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


class _Threshold:
    """The line R0 = 1, from one point in each cell of a lattice."""

    def __init__(self, x: Scale, y: Scale) -> None:
        self._x, self._y = x, y
        self._points = np.full((_CONTOUR_CELLS, _CONTOUR_CELLS, 3), np.nan)

    def add(self, x: Floats, y: Floats, r0: Floats) -> None:
        with np.errstate(all="ignore"):
            # R0 is mostly a product of powers, which its logarithm makes linear on logarithmic axes.
            excess = np.log(r0) if self._x.log or self._y.log else r0 - 1
        rows = np.column_stack([self._x.share(x), self._y.share(y), excess.clip(-1e3, 1e3)])
        edges = np.linspace(0, 1, _CONTOUR_CELLS + 1)
        self._points[cell_of(edges, rows[:, 0]), cell_of(edges, rows[:, 1])] = rows

    def draw(self, axes: Axes) -> bool:
        """Whether there was a line to draw."""
        filled = np.isfinite(self._points[..., 0])
        x, y, excess = self._points[filled].T
        if not (excess < 0).any() or not (excess > 0).any() or np.linalg.matrix_rank([x - x[0], y - y[0]], 1e-6) < 2:
            return False
        look: dict[str, Any] = {"levels": [0], "colors": INK, "transform": axes.transAxes}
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
