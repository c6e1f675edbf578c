"""Scattered starts for Newton's method, which are the same shares of the population at every point."""

import numpy as np

from epilag.analysis.equilibria.newton import Equations
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.parameter_cases import Index
from epilag.model.expressions.evaluate import Floats

LEVELS = (1, 0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9)  # of the infected, as shares of the population


def scattered_starts(equations: Equations, columns: Columns, sizes: Floats, count: int) -> tuple[Index, Floats]:
    """The column and the unknowns of each start, scattered about each column's size."""
    model = columns.model
    shares = _starts([name in model.new_infections for name in equations.names], count, signed=not model.nonnegative)
    owner = np.repeat(np.arange(len(columns)), shares.shape[1])
    return owner, np.tile(shares, len(columns)) * sizes[owner]


def _starts(infected: list[bool], count: int, signed: bool) -> Floats:
    """Shares of the population. A plain DDE gets twice as many, half of them of any sign."""
    random = np.random.default_rng(0)
    if signed:
        shape = (len(infected), 2 * count)
        return np.where(np.arange(2 * count) < count, 1, random.choice([-1, 1], shape)) * 10 ** random.uniform(
            -2, 2, shape
        )
    rows = np.array(infected, bool)[:, None]
    decades = random.uniform(np.where(rows, -5, -2), np.where(rows, 0.5, 1.5), (len(infected), count - len(LEVELS)))
    hosts = 1 if rows.any() else np.geomspace(1e-3, 1e5, len(LEVELS))
    return np.concatenate([np.where(rows, LEVELS, hosts) / max(len(infected), 1), 10**decades], axis=1)
