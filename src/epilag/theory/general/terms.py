"""A rate as a sum of terms, each a coefficient in the parameters times a function of the compartments."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from epilag.model.expressions.symbols import TIME, Mean, lag_of, shift, values_in
from epilag.theory.signs import algebra


class NoForm(Exception):
    """The model has no normal form. The message says why."""


@dataclass(frozen=True)
class Term:
    """coefficient * mean(weight * shape) / mean(weight), where the means are over the kernels of `lags`.

    So at an equilibrium a term is coefficient * shape. A shape may hold the mean of a single value, as
    1/(1 + mean(I(t - L))) does.
    """

    coefficient: sp.Expr  # in parameters, with its sign
    shape: sp.Expr  # in values such as S(t) and I(t - tau). It is 1 for a constant inflow.
    lags: tuple[sp.Symbol, ...] = ()
    weight: sp.Expr = sp.S.One  # in `lags` and parameters, and never negative
    sign: int = 0  # of the coefficient: 1 or -1 in a normal form

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(value.name for value in values_in(self.shape))

    @cached_property
    def delay(self) -> sp.Expr:
        """The lag that all its values share, or 0."""
        lags = {lag_of(value) for value in values_in(self.shape)}
        return lags.pop() if len(lags) == 1 and not self.shape.has(Mean) else sp.S.Zero

    @cached_property
    def flow(self) -> sp.Expr:
        """The shape without that lag."""
        return shift(self.shape, -self.delay) if self.delay != 0 else self.shape

    def times(self, factor: sp.Expr) -> "Term":
        return replace(self, coefficient=self.coefficient * factor, sign=0)


Terms = tuple[Term, ...]


def gather(terms: Iterable[Term]) -> Terms:
    """Like terms added up, in a fixed order and with no signs."""
    sums: dict[tuple, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in terms:
        sums[term.shape, term.lags, term.weight] += term.coefficient
    found = (Term(algebra.expand(total), *key) for key, total in sums.items())
    return tuple(sorted((t for t in found if t.coefficient != 0), key=lambda t: (str(t.shape), str(t.weight))))


def coefficient_of(terms: Iterable[Term], shape: sp.Expr) -> sp.Expr:
    return sp.Add(*(term.coefficient for term in terms if term.shape == shape))


class Splitter:
    """Splits rates into terms, and gives each mean of parameters a positive symbol."""

    def __init__(self) -> None:
        self.averages: dict[sp.Expr, sp.Symbol] = {}
        self.mean_lags: set[sp.Expr] = set()  # these must be finite

    def terms(self, rate: sp.Expr) -> Terms:
        return gather(self._term(*product) for product in _products(rate))

    def _term(self, product: sp.Expr, lags: tuple[sp.Symbol, ...]) -> Term:
        factors = sp.Mul.make_args(product)
        shape = sp.Mul(*(factor for factor in factors if factor.has(TIME)))
        rest = sp.expand_power_exp(sp.Mul(*(factor for factor in factors if not factor.has(TIME))))
        weight = sp.Mul(*(factor for factor in sp.Mul.make_args(rest) if factor.free_symbols & set(lags)))
        coefficient = (rest / weight).replace(lambda node: isinstance(node, Mean), self._average)
        shape = shape.replace(lambda node: isinstance(node, Mean) and not node.has(TIME), self._average)
        if any(mean.body not in values_in(mean) for mean in shape.atoms(Mean)):
            raise NoForm("a function is applied to the mean of more than a single compartment")
        if shape.xreplace({value: sp.Dummy() for value in values_in(shape)}).free_symbols & set(lags):
            raise NoForm("a distributed lag is inside a function of the compartments")
        if not weight.is_nonnegative:
            raise NoForm("a weight inside a mean may be negative")
        # The lags are independent, and nested quadrature would take minutes.
        for lag in lags:
            own = weight.as_independent(lag, as_Add=False)[1]
            if len(own.free_symbols & set(lags)) > 1:
                raise NoForm("a weight inside a mean is not a product with one factor for each lag")
            coefficient *= self._average(Mean(own, lag)) if own != 1 else 1
            self.mean_lags.add(Mean(own * lag, lag))
        self.mean_lags |= {Mean(mean.lag, mean.lag) for mean in shape.atoms(Mean)}
        return Term(coefficient, shape, lags, weight) if shape.free_symbols & set(lags) else Term(coefficient, shape)

    def _average(self, mean: sp.Expr) -> sp.Symbol:
        if not all(symbol.is_positive for symbol in mean.free_symbols):
            raise NoForm("a mean of parameters depends on the lag of another mean")
        return self.averages.setdefault(mean, sp.Symbol(f"mean{len(self.averages)}#", positive=True))


def _products(rate: sp.Expr) -> list[tuple[sp.Expr, tuple[sp.Symbol, ...]]]:
    """The rate multiplied out, with the lags that each product is averaged over."""
    if not rate.has(TIME):
        return [(rate, ())]
    if rate.is_Add:
        return [product for part in rate.args for product in _products(part)]
    if isinstance(rate, Mean):
        return [(body, (*lags, rate.lag) if body.has(rate.lag) else lags) for body, lags in _products(rate.body)]
    if not rate.is_Mul:
        return [(rate, ())]
    found: list[tuple[sp.Expr, tuple[sp.Symbol, ...]]] = [(sp.S.One, ())]
    for factor in rate.args:
        parts = [(factor, ())] if _is_response(factor) else _products(factor)
        if {lag for _, lags in found for lag in lags} & {lag for _, lags in parts for lag in lags}:
            parts = [(factor, ())]  # a product of means is not the mean of the product
        found = [(left * right, (*first, *second)) for left, first in found for right, second in parts]
    return found


def _is_response(factor: sp.Expr) -> bool:
    """Whether a factor is like 1 - exp(-I), whose parts mean nothing alone."""
    if not factor.is_Add or not factor.has(TIME) or factor.has(Mean):
        return False
    constant, rest = factor.as_independent(TIME, as_Add=True)
    return constant != 0 and rest.could_extract_minus_sign() and not rest.is_polynomial(*values_in(rest))
