"""Interval arithmetic on arrays, rounded outwards.

An interval is sure to hold the true value. Where that value may be undefined both ends are NaN, so that every
comparison with it is false and it decides nothing.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

SLACK = 2.0**-49  # eight units in the last place; NumPy's elementary functions are within four
TINY = float(np.finfo(float).tiny)  # covers an underflow


@dataclass(frozen=True)
class Interval:
    low: Any
    high: Any

    @staticmethod
    def at(value: Any) -> "Interval":
        return Interval(value, value)

    @staticmethod
    def around(value: Any, share: float) -> "Interval":
        radius = np.abs(value) * share
        return Interval(value - radius, value + radius)

    @property
    def middle(self) -> Any:
        return (self.low + self.high) / 2

    def __getitem__(self, index: Any) -> "Interval":
        return Interval(self.low[index], self.high[index])

    def __iter__(self) -> Iterator[Any]:
        return iter((self.low, self.high))

    def __add__(self, other: "Interval") -> "Interval":
        return _outwards(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval") -> "Interval":
        return _outwards(self.low - other.high, self.high - other.low)

    def __pow__(self, power: int) -> "Interval":
        base = self
        if power < 0:
            base = _outwards(1 / self.high, 1 / self.low).where((self.low > 0) | (self.high < 0), UNKNOWN)
        return base if abs(power) == 1 else _rising(lambda x: x ** abs(power))(base if power % 2 else abs(base))

    def __mul__(self, other: "Interval") -> "Interval":
        corners = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        return _outwards(reduce(np.minimum, corners), reduce(np.maximum, corners))

    def __abs__(self) -> "Interval":
        return Interval(np.maximum(np.maximum(self.low, -self.high), 0.0), np.maximum(-self.low, self.high))

    def hull(self, other: "Interval") -> "Interval":
        return Interval(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def where(self, mask: Any, otherwise: "Interval") -> "Interval":
        return Interval(np.where(mask, self.low, otherwise.low), np.where(mask, self.high, otherwise.high))


UNKNOWN = Interval.at(np.float64("nan"))


def enclose(expression: sp.Expr, inputs: Mapping[sp.Symbol, Interval]) -> Interval:
    """An interval that holds the expression's value wherever each symbol lies in its own."""
    with np.errstate(all="ignore"):
        return _enclose(expression, dict(inputs))


def _enclose(node: sp.Expr, known: dict[sp.Expr, Interval]) -> Interval:
    if node not in known:
        known[node] = _apply(node, lambda part: _enclose(part, known))
    return known[node]


def _apply(node: sp.Expr, of: Callable[[sp.Expr], Interval]) -> Interval:
    if node.is_Symbol:
        raise KeyError(f"no interval is given for {node}")
    if node.is_Atom or isinstance(node, sp.AccumBounds):
        return _number(node)
    if isinstance(node, sp.Piecewise):
        return _branches(node, of)
    if node.is_Pow:
        return of(node.base) ** int(node.exp) if node.exp.is_Integer else _power(*map(of, node.args))
    if node.func in _FOLDS:
        return reduce(_FOLDS[node.func], map(of, node.args))
    return _UNARY[node.func](of(node.args[0])) if node.func in _UNARY else UNKNOWN


def _outwards(low: Any, high: Any) -> Interval:
    return Interval(low - (np.abs(low) * SLACK + TINY), high + (np.abs(high) * SLACK + TINY))


def _number(number: sp.Expr) -> Interval:
    if not (number.is_Atom and number.is_extended_real):
        return UNKNOWN
    value = np.float64(number)
    exact = number.is_infinite or (number.is_Integer and abs(value) < 2**53)
    return Interval.at(value) if exact else _outwards(value, value)


def _power(base: Interval, power: Interval) -> Interval:
    corners = [np.power(a, b) for a in (base.low, base.high) for b in (power.low, power.high)]
    return _outwards(reduce(np.minimum, corners), reduce(np.maximum, corners)).where(base.low >= 0, UNKNOWN)


def _rising(function: Callable[[Any], Any]) -> Callable[[Interval], Interval]:
    def apply(x: Interval) -> Interval:
        low, high = function(x.low), function(x.high)
        return _outwards(np.minimum(low, high), np.maximum(low, high))  # spreads a NaN to both ends

    return apply


def _sinusoid(function: Callable[[Any], Any]) -> Callable[[Interval], Interval]:
    """Sine or cosine, whose slope is at most 1."""

    def apply(x: Interval) -> Interval:
        reach = Interval.at(function(x.low)) + _outwards(x.low - x.high, x.high - x.low) + Interval(-SLACK, SLACK)
        return Interval(np.maximum(reach.low, -1.0), np.minimum(reach.high, 1.0))

    return apply


def _branches(node: sp.Piecewise, of: Callable[[sp.Expr], Interval]) -> Interval:
    result = UNKNOWN
    for value, condition in reversed(node.args):
        always, never = _truth(condition, of)
        result = of(value).where(always, result.where(never, result.hull(of(value))))
    return result


def _truth(condition: sp.Basic, of: Callable[[sp.Expr], Interval]) -> tuple[Any, Any]:
    """Where a condition surely holds, and where it surely does not."""
    if isinstance(condition, sp.And | sp.Or):
        always, never = zip(*(_truth(part, of) for part in condition.args), strict=True)
        both, either = np.logical_and, np.logical_or
        first, second = (both, either) if isinstance(condition, sp.And) else (either, both)
        return reduce(first, always), reduce(second, never)
    if isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        greater, lesser = of(condition.gts), of(condition.lts)
        return greater.low > lesser.high, greater.high < lesser.low
    return condition is sp.true, condition is sp.false


_FOLDS: dict[type, Callable[[Interval, Interval], Interval]] = {
    sp.Add: Interval.__add__,
    sp.Mul: Interval.__mul__,
    sp.Min: lambda a, b: Interval(np.minimum(a.low, b.low), np.minimum(a.high, b.high)),
    sp.Max: lambda a, b: Interval(np.maximum(a.low, b.low), np.maximum(a.high, b.high)),
}
_UNARY: dict[type, Callable[[Interval], Interval]] = {
    sp.exp: _rising(np.exp),
    sp.log: _rising(np.log),
    sp.tanh: _rising(np.tanh),
    sp.sinh: _rising(np.sinh),
    sp.atan: _rising(np.arctan),
    sp.cosh: lambda x: _rising(np.cosh)(abs(x)),
    sp.sin: _sinusoid(np.sin),
    sp.cos: _sinusoid(np.cos),
    sp.Abs: abs,
    sp.sign: lambda x: Interval(np.sign(x.low), np.sign(x.high)),
    sp.Heaviside: lambda x: Interval(np.heaviside(x.low, 0.0), np.heaviside(x.high, 1.0)),
}
