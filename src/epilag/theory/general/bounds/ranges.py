"""The range of a term while every value of each compartment, past or present, lies in an interval.

Terms are built from parts that are not negative, so each end of a range takes one operation and nothing cancels. A range
is NaN where that is not certain.
"""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.analysis.steady.means import ACCURACY, evaluate
from epilag.model.expressions.symbols import TIME, Mean, values_in
from epilag.model.points import Points
from epilag.theory.general.bounds.terms import split
from epilag.theory.signs.intervals import UNKNOWN, Interval
from epilag.theory.signs.values import Mask, Values

Box = Mapping[str, Interval]


class Coefficient(NamedTuple):
    """A constant's size, and the points at which it is positive and negative. An uncertain sign makes the size NaN."""

    size: Interval
    positive: Mask
    negative: Mask


class Ranges:
    """Ranges at some points. What depends on the parameters alone is computed once."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self._values = Values(dict(zip(points.model.symbols, points.values, strict=True)), len(points))
        self._coefficients: dict[sp.Expr, Coefficient] = {}
        self._constants: dict[sp.Expr, Interval] = {}

    def coefficient(self, constant: sp.Expr) -> Coefficient:
        if constant not in self._coefficients:
            values, means = self._values, {mean: sp.Dummy() for mean in constant.atoms(Mean)}
            plain = constant.xreplace(means)
            for mean, symbol in means.items():
                if plain.has(symbol):
                    column = evaluate(self.points.model, [mean], self.points.values)[0].real
                    values = values.with_column(symbol, column, Interval.around(column, 10 * ACCURACY))
            sign = values.sign(plain)
            size = Interval(*(end * np.abs(sign) for end in abs(values.enclose(plain))))
            self._coefficients[constant] = Coefficient(size, ~(sign <= 0), ~(sign >= 0))
        return self._coefficients[constant]

    def constant(self, constant: sp.Expr) -> Interval:
        if constant not in self._constants:
            found = self.coefficient(constant)
            self._constants[constant] = UNKNOWN.where(found.negative, found.size)
        return self._constants[constant]

    def over(self, shape: sp.Expr, box: Box) -> Interval:
        if isinstance(shape, AppliedUndef):
            return box[shape.name]
        if shape in self._constants:
            return self._constants[shape]
        if isinstance(shape, Mean) and shape.has(TIME):
            weight, body = split(shape.body)
            if not weight.is_nonnegative:
                return UNKNOWN
            return times(self.constant(Mean(weight, shape.lag) if weight != 1 else weight), self.over(body, box))
        if not shape.free_symbols <= {TIME, *self._values.columns}:  # a lag of a kernel
            if not shape.has(TIME):
                return UNKNOWN
        elif not shape.has(TIME):
            return self.constant(shape)
        if shape.is_Mul:
            return reduce(times, (self.over(factor, box) for factor in shape.args))
        if shape.is_Add and not any(term.could_extract_minus_sign() for term in shape.args):
            return reduce(plus, (self.over(term, box) for term in shape.args))
        if shape.is_Pow and shape.exp.is_Rational:
            low, high = (end ** float(shape.exp) for end in self.over(shape.base, box))
            return Interval(low, high) if shape.exp > 0 else Interval(high, low)
        if shape.is_Pow and not shape.exp.has(TIME):
            base, power = self.over(shape.base, box), self.over(shape.exp, box)
            corners = [end**exponent for end in base for exponent in power]
            return Interval(reduce(np.minimum, corners), reduce(np.maximum, corners))
        return self._by_intervals(shape, box)

    def _by_intervals(self, shape: sp.Expr, box: Box) -> Interval:
        symbols = {value: sp.Dummy() for value in values_in(shape)}
        plain = shape.xreplace(symbols)
        if plain.has(Mean) or not plain.free_symbols <= {*symbols.values(), *self._values.columns}:
            return UNKNOWN
        found = self._values.enclose(plain, {symbol: box[value.name] for value, symbol in symbols.items()})
        return found.where(found.low >= 0, UNKNOWN)


def times(a: Interval, b: Interval) -> Interval:
    return Interval(a.low * b.low, a.high * b.high)


def plus(a: Interval, b: Interval) -> Interval:
    return Interval(a.low + b.low, a.high + b.high)


def only(where: Mask, found: Interval) -> Interval:
    """The range at some points, and 0 at the others."""
    return found if where.all() else found.where(where, Interval.at(0.0))


