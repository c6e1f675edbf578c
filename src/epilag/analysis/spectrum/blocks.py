"""A characteristic matrix without the zero roots of conserved totals, cut into its diagonal blocks."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from epilag.analysis.spectrum.compiled.layout import NO_FACTOR, Block, Integers
from epilag.analysis.steady.parameter_cases import Mask, patterns
from epilag.model.expressions.evaluate import Floats

_CANCELLED = 1e-13


class Part(NamedTuple):
    """A diagonal block, the equilibria that have it, and its compartments."""

    block: Block
    equilibria: Integers
    compartments: Integers


class _Position(NamedTuple):
    """Where a diagonal block lies in the whole matrix, and its own numbering of entries and factors."""

    compartments: Integers
    chosen: Integers
    terms: Integers
    factors: Integers
    entries: Integers
    members: Integers


def split_into_blocks(whole: Block, wanted: Mask, totals: Floats, preference: Integers) -> Iterator[Part]:
    """The blocks that hold a compartment which is `wanted` at their equilibrium. Those without a delay come first.

    `totals` holds, by equilibrium, total and row, combinations of the equations that vanish at every steady state.
    A total replaces the first row in `preference` that it holds.
    """
    usable = np.flatnonzero(wanted.any(axis=1))
    totals, pivots = _echelon(totals[usable], preference)
    for _, alike in patterns(pivots.T):
        reduced = _rows(whole, usable[alike])
        if pivots[alike[0]].any():
            reduced = _without_totals(reduced, totals[alike], np.flatnonzero(pivots[alike[0]]))
        present = reduced.coefficients != 0
        present |= (reduced.entries[:, 0] == reduced.entries[:, 1]) & (reduced.entries[:, 2] == 0)
        for _, same in patterns(present.T):
            shape = (len(whole.differential), _as_tuples(reduced.entries), _as_tuples(reduced.members))
            for position in _positions(*shape, tuple(np.flatnonzero(present[same[0]]).tolist())):
                if len(asked := same[wanted[np.ix_(usable[alike[same]], position.compartments)].any(axis=1)]):
                    yield Part(_block(reduced, asked, position), usable[alike[asked]], position.compartments)


def _as_tuples(array: Integers) -> tuple[tuple[int, ...], ...]:
    return tuple(map(tuple, array.tolist()))


def _rows(block: Block, index: Integers) -> Block:
    return block._replace(
        coefficients=block.coefficients[index],
        magnitudes=block.magnitudes[index],
        lags=block.lags[index],
        factors=block.factors[index],
    )


def _echelon(totals: Floats, preference: Integers) -> tuple[Floats, Mask]:
    """The totals by the row that each replaces, with 1 there and 0 at the others' rows; and which rows these are."""
    count, number, size = totals.shape
    pivots = np.zeros((count, size), bool)
    if not number:
        return totals, pivots
    left, placed, everywhere = totals.copy(), np.zeros((count, size, size)), np.arange(count)
    for row in preference:
        shares = np.abs(left[:, :, row]) / (np.abs(left).max(axis=2) + 1e-300)
        best = left[everywhere, shares.argmax(axis=1)]
        pivots[:, row] = shares.max(axis=1) > 1e-10
        total = np.where(pivots[:, row, None], best / best[:, row, None], 0)
        for others in (left, placed):
            change = others[:, :, row, None] * total[:, None]
            others[:] = np.where(np.abs(others - change) > _CANCELLED * np.abs(change), others - change, 0)
        placed[:, row] = total
    return placed, pivots


def _without_totals(block: Block, totals: Floats, pivots: Integers) -> Block:
    """As vΔ(0) = 0, the row vΔ(λ) has the factor λ. It replaces the pivot's row, with that factor divided out."""
    kept = ~np.isin(block.entries[:, 0], pivots)
    entries = list(block.entries[kept])
    coefficients, magnitudes = list(block.coefficients[:, kept].T), list(block.magnitudes[:, kept].T)
    delayed = sorted({(column, term) for _, column, term in block.entries.tolist() if term})
    for pivot in pivots:
        weights = totals[:, pivot]
        for column in np.flatnonzero(block.differential):
            entries.append((pivot, column, 0))
            coefficients.append(weights[:, column])
            magnitudes.append(np.abs(weights[:, column]))
        for column, term in delayed:
            sharing = np.flatnonzero((block.entries[:, 1:] == (column, term)).all(axis=1))
            shares = [weights[:, block.entries[entry, 0]] * block.coefficients[:, entry] for entry in sharing]
            total, size = sum(shares), sum(map(np.abs, shares))
            entries.append((pivot, column, term + len(block.members)))
            coefficients.append(np.where(np.abs(total) > _CANCELLED * size, total, 0))
            magnitudes.append(size)
    return block._replace(
        differential=block.differential & ~np.isin(np.arange(len(block.differential)), pivots),
        entries=np.array(entries),
        members=np.r_[block.members, block.members],
        divided=np.repeat([False, True], len(block.members)),
        coefficients=np.array(coefficients).T,
        magnitudes=np.array(magnitudes).T,
        lags=np.c_[block.lags, block.lags],
    )


@lru_cache(maxsize=1024)
def _positions(
    size: int, all_entries: tuple[tuple[int, ...], ...], members: tuple[tuple[int, ...], ...], present: tuple[int, ...]
) -> list[_Position]:
    """The sets of compartments that reach each other through the entries that are present."""
    places = np.array(present, np.int64)
    entries = np.array(all_entries, np.int64).reshape(-1, 3)[places]
    reach = np.eye(size, dtype=bool)
    reach[entries[:, 0], entries[:, 1]] = True
    for through in range(size):
        reach |= reach[:, through, None] & reach[through]
    positions = []
    for inside in np.unique(reach & reach.T, axis=0):
        chosen = np.flatnonzero(inside[entries[:, 0]] & inside[entries[:, 1]])
        chosen = chosen[np.lexsort(entries[chosen].T)]
        compartments, terms = np.flatnonzero(inside), np.union1d([0], entries[chosen, 2])
        own = np.array(members, np.int64)[terms]
        factors = np.unique(own[own != NO_FACTOR])
        local = np.c_[np.searchsorted(compartments, entries[chosen, :2]), np.searchsorted(terms, entries[chosen, 2])]
        numbered = np.where(own != NO_FACTOR, np.searchsorted(factors, own), NO_FACTOR)
        positions.append(_Position(compartments, places[chosen], terms, factors, local, numbered))
    return sorted(positions, key=lambda position: (len(position.terms) > 1, len(position.compartments)))


def _block(whole: Block, index: Integers, position: _Position) -> Block:
    arrays = Block(
        differential=whole.differential[position.compartments],
        entries=position.entries,
        members=position.members,
        divided=whole.divided[position.terms],
        panels=whole.panels,
        coefficients=whole.coefficients[np.ix_(index, position.chosen)],
        magnitudes=whole.magnitudes[np.ix_(index, position.chosen)],
        lags=whole.lags[np.ix_(index, position.terms)],
        factors=whole.factors[np.ix_(index, position.factors)],
    )
    contiguous: list[Any] = [np.ascontiguousarray(array) for array in arrays]
    return Block(*contiguous)  # one memory layout, so one compiled signature
