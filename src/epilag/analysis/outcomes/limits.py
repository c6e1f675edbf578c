"""The constant state toward which a run is moving, and whether that state attracts.

A slow change, such as births, can hide behind a fast one for the whole of a run. So the equations are followed on from
the run's last state, by implicit steps that grow without bound. Neither R0 nor the list of equilibria is consulted,
so a study can still hold those against the runs.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epilag.analysis.equilibria.newton import solve
from epilag.analysis.spectrum.stability import find_stability
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.parts import Expressions
from epilag.analysis.steady.rows import at_rest, balances, derivative, unknown
from epilag.errors import InputError
from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import Points

_MOST_STEPS = 200
_CONVERGED = 1e-5  # the relative size of the last step


@dataclass(frozen=True)
class Limits:
    """A column a run. Where no limit was found, or its roots are not known, `abscissa` is NaN."""

    states: Floats
    abscissa: Floats
    frequency: Floats


def find_limits(points: Points, states: Floats, sizes: Floats, without_infection: bool) -> Limits:
    """Follow each state to its limit. `sizes` holds the largest value of each compartment during the run."""
    states = _follow(points, states, sizes, without_infection)
    abscissa, frequency = np.full((2, len(points)), np.nan)
    found = np.isfinite(states).all(axis=0)
    try:
        roots = find_stability(points.take(found), states[:, found])
    except InputError:  # the model has no characteristic equation
        return Limits(states, abscissa, frequency)
    # Under a kernel with a heavy tail, a stable state has no rightmost root.
    abscissa[found] = np.where((roots.stability == "stable") & np.isnan(roots.abscissa), 0, roots.abscissa)
    frequency[found] = roots.frequency
    return Limits(states, abscissa, frequency)


@lru_cache(maxsize=64)
def _rates(model: Model, without_infection: bool) -> tuple[NDArray[np.intp], tuple[sp.Expr, ...]]:
    """The compartments that move, then their rates and their Jacobian with every lag taken as zero."""
    empty = set(model.new_infections or model.compartments) if without_infection else set()
    names, rates = sorted(set(model.compartments) - empty), balances(model)
    rows = [at_rest(rates[name]) for name in names]
    moving = np.array([model.compartments.index(name) for name in names], np.intp)
    return moving, Expressions((*rows, *(derivative(row, unknown(name)) for row in rows for name in names)))


def _follow(points: Points, start: Floats, sizes: Floats, without_infection: bool) -> Floats:
    """Linearly implicit Euler steps, each of which changes a compartment by about half at most. NaN if they go on."""
    moving, expressions = _rates(points.model, without_infection)
    columns, size = Columns.of(points.model, points.values), len(moving)
    states, limits, active = np.zeros_like(start), np.full(start.shape, np.nan), np.arange(len(points))
    states[moving] = start[moving]
    if not size:
        return states
    # Below this a compartment is too small to hold the others back.
    floor = 1e-3 * sizes[moving] + 1e-9 * sizes.max(axis=0) + 1e-300
    for _ in range(_MOST_STEPS):
        numbers = columns.take(active).evaluate(expressions, states[:, active])
        defined = np.isfinite(numbers).all(axis=0)
        active, numbers = active[defined], numbers[:, defined]
        rates, jacobians = numbers[:size], numbers[size:].reshape(size, size, -1).transpose(2, 0, 1)
        now = states[np.ix_(moving, active)]
        scale = np.abs(now) + floor[:, active]
        # A conserved total makes the Jacobian singular, so the step must stay finite.
        least = 1e-9 * np.abs(np.diagonal(jacobians, axis1=1, axis2=2)).max(axis=1) + 1e-300
        inverse_step = 2 * (np.abs(rates) / scale).max(axis=0) + least
        change = solve(inverse_step[:, None, None] * np.eye(size) - jacobians, rates.T[..., None])[..., 0].T
        change[(now == 0) & (rates == 0)] = 0
        states[np.ix_(moving, active)] = np.maximum(now + change, 0) if points.model.nonnegative else now + change
        done = (np.abs(change) <= _CONVERGED * scale).all(axis=0)
        limits[:, active[done]], active = states[:, active[done]], active[~done]
        if not len(active):
            break
    return limits
