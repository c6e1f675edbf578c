"""Where characteristic roots cross the imaginary axis along branches of equilibria.

Along a branch, the real part of the k-th rightmost root is a continuous function. Nodes are added where the confirmed
count of unstable roots changes, and where one of these functions turns close enough to zero to hide two crossings.
Where there are MANY unstable roots, they are not counted. Only a real root that crosses is sought, by the sign of D(0).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epilag.analysis.continuation.branches import Branches
from epilag.analysis.continuation.coordinates import Mask
from epilag.analysis.spectrum.compiled.layout import Complexes, Integers
from epilag.analysis.spectrum.spectra import NO_ROOT, find_spectra, odd_blocks
from epilag.model.expressions.evaluate import Floats

KINDS = ("threshold", "fold", "hopf")
THRESHOLD, FOLD, HOPF = range(3)
CORNER = -1  # roots jump over the axis where the model has a kink
UNCONFIRMED = -1

_WATCHED = 4  # stable roots, since a slow real one can lie right of the pair that is about to cross
MANY = 100  # unstable roots; an even number
_COARSE = 4  # every so many nodes are measured first
_FINEST = 1e-10
_CLOSE = 1e-5  # nodes that come no closer leave a crossing undetermined
_ROUNDS = 30
_ASIDE = 1e-3  # how far to either side of a crossing the branch is asked whether it turns


class Nodes(NamedTuple):
    """Places on the branches, with a row each."""

    paths: Integers
    arcs: Floats  # the length along the path
    places: Floats
    counts: Integers  # of the roots right of the axis: UNCONFIRMED, or at most MANY if even and MANY + 1 if odd
    linear: Mask  # whether the model has a linearisation. Of an empty population, the one without infection will do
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
        heeded = ((self.roots.real > self.errors) & ~self.ignored).sum(axis=1)
        nearly_many = np.minimum(self.counts[:-1], self.counts[1:]) >= 0.9 * MANY
        return (steps % 2 == 1) | ((steps != 0) & np.where(many[:-1] | many[1:], ~nearly_many, np.diff(heeded) != 0))

    @property
    def decisive(self) -> Mask:
        """Whether the count is confirmed, and no root is where rounding would decide if it counts."""
        shares = self.roots.real / self.errors
        return (self.counts >= 0) & ~((shares > 0.3) & (shares < 3)).any(axis=1)


@dataclass(frozen=True)
class Crossing:
    path: int
    arc: float
    place: Floats
    kind: int
    frequency: float
    block: int  # a compartment of the diagonal block whose root crosses
    others: int  # the roots that are unstable on both sides
    sharp: bool  # whether the nodes on its two sides came close together


def survey(branches: Branches, spacing: float) -> Nodes:
    """Nodes on every branch, no further apart than `spacing`."""
    paths, arcs, places = [], [], []
    for number, path in enumerate(branches.paths):
        lengths = np.linalg.norm(np.diff(path.nodes, axis=0), axis=1)
        own = np.r_[0, np.cumsum(lengths)]
        pieces = np.ceil(lengths / spacing).astype(int)
        inner = [start + length * np.arange(n) / n for start, length, n in zip(own, lengths, pieces, strict=False)]
        near = 10.0 ** -np.arange(2.5, 6, 0.7)
        wanted = np.unique(np.clip(np.concatenate([*inner, own[-1:], near, own[-1] - near]), 0, own[-1]))
        guesses = np.array([np.interp(wanted, own, column) for column in path.nodes.T]).T
        paths.append(np.full(len(wanted), number))
        arcs.append(wanted)
        places.append(guesses)
    owners, lengths, guesses = map(np.concatenate, (paths, arcs, places))
    coarse = np.concatenate([(np.arange(len(own)) % _COARSE == 0) | (own == own[-1]) for own in arcs])
    first = _measured(branches, owners[coarse], lengths[coarse], guesses[coarse], np.zeros(coarse.sum(), int))
    # The others expect the lesser count of the coarse nodes beside them, and are not needed between two with MANY.
    expected = np.zeros(len(owners), int)
    for number in np.unique(first.paths):
        along, mine = first.take(first.paths == number), owners == number
        counts, after = np.r_[0, along.counts, 0], np.searchsorted(along.arcs, lengths[mine])
        expected[mine] = np.minimum(counts[after], counts[after + 1])
    rest = ~coarse & (expected < MANY)
    return _merged(first, _measured(branches, owners[rest], lengths[rest], guesses[rest], expected[rest]))


def find_crossings(branches: Branches, surveyed: Nodes) -> list[Crossing]:
    nodes = surveyed.take(surveyed.decisive)
    for _ in range(_ROUNDS):
        before, shares = _doubts(nodes)
        if not len(before):
            break
        arcs = nodes.arcs[before] + shares * np.diff(nodes.arcs)[before]
        places = nodes.places[before] + shares[:, None] * np.diff(nodes.places, axis=0)[before]
        new = _measured(branches, nodes.paths[before], arcs, places, nodes.counts[before])
        if not new.decisive.any():
            break
        nodes = _merged(nodes, new.take(new.decisive))
    found: list[Crossing] = []
    for path in np.unique(nodes.paths):
        along = nodes.take(nodes.paths == path)
        for change in np.flatnonzero(along.changes).tolist():
            found += _crossings_after(branches, along, change)
    return found


def _measured(branches: Branches, paths: Integers, arcs: Floats, guesses: Floats, expected: Integers) -> Nodes:
    """The nodes nearest to the guesses, with their unstable roots, of which some are `expected`, and the next few."""
    tracer, space = branches.tracer, branches.space
    seeds = np.array([path.seed for path in branches.paths])[paths]
    held = (np.arange(guesses.shape[1]) < len(space.box)) & np.isin(guesses, (0, 1))
    places, _ = tracer.correct(guesses, seeds, held)
    points, states = space.box.points(places), space.states(places, tracer.seeds.free[seeds])
    empty = space.positive[:-1] & (branches.samples.states[seeds] == 0)
    parts: list[Nodes] = []
    left, wanted = np.isfinite(places[:, 0]), _WATCHED + 2
    while not parts or left.any():
        last = wanted == MANY + _WATCHED
        index = np.flatnonzero(left & (last | (expected + _WATCHED <= wanted)))
        spectra = find_spectra(points.take(index), states[:, index], wanted, hurried=True)
        counts, done = (
            np.where(spectra.lines > 0, UNCONFIRMED, spectra.unstable),
            last | (spectra.unstable + _WATCHED <= wanted),
        )
        if (many := spectra.unstable >= MANY).any():
            counts[many] = MANY + odd_blocks(points.take(index[many]), states[:, index[many]]).sum(axis=1) % 2
            spectra.roots[many] = NO_ROOT
        ignored = (spectra.roots.imag != 0) & np.take_along_axis(empty[index], spectra.blocks, axis=1)
        found = (counts, spectra.smooth | spectra.empty, spectra.roots, spectra.errors, spectra.blocks, ignored)
        parts.append(Nodes(paths[index], arcs[index], places[index], *found).take(done))
        left[index[done]], wanted = False, min(3 * wanted, MANY + _WATCHED)
    return _merged(*parts)


def _merged(*parts: Nodes) -> Nodes:
    width = max(part.roots.shape[1] for part in parts)

    def widened(part: Nodes) -> Nodes:
        margin = ((0, 0), (0, width - part.roots.shape[1]))
        roots = np.pad(part.roots, margin, constant_values=np.nan)
        padded = {name: np.pad(getattr(part, name), margin) for name in ("errors", "blocks", "ignored")}
        return part._replace(roots=roots, **padded)

    nodes = Nodes(*map(np.concatenate, zip(*map(widened, parts), strict=True)))
    return nodes.take(np.lexsort([nodes.arcs, nodes.paths]))


def _doubts(nodes: Nodes) -> tuple[Integers, Floats]:
    """Where to put new nodes: the node before each, and its share of the way to the next."""
    widths = np.where(np.diff(nodes.paths) == 0, np.diff(nodes.arcs), np.nan)
    changes = nodes.changes
    crossed = np.flatnonzero(changes & (widths > _FINEST))
    ranks = np.minimum(nodes.counts[crossed], nodes.counts[crossed + 1])
    met = _meets_the_axis(nodes, crossed, ranks) & (widths[crossed] < _CLOSE / 10)
    crossed, ranks = crossed[~met], ranks[~met]
    estimates, doubt = _zero_between(nodes, crossed, ranks), np.clip(3 * widths[crossed], 1e-4, 0.1)
    beside = (np.where(np.isnan(estimates), 0.5 + side / 4, estimates + side * doubt) for side in (-1, 1))
    suspect = np.flatnonzero(~changes & (widths > 100 * _FINEST) & _may_hide_crossings(nodes, widths))
    before = np.r_[crossed, crossed, crossed, suspect, suspect]
    shares = np.r_[*beside, np.full(len(crossed), 0.5), np.full(len(suspect), 1 / 3), np.full(len(suspect), 2 / 3)]
    inside = (shares > 0) & (shares < 1)
    return before[inside], shares[inside]


def _meets_the_axis(nodes: Nodes, before: Integers, ranks: Integers) -> Mask:
    """Whether one pair crosses after each node, and rounding cannot tell it from the axis there or at the next."""
    ends = np.array([before, before + 1])
    roots, alone = nodes.roots[ends, ranks], np.abs(np.diff(nodes.counts)[before]) == 2
    same = (roots[0].imag > 0) & np.isclose(roots[0].imag, roots[1].imag, 1e-4, 0)
    return np.asarray(alone & same & (np.abs(roots.real) <= nodes.errors[ends, ranks]).any(axis=0))


def _zero_between(nodes: Nodes, before: Integers | int, ranks: Integers | int) -> Floats:
    """The share of the way to the next node at which a root crosses, by linear interpolation."""
    here, there = nodes.roots[before, ranks].real, nodes.roots[before + 1, ranks].real
    return np.clip(here / (here - there), 0, 1)


def _may_hide_crossings(nodes: Nodes, widths: Floats) -> Mask:
    """Whether a real part turns near an interval, and the slope beside it would take it well to zero inside."""
    real = np.where((np.abs(nodes.roots.real) > nodes.errors) & ~nodes.ignored, nodes.roots.real, np.nan)
    slopes = np.diff(real, axis=0) / widths[:, None]
    padded = np.pad(slopes, ((1, 1), (0, 0)), constant_values=np.nan)
    earlier, later, reach = padded[:-2], padded[2:], 3 * widths[:, None]
    aims = ((real[:-1] + reach * earlier) * real[:-1] < 0) | ((real[1:] - reach * later) * real[1:] < 0)
    return np.any(aims & ((earlier * slopes < 0) | (later * slopes < 0)), axis=1)


def _frequency(roots: Complexes, share: float, unstable: complex) -> float:
    """The frequency a share of the way between two nodes, unless another root has taken the rank at one of them."""
    first, second = np.abs(roots.imag)
    return float(first + share * (second - first) if np.isclose(first, second, 1e-2, 0) else unstable.imag)


def _crossings_after(branches: Branches, along: Nodes, before: int) -> Iterator[Crossing]:
    """The crossings between a node and the next, among the nodes along one path."""
    ends, path = along.take(np.array([before, before + 1])), along.paths[0]
    axis = branches.lines.axes[branches.samples.lines[branches.paths[path].seed]]
    close, unstable = np.ptp(ends.arcs) < _CLOSE, ends.counts.argmax()
    sharp = bool(close or np.ptp(ends.places[:, axis]) < 1e-8)

    def located(share: float) -> tuple[float, Floats, bool]:
        """The arc and the place a share of the way between the two nodes, and whether the branch turns there."""
        arc, place = (first + share * (second - first) for first, second in (ends.arcs, ends.places))
        sides = np.interp([arc - _ASIDE, arc + _ASIDE], along.arcs, along.places[:, axis]) - place[axis]
        return arc, place, sides.prod() > 0 and _ASIDE < arc < along.arcs[-1] - _ASIDE

    if ends.counts.max() >= MANY:
        arc, place, turns = located(0.5)
        if ends.counts.min() == 0:
            yield Crossing(path, arc, place, CORNER, 0.0, 0, 0, sharp)
        elif ends.counts.sum() % 2:
            states = branches.space.states(ends.places, branches.tracer.seeds.free[[branches.paths[path].seed]])
            block = np.diff(odd_blocks(branches.space.box.points(ends.places), states), axis=0).argmax()
            yield Crossing(path, arc, place, FOLD if turns else THRESHOLD, 0.0, int(block), ends.counts.min(), sharp)
        return
    for rank in range(*np.sort(ends.counts)):
        root, error = ends.roots[unstable, rank], ends.errors[unstable, rank]
        share = float(np.nan_to_num(_zero_between(along, before, rank), nan=0.5))
        arc, place, turns = located(share)
        jumps = close and root.real > 100 * error + 1e-3 * np.nanmax(along.roots[:, rank].real)
        kind = FOLD if turns and (jumps or root.imag == 0) else CORNER if jumps else HOPF if root.imag else THRESHOLD
        if root.imag >= 0 and not ends.ignored[unstable, rank]:
            frequency = _frequency(ends.roots[:, rank], share, root) if kind == HOPF else 0.0
            yield Crossing(path, arc, place, kind, frequency, ends.blocks[unstable, rank], ends.counts.min(), sharp)
