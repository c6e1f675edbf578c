"""What is certain about the shape of a term, for all non-negative values of the compartments."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import Mean, values_in
from epilag.theory.general.normal_form import Case
from epilag.theory.signs import algebra
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.prover import SWITCHES, Proof, prove_positive, value_at_zero

_CONTINUOUS = (AppliedUndef, Mean, sp.exp, sp.log, sp.Abs, sp.tanh, sp.atan, sp.sinh, sp.cosh, sp.sin, sp.cos)
_MOST_ZEROS = 3  # variables of which every subset is set to 0


def name_of(value: sp.Expr) -> str:
    """The compartment of a value, or of the mean of one."""
    return str(values_in(value)[0].name)


def jumps(shape: sp.Expr) -> list[sp.Expr]:
    """The functions of the compartments in a shape that are not known to be continuous."""
    functions = (node for node in shape.atoms(sp.Function) if values_in(node) and not isinstance(node, _CONTINUOUS))
    return sorted(functions, key=str)


@lru_cache(maxsize=4096)
def plain(shape: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """The shape with a positive symbol for each value and each mean of one, and what the symbols stand for.

    A shape that may jump is NaN, since SymPy would take where(x > 0, a, b) for a, which is wrong at 0.
    """
    if jumps(shape):
        return sp.nan, {}
    values = [*sorted(shape.atoms(Mean), key=str), *values_in(shape)]
    symbols = {value: sp.Symbol(f"x{number}#", positive=True) for number, value in enumerate(values)}
    expression = shape.xreplace(symbols)
    return expression, {symbol: value for value, symbol in symbols.items() if expression.has(symbol)}


def variables(shape: sp.Expr, names: Collection[str] | None = None) -> list[sp.Expr]:
    """The values that a shape reads, of all compartments or of some."""
    return [value for value in plain(shape)[1].values() if names is None or name_of(value) in names]


def _symbol(shape: sp.Expr, value: sp.Expr) -> sp.Symbol:
    return next(symbol for symbol, meaning in plain(shape)[1].items() if meaning == value)


def at_zero(shape: sp.Expr, values: Collection[sp.Expr]) -> sp.Expr:
    """The shape where some values are 0, or NaN if it is not defined there."""
    expression, meanings = plain(shape)
    for symbol, value in meanings.items():
        if value in values:
            expression = value_at_zero(expression, symbol)
    return expression.xreplace(meanings)


def sign_of(shape: sp.Expr) -> Proof:
    """The conditions for shape >= 0 and for shape > 0, at positive values."""
    expression, meanings = plain(shape)
    return prove_positive(expression, tuple(meanings))


@lru_cache(maxsize=4096)
def per_capita(shape: sp.Expr, value: sp.Expr) -> sp.Expr | None:
    """shape/value, if the value is a factor."""
    if value not in variables(shape):
        return None
    (expression, meanings), symbol = plain(shape), _symbol(shape, value)
    quotient = sp.powsimp(expression / symbol, combine="exp")
    return None if value_at_zero(quotient, symbol).has(sp.nan) else quotient.xreplace(meanings)


@lru_cache(maxsize=4096)
def slope_at_zero(shape: sp.Expr, value: sp.Expr) -> sp.Expr | None:
    """The derivative at 0 of a shape that has no kink and is 0 there."""
    if shape.has(*SWITCHES) or at_zero(shape, [value]) != 0:
        return None
    (expression, meanings), symbol = plain(shape), _symbol(shape, value)
    slope = value_at_zero(expression.diff(symbol), symbol)
    return None if slope.has(sp.nan) else slope.xreplace(meanings)


def is_concave(shape: sp.Expr, value: sp.Expr) -> bool:
    expression, meanings = plain(shape)
    return _never_negative(-expression.diff(_symbol(shape, value), 2), expression, tuple(meanings))


def _never_negative(derivative: sp.Expr, of: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> bool:
    return not of.has(*SWITCHES) and prove_positive(algebra.factor(derivative), symbols, 1).weak is sp.true


def stays_positive(shape: sp.Expr, positive: Collection[sp.Expr]) -> sp.Basic:
    """A condition for shape > 0 where some values are positive and the others may be 0.

    Denominators are taken to be positive, which the first rung proves.
    """
    if shape.is_Mul:
        return sp.And(*(stays_positive(factor, positive) for factor in shape.args))
    if shape.is_Pow and variables(shape.base) and not variables(shape.exp):
        return sp.true if shape.exp.is_negative else stays_positive(shape.base, positive)
    if shape.is_Add and all(sign_of(part).weak is sp.true for part in shape.args):
        return sp.Or(*(stays_positive(part, positive) for part in shape.args))
    free = [value for value in variables(shape) if value not in positive]
    if len(free) > _MOST_ZEROS:
        return sp.false
    faces = (zeros for size in range(len(free) + 1) for zeros in combinations(free, size))
    return sp.And(*(sign_of(at_zero(shape, zeros)).strict for zeros in faces))


def ceiling(case: Case, shape: sp.Expr, upper: Mapping[str, Floats]) -> Floats:
    """A number that the shape does not exceed while each compartment is between 0 and its bound. It may be inf."""
    expression, rising = _highest_corner(shape)
    ranges = {}
    for symbol, value in plain(shape)[1].items():
        top = upper[name_of(value)]
        ranges[symbol] = Interval(top if symbol in rising else np.zeros(len(case)), top)
    high = case.enclose(expression, ranges).high
    return np.where(np.isnan(high), np.inf, high)


@lru_cache(maxsize=4096)
def _highest_corner(shape: sp.Expr) -> tuple[sp.Expr, frozenset[sp.Symbol]]:
    """The shape with 0 for each variable in which it falls, and the variables in which it then rises."""
    expression, meanings = plain(shape)
    symbols = tuple(meanings)
    for symbol in symbols:
        if expression.has(symbol) and _never_negative(-expression.diff(symbol), expression, symbols):
            expression = value_at_zero(expression, symbol)
    return expression, frozenset(s for s in symbols if _never_negative(expression.diff(s), expression, symbols))
