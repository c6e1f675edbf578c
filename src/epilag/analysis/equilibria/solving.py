"""The equilibria of one regime: the roots of each face, checked against the equations and counted once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from epilag.analysis.equilibria.algebraic.elimination import Triangle
from epilag.analysis.equilibria.algebraic.triangular_system import all_roots
from epilag.analysis.equilibria.multistart import population, search
from epilag.analysis.equilibria.newton import Equations
from epilag.analysis.equilibria.subproblems import Plan, plans_for
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.conserved import Total, values_of
from epilag.analysis.steady.means import Array
from epilag.analysis.steady.parameter_cases import Index, Mask, Regime, patterns
from epilag.model.expressions.evaluate import Floats

ACCEPTED = 1e-11  # the largest residual of a root of the triangular system
SEARCHED = 1e-13  # and of a root that nothing else vouches for
SINGULAR = 1e-12  # the least singular value of the scaled Jacobian at an isolated root
SAME = 1e-9  # the relative distance within which two roots are one
EDGE = 1e-6  # the share of the population below which a singular root lies on the edge of its face
POLISHING_STEPS = 6
FEW_STARTS, MANY_STARTS = 16, 160
SEARCH_BLOCK = 8192  # starts that are followed together, which bounds the memory


@dataclass(frozen=True)
class Roots:
    """Equilibria along the last axis of each array."""

    owner: Index
    values: Floats
    residual: Floats
    isolated: Mask
    blur: Floats  # the relative distance within which another root is the same one

    @staticmethod
    def joined(parts: Sequence["Roots"], compartments: int) -> "Roots":
        none = Roots(np.zeros(0, np.intp), np.zeros((compartments, 0)), np.zeros(0), np.zeros(0, bool), np.zeros(0))
        return Roots(*(np.concatenate([getattr(p, f.name) for p in (none, *parts)], axis=-1) for f in fields(Roots)))

    def take(self, index: Array) -> "Roots":
        return Roots(*(getattr(self, field.name)[..., index] for field in fields(self)))

    def among(self, index: Index) -> "Roots":
        """The same roots, when their columns were those at `index` of a larger set."""
        return replace(self, owner=index[self.owner])


def solve_regime(regime: Regime, totals: tuple[Total, ...], columns: Columns, healthy: bool) -> tuple[Roots, Mask]:
    """The equilibria without infection, or all the others, sorted by column, and the columns that have no more."""
    levels = values_of(totals, columns)
    columns = columns.with_totals(levels)
    empty = np.array([level == 0 for level in levels.values()], bool).reshape(len(totals), len(columns))
    parts, complete = [], np.ones(len(columns), bool)
    for pattern, index in patterns(empty):
        plans, covered = plans_for(regime, totals, tuple(pattern.tolist()), healthy)
        complete[index] = covered
        for plan in plans:
            roots, certain = _on_face(plan, columns.take(index))
            parts.append(_on_branch(plan, columns, roots.among(index)))
            complete[index] &= certain
    return _distinct(Roots.joined(parts, len(regime.model.compartments))), complete


def _on_face(plan: Plan, columns: Columns) -> tuple[Roots, Mask]:
    parts, certain = [], np.zeros(len(columns), bool)
    if plan.triangle and plan.triangle.algebraic:
        roots, certain = _by_elimination(plan.equations, plan.triangle, columns)
        doubted = roots.take(~certain[roots.owner])
        parts = [roots.take(certain[roots.owner]), _classified(plan.equations, columns, doubted.owner, doubted.values)]
    parts += _by_search(plan, columns, np.flatnonzero(~certain), FEW_STARTS)
    roots = _distinct(Roots.joined(parts, len(columns.model.compartments)))
    # Where there are two there are often more, as when each of several groups is bistable.
    several = ~certain & (np.bincount(roots.owner[roots.isolated], minlength=len(columns)) > 1)
    if several.any() and not (plan.curve and plan.curve.tame):
        more = _by_search(plan, columns, np.flatnonzero(several), MANY_STARTS)
        roots = _distinct(Roots.joined([roots, *more], len(roots.values)))
    # One root stands for a continuum.
    continuum = np.flatnonzero(~roots.isolated)
    repeated = continuum[1:][np.diff(roots.owner[continuum]) == 0]
    return roots.take(np.delete(np.arange(len(roots.owner)), repeated)), certain


def _by_elimination(equations: Equations, triangle: Triangle, columns: Columns) -> tuple[Roots, Mask]:
    owner, unknowns, doubtful = all_roots(triangle, columns)
    states = np.zeros((len(columns.model.compartments), len(owner)))
    states[equations.places(columns)] = unknowns
    states, residual = equations.iterate(columns.take(owner), states, POLISHING_STEPS)
    accepted = residual <= ACCEPTED
    # With as many equations as unknowns every root should hold, so one that does not shows that digits were lost.
    doubtful[owner[~accepted]] |= len(equations.rows) <= len(equations.names)
    roots = Roots(owner, states, residual, np.ones(len(owner), bool), np.full(len(owner), SAME))
    return roots.take(accepted), ~doubtful


def _by_search(plan: Plan, columns: Columns, index: Index, starts: int) -> Iterator[Roots]:
    size = SEARCH_BLOCK // starts
    for block in (index[at : at + size] for at in range(0, len(index), size)):
        owner, states = search(plan.equations, plan.curve, columns.take(block), starts)
        yield _distinct(_classified(plan.equations, columns.take(block), owner, states)).among(block)


def _classified(equations: Equations, columns: Columns, owner: Index, states: Floats) -> Roots:
    """Those of the states that are roots, with how sharply the equations fix each."""
    here = equations.linearise(columns.take(owner), states)
    found = (here.residual <= SEARCHED) & finite(here.slopes)
    rows, unknowns = here.slopes.shape[1:]
    least = np.zeros(len(owner))
    if rows >= unknowns:
        least[found] = np.linalg.svd(here.slopes[found], compute_uv=False).min(axis=1, initial=1)
    sizes = abs(states[equations.places(columns)])
    # A run that slides into the face's edge, as at R0 = 1, ends on a singular state that belongs to a smaller face.
    slid = sizes.min(axis=0, initial=np.inf) < EDGE * np.maximum(
        sizes.max(axis=0, initial=0), population(columns)[owner]
    )
    isolated = least > SINGULAR
    blur = np.where(isolated, SAME + 10 * np.maximum(here.residual, 1e-15) / np.maximum(least, SINGULAR), SAME)
    return Roots(owner, states, here.residual, isolated, blur).take(found & (isolated | ~slid))


def _on_branch(plan: Plan, columns: Columns, roots: Roots) -> Roots:
    if not plan.choices:
        return roots
    numbers = columns.take(roots.owner).evaluate([part for pair in plan.choices for part in pair], roots.values)
    switches, branches = numbers[::2], numbers[1::2]
    equal = np.isclose(switches, branches, rtol=ACCEPTED, atol=0, equal_nan=True)
    return roots.take(np.flatnonzero(equal.all(axis=0)))


def _distinct(roots: Roots) -> Roots:
    """The roots by column, without those that repeat a more accurate one."""
    roots = roots.take(np.lexsort([roots.residual, roots.owner]))
    kept = np.ones(len(roots.owner), bool)
    for offset in range(1, np.bincount(roots.owner, minlength=1).max()):
        early = np.flatnonzero(roots.owner[offset:] == roots.owner[:-offset])
        first, second = roots.values[:, early], roots.values[:, early + offset]
        blur = roots.blur[early] + roots.blur[early + offset]
        kept[early[(abs(first - second) <= blur * abs(first)).all(axis=0)] + offset] = False
    return roots.take(kept)
