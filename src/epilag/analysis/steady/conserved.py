"""The totals that a model conserves, and the values that its start gives them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.infection import carriers, homes
from epilag.analysis.steady.means import Array, factored, integral
from epilag.analysis.steady.parameter_cases import Regime
from epilag.analysis.steady.rows import Row, at_rest, dependencies, flows, row_of, unknown
from epilag.analysis.steady.transit import departed, in_transit
from epilag.model.expressions.symbols import TIME, outflow, shift, terms_of, values_in
from epilag.model.model import Model

CANCELLED = 1e-12  # a total is zero when it is below this share of its parts, some of which are integrals

Weights = Mapping[str, sp.Expr]


@dataclass(frozen=True, eq=False)
class Total:
    """A weighted sum of compartments and of what is in transit between them, which never changes."""

    symbol: sp.Symbol
    weights: Weights
    held: sp.Expr  # the sum along a constant solution
    start: tuple[sp.Expr, ...]  # the parts of its value at t = 0
    false: bool = False  # an infected stage written by hand holds just those who entered it, so its total is set to 0


@lru_cache(maxsize=256)
def conserved(regime: Regime) -> tuple[Total, ...]:
    model = regime.model
    rates = {name: regime.apply(rate) for name, rate in flows(model).items()}
    if not dependencies({name: row_of(at_rest(rate)) for name, rate in rates.items()}):
        return ()
    laws = list(dependencies({name: row_of(departed(rate)) for name, rate in rates.items()}).values())
    head_counts = dependencies({name: row_of(factored(rate)) for name, rate in rates.items()}).values()
    false = [law for law in laws if len(law) == 1 and set(law) <= set(model.new_infections) and _transit(rates, law)]
    found: list[Total] = []
    for law in _independent([*false, *head_counts, *laws]):
        parts = [*(w * start_value(model, name) for name, w in law.items()), _initially(model, _transit(rates, law))]
        found.append(replace(_total(regime, len(found), law, _transit(rates, law), parts), false=law in false))
    return tuple(found)


@lru_cache(maxsize=256)
def conserved_without_infection(regime: Regime, literal: bool) -> tuple[Total, ...]:
    """What is conserved once the start's infected are susceptible again.

    The model's own totals keep their values, unless `literal` asks to forget that anybody was ever infected, or the
    move changes them, as it does S plus the cumulative cases.
    """
    model, gone = regime.model, carriers(regime)
    susceptible = {name for shares in homes(regime).values() for name in shares}
    # The susceptible come last, so that they take up whatever a total of the whole model holds beside the others.
    order = sorted((name for name in flows(model) if name not in gone), key=susceptible.__contains__)
    rates = {name: _without(regime, regime.apply(flows(model)[name]), gone) for name in order}
    laws = dependencies({name: row_of(departed(rate)) for name, rate in rates.items()}).values()
    own = [] if literal else [total for total in conserved(regime) if not set(total.weights) <= gone]
    own = [t for t in own if all(sp.expand(w - t.weights.get(n, 0)) == 0 for n, w in _moved(regime, t.weights).items())]
    kept: list[Weights] = [
        {name: weight for name, weight in total.weights.items() if name not in gone} for total in own
    ]
    found: list[Total] = []
    for law in _independent([*kept, *laws]):
        if law in kept:
            parts = list(own[kept.index(law)].start)
        else:
            parts = [w * start_value(model, name) for name, w in {**law, **_moved(regime, law)}.items() if w != 0]
            parts.append(_initially(model, _transit(rates, law)))
        found.append(_total(regime, len(found), law, _transit(rates, law), parts))
    return tuple(found)


def _moved(regime: Regime, law: Weights) -> Weights:
    """The weight that each infected compartment has once it is made susceptible."""
    return {name: sum(law.get(home, 0) * share for home, share in to.items()) for name, to in homes(regime).items()}


def _without(regime: Regime, rate: sp.Expr, gone: Collection[str]) -> sp.Expr:
    """A rate, lags and all, with these compartments empty at all times."""
    names = {*gone, *(outflow(name).name for name in gone)}
    live = [term for term in terms_of(rate) if regime.emptied(row_of(at_rest(term)), names)]
    return sp.Add(*live).xreplace({value: sp.S.Zero for value in values_in(rate) if value.name in names})


def _independent(laws: Sequence[Weights]) -> list[Weights]:
    rows: dict[int, Row] = {at: {unknown(name): w for name, w in law.items()} for at, law in enumerate(laws)}
    repeated = dependencies(rows)
    return [law for at, law in enumerate(laws) if at not in repeated]


def _transit(rates: Mapping[str, sp.Expr], law: Weights) -> sp.Expr:
    return in_transit(sp.Add(*(weight * rates[name] for name, weight in law.items())))


def _total(regime: Regime, number: int, law: Weights, transit: sp.Expr, parts: Iterable[sp.Expr]) -> Total:
    held = sp.Add(*(w * unknown(name) for name, w in law.items())) + at_rest(regime.model.without_outflows(transit))
    start = tuple(term for part in parts for term in sp.Add.make_args(regime.apply(part)) if term != 0)
    return Total(sp.Symbol(f"total {number}", real=True), law, regime.apply(held), start)


def start_value(model: Model, name: str) -> sp.Expr:
    if name in model.initial:
        return model.initial[name]
    if name in model.equations:
        return model.history[name].xreplace({TIME: sp.S.Zero})
    stage, age = model.stages[name], sp.Dummy(real=True)
    return integral(sp.exp(-stage.loss * age) * _initially(model, shift(stage.inflow, age)), age, stage.duration)


def _initially(model: Model, expression: sp.Expr) -> sp.Expr:
    """An expression in past values, read from the history at t = 0."""
    plain = model.without_outflows(expression)
    past = {value: model.history[value.name].xreplace({TIME: value.args[0]}) for value in values_in(plain)}
    return factored(plain.xreplace(past).xreplace({TIME: sp.S.Zero}))


def values_of(totals: Sequence[Total], columns: Columns) -> dict[sp.Symbol, Array]:
    return {total.symbol: _sum(() if total.false else total.start, columns) for total in totals}


def start_fits(regime: Regime, columns: Columns) -> Array:
    """Whether each infected stage that was written by hand starts with what its history put into it."""
    offsets = [_sum(total.start, columns) for total in conserved(regime) if total.false]
    return ~np.any([np.zeros(len(columns)), *offsets], axis=0)


def _sum(parts: Sequence[sp.Expr], columns: Columns) -> Array:
    numbers = columns.evaluate(parts or (sp.S.Zero,))
    value = np.asarray(sum(numbers))
    return value - value.real * (abs(value) <= CANCELLED * sum(abs(numbers)))
