"""Symbolic sign analysis of an expression whose variables each run over the positive numbers.

A proof is a condition on the parameters, found once, under which the sign holds for all values of the variables.
The condition is sufficient only: where it is false, nothing is known.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp

from epilag.theory.signs import algebra

Variables = tuple[sp.Symbol, ...]
SWITCHES = (sp.Piecewise, sp.Min, sp.Max, sp.Abs)
_DERIVATIVES = 3  # how often a proof may pass from an expression to its slope
_LARGEST = 250  # operations in a sum that is still worth factoring
_UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.AccumBounds)


class Proof(NamedTuple):
    """The conditions under which an expression is proved to be at least 0, and above 0."""

    weak: sp.Basic
    strict: sp.Basic

    def __and__(self, other: "Proof") -> "Proof":
        return Proof(self.weak & other.weak, self.strict & other.strict)

    def __or__(self, other: "Proof") -> "Proof":
        return Proof(self.weak | other.weak, self.strict | other.strict)


POSITIVE, NONNEGATIVE, NO_PROOF = Proof(sp.true, sp.true), Proof(sp.true, sp.false), Proof(sp.false, sp.false)


def is_defined(expression: sp.Expr) -> bool:
    return not expression.has(*_UNDEFINED) and not any(power.base == 0 for power in expression.atoms(sp.Pow))


@lru_cache(maxsize=4096)
def prove_positive(expression: sp.Expr, variables: Variables, depth: int = _DERIVATIVES) -> Proof:
    """Conditions for `expression >= 0` and for `expression > 0`, wherever the expression is real."""
    if not is_defined(expression):
        return NO_PROOF
    if not expression.has(*variables):
        return Proof(expression >= 0, expression > 0)
    if expression.is_Mul:
        return _product(expression.args, variables, depth)
    if not expression.is_Add:
        return _function(expression, variables, depth)
    found = NO_PROOF
    for attempt in _sum(expression, variables, depth):
        found |= attempt
        if found.weak is sp.true:
            break
    return found


def _product(factors: Iterable[sp.Expr], variables: Variables, depth: int) -> Proof:
    up, down = POSITIVE, NO_PROOF
    for factor in factors:
        plus = prove_positive(factor, variables, depth)
        minus = NO_PROOF if plus.weak is sp.true else _negative(factor, variables, depth)
        up, down = up & plus | down & minus, up & minus | down & plus
    return up


def _negative(factor: sp.Expr, variables: Variables, depth: int) -> Proof:
    if factor.is_Add or not factor.has(*variables):
        return prove_positive(-factor, variables, depth)
    inside = _same_sign(factor)
    if inside is None:
        return NO_PROOF
    proof = prove_positive(-inside, variables, depth)
    return Proof(proof.strict, proof.strict) if factor.is_Pow and factor.exp < 0 else proof


def _same_sign(function: sp.Expr) -> sp.Expr | None:
    """A simpler expression with the function's sign."""
    if isinstance(function, sp.tanh | sp.atan | sp.sinh):
        return function.args[0]
    if isinstance(function, sp.log):
        return function.args[0] - 1
    return function.base if function.is_Pow and function.exp.is_odd else None


def _function(function: sp.Expr, variables: Variables, depth: int) -> Proof:
    def prove(part: sp.Expr) -> Proof:
        return prove_positive(part, variables, depth)

    if function.is_Symbol or isinstance(function, sp.exp | sp.cosh):
        return POSITIVE
    if function.is_Pow and function.exp.is_even:
        nonzero = prove(function.base).strict
        nonzero = nonzero if nonzero is sp.true else nonzero | prove(-function.base).strict
        return Proof(sp.true if function.exp > 0 else nonzero, nonzero)
    if function.is_Pow:
        base = prove(function.base)
        return base if function.exp.is_positive else Proof(base.strict, base.strict)
    if (inside := _same_sign(function)) is not None:
        return prove(inside)
    if isinstance(function, sp.sin):
        return prove(function.args[0]) & prove(sp.pi - function.args[0])
    if isinstance(function, sp.Piecewise):
        return reduce(Proof.__and__, (prove(value) for value, _ in function.args))
    if isinstance(function, sp.Min | sp.Max):
        return reduce(Proof.__and__ if isinstance(function, sp.Min) else Proof.__or__, map(prove, function.args))
    return NONNEGATIVE if isinstance(function, sp.Abs) else NO_PROOF


def _sum(total: sp.Expr, variables: Variables, depth: int) -> Iterator[Proof]:
    """Ways to prove a sum positive, the cheapest first."""
    yield _term_by_term(total, variables)
    if total.count_ops() > _LARGEST:
        return
    factored = algebra.factor(total)
    if not factored.is_Add and not factored.has(total, -total):
        yield prove_positive(factored, variables, depth)
        return
    yield _term_by_term(algebra.expand(total), variables)
    yield _by_roots(total)
    yield _by_lower_powers(total, variables, depth)
    yield _by_ranges(total, variables)
    for variable in variables:
        if depth and total.has(variable):
            yield _by_slope(total, variable, variables, depth - 1)


def _term_by_term(total: sp.Expr, variables: Variables) -> Proof:
    """Like terms are gathered. None may be negative, and one that is positive makes the sum so."""
    coefficients: dict[sp.Expr, sp.Expr] = defaultdict(int)
    for term in sp.Add.make_args(total):
        coefficient, shape = term.as_independent(*variables, as_Add=False)
        coefficients[shape] += coefficient
    proofs = [_product([c, *sp.Mul.make_args(shape)], variables, 0) for shape, c in coefficients.items()]
    weak = sp.And(*(proof.weak for proof in proofs))
    return Proof(weak, weak & sp.Or(*(proof.strict for proof in proofs)))


def _by_roots(total: sp.Expr) -> Proof:
    """A polynomial in one variable with no positive root keeps its sign. Sturm's theorem counts the roots."""
    if len(total.free_symbols) != 1 or not total.is_polynomial():
        return NO_PROOF
    polynomial = sp.Poly(total, *total.free_symbols)
    if not all(coefficient.is_Rational for coefficient in polynomial.coeffs()):
        return NO_PROOF
    return POSITIVE if polynomial.LC() > 0 and polynomial.count_roots(0) == 0 else NO_PROOF


def _by_lower_powers(total: sp.Expr, variables: Variables, depth: int) -> Proof:
    """A polynomial in y^2 takes the values of the same polynomial in y, which is simpler."""
    for variable in variables:
        if total.has(variable) and total.is_polynomial(variable):
            powers = (term.as_coeff_exponent(variable)[1] for term in sp.Add.make_args(algebra.expand(total)))
            if (common := math.gcd(*powers)) > 1:
                return prove_positive(total.xreplace({variable: sp.root(variable, common)}), variables, depth)
    return NO_PROOF


def _by_ranges(total: sp.Expr, variables: Variables) -> Proof:
    """Replace each function of known range by a new variable that covers that range, as exp(-u) by 1/(1 + w)."""
    replacements, fresh = {}, list(variables)
    for function in sorted(total.atoms(sp.Function, sp.Pow), key=sp.default_sort_key):
        variable = sp.Symbol(f"w{len(fresh)}#", positive=True)
        if function.has(*variables) and (cover := _range_of(function, variable, variables)) is not None:
            replacements[function] = cover
            fresh.append(variable)
    if not replacements:
        return NO_PROOF
    proof = prove_positive(total.xreplace(replacements), tuple(fresh), 0)
    # A wave reaches the ends of its range, which the new variable only approaches.
    return Proof(proof.weak, sp.false) if total.has(sp.sin, sp.cos) else proof


def _range_of(function: sp.Expr, w: sp.Symbol, variables: Variables) -> sp.Expr | None:
    def positive(part: sp.Expr) -> bool:
        return prove_positive(part, variables, 0).strict is sp.true

    if isinstance(function, sp.sin | sp.cos):
        return (w - 1) / (w + 1)
    if isinstance(function, sp.tanh | sp.atan) and positive(function.args[0]):
        return function.func(sp.oo) * w / (1 + w)
    base, power = function.as_base_exp()
    if power.is_Integer or not positive(base - 1):
        return None
    return 1 + w if positive(power) else 1 / (1 + w) if positive(-power) else None


def _by_slope(total: sp.Expr, variable: sp.Symbol, variables: Variables, depth: int) -> Proof:
    """A function is least at 0 if it rises, and at its turning point if it first falls and then rises."""
    if total.has(*SWITCHES, sp.sign, sp.Heaviside):
        return NO_PROOF
    smooth = prove_smooth(total, variables)
    slope = algebra.factor(total.diff(variable))
    rising = prove_positive(slope, variables, depth)
    start = prove_positive(value_at_zero(total, variable), variables, depth)
    weak = rising.weak & start.weak
    found = Proof(weak, weak & (rising.strict | start.strict))
    for line in sp.Mul.make_args(slope):
        steepness = line.diff(variable)
        if line.is_Add and steepness != 0 and not steepness.has(variable):
            turn = -line.xreplace({variable: sp.S.Zero}) / steepness
            valley = prove_positive(slope / line * steepness, variables, depth).weak
            valley &= prove_positive(turn, variables, 0).strict
            if valley is not sp.false:
                found |= Proof(valley, valley) & prove_positive(total.xreplace({variable: turn}), variables, depth)
    return found & Proof(smooth, smooth)


def prove_smooth(expression: sp.Expr, variables: Variables) -> sp.Basic:
    """A condition under which the expression is real and analytic."""
    conditions = [sp.true if is_defined(expression) else sp.false]
    for node in inner_nodes(expression, variables):
        if node.is_Pow and node.exp.is_Integer:
            conditions.append(prove_positive(node.base**2, variables).strict)
        elif node.is_Pow or isinstance(node, sp.log):
            conditions.append(prove_positive(node.args[0], variables).strict)
        else:
            conditions.append(sp.false)
    return sp.And(*conditions)


def inner_nodes(expression: sp.Expr, variables: Variables) -> list[sp.Expr]:
    """The parts that may be undefined, or have a kink or a jump, at some value of their arguments."""
    entire = sp.exp | sp.tanh | sp.atan | sp.sinh | sp.cosh | sp.sin | sp.cos
    nodes = sorted(expression.atoms(sp.Function, sp.Pow, sp.Min, sp.Max), key=sp.default_sort_key)
    whole_powers = {node for node in nodes if node.is_Pow and node.exp.is_Integer and node.exp > 0}
    return [
        node for node in nodes if node.has(*variables) and not isinstance(node, entire) and node not in whole_powers
    ]


def value_at_zero(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The value where a variable is 0, or NaN unless every part of the expression is defined there."""
    if not expression.has(variable):
        return expression
    if expression == variable:
        return sp.S.Zero
    if isinstance(expression, sp.Piecewise | sp.sign | sp.Heaviside):
        return sp.nan
    parts = [value_at_zero(part, variable) for part in expression.args]
    if sp.nan in parts:
        return sp.nan
    if expression.is_Pow and parts[0] == 0:
        return sp.S.Zero if algebra.factor(parts[1]).is_positive else sp.nan
    value = expression.func(*parts)
    return value if is_defined(value) else sp.nan
