"""Each rate as a sum of terms, with the factors by which they are bounded. This is done once for a model."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.analysis.steady.means import factored
from epilag.model.expressions.symbols import TIME, Mean, state, terms_of
from epilag.model.model import Model


@dataclass(frozen=True)
class Term:
    """`coefficient * shape`. The coefficient holds parameters only, and may have either sign."""

    coefficient: sp.Expr
    shape: sp.Expr
    per_head: sp.Expr | None  # the shape over its own compartment's present value, if that is a factor
    link: tuple[str, sp.Expr] | None  # an infected compartment of which a value is a factor, and the other factors


@lru_cache(maxsize=64)
def terms_by_compartment(model: Model) -> dict[str, tuple[Term, ...]]:
    """The terms of each equation, and of each stage's inflow."""
    rates = {**model.equations, **{name: stage.inflow for name, stage in model.stages.items()}}
    infected = model.new_infections.keys() & model.equations.keys()
    return {name: _terms(name, model.without_outflows(rate), infected) for name, rate in rates.items()}


def _terms(name: str, rate: sp.Expr, infected: Collection[str]) -> tuple[Term, ...]:
    coefficients: dict[sp.Expr, sp.Expr] = defaultdict(int)
    for term in terms_of(factored(rate)):
        coefficient, shape = split(term)
        coefficients[shape] += coefficient
    own = state(name)
    return tuple(
        Term(
            coefficient,
            _with_shares(shape),
            _with_shares(shape / own) if own in _factors(shape) else None,
            _link(shape, infected),
        )
        for shape, coefficient in coefficients.items()
        if coefficient != 0
    )


def split(product: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The factors that read no compartment, and the others."""
    factors = sp.Mul.make_args(product)
    return sp.Mul(*(f for f in factors if not f.has(TIME))), sp.Mul(*(f for f in factors if f.has(TIME)))


def _factors(shape: sp.Expr) -> list[sp.Expr]:
    """The values of compartments that are factors, with a power of at least 1."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(shape))
    return [base for base, power in powers if isinstance(base, AppliedUndef) and power.is_number and power >= 1]


def _link(shape: sp.Expr, infected: Collection[str]) -> tuple[str, sp.Expr] | None:
    for value in _factors(shape):
        if value.name in infected:
            return value.name, _with_shares(shape / value)
    for mean in sp.Mul.make_args(shape):
        if isinstance(mean, Mean) and (inner := _link(mean.body, infected)):
            return inner[0], _with_shares(shape / mean) * (Mean(inner[1], mean.lag) if inner[1] != 1 else 1)
    return None


def _with_shares(shape: sp.Expr) -> sp.Expr:
    """Write x/(c x + rest) as 1/(c + rest/x). Then x appears once, and the range of the quotient is found exactly."""

    def rewrite(product: sp.Expr) -> sp.Expr:
        for divisor in [f.base for f in product.args if f.is_Pow and f.exp == -1 and f.base.is_Add]:
            for value in _factors(product):
                rest, own = divisor.as_independent(value, as_Add=True)
                if own != 0 and not (own / value).has(TIME):
                    product = product * divisor / value / (own / value + rest / value)
                    break
        return product

    return shape.replace(lambda node: node.is_Mul, rewrite)
