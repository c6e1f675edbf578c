"""Functions of the solution that are scaled to be 1 at the endemic equilibrium."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import sympy as sp

from epilag.model.expressions.symbols import TIME, Mean, shift, state, values_in


def star(name: str) -> sp.Symbol:
    """A compartment's value at the equilibrium."""
    return sp.Symbol(f"{name}*", positive=True)


@lru_cache(maxsize=4096)
def readings(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    """What an expression reads of the solution: single values, and means of single values."""
    means = sorted(expression.atoms(Mean), key=sp.default_sort_key)
    return (*values_in(expression.xreplace({mean: sp.Dummy() for mean in means})), *means)


def name_of(reading: sp.Expr) -> str:
    return (reading.body if isinstance(reading, Mean) else reading).name


def substituted(expression: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """The expression with some readings replaced. A mean is one reading, so nothing changes inside it."""
    return expression.xreplace({reading: values.get(reading, reading) for reading in readings(expression)})


def varies_only_with(shape: sp.Expr, reading: sp.Expr) -> bool:
    """Whether the shape's ratio is 1 whenever that reading is at the equilibrium."""
    return reading in readings(shape) and not readings(substituted(shape, {reading: star(name_of(reading))}))


def starred(expression: sp.Expr, names: Collection[str] | None = None) -> sp.Expr:
    """The expression with these compartments, or all, at the equilibrium."""
    chosen = (r for r in readings(expression) if names is None or name_of(r) in names)
    return expression.xreplace({reading: star(name_of(reading)) for reading in chosen})


def undelayed(expression: sp.Expr) -> sp.Expr:
    """The expression along a constant solution."""
    return expression.xreplace({reading: state(name_of(reading)) for reading in readings(expression)})


def factors_with(expression: sp.Expr, part: sp.Expr = TIME) -> sp.Expr:
    """The factors that hold a part. By default, those that are not constant."""
    return sp.Mul(*(factor for factor in sp.Mul.make_args(expression) if factor.has(part)))


@dataclass(frozen=True)
class Ratio:
    """z = shape / starred(shape). By g(z) is meant its mean over the kernels of `lags`, with the `weight`."""

    shape: sp.Expr
    lags: tuple[sp.Symbol, ...] = ()
    weight: sp.Expr = sp.S.One

    @classmethod
    def of(cls, shape: sp.Expr, lags: Iterable[sp.Symbol] = (), weight: sp.Expr = sp.S.One) -> Self:
        """Without constant factors and needless means, so that equal ratios compare equal."""
        shape, every = factors_with(shape), set(lags)
        read = every & shape.free_symbols
        kept = sp.Mul(*(factor for factor in sp.Mul.make_args(weight) if factor.free_symbols & read))
        if kept.free_symbols & (every - read):
            read, kept = every, weight  # the lags are not independent
        return cls(shape, tuple(sorted(read, key=str)), kept)

    @property
    def names(self) -> str:
        """The compartments that it reads, in words."""
        return " and ".join(sorted(set(map(name_of, readings(self.shape)))))

    def with_shape(self, shape: sp.Expr) -> Self:
        return self.of(shape, self.lags, self.weight)

    def over(self, divisor: sp.Expr) -> Self:
        return self.with_shape(self.shape / divisor)

    def advanced(self, lag: sp.Expr) -> Self:
        return self.with_shape(shift(self.shape, -lag))


ONE = Ratio(sp.S.One)
