"""The least value, on a box, of a product of secant slopes (g(x) - g(c))/(x - c) of rising functions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.signs import algebra
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.limits_at_zero import limit_at_zero
from epilag.theory.signs.minimum import Owners, enclose_minimum
from epilag.theory.signs.prover import Variables, prove_positive, prove_smooth, value_at_zero
from epilag.theory.signs.values import Values

Box = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class SecantSlope:
    """The slope of the secant from `centre` to `variable`, to a power. The function is continuous and never falls."""

    function: sp.Expr
    variable: sp.Symbol
    centre: sp.Symbol
    power: int = 1  # 1 or -1

    @property
    def at_centre(self) -> sp.Expr:
        return self.function.xreplace({self.variable: self.centre})

    @property
    def formula(self) -> sp.Expr | None:
        """The slope with no 0/0 at the centre, which a rational function has."""
        if not self.function.is_rational_function(self.variable):
            return None
        return algebra.factor((self.function - self.at_centre) / (self.variable - self.centre)) ** self.power

    def worst(self, cell: dict[sp.Symbol, Interval]) -> dict[sp.Symbol, Interval]:
        """The part of a cell that holds the least value. A secant moves with a variable as the tangent does."""
        tangent, variables = _slope(self.function, self.variable), tuple(cell)
        trends = (self.power * _trend(tangent, variable, variables) for variable in cell)
        return {
            variable: Interval.at(side.low if trend > 0 else side.high) if trend else side
            for (variable, side), trend in zip(cell.items(), trends, strict=True)
        }

    def enclose(self, values: Values, cell: dict[sp.Symbol, Interval]) -> Interval:
        """By the mean value theorem near the centre, and from the function's values at the cell's ends away from it."""
        side, centre = cell[self.variable], values.enclose(self.centre)
        tangent = values.enclose(_slope(self.function, self.variable), cell | {self.variable: side.hull(centre)})
        at_zero = values.enclose(limit_at_zero(self.function, self.variable), cell)
        ends = (values.enclose(self.function, cell | {self.variable: Interval.at(x)}) for x in side)
        first, last = (at_zero.where(x <= 0, end) for x, end in zip(side, ends, strict=True))
        rise = Interval(first.low, last.high) - values.enclose(self.at_centre, cell)
        secant = rise * (side - centre) ** -1
        slope = Interval(np.fmax(np.fmax(tangent.low, secant.low), 0.0), np.fmin(tangent.high, secant.high))
        if self.power == 1:
            return slope
        return Interval((Interval.at(slope.high) ** -1).low, np.nan_to_num((slope**-1).high, nan=np.inf))


def least_product(values: Values, secants: tuple[SecantSlope, ...], box: Box, target: Floats) -> Interval:
    """Enclose the minimum, or do so only as far as it takes to compare it with a `target` that is not NaN."""
    formula = _at_corners(secants, tuple(box.items()))
    parts = [secant.function for secant in secants] if formula is None else [formula]
    free = [variable for variable in box if any(part.has(variable) for part in parts)]
    if formula is not None and not free:
        return values.enclose(formula)
    ends = [(values.enclose(box[variable][0]), values.enclose(box[variable][1])) for variable in free]

    def on(owners: Owners, shares: list[Interval], least: bool) -> Interval:
        some = values.take(owners)
        sides = (_between(low[owners], high[owners], share) for (low, high), share in zip(ends, shares, strict=True))
        cell = dict(zip(free, sides, strict=True))
        if formula is not None:
            return some.enclose(formula, cell)
        return reduce(
            Interval.__mul__, (secant.enclose(some, secant.worst(cell) if least else cell) for secant in secants)
        )

    def estimate(owners: Owners, shares: list[Interval]) -> Interval:
        # A minimum is most often on the edge of the box, so that is where a cell that touches it is tried.
        tried = [np.where(s.high == 1, 1.0, np.where(s.low == 0, 0.0, s.middle)) for s in shares]
        return Interval(on(owners, shares, True).low, on(owners, [*map(Interval.at, tried)], False).high)

    whole = Interval(np.zeros(values.size), np.ones(values.size))
    return enclose_minimum(estimate, [whole] * len(free), _TOLERANCE, target)


def _between(low: Interval, high: Interval, share: Interval) -> Interval:
    place = low + share * (high - low)
    return low.where(share.high == 0, Interval(np.maximum(place.low, 0.0), place.high))


@lru_cache(maxsize=256)
def _slope(function: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    return function.diff(variable)


@lru_cache(maxsize=256)
def _trend(function: sp.Expr, variable: sp.Symbol, variables: Variables) -> int:
    """-1 if the function never rises with the variable, 1 if it never falls, and 0 if neither is proved."""
    if prove_smooth(function, variables) is not sp.true:
        return 0
    slope = algebra.factor(function.diff(variable))
    return next((sign for sign in (-1, 1) if prove_positive(sign * slope, variables).weak is sp.true), 0)


@lru_cache(maxsize=256)
def _at_corners(
    secants: tuple[SecantSlope, ...], box: tuple[tuple[sp.Symbol, tuple[sp.Expr, sp.Expr]], ...]
) -> sp.Expr | None:
    """The product as a formula, with each variable in which it is monotone set to its worse end."""
    formulas = [secant.formula for secant in secants]
    if None in formulas:
        return None
    product = algebra.factor(sp.Mul(*formulas))
    variables: Variables = tuple(variable for variable, _ in box)
    corner = {}
    for variable, (low, high) in box:
        trend = _trend(product, variable, variables)
        if trend < 0:
            corner[variable] = high
        elif trend > 0 and (low != 0 or value_at_zero(product, variable) != sp.nan):
            corner[variable] = low
    return product.xreplace(corner)
