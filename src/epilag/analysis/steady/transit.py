"""Delayed terms as flows in transit: when each set out, and how much of it is on its way."""

import sympy as sp

from epilag.analysis.steady.means import factored, integral
from epilag.model.expressions.symbols import TIME, Mean, lag_of, shift, terms_of, values_in


def departed(rate: sp.Expr) -> sp.Expr:
    """The rate with each term moved forward to the time at which it set out."""
    return sp.Add(*map(_departed, terms_of(factored(rate))))


def in_transit(rate: sp.Expr) -> sp.Expr:
    """What has set out and not yet arrived. Its derivative is `departed(rate) - rate`."""
    return sp.Add(*map(_in_transit, terms_of(factored(rate))))


def _departed(term: sp.Expr) -> sp.Expr:
    if mean := _carrier(term):
        return factored(term.xreplace({mean: Mean(departed(mean.body), mean.lag)}))
    return shift(term, -_travel_time(term))


def _in_transit(term: sp.Expr) -> sp.Expr:
    if mean := _carrier(term):
        return factored(term.xreplace({mean: Mean(in_transit(mean.body), mean.lag)}))
    age, lag = sp.Dummy(real=True), _travel_time(term)
    return sp.S.Zero if lag == 0 else integral(term.xreplace({TIME: TIME + lag - age}), age, lag)


def _carrier(term: sp.Expr) -> Mean | None:
    """The mean that holds all of a term's state, if one does."""
    moving = [factor for factor in sp.Mul.make_args(term) if factor.has(TIME)]
    return moving[0] if len(moving) == 1 and isinstance(moving[0], Mean) else None


def _travel_time(term: sp.Expr) -> sp.Expr:
    """The part of the lag that all the term's values share."""
    bound = dict.fromkeys((mean.lag for mean in term.atoms(Mean)), sp.S.Zero)
    lags = [sp.expand(lag_of(value).xreplace(bound)) for value in values_in(term)]
    for lag in lags:
        if all(part.as_coeff_Mul()[0] >= 0 for other in lags for part in sp.Add.make_args(other - lag)):
            return lag
    return sp.S.Zero
