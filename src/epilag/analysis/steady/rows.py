"""A model's equations at rest, taken apart into rows of terms."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeVar

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from epilag.analysis.steady.means import factored, integral
from epilag.analysis.steady.parts import REMEMBERED, replaced, symbols_in
from epilag.model.expressions.symbols import TIME, outflow, state, terms_of, values_in
from epilag.model.model import Model, Stage

# A sum of terms. Each key is a shape, the factor that holds the state, and its value a coefficient in parameters.
Row = dict[sp.Expr, sp.Expr]
Key = TypeVar("Key")

_MARK = "*"  # no declared name ends in it


@lru_cache(maxsize=4096)
def unknown(name: str) -> sp.Symbol:
    """The value of a compartment, or of an outflow, at rest."""
    return sp.Symbol(name + _MARK, real=True)


@lru_cache(maxsize=REMEMBERED)
def unknowns_in(expression: sp.Basic) -> frozenset[str]:
    return frozenset(s.name.removesuffix(_MARK) for s in symbols_in(expression) if s.name.endswith(_MARK))


@lru_cache(maxsize=16384)
def at_rest(expression: sp.Expr) -> sp.Expr:
    """The expression along a constant solution, with every switch written as a Piecewise."""
    constant = replaced(expression, {value: unknown(value.name) for value in values_in(expression)})
    if _has_no_function_of_the_state(constant):
        return factored(constant)
    switched = constant.replace(lambda e: isinstance(e, sp.Min | sp.Max | sp.Abs) and unknowns_in(e), _as_piecewise)
    return factored(switched.replace(lambda e: e.is_Add or isinstance(e, sp.log), _exact_near_zero))


@lru_cache(maxsize=REMEMBERED)
def _has_no_function_of_the_state(expression: sp.Expr) -> bool:
    if expression.is_Add or expression.is_Mul or expression.is_Pow:
        return all(map(_has_no_function_of_the_state, expression.args))
    return expression.is_Atom or not unknowns_in(expression)


def _as_piecewise(switch: sp.Expr) -> sp.Expr:
    first, *others = switch.args
    if isinstance(switch, sp.Abs):
        return sp.Piecewise((first, first >= 0), (-first, True))
    for other in others:
        first = sp.Piecewise((first, first <= other if isinstance(switch, sp.Min) else first >= other), (other, True))
    return first


def _exact_near_zero(expression: sp.Expr) -> sp.Expr:
    """1 - exp(-x) and log(1 + x) in the forms that keep their digits at tiny endemic levels."""
    if not unknowns_in(expression):
        return expression
    if isinstance(expression, sp.log):
        return log1p(expression.args[0] - 1) if sp.S.One in sp.Add.make_args(expression.args[0]) else expression
    for power in sorted(filter(unknowns_in, expression.atoms(sp.exp)), key=sp.default_sort_key):
        terms = terms_of(expression.xreplace({power: 1 + expm1(power.exp)}))
        if len(terms) < len(terms_of(expression)):
            expression = sp.Add(*terms)
    return expression


class _Power(sp.Function):
    """x^k, kept from SymPy's own rule for its slope."""

    nargs = 2
    is_real = True

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        base, exponent = self.args
        return exponent * _Power(base, exponent - 1) if argindex == 1 else self * sp.log(base)


def derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The slope of x^k is written k x^(k - 1). SymPy's k x^k/x has no value at x = 0.

    Sums, products and whole powers are taken apart here, so that only the parts with the variable are read.
    """
    if variable not in symbols_in(expression):
        return sp.S.Zero
    return sp.S.One if expression == variable else _derivative(expression, variable)


@lru_cache(maxsize=REMEMBERED)
def _derivative(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    parts = expression.args
    if expression.is_Add or expression.is_Mul:
        slopes = [(at, derivative(part, variable)) for at, part in enumerate(parts) if variable in symbols_in(part)]
        if expression.is_Add:
            return sp.Add(*(slope for _, slope in slopes))
        return sp.Add(*(sp.Mul(*parts[:at], slope, *parts[at + 1 :]) for at, slope in slopes))
    if expression.is_Pow and expression.exp.is_Integer:
        return expression * (derivative(expression.base, variable) * expression.exp / expression.base)
    if not any(not power.exp.is_Number and power.base.has(variable) for power in expression.atoms(sp.Pow)):
        return expression.diff(variable)
    held = expression.replace(lambda e: e.is_Pow and not e.exp.is_Number, lambda power: _Power(*power.args))
    return held.diff(variable).replace(_Power, sp.Pow)


@lru_cache(maxsize=REMEMBERED)
def split_term(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The shape and the coefficient of a term."""
    moving, fixed = sp.sift(
        sp.Mul.make_args(term), lambda f: bool(unknowns_in(f)) or TIME in symbols_in(f), binary=True
    )
    return sp.Mul(*moving, evaluate=False), sp.Mul(*fixed, evaluate=False)  # the factors are in order already


def row_of(expression: sp.Expr) -> Row:
    return dict(_row_of(expression))


@lru_cache(maxsize=16384)
def _row_of(expression: sp.Expr) -> Row:
    parts = defaultdict(list)
    for shape, coefficient in map(split_term, terms_of(expression)):
        parts[shape].append(coefficient)
    sums = {shape: sp.Add(*parts[shape]) for shape in sorted(parts, key=_sort_key)}
    return {shape: coefficient for shape, coefficient in sums.items() if coefficient != 0}


_sort_key = lru_cache(maxsize=REMEMBERED)(sp.default_sort_key)


def is_product_of_symbols(shape: sp.Expr) -> bool:
    """Whether no factor is a power or a function, as in mass action."""
    return all(factor.is_Symbol for factor in sp.Mul.make_args(shape))


def sum_of(row: Row) -> sp.Expr:
    return sp.Add(*(coefficient * shape for shape, coefficient in row.items()))


@lru_cache(maxsize=64)
def flows(model: Model) -> dict[str, sp.Expr]:
    """d/dt of every compartment. Stages come first, so that a dependent row is an equation's where it can be."""
    stages = {name: stage.inflow - outflow(name) - stage.loss * state(name) for name, stage in model.stages.items()}
    return dict(sorted(stages.items())) | dict(sorted(model.equations.items()))


def residence(stage: Stage) -> sp.Expr:
    """The mean time spent in a stage."""
    age = sp.Dummy(real=True)
    return integral(sp.exp(-stage.loss * age), age, stage.duration)


@lru_cache(maxsize=64)
def balances(model: Model) -> dict[str, sp.Expr]:
    """What is zero for each compartment along a constant solution. A stage keeps its integral form."""
    stages = {name: residence(stage) * stage.inflow - state(name) for name, stage in model.stages.items()}
    return {name: model.without_outflows(rate) for name, rate in sorted({**model.equations, **stages}.items())}


def dependencies(rows: Mapping[Key, Row]) -> dict[Key, dict[Key, sp.Expr]]:
    """For each row that is a combination of those before it, the weights of rows that add up to zero."""
    basis: list[tuple[sp.Expr, Row, dict[Key, sp.Expr]]] = []
    found = {}
    for key in _possibly_dependent(rows):
        row, weights = rows[key], {key: sp.S.One}
        for shape, other, other_weights in basis:
            if shape in row:
                factor = sp.cancel(row[shape] / other[shape])
                row, weights = subtract_multiple(row, factor, other), subtract_multiple(weights, factor, other_weights)
        if row:
            basis.append((min(row, key=lambda shape: sp.count_ops(row[shape])), row, weights))
        else:
            found[key] = weights
    return found


def _possibly_dependent(rows: Mapping[Key, Row]) -> list[Key]:
    """The rows that can be part of a dependency: a shape that only one row holds rules that row out."""
    keys = list(rows)
    while True:
        counts = Counter(shape for key in keys for shape in rows[key])
        kept = [key for key in keys if all(counts[shape] > 1 for shape in rows[key])]
        if kept == keys:
            return keys
        keys = kept


def subtract_multiple(
    first: Mapping[Key, sp.Expr], factor: sp.Expr, second: Mapping[Key, sp.Expr]
) -> dict[Key, sp.Expr]:
    """first - factor * second, without its zeros."""
    result = dict(first)
    for key, value in second.items():
        difference = result.get(key, sp.S.Zero) - factor * value
        result[key] = sp.cancel(difference) if key in first and difference != 0 else difference
    return {key: value for key, value in result.items() if value != 0}


def is_mixed(terms: Iterable[sp.Expr]) -> bool:
    """Whether some terms are written with a minus sign and some without."""
    return len({bool(term.as_coeff_Mul()[0].is_extended_negative) for term in terms}) > 1
