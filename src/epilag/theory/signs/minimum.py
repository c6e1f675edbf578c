"""The least value of a function on a box, enclosed by branch and bound for many points at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from epilag.model.expressions.evaluate import Floats
from epilag.theory.signs.intervals import Interval

Owners = NDArray[np.intp]
Estimate = Callable[[Owners, list[Interval]], Interval]

_ROUNDS = 60
_CELLS = 512  # a point's budget in one round
_BLOCK = 1024  # points searched together, which bounds the memory


def enclose_minimum(estimate: Estimate, box: list[Interval], tolerance: float, target: Floats) -> Interval:
    """Enclose each point's minimum to a relative tolerance, or until it is known to be above or below `target`.

    `estimate(owners, cell)` encloses the minimum on each cell, where `owners` says whose cell it is. A target of
    NaN asks for the tolerance alone. The enclosure holds also if the budget runs out; it is then wider.
    """
    found = Interval(np.full(len(target), np.inf), np.full(len(target), np.inf))
    for start in range(0, len(target), _BLOCK):
        owners = np.arange(start, min(start + _BLOCK, len(target)))
        cells = [side[owners] for side in box]
        for round_ in range(_ROUNDS):
            least = estimate(owners, cells)
            floor = np.nan_to_num(least.low, nan=-np.inf)
            np.fmin.at(found.high, owners, least.high)
            best, goal = found.high[owners], target[owners]
            open_ = ~((floor >= best * (1 - tolerance)) | (floor > goal) | (best < goal))
            open_ &= np.bincount(owners - start, open_)[owners - start] <= (_CELLS if round_ < _ROUNDS - 1 else 0)
            np.minimum.at(found.low, owners[~open_], floor[~open_])
            if not open_.any():
                break
            owners, cells = np.tile(owners[open_], 2), _halve([side[open_] for side in cells], round_ % len(cells))
    return found


def _halve(cells: list[Interval], axis: int) -> list[Interval]:
    """The lower halves of the cells, followed by the upper ones."""
    halves = [Interval(np.tile(side.low, 2), np.tile(side.high, 2)) for side in cells]
    cut = cells[axis]
    halves[axis] = Interval(np.concatenate([cut.low, cut.middle]), np.concatenate([cut.middle, cut.high]))
    return halves
