"""The rightmost characteristic roots of many equilibria, gathered from the diagonal blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epilag.analysis.equilibria.system import total_weights
from epilag.analysis.spectrum.blocks import Part, split_into_blocks
from epilag.analysis.spectrum.companion import as_companion
from epilag.analysis.spectrum.compiled.layout import (
    BRANCH,
    EDGE,
    ROUNDING,
    SHAPE,
    Block,
    Complexes,
    Integers,
    workspace,
)
from epilag.analysis.spectrum.compiled.rightmost import search_block, tabulate_terms
from epilag.analysis.spectrum.matrix import Matrices, evaluate_matrix
from epilag.analysis.steady.parameter_cases import Mask
from epilag.compiled import light_optimisation
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points

_BATCH = 4096  # equilibria whose matrices are held at once
# The steps that the counts of one search may take are in proportion to these budgets.
_FIRST_BUDGET = 400  # for each root wanted, before the determinant is multiplied out
_FULL_BUDGET = 100_000
_QUICK_BUDGET = 100  # for each root wanted, once a quick search has passed the axis
NO_ROOT = complex(np.nan, np.nan)


@dataclass(frozen=True)
class Spectra:
    """The rightmost roots, with a row an equilibrium. A row ends in NaN where no more are confirmed.

    Where the model is not `smooth`, they are the roots of those parts of it that are (see `Matrices`).
    """

    roots: Complexes
    errors: Floats  # how far rounding could have moved each root
    blocks: Integers  # for each root, a compartment of the diagonal block that has it
    lines: Floats  # every root right of this line is known: inf if none is, and -inf if all are
    unstable: Integers  # how many roots were found right of the axis, confirmed as the rightmost or not
    smooth: Mask  # whether the model has a linearisation at the equilibrium
    empty: Mask  # whether it has none because a rate is 0/0
    branch_points: Floats  # the rightmost of the kernels' transforms, or -inf

    @property
    def rightmost(self) -> Complexes:
        """The rightmost root. If none lies right of a negative branch point, that sets the rate of decay instead."""
        root, branch = self.roots[:, 0], self.branch_points
        reached = np.isfinite(branch) & (branch < 0) & (self.lines <= branch * (1 - 1e-8))
        return np.where(self.smooth, np.where(np.isnan(root) & reached, branch, root), NO_ROOT)

    @property
    def signs(self) -> Floats:
        """The side of the imaginary axis on which each root lies, with 0 for one that is on it within its error."""
        return np.where(np.abs(self.roots.real) <= self.errors, 0, np.sign(self.roots.real))


def find_spectra(
    points: Points, states: Floats, count: int, infected_only: bool = False, quick: bool = False
) -> Spectra:
    """The `count` rightmost roots at one equilibrium a point. Of a conjugate pair, the upper root comes first.

    With `infected_only`, they are those of the diagonal blocks that hold an infected compartment. A `quick` search
    soon gives up on stable roots that are hard to reach, and confirms nothing once it has `count` unstable ones.
    """
    spectra, stalled = _gathered(points, states, count, infected_only, quick, expanded=False)
    if len(index := np.flatnonzero(stalled & ~(quick & (spectra.unstable >= count)))):
        false = _false_roots(points.take(index), infected_only)
        second, _ = _gathered(
            points.take(index), states[:, index], count + false.shape[1], infected_only, quick, expanded=True
        )
        ranks, removed = _without(second, false)
        better = removed & (second.lines < spectra.lines[index])
        spectra.lines[index[better]] = second.lines[better]
        for known, new in (
            (spectra.roots, second.roots),
            (spectra.errors, second.errors),
            (spectra.blocks, second.blocks),
        ):
            known[index[better]] = np.take_along_axis(new, ranks[:, :count], axis=1)[better]
        np.maximum(spectra.unstable, (spectra.signs > 0).sum(axis=1), out=spectra.unstable)
    return spectra


def block_determinants(points: Points, states: Floats, at: Complexes, compartments: Integers) -> Complexes:
    """For each equilibrium, the determinant at its own λ of the diagonal block that holds its compartment."""
    found = np.full(len(points), NO_ROOT)
    for index, batch, matrices in _batches(points, states):
        asked = np.arange(len(states)) == compartments[index, None]
        for block, equilibria, _ in _diagonal_blocks(batch, matrices, asked):
            found[index[equilibria]] = _determinants(block, at[index[equilibria]])
    return found


def odd_blocks(points: Points, states: Floats) -> Mask:
    """By equilibrium, the first compartment of each block with an odd number of unstable roots. There D(0) < 0."""
    odd = np.zeros(states.T.shape, bool)
    for index, batch, matrices in _batches(points, states):
        for block, equilibria, compartments in _diagonal_blocks(batch, matrices, matrices.known):
            odd[index[equilibria], compartments[0]] = _determinants(block, np.zeros(len(equilibria), complex)).real < 0
    return odd


def _determinants(block: Block, at: Complexes) -> Complexes:
    terms = np.zeros(block.lags.shape, complex)
    with light_optimisation():
        tabulate_terms(block, workspace(block, 1), at, terms)
    matrices = at[:, None, None] * np.diag(block.differential)
    for (row, column, term), coefficients in zip(block.entries, block.coefficients.T, strict=True):
        matrices[:, row, column] += coefficients * terms[:, term]
    return np.asarray(np.linalg.det(matrices), complex)


def _gathered(
    points: Points, states: Floats, count: int, infected_only: bool, quick: bool, expanded: bool
) -> tuple[Spectra, Mask]:
    """The spectra, and the equilibria at which a search stalled short of the roots that were wanted."""
    shape, stalled = (len(points), count), np.zeros(len(points), bool)
    spectra = Spectra(
        roots=np.full(shape, NO_ROOT),
        errors=np.zeros(shape),
        blocks=np.zeros(shape, np.int64),
        lines=np.full(len(points), np.inf),
        unstable=np.zeros(len(points), np.int64),
        smooth=np.zeros(len(points), bool),
        empty=np.zeros(len(points), bool),
        branch_points=np.full(len(points), -np.inf),
    )
    wanted = _infected(points) | (not infected_only)
    for index, batch, matrices in _batches(points, states, expanded):
        spectra.smooth[index] = matrices.known[:, wanted].all(axis=1) if infected_only else matrices.smooth
        spectra.empty[index] = matrices.empty
        spectra.lines[index[matrices.known[:, wanted].any(axis=1)]] = -np.inf
        for block, equilibria, compartments in _diagonal_blocks(batch, matrices, wanted, expanded):
            part = Part(as_companion(block) if expanded else block, index[equilibria], compartments)
            stalled[part.equilibria] |= _add_block(spectra, part, quick, expanded or len(compartments) == 1)
    spectra.unstable[:] = (spectra.signs > 0).sum(axis=1)
    spectra.roots[~(spectra.roots.real > spectra.lines[:, None])] = NO_ROOT
    return spectra, stalled


def _add_block(spectra: Spectra, part: Part, quick: bool, last_try: bool) -> Mask:
    """Merge a block's roots into the spectra. Returns where the search stalled, unless this is its last try."""
    (block, equilibria, compartments), count = part, spectra.roots.shape[1]
    limits = np.fmax(spectra.roots[equilibria, -1].real, spectra.lines[equilibria])
    # A count that is not confirmed spares the search of the other blocks only if an unstable root is known.
    settled = spectra.roots[equilibria, 0].real > spectra.errors[equilibria, 0]
    limits = np.where(settled, limits, np.minimum(limits, 0))
    budget = _FULL_BUDGET if last_try else _FIRST_BUDGET * count
    roots, errors, lines = _block_roots(block, limits, count, budget, _QUICK_BUDGET * count if quick else budget)
    np.maximum.at(spectra.branch_points, equilibria, block.factors[:, :, BRANCH].max(axis=1, initial=-np.inf))
    spectra.lines[equilibria] = np.maximum(spectra.lines[equilibria], lines)
    order = np.argsort(-np.c_[spectra.roots[equilibria], roots].real, axis=1, kind="stable")[:, :count]
    blocks = np.full(roots.shape, compartments[0])
    for known, new in ((spectra.roots, roots), (spectra.errors, errors), (spectra.blocks, blocks)):
        known[equilibria] = np.take_along_axis(np.c_[known[equilibria], new], order, axis=1)
    reach = np.maximum(limits, block.factors[:, :, EDGE].max(axis=1, initial=-np.inf))
    return np.asarray(~(roots[:, -1].real > lines) & (reach < lines) & (not last_try))


def _infected(points: Points) -> Mask:
    return np.isin(points.model.compartments, list(points.model.new_infections))


def _batches(
    points: Points, states: Floats, differentiated: bool = False
) -> Iterator[tuple[Integers, Points, Matrices]]:
    """The positions, points and characteristic matrices of the equilibria that are defined, some at a time."""
    valid = np.flatnonzero(points.valid & np.isfinite(states).all(axis=0))
    for start in range(0, len(valid), _BATCH):
        index = valid[start : start + _BATCH]
        batch = points.take(index)
        with np.errstate(all="ignore"):
            matrices = evaluate_matrix(batch, states[:, index], differentiated)
        yield index, batch, matrices


def _diagonal_blocks(points: Points, matrices: Matrices, wanted: Mask, with_false_roots: bool = False) -> list[Part]:
    """The diagonal blocks that hold a wanted compartment."""
    infected = _infected(points)
    preference = np.argsort(infected[: len(points.model.equations)], kind="stable")
    with np.errstate(all="ignore"):
        totals = np.zeros((len(points), 0, len(infected))) if with_false_roots else total_weights(points)
        return list(split_into_blocks(matrices.whole, matrices.known & wanted, totals, preference))


def _block_roots(block: Block, limits: Floats, count: int, budget: int, spare: int) -> tuple[Complexes, Floats, Floats]:
    """The rightmost roots found in a block, their errors, and a line right of which it has no others."""
    roots, errors = np.full((len(limits), count), NO_ROOT), np.zeros((len(limits), count))
    lines = np.full(len(limits), -np.inf)
    if len(block.differential) > 1 or len(block.members) > 1:
        limits = np.where(np.isnan(block.factors[:, :, SHAPE]).any(axis=1), np.inf, limits)
        with light_optimisation():
            search_block(block, workspace(block, count), limits, budget, spare, roots, errors, lines)
    elif block.differential[0]:
        roots[:, 0], errors[:, 0] = 0 - block.coefficients.sum(axis=1), ROUNDING * block.magnitudes.sum(axis=1)
    return roots, errors, lines


def _false_roots(points: Points, infected_only: bool) -> Floats:
    """The roots that differentiated stages and conserved totals bring, with a row a point and padded with NaN."""
    model = points.model
    stages = [stage for name, stage in model.stages.items() if not infected_only or name in model.new_infections]
    losses = points.evaluate([stage.loss for stage in stages]).T
    totals = total_weights(points)
    zeros = totals.any(axis=2).sum(axis=1)
    if infected_only and zeros.any():  # only the totals of the infected alone
        zeros -= np.linalg.matrix_rank(totals * ~_infected(points))
    return np.c_[-losses, np.where(np.arange(totals.shape[1]) < zeros[:, None], 0, np.nan)]


def _without(spectra: Spectra, false: Floats) -> tuple[Integers, Mask]:
    """The ranks of the true roots, then of the false ones; and whether each false root was met where it should be."""
    struck, removed = np.zeros(spectra.roots.shape, bool), np.ones(len(false), bool)
    rows, leftmost = np.arange(len(false)), np.fmax(spectra.lines, spectra.roots[:, -1].real)
    for root in false.T:
        distances = np.where(struck, np.inf, np.nan_to_num(np.abs(spectra.roots - root[:, None]), nan=np.inf))
        nearest = distances.argmin(axis=1)
        met = distances[rows, nearest] <= 10 * spectra.errors[rows, nearest] + 1e-12 * np.abs(root)
        struck[rows[met], nearest[met]] = True
        removed &= met | ~(root > leftmost)
    return np.argsort(struck, axis=1, kind="stable"), removed
