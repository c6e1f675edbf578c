"""The zeros of kink functions that are not linear, found for each point by a scan and bisection."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.points import Points
from epilag.solver.lowering.floors import Floor

MOST_ZEROS = 48
_GRID = np.linspace(0, 1, 1025)
_POINTS_AT_ONCE = 1024


def scan_zeros(functions: Sequence[sp.Expr], variable: sp.Symbol, points: Points, near: Floats, far: Floats) -> Floats:
    """A row for each zero between `near` and `far`, the nearest first, and infinity where a point has no more.

    Each function is also tried at the zeros of those after it, which are its own kinks and turns.
    """
    symbols = sorted(sp.Tuple(*functions).free_symbols - {variable}, key=str)
    columns, inverse = np.unique(np.vstack([near, far, points.evaluate(symbols)]), axis=1, return_inverse=True)
    parts = np.array_split(columns, 1 + columns.shape[1] // _POINTS_AT_ONCE, axis=1)
    found = np.hstack([_scan(functions, [variable, *symbols], part[0], part[1], part[2:]) for part in parts])
    return found[:, inverse]


def _scan(functions: Sequence[sp.Expr], inputs: list[sp.Symbol], near: Floats, far: Floats, values: Floats) -> Floats:
    shares = np.full((len(near), MOST_ZEROS), np.inf)
    for expression in reversed(functions):
        function = vectorise([expression], inputs)
        # A floor jumps at such a zero, so its other side is tried too.
        others = [np.clip(shares + side, 0, 1) for side in ((0, -1e-13, 1e-13) if expression.has(Floor) else (0,))]
        grid = np.sort(np.hstack([np.tile(_GRID, (len(near), 1)), *others]))
        signs = function(near[:, None] + (far - near)[:, None] * grid, *values[:, :, None])[0] > 0
        owner, place = np.nonzero(signs[:, 1:] != signs[:, :-1])
        low, high, sign = grid[owner, place], grid[owner, place + 1], signs[owner, place]
        start, length, own_values = near[owner], (far - near)[owner], values[:, owner]
        for _ in range(60):
            middle = (low + high) / 2
            same = (function(start + length * middle, *own_values)[0] > 0) == sign
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        new = np.full(grid.shape, np.inf)
        new[owner, place] = high
        shares = np.sort(np.hstack([shares, new]))[:, :MOST_ZEROS]
    return np.where(shares <= 1, near[:, None] + (far - near)[:, None] * np.minimum(shares, 1), np.inf).T
