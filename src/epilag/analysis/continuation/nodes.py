"""The number of unstable roots at nodes along the branches of equilibria."""

from typing import NamedTuple

import numpy as np

from epilag.analysis.continuation.branches import Branches
from epilag.analysis.spectrum.compiled.layout import Complexes, Integers
from epilag.analysis.spectrum.spectra import NO_ROOT, find_spectra, odd_blocks
from epilag.analysis.steady.parameter_cases import Mask
from epilag.model.expressions.evaluate import Floats

UNCONFIRMED = -1
MANY = 100  # an even number. From here on unstable roots are not counted; the sign of D(0) tells odd from even
_STABLE_ROOTS = 4  # stable roots, since a slow real one can lie right of the pair that is about to cross
_COARSE = 4  # every so many nodes are measured first


class Nodes(NamedTuple):
    """Places on the branches, with a row each."""

    paths: Integers
    arcs: Floats  # the length along the path
    places: Floats
    counts: Integers  # of the roots right of the axis: UNCONFIRMED, or at most MANY if even and MANY + 1 if odd
    smooth: Mask  # whether the model has a linearisation
    empty: Mask  # whether it has none because a rate is 0/0, as in an empty population
    roots: Complexes
    errors: Floats
    blocks: Integers
    ignored: Mask  # pairs of empty compartments in an epidemic model, whose cycles would be negative half of the time

    def take(self, index: Integers | Mask) -> "Nodes":
        return Nodes._make(array[index] for array in self)

    @property
    def changes(self) -> Mask:
        """Whether a root that is not ignored crosses between each node and the next."""
        steps, many = np.diff(self.counts), self.counts >= MANY
        listed = ((self.roots.real > self.errors) & ~self.ignored).sum(axis=1)
        nearly_many = np.minimum(self.counts[:-1], self.counts[1:]) >= 0.9 * MANY
        return (steps % 2 == 1) | ((steps != 0) & np.where(many[:-1] | many[1:], ~nearly_many, np.diff(listed) != 0))

    @property
    def decisive(self) -> Mask:
        """Whether the count is confirmed, and no root is where rounding would decide if it counts."""
        shares = self.roots.real / self.errors
        return (self.counts != UNCONFIRMED) & ~((shares > 0.3) & (shares < 3)).any(axis=1)


def count_along_branches(branches: Branches, spacing: float) -> Nodes:
    """Nodes on every branch, no further apart than `spacing`."""
    arcs, places = zip(*(_spread(path.nodes, spacing) for path in branches.paths), strict=True)
    owners = np.repeat(np.arange(len(arcs)), list(map(len, arcs)))
    lengths, guesses = np.concatenate(arcs), np.concatenate(places)
    coarse = np.concatenate([(np.arange(len(own)) % _COARSE == 0) | (own == own[-1]) for own in arcs])
    first = count_at(branches, owners[coarse], lengths[coarse], guesses[coarse], np.zeros(coarse.sum(), int))
    # The others expect the lesser count of the coarse nodes beside them, and are not needed between two with MANY.
    expected = np.zeros(len(owners), int)
    for number in np.unique(first.paths):
        along, mine = first.take(first.paths == number), owners == number
        counts, after = np.r_[0, along.counts, 0], np.searchsorted(along.arcs, lengths[mine])
        expected[mine] = np.minimum(counts[after], counts[after + 1])
    rest = ~coarse & (expected < MANY)
    return merged(first, count_at(branches, owners[rest], lengths[rest], guesses[rest], expected[rest]))


def _spread(polygon: Floats, spacing: float) -> tuple[Floats, Floats]:
    """Lengths along a polygon and the places there: its corners, enough between them, and some close to its ends."""
    sides = np.linalg.norm(np.diff(polygon, axis=0), axis=1)
    corners, pieces = np.r_[0, np.cumsum(sides)], np.ceil(sides / spacing).astype(int)
    inner = [start + side * np.arange(n) / n for start, side, n in zip(corners, sides, pieces, strict=False)]
    near = 10.0 ** -np.arange(2.5, 6, 0.7)
    arcs = np.unique(np.clip(np.concatenate([*inner, corners[-1:], near, corners[-1] - near]), 0, corners[-1]))
    return arcs, np.array([np.interp(arcs, corners, column) for column in polygon.T]).T


def count_at(branches: Branches, paths: Integers, arcs: Floats, guesses: Floats, expected: Integers) -> Nodes:
    """The nodes nearest to the guesses, with their unstable roots, of which some are `expected`, and the next few."""
    continuation, space = branches.continuation, branches.space
    seeds = np.array([path.seed for path in branches.paths])[paths]
    held = (np.arange(guesses.shape[1]) < len(space.box)) & np.isin(guesses, (0, 1))
    places, _ = continuation.correct(guesses, seeds, held)
    points, states = space.box.points(places), space.states(places, continuation.seeds.free[seeds])
    absent = space.positive[:-1] & (branches.samples.states[seeds] == 0)
    parts: list[Nodes] = []
    left, wanted = np.isfinite(places[:, 0]), _STABLE_ROOTS + 2
    while not parts or left.any():
        last = wanted == MANY + _STABLE_ROOTS
        index = np.flatnonzero(left & (last | (expected + _STABLE_ROOTS <= wanted)))
        spectra = find_spectra(points.take(index), states[:, index], wanted, quick=True)
        counts = np.where(spectra.lines > 0, UNCONFIRMED, spectra.unstable)
        done = last | (spectra.unstable + _STABLE_ROOTS <= wanted)
        if (many := spectra.unstable >= MANY).any():
            counts[many] = MANY + odd_blocks(points.take(index[many]), states[:, index[many]]).sum(axis=1) % 2
            spectra.roots[many] = NO_ROOT
        ignored = (spectra.roots.imag != 0) & np.take_along_axis(absent[index], spectra.blocks, axis=1)
        found = (counts, spectra.smooth, spectra.empty, spectra.roots, spectra.errors, spectra.blocks, ignored)
        parts.append(Nodes(paths[index], arcs[index], places[index], *found).take(done))
        left[index[done]], wanted = False, min(3 * wanted, MANY + _STABLE_ROOTS)
    return merged(*parts)


def merged(*parts: Nodes) -> Nodes:
    width = max(part.roots.shape[1] for part in parts)

    def widened(part: Nodes) -> Nodes:
        margin = ((0, 0), (0, width - part.roots.shape[1]))
        roots = np.pad(part.roots, margin, constant_values=np.nan)
        padded = {name: np.pad(getattr(part, name), margin) for name in ("errors", "blocks", "ignored")}
        return part._replace(roots=roots, **padded)

    nodes = Nodes(*map(np.concatenate, zip(*map(widened, parts), strict=True)))
    return nodes.take(np.lexsort([nodes.arcs, nodes.paths]))
