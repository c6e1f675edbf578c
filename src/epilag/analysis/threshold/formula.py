"""R0 as a formula in the parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from epilag.analysis.equilibria.algebraic.elimination import TriangularSystem
from epilag.analysis.equilibria.subproblems import subproblems_of
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.conserved import Total, conserved_without_infection, values_of
from epilag.analysis.steady.notation import NthRoot, as_latex, as_text, with_transforms
from epilag.analysis.steady.parameter_cases import ParameterCase, cases_of
from epilag.analysis.steady.rows import unknown, unknowns_in
from epilag.analysis.steady.status import applicable
from epilag.analysis.threshold.next_generation import next_generation_matrix
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.names import Names
from epilag.model.expressions.symbols import Mean
from epilag.model.model import Model
from epilag.model.points import Points, resolve_points

MOST_OPERATIONS = 400  # operations in a formula that is still worth reading
MOST_FACTORED = 120  # and in one that is tidied
MOST_INLINED = 2  # and in a disease-free value that needs no name of its own
MOST_INFECTIONS = 100  # entries of F that are not zero, as for ten groups that all meet
MOST_EXCHANGES = 30  # and of a part of V whose compartments all reach each other. Its inverse grows exponentially
AGREEMENT = 1e-8

Line = tuple[str, str]  # text and LaTeX


@dataclass(frozen=True)
class Formula:
    """The right-hand side of R0 = ..., and lines that explain its symbols or say when it holds."""

    text: str
    latex: str
    where: tuple[Line, ...]


def r0_formula(model: Model, point: Points) -> Formula | None:
    """The formula that holds around the first of the points, or None if there is none of a readable size.

    It is the general one where that gives this point's R0, and else the one for its special values, such as mu = 0.
    """
    point = applicable(resolve_points(model, point).take(slice(1)), needs_infection=True)[0]
    threshold = find_threshold(point)
    if not len(point) or not np.isfinite(threshold.r0[0]):
        return None
    columns, own = Columns.of(point.model, point.values), next(cases_of(point))[0]
    found = []
    zeros = tuple(pair for pair in own.substitution if pair[1] == 0)
    for case in dict.fromkeys([replace(own, substitution=()), replace(own, substitution=zeros), own]):
        if (radius := _symbolic_radius(case, columns)) is None:
            continue
        levels = _levels(case, conserved_without_infection(case), columns, threshold.state)
        short = {symbol: level for symbol, level in levels.items() if sp.count_ops(level) <= MOST_INLINED}
        formula = _positive_factors(
            _tidy(_without_zero_powers(radius.xreplace(short), columns)), columns, threshold.state
        )
        if _agrees(formula, threshold.r0[0], columns, threshold.state) and sp.count_ops(formula) <= MOST_OPERATIONS:
            numbers = sum(unknown(name) not in levels for name in unknowns_in(formula))
            found.append((numbers, _written(case, formula, levels, threshold.state[:, 0])))
    return min(found, key=lambda pair: pair[0])[1] if found else None


def _positive_factors(expression: sp.Expr, columns: Columns, state: Floats) -> sp.Expr:
    """The expression with 1 - p where factoring left -(p - 1)."""

    def flipped(product: sp.Mul) -> sp.Expr:
        for factor in product.args:
            base, power = factor.as_base_exp()
            value = _value(base, columns, state) if base.is_Add and power.is_odd else 1
            if value < 0 or (value == 0 and product.as_coeff_Mul()[0] < 0):
                product = sp.Mul(-1, product / factor, (-base) ** power)
        return product

    return expression.replace(lambda e: e.is_Mul and e.free_symbols <= expression.free_symbols, flipped)


def _agrees(expression: sp.Expr, value: float, columns: Columns, state: Floats) -> bool:
    return bool(np.isclose(_value(expression, columns, state), value, rtol=AGREEMENT, atol=0))


def _value(expression: sp.Expr, columns: Columns, state: Floats) -> float:
    return columns.evaluate([expression.replace(NthRoot, sp.root)], state)[0, 0]


def _tidy(expression: sp.Expr) -> sp.Expr:
    """Factor what is rational, and leave functions and roots whole."""
    if isinstance(expression, sp.Max | NthRoot) or (expression.is_Pow and not expression.exp.is_Integer):
        return expression.func(*map(_tidy, expression.args))
    if sp.count_ops(expression) > MOST_FACTORED:
        return expression
    whole = expression.atoms(sp.Function, sp.Min, sp.Max) | {
        p for p in expression.atoms(sp.Pow) if not p.exp.is_Integer
    }
    names = {part: sp.Dummy(real=True) for part in sorted(whole, key=sp.default_sort_key)}
    plain = expression.xreplace(names)
    shortest = min(sp.factor(plain), sp.factor_terms(plain), plain, key=sp.count_ops)
    return shortest.xreplace({name: part for part, name in names.items()})


def _symbolic_radius(case: ParameterCase, columns: Columns) -> sp.Expr | None:
    """The largest of the spectral radii of the parts of the next-generation matrix that infect each other."""
    symbolic = next_generation_matrix(case)
    if not (kept := symbolic.infectious):
        return sp.S.Zero
    moves = list(symbolic.transitions.todok())
    parts = map(set, strongly_connected_components((range(len(symbolic.names)), moves)))
    exchanges = max(sum(i in part and j in part for i, j in moves) for part in parts)
    if len(symbolic.infections.todok()) > MOST_INFECTIONS or exchanges > MOST_EXCHANGES:
        return None
    infections, transitions = (
        _without_zero_powers(with_transforms(case.model, matrix), columns)
        for matrix in (symbolic.infections, symbolic.transitions)
    )
    born = [at for at in range(infections.rows) if any(entry != 0 for entry in infections[at, :])]
    try:
        inverse = transitions.LUsolve(sp.eye(transitions.rows), iszerofunc=lambda entry: entry == 0)
    except sp.matrices.exceptions.NonInvertibleMatrixError:
        return None
    matrix = min((infections * inverse).extract(born, born), (inverse * infections).extract(kept, kept), key=len)
    links = [(i, j) for i in range(matrix.rows) for j in range(matrix.cols) if matrix[i, j] != 0]
    blocks = (matrix.extract(part, part) for part in strongly_connected_components((range(matrix.rows), links)))
    radii = [_block_radius(block.applyfunc(_tidy)) for block in blocks]
    if None in radii or any(power.base == 0 for power in matrix.atoms(sp.Pow)):
        return None
    return sp.Max(*([radius for radius in radii if radius != 0] or [0]), evaluate=False)


def _without_zero_powers(expression: sp.Basic, columns: Columns) -> sp.Basic:
    """The expression with 0 for each 0^k whose k is positive at the point. The slope of I^q leaves 0^(q - 1)."""
    return expression.replace(
        lambda e: e.is_Pow and e.base == 0 and not unknowns_in(e) and columns.evaluate([e.exp])[0, 0] > 0,
        lambda _: sp.S.Zero,
    )


def _block_radius(block: sp.Matrix) -> sp.Expr | None:
    """The spectral radius of a cycle, of a matrix of rank one, or of a matrix of two rows."""
    size, entries = block.rows, [entry for entry in block if entry != 0]
    if size == 1:
        return block[0, 0]
    if len(entries) == size:
        return NthRoot(sp.Mul(*entries), size)
    if sum(map(sp.count_ops, entries)) > 2 * MOST_OPERATIONS:
        return None
    minors = (block[0, 0] * block[i, j] - block[i, 0] * block[0, j] for i in range(1, size) for j in range(1, size))
    if len(entries) == size**2 and all(_tidy(minor) == 0 for minor in minors):
        return block.trace()
    if size > 2:
        return None
    a, b, c, d = block
    return (a + d + NthRoot((a - d) ** 2 + 4 * b * c, 2)) / 2


def _levels(
    case: ParameterCase, totals: tuple[Total, ...], columns: Columns, state: Floats
) -> dict[sp.Symbol, sp.Expr]:
    """The disease-free values that have a closed form."""
    model = case.model
    values = dict(zip(map(unknown, model.compartments), state[:, 0], strict=True))
    found = {symbol: sp.S.Zero for symbol, value in values.items() if value == 0}
    starts = {total.symbol: sp.Add(*total.start) for total in totals}
    empty = tuple(bool(level[0] == 0) for level in values_of(totals, columns).values())
    for subproblem in subproblems_of(case, totals, empty, True)[0]:
        if (
            subproblem.triangular
            and not subproblem.triangular.abbreviations
            and {*map(unknown, subproblem.equations.names)} == values.keys() - found
        ):
            for symbol, level in _closed_forms(model, subproblem.triangular, starts):
                level = _tidy(level.xreplace(found))
                readable = (
                    not unknowns_in(level)
                    and not level.has(Mean, sp.Piecewise)
                    and sp.count_ops(level) <= MOST_OPERATIONS
                )
                if readable and _agrees(level, values[symbol], columns, state):
                    found.setdefault(symbol, _positive_factors(level, columns, state))
    return found


def _closed_forms(
    model: Model, triangular: TriangularSystem, starts: Mapping[sp.Symbol, sp.Expr]
) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """The roots of each linear or quadratic step."""
    for step in triangular.steps:
        if (degree := step.polynomial.degree(step.unknown)) in (1, 2):
            parts = (triangular.expression(step.polynomial.coeff_wrt(step.unknown, k)) for k in range(3))
            c, b, a = (with_transforms(model, part.xreplace(starts)) for part in parts)
            roots = [-c / b] if degree == 1 else [(s * sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for s in (1, -1)]
            yield from ((triangular.generators[step.unknown], root) for root in roots)


def _written(case: ParameterCase, formula: sp.Expr, levels: Mapping[sp.Symbol, sp.Expr], state: Floats) -> Formula:
    model, names, lines = case.model, {}, []
    for name in sorted(unknowns_in(formula)):
        label = f"{name}_0"
        while label == "R_0" or label in Names([*model.parameters, *model.compartments]):
            label += "0"
        symbol = names[unknown(name)] = sp.Symbol(label)
        level = levels.get(unknown(name), sp.Float(state[model.compartments.index(name)], 10))
        lines.append(_line(symbol, level, "the disease-free value"))
    lines += [_line(symbol, value, "as at this point") for symbol, value in case.substitution]
    named = formula.xreplace(names)
    return Formula(as_text(named), as_latex(named), tuple(lines))


def _line(symbol: sp.Symbol, value: sp.Expr, remark: str) -> Line:
    return (
        f"{symbol} = {as_text(value)}, {remark}",
        rf"{as_latex(symbol)} = {as_latex(value)} \quad \text{{({remark})}}",
    )
