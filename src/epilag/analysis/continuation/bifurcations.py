"""Locates Hopf points, folds and thresholds: the places on a branch where a root crosses the imaginary axis.

Along a branch, the real part of the k-th rightmost root is a continuous function. `_bracket` adds nodes where the count
of unstable roots changes, and where one of these functions turns close enough to zero to hide two crossings.
`_classify` then interpolates the place, and tells its kind by the root that crosses.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from epilag.analysis.continuation.branches import Branches
from epilag.analysis.continuation.nodes import MANY, Nodes, count_at, merged
from epilag.analysis.spectrum.compiled.layout import Complexes, Integers
from epilag.analysis.spectrum.spectra import odd_blocks
from epilag.analysis.steady.parameter_cases import Mask
from epilag.model.expressions.evaluate import Floats

KINDS = ("threshold", "fold", "hopf")  # the names of the first three below

# Lengths along a branch, whose whole length is about 1.
_FINEST = 1e-10  # the width to which a crossing is bracketed
_CLOSE = 1e-5  # nodes that come no closer leave a crossing undetermined
_FOLD_OFFSET = 1e-3  # how far to either side of a crossing the branch is asked whether it turns
_MOST_ROUNDS = 30


class Kind(IntEnum):
    THRESHOLD = 0  # a real root crosses, and the branch goes on
    FOLD = 1  # the branch turns back
    HOPF = 2  # a pair ±iω crosses
    KINK = 3  # roots jump over the axis, where the model has a kink


@dataclass(frozen=True)
class Crossing:
    path: int
    arc: float  # the length along the path
    place: Floats
    kind: Kind
    frequency: float
    block: int  # a compartment of the diagonal block whose root crosses
    other_unstable: int  # the roots that are unstable on both sides
    bracketed: bool  # whether the nodes on its two sides came close together

    @property
    def changes_stability(self) -> bool:
        return self.other_unstable == 0

    @property
    def is_bifurcation(self) -> bool:
        """Whether a root is known to be on the axis here."""
        return self.bracketed and self.kind != Kind.KINK


def locate_bifurcations(branches: Branches, counted: Nodes) -> list[Crossing]:
    """The crossings on all branches. One that lies on two branches is given twice."""
    nodes = _bracket(branches, counted.take(counted.decisive))
    found: list[Crossing] = []
    for path in np.unique(nodes.paths):
        along = nodes.take(nodes.paths == path)
        for before in np.flatnonzero(along.changes).tolist():
            found += _classify(branches, along, before)
    return found


def _bracket(branches: Branches, nodes: Nodes) -> Nodes:
    """The nodes, and more of them until every crossing lies between two that are close together."""
    for _ in range(_MOST_ROUNDS):
        before, shares = _where_to_refine(nodes)
        if not len(before):
            break
        arcs = nodes.arcs[before] + shares * np.diff(nodes.arcs)[before]
        places = nodes.places[before] + shares[:, None] * np.diff(nodes.places, axis=0)[before]
        new = count_at(branches, nodes.paths[before], arcs, places, nodes.counts[before])
        if not new.decisive.any():
            break
        nodes = merged(nodes, new.take(new.decisive))
    return nodes


def _where_to_refine(nodes: Nodes) -> tuple[Integers, Floats]:
    """Where to put new nodes: the node before each, and its share of the way to the next."""
    widths = np.where(np.diff(nodes.paths) == 0, np.diff(nodes.arcs), np.nan)
    changes = nodes.changes
    crossed = np.flatnonzero(changes & (widths > _FINEST))
    ranks = np.minimum(nodes.counts[crossed], nodes.counts[crossed + 1])
    met = _meets_the_axis(nodes, crossed, ranks) & (widths[crossed] < _CLOSE / 10)
    crossed, ranks = crossed[~met], ranks[~met]
    # A node on each side of the secant's zero usually brackets it closely, and one in the middle is the safeguard.
    estimates, margin = _zero_between(nodes, crossed, ranks), np.clip(3 * widths[crossed], 1e-4, 0.1)
    beside = (np.where(np.isnan(estimates), 0.5 + side / 4, estimates + side * margin) for side in (-1, 1))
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


def _kind(root: complex, turns: bool, jumps: bool) -> Kind:
    """By the root on its unstable side, whether the branch turns back, and whether the root jumped over the axis."""
    if root.imag and not jumps:
        return Kind.HOPF
    return Kind.FOLD if turns else Kind.KINK if jumps else Kind.THRESHOLD


def _frequency(roots: Complexes, share: float, unstable: complex) -> float:
    """The frequency a share of the way between two nodes, unless another root has taken the rank at one of them."""
    first, second = np.abs(roots.imag)
    return float(first + share * (second - first) if np.isclose(first, second, 1e-2, 0) else unstable.imag)


def _classify(branches: Branches, along: Nodes, before: int) -> Iterator[Crossing]:
    """The crossings between a node and the next, among the nodes along one path."""
    ends, path = along.take(np.array([before, before + 1])), along.paths[0]
    axis = branches.lines.axes[branches.samples.lines[branches.paths[path].seed]]
    close, unstable = np.ptp(ends.arcs) < _CLOSE, ends.counts.argmax()
    bracketed = bool(close or np.ptp(ends.places[:, axis]) < 1e-8)

    def located(share: float) -> tuple[float, Floats, bool]:
        """The arc and the place a share of the way between the two nodes, and whether the branch turns there."""
        arc, place = (first + share * (second - first) for first, second in (ends.arcs, ends.places))
        sides = np.interp([arc - _FOLD_OFFSET, arc + _FOLD_OFFSET], along.arcs, along.places[:, axis]) - place[axis]
        return arc, place, sides.prod() > 0 and _FOLD_OFFSET < arc < along.arcs[-1] - _FOLD_OFFSET

    if ends.counts.max() >= MANY:
        arc, place, turns = located(0.5)
        if ends.counts.min() == 0:
            yield Crossing(path, arc, place, Kind.KINK, 0.0, 0, 0, bracketed)
        elif ends.counts.sum() % 2:
            states = branches.space.states(ends.places, branches.continuation.seeds.free[[branches.paths[path].seed]])
            block = np.diff(odd_blocks(branches.space.box.points(ends.places), states), axis=0).argmax()
            yield Crossing(path, arc, place, _kind(0j, turns, False), 0.0, int(block), ends.counts.min(), bracketed)
        return
    for rank in range(*np.sort(ends.counts)):
        root, error = ends.roots[unstable, rank], ends.errors[unstable, rank]
        share = float(np.nan_to_num(_zero_between(along, before, rank), nan=0.5))
        arc, place, turns = located(share)
        jumps = close and root.real > 100 * error + 1e-3 * np.nanmax(along.roots[:, rank].real)
        kind = _kind(root, turns, bool(jumps))
        if root.imag >= 0 and not ends.ignored[unstable, rank]:
            frequency = _frequency(ends.roots[:, rank], share, root) if kind == Kind.HOPF else 0.0
            yield Crossing(path, arc, place, kind, frequency, ends.blocks[unstable, rank], ends.counts.min(), bracketed)
