"""Equations that come down to one function of one unknown, scanned for the places where it may vanish."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.algebraic.elimination import TriangularSystem
from epilag.analysis.equilibria.algebraic.real_roots import bisect
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.parameter_cases import ROUNDING, Index, Mask
from epilag.analysis.steady.rows import unknowns_in
from epilag.model.expressions.evaluate import Floats

# Decades of the population, dense near it. The grid is shifted off round numbers, where switches and roots like to lie.
_DECADES = ((-300, -20, 20), (-20, -7, 0.5), (-7, -4, 0.1), (-4, 1.5, 0.05), (1.5, 13, 0.25))
GRID = 1.01 * 10 ** np.concatenate([np.arange(*span, dtype=float) for span in _DECADES])
MOST_TERMS, MOST_NODES = 300, 5000  # of the triangular system, and of the expression that nesting its steps gives
MOST_STARTS = 16  # of one sign at one point, the nearest to zero: sin(x) has roots without end


@dataclass(frozen=True)
class ScalarEquation:
    """With every other unknown written in the free one, the equation that is left."""

    free: str
    unknowns: tuple[sp.Expr, ...]
    terms: tuple[sp.Expr, ...]
    linear: bool  # whether the others are linear in the free one. If not, they can cross their range between two nodes.


def scalar_equation_of(system: TriangularSystem) -> ScalarEquation | None:
    """The one equation that is left of a system that is not algebraic, if all steps but the first are linear."""
    if system.algebraic or system.abbreviations or system.conditions:
        return None
    if sum(len(step.polynomial) for step in system.steps) > MOST_TERMS:
        return None
    first, *others = system.steps
    free, solved = system.generators[first.unknown], {}
    for step in others:
        if step.polynomial.degree(step.unknown) != 1:
            return None
        rest, slope = (system.expression(step.polynomial.coeff_wrt(step.unknown, k)) for k in range(2))
        solved[system.generators[step.unknown]] = -rest / slope
    terms = sp.Add.make_args(system.expression(first.polynomial))
    parts = sp.Tuple(*system.generators[: len(system.steps)], *terms)
    if any(value.has(symbol) for symbol, value in solved.items()):
        return None
    for _ in solved:
        parts = parts.xreplace(solved)
        if next(islice(sp.preorder_traversal(parts), MOST_NODES, None), None) is not None:
            return None
    if unknowns_in(parts) != unknowns_in(free):
        return None
    count = len(system.steps)
    linear = not any(unknowns_in(v.diff(x)) for v in solved.values() for x in system.generators[:count])
    return ScalarEquation(min(unknowns_in(free)), parts.args[:count], parts.args[count:], linear)


def scan(scalar: ScalarEquation, columns: Columns, population: Floats) -> tuple[Index, Floats, Index]:
    """The column and the unknowns of each start for Newton's method, and the columns that need other starts too."""
    sides = [_one_side(scalar, columns, sign * population) for sign in ((1,) if columns.model.nonnegative else (1, -1))]
    owner, places, seen = (np.concatenate(part) for part in zip(*sides, strict=True))
    unknowns = _along(scalar, columns.take(owner), places)[0]
    inside = _inside(unknowns, columns)
    return owner[inside], unknowns[:, inside], np.setdiff1d(np.arange(len(columns)), seen if scalar.linear else [])


def _along(scalar: ScalarEquation, columns: Columns, places: Floats) -> tuple[Floats, Floats]:
    """The unknowns, and the equation's value as a share of its terms."""
    states = np.zeros((len(columns.model.compartments), len(places)))
    states[columns.model.compartments.index(scalar.free)] = places
    unknowns, terms = np.split(columns.evaluate((*scalar.unknowns, *scalar.terms), states), [len(scalar.unknowns)])
    with np.errstate(all="ignore"):
        return unknowns, np.asarray(sum(terms) / sum(abs(terms)))


def _inside(unknowns: Floats, columns: Columns) -> Mask:
    allowed = unknowns > 0 if columns.model.nonnegative else unknowns != 0
    return finite(unknowns, 0) & allowed.all(axis=0)


def _one_side(scalar: ScalarEquation, columns: Columns, scale: Floats) -> tuple[Index, Floats, Index]:
    """Each change of sign, both sides of each dip, and each edge of the region in which the equation has a value."""
    owner, places = np.repeat(np.arange(len(columns)), len(GRID)), np.outer(scale, GRID).ravel()
    unknowns, shares = _along(scalar, columns.take(owner), places)
    clear = ~(abs(shares) <= ROUNDING)
    owner, places, shares = owner[clear], places[clear], shares[clear]
    inside = _inside(unknowns[:, clear], columns) & np.isfinite(shares)
    pairs = owner[1:] == owner[:-1]
    crossing = np.flatnonzero(pairs & (shares[1:] * shares[:-1] < 0) & (inside[1:] | inside[:-1]))
    crossed, sign = columns.take(owner[crossing]), np.sign(places[crossing])
    roots = sign * bisect(
        lambda size: _along(scalar, crossed, sign * size)[1] * shares[crossing] <= 0,
        *(abs(places[crossing + side]) for side in (0, 1)),
    )
    # Two roots near a fold can hide between neighbours of one sign.
    before, here, after = (np.sign(shares[1:-1]) * part for part in (shares[:-2], shares[1:-1], shares[2:]))
    deep = (here <= np.minimum(before, after)) & (here < before + after - 2 * here)
    dips = np.flatnonzero(pairs[1:] & pairs[:-1] & inside[1:-1] & deep)
    edges = np.flatnonzero(pairs & (inside[1:] != inside[:-1]) & np.isnan(shares[1:] + shares[:-1]))
    nodes = np.concatenate([dips, dips + 2, edges + inside[edges + 1]])
    starts, order = np.append(roots, places[nodes]), np.argsort(np.append(crossing, nodes), kind="stable")
    owners = owner[np.append(crossing, nodes)[order]]
    nearest = np.arange(len(owners)) - np.searchsorted(owners, owners) < MOST_STARTS
    return owners[nearest], starts[order[nearest]], np.unique(owner[inside])
