"""Where characteristic roots cross the imaginary axis along branches of equilibria.

Along a branch, the real part of the k-th rightmost root is a continuous function. Nodes are added where the confirmed
count of unstable roots changes, and where one of these functions turns close enough to zero to hide two crossings.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epilag.analysis.continuation.branches import Branches
from epilag.analysis.continuation.space import Mask
from epilag.analysis.spectrum.compiled.layout import Complexes, Integers
from epilag.analysis.spectrum.spectra import find_spectra
from epilag.model.expressions.evaluate import Floats

KINDS = ("threshold", "fold", "hopf")
THRESHOLD, FOLD, HOPF = range(3)
CORNER = -1  # roots jump over the axis where the model has a kink

_WATCHED = 4  # stable roots, since a slow real one can lie right of the pair that is about to cross
_MOST_ROOTS = 1024
_FINEST = 1e-10
_CLOSE = 1e-5  # nodes that come no closer leave a crossing undetermined
_ROUNDS = 30
_ASIDE = 1e-3  # how far to either side of a crossing the branch is asked whether it turns


class Nodes(NamedTuple):
    """Places on the branches, with a row each."""

    paths: Integers
    arcs: Floats  # the length along the path
    places: Floats
    counts: Integers  # of the roots right of the axis, or -1 if that is not confirmed
    roots: Complexes
    errors: Floats
    blocks: Integers

    def take(self, index: Integers | Mask) -> "Nodes":
        return Nodes._make(array[index] for array in self)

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
    owners = np.concatenate(paths)
    return _measured(branches, owners, np.concatenate(arcs), np.concatenate(places), np.zeros_like(owners))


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
        for change in np.flatnonzero(np.diff(along.counts)).tolist():
            found += _crossings_after(branches, along, change)
    return found


def _measured(branches: Branches, paths: Integers, arcs: Floats, guesses: Floats, expected: Integers) -> Nodes:
    """The nodes nearest to the guesses, with their unstable roots, of which some are `expected`, and the next few."""
    tracer, space = branches.tracer, branches.space
    seeds = np.array([path.seed for path in branches.paths])[paths]
    held = (np.arange(guesses.shape[1]) < len(space.box)) & np.isin(guesses, (0, 1))
    places, _ = tracer.correct(guesses, seeds, held)
    points, states = space.box.points(places), space.states(places, tracer.seeds.free[seeds])
    parts: list[Nodes] = []
    left, wanted = np.isfinite(places[:, 0]), _WATCHED + 2
    while not parts or left.any():
        index = np.flatnonzero(left & (expected + _WATCHED <= wanted if wanted < _MOST_ROOTS else True))
        spectra = find_spectra(points.take(index), states[:, index], wanted, hurried=True)
        counts = (spectra.signs > 0).sum(axis=1)
        done = (counts + _WATCHED <= wanted) | (wanted >= _MOST_ROOTS)
        counts[(spectra.lines > 0) | (counts == wanted)] = -1
        nodes = Nodes(paths[index], arcs[index], places[index], counts, spectra.roots, spectra.errors, spectra.blocks)
        parts.append(nodes.take(done))
        left[index[done]], wanted = False, 2 * wanted
    return _merged(*parts)


def _merged(*parts: Nodes) -> Nodes:
    width = max(part.roots.shape[1] for part in parts)

    def widened(part: Nodes) -> Nodes:
        margin = ((0, 0), (0, width - part.roots.shape[1]))
        roots = np.pad(part.roots, margin, constant_values=np.nan)
        return part._replace(roots=roots, errors=np.pad(part.errors, margin), blocks=np.pad(part.blocks, margin))

    nodes = Nodes(*map(np.concatenate, zip(*map(widened, parts), strict=True)))
    return nodes.take(np.lexsort([nodes.arcs, nodes.paths]))


def _doubts(nodes: Nodes) -> tuple[Integers, Floats]:
    """Where to put new nodes: the node before each, and its share of the way to the next."""
    widths = np.where(np.diff(nodes.paths) == 0, np.diff(nodes.arcs), np.nan)
    changes = np.diff(nodes.counts) != 0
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
    real = np.where(np.abs(nodes.roots.real) > nodes.errors, nodes.roots.real, np.nan)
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
    empty = branches.space.positive[:-1] & (branches.samples.states[branches.paths[path].seed] == 0)
    close, unstable = np.ptp(ends.arcs) < _CLOSE, ends.counts.argmax()
    for rank in range(*np.sort(ends.counts)):
        root, error = ends.roots[unstable, rank], ends.errors[unstable, rank]
        share = float(np.nan_to_num(_zero_between(along, before, rank), nan=0.5))
        arc, place = (first + share * (second - first) for first, second in (ends.arcs, ends.places))
        sides = np.interp([arc - _ASIDE, arc + _ASIDE], along.arcs, along.places[:, axis]) - place[axis]
        turns = sides.prod() > 0 and _ASIDE < arc < along.arcs[-1] - _ASIDE
        jumps = close and root.real > 100 * error + 1e-3 * np.nanmax(along.roots[:, rank].real)
        kind = FOLD if turns and (jumps or root.imag == 0) else CORNER if jumps else HOPF if root.imag else THRESHOLD
        # A cycle about an empty compartment of an epidemic model would be negative half of the time.
        if root.imag == 0 or (root.imag > 0 and not empty[ends.blocks[unstable, rank]]):
            frequency = _frequency(ends.roots[:, rank], share, root) if kind == HOPF else 0.0
            sharp = bool(close or np.ptp(ends.places[:, axis]) < 1e-8)
            yield Crossing(path, arc, place, kind, frequency, ends.blocks[unstable, rank], ends.counts.min(), sharp)
