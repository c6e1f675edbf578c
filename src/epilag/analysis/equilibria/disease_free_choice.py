"""Which of the equilibria without infection the start leads to. Every lag is taken as zero."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.newton import solve
from epilag.analysis.equilibria.subproblems import rates_at_rest
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.conserved import (
    conserved_without_infection,
    left_by_history,
    rate_without,
    start_value,
    values_of,
)
from epilag.analysis.steady.infection import infected_in, susceptible_sources
from epilag.analysis.steady.parameter_cases import Index, Mask, ParameterCase, patterns
from epilag.analysis.steady.rows import derivative, flows, row_of, sum_of, unknown
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import TIME, lag_of, values_in

NEUTRAL = 1e-13  # the eigenvalue, as a share of the largest, that rounding can give a conserved total
MOST_STEPS = 2000
STEP_CHANGE = 0.05  # of the compartment that changes most
SMALL = 1e-3  # the share of its scale below which a compartment's changes do not limit the step
REACHED = 1e-6  # the relative distance from a root within which a run has arrived
UNBOUNDED = 1e9  # a run that passes this multiple of the start and of every root grows without bound
NOT_CHOSEN = -1  # in place of a root's index. As an index itself, it reads a value that is appended for the purpose


class _Linearised(NamedTuple):
    """The uninfected system near a state, with a column first."""

    rates: Floats
    jacobians: Floats


def choose_root(case: ParameterCase, columns: Columns, owner: Index, roots: Floats, isolated: Mask) -> Index:
    """For each column, which root is its disease-free state, or NOT_CHOSEN. `owner` is the column of each root."""
    jacobians = _linearised(case, columns.take(owner), roots).jacobians
    alone = (np.bincount(owner)[owner] == 1) & isolated
    alone[alone] = ~_repels(jacobians[alone])
    chosen = np.full(len(columns), NOT_CHOSEN)
    chosen[owner[alone]] = np.flatnonzero(alone)
    if len(rest := np.flatnonzero(~alone)):
        index, among = np.unique(owner[rest], return_inverse=True)
        found = _among_several(case, columns.take(index), among, roots[:, rest], isolated[rest], jacobians[rest])
        chosen[index] = np.append(rest, NOT_CHOSEN)[found]
    return chosen


def _among_several(
    case: ParameterCase, columns: Columns, owner: Index, roots: Floats, isolated: Mask, jacobians: Floats
) -> Index:
    """The only root that attracts, or else the one at which a run from the start arrives."""
    places, (now, past) = _places(case), np.split(columns.evaluate(_start_and_past(case)), 2)
    present, occupied = _present(case, (now[places] != 0) | (past[places] != 0)), roots[places] != 0
    possible = (present[:, owner] | ~occupied).all(axis=0)
    # What a total has in transit can fill a compartment that seemed to stay empty.
    present[:, np.bincount(owner, possible) == 0] = True
    possible = (present[:, owner] | ~occupied).all(axis=0)
    attracting = possible & ~_repels(_within(jacobians, present[:, owner]))
    # A root that repels only what it lacks, as 0 does a logistic host, is no border between basins.
    border = possible & _repels(_within(jacobians, occupied))
    chosen = np.full(len(columns), NOT_CHOSEN)
    chosen[owner[attracting]] = np.flatnonzero(attracting)
    unclear = (np.bincount(owner, attracting | border) > 1) | (chosen == NOT_CHOSEN)
    if len(candidates := np.flatnonzero(possible & unclear[owner])):
        index, among = np.unique(owner[candidates], return_inverse=True)
        run = partial(_ImplicitEuler, case, columns.take(index), present[:, index], among, roots[:, candidates])
        arrival = run(now[:, index]).arrival(attracting[candidates])
        # Where the history differs from the start, the lags would matter. So runs from both have to agree.
        if not np.array_equal(now[:, index], past[:, index]):
            arrival[run(past[:, index]).arrival(attracting[candidates]) != arrival] = NOT_CHOSEN
        # Long steps also converge to an unstable focus. The true run may cycle round it, or leave for a rival.
        focus = attracting[candidates] & _oscillates(_within(jacobians[candidates], present[:, owner[candidates]]))
        chosen[index] = np.append(np.where(focus, NOT_CHOSEN, candidates), NOT_CHOSEN)[arrival]
    # On a continuum that no known total cuts, the level is not known.
    chosen[owner[possible & ~isolated]] = NOT_CHOSEN
    return chosen


def _names(case: ParameterCase) -> list[str]:
    return sorted(set(case.model.compartments) - infected_in(case))


def _places(case: ParameterCase) -> Index:
    return np.array([case.model.compartments.index(name) for name in _names(case)], np.intp)


@lru_cache(maxsize=256)
def _system(case: ParameterCase, with_totals: bool) -> tuple[sp.Expr, ...]:
    """The rates without infection, perhaps followed by the error in each total. Each comes with its slopes."""
    names = _names(case)
    rows = [sum_of(case.emptied(row_of(rates_at_rest(case)[name]), infected_in(case))) for name in names]
    rows += [total.held - total.symbol for total in conserved_without_infection(case) if with_totals]
    return tuple(part for row in rows for part in (row, *(derivative(row, unknown(name)) for name in names)))


def _linearised(case: ParameterCase, columns: Columns, states: Floats, with_totals: bool = False) -> _Linearised:
    expressions, width = _system(case, with_totals), len(_names(case)) + 1
    numbers = columns.evaluate_from_above(expressions, states).T.reshape(len(columns), len(expressions) // width, width)
    return _Linearised(numbers[:, :, 0], numbers[:, :, 1:])


def _within(jacobians: Floats, kept: Mask) -> Floats:
    """The Jacobians with zeros in the rows and columns of the compartments that are not kept."""
    return np.where(kept.T[:, :, None] & kept.T[:, None, :], jacobians, 0)


def _repels(jacobians: Floats) -> Mask:
    """Whether a real eigenvalue is positive. A state that a cycle surrounds still counts as the one settled at."""
    diagonals, sums = np.diagonal(jacobians, axis1=1, axis2=2), sum(abs(jacobians).swapaxes(0, 1), 0.0)
    unclear = finite(jacobians) & ~(sums + 2 * diagonals <= NEUTRAL * sums).all(axis=1)  # by Gershgorin's discs
    repels = ~finite(jacobians)
    repels[unclear] = _real_growth(jacobians[unclear]) > 0
    return repels


def _oscillates(jacobians: Floats) -> Mask:
    """Whether a pair of complex eigenvalues has a positive real part."""
    rates = np.linalg.eigvals(np.nan_to_num(jacobians))
    return np.asarray(((rates.imag != 0) & (rates.real > NEUTRAL * abs(rates))).any(axis=1))


def _real_growth(jacobians: Floats) -> Floats:
    """The largest real eigenvalue of each matrix, or 0 if none is positive beyond rounding."""
    rates = np.linalg.eigvals(jacobians)
    growing = (rates.imag == 0) & (rates.real > NEUTRAL * abs(rates).max(axis=1, keepdims=True, initial=0))
    return np.asarray(np.where(growing, rates.real, 0).max(axis=1, initial=0))


@lru_cache(maxsize=256)
def _start_and_past(case: ParameterCase) -> tuple[sp.Expr, ...]:
    """The start with its infected made susceptible. Then the same, with the history's value where a rate reads one."""
    model, now = case.model, dict.fromkeys(case.model.compartments, sp.S.Zero)
    for name in model.compartments:
        for source, share in susceptible_sources(case).get(name, {name: 1}).items():
            now[source] += share * start_value(model, name)
    for name in set(model.stages) - set(model.initial) - infected_in(case):
        inflow = rate_without(case, case.apply(model.stages[name].inflow), infected_in(case))
        now[name] = left_by_history(model, replace(model.stages[name], inflow=inflow))
    past = dict(now)
    rates = [rate_without(case, case.apply(flows(model)[name]), infected_in(case)) for name in _names(case)]
    for value in values_in(sp.Tuple(*rates)):
        if (lag := lag_of(value)) != 0 and value.name in model.history:
            fixed = lag.xreplace(dict.fromkeys(lag.free_symbols - set(model.symbols), sp.S.One))
            then = model.history[value.name].xreplace({TIME: -fixed})
            moved_in = 0 if value.name in model.stages else now[value.name] - start_value(model, value.name)
            past[value.name] = then + moved_in
    return tuple(map(case.apply, (*now.values(), *past.values())))


def _present(case: ParameterCase, at_start: Mask) -> Mask:
    """The uninfected compartments that are ever filled. A predator or an immune response that starts at 0 is not."""
    present, names = at_start.copy(), _names(case)
    for pattern, index in patterns(at_start):
        empty = _staying_empty(case, frozenset(name for name, full in zip(names, pattern, strict=True) if not full))
        present[:, index] = np.array([name not in empty for name in names], bool)[:, None]
    return present


@lru_cache(maxsize=1024)
def _staying_empty(case: ParameterCase, empty: frozenset[str]) -> frozenset[str]:
    rates, gone = flows(case.model), empty | infected_in(case)
    filled = {name for name in empty if rate_without(case, case.apply(rates[name]), gone) != 0}
    return _staying_empty(case, empty - filled) if filled else empty


class _ImplicitEuler:
    """Linearly implicit Euler steps from the start, so that a fast response beside slow births costs no more steps."""

    def __init__(
        self, case: ParameterCase, columns: Columns, present: Mask, owner: Index, roots: Floats, start: Floats
    ) -> None:
        totals, places = conserved_without_infection(case), _places(case)
        self.case, self.places, self.present, self.owner, self.roots = case, places, present, owner, roots[places]
        self.columns, self.states = columns.with_totals(values_of(totals, columns)), start.copy()
        weights = [sp.S(total.weights.get(name, 0)) for name in _names(case) for total in totals]
        self.weights = columns.evaluate(weights).T.reshape(len(columns), len(places), len(totals))
        # A compartment's scale is its least value but 0, at the start or at any root. So units do not matter.
        sizes, of = abs(np.c_[start[places], self.roots]).T, np.r_[np.arange(len(columns)), owner]
        least, self.largest = np.full((len(columns), len(places)), np.inf), np.zeros(len(columns))
        np.minimum.at(least, of, np.where(sizes > 0, sizes, np.inf))
        np.maximum.at(self.largest, of, sizes.max(axis=1, initial=np.finfo(float).tiny))
        self.scales = np.where(np.isinf(least), self.largest[:, None], least).T
        self.inverse_steps = np.full(len(columns), np.nan)  # 1 over the length of the next step

    def arrival(self, attracting: Mask) -> Index:
        """The root at which each column ends, or NOT_CHOSEN. One that repels counts only if the run stays on it."""
        active = np.flatnonzero(finite(self.states, 0))
        for _ in range(MOST_STEPS):
            if not len(active):
                break
            moved = self._step(active)
            arrived = np.bincount(self.owner, self._at_roots() & attracting) > 0
            bounded = abs(self.states[:, active]).max(axis=0) < UNBOUNDED * self.largest[active]
            active = active[moved & bounded & ~arrived[active]]
        found, reached = np.full(len(self.columns), NOT_CHOSEN), self._at_roots()
        for preferred in (reached, reached & attracting):
            found[self.owner[preferred]] = np.flatnonzero(preferred)
        return found

    def _at_roots(self) -> Mask:
        gaps = abs(self.states[self.places][:, self.owner] - self.roots)
        return np.asarray((gaps <= REACHED * np.maximum(abs(self.roots), self.scales[:, self.owner])).all(axis=0))

    def _step(self, active: Index) -> Mask:
        """Take one step in these columns, and say which of them moved."""
        size, now = len(self.places), self.states[np.ix_(self.places, active)]
        here = _linearised(self.case, self.columns.take(active), self.states[:, active], with_totals=True)
        rates, slopes = (np.where(np.isfinite(part), part, 0) for part in here)
        present, sizes = self.present[:, active], abs(now) + SMALL * self.scales[:, active]
        jacobians = _within(slopes[:, :size], present)
        first = (abs(rates[:, :size].T) / sizes).max(axis=0, initial=0) / STEP_CHANGE
        # A step longer than the time of the fastest growth would turn that growth round.
        inverse_steps = np.maximum(
            np.where(np.isnan(self.inverse_steps[active]), first, self.inverse_steps[active]),
            3 * _real_growth(jacobians),
        )
        # Without lags, what is in transit would be lost. So each total is restored, in proportion to its parts.
        matrices = np.zeros((len(active), rates.shape[1], rates.shape[1]))
        matrices[:, :size, :size] = inverse_steps[:, None, None] * np.eye(size) - jacobians
        matrices[:, :size, size:] = self.weights[active] * sizes.T[:, :, None]
        matrices[:, size:, :size] = -slopes[:, size:]
        step = np.where(present, solve(matrices, rates[..., None])[:, :size, 0].T, 0)
        excess = (abs(step) / sizes).max(axis=0, initial=0) / STEP_CHANGE
        self.inverse_steps[active] = np.clip(inverse_steps * np.clip(excess, 0.5, 4), 1e-100, 1e100)
        after = now + step / np.maximum(excess / 2, 1)
        self.states[np.ix_(self.places, active)] = after = np.maximum(after, now / 10)  # nothing turns negative
        return np.asarray((after != now).any(axis=0))
