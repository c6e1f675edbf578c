"""SymPy's operations, guarded.

SymPy computes exactly and at once, so `9^9^9` or `1000^0.123456789` would never return, and `1/0` or `sqrt(-1)`
would pass in silence. Here powers that are costly to keep exact are rounded, and every result is checked.
"""

import math
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from epilag import limits
from epilag.errors import InputError, shortened
from epilag.model.expressions.symbols import Mean

_OUT_OF_RANGE = "a number is too large or too small: the limit is about 1e308 and 1e-308. Rescale the model."
_EXACT_BITS = 1100  # enough for any double that is written out in decimal
_EXACT_ROOT = 12


def number(text: str) -> sp.Rational:
    """The exact value of a decimal numeral."""
    if len(text) > limits.NUMBER_LENGTH:
        raise InputError(f"'{shortened(text)}' is longer than the limit of {limits.NUMBER_LENGTH} digits.")
    if not float(text.lower().partition("e")[0]):
        return sp.S.Zero
    if not sys.float_info.min <= float(text) <= sys.float_info.max:
        raise InputError(_OUT_OF_RANGE)
    return sp.Rational(Fraction(Decimal(text)))


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    rounded, exact = [], []
    for factor in sp.Mul.make_args(base):
        root, inner = factor.as_base_exp()
        if root.is_number and root.is_nonzero and (whole := inner * exponent).is_number and _is_costly(root, whole):
            rounded.append(_rounded_power(abs(root), whole))
            exact.append(sp.sign(root) ** inner)
        else:
            exact.append(factor)
    return sp.Mul(*rounded) * sp.Mul(*exact) ** exponent


def _is_costly(base: sp.Expr, exponent: sp.Expr) -> bool:
    if abs(base) == 1 or not exponent.is_Rational:
        return False
    bits = max((_bits(ratio) for ratio in base.atoms(sp.Rational)), default=2)
    return exponent.q > _EXACT_ROOT or abs(exponent.p) * bits > _EXACT_BITS


def _rounded_power(base: sp.Expr, exponent: sp.Expr) -> sp.Rational:
    if abs(float(exponent) * float(sp.log(base.evalf(40)))) > math.log(sys.float_info.max):
        raise InputError(_OUT_OF_RANGE)
    return _rounded(base.evalf(40) ** exponent.evalf(40))


def _rounded(value: sp.Expr) -> sp.Rational:
    return sp.Rational(repr(float(value)))


def _bits(ratio: sp.Rational) -> int:
    return max(ratio.p.bit_length(), ratio.q.bit_length())


def _exp(argument: sp.Expr) -> sp.Expr:
    # SymPy turns exp(c*log(a)) into the exact power a^c.
    if any(max(abs(ratio.p), ratio.q) > 100 for ratio in argument.atoms(sp.Rational)):
        argument = argument.replace(sp.log, _rounded_log)
    return sp.exp(argument)


def _rounded_log(argument: sp.Expr) -> sp.Expr:
    constant = sp.Mul(*(factor for factor in sp.Mul.make_args(argument) if factor.is_number))
    return _rounded(sp.log(abs(constant))) + sp.log(argument / abs(constant))


def _abs(argument: sp.Expr) -> sp.Expr:
    # Where SymPy cannot tell that the argument is real, its Abs and that function's derivative turn complex.
    return sp.Abs(argument) if argument.is_real else sp.Max(argument, -argument)


def _tan(argument: sp.Expr) -> sp.Expr:
    return sp.tan(argument).replace(sp.cot, lambda angle: 1 / sp.tan(angle))


FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "exp": _exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": lambda x: power(x, sp.S.Half),
    "abs": _abs,
    "sin": sp.sin,
    "cos": sp.cos,
    "tan": _tan,
    "atan": sp.atan,
    "sinh": sp.sinh,
    "cosh": sp.cosh,
    "tanh": sp.tanh,
    "floor": sp.floor,
    "ceil": sp.ceiling,
}
OPERATORS: dict[str, Callable[..., sp.Expr]] = {
    "+": sp.Add,
    "*": sp.Mul,
    "^": power,
    "negate": lambda x: -x,
    "invert": lambda x: 1 / x,
}
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
COMPARISONS = frozenset(_RELATIONS)


def extreme(name: str, values: list[sp.Expr]) -> sp.Expr:
    """`min` or `max`, whose arguments SymPy compares in pairs."""
    function = sp.Min if name == "min" else sp.Max
    if sum(len(value.args) if isinstance(value, function) else 1 for value in values) > limits.ALTERNATIVES:
        raise InputError(f"{name} has more than the limit of {limits.ALTERNATIVES} arguments.")
    return function(*values)


def compare(sign: str, left: sp.Expr, right: sp.Expr) -> sp.Basic:
    return _RELATIONS[sign](left, right)


def choose(condition: sp.Basic, first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """`where`. SymPy splits a condition into a case for each combination of the switches inside it."""
    if math.prod(len(switch.args) for switch in condition.atoms(sp.Piecewise)) > limits.ALTERNATIVES:
        raise InputError(
            f"the switches inside a condition split it into more than the limit of {limits.ALTERNATIVES} cases."
        )
    return sp.Piecewise((first, condition), (second, True))


class Extent(NamedTuple):
    """How large an expression is when it is written out, and how many terms it multiplies out to."""

    size: int
    depth: int
    terms: int


@lru_cache(maxsize=2**16)
def checked(expression: sp.Basic) -> Extent:
    """Refuse an expression that is too large, or that holds a constant which is no finite real number."""
    parts = [checked(part) for part in expression.args]
    counts = [part.terms for part in parts]
    terms = sum(counts) if expression.is_Add else math.prod(counts) if expression.func in (sp.Mul, Mean) else 1
    extent = Extent(1 + sum(part.size for part in parts), 1 + max((part.depth for part in parts), default=0), terms)
    check_extent(extent)
    if expression.is_Pow and expression.exp.is_Rational and abs(expression.exp) > limits.EXPONENT:
        raise InputError(f"an exponent is larger than the limit of {limits.EXPONENT:,}. Make it a parameter.")
    if expression.is_Pow and expression.exp.is_Integer:
        check_extent(Extent(0, 0, math.comb(abs(expression.exp.p) + counts[0] - 1, counts[0] - 1)))
    if isinstance(expression, sp.Expr) and expression.is_number:
        _check_constant(expression)
    return extent


def check_extent(extent: Extent) -> None:
    written_out = "with its definitions written out, the expression"
    if extent.size > limits.EXPRESSION_SIZE:
        raise InputError(f"{written_out} is larger than the limit of {limits.EXPRESSION_SIZE:,} parts. Simplify it.")
    if extent.depth > limits.EXPRESSION_DEPTH:
        raise InputError(f"{written_out} is nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels.")
    if extent.terms > limits.TERMS:
        raise InputError(f"{written_out} multiplies out to more than the limit of {limits.TERMS:,} terms.")


def check_model_size(size: int) -> None:
    if size > limits.MODEL_SIZE:
        raise InputError(f"written out, the model is larger than the limit of {limits.MODEL_SIZE:,} parts.")


def _check_constant(constant: sp.Expr) -> None:
    if constant.is_Rational and _bits(constant) > 4 * _EXACT_BITS:
        raise InputError("a number has too many digits to stay within the limit. Write it as one decimal.")
    value = constant if constant.is_Rational else constant.evalf()
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise InputError("the value is not a finite number: it divides by zero, or takes the log of zero.")
    if not value.is_real:
        raise InputError("the value is not a real number: it takes a root, a power or the log of a negative one.")
    if value and not sys.float_info.min <= abs(float(value)) <= sys.float_info.max:
        raise InputError(_OUT_OF_RANGE)
