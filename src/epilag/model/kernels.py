"""The families of distributed delays."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from epilag.errors import InputError
from epilag.model.expressions.symbols import AGE, Mean, lag_of, values_in

# For each family, its required fields and its optional ones.
FAMILIES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "fixed": (("value",), ()),
    "uniform": (("min", "max"), ()),
    "triangular": (("min", "mode", "max"), ()),
    "gamma": (("shape", "scale"), ("max",)),
    "weibull": (("shape", "scale"), ("max",)),
    "lognormal": (("meanlog", "sdlog"), ("max",)),
    "custom": (("density",), ("min", "max")),
    "table": ((), ("file", "lags", "weights")),
}
_HARMLESS_POWER = 10


@dataclass(frozen=True)
class Condition:
    """What must hold of the parameters, `margin >= 0` or `margin > 0`, and what to say when it does not."""

    margin: sp.Expr
    cause: str
    strict: bool = False


@dataclass(frozen=True)
class Kernel:
    """A distribution of lags. Fields are expressions in parameters.

    A `table` is a set of atoms, pairs of a lag and a weight, whose weights sum to 1. A kernel of no width
    (min = max, or a scale or sdlog of 0) is a fixed delay. The family `fixed` never reaches a Model: its
    means are written as plain lags.
    """

    name: str
    family: str
    fields: Mapping[str, sp.Expr]
    atoms: tuple[tuple[float, float], ...] = ()

    @property
    def lower(self) -> sp.Expr:
        return sp.Float(self.atoms[0][0]) if self.atoms else self.fields.get("min", sp.S.Zero)

    @property
    def upper(self) -> sp.Expr:
        """The longest lag, which is `sympy.oo` for an unbounded kernel."""
        return sp.Float(self.atoms[-1][0]) if self.atoms else self.fields.get("max", sp.oo)

    @property
    def density(self) -> sp.Expr:
        """The density in AGE between `lower` and `upper`, up to a constant factor. A table has none."""
        field, s = self.fields, AGE
        match self.family:
            case "uniform":
                return sp.S.One
            case "triangular":
                rising, falling = field["mode"] - field["min"], field["max"] - field["mode"]
                if rising == 0 or falling == 0:
                    return field["max"] - s if rising == 0 else s - field["min"]
                before = (s - field["min"]) / rising
                return sp.Piecewise((before, s < field["mode"]), ((field["max"] - s) / falling, True))
            case "gamma":
                # Scaled by its value at the mean, so that a narrow kernel does not overflow.
                shape, x = field["shape"], s / field["scale"]
                return _exp_of_sum([(shape - 1) * sp.log(x / shape), -x, shape], shape, x)
            case "weibull":
                shape, x = field["shape"], s / field["scale"]
                power = _exp_of_sum([shape * sp.log(x), sp.S.One], shape, x) / sp.E if _is_steep(shape) else x**shape
                return _exp_of_sum([(shape - 1) * sp.log(x), -power], shape, x)
            case "lognormal":
                return sp.exp(-(((sp.log(s) - field["meanlog"]) / field["sdlog"]) ** 2) / 2) / s
        return field["density"]

    @property
    def conditions(self) -> list[Condition]:
        field, name = self.fields, f"delay {self.name}"
        found = [
            Condition(field[key], f"{name}: {key} is negative")
            for key in ("value", "min", "max", "scale", "sdlog")
            if key in field
        ]
        if "shape" in field:
            found.append(Condition(field["shape"], f"{name}: shape is not positive", strict=True))
        for low, high in (("min", "max"), ("min", "mode"), ("mode", "max")):
            if low in field and high in field:
                found.append(Condition(field[high] - field[low], f"{name}: {high} is below {low}"))
        return found


def _is_steep(shape: sp.Expr) -> bool:
    return bool(shape.is_number and shape > _HARMLESS_POWER)


def _exp_of_sum(terms: list[sp.Expr], shape: sp.Expr, x: sp.Expr) -> sp.Expr:
    """SymPy turns exp(399 log x - x) into x^399 exp(-x), which overflows. It leaves a product in the exponent whole."""
    if _is_steep(shape):
        return sp.exp((1 + x) * sp.Add(*(term / (1 + x) for term in terms)))
    return sp.exp(sp.Add(*terms), evaluate=False)


def lag_conditions(expression: sp.Expr, kernels: Mapping[str, Kernel]) -> list[Condition]:
    """That no lag in the expression is negative, and that none falls as its kernel's variable grows."""
    shortest = {mean.lag: kernels[mean.delay].lower for mean in expression.atoms(Mean)}
    found = []
    for lag in dict.fromkeys(map(lag_of, values_in(expression))):
        found.append(Condition(lag.xreplace(shortest), f"the delay {lag} is negative"))
        for variable in sorted(lag.free_symbols & shortest.keys(), key=str):
            slope = lag.diff(variable)
            if slope.has(*shortest):
                raise InputError(f"the lag {lag} is not of the form a + b*{variable}. Declare its own distribution.")
            found.append(Condition(slope, f"the lag {lag} falls as {variable} grows"))
    return found
