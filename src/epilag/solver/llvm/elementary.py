"""The mathematical functions of generated code, on vectors.

exp and log are within two units of the last place, and take all lanes at once. The others call the C library for each.
"""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from epilag.solver.llvm.values import DOUBLE, WORD, Value, maximum, minimum, rough_exp2, rough_log2, where

# log 2 in two parts, of which the first times any exponent is exact.
_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_EXP_SERIES = [1 / math.factorial(power) for power in range(13, 1, -1)]
_ATANH_SERIES = [2 / power for power in range(21, 1, -2)]
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number


def _polynomial(coefficients: Sequence[float], x: Value) -> Value:
    """Horner's rule in x², twice over, which halves the chain of dependent instructions."""
    square, odd, even = x * x, x.like(coefficients[0]), x.like(coefficients[1])
    for term in range(2, len(coefficients), 2):
        odd, even = odd * square + coefficients[term], even * square + coefficients[term + 1]
    return odd * x + even


def exp(x: Value) -> Value:
    """exp(x) = 2^k exp(r) with |r| < 0.35. The power is applied in halves, so that it may overflow or underflow."""
    bounded = minimum(710.0, maximum(-746.0, x))
    power = (bounded * (1 / math.log(2)) + _ROUNDER) - _ROUNDER
    half, rest = (0.5 * power + _ROUNDER) - _ROUNDER, bounded - power * _LOG2_HIGH - power * _LOG2_LOW
    value = (rest * rest * _polynomial(_EXP_SERIES, rest) + rest + 1.0) * rough_exp2(half) * rough_exp2(power - half)
    return where(x >= -math.inf, value, x)


def log(x: Value) -> Value:
    """log x = k log 2 + 2 atanh((m - 1)/(m + 1)), where x = 2^k m and m is within a factor √2 of 1."""
    shift = where(x < 1e-300, 100.0, where(x > 1e300, -100.0, 0.0))
    scaled = x * rough_exp2(shift)
    power = (rough_log2(scaled) + (1.5 - math.sqrt(2)) + _ROUNDER) - _ROUNDER
    excess = scaled * rough_exp2(-power) - 1.0
    ratio, power = excess / (2.0 + excess), power - shift
    series = excess - ratio * (excess - ratio * ratio * _polynomial(_ATANH_SERIES, ratio * ratio))
    value = power * _LOG2_HIGH + (series + power * _LOG2_LOW)
    return where(x > 0.0, where(x < math.inf, value, x), where(x >= 0.0, -math.inf, math.nan))


def sqrt(x: Value) -> Value:
    name = f"llvm.sqrt.v{x.raw.type.count}f64"
    return x.holding(x.builder.call(_declared(x.builder.module, name, x.raw.type, 1), [x.raw]))


def in_each_lane(name: str, *arguments: Value) -> Value:
    """A function of the C library."""
    builder, result = arguments[0].builder, arguments[0].raw
    function = _declared(builder.module, name, DOUBLE, len(arguments))
    for lane in map(WORD, range(result.type.count)):
        value = builder.call(function, [builder.extract_element(argument.raw, lane) for argument in arguments])
        result = builder.insert_element(result, value, lane)
    return Value(builder, result)


def _declared(module: ir.Module, name: str, kind: Any, arity: int) -> Any:
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(kind, [kind] * arity), name)
