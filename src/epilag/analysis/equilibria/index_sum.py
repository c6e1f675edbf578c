"""A check that a list of equilibria must pass: their indices add up to 1.

Let a continuous system keep its compartments non-negative and bounded. Count each equilibrium at which no empty
compartment can invade, with the sign of det(-J) as its index. Then the sum is 1 (the index theorem for dissipative
systems). A disease-free state with R0 > 1 is not counted, so there is an endemic one. With R0 < 1 they come in pairs.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.roots import Roots
from epilag.analysis.equilibria.subproblems import rates_at_rest
from epilag.analysis.equilibria.system import square_system
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.conserved import conserved, values_of
from epilag.analysis.steady.parameter_cases import Index, Mask, ParameterCase
from epilag.analysis.steady.rows import balances
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import values_in

COMPLEX_STEP = 1e-30  # as a share of the compartment, or of the largest if it is empty
NEUTRAL = 1e-9  # the rate of invasion, as a share of the fastest rate, whose sign is not trusted
BLOCK = 1 << 18  # entries of Jacobians that are worked out together, which bounds the memory


class IndexCheck(NamedTuple):
    """Of each column."""

    suspect: Mask  # the known indices do not add up
    failed: Mask  # nor can the unknown ones make up the sum


def check_index_sum(case: ParameterCase, columns: Columns, index: Index, roots: Roots) -> IndexCheck:
    """Check the columns at `index`, which is in rising order."""
    roots = roots.take(np.isin(roots.owner, index))
    columns, roots = columns.take(index), replace(roots, owner=np.searchsorted(index, roots.owner))
    columns, size = columns.with_totals(values_of(conserved(case), columns)), len(roots.values)
    blocks = np.array_split(np.arange(len(roots.owner)), 1 + len(roots.owner) * size**2 // BLOCK)
    indices = np.concatenate([_indices(case, columns.take(roots.owner[at]), roots.values[:, at]) for at in blocks])
    unknown = np.isnan(indices)
    # A conserved total in place of a row can turn all the signs round.
    excess = abs(abs(np.bincount(roots.owner, np.where(unknown, 0, indices), len(columns))) - 1)
    suspect = (excess > 0) & (np.bincount(roots.owner, ~roots.isolated, len(columns)) == 0)
    return IndexCheck(
        suspect, suspect & (excess > np.bincount(roots.owner, unknown, len(columns))) & _is_continuous(case)
    )


def _indices(case: ParameterCase, columns: Columns, states: Floats) -> Floats:
    """1 or -1, 0 for a state that can be invaded, and NaN where the Jacobian does not tell."""
    size, count = states.shape
    indices, rows = np.full(count, np.nan), _rows(case)
    steps = COMPLEX_STEP * np.where(states > 0, states, states.max(axis=0) + ~states.any(axis=0))
    moved = states[:, None] + 1j * np.eye(size)[:, :, None] * steps
    values = columns.take(np.tile(np.arange(count), size)).evaluate(rows, moved.reshape(size, -1))
    square, rates = (values.imag.reshape(2, size, size, count) / steps).transpose(0, 3, 1, 2)
    smooth = finite(square) & finite(rates) & finite(columns.evaluate(rows, states), 0)
    square, rates, empty = square[smooth], rates[smooth], states.T[smooth] == 0
    fastest = abs(np.diagonal(rates, axis1=1, axis2=2)).max(axis=1)[:, None, None]
    invaders = np.where(empty[:, None] & empty[:, :, None], rates, -fastest * np.eye(size))
    growth = np.linalg.eigvals(invaders).real.max(axis=1)
    with np.errstate(all="ignore"):
        signs = np.linalg.slogdet(-square).sign
    neutral = (abs(growth) <= NEUTRAL * fastest[:, 0, 0]) | (signs == 0)
    indices[smooth] = np.where(neutral, np.nan, np.where(growth > 0, 0, signs))
    return indices


@lru_cache(maxsize=256)
def _rows(case: ParameterCase) -> tuple[sp.Expr, ...]:
    """The square system, then the rates. A stage written by hand has no rate at rest, so its total stands in."""
    square, rates = square_system(case, conserved(case)), rates_at_rest(case)
    return (*square.values(), *(-row if rates[name] == 0 else rates[name] for name, row in square.items()))


def _is_continuous(case: ParameterCase) -> bool:
    """A `where` in the state can jump, and then a solution may slide along the jump with no equilibrium."""
    switches = (switch for rate in balances(case.model).values() for switch in rate.atoms(sp.Piecewise))
    return not any(values_in(condition) for switch in switches for _, condition in switch.args)
