"""The equilibria of one parameter case: on each support by elimination, and by a search where that proves nothing."""

import numpy as np

from epilag.analysis.equilibria.algebraic.elimination import TriangularSystem
from epilag.analysis.equilibria.algebraic.triangular_system import enclose_roots
from epilag.analysis.equilibria.newton import Equations
from epilag.analysis.equilibria.numeric.search import search
from epilag.analysis.equilibria.roots import SAME, Roots, confirmed, population
from epilag.analysis.equilibria.subproblems import Subproblem, subproblems_of
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.conserved import Total, values_of
from epilag.analysis.steady.parameter_cases import Mask, ParameterCase, patterns

ACCEPTED = 1e-11  # the largest residual of a root of the triangular system
POLISHING_STEPS = 6
NARROW = 1e-5  # the relative radius of a box whose roots count as one, as at a fold
NEGLIGIBLE, HUGE = 1e-10, 1e9  # shares of the population beyond which rounding may put a root that is not there


def solve_case(
    case: ParameterCase, totals: tuple[Total, ...], columns: Columns, uninfected_only: bool, thorough: bool = False
) -> tuple[Roots, Mask]:
    """The equilibria without infection, or all the others, sorted by column, and the columns proved to have no more.

    A `thorough` search has many more starts.
    """
    levels = values_of(totals, columns)
    columns = columns.with_totals(levels)
    empty = np.array([level == 0 for level in levels.values()], bool).reshape(len(totals), len(columns))
    parts, complete = [], np.ones(len(columns), bool)
    for pattern, index in patterns(empty):
        subproblems, covered = subproblems_of(case, totals, tuple(pattern.tolist()), uninfected_only)
        complete[index] = covered
        for subproblem in subproblems:
            roots, proved = _solve_subproblem(subproblem, columns.take(index), thorough)
            parts.append(_on_branch(subproblem, columns, roots.among(index)))
            complete[index] &= proved
    return Roots.joined(parts, len(case.model.compartments)).merged(), complete


def _solve_subproblem(subproblem: Subproblem, columns: Columns, thorough: bool) -> tuple[Roots, Mask]:
    roots, proved = Roots.joined([], len(columns.model.compartments)), np.zeros(len(columns), bool)
    if subproblem.triangular and subproblem.triangular.algebraic:
        roots, proved = _by_elimination(subproblem.equations, subproblem.triangular, columns)
    if proved.all():
        return roots, proved
    left = np.flatnonzero(~proved)
    roots = roots.merged(search(subproblem, columns.take(left), thorough).among(left))
    # One root stands for a continuum.
    continuum = np.flatnonzero(~roots.isolated)
    repeated = continuum[1:][np.diff(roots.owner[continuum]) == 0]
    return roots.take(np.delete(np.arange(len(roots.owner)), repeated)), proved


def _by_elimination(equations: Equations, triangular: TriangularSystem, columns: Columns) -> tuple[Roots, Mask]:
    """The roots, and the columns at which they account for every box that may hold one."""
    sizes = population(columns)
    owner, centre, radius, simple, undecided = enclose_roots(triangular, columns, HUGE * sizes)
    unknowns, residual = equations.iterate(columns.take(owner), centre, POLISHING_STEPS)
    accepted = residual <= ACCEPTED
    inside = (abs(unknowns - centre) <= radius + SAME * abs(centre)).all(axis=0)
    narrow = (radius <= np.where(centre == 0, NEGLIGIBLE * sizes[owner], NARROW * abs(centre))).all(axis=0)
    # Where there are more equations than unknowns, a box may fail one that elimination did not use.
    surplus = len(equations.rows) > len(equations.names)
    undecided[owner[~np.where(accepted, inside & (simple | narrow), narrow & surplus)]] = True
    # A root with a zero, as at R0 = 1, is an equilibrium of a smaller support.
    kept, states = accepted & centre.all(axis=0), equations.states(columns, unknowns)
    roots = Roots(owner, states, residual, np.ones(len(owner), bool), np.full(len(owner), SAME))
    unproved = kept & undecided[owner]
    parts = [roots.take(kept & ~unproved)]
    if unproved.any():
        parts.append(confirmed(equations, columns, owner[unproved], unknowns[:, unproved]))
    return Roots.joined(parts, len(states)), ~undecided


def _on_branch(subproblem: Subproblem, columns: Columns, roots: Roots) -> Roots:
    if not subproblem.choices:
        return roots
    numbers = columns.take(roots.owner).evaluate([part for pair in subproblem.choices for part in pair], roots.values)
    switches, branches = numbers[::2], numbers[1::2]
    equal = np.isclose(switches, branches, rtol=ACCEPTED, atol=0, equal_nan=True)
    return roots.take(np.flatnonzero(equal.all(axis=0)))
