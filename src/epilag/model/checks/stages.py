"""Find the stages that are written as equations, such as E' = F(t) - exp(-mu tau) F(t - tau) - mu E.

The mark of a stage is that all who enter it, and survive, leave after the delay. An equation that takes out only a
share of them, as F(t) - eps F(t - tau) does, is no stage.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import sympy as sp

from epilag.errors import Warnings
from epilag.model.declarations import Declarations
from epilag.model.expressions.evaluate import value_at
from epilag.model.expressions.symbols import TIME, Mean, lag_of, lag_symbol, names_in, shift, state, terms_of, values_in
from epilag.model.model import Model

_ROUNDING = 2e-3  # the relative error of a survival factor that is typed as a number
_MOST_TERMS = 10  # of which every subset is tried

_WITH_FIXED_DURATION = (
    "If it does not start at what its history's inflow left in it, the difference never leaves by the delay, and it "
    "can become negative. Declare it under `stages`."
)
_WITH_DISTRIBUTED_DURATION = (
    "It must start at what its history's inflow left in it, or else it is wrong for a long time. Under `initial`, "
    "give it that inflow times the mean time spent in it, if the history is constant."
)


class _Flow(NamedTuple):
    """A term of an equation, as a coefficient times a function of compartments that is taken `lag` ago."""

    function: sp.Expr
    coefficient: sp.Expr
    lag: float
    is_averaged: bool


def check_stages(model: Model, declared: Declarations, warnings: Warnings) -> None:
    for name in declared.equations:
        if outflows := _stage_outflows(model, name):
            advice = _WITH_DISTRIBUTED_DURATION if any(flow.is_averaged for flow in outflows) else _WITH_FIXED_DURATION
            warnings.add(name.place, f"{name} looks like a stage written as an equation. {advice}")


@lru_cache(maxsize=64)
def hand_written_stages(model: Model) -> tuple[str, ...]:
    return tuple(name for name in model.equations if _stage_outflows(model, name))


def _stage_outflows(model: Model, name: str) -> list[_Flow]:
    """The delayed terms that take out of a compartment all that an earlier term brought in."""
    rate = model.without_outflows(model.equations[name])
    # What leaves reads the same compartments as what entered, at another time. Most equations have no such pair.
    readings = _readings(rate)
    if len({frozenset(value.name for value in values) for values in readings}) == len(readings):
        return []
    groups = defaultdict(list)
    for flow in _flows(model, terms_of(rate)):
        groups[flow.function].append(flow)
    own = [flow.coefficient for flow in groups[state(name)] if flow.lag == 0]
    loss = -sum(min(value_at(coefficient, model.parameters), 0) for coefficient in own)
    for flows in groups.values():
        first = min((flow.lag for flow in flows), default=0)
        inflows, outflows = [flow for flow in flows if flow.lag == first], [flow for flow in flows if flow.lag > first]
        if not outflows or not _all_leave(inflows, outflows, loss, model):
            continue
        if _is_population(model, name, outflows[0]) and not (loss and _follows_change(model, name, flows)):
            return outflows
    return []


def _readings(expression: sp.Expr) -> set[frozenset[sp.Expr]]:
    """The values that each term would read, found without multiplying the terms out."""
    if expression.is_Add:
        return set().union(*map(_readings, expression.args))
    if expression.is_Mul:
        return {frozenset().union(*parts) for parts in product(*map(_readings, expression.args))}
    return _readings(expression.body) if isinstance(expression, Mean) else {frozenset(values_in(expression))}


def _flows(model: Model, terms: Iterable[sp.Expr]) -> Iterator[_Flow]:
    for term in terms:
        plain = term.replace(Mean, lambda body, _: body)
        if lags := {lag: _length(lag, model.parameters) for lag in map(lag_of, values_in(plain))}:
            shortest = min(lags, key=lags.__getitem__)
            # Primes only tell nested means apart.
            unprimed = {mean.lag: lag_symbol(mean.delay) for mean in term.atoms(Mean)}
            factors = sp.Mul.make_args(shift(plain, -shortest))
            function = sp.Mul(*filter(values_in, factors)).xreplace(unprimed)
            coefficient = sp.Mul(*(factor for factor in factors if not factor.has(TIME)))
            yield _Flow(function, coefficient, lags[shortest], term.has(Mean))


def _length(lag: sp.Expr, parameters: Mapping[str, float]) -> float:
    """A lag at the default values. A delay that is distributed, or 0 until a study varies it, counts as 1."""
    return value_at(lag, {symbol.name: parameters.get(symbol.name) or 1.0 for symbol in lag.free_symbols})


def _all_leave(inflows: list[_Flow], outflows: list[_Flow], loss: float, model: Model) -> bool:
    """Whether the outflows add up to an inflow, once their survival factors are taken off."""
    entering, leaving = (
        [_without_survival(flow.coefficient, model) for flow in flows] for flows in (inflows, outflows)
    )
    if _is_sum_of_some(-sum(leaving), entering, 1e-9):
        return True
    if not loss or any(flow.is_averaged or flow.coefficient.has(sp.exp) for flow in outflows):
        return False
    # The survival factor may be typed as a number.
    entering = [value_at(flow.coefficient, model.parameters) for flow in inflows]
    with np.errstate(over="ignore", invalid="ignore"):
        leaving = [
            value_at(f.coefficient, model.parameters) * np.exp(loss * (f.lag - inflows[0].lag)) for f in outflows
        ]
        return _is_sum_of_some(-sum(leaving), entering, _ROUNDING)


def _without_survival(coefficient: sp.Expr, model: Model) -> float:
    """A coefficient without its factors exp(...), whether they are written out or are parameters."""
    factors = sp.Mul.make_args(coefficient)
    rest = [factor for factor in factors if not isinstance(model.formulas.get(str(factor), factor), sp.exp)]
    return math.prod(value_at(factor, _moved_values(model)) for factor in rest)


@lru_cache(maxsize=1)
def _moved_values(model: Model) -> dict[str, float]:
    """The parameters moved a little, so that a share which happens to be 1 is still a share."""
    moves = np.random.default_rng(0).uniform(0.8, 0.9, len(model.parameters))
    values = {name: (value or 1.0) * move for (name, value), move in zip(model.parameters.items(), moves, strict=True)}
    for name, formula in model.formulas.items():
        values[name] = value_at(formula, values)
    return values


def _is_sum_of_some(total: float, terms: list[float], tolerance: float) -> bool:
    subsets = (subset for size in range(1, _MOST_TERMS) for subset in combinations(terms[:_MOST_TERMS], size))
    return total > 0 and any(math.isclose(sum(subset), total, rel_tol=tolerance) for subset in (terms, *subsets))


def _is_population(model: Model, name: str, outflow: _Flow) -> bool:
    """In a plain delay equation, y(t) - y(t - tau) may be a feedback. It counts if another equation has that flow."""
    return bool(model.new_infections) or _is_transfer(model, name, outflow)


def _follows_change(model: Model, name: str, flows: list[_Flow]) -> bool:
    """Whether an equation with a loss responds to a change, as M' = p (I(t) - I(t - tau)) - g M does.

    A stage whose survival factor was forgotten has the same form. But its flow is a product such as S I, or comes
    from or goes to another compartment.
    """
    return (
        name not in model.new_infections
        and sum(flow.coefficient for flow in flows) == 0
        and len(values_in(flows[0].function)) == 1
        and not any(_is_transfer(model, name, flow) for flow in flows)
    )


def _is_transfer(model: Model, name: str, flow: _Flow) -> bool:
    """Whether another equation has the same term with the other sign."""
    rates = (model.without_outflows(rate) for other, rate in model.equations.items() if other != name)
    others = _flows(
        model, (term for rate in rates for term in terms_of(rate) if names_in(term) == names_in(flow.function))
    )
    return any(
        (other.function, other.lag, other.coefficient) == (flow.function, flow.lag, -flow.coefficient)
        for other in others
    )
