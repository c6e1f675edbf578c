"""The rightmost characteristic roots of many equilibria, gathered from the diagonal blocks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epilag.analysis.equilibria.system import total_weights
from epilag.analysis.spectrum.blocks import Part, split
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
from epilag.analysis.spectrum.compiled.native import light_optimisation
from epilag.analysis.spectrum.compiled.rightmost import search_block, tabulate_terms
from epilag.analysis.spectrum.matrix import evaluate_matrix
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points

_BATCH = 4096  # equilibria whose matrices are held at once
_FIRST_PATIENCE, _PATIENCE = 400, 100_000  # steps of the count, of which the first is for each root wanted
_HURRIED = 100  # steps for each root wanted, once the count has passed the axis
_NO_ROOT = complex(np.nan, np.nan)


@dataclass(frozen=True)
class Spectra:
    """The rightmost roots, with a row an equilibrium. A row ends in NaN where no more are confirmed."""

    roots: Complexes
    errors: Floats  # how far rounding could have moved each root
    blocks: Integers  # for each root, a compartment of the diagonal block that has it
    lines: Floats  # every root right of this line is known: inf if none is, and -inf if all are
    smooth: NDArray[np.bool_]  # whether the model has a linearisation at the equilibrium
    branch_points: Floats  # the rightmost of the kernels' transforms, or -inf

    @property
    def rightmost(self) -> Complexes:
        """The rightmost root. If none lies right of a negative branch point, that sets the rate of decay instead."""
        root, branch = self.roots[:, 0], self.branch_points
        reached = np.isfinite(branch) & (branch < 0) & (self.lines <= branch * (1 - 1e-8))
        return np.where(np.isnan(root) & reached, branch, root)

    @property
    def signs(self) -> Floats:
        """The side of the imaginary axis on which each root lies, with 0 for one that is on it within its error."""
        return np.where(np.abs(self.roots.real) <= self.errors, 0, np.sign(self.roots.real))


def find_spectra(
    points: Points, states: Floats, count: int, infected_only: bool = False, hurried: bool = False
) -> Spectra:
    """The `count` rightmost roots at one equilibrium a point. Of a conjugate pair, the upper root comes first.

    A `hurried` search soon gives up on stable roots that are hard to reach.
    """
    spectra, stalled = _gathered(points, states, count, infected_only, hurried, expanded=False)
    if stalled.any():
        index = np.flatnonzero(stalled)
        false = _false_roots(points.take(index), infected_only)
        second, _ = _gathered(
            points.take(index), states[:, index], count + false.shape[1], infected_only, hurried, expanded=True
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
    return spectra


def block_determinants(points: Points, states: Floats, at: Complexes, compartments: Integers) -> Complexes:
    """For each equilibrium, the determinant at its own λ of the diagonal block that holds its compartment."""
    found = np.full(len(points), _NO_ROOT)
    for block, equilibria, members in _diagonal_blocks(points, states):
        if (asked := np.isin(compartments[equilibria], members)).any():
            terms = np.zeros(block.lags.shape, complex)
            with light_optimisation():
                tabulate_terms(block, workspace(block, 1), at[equilibria], terms)
            matrices = at[equilibria, None, None] * np.diag(block.differential)
            for (row, column, term), coefficients in zip(block.entries, block.coefficients.T, strict=True):
                matrices[:, row, column] += coefficients * terms[:, term]
            found[equilibria[asked]] = np.linalg.det(matrices[asked])
    return found


def _gathered(
    points: Points, states: Floats, count: int, infected_only: bool, hurried: bool, expanded: bool
) -> tuple[Spectra, NDArray[np.bool_]]:
    """The spectra, and the equilibria at which a search stalled short of the roots that were wanted."""
    shape, stalled = (len(points), count), np.zeros(len(points), bool)
    spectra = Spectra(
        roots=np.full(shape, _NO_ROOT),
        errors=np.zeros(shape),
        blocks=np.zeros(shape, np.int64),
        lines=np.full(len(points), -np.inf),
        smooth=np.zeros(len(points), bool),
        branch_points=np.full(len(points), -np.inf),
    )
    for block, equilibria, compartments in _diagonal_blocks(points, states, infected_only, expanded):
        limits = np.fmax(spectra.roots[equilibria, -1].real, spectra.lines[equilibria])
        last_try = expanded or len(compartments) == 1
        patience = _PATIENCE if last_try else _FIRST_PATIENCE * count
        spare = _HURRIED * count if hurried else patience
        roots, errors, lines = _block_roots(as_companion(block) if expanded else block, limits, count, patience, spare)
        reach = np.maximum(limits, block.factors[:, :, EDGE].max(axis=1, initial=-np.inf))
        stalled[equilibria] |= np.isnan(roots[:, -1]) & (reach < lines) & (not last_try)
        spectra.smooth[equilibria] = True
        np.maximum.at(spectra.branch_points, equilibria, block.factors[:, :, BRANCH].max(axis=1, initial=-np.inf))
        spectra.lines[equilibria] = np.maximum(spectra.lines[equilibria], lines)
        order = np.argsort(-np.c_[spectra.roots[equilibria], roots].real, axis=1, kind="stable")[:, :count]
        blocks = np.full(roots.shape, compartments[0])
        for known, new in ((spectra.roots, roots), (spectra.errors, errors), (spectra.blocks, blocks)):
            known[equilibria] = np.take_along_axis(np.c_[known[equilibria], new], order, axis=1)
    spectra.lines[~spectra.smooth] = np.inf
    spectra.roots[~(spectra.roots.real > spectra.lines[:, None])] = _NO_ROOT
    return spectra, stalled


def _diagonal_blocks(
    points: Points, states: Floats, infected_only: bool = False, with_false_roots: bool = False
) -> Iterator[Part]:
    """The diagonal blocks of the characteristic matrix at each equilibrium that has one."""
    model = points.model
    infected = np.isin(model.compartments, list(model.new_infections))
    preference = np.argsort(infected[: len(model.equations)], kind="stable")
    valid = np.flatnonzero(points.valid & np.isfinite(states).all(axis=0))
    for start in range(0, len(valid), _BATCH):
        index = valid[start : start + _BATCH]
        batch = points.take(index)
        with np.errstate(all="ignore"):
            whole, smooth = evaluate_matrix(batch, states[:, index], with_false_roots)
            if infected_only:
                whole.coefficients[:, ~infected[whole.entries[:, :2]].all(axis=1)] = 0
            none = np.zeros((len(index), 0, len(infected)))
            totals = none if infected_only or with_false_roots else total_weights(batch)
            parts = list(split(whole, np.flatnonzero(smooth), totals, preference))
        for block, equilibria, compartments in parts:
            if not infected_only or infected[compartments[0]]:
                yield Part(block, index[equilibria], compartments)


def _block_roots(
    block: Block, limits: Floats, count: int, patience: int, spare: int
) -> tuple[Complexes, Floats, Floats]:
    """A block's rightmost roots, their errors, and a line right of which it has no others."""
    roots, errors = np.full((len(limits), count), _NO_ROOT), np.zeros((len(limits), count))
    lines = np.full(len(limits), -np.inf)
    if len(block.differential) > 1 or len(block.members) > 1:
        limits = np.where(np.isnan(block.factors[:, :, SHAPE]).any(axis=1), np.inf, limits)
        with light_optimisation():
            search_block(block, workspace(block, count), limits, patience, spare, roots, errors, lines)
    elif block.differential[0]:
        roots[:, 0], errors[:, 0] = 0 - block.coefficients.sum(axis=1), ROUNDING * block.magnitudes.sum(axis=1)
    return roots, errors, lines


def _false_roots(points: Points, infected_only: bool) -> Floats:
    """The roots that differentiated stages and conserved totals bring, with a row a point and padded with NaN."""
    model = points.model
    stages = [stage for name, stage in model.stages.items() if not infected_only or name in model.new_infections]
    losses = points.evaluate([stage.loss for stage in stages]).T
    return -losses if infected_only else np.c_[-losses, np.where(total_weights(points).any(axis=2), 0, np.nan)]


def _without(spectra: Spectra, false: Floats) -> tuple[Integers, NDArray[np.bool_]]:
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
