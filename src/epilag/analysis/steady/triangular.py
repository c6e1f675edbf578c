"""Every root of a triangular polynomial system, at many points."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from sympy.polys.rings import PolyElement

from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.elimination import Step, Triangle
from epilag.analysis.steady.polynomials import positive_roots
from epilag.analysis.steady.regimes import ROUNDING, Index
from epilag.model.evaluate import Floats

DEGENERATE = 1e-7  # how small a coefficient can seem when it vanishes at a double root of an earlier step


def all_roots(triangle: Triangle, count: int, columns: Columns) -> tuple[Index, Floats, NDArray[np.bool_]]:
    """The column and the `count` unknowns of each root, and the columns at which some step decided nothing."""
    values = np.concatenate([np.zeros((count, len(columns))), columns.evaluate(triangle.generators[count:])])
    owner, doubtful = np.arange(len(columns)), np.zeros(len(columns), bool)
    for step in triangle.steps:
        with np.errstate(all="ignore"):
            coefficients, sizes = _coefficients(step, values)
            coefficients[abs(coefficients) <= ROUNDING * sizes] = 0
        broken = ~np.isfinite(sizes).all(axis=0)
        if step.unknown is None:
            column = np.flatnonzero(coefficients[0] == 0)
            doubtful[owner[broken]] = True
            owner, values = owner[column], values[:, column]
            continue
        inexact = any(degree > 0 for at, degree in enumerate(step.polynomial.degrees()[:count]) if at != step.unknown)
        doubtful[owner[broken | (abs(coefficients) <= DEGENERATE * inexact * sizes).all(axis=0)]] = True
        column, roots = _nonzero_roots(coefficients, sizes, signed=not columns.model.new_infections)
        owner, values = owner[column], values[:, column]
        values[step.unknown] = roots
    return owner, values[:count], doubtful


def _nonzero_roots(coefficients: Floats, sizes: Floats, signed: bool) -> tuple[Index, Floats]:
    column, roots = positive_roots(coefficients, sizes)
    if not signed:
        return column, roots
    other, mirrored = positive_roots(coefficients * (-1.0) ** np.arange(len(sizes))[:, None], sizes)
    return np.append(column, other), np.append(roots, -mirrored)


def _coefficients(step: Step, values: Floats) -> tuple[Floats, Floats]:
    """The coefficient of each power of the step's unknown, and the sum of the absolute values of its terms."""
    terms = _terms(step.polynomial, step.unknown)
    coefficients, sizes = np.zeros((2, 1 + max((power for power, _, _ in terms), default=0), values.shape[1]))
    for power, number, factors in terms:
        term = np.full(values.shape[1], number)
        for at in factors:
            term *= values[at]
        coefficients[power] += term
        sizes[power] += abs(term)
    return coefficients, sizes


@lru_cache(maxsize=4096)
def _terms(polynomial: PolyElement, unknown: int | None) -> Sequence[tuple[int, float, list[int]]]:
    largest = max(map(abs, polynomial.coeffs()), default=1)
    return [
        (
            0 if unknown is None else powers[unknown],
            float(number / largest),
            [at for at, power in enumerate(powers) if at != unknown for _ in range(power)],
        )
        for powers, number in polynomial.terms()
    ]
