"""What every family of distributed delays offers to the solver and the analyses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epilag.model.conditions import Condition
from epilag.model.expressions.symbols import AGE

Array = NDArray[Any]
Evaluator = Callable[[Sequence[sp.Expr]], Array]  # gives a row for each expression, and a column for each point

FAMILIES: dict[str, type["Kernel"]] = {}  # each subclass of Kernel enters itself


class Key(NamedTuple):
    """A key of a delay in the model file. A `time` is 0 or more. A `word` and a `list` are no expressions."""

    meaning: str
    kind: Literal["time", "positive", "nonnegative", "any", "word", "list"]
    required: bool = True


MOMENTS = {
    "mean": Key("the mean before any cut at max; with sd, in place of the family's own keys", "positive"),
    "sd": Key("the standard deviation before any cut at max", "positive"),
}


def moment_conditions(delay: str, moments: Sequence[sp.Expr]) -> list[Condition]:
    pairs = zip(MOMENTS, moments, strict=False)
    return [Condition(value, f"delay {delay}: {key} is not positive", True) for key, value in pairs]


class LogScale(NamedTuple):
    """A variable y with lag = exp(origin + stretch y), whose density peaks at 0 with a width of 1/sqrt(shape)."""

    origin: sp.Expr
    stretch: sp.Expr
    shape: sp.Expr
    weight: sp.Expr  # the density of y, divided by its value at y = centre


@dataclass(frozen=True)
class Kernel:
    """A distribution of lags. `fields` holds an expression in parameters for each key that the file gives."""

    name: str
    fields: Mapping[str, sp.Expr]
    atoms: tuple[tuple[float, float], ...] = ()  # of a table: pairs of a lag and a weight. The weights sum to 1.
    moments: tuple[sp.Expr, ...] = ()  # the mean and sd, if the file gives those in place of the family's own keys

    family: ClassVar[str]  # as it is written in a model file
    KEYS: ClassVar[Mapping[str, Key]] = {}
    BY_MOMENTS: ClassVar[tuple[str, ...]] = ()  # the keys that `mean` and `sd` can replace
    is_flat: ClassVar[bool] = False  # the density is constant
    is_smooth: ClassVar[bool] = False  # the density is known to have no jump or kink inside its range
    fills_range: ClassVar[bool] = False  # the mass is never concentrated in a small part of the range
    may_be_negative: ClassVar[bool] = False  # the user typed the density

    def __init_subclass__(cls, family: str = "") -> None:
        if family:
            cls.family, FAMILIES[family] = family, cls

    @classmethod
    def all_keys(cls) -> dict[str, Key]:
        return {**cls.KEYS, **(MOMENTS if cls.BY_MOMENTS else {})}

    @staticmethod
    def from_moments(mean: sp.Expr, sd: sp.Expr) -> tuple[sp.Expr, ...]:
        """The values of `BY_MOMENTS` at which the density, before it is cut off, has this mean and sd."""
        raise NotImplementedError

    @property
    def density(self) -> sp.Expr:
        """The density in AGE between `lower` and `upper`, up to a constant factor. A table has none."""
        raise NotImplementedError

    @property
    def lower(self) -> sp.Expr:
        return sp.Float(self.atoms[0][0]) if self.atoms else self.fields.get("min", sp.S.Zero)

    @property
    def upper(self) -> sp.Expr:
        """The longest lag, which is `sympy.oo` for an unbounded kernel."""
        return sp.Float(self.atoms[-1][0]) if self.atoms else self.fields.get("max", sp.oo)

    @property
    def conditions(self) -> list[Condition]:
        field, name = self.fields, f"delay {self.name}"
        unsigned = [key for key in self._keys_of("time", "nonnegative") if key != "mode"]  # a mode is above min
        found = moment_conditions(self.name, self.moments)
        found += [Condition(field[key], f"{name}: {key} is negative") for key in unsigned]
        found += [Condition(field[key], f"{name}: {key} is not positive", True) for key in self._keys_of("positive")]
        for low, high in (("min", "max"), ("min", "mode"), ("mode", "max")):
            if low in field and high in field:
                found.append(Condition(field[high] - field[low], f"{name}: {high} is below {low}"))
        return found

    def _keys_of(self, *kinds: str) -> list[str]:
        return [key for key, entry in self.KEYS.items() if entry.kind in kinds and key in self.fields]

    def single_lag(self, evaluate: Evaluator) -> tuple[NDArray[np.bool_], Array]:
        """The points at which the kernel has no width, and so is a fixed delay; and its lag there."""
        lower, upper = evaluate([self.lower, self.upper])
        return lower.real == upper.real, (lower + upper) / 2

    @property
    def starting_power(self) -> sp.Expr:
        """The power p with which the density starts, as lag^p."""
        return sp.S.Zero

    @property
    def tail_power(self) -> sp.Expr:
        """The power p with which the uncut density falls, as exp(-lag^p). A tail with p < 1 is heavy."""
        return sp.S.One

    @property
    def typical_lag(self) -> sp.Expr | None:
        """A lag near which much of the uncut mass lies."""
        return None

    def breakpoints(self, evaluate: Evaluator) -> Array | None:
        """Rising lags, a row for each, between which no peak can hide. Beyond the last, no mass is left."""
        return None

    def log_scale(self, y: sp.Symbol, centre: sp.Symbol) -> LogScale | None:
        """A change of variable under which the uncut density is a smooth bump."""
        return None

    def transform(self, rate: sp.Expr) -> sp.Expr | None:
        """The Laplace transform mean(exp(-rate lag)), as a formula to print."""
        return None

    def transform_values(self, rate: sp.Expr, evaluate: Evaluator) -> Array | None:
        """The same at real points, with NaN where the closed form would lose accuracy."""
        return None

    @cached_property
    def gamma_form(self) -> tuple[sp.Expr, ...]:
        """The shape and scale, if this is a whole gamma density at the points where both are positive; else ()."""
        if self.upper != sp.oo or self.lower != 0 or self.density.has(sp.Piecewise):  # a jump has no derivative
            return ()
        return self._shape_and_scale()

    def _shape_and_scale(self) -> tuple[sp.Expr, ...]:
        """Papers often write a gamma density out. It is known by s f'(s)/f(s) = shape - 1 - s/scale."""
        line = sp.expand(sum(AGE * part.diff(AGE) / part for part in sp.Mul.make_args(self.density)))
        slope = line.diff(AGE)
        return () if slope == 0 or slope.has(AGE) else (1 + line.subs(AGE, 0), -1 / slope)

    def standardised(self) -> tuple["Kernel", sp.Expr]:
        """The kernel in multiples of a unit of time, and that unit. Points that differ in it alone then share work."""
        return self, sp.S.One

    def _in_unit(self, unit: sp.Expr, **changed: sp.Expr) -> tuple[Self, sp.Expr]:
        """The unit is taken only if it varies, and no field then has to be divided by a parameter."""
        times = {key: sp.factor_terms(self.fields[key]) / sp.factor_terms(unit) for key in self._keys_of("time")}
        if not unit.free_symbols or any(sp.denom(time).free_symbols for time in times.values()):
            return self, sp.S.One
        return replace(self, fields={**self.fields, **changed, **times}), unit
