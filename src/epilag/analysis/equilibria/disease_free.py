"""The disease-free state: where the model settles once the start's infected are made susceptible again."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.newton import solve
from epilag.analysis.equilibria.solving import Roots, solve_regime
from epilag.analysis.equilibria.subproblems import resting
from epilag.analysis.equilibria.system import derivatives
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.conserved import conserved, conserved_without_infection, start_value, values_of
from epilag.analysis.steady.infection import carriers, homes
from epilag.analysis.steady.parameter_cases import Index, Mask, Regime
from epilag.analysis.steady.rows import row_of, sum_of
from epilag.analysis.steady.status import Fault, Faults
from epilag.model.expressions.evaluate import Floats

NEUTRAL = 1e-9  # the growth, as a share of the fastest rate, that rounding can give a conserved total
SETTLING_STEPS = 2000
REACHED = 1e-3  # the distance from a root, as a share of the population, within which a run has settled there
TINY = 1e-300


@dataclass(frozen=True)
class Healthy:
    """The equilibria without infection at each column of one regime."""

    roots: Roots
    chosen: Index  # the root that is the disease-free state, or -1
    literal: Mask  # whether the totals that hold there forget the start's past infections
    complete: Mask
    faults: Faults

    @property
    def state(self) -> Floats:
        return np.append(self.roots.values, np.full((len(self.roots.values), 1), np.nan), axis=1)[:, self.chosen]


def find_healthy(regime: Regime, columns: Columns) -> Healthy:
    roots, complete = solve_regime(regime, conserved_without_infection(regime, False), columns, healthy=True)
    # A stage written by hand that starts with less than its history put in would be negative for ever.
    literal = (np.bincount(roots.owner, minlength=len(columns)) == 0) & bool(conserved(regime))
    if literal.any():
        more, _ = solve_regime(regime, conserved_without_infection(regime, True), columns.take(literal), healthy=True)
        roots = Roots.joined([roots, more.among(np.flatnonzero(literal))], len(roots.values))
    chosen = _choose(regime, columns, roots)
    faults = np.where(chosen < 0, Fault.NO_DISEASE_FREE, Fault.NONE).astype(np.int16)
    faults[roots.owner[chosen[roots.owner] < 0]] = Fault.UNSETTLED
    return Healthy(roots, chosen, literal, complete, faults)


def forms_continuum(regime: Regime) -> bool:
    """Whether the states without infection conserve more than the model does, as S and R do in a closed SIR."""
    own = [total for total in conserved(regime) if not set(total.weights) <= carriers(regime)]
    return len(conserved_without_infection(regime, False)) > len(own)


def is_defined(regime: Regime, columns: Columns) -> Mask:
    """Whether every coefficient and conserved total is a finite number."""
    parts = [*columns.evaluate(_coefficients(regime)), *values_of(conserved(regime), columns).values()]
    return finite(np.array([np.zeros(len(columns)), *parts]), 0)


@lru_cache(maxsize=256)
def _coefficients(regime: Regime) -> tuple[sp.Expr, ...]:
    rates = resting(regime).values()
    if any(rate.has(sp.nan, sp.zoo) for rate in rates):
        return (sp.nan,)
    return tuple(coefficient for rate in rates for coefficient in row_of(rate).values())


@lru_cache(maxsize=256)
def _flow(regime: Regime) -> tuple[Index, tuple[sp.Expr, ...]]:
    """The uninfected compartments, then their rates and Jacobian without infection and with all lags taken as zero."""
    names = sorted(set(regime.model.compartments) - carriers(regime))
    rates = [sum_of(regime.emptied(row_of(resting(regime)[name]), carriers(regime))) for name in names]
    places = np.array([regime.model.compartments.index(name) for name in names], np.intp)
    return places, (*rates, *derivatives(rates, names))


def _linearised(regime: Regime, columns: Columns, states: Floats) -> tuple[Floats, Floats]:
    places, expressions = _flow(regime)
    numbers, size = columns.evaluate(expressions, states), len(places)
    return numbers[:size], numbers[size:].reshape(size, size, len(columns)).transpose(2, 0, 1)


def _choose(regime: Regime, columns: Columns, roots: Roots) -> Index:
    """The only root that attracts, or else the one that the start leads to."""
    jacobians = _linearised(regime, columns.take(roots.owner), roots.values)[1]
    smooth = finite(jacobians)
    # At an empty state with terms such as S V/(S + V), the slopes are taken just inside.
    jacobians[~smooth] = _linearised(regime, columns.take(roots.owner[~smooth]), roots.values[:, ~smooth] + 1e-60)[1]
    attracting = ~_repels(jacobians)
    count = np.bincount(roots.owner, attracting | _shielded(regime, columns, roots, attracting), len(columns))
    chosen = np.full(len(columns), -1)
    chosen[roots.owner[attracting]] = np.flatnonzero(attracting)
    if len(contested := np.flatnonzero(count[roots.owner] > 1)):
        index, owner = np.unique(roots.owner[contested], return_inverse=True)
        start = columns.take(index).evaluate(_start(regime))
        rivals, end = roots.values[:, contested], _settle(regime, columns.take(index), start)
        distance = np.asarray(sum(abs(rivals - end[:, owner])) / sum(abs(rivals) + abs(start[:, owner]) + TINY))
        order = np.argsort(-distance, kind="stable")
        reached = contested[order][distance[order] < REACHED]
        chosen[index] = -1
        chosen[roots.owner[reached]] = reached
    # On a continuum that no known total cuts, the level is not known.
    chosen[roots.owner[~roots.isolated]] = -1
    return chosen


def _repels(jacobians: Floats) -> Mask:
    """Whether a real eigenvalue is positive. A state that a cycle surrounds still counts as the one settled at."""
    diagonals, sums = np.diagonal(jacobians, axis1=1, axis2=2), sum(abs(jacobians).swapaxes(0, 1), 0.0)
    unclear = finite(jacobians) & ~(sums + 2 * diagonals <= NEUTRAL * sums).all(axis=1)  # by Gershgorin's discs
    rates, repels = np.linalg.eigvals(jacobians[unclear]), ~finite(jacobians)
    growing = rates.real > NEUTRAL * abs(rates).max(axis=1, keepdims=True, initial=0)
    repels[unclear] = (growing & (rates.imag == 0)).any(axis=1)
    return repels


def _shielded(regime: Regime, columns: Columns, roots: Roots, attracting: Mask) -> Mask:
    """The roots that lack what could invade them, such as a predator, when the start lacks it too."""
    present = np.zeros((len(columns), len(roots.values)), bool)
    np.logical_or.at(present, roots.owner[attracting], roots.values.T[attracting] > 0)
    shielded = ~attracting & roots.values.any(axis=0)
    if shielded.any():
        owner = roots.owner[shielded]
        absent = (columns.take(owner).evaluate(_start(regime)) == 0) & (roots.values[:, shielded] == 0)
        shielded[shielded] = (absent & present[owner].T).any(axis=0)
    return shielded


@lru_cache(maxsize=256)
def _start(regime: Regime) -> tuple[sp.Expr, ...]:
    """The start with its infected made susceptible."""
    starts = dict.fromkeys(regime.model.compartments, sp.S.Zero)
    for name in regime.model.compartments:
        for home, share in homes(regime).get(name, {name: 1}).items():
            starts[home] += share * start_value(regime.model, name)
    return tuple(map(regime.apply, starts.values()))


def _settle(regime: Regime, columns: Columns, start: Floats) -> Floats:
    """Where linearly implicit Euler steps of about 5% take the start."""
    places, states, active = _flow(regime)[0], start.copy(), np.arange(len(columns))
    floor = sum(1e-4 * abs(start), np.full(len(columns), TINY))
    for _ in range(SETTLING_STEPS):
        now = states[np.ix_(places, active)]
        rates, jacobians = map(np.nan_to_num, _linearised(regime, columns.take(active), states[:, active]))
        speed = (abs(rates) / (abs(now) + floor[active])).max(axis=0)
        # A step longer than the time of the fastest growth would turn it round.
        growth = np.linalg.eigvals(jacobians).real.max(axis=1)
        pace = np.maximum(20 * speed, 3 * growth) + 1e-6 * abs(jacobians).max(axis=(1, 2)) + TINY
        step = solve(pace[:, None, None] * np.eye(len(places)) - jacobians, rates.T[..., None])[..., 0].T
        step[(now == 0) & (rates == 0)] = 0
        states[np.ix_(places, active)] = now + step
        active = active[(abs(step) > 1e-8 * (abs(now) + floor[active] * (step < 0))).any(axis=0)]
        if not len(active):
            break
    return states
