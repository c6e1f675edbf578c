"""Upper bounds in the long run, from sums W of compartments with W' ≤ A - m W.

A sum may gain from compartments that an earlier round has bounded. It may also gain from a flow F that an earlier sum
loses: such a flow is bounded on average, which means ∫₀^∞ exp(-r s) F(t - s) ds ≤ size/min(r, rate) for every r > 0.
The search only proposes the sums. `check_rounds` gives true bounds for any sums at all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import Mean, lag_of, shift, state, values_in
from epilag.theory.general.normal_form import Case, Form
from epilag.theory.general.rungs.cooperative import ROUND_UP
from epilag.theory.general.shapes import ceiling
from epilag.theory.general.terms import Term, Terms, coefficient_of, gather
from epilag.theory.signs import algebra


@dataclass(frozen=True)
class Round:
    """W is the sum of the `members`. With `transit`, it also holds those on their way from one member to another."""

    members: tuple[str, ...]
    transit: bool = False


@dataclass(frozen=True)
class UpperBounds:
    upper: dict[str, Floats]  # of each lim sup, and inf where there is none
    used: tuple[Round, ...]  # the rounds that lowered a bound at the first point
    best: dict[str, Round]  # there, the round that gave each bound. A total gave the others.


class _Average(NamedTuple):
    size: Floats
    rate: Floats


@lru_cache(maxsize=256)
def find_rounds(form: Form) -> tuple[Round, ...]:
    """Each compartment alone, then with those that lose what it gains, and so on. Small sums come first."""
    groups: dict[tuple[str, ...], None] = {}
    for name in form.compartments:
        members = {name}
        while (group := tuple(n for n in form.compartments if n in members)) not in groups:
            groups[group] = None
            gains = (t for t in balance(form, Round(group))[0] if t.names and not t.coefficient.is_negative)
            members |= {source for gain in gains for source in _sources(form, gain)}
    rounds = (Round(group, transit) for group in sorted(groups, key=len) for transit in (False, True))
    return tuple(round_ for round_ in rounds if not round_.transit or balance(form, round_)[1])


def _origins(term: Term) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each way to read a term as a flow that was some time ago: that delay, and the flow."""
    for delay in dict.fromkeys(map(lag_of, values_in(term.shape))):
        if delay != 0 and not (flow := shift(term.shape, -delay)).free_symbols & set(term.lags):
            yield delay, flow


def _sources(form: Form, gain: Term) -> list[str]:
    for shape in (gain.shape, *(flow for _, flow in _origins(gain))):
        losses = {name: coefficient_of(form.derivatives[name], shape) for name in form.compartments}
        if found := [name for name, loss in losses.items() if loss != 0 and not loss.is_positive]:
            return found
    return []


@lru_cache(maxsize=4096)
def balance(form: Form, round_: Round) -> tuple[Terms, tuple[sp.Expr, ...]]:
    """The terms of W' but for the losses in transit, and the rates of those losses."""
    terms = gather(term for name in round_.members for term in form.derivatives[name])
    if not round_.transit:
        return terms, ()
    moved, decays = [], []
    for term in terms:
        for delay, flow in _origins(term):
            if coefficient_of(terms, flow).is_negative and (transit := _transit(form, term, delay)):
                moved.append(Term(transit[0], flow))
                decays.append(transit[1])
                break
        else:
            moved.append(term)
    return gather(moved), tuple(decays)


def _transit(form: Form, term: Term, delay: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """a and μ, if the term is what arrives from T = a ∫ exp(-μ s) F(t - s) ds over its delay. T' = a F - term - μ T."""
    if not term.coefficient.is_positive:
        return None
    if not term.lags:
        survival = sp.Add.make_args(term.coefficient)[0].atoms(sp.exp)
        decay = algebra.cancel(-sp.Add(*(factor.args[0] for factor in survival)) / delay)
        entering = algebra.expand(term.coefficient * sp.exp(algebra.expand(decay * delay)))
        return (entering, decay) if decay.is_positive else None
    if term.lags != (delay,) or term.weight == 1:
        return None
    decay = algebra.cancel(-sp.expand_log(sp.log(term.weight), force=True) / delay)
    share = next((symbol for symbol, mean in form.constants.items() if mean == Mean(term.weight, delay)), None)
    if share is None or decay.has(delay) or not decay.is_positive:
        return None
    return algebra.expand(term.coefficient / share), decay


@np.errstate(all="ignore")
def check_rounds(case: Case, rounds: tuple[Round, ...]) -> UpperBounds:
    """The bounds that the totals and the rounds give, if no compartment turns negative."""
    form, size = case.form, len(case)
    upper = {name: np.full(size, np.inf) for name in form.terms}
    for total in form.totals:
        for name, weight in total.weights.items():
            upper[name] = case.enclose(total.value / weight).high
    averages: dict[tuple[sp.Expr, sp.Expr], _Average] = {}
    used: dict[Round, None] = {}
    best: dict[str, Round] = {}

    def unbounded() -> np.ndarray:
        return np.sum([np.isinf(upper[name]) for name in form.compartments], axis=0)

    # A point stops when a pass bounds nothing new there, so its bounds do not depend on the other points.
    active = np.ones(size, bool)
    while active.any():
        before = unbounded()
        for round_ in rounds:
            bound, lost = _bound(case, round_, upper, averages)
            for name in round_.members:
                if active[0] and bound[0] < upper[name][0] * (1 - 1e-9):
                    used[round_], best[name] = None, round_
                upper[name] = np.where(active & (bound < upper[name]), bound, upper[name])
            for flow, new in lost:
                old = averages.get(flow, _Average(np.full(size, np.inf), np.ones(size)))
                better = active & (new.size / new.rate < old.size / old.rate)
                averages[flow] = _Average(np.where(better, new.size, old.size), np.where(better, new.rate, old.rate))
        active &= (unbounded() > 0) & (unbounded() < before)
    return UpperBounds(upper, tuple(used), best)


def _bound(
    case: Case, round_: Round, upper: dict[str, Floats], averages: dict[tuple[sp.Expr, sp.Expr], _Average]
) -> tuple[Floats, Iterator[tuple[tuple[sp.Expr, sp.Expr], _Average]]]:
    """The bound on W, and the flows that it shows to be bounded on average."""
    form, first = case.form, round_.members[0]
    if len(round_.members) == 1 and (stay := form.stages.get(first)):
        # A stage is at most e times the solution of X' = inflow - X/duration.
        steady, averaged, rate = _gains(case, form.written[first], upper, averages)
        rate = np.minimum(rate, case.enclose(1 / stay.duration).low)
        return (steady * case.enclose(stay.time).high + np.e * averaged / rate) * ROUND_UP, iter(())
    terms, decays = balance(form, round_)
    own = [state(name) for name in round_.members]
    steady, averaged, rate = _gains(case, [t for t in terms if t.shape not in own], upper, averages)
    for decay in decays:
        rate = np.minimum(rate, case.enclose(decay).low)
    for value in own:
        growth = case.enclose(coefficient_of(terms, value)).high
        crowding = -case.enclose(coefficient_of(terms, value**2)).high
        # Logistic growth: r x - a x² ≤ r²/a - r x.
        steady = steady + np.where(growth < 0, 0, np.where(crowding > 0, growth**2 / crowding, np.inf))
        rate = np.minimum(rate, np.abs(growth))
    inflow = np.where(rate > 0, (steady + averaged) * ROUND_UP, np.inf)
    inflow = np.where(np.isnan(inflow), np.inf, inflow)

    def lost() -> Iterator[tuple[tuple[sp.Expr, sp.Expr], _Average]]:
        for term in terms:
            if term.names and term.shape not in (*own, *(value**2 for value in own)):
                loss = -case.enclose(term.coefficient).high
                size = np.where(loss > 0, np.where(averaged > 0, 2, 1) * inflow / loss * ROUND_UP, np.inf)
                yield (term.shape, term.weight), _Average(size, rate)

    return np.where(rate > 0, inflow / rate, np.inf), lost()


def _gains(
    case: Case, terms: Terms | list[Term], upper: dict[str, Floats], averages: dict[tuple[sp.Expr, sp.Expr], _Average]
) -> tuple[Floats, Floats, Floats]:
    """The sum of the gains that are bounded, that of those bounded on average only, and the least rate of these."""
    steady, averaged, rate = np.zeros(len(case)), np.zeros(len(case)), np.full(len(case), np.inf)
    for term in terms:
        if term.coefficient.is_negative:
            continue
        gains = np.ones(len(case), bool) if term.coefficient.is_positive else ~case.holds(term.coefficient <= 0)
        size, top = np.abs(case.enclose(term.coefficient).high), ceiling(case, term.shape, upper)
        flows = [(term.shape, term.weight), *((flow, sp.S.One) for _, flow in _origins(term))]
        for average in (averages[flow] for flow in flows if flow in averages):
            chosen = gains & np.isinf(top) & np.isfinite(average.size)
            averaged = averaged + np.where(chosen, size * average.size, 0)
            rate = np.where(chosen, np.minimum(rate, average.rate), rate)
            gains = gains & ~chosen
        steady = steady + np.where(gains, size * top, 0)
    return steady, averaged, rate
