"""Boxes that enclose every root of a triangular polynomial system, at many points.

Each number is a centre and a radius, which bounds its error. A sign counts only if it holds over the whole interval.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.polys.rings import PolyElement

from epilag.analysis.equilibria.algebraic.elimination import TriangularSystem
from epilag.analysis.equilibria.algebraic.real_roots import EPSILON, Enclosures, positive_roots
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.parameter_cases import ROUNDING, Index, Mask
from epilag.model.expressions.evaluate import Floats

UNDERFLOW = np.finfo(float).tiny  # more than a product can lose by underflow


class Boxes(NamedTuple):
    """Outside its boxes a column has no root, unless it is undecided."""

    owner: Index
    centre: Floats  # unknown, box
    radius: Floats
    simple: Mask  # whether the box holds at most one root, and touches no zero
    undecided: Mask  # of each column


def enclose_roots(system: TriangularSystem, columns: Columns, largest: Floats) -> Boxes:
    """The roots in which no unknown is zero. `largest` is as in `positive_roots`."""
    count, signed = len(system.steps), not columns.model.nonnegative
    with np.errstate(all="ignore"):
        variables = _constants(system, columns)
        undecided, possible = np.zeros(len(columns), bool), np.ones(len(columns), bool)
        for condition in system.conditions:
            possible &= _may_vanish(condition, variables)
        for divisor in system.divisors:
            undecided |= _may_vanish(divisor, variables)
        owner = np.flatnonzero(possible)
        variables, simple = variables[..., owner], np.ones(len(owner), bool)
        for step in system.steps:
            coefficients, errors = _coefficients(step.polynomial, step.unknown, variables)
            roots = (_real_roots if signed else positive_roots)(coefficients, errors, largest[owner])
            undecided[owner[roots.undecided]] = True
            owner, variables = owner[roots.owner], variables[..., roots.owner]
            variables[:, step.unknown], simple = (roots.centre, roots.radius), simple[roots.owner] & roots.simple
    return Boxes(owner, variables[0, :count], variables[1, :count], simple, undecided)


def _constants(system: TriangularSystem, columns: Columns) -> Floats:
    """The centre and the radius of each variable, with room for the unknowns."""
    count, known = len(system.steps), len(system.generators)
    variables = np.zeros((2, known + len(system.abbreviations), len(columns)))
    variables[0, count:known] = columns.evaluate(system.generators[count:])
    for at, polynomial in enumerate(system.abbreviations, start=known):
        variables[:, at] = _coefficients(polynomial, None, variables)[:, 0]
    return variables


def _may_vanish(polynomial: PolyElement, variables: Floats) -> Mask:
    value, error = _coefficients(polynomial, None, variables)[:, 0]
    return np.asarray(~(abs(value) > error))


def _real_roots(coefficients: Floats, errors: Floats, largest: Floats) -> Enclosures:
    right = positive_roots(coefficients, errors, largest)
    left = positive_roots(coefficients * (-1.0) ** np.arange(len(errors))[:, None], errors, largest)
    return Enclosures(
        np.r_[right.owner, left.owner],
        np.r_[right.centre, -left.centre],
        np.r_[right.radius, left.radius],
        np.r_[right.simple, left.simple],
        right.undecided | left.undecided,
    )


def _coefficients(polynomial: PolyElement, unknown: int | None, variables: Floats) -> Floats:
    """The centre and the radius of the coefficient of each power of the unknown."""
    terms = _terms(polynomial, unknown)
    sums = np.zeros((2, 1 + max((power for power, _, _ in terms), default=0), variables.shape[-1]))
    counts = np.bincount([power for power, _, _ in terms], minlength=1)
    for power, number, factors in terms:
        value, bound = np.full(variables.shape[-1], number), np.full(variables.shape[-1], abs(number))
        for at in factors:
            value *= variables[0, at]
            bound *= abs(variables[0, at]) + variables[1, at]
            bound += UNDERFLOW
        # Half an epsilon for each operation on the value and on its bound, and for each sum that the term goes through.
        rounding = max(ROUNDING, (2 * len(factors) + counts[power] / 2 + 2) * EPSILON)
        sums[0, power] += value
        sums[1, power] += bound - abs(value) + rounding * bound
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
