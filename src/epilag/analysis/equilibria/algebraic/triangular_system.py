"""Every root of a triangular polynomial system, at many points."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy.polys.rings import PolyElement

from epilag.analysis.equilibria.algebraic.elimination import Triangle
from epilag.analysis.equilibria.algebraic.real_roots import positive_roots, root_errors
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.parameter_cases import ROUNDING, Index, Mask
from epilag.model.expressions.evaluate import Floats


def all_roots(triangle: Triangle, columns: Columns) -> tuple[Index, Floats, Mask]:
    """The column and the unknowns of each root, and the columns at which some step decided nothing."""
    count = len(triangle.steps)
    with np.errstate(all="ignore"):
        values, doubtful, owner = _constants(triangle, columns)
        values = values[..., owner]
        for step in triangle.steps:
            coefficients, sizes, widest = _coefficients(step.polynomial, step.unknown, values)
            errors = widest - sizes + ROUNDING * sizes
            vague = abs(coefficients) <= errors
            # With an end coefficient of unknown sign, a root may be on either side of zero. In the parameters alone,
            # that is a threshold. After an earlier root it can also be that root's error.
            inexact = any(k > 0 for at, k in enumerate(step.polynomial.degrees()[:count]) if at != step.unknown)
            undecided = vague[0] | vague[-1] if inexact else vague.all(axis=0) | (sizes[0] == 0)
            doubtful[owner[undecided | ~np.isfinite(sizes).all(axis=0)]] = True
            column, roots = _nonzero_roots(coefficients, sizes, signed=not columns.model.new_infections)
            owner, values = owner[column], values[..., column]
            error = root_errors(coefficients[:, column], errors[:, column], roots)
            values[:, step.unknown] = roots, abs(roots), abs(roots) + error
    return owner, values[0, :count], doubtful


def _constants(triangle: Triangle, columns: Columns) -> tuple[Floats, Mask, Index]:
    """The variables, the columns that cannot be decided, and those that can have roots.

    Each variable has a value, a size, and a size that is widened by its error.
    """
    count, known = len(triangle.steps), len(triangle.generators)
    values = np.zeros((3, known + len(triangle.abbreviations), len(columns)))
    values[0, count:known] = columns.evaluate(triangle.generators[count:])
    values[1:] = abs(values[0])
    for at, polynomial in enumerate(triangle.abbreviations, start=known):
        values[:, at] = _coefficients(polynomial, None, values)[:, 0]
    doubtful, possible = np.zeros(len(columns), bool), np.ones(len(columns), bool)
    for condition in triangle.conditions:
        value, size, _ = _coefficients(condition, None, values)[:, 0]
        doubtful, possible = doubtful | ~np.isfinite(size), possible & (value == 0)
    # A slope in parameters alone was divided out of later equations, which is sound only where it is not zero.
    for step in triangle.steps[1:]:
        slope = step.polynomial.coeff_wrt(step.unknown, 1)
        if step.polynomial.degree(step.unknown) == 1 and len(slope) > 1 and not any(slope.degrees()[:count]):
            doubtful |= _coefficients(slope, None, values)[0, 0] == 0
    return values, doubtful, np.flatnonzero(possible)


def _nonzero_roots(coefficients: Floats, sizes: Floats, signed: bool) -> tuple[Index, Floats]:
    column, roots = positive_roots(coefficients, sizes)
    if not signed:
        return column, roots
    other, mirrored = positive_roots(coefficients * (-1.0) ** np.arange(len(sizes))[:, None], sizes)
    return np.append(column, other), np.append(roots, -mirrored)


def _coefficients(polynomial: PolyElement, unknown: int | None, values: Floats) -> Floats:
    """The coefficient of each power of the unknown, zero if within rounding, and the sums of its terms' sizes."""
    terms = _terms(polynomial, unknown)
    sums = np.zeros((3, 1 + max((power for power, _, _ in terms), default=0), values.shape[-1]))
    for power, number, factors in terms:
        term = np.repeat([[number], [abs(number)], [abs(number)]], values.shape[-1], axis=1)
        for at in factors:
            term *= values[:, at]
        sums[:, power] += term
    sums[0][abs(sums[0]) <= ROUNDING * sums[1]] = 0
    return sums


@lru_cache(maxsize=4096)
def _terms(polynomial: PolyElement, unknown: int | None) -> Sequence[tuple[int, float, list[int]]]:
    """The power of the unknown, the number and the other variables of each term."""
    return [
        (
            0 if unknown is None else powers[unknown],
            float(sp.QQ.to_sympy(number)),
            [at for at, power in enumerate(powers) if at != unknown for _ in range(power)],
        )
        for powers, number in polynomial.terms()
    ]
