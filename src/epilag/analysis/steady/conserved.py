"""The totals that a model conserves, and the values that its start gives them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.infection import infected_in, susceptible_sources
from epilag.analysis.steady.means import Array, factored, integral
from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.rows import Row, at_rest, dependencies, flows, is_mixed, row_of, unknown
from epilag.analysis.steady.transit import Weights, conserved_sums, constant_sums, in_transit
from epilag.model.expressions.symbols import TIME, outflow, shift, terms_of, values_in
from epilag.model.model import Model, Stage

CANCELLED = 1e-12  # a total is zero when it is below this share of its parts, some of which are integrals


@dataclass(frozen=True, eq=False)
class Total:
    """A weighted sum of compartments and of what is in transit between them, which never changes."""

    symbol: sp.Symbol
    weights: Weights
    held: sp.Expr  # the sum along a constant solution
    start: tuple[sp.Expr, ...]  # the parts of its value at t = 0
    in_transit: sp.Expr  # the part that no compartment holds at t = 0
    zeroed: bool = False  # an infected stage written by hand holds just those who entered it, so its total is set to 0
    clipped: bool = False  # a stage that only the infected fill cannot end below 0, so a negative total is set to 0


@lru_cache(maxsize=256)
def conserved(case: ParameterCase) -> tuple[Total, ...]:
    """Independent totals that span all that the model conserves. Plain head counts and short sums are preferred."""
    if not (laws := conserved_sums(case)):
        return ()
    model = case.model
    rates = {name: case.apply(rate) for name, rate in flows(model).items()}
    head_counts = dependencies({name: row_of(factored(rate)) for name, rate in rates.items()}).values()
    among_infected = constant_sums({name: rate for name, rate in rates.items() if name in model.new_infections})
    stages = [law for law in among_infected if _transit(rates, law)]
    found: list[Total] = []
    for law in _independent([*stages, *head_counts, *sorted(laws, key=len)]):
        parts = [w * start_value(model, name) for name, w in law.items()]
        found.append(replace(_total(case, len(found), law, _transit(rates, law), parts), zeroed=law in stages))
    return tuple(found)


@lru_cache(maxsize=256)
def conserved_without_infection(case: ParameterCase) -> tuple[Total, ...]:
    """What is conserved once the start's infected are susceptible again.

    The model's own totals keep their values, unless the move changes them, as it does S plus the cumulative cases.
    """
    model, gone = case.model, infected_in(case)
    rates = {
        name: rate_without(case, case.apply(rate), gone) for name, rate in flows(model).items() if name not in gone
    }
    if not (laws := constant_sums(rates)):
        return ()
    own = [total for total in conserved(case) if not set(total.weights) <= gone]
    own = [total for total in own if _survives_the_move(case, total.weights, fixes_the_state=len(laws) == len(own))]
    kept: list[Weights] = [{name: w for name, w in total.weights.items() if name not in gone} for total in own]
    susceptible = {name for shares in susceptible_sources(case).values() for name in shares}
    found: list[Total] = []
    # The susceptible come last, so that they take up whatever a total of the whole model holds beside the others.
    for law in _independent([*kept, *sorted(laws, key=lambda law: bool(susceptible & set(law)))]):
        moved, transit = _weights_after_move(case, law), _transit(rates, law)
        parts = [w * start_value(model, name) for name, w in {**law, **moved}.items() if w != 0]
        total = _total(case, len(found), law, transit, parts)
        if law in kept:
            whole = own[kept.index(law)]
            is_stage = whole.in_transit != 0 and transit == 0 and not set(whole.weights) & (gone | susceptible)
            total = replace(total, start=whole.start, clipped=is_stage and all(w.is_positive for w in law.values()))
        else:
            pairs = zip(own, kept, strict=True)
            returning = (_returning(case, whole, _transit(rates, part), moved) for whole, part in pairs)
            total = replace(total, start=(*total.start, *(part for part in returning if part != 0)))
        found.append(total)
    return tuple(found)


def _survives_the_move(case: ParameterCase, weights: Weights, fixes_the_state: bool) -> bool:
    """Whether a total counts the infected as it counts the susceptible that they become.

    It may count them in other units, if nothing else is needed to fix the state.
    """
    for name, shares in susceptible_sources(case).items():
        weight, at_source = weights.get(name, sp.S.Zero), [weights.get(source, sp.S.Zero) for source in shares]
        if not shares:
            if weight != 0 and is_mixed(weights.values()):
                return False
        elif any(sp.expand(w - weight) != 0 for w in at_source) and not (fixes_the_state and weight and any(at_source)):
            return False
    return True


def _returning(case: ParameterCase, whole: Total, uninfected_transit: sp.Expr, moved: Weights) -> sp.Expr:
    """A law's part of those infected of a total who are in no compartment at the start, but on their way to one."""
    shares = [moved[name] / weight for name, weight in whole.weights.items() if susceptible_sources(case).get(name)]
    infected = whole.in_transit - case.apply(_initially(case.model, uninfected_transit))
    return infected * sp.Add(*shares) / max(len(shares), 1)


def _weights_after_move(case: ParameterCase, law: Weights) -> Weights:
    """The weight that each infected compartment has once it is made susceptible."""
    return {
        name: sum(law.get(source, 0) * share for source, share in to.items())
        for name, to in susceptible_sources(case).items()
    }


def rate_without(case: ParameterCase, rate: sp.Expr, gone: Collection[str]) -> sp.Expr:
    """A rate, lags and all, with these compartments empty at all times."""
    names = {*gone, *(outflow(name).name for name in gone)}
    live = [term for term in terms_of(rate) if case.emptied(row_of(at_rest(term)), names)]
    return sp.Add(*live).xreplace({value: sp.S.Zero for value in values_in(rate) if value.name in names})


def _independent(laws: Sequence[Weights]) -> list[Weights]:
    rows: dict[int, Row] = {at: {unknown(name): w for name, w in law.items()} for at, law in enumerate(laws)}
    repeated = dependencies(rows)
    return [law for at, law in enumerate(laws) if at not in repeated]


def _transit(rates: Mapping[str, sp.Expr], law: Weights) -> sp.Expr:
    return in_transit(sp.Add(*(weight * rates[name] for name, weight in law.items())))


def _total(case: ParameterCase, number: int, law: Weights, transit: sp.Expr, parts: Iterable[sp.Expr]) -> Total:
    held = sp.Add(*(w * unknown(name) for name, w in law.items())) + at_rest(case.model.without_outflows(transit))
    on_the_way = case.apply(_initially(case.model, transit))
    start = tuple(
        term for part in (*map(case.apply, parts), on_the_way) for term in sp.Add.make_args(part) if term != 0
    )
    return Total(sp.Symbol(f"total {number}", real=True), law, case.apply(held), start, on_the_way)


@lru_cache(maxsize=4096)
def start_value(model: Model, name: str) -> sp.Expr:
    if name in model.initial:
        return model.initial[name]
    if name in model.equations:
        return model.history[name].xreplace({TIME: sp.S.Zero})
    return left_by_history(model, model.stages[name])


def left_by_history(model: Model, stage: Stage) -> sp.Expr:
    """What the history's inflow has left in a stage at t = 0."""
    age = sp.Dummy(real=True)
    return integral(sp.exp(-stage.loss * age) * _initially(model, shift(stage.inflow, age)), age, stage.duration)


def _initially(model: Model, expression: sp.Expr) -> sp.Expr:
    """An expression in past values, read from the history at t = 0."""
    plain = model.without_outflows(expression)
    past = {value: model.history[value.name].xreplace({TIME: value.args[0]}) for value in values_in(plain)}
    return factored(plain.xreplace(past).xreplace({TIME: sp.S.Zero}))


def values_of(totals: Sequence[Total], columns: Columns) -> dict[sp.Symbol, Array]:
    values = {total: _sum(() if total.zeroed else total.start, columns) for total in totals}
    return {t.symbol: np.where(value.real < 0, 0, value) if t.clipped else value for t, value in values.items()}


def is_clipped(totals: Sequence[Total], columns: Columns) -> Array:
    """Whether a stage that was written by hand starts with less than the infected of the history put into it."""
    return np.any([np.zeros(len(columns)), *(_sum(t.start, columns) < 0 for t in totals if t.clipped)], axis=0)


def start_fits(case: ParameterCase, columns: Columns) -> Array:
    """Whether each infected stage that was written by hand starts with what its history put into it."""
    offsets = [_sum(total.start, columns) for total in conserved(case) if total.zeroed]
    return ~np.any([np.zeros(len(columns)), *offsets], axis=0)


def _sum(parts: Sequence[sp.Expr], columns: Columns) -> Array:
    numbers = columns.evaluate(parts or (sp.S.Zero,))
    value = np.asarray(sum(numbers))
    return value - value.real * (abs(value) <= CANCELLED * sum(abs(numbers)))
