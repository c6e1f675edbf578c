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
from epilag.report.plots.style import Kind, mark_key

MOST_MARKS = 5_000
_CELLS = (240, 160)
_MOST_MARKED_CELLS = 2_500
_FAINTEST = 0.3

Batch: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]  # x, y, and each point's index among the kinds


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

    def share(self, values: ArrayLike) -> Floats:
        """How far along the axis the values lie, from 0 to 1."""
        with np.errstate(all="ignore"):
            low, high, inner = (np.log(v) if self.log else np.asarray(v) for v in (self.low, self.high, values))
            return (inner - low) / (high - low)

    def at(self, shares: Floats) -> Floats:
        if self.log:
            return np.exp(math.log(self.low) + shares * (math.log(self.high) - math.log(self.low)))
        return self.low + shares * (self.high - self.low)

    def edges(self, count: int) -> Floats:
        return self.at(np.linspace(0, 1, count + 1))


def set_scales(axes: Axes, x: Scale, y: Scale) -> None:
    axes.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high))


class Tally:
    """How many points of each kind lie in each cell. `counts` is indexed by kind, row and column."""

    def __init__(self, x_edges: Floats, y_edges: Floats, kinds: int) -> None:
        self.x_edges, self.y_edges = x_edges, y_edges
        self.counts = np.zeros((kinds, len(y_edges) - 1, len(x_edges) - 1), np.int64)

    def add(self, x: Floats, y: Floats, kinds: NDArray[np.integer]) -> None:
        cells = (kinds, cell_of(self.y_edges, y), cell_of(self.x_edges, x))
        flat = np.ravel_multi_index(cells, self.counts.shape)
        self.counts += np.bincount(flat, minlength=self.counts.size).reshape(self.counts.shape)

    @property
    def totals(self) -> NDArray[np.int64]:
        return self.counts.sum(axis=(1, 2))


def cell_of(edges: Floats, values: Floats) -> NDArray[np.intp]:
    return np.searchsorted(edges[1:-1], values, side="right")


class Cloud:
    """A scatter plot of points of a few kinds, which becomes an image of their density when they are many."""

    def __init__(self, x: Scale, y: Scale, kinds: Sequence[Kind]) -> None:
        self.x, self.y, self.kinds = x, y, kinds
        self.tally = Tally(x.edges(_CELLS[0]), y.edges(_CELLS[1]), len(kinds))
        self._marks: list[Floats] = []

    @classmethod
    def of(
        cls,
        stream: Callable[[], Iterable[Batch]],
        kinds: Sequence[Kind],
        x_scale: Callable[[float, float], Scale] = Scale.around,
        y_scale: Callable[[float, float], Scale] = Scale.around,
    ) -> "Cloud | None":
        """Read the stream twice: for its extent, and then to bin it. It is None if no point is finite."""
        low, high = np.full(2, np.inf), np.full(2, -np.inf)
        for rows in map(_finite, stream()):
            low = np.minimum(low, rows[:2].min(axis=1, initial=np.inf))
            high = np.maximum(high, rows[:2].max(axis=1, initial=-np.inf))
        if low[0] > high[0]:
            return None
        cloud = cls(x_scale(low[0], high[0]), y_scale(low[1], high[1]), kinds)
        for batch in stream():
            cloud.add(batch)
        return cloud

    @property
    def keys(self) -> list[Line2D]:
        return [mark_key(*kind) for kind, total in zip(self.kinds, self.tally.totals, strict=True) if total]

    @property
    def remark(self) -> str:
        """For the caption."""
        return " The marks are binned. Rarer kinds lie on top, and shading shows density." if self.binned else ""

    @property
    def size(self) -> int:
        return int(self.tally.totals.sum())

    @property
    def binned(self) -> bool:
        return self.size > MOST_MARKS

    def add(self, batch: Batch) -> None:
        rows = _finite(batch)
        self.tally.add(rows[0], rows[1], rows[2].astype(int))
        self._marks = [] if self.binned else [*self._marks, rows]

    def draw(self, axes: Axes) -> None:
        """Draw rarer kinds over commoner ones, so that one exception in a million still shows."""
        totals = self.tally.totals
        for layer, kind in enumerate(np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]):
            counts, order = self.tally.counts[kind], 1 + layer / len(totals)
            if not self.binned:
                x, y, kinds = np.concatenate(self._marks, axis=1)
                _draw_marks(axes, x[kinds == kind], y[kinds == kind], self.kinds[kind], self.size, order)
            elif np.count_nonzero(counts) <= _MOST_MARKED_CELLS:
                # A cell is too small to catch the eye, so a kind that fills few of them gets a mark in each.
                rows, columns = np.nonzero(counts)
                x, y = self.x.at((columns + 0.5) / _CELLS[0]), self.y.at((rows + 0.5) / _CELLS[1])
                _draw_marks(axes, x, y, self.kinds[kind], max(100 * len(x), 1000), order)
            else:
                _draw_density(axes, counts, self.kinds[kind], order)
        set_scales(axes, self.x, self.y)


def _draw_marks(axes: Axes, x: Floats, y: Floats, kind: Kind, crowd: int, order: float) -> None:
    area = float(np.clip(450 / math.sqrt(crowd), 7, 45))
    sns.scatterplot(x=x, y=y, color=kind.colour, marker=kind.marker, s=area, linewidth=0, zorder=order, ax=axes)


def _draw_density(axes: Axes, counts: NDArray[np.int64], kind: Kind, order: float) -> None:
    image = np.empty((*counts.shape, 4))
    image[..., :3] = to_rgb(kind.colour)
    image[..., 3] = (_FAINTEST + (1 - _FAINTEST) * np.log1p(counts) / np.log1p(counts.max())) * (counts > 0)
    look: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "none", "zorder": order}
    axes.imshow(image, extent=(0, 1, 0, 1), transform=axes.transAxes, **look)


def _finite(batch: Batch) -> Floats:
    rows = np.array(np.broadcast_arrays(*batch), float)
    return rows[:, np.isfinite(rows).all(axis=0) & (rows[2] >= 0)]
