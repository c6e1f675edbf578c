"""The parameters' values at many points, and what is certain about expressions in them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.theory.signs import algebra
from epilag.theory.signs.intervals import Interval, enclose
from epilag.theory.signs.prover import is_defined

# In this order "and" is a minimum and "or" is a maximum.
REFUTED, UNPROVED, PROVED = np.int8(0), np.int8(1), np.int8(2)
Verdicts = NDArray[np.int8]
Mask = NDArray[np.bool_]

_ROUNDING = 2.0**-52  # between a number as it was typed and as it is stored


def verdicts_of(proved: Any, refuted: Any) -> Verdicts:
    return np.where(proved, PROVED, np.where(refuted, REFUTED, UNPROVED))


def all_of(*verdicts: Verdicts) -> Verdicts:
    return reduce(np.minimum, verdicts)


@dataclass(frozen=True)
class Values:
    """An array for each symbol, with a value a point. A symbol in `ranges` is known only to lie in its interval."""

    columns: Mapping[sp.Symbol, Floats]
    size: int
    ranges: Mapping[sp.Symbol, Interval] = field(default_factory=dict)

    def take(self, index: Any) -> "Values":
        """The values at a mask or an array of positions."""
        columns = {symbol: column[index] for symbol, column in self.columns.items()}
        ranges = {symbol: range_[index] for symbol, range_ in self.ranges.items()}
        return Values(columns, len(np.arange(self.size)[index]), ranges)

    def with_column(self, symbol: sp.Symbol, column: Floats, range_: Interval | None = None) -> "Values":
        ranges = self.ranges if range_ is None else {**self.ranges, symbol: range_}
        return Values({**self.columns, symbol: column}, self.size, ranges)

    def function(self, expression: sp.Expr, *variables: sp.Symbol) -> Callable[..., Floats]:
        """The expression as a function of one array a variable, whose last axis runs over the points."""
        expression = expression if is_defined(expression) or expression == sp.oo else sp.nan
        used = _sorted(expression.free_symbols - set(variables))
        compiled = vectorise([expression], [*variables, *used, _PADDING])
        columns = [*(self.columns[symbol] for symbol in used), np.empty(self.size)]
        return lambda *arrays: compiled(*arrays, *columns)[0]

    def evaluate(self, expression: sp.Expr) -> Floats:
        return self.function(expression)()

    def enclose(self, expression: sp.Expr, extra: Mapping[sp.Symbol, Interval] | None = None) -> Interval:
        inputs = {**self.ranges, **(extra or {})}
        for symbol in expression.free_symbols - inputs.keys():
            inputs[symbol] = Interval.around(self.columns[symbol], _ROUNDING)
        found = enclose(expression, inputs)
        return Interval(found.low + np.zeros(self.size), found.high + np.zeros(self.size))

    def sign(self, expression: sp.Expr) -> Floats:
        """-1, 0 or 1 where the sign is certain, and NaN elsewhere."""
        if not is_defined(expression):
            return np.full(self.size, np.nan)
        if expression.is_Rational:
            return np.full(self.size, float(sp.sign(expression)))
        if expression.is_Mul:
            return reduce(np.multiply, map(self.sign, expression.args))
        if expression.is_Pow and expression.exp.is_Integer:
            base = self.sign(expression.base)
            return np.where((base == 0) & bool(expression.exp < 0), np.nan, base ** abs(int(expression.exp)))
        exact = not self.ranges.keys() & expression.free_symbols
        if exact and _is_difference(expression):
            return np.sign(self.evaluate(expression))
        range_ = self.enclose(expression)
        signs = np.select([range_.low > 0, range_.high < 0], [1.0, -1.0], np.nan)
        if exact and (close := np.isnan(signs)).any():
            signs[close] = self.take(close)._tie_breaks(expression)
        return signs

    def _tie_breaks(self, expression: sp.Expr) -> Floats:
        used = _sorted(expression.free_symbols)
        table = np.stack([np.zeros(self.size), *(self.columns[symbol] for symbol in used)], axis=1)
        distinct, inverse = np.unique(table, axis=0, return_inverse=True)
        signs = [_exact_sign(expression, tuple(zip(used, row[1:], strict=True))) for row in distinct.tolist()]
        return np.array(signs)[inverse.ravel()]

    def decide(self, claim: sp.Basic) -> Verdicts:
        """The truth of comparisons joined by And and Or."""
        if isinstance(claim, sp.And | sp.Or):
            join: Any = np.minimum if isinstance(claim, sp.And) else np.maximum
            return reduce(join, map(self.decide, claim.args))
        if not claim.is_Relational:
            return np.full(self.size, PROVED if claim else REFUTED)
        signs = self.sign(_factored(claim.lhs - claim.rhs))
        holds = _COMPARISONS[claim.rel_op](signs, 0)
        return verdicts_of(holds, ~np.isnan(signs))

    def with_root(self, symbol: sp.Symbol, falling: sp.Expr, end: sp.Expr, where: Mask) -> "Values":
        """Give `symbol` a zero of `falling`, which is continuous, positive near 0 and negative at `end`."""
        some = self.take(where)
        found = Interval(np.zeros(some.size), some.enclose(end).high)
        function = some.function(falling, symbol)
        guess = bisect(lambda x: function(x) > 0, found.low, found.high)
        unsure = np.isfinite(guess)
        for share in (1e-13, 1e-10, 1e-7, 1e-4, 1e-1):
            near = Interval.around(guess, share)
            before, after = (some.enclose(falling, {symbol: Interval.at(x)}) for x in (near.low, near.high))
            crossed = unsure & (before.low > 0) & (after.high < 0)
            found, unsure = near.where(crossed, found), unsure & ~crossed
            if not unsure.any():
                break
        range_ = Interval(scatter(found.low, where), scatter(found.high, where))
        return self.with_column(symbol, scatter(guess, where), range_)


def scatter(some: Floats, where: Mask) -> Floats:
    """The values of some points in their places, with NaN at the others."""
    result = np.full(len(where), np.nan)
    result[where] = some
    return result


def bisect(below: Callable[[Floats], Mask], low: Floats, high: Floats, steps: int = 72) -> Floats:
    """Where `below` turns from true to false. A fixed count of steps keeps each result independent of its batch."""
    width = high - low
    for _ in range(steps):
        width = width / 2
        low = low + width * below(low + width)
    return low


_PADDING = sp.Symbol("points#")  # gives a constant the shape of the points
_COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal}


@lru_cache(maxsize=1024)
def _factored(expression: sp.Expr) -> sp.Expr:
    return algebra.factor(expression) if expression.is_rational_function() else sp.factor_terms(expression)


def _is_difference(expression: sp.Expr) -> bool:
    """Whether it is a sum of at most two stored numbers, whose sign floating point gets right."""
    terms = sp.Add.make_args(expression)
    return len(terms) <= 2 and all(t.is_Symbol or (-t).is_Symbol or (t.is_Integer and abs(t) < 2**53) for t in terms)


def _sorted(symbols: set[sp.Symbol]) -> list[sp.Symbol]:
    return sorted(symbols, key=lambda symbol: symbol.name)


@lru_cache(maxsize=4096)
def _exact_sign(expression: sp.Expr, point: tuple[tuple[sp.Symbol, float], ...]) -> float:
    """The sign of what rounding leaves in doubt.

    A number can be read as it was typed (0.1) or as it is stored (0.1000000000000000055...). A tie in either
    reading is a tie, and otherwise the two must agree.
    """
    signs = []
    for read in (_as_typed, Fraction):
        numbers = {symbol: sp.Rational(read(number)) for symbol, number in point}
        if any(max(abs(number.p), number.q) > 1000 for s, number in numbers.items() if s in _exponents(expression)):
            return np.nan  # an exact power would have no end of digits
        value = expression.xreplace(numbers)
        value = value if value.is_Rational else algebra.expand(value)
        digits = value if value.is_Rational else value.evalf(40, maxn=200)
        if value == 0:
            return 0.0
        certain = is_defined(digits) and digits.is_comparable and digits != 0
        signs.append(float(sp.sign(digits)) if certain else np.nan)
    return signs[0] if signs[0] == signs[1] else np.nan


@lru_cache(maxsize=256)
def _exponents(expression: sp.Expr) -> set[sp.Symbol]:
    powers = [power.exp for power in expression.atoms(sp.Pow, sp.exp) if power.is_Pow or power.has(sp.log)]
    return sp.Tuple(*powers).free_symbols


def _as_typed(number: float) -> Fraction:
    """The short decimal or the simple fraction that rounds to a number, if there is one."""
    readings = Fraction(f"{number:.12g}"), Fraction(number).limit_denominator(10**5)
    return next((reading for reading in readings if float(reading) == number), Fraction(number))
