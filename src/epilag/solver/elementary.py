"""The mathematical functions of generated code, on vectors.

exp and log are within two units of the last place, and take all lanes at once. The others call the C library for each.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from epilag.solver.lanes import Vector, define, every, maximum, minimum, rough_exp2, rough_log2, where
from epilag.solver.native import LANES, Row
from epilag.solver.routines import inlined

# log 2 in two parts, of which the first times any exponent is exact.
_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_EXP_SERIES = np.array([1 / math.factorial(power) for power in range(13, 1, -1)])
_ATANH_SERIES = np.array([2 / power for power in range(21, 1, -2)])
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number


@inlined
def _polynomial(coefficients: Any, x: Row) -> Row:
    """Horner's rule in x², twice over, which halves the chain of dependent instructions."""
    square, odd, even = x * x, every(coefficients[0]), every(coefficients[1])
    for term in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[term], even * square + coefficients[term + 1]
    return odd * x + even


@inlined
def exp(x: Row) -> Row:
    """exp(x) = 2^k exp(r) with |r| < 0.35. The power is applied in halves, so that it may overflow or underflow."""
    bounded = minimum(710.0, maximum(-746.0, x))
    power = (bounded * (1 / math.log(2)) + _ROUNDER) - _ROUNDER
    half, rest = (0.5 * power + _ROUNDER) - _ROUNDER, bounded - power * _LOG2_HIGH - power * _LOG2_LOW
    value = (rest * rest * _polynomial(_EXP_SERIES, rest) + rest + 1.0) * rough_exp2(half) * rough_exp2(power - half)
    return where(x >= -math.inf, value, x)


@inlined
def log(x: Row) -> Row:
    """log x = k log 2 + 2 atanh((m - 1)/(m + 1)), where x = 2^k m and m is within a factor √2 of 1."""
    shift = where(x < 1e-300, 100.0, where(x > 1e300, -100.0, 0.0))
    scaled = x * rough_exp2(shift)
    power = (rough_log2(scaled) + (1.5 - math.sqrt(2)) + _ROUNDER) - _ROUNDER
    excess = scaled * rough_exp2(-power) - 1.0
    ratio, power = excess / (2.0 + excess), power - shift
    series = excess - ratio * (excess - ratio * ratio * _polynomial(_ATANH_SERIES, ratio * ratio))
    value = power * _LOG2_HIGH + (series + power * _LOG2_LOW)
    return where(x > 0.0, where(x < math.inf, value, x), where(x >= 0.0, -math.inf, math.nan))


@inlined
def choose(condition: bool, a: float, b: float) -> float:
    """`where` for numbers."""
    return a if condition else b


def _in_each_lane(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(vectors))
        function, result = cgutils.get_or_insert_function(builder.module, kind, name), vectors[0]
        for lane in map(ir.IntType(32), range(LANES)):
            value = builder.call(function, [builder.extract_element(vector, lane) for vector in vectors])
            result = builder.insert_element(result, value, lane)
        return result

    return emit


def _square_root(builder: Any, a: Any) -> Any:
    kind = ir.FunctionType(a.type, [a.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64"), [a])


for _name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "expm1", "log1p"):
    define(getattr(math, _name), 1, Vector(), _in_each_lane(_name))
define(operator.pow, 2, Vector(), _in_each_lane("pow"))
define(math.sqrt, 1, Vector(), _square_root)
