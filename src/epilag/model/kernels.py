"""The families of distributed delays. No other file knows a formula of a particular family.

To add a family, write one subclass of `Kernel` with its `KEYS` and its `density`, and regenerate the schemas. The
other members of `Kernel` (see delays/kernel.py) are shortcuts, such as closed forms. Without them, general numerical
methods are used.
"""

import math
from typing import ClassVar

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.codegen.cfunctions import expm1

from epilag.errors import InputError
from epilag.model.delays.kernel import FAMILIES, Array, Evaluator, Kernel, Key, LogScale
from epilag.model.expressions.symbols import AGE

__all__ = ["FAMILIES", "Evaluator", "Kernel", "Key", "uniform_kernel"]

_LARGEST_SAFE_POWER = 10
_MIN, _MAX = Key("the shortest lag", "time"), Key("the longest lag", "time")
_CUT = Key("the lag at which the density is cut off (optional)", "time", required=False)
_SHAPE_AND_SCALE = {"shape": Key("the shape", "positive"), "scale": Key("the scale, a time", "time"), "max": _CUT}


class Fixed(Kernel, family="fixed"):
    """It never reaches a Model, since its means are written as plain lags."""

    KEYS: ClassVar = {"value": Key("the lag", "time")}


class _Polygon(Kernel):
    """What the uniform and triangular families share."""

    fills_range = True

    def breakpoints(self, evaluate: Evaluator) -> Array:
        return evaluate([self.lower])[:0]

    def standardised(self) -> tuple[Kernel, sp.Expr]:
        return self._in_unit(self.upper)


class Uniform(_Polygon, family="uniform"):
    KEYS: ClassVar = {"min": _MIN, "max": _MAX}
    is_flat = is_smooth = True

    @property
    def density(self) -> sp.Expr:
        return sp.S.One

    def transform(self, rate: sp.Expr) -> sp.Expr | None:
        if self.lower == self.upper:
            return None
        return (sp.exp(-rate * self.lower) - sp.exp(-rate * self.upper)) / rate / (self.upper - self.lower)

    def transform_values(self, rate: sp.Expr, evaluate: Evaluator) -> Array:
        a, lower, upper = evaluate([rate, self.lower, self.upper])
        span = a * (upper - lower)
        return np.exp(-a * lower) * np.where(span == 0, 1, -np.expm1(-span) / span)


class Triangular(_Polygon, family="triangular"):
    KEYS: ClassVar = {"min": _MIN, "mode": Key("the most likely lag", "time"), "max": _MAX}

    @property
    def density(self) -> sp.Expr:
        mode = self.fields["mode"]
        rising, falling = mode - self.lower, self.upper - mode
        if rising == 0 or falling == 0:
            return self.upper - AGE if rising == 0 else AGE - self.lower
        return sp.Piecewise(((AGE - self.lower) / rising, AGE < mode), ((self.upper - AGE) / falling, True))  # noqa: SIM300


class _ShapeAndScale(Kernel):
    """What the gamma and Weibull families share."""

    KEYS: ClassVar = _SHAPE_AND_SCALE
    BY_MOMENTS = ("shape", "scale")
    is_smooth = True

    @property
    def starting_power(self) -> sp.Expr:
        return self.fields["shape"] - 1

    def single_lag(self, evaluate: Evaluator) -> tuple[NDArray[np.bool_], Array]:
        lower, upper, scale = evaluate([self.lower, self.upper, self.fields["scale"]])
        return (upper.real == 0) | (scale.real == 0), lower

    def standardised(self) -> tuple[Kernel, sp.Expr]:
        return self._in_unit(self.fields["scale"])


class Gamma(_ShapeAndScale, family="gamma"):
    @staticmethod
    def from_moments(mean: sp.Expr, sd: sp.Expr) -> tuple[sp.Expr, ...]:
        return (mean / sd) ** 2, sd**2 / mean

    @property
    def density(self) -> sp.Expr:
        # Scaled by its value at the mean, so that a narrow kernel does not overflow.
        shape, x = self.fields["shape"], AGE / self.fields["scale"]
        return _exp_of_sum([(shape - 1) * sp.log(x / shape), -x, shape], shape, x)

    @property
    def typical_lag(self) -> sp.Expr:
        return self.fields["shape"] * self.fields["scale"]

    def breakpoints(self, evaluate: Evaluator) -> Array:
        shape, scale = evaluate(self._shape_and_scale())
        scores = np.array([-40, -10, -4, 1, 6, 14, 30, 70, 150, 300, 600])
        return _clear_of_zero(shape * scale + scale * np.sqrt(np.maximum(shape, 1)) * scores[:, None], shape * scale)

    def log_scale(self, y: sp.Symbol, centre: sp.Symbol) -> LogScale:
        shape = self.fields["shape"]
        return LogScale(sp.log(self.typical_lag), sp.S.One, shape, _log_gamma_weight(shape, y, centre))

    def transform(self, rate: sp.Expr) -> sp.Expr | None:
        return (1 + rate * self.fields["scale"]) ** -self.fields["shape"] if self.upper == sp.oo else None

    def transform_values(self, rate: sp.Expr, evaluate: Evaluator) -> Array:
        a, shape, scale, upper = evaluate([rate, *self._shape_and_scale(), self.upper])
        whole = np.exp(-shape * np.log1p(a * scale))
        if self.upper == sp.oo:
            return whole
        from scipy.special import gammainc

        tilted, mass = gammainc(shape, upper * (1 / scale + a)), gammainc(shape, upper / scale)
        return np.where(np.minimum(tilted, mass) > 1e-6, whole * tilted / mass, np.nan)

    def _shape_and_scale(self) -> tuple[sp.Expr, ...]:
        return self.fields["shape"], self.fields["scale"]


class Weibull(_ShapeAndScale, family="weibull"):
    @staticmethod
    def from_moments(mean: sp.Expr, sd: sp.Expr) -> tuple[sp.Expr, ...]:
        """The shape k solves Γ(1 + 2/k) = (1 + (sd/mean)²) Γ(1 + 1/k)², which has no closed form."""
        from scipy.optimize import brentq

        ratio = sd / mean
        if not ratio.is_number or not 0.01 <= ratio <= 100:
            raise InputError(
                "a Weibull delay needs sd/mean to be a fixed number from 0.01 to 100, as in 'mean: m, sd: 0.4*m'. "
                "Otherwise give `shape` and `scale`."
            )
        target = math.log1p(float(ratio) ** 2)
        root = brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - target, 0.05, 200, xtol=1e-14)
        # Rounded, so that the model's digest does not depend on the last bits of a machine's lgamma.
        shape = f"{root:.10g}"
        return sp.Rational(shape), mean * sp.Rational(f"{1 / math.gamma(1 + 1 / float(shape)):.12g}")

    @property
    def density(self) -> sp.Expr:
        shape, x = self.fields["shape"], AGE / self.fields["scale"]
        power = _exp_of_sum([shape * sp.log(x), sp.S.One], shape, x) / sp.E if _is_steep(shape) else x**shape
        return _exp_of_sum([(shape - 1) * sp.log(x), -power], shape, x)

    @property
    def tail_power(self) -> sp.Expr:
        return self.fields["shape"]

    @property
    def typical_lag(self) -> sp.Expr:
        return self.fields["scale"]

    def breakpoints(self, evaluate: Evaluator) -> Array:
        shape, scale = evaluate([self.fields["shape"], self.fields["scale"]])
        hazards = np.array([1e-260, 1e-16, 1e-5, 1, 6, 16, 40, 100, 250, 600])
        return _clear_of_zero(scale * hazards[:, None] ** (1 / shape), scale)

    def log_scale(self, y: sp.Symbol, centre: sp.Symbol) -> LogScale:
        one = sp.S.One
        return LogScale(sp.log(self.typical_lag), 1 / self.fields["shape"], one, _log_gamma_weight(one, y, centre))

    def _shape_and_scale(self) -> tuple[sp.Expr, ...]:
        return sp.Piecewise((1, sp.Eq(self.fields["shape"], 1)), (0, True)), self.fields["scale"]


class Lognormal(Kernel, family="lognormal"):
    KEYS: ClassVar = {
        "meanlog": Key("the mean of the lag's logarithm", "any"),
        "sdlog": Key("the standard deviation of the lag's logarithm", "nonnegative"),
        "max": _CUT,
    }
    is_smooth = True
    tail_power = sp.S.Zero
    BY_MOMENTS = ("meanlog", "sdlog")

    @staticmethod
    def from_moments(mean: sp.Expr, sd: sp.Expr) -> tuple[sp.Expr, ...]:
        variance = sp.log(1 + (sd / mean) ** 2)
        return sp.log(mean) - variance / 2, sp.sqrt(variance)

    @property
    def density(self) -> sp.Expr:
        return sp.exp(-(((sp.log(AGE) - self.fields["meanlog"]) / self.fields["sdlog"]) ** 2) / 2) / AGE

    @property
    def typical_lag(self) -> sp.Expr:
        return sp.exp(self.fields["meanlog"])

    def single_lag(self, evaluate: Evaluator) -> tuple[NDArray[np.bool_], Array]:
        upper, spread, median = evaluate([self.upper, self.fields["sdlog"], self.typical_lag])
        return (upper.real == 0) | (spread.real == 0), np.minimum(median, upper)

    def breakpoints(self, evaluate: Evaluator) -> Array:
        meanlog, sdlog = evaluate([self.fields["meanlog"], self.fields["sdlog"]])
        median, scores = np.exp(meanlog), np.array([-35, -9, -4, 0, 4, 7, 10, 13, 16, 20, 24, 28, 35])
        return _clear_of_zero(median * np.exp(sdlog * scores[:, None]), median)

    def log_scale(self, y: sp.Symbol, centre: sp.Symbol) -> LogScale:
        return LogScale(self.fields["meanlog"], self.fields["sdlog"], sp.S.One, sp.exp((centre - y) * (centre + y) / 2))

    def _shape_and_scale(self) -> tuple[sp.Expr, ...]:
        return ()

    def standardised(self) -> tuple[Kernel, sp.Expr]:
        return self._in_unit(self.typical_lag, meanlog=sp.S.Zero)


class Custom(Kernel, family="custom"):
    KEYS: ClassVar = {
        "density": Key("an expression in s, which need not be normalised", "any"),
        "min": Key("the shortest lag (0 unless given)", "time", required=False),
        "max": _CUT,
    }
    may_be_negative = True

    @property
    def density(self) -> sp.Expr:
        return self.fields["density"]


class Table(Kernel, family="table"):
    """A point mass at each of some lags. See `delays/tables.py` for how they are read."""

    KEYS: ClassVar = {
        "file": Key("a file of lags and weights, relative to this one", "word", required=False),
        "sheet": Key("the worksheet to read, if the file has several", "word", required=False),
        "cumulative": Key("whether each weight includes those of the shorter lags", "word", required=False),
        "lags": Key("the lags, in place of a file", "list", required=False),
        "weights": Key("a weight for each of `lags`", "list", required=False),
    }
    is_smooth = True


def uniform_kernel(name: str, lower: sp.Expr, upper: sp.Expr) -> Kernel:
    return Uniform(name, {"min": lower, "max": upper})


def _clear_of_zero(lags: Array, typical: Array) -> Array:
    """Near 0, panels that shrink by a fixed ratio do better than breakpoints."""
    return np.where(lags < typical / 4, 0.0, lags)


def _log_gamma_weight(shape: sp.Expr, y: sp.Symbol, centre: sp.Symbol) -> sp.Expr:
    return sp.exp(shape * (y - centre - sp.exp(centre) * expm1(y - centre)))


def _is_steep(shape: sp.Expr) -> bool:
    return bool(shape.is_number and shape > _LARGEST_SAFE_POWER)


def _exp_of_sum(terms: list[sp.Expr], shape: sp.Expr, x: sp.Expr) -> sp.Expr:
    """SymPy turns exp(399 log x - x) into x^399 exp(-x), which overflows. It leaves a product in the exponent whole."""
    if _is_steep(shape):
        return sp.exp((1 + x) * sp.Add(*(term / (1 + x) for term in terms)))
    return sp.exp(sp.Add(*terms), evaluate=False)
