"""The limit of a slope that is 0/0 or 0·∞ because a compartment is empty.

The slope of I/(1 + Rᵏ) in R is k I Rᵏ/(R (1 + Rᵏ)²), which has no value at I = R = 0, and yet tends to 0. So each
empty compartment is set to a multiple of ε, and only the leading term c εᵖ of every part of the slope is kept.
Unlike a tiny number for ε, this cannot overflow, and it knows when the leading terms of a sum have cancelled.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cache

import numpy as np
import sympy as sp

from epilag.analysis.spectrum.kernels import Inputs
from epilag.model.expressions.evaluate import Floats

_ROUNDING = 1e-12


def limits_at_zero(expressions: Sequence[sp.Expr], inputs: Inputs, rising: Collection[sp.Symbol]) -> Floats:
    """The expressions as those of the `rising` symbols that are 0 tend to it, with a row an expression.

    A limit is NaN if it is infinite or unknown, or if it depends on the direction of approach, as that of S/(S + I).
    """
    one, other = np.random.default_rng(0).uniform(0.5, 2, (2, len(rising)))

    def along(direction: Floats) -> Floats:
        return _along(expressions, inputs, dict(zip(rising, direction, strict=True)))

    limits = along(one)
    agreed = np.isclose(along(other), limits, 1e3 * _ROUNDING, 0)
    if not inputs.model.nonnegative:  # then a compartment may be negative, where the rates are defined there
        below = along(-other)
        agreed &= np.isnan(below) | np.isclose(below, limits, 1e3 * _ROUNDING, 0)
    return np.where(agreed, limits, np.nan)


def _along(expressions: Sequence[sp.Expr], inputs: Inputs, direction: Mapping[sp.Symbol, float]) -> Floats:
    @cache
    def leading(part: sp.Expr) -> Floats:
        """The rows c and p. An exact zero has p = ∞. Else c = 0 stands for something smaller than εᵖ."""
        if part in direction:
            empty = inputs.others[part] == 0
            return np.array([np.where(empty, direction[part], inputs.others[part]), empty])
        if not part.has(*inputs.others):
            value = inputs([part])[0]
            return np.array([value, np.where(value == 0, np.inf, 0)])
        if part in inputs.others:
            return np.array([inputs.others[part], np.where(inputs.others[part] == 0, np.inf, 0)])
        if part.is_Add or part.is_Mul:
            factors, orders = np.stack([leading(argument) for argument in part.args], axis=1)
            return _sum(factors, orders) if part.is_Add else np.array([factors.prod(axis=0), orders.sum(axis=0)])
        if part.is_Pow:
            (factor, order), exponent = leading(part.base), _limit(*leading(part.exp))
            return np.array([factor**exponent, np.where(exponent == 0, 0, order * exponent)])
        if isinstance(part, sp.Abs):
            factor, order = leading(part.args[0])
            return np.array([np.abs(factor), order])
        if isinstance(part, sp.Piecewise):
            chosen = inputs([sp.Piecewise(*((number, case.cond) for number, case in enumerate(part.args)))])[0]
            cases = [leading(case.expr) for case in part.args]
            return np.select([chosen == number for number in range(len(cases))], cases, np.nan)
        return np.array([inputs([part])[0], np.zeros(len(inputs))])

    return np.array([_limit(*leading(expression)) for expression in expressions])


def _sum(factors: Floats, orders: Floats) -> Floats:
    lowest = orders.min(axis=0)
    kept = factors * (orders <= lowest + _ROUNDING)
    total = kept.sum(axis=0)
    return np.array([total * (np.abs(total) > _ROUNDING * np.abs(kept).sum(axis=0)), lowest])


def _limit(factor: Floats, order: Floats) -> Floats:
    return np.where(np.isfinite(factor) & (order >= -_ROUNDING), factor * (order <= _ROUNDING), np.nan)
