"""Delayed terms as flows in transit: when each set out, and how much of it is on its way."""

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

from epilag.analysis.steady.means import factored, integral
from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.rows import at_rest, dependencies, flows, row_of
from epilag.model.expressions.symbols import TIME, Mean, lag_of, shift, terms_of, values_in

Weights = Mapping[str, sp.Expr]  # of the compartments in a sum


@lru_cache(maxsize=256)
def conserved_sums(case: ParameterCase) -> list[Weights]:
    """A basis of the weighted sums of the model's compartments that are constant, with what is in transit."""
    rates = {name: case.apply(rate) for name, rate in flows(case.model).items()}
    return constant_sums(rates) if dependencies({name: row_of(at_rest(rate)) for name, rate in rates.items()}) else []


def constant_sums(rates: Mapping[str, sp.Expr]) -> list[Weights]:
    """A basis of the weighted sums in which these rates cancel, once every term is counted when it sets out."""
    return list(dependencies({name: row_of(departed(rate)) for name, rate in rates.items()}).values())


def departed(rate: sp.Expr) -> sp.Expr:
    """The rate with each term moved forward to the time at which it set out."""
    return sp.Add(*map(_departed, terms_of(factored(rate))))


def in_transit(rate: sp.Expr) -> sp.Expr:
    """What has set out and not yet arrived. Its derivative is `departed(rate) - rate`."""
    return sp.Add(*map(_in_transit, terms_of(factored(rate))))


def _departed(term: sp.Expr) -> sp.Expr:
    if mean := _delayed_mean(term):
        return factored(term.xreplace({mean: Mean(departed(mean.body), mean.lag)}))
    moved = shift(term, -_common_lag(term))
    return moved.xreplace({value: value.func(sp.expand(value.args[0])) for value in values_in(moved)})


def _in_transit(term: sp.Expr) -> sp.Expr:
    if mean := _delayed_mean(term):
        return factored(term.xreplace({mean: Mean(in_transit(mean.body), mean.lag)}))
    age, lag = sp.Dummy(real=True), _common_lag(term)
    return sp.S.Zero if lag == 0 else integral(term.xreplace({TIME: TIME + lag - age}), age, lag)


def _delayed_mean(term: sp.Expr) -> Mean | None:
    """The mean that holds all of a term's state, if one does."""
    moving = [factor for factor in sp.Mul.make_args(term) if factor.has(TIME)]
    return moving[0] if len(moving) == 1 and isinstance(moving[0], Mean) else None


def _common_lag(term: sp.Expr) -> sp.Expr:
    """The part of the lag that all the term's values share."""
    bound = dict.fromkeys((mean.lag for mean in term.atoms(Mean)), sp.S.Zero)
    lags = [sp.expand(lag_of(value).xreplace(bound)).as_coefficients_dict() for value in values_in(term)]
    return sp.Add(*(min(lag.get(part, 0) for lag in lags) * part for part in set().union(*lags)))
