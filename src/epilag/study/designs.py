"""Designs: which parameter points a study visits.

A point is a function of its number alone, so any slice of a design can be made without the rest, and is the same
however the design is cut into chunks. Parameters are taken in sorted order, so reordering a file changes no point.
"""

import hashlib
import json
import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Bits = NDArray[Any]  # of uint64, whose arithmetic wraps around


@dataclass(frozen=True)
class Range:
    """The span of one varied parameter."""

    min: float
    max: float
    log: bool = False

    def at(self, share: Floats) -> Floats:
        """The values at shares from 0 to 1 of the way along."""
        if self.log:
            low, high = math.log10(self.min), math.log10(self.max)
            return np.clip(10.0 ** (low + share * (high - low)), self.min, self.max)
        return np.clip(self.min + share * (self.max - self.min), self.min, self.max)


@dataclass(frozen=True)
class Steps:
    """A grid's axis of evenly spaced values, both ends included."""

    span: Range
    count: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: Integers) -> Floats:
        span = self.span
        inner = span.at(index / max(self.count - 1, 1))
        return np.where(index == 0, span.min, np.where(index == self.count - 1, span.max, inner))


class Design(ABC):
    """Points numbered from 0. `ranges` has the varied parameters."""

    kind: str
    size: int
    ranges: Mapping[str, Range]
    seed: int | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(sorted(self.ranges))

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,)

    def points(self, start: int = 0, stop: int | None = None) -> "pd.DataFrame":
        """The column `point` and the varied parameters, from `start` up to `stop` or the design's end."""
        return self.at(np.arange(start, self.size if stop is None else min(stop, self.size)))

    def at(self, ids: ArrayLike) -> "pd.DataFrame":
        """The same for any points."""
        import pandas as pd

        numbers = np.asarray(ids, np.int64)
        if ((numbers < 0) | (numbers >= self.size)).any():
            raise IndexError(f"the design's points are numbered from 0 to {self.size - 1}")
        return pd.DataFrame({"point": numbers, **dict(zip(self.names, self._columns(numbers), strict=True))})

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that the points depend on."""
        text = json.dumps([self.kind, self.size, self.seed, self._content()], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @abstractmethod
    def _columns(self, ids: Integers) -> list[Floats]: ...

    def _content(self) -> dict[str, Any]:
        return {name: astuple(span) for name, span in self.ranges.items()}


class Grid(Design):
    """Every combination of the axes' values, with the last name varying fastest. With no axes it is one point."""

    def __init__(self, axes: Mapping[str, Steps | Floats]) -> None:
        self.axes = dict(sorted(axes.items()))
        self.kind = "grid" if axes else "single"
        self.size = math.prod(map(len, axes.values()))
        self.ranges = {name: a.span if isinstance(a, Steps) else _span(a) for name, a in self.axes.items()}

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values())) or (1,)

    def _columns(self, ids: Integers) -> list[Floats]:
        columns, stride = [], self.size
        for axis in self.axes.values():
            stride //= len(axis)
            columns.append(axis[ids // stride % len(axis)])
        return columns

    def _content(self) -> dict[str, Any]:
        return {name: astuple(a) if isinstance(a, Steps) else _hash(a) for name, a in self.axes.items()}


class Table(Design):
    """Points that are listed one by one."""

    kind = "table"

    def __init__(self, columns: Mapping[str, Floats]) -> None:
        self.columns = dict(sorted(columns.items()))
        self.size = len(next(iter(columns.values())))
        self.ranges = {name: _span(column) for name, column in self.columns.items()}

    def _columns(self, ids: Integers) -> list[Floats]:
        return [column[ids] for column in self.columns.values()]

    def _content(self) -> dict[str, Any]:
        return {name: _hash(column) for name, column in self.columns.items()}


class Sample(Design):
    """Points that fill a box."""

    seed: int

    def __init__(self, ranges: Mapping[str, Range], count: int, seed: int) -> None:
        self.ranges, self.size, self.seed = dict(sorted(ranges.items())), count, seed

    def _columns(self, ids: Integers) -> list[Floats]:
        shares = np.ascontiguousarray(self._shares(ids))
        return [span.at(share) for span, share in zip(self.ranges.values(), shares, strict=True)]

    @abstractmethod
    def _shares(self, ids: Integers) -> Floats:
        """The points in the unit cube, with a row a parameter."""


class Sobol(Sample):
    """The start of SciPy's scrambled Sobol sequence."""

    kind = "sobol"
    _engine: Any = None

    def _shares(self, ids: Integers) -> Floats:
        from scipy.stats import qmc

        wanted, positions = np.unique(ids, return_inverse=True)
        # Skipping ahead costs as much as the points skipped, so a job's next batch goes on from its last.
        if self._engine is None or (wanted < self._engine.num_generated).any():
            self._engine = qmc.Sobol(len(self.ranges), rng=self.seed)
        engine, blocks = self._engine, []
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # they belong to the whole, not to a slice
            for run in np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1):
                if run.size and run[0] > engine.num_generated:
                    engine.fast_forward(int(run[0]) - engine.num_generated)
                blocks.append(engine.random(len(run)))
        return np.concatenate(blocks)[positions].T


class LatinHypercube(Sample):
    """One point in each of `size` equal strata of every parameter.

    SciPy's holds every permutation in memory. Here a permutation is a keyed cipher on the point's number.
    """

    kind = "lhs"

    def _shares(self, ids: Integers) -> Floats:
        numbers, rows = ids.astype(np.uint64), []
        for stream in np.random.SeedSequence(self.seed).spawn(len(self.ranges)):
            jitter_key, *round_keys = stream.generate_state(9, np.uint64)
            jitter = (_mixed(numbers + jitter_key) >> 11) * 2.0**-53
            rows.append((_permuted(numbers, self.size, round_keys) + jitter) / self.size)
        return np.array(rows)


def _permuted(numbers: Bits, size: int, keys: list[np.uint64]) -> Bits:
    """A permutation of range(size): a Feistel network on the next power of 4, repeated until it lands in range."""
    half = ((size - 1).bit_length() + 1) // 2
    mask = np.uint64(2**half - 1)
    result, pending = numbers.copy(), np.arange(len(numbers))
    while pending.size:
        left: Bits = result[pending] >> half
        right: Bits = result[pending] & mask
        for key in keys:
            left, right = right, left ^ (_mixed(right + key) & mask)
        result[pending] = (left << half) | right
        pending = pending[result[pending] >= size]
    return result


def _mixed(bits: Bits) -> Bits:
    """The output function of the SplitMix64 generator."""
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> 31)


def _span(values: Floats) -> Range:
    return Range(float(values.min()), float(values.max()))


def _hash(values: Floats) -> str:
    return hashlib.sha256((values + 0.0).astype("<f8").tobytes()).hexdigest()
