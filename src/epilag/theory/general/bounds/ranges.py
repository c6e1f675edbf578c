"""The range of a term while every value of each compartment, past or present, lies in an interval.

Most shapes are built from parts that are not negative, so each end of a range takes one operation and nothing cancels.
An end that is NaN is not known.
"""

from collections.abc import Mapping
from functools import lru_cache, reduce

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.model.expressions.symbols import TIME, Mean, values_in
from epilag.theory.general.normal_form import Case
from epilag.theory.general.terms import Term
from epilag.theory.signs.intervals import UNKNOWN, Interval
from epilag.theory.signs.prover import prove_positive

Box = Mapping[str, Interval]


class Ranges:
    """Ranges at the points of a case. What depends on the parameters alone is computed once."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._constants: dict[sp.Expr, Interval] = {}

    def of_term(self, term: Term, box: Box, divisor: sp.Expr = sp.S.One) -> Interval:
        """The size of a term, without its sign, over one of its factors."""
        return times(self.constant(_size(term)), self._over(_quotient(term.shape, divisor), box))

    def constant(self, constant: sp.Expr) -> Interval:
        """NaN where it may be negative."""
        if constant not in self._constants:
            found = self.case.enclose(constant)
            signed = True if constant.is_nonnegative else self.case.holds(constant >= 0)
            self._constants[constant] = Interval(np.maximum(found.low, 0), found.high).where(signed, UNKNOWN)
        return self._constants[constant]

    def _over(self, shape: sp.Expr, box: Box) -> Interval:
        kind = _kind(shape)
        if kind == "value":
            return box[shape.name]
        if kind == "mean":
            return box[shape.body.name]
        if kind == "constant":
            return self.constant(shape)
        if kind == "other":
            return self._by_intervals(shape, box)
        parts = [self._over(part, box) for part in (shape.args[:1] if kind == "rational power" else shape.args)]
        if kind == "rational power":
            low, high = (end ** float(shape.exp) for end in parts[0])
            return Interval(low, high) if shape.exp.p > 0 else Interval(high, low)
        if kind == "power":
            corners = [end**exponent for end in parts[0] for exponent in parts[1]]
            return Interval(reduce(np.minimum, corners), reduce(np.maximum, corners))
        return reduce(times if kind == "product" else plus, parts)

    def _by_intervals(self, shape: sp.Expr, box: Box) -> Interval:
        plain, symbols, signed = _in_symbols(shape)
        found = self.case.enclose(plain, {symbol: self._over(value, box) for value, symbol in symbols.items()})
        return Interval(np.maximum(found.low, 0), found.high).where(signed | (found.low >= 0), UNKNOWN)


def times(a: Interval, b: Interval) -> Interval:
    return Interval(a.low * b.low, a.high * b.high)


def plus(a: Interval, b: Interval) -> Interval:
    return Interval(a.low + b.low, a.high + b.high)


@lru_cache(maxsize=4096)
def factors(shape: sp.Expr) -> dict[sp.Expr, str]:
    """The values, or means of values, that are factors with a power of at least 1, and their compartments."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(shape))
    found = (base for base, power in powers if isinstance(base, AppliedUndef | Mean) and (power - 1).is_nonnegative)
    return {value: values_in(value)[0].name for value in found}


@lru_cache(maxsize=4096)
def _in_symbols(shape: sp.Expr) -> tuple[sp.Expr, dict[sp.Expr, sp.Symbol], bool]:
    """The shape with a symbol for each value, those symbols, and whether it is never negative."""
    symbols = {value: sp.Dummy(positive=True) for value in (*shape.atoms(Mean), *values_in(shape))}
    plain = shape.xreplace(symbols)
    return plain, symbols, prove_positive(plain, tuple(symbols.values())).weak is sp.true


@lru_cache(maxsize=4096)
def _size(term: Term) -> sp.Expr:
    return term.sign * term.coefficient


@lru_cache(maxsize=4096)
def _kind(shape: sp.Expr) -> str:
    if not shape.has(TIME):
        return "constant"
    if isinstance(shape, AppliedUndef | Mean):
        return "mean" if isinstance(shape, Mean) else "value"
    if shape.is_Pow and not shape.exp.has(TIME):
        return "rational power" if shape.exp.is_Rational else "power"
    if any(part.could_extract_minus_sign() for part in (shape, *shape.args) if isinstance(part, sp.Expr)):
        return "other"
    return "product" if shape.is_Mul else "sum" if shape.is_Add else "other"


@lru_cache(maxsize=4096)
def _quotient(shape: sp.Expr, divisor: sp.Expr) -> sp.Expr:
    """Each x/(c x + rest) in it is written 1/(c + rest/x). Then x appears once, and its range is found exactly."""

    def rewrite(product: sp.Expr) -> sp.Expr:
        for total in [f.base for f in product.args if f.is_Pow and f.exp == -1 and f.base.is_Add]:
            for value in factors(product):
                rest, own = total.as_independent(value, as_Add=True)
                if own != 0 and not (own / value).has(TIME):
                    product = product * total / value / (own / value + rest / value)
                    break
        return product

    return (shape / divisor).replace(lambda node: node.is_Mul, rewrite)
