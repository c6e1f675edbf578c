"""The rightmost characteristic roots of many equilibria, and what they say about stability."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilag.analysis.spectrum.blocks import Part, split
from epilag.analysis.spectrum.layout import ROUNDING, SHAPE, Block, Complexes, Integers, workspace
from epilag.analysis.spectrum.matrix import evaluate_matrix
from epilag.analysis.spectrum.search import search_block, tabulate_terms
from epilag.analysis.steady.system import total_weights
from epilag.model.evaluate import Floats
from epilag.model.points import Points

VERDICTS = ("stable", "unstable", "marginal", "undetermined")
_BATCH = 4096  # equilibria whose matrices are held at once


@dataclass(frozen=True)
class Spectra:
    """The rightmost roots, with a row an equilibrium. A row ends in NaN where no more are confirmed."""

    roots: Complexes
    errors: Floats  # how far rounding could have moved each root
    blocks: Integers  # for each root, a compartment of the diagonal block that has it
    lines: Floats  # every root right of this line is known: inf if none is, and -inf if all are
    smooth: NDArray[np.bool_]  # whether the model has a linearisation at the equilibrium

    @property
    def signs(self) -> Floats:
        """The side of the imaginary axis on which each root lies, with 0 for one that is on it within its error."""
        return np.where(np.abs(self.roots.real) <= self.errors, 0, np.sign(self.roots.real))


class Stability(NamedTuple):
    abscissa: Floats
    frequency: Floats
    stability: pd.Categorical


def judge(points: Points, states: Floats) -> Stability:
    """The rightmost root and the verdict, at one equilibrium a point."""
    spectra = find_spectra(points, states, 1)
    rightmost, sign = spectra.roots[:, 0], spectra.signs[:, 0]
    # A kernel's heavy tail can leave no rightmost root, and yet the count shows that none is right of the axis.
    stable = (sign < 0) | (np.isnan(sign) & (spectra.lines <= 0))
    codes = np.select([stable, sign > 0, sign == 0], range(3), 3)
    return Stability(rightmost.real, rightmost.imag, pd.Categorical.from_codes(codes, VERDICTS))


def growth_rate(points: Points, states: Floats) -> Floats:
    """The rate at which infections grow near each point's disease-free state."""
    return find_spectra(points, states, 1, infected_only=True).roots[:, 0].real


def find_spectra(points: Points, states: Floats, count: int, infected_only: bool = False) -> Spectra:
    """The `count` rightmost roots at one equilibrium a point. Of a conjugate pair, the upper root comes first."""
    shape = (len(points), count)
    spectra = Spectra(
        roots=np.full(shape, complex(np.nan, np.nan)),
        errors=np.zeros(shape),
        blocks=np.zeros(shape, np.int64),
        lines=np.full(len(points), -np.inf),
        smooth=np.zeros(len(points), bool),
    )
    for block, equilibria, compartments in _diagonal_blocks(points, states, infected_only):
        spectra.smooth[equilibria] = True
        limits = np.fmax(spectra.roots[equilibria, -1].real, spectra.lines[equilibria])
        roots, errors, lines = _block_roots(block, limits, count)
        spectra.lines[equilibria] = np.maximum(spectra.lines[equilibria], lines)
        order = np.argsort(-np.c_[spectra.roots[equilibria], roots].real, axis=1, kind="stable")[:, :count]
        blocks = np.full(roots.shape, compartments[0])
        for known, new in ((spectra.roots, roots), (spectra.errors, errors), (spectra.blocks, blocks)):
            known[equilibria] = np.take_along_axis(np.c_[known[equilibria], new], order, axis=1)
    spectra.lines[~spectra.smooth] = np.inf
    spectra.roots[~(spectra.roots.real > spectra.lines[:, None])] = complex(np.nan, np.nan)
    return spectra


def block_determinants(points: Points, states: Floats, at: Complexes, compartments: Integers) -> Complexes:
    """For each equilibrium, the determinant at its own λ of the diagonal block that holds its compartment."""
    found = np.full(len(points), complex(np.nan, np.nan))
    for block, equilibria, members in _diagonal_blocks(points, states):
        if (asked := np.isin(compartments[equilibria], members)).any():
            terms = np.zeros(block.lags.shape, complex)
            tabulate_terms(block, workspace(block, 1), at[equilibria], terms)
            matrices = at[equilibria, None, None] * np.diag(block.differential)
            for (row, column, term), coefficients in zip(block.entries, block.coefficients.T, strict=True):
                matrices[:, row, column] += coefficients * terms[:, term]
            found[equilibria[asked]] = np.linalg.det(matrices[asked])
    return found


def _diagonal_blocks(points: Points, states: Floats, infected_only: bool = False) -> Iterator[Part]:
    """The diagonal blocks of the characteristic matrix at each equilibrium that has one."""
    model = points.model
    infected = np.isin(model.compartments, list(model.new_infections))
    preference = np.argsort(infected[: len(model.equations)], kind="stable")
    valid = np.flatnonzero(points.valid & np.isfinite(states).all(axis=0))
    for start in range(0, len(valid), _BATCH):
        index = valid[start : start + _BATCH]
        batch = points.take(index)
        with np.errstate(all="ignore"):
            whole, smooth = evaluate_matrix(batch, states[:, index])
            if infected_only:
                whole.coefficients[:, ~infected[whole.entries[:, :2]].all(axis=1)] = 0
                totals = np.zeros((len(index), 0, len(infected)))
            else:
                totals = total_weights(batch)
            parts = list(split(whole, np.flatnonzero(smooth), totals, preference))
        for block, equilibria, compartments in parts:
            if not infected_only or infected[compartments[0]]:
                yield Part(block, index[equilibria], compartments)


def _block_roots(block: Block, limits: Floats, count: int) -> tuple[Complexes, Floats, Floats]:
    """A block's rightmost roots, their errors, and a line right of which it has no others."""
    roots, errors = np.full((len(limits), count), complex(np.nan, np.nan)), np.zeros((len(limits), count))
    lines = np.full(len(limits), -np.inf)
    if len(block.differential) > 1 or len(block.members) > 1:
        limits[np.isnan(block.factors[:, :, SHAPE]).any(axis=1)] = np.inf
        search_block(block, workspace(block, count), limits, roots, errors, lines)
    elif block.differential[0]:
        roots[:, 0], errors[:, 0] = 0 - block.coefficients.sum(axis=1), ROUNDING * block.magnitudes.sum(axis=1)
    return roots, errors, lines
