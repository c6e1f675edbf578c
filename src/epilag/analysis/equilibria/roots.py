"""Roots of the steady-state equations at many columns: which candidates are roots, and which roots are the same."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.newton import Equations
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.means import Array
from epilag.analysis.steady.parameter_cases import Index, Mask
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import TIME

SEARCH_RESIDUAL = 1e-13  # the largest residual of a root that no proof backs
SINGULAR = 1e-12  # the least singular value of the scaled Jacobian at an isolated root
SAME = 1e-9  # the relative distance within which two roots are one
NEAR_ZERO = 1e-6  # the share of the population below which a compartment of a singular root counts as empty


@dataclass(frozen=True)
class Roots:
    """Equilibria along the last axis of each array."""

    owner: Index
    values: Floats
    residual: Floats
    isolated: Mask
    tolerance: Floats  # the relative distance within which another root is the same one

    @staticmethod
    def joined(parts: Sequence["Roots"], compartments: int) -> "Roots":
        none = Roots(np.zeros(0, np.intp), np.zeros((compartments, 0)), np.zeros(0), np.zeros(0, bool), np.zeros(0))
        return Roots(*(np.concatenate([getattr(p, f.name) for p in (none, *parts)], axis=-1) for f in fields(Roots)))

    def take(self, index: Array) -> "Roots":
        return Roots(*(getattr(self, field.name)[..., index] for field in fields(self)))

    def among(self, index: Index) -> "Roots":
        """The same roots, when their columns were those at `index` of a larger set."""
        return replace(self, owner=index[self.owner])

    def merged(self, *others: "Roots") -> "Roots":
        """These and the others by column, without those that repeat a more accurate one."""
        roots = Roots.joined([self, *others], len(self.values))
        roots = roots.take(np.lexsort([roots.residual, roots.owner]))
        return roots.take(~_repeats(roots))

    def without(self, known: "Roots") -> "Roots":
        both = Roots.joined([known, self], len(self.values))
        order = np.argsort(both.owner, kind="stable")
        return both.take(order[~_repeats(both.take(order)) & (order >= len(known.owner))])


def population(columns: Columns) -> Floats:
    """The size of the start, or 1 if it has none."""
    model = columns.model
    starts = [value.xreplace({TIME: sp.S.Zero}) for _, value in sorted({**model.history, **model.initial}.items())]
    size = sum(abs(columns.evaluate(starts)), np.zeros(len(columns)))
    return np.where((size > 0) & (size < np.inf), size, 1)


def _repeats(roots: Roots) -> Mask:
    """Of roots that are sorted by column, those that equal an earlier one."""
    repeats = np.zeros(len(roots.owner), bool)
    early = np.arange(len(repeats))
    late = early + 1
    # A repeat is not compared with later roots, so a thousand starts that end at one root cost a thousand comparisons.
    while len(early):
        going = (late < len(repeats)) & ~repeats[early]
        going[going] = roots.owner[early[going]] == roots.owner[late[going]]
        early, late = early[going], late[going]
        first, tolerance = roots.values[:, early], roots.tolerance[early] + roots.tolerance[late]
        repeats[late[(abs(first - roots.values[:, late]) <= tolerance * abs(first)).all(axis=0)]] = True
        late = late + 1
    return repeats


def confirmed(equations: Equations, columns: Columns, owner: Index, unknowns: Floats) -> Roots:
    """Those of the candidates that are roots, with how sharply the equations fix each."""
    here = equations.linearise(columns.take(owner), unknowns)
    found = (here.residual <= SEARCH_RESIDUAL) & finite(here.slopes)
    least = np.zeros(len(owner))
    if len(equations.rows) >= len(equations.names):
        least[found] = np.linalg.svd(here.slopes[found], compute_uv=False).min(axis=1, initial=1)
    # Where a compartment slides to zero, as at R0 = 1, Newton's method ends on a singular state of a smaller support.
    largest = np.maximum(abs(unknowns).max(axis=0, initial=0), population(columns)[owner])
    emptied, isolated = abs(unknowns).min(axis=0, initial=np.inf) < NEAR_ZERO * largest, least > SINGULAR
    tolerance = SAME + np.where(isolated, 10 * np.maximum(here.residual, 1e-15) / np.maximum(least, SINGULAR), 0)
    roots = Roots(owner, equations.states(columns, unknowns), here.residual, isolated, tolerance)
    return roots.take(found & (isolated | ~emptied))
