"""The roots on one support where elimination proves nothing: Newton's method from several kinds of start."""

import numpy as np

from epilag.analysis.equilibria.newton import Equations
from epilag.analysis.equilibria.numeric.homotopy import Homotopy
from epilag.analysis.equilibria.numeric.multistart import scattered_starts
from epilag.analysis.equilibria.numeric.scan import scan
from epilag.analysis.equilibria.roots import Roots, confirmed, population
from epilag.analysis.equilibria.subproblems import Subproblem
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.parameter_cases import Index
from epilag.model.expressions.evaluate import Floats

NEWTON_STEPS = 50
FEW_STARTS, MANY_STARTS, MOST_STARTS = 16, 160, 640
MOST_ROUNDS = 6  # of curves through the newest roots
MOST_CURVES = 256  # in one round at one point
BLOCK = 8192  # starts that are followed together, which bounds the memory


def search(subproblem: Subproblem, columns: Columns, thorough: bool) -> Roots:
    """A scan is enough where there is one unknown, unless the search is to be `thorough`."""
    parts, starts = [], MOST_STARTS if thorough else FEW_STARTS
    for at in range(0, len(columns), size := BLOCK // starts):
        block = np.arange(at, min(at + size, len(columns)))
        if subproblem.scalar:
            owner, unknowns, unscanned = scan(subproblem.scalar, columns.take(block), population(columns.take(block)))
            parts.append(_from_starts(subproblem.equations, columns.take(block), owner, unknowns).among(block))
            block = block if thorough else block[unscanned]
        if len(block):
            parts.append(
                _without_scan(subproblem.equations, subproblem.homotopy, columns.take(block), starts).among(block)
            )
    return Roots.joined(parts, len(columns.model.compartments))


def _without_scan(equations: Equations, homotopy: Homotopy | None, columns: Columns, starts: int) -> Roots:
    roots, sizes = Roots.joined([], len(columns.model.compartments)), population(columns)
    lost = np.zeros(len(columns), bool)
    if homotopy:
        guesses = homotopy.near_disease_free(columns)
        owner, unknowns, lost = homotopy.from_threshold(columns, guesses)
        roots = _from_starts(equations, columns, owner, unknowns)
        # Births may fill a small start up. But a guess from which no branch starts may have any size.
        sizes = np.where(lost, sizes, np.fmax(sizes, guesses.max(axis=0)))
    roots = roots.merged(_from_starts(equations, columns, *scattered_starts(equations, columns, sizes, starts)))
    # Where there are two there are often more, and where the branch was lost there may be any number.
    several = np.flatnonzero((np.bincount(roots.owner[roots.isolated], minlength=len(columns)) > 1) | lost)
    if len(several) and starts < MANY_STARTS:
        owner, unknowns = scattered_starts(equations, columns.take(several), sizes[several], MANY_STARTS)
        roots = roots.merged(_from_starts(equations, columns, several[owner], unknowns))
    return _with_neighbours(homotopy, columns, roots) if homotopy and homotopy.infectious.sum() > 1 else roots


def _with_neighbours(homotopy: Homotopy, columns: Columns, roots: Roots) -> Roots:
    """Groups that are each bistable and barely touch have an equilibrium for every combination of their levels."""
    equations, followed = homotopy.equations, Roots.joined([], len(roots.values))
    most = max(1, MOST_CURVES // (2 * homotopy.infectious.sum()))
    for _ in range(MOST_ROUNDS):
        new = roots.take(roots.isolated).without(followed)
        new = new.take(np.arange(len(new.owner)) - np.searchsorted(new.owner, new.owner) < most)
        if not len(new.owner):
            break
        followed = followed.merged(new)
        for at in range(0, len(new.owner), size := most * BLOCK // MOST_CURVES):
            owner, values = new.owner[at : at + size], new.values[equations.places(columns), at : at + size]
            root, unknowns = homotopy.from_roots(columns.take(owner), values)
            roots = roots.merged(_from_starts(equations, columns, owner[root], unknowns))
    return roots


def _from_starts(equations: Equations, columns: Columns, owner: Index, unknowns: Floats) -> Roots:
    parts = []
    for block in (slice(at, at + BLOCK) for at in range(0, len(owner), BLOCK)):
        ends = equations.iterate(columns.take(owner[block]), unknowns[:, block], NEWTON_STEPS)[0]
        parts.append(confirmed(equations, columns, owner[block], ends))
    return Roots.joined(parts, len(columns.model.compartments)).merged()
