"""Any number of points in bounded memory: they are counted in the cells of a lattice as they stream past."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray

from epilag.model.expressions.evaluate import Floats
from epilag.report.plots.style import Category, marker_handle

MOST_MARKS = 5_000
_CELLS = (240, 160)
_MOST_MARKED_CELLS = 2_500
_MIN_OPACITY = 0.3

Batch: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]  # x, y, and each point's index among the categories


@dataclass(frozen=True)
class Scale:
    """An axis from `low` to `high`."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, low: float, high: float, log: bool | None = None) -> "Scale":
        """An axis that holds a range with a margin. Unless told, it is logarithmic where that is wide."""
        log = low > 0 and (high > 25 * low if log is None else log)
        start, stop = (math.log(low), math.log(high)) if log else (low, high)
        margin = 0.03 * (stop - start) if stop - start > 1e-9 * abs(stop) else 0.05 * abs(stop) or 1
        ends = np.array([start - margin, stop + margin])
        start, stop = np.exp(ends.clip(-740, 709)) if log else ends
        return cls(start, stop, log)

    def fraction(self, values: ArrayLike) -> Floats:
        """How far along the axis the values lie, from 0 to 1."""
        with np.errstate(all="ignore"):
            low, high, inner = (np.log(v) if self.log else np.asarray(v) for v in (self.low, self.high, values))
            return (inner - low) / (high - low)

    def at(self, fractions: Floats) -> Floats:
        if self.log:
            return np.exp(math.log(self.low) + fractions * (math.log(self.high) - math.log(self.low)))
        return self.low + fractions * (self.high - self.low)

    def edges(self, count: int) -> Floats:
        return self.at(np.linspace(0, 1, count + 1))


def set_scales(axes: Axes, x: Scale, y: Scale) -> None:
    axes.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high))


class Histogram:
    """How many points of each category lie in each cell. `counts` is indexed by category, row and column."""

    def __init__(self, x_edges: Floats, y_edges: Floats, categories: int) -> None:
        self.x_edges, self.y_edges = x_edges, y_edges
        self.counts = np.zeros((categories, len(y_edges) - 1, len(x_edges) - 1), np.int64)

    def add(self, x: Floats, y: Floats, categories: NDArray[np.integer]) -> None:
        cells = (categories, cell_of(self.y_edges, y), cell_of(self.x_edges, x))
        flat = np.ravel_multi_index(cells, self.counts.shape)
        self.counts += np.bincount(flat, minlength=self.counts.size).reshape(self.counts.shape)

    @property
    def totals(self) -> NDArray[np.int64]:
        return self.counts.sum(axis=(1, 2))


def cell_of(edges: Floats, values: Floats) -> NDArray[np.intp]:
    return np.searchsorted(edges[1:-1], values, side="right")


class Scatter:
    """A scatter plot of points of a few categories, which becomes an image of their density when they are many."""

    def __init__(self, x: Scale, y: Scale, categories: Sequence[Category]) -> None:
        self.x, self.y, self.categories = x, y, categories
        self.histogram = Histogram(x.edges(_CELLS[0]), y.edges(_CELLS[1]), len(categories))
        self._marks: list[Floats] = []

    @classmethod
    def of(
        cls,
        stream: Callable[[], Iterable[Batch]],
        categories: Sequence[Category],
        x_scale: Callable[[float, float], Scale] = Scale.around,
        y_scale: Callable[[float, float], Scale] = Scale.around,
    ) -> "Scatter | None":
        """Read the stream twice: for its extent, and then to bin it. It is None if no point is finite."""
        low, high = np.full(2, np.inf), np.full(2, -np.inf)
        for rows in map(_finite, stream()):
            low = np.minimum(low, rows[:2].min(axis=1, initial=np.inf))
            high = np.maximum(high, rows[:2].max(axis=1, initial=-np.inf))
        if low[0] > high[0]:
            return None
        scatter = cls(x_scale(low[0], high[0]), y_scale(low[1], high[1]), categories)
        for batch in stream():
            scatter.add(batch)
        return scatter

    @property
    def handles(self) -> list[Line2D]:
        return [
            marker_handle(*category)
            for category, total in zip(self.categories, self.histogram.totals, strict=True)
            if total
        ]

    @property
    def remark(self) -> str:
        """For the caption."""
        return (
            " Nearby marks are grouped in cells. A darker cell holds more, and rare results are on top."
            if self.binned
            else ""
        )

    @property
    def size(self) -> int:
        return int(self.histogram.totals.sum())

    @property
    def binned(self) -> bool:
        return self.size > MOST_MARKS

    def add(self, batch: Batch) -> None:
        rows = _finite(batch)
        self.histogram.add(rows[0], rows[1], rows[2].astype(int))
        self._marks = [] if self.binned else [*self._marks, rows]

    def draw(self, axes: Axes) -> None:
        """Draw rarer categories over commoner ones, so that one exception in a million still shows."""
        totals = self.histogram.totals
        for layer, category in enumerate(np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]):
            counts, order = self.histogram.counts[category], 1 + layer / len(totals)
            if not self.binned:
                x, y, categories = np.concatenate(self._marks, axis=1)
                _draw_marks(
                    axes,
                    x[categories == category],
                    y[categories == category],
                    self.categories[category],
                    self.size,
                    order,
                )
            elif np.count_nonzero(counts) <= _MOST_MARKED_CELLS:
                # A cell is too small to catch the eye, so a category that fills few of them gets a mark in each.
                rows, columns = np.nonzero(counts)
                x, y = self.x.at((columns + 0.5) / _CELLS[0]), self.y.at((rows + 0.5) / _CELLS[1])
                _draw_marks(axes, x, y, self.categories[category], max(100 * len(x), 1000), order)
            else:
                _draw_density(axes, counts, self.categories[category], order)
        set_scales(axes, self.x, self.y)


def _draw_marks(axes: Axes, x: Floats, y: Floats, category: Category, crowd: int, order: float) -> None:
    area = float(np.clip(450 / math.sqrt(crowd), 7, 45))
    sns.scatterplot(x=x, y=y, color=category.colour, marker=category.marker, s=area, linewidth=0, zorder=order, ax=axes)


def _draw_density(axes: Axes, counts: NDArray[np.int64], category: Category, order: float) -> None:
    image = np.empty((*counts.shape, 4))
    image[..., :3] = to_rgb(category.colour)
    image[..., 3] = (_MIN_OPACITY + (1 - _MIN_OPACITY) * np.log1p(counts) / np.log1p(counts.max())) * (counts > 0)
    look: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "none", "zorder": order}
    axes.imshow(image, extent=(0, 1, 0, 1), transform=axes.transAxes, **look)


def _finite(batch: Batch) -> Floats:
    rows = np.array(np.broadcast_arrays(*batch), float)
    return rows[:, np.isfinite(rows).all(axis=0) & (rows[2] >= 0)]
