"""A scan along lines of one parameter: follow the branches, count the unstable roots, locate the bifurcations."""

from dataclasses import dataclass

import numpy as np

from epilag.analysis.continuation.bifurcations import Crossing, locate_bifurcations
from epilag.analysis.continuation.branches import Branches, Lines, find_branches, sample
from epilag.analysis.continuation.coordinates import Box
from epilag.analysis.continuation.nodes import Nodes, count_along_branches
from epilag.analysis.spectrum.compiled.layout import Integers
from epilag.analysis.steady.parameter_cases import Mask
from epilag.model.expressions.evaluate import Floats


@dataclass(frozen=True)
class Scan:
    branches: Branches
    nodes: Nodes
    crossings: list[Crossing]  # one on each branch that it lies on

    def seeds(self, paths: Integers) -> Integers:
        return np.array([path.seed for path in self.branches.paths], int)[paths]

    def free(self, paths: Integers) -> Mask:
        return self.branches.continuation.seeds.free[self.seeds(paths)]

    def line(self, crossing: Crossing) -> int:
        return self.branches.samples.lines[self.branches.paths[crossing.path].seed]

    def distinct(self) -> list[Crossing]:
        """The crossings, once each. Of branches that meet, the one with most empty compartments is most accurate."""
        space, varied = self.branches.space, len(self.branches.space.box)
        kept: dict[int, list[tuple[Crossing, Floats]]] = {}
        for crossing in sorted(self.crossings, key=lambda crossing: self.free(np.array([crossing.path])).sum()):
            sizes = np.arcsinh(
                space.amounts(crossing.place[None], self.free(np.array([crossing.path]))) / space.typical
            )
            earlier = kept.setdefault(self.line(crossing), [])
            if not any(
                np.abs(other.place - crossing.place)[:varied].max() < 1e-7
                and np.abs(its_sizes - sizes).max() < 1e-3
                and np.isclose(other.frequency, crossing.frequency, 1e-6, 0)
                for other, its_sizes in earlier
            ):
                earlier.append((crossing, sizes))
        found = [crossing for pairs in kept.values() for crossing, _ in pairs]
        return sorted(found, key=lambda crossing: (*crossing.place[:varied], crossing.frequency))


def scan_lines(box: Box, lines: Lines, count: int) -> Scan | None:
    """Scan each line at about `count` places. Returns None if there is no equilibrium to follow."""
    branches = find_branches(box, lines, count)
    if not branches.paths:
        return None
    scan = _scanned(branches, count)
    if scan.crossings:
        # A branch that was too short to be sampled starts at a crossing, and most likely ends at the next.
        more = branches.through(sample(box, lines, *_between_crossings(scan)))
        if sum(len(path.nodes) for path in more.paths) > sum(len(path.nodes) for path in branches.paths):
            return _scanned(more, count)
    return scan


def _scanned(branches: Branches, count: int) -> Scan:
    nodes = count_along_branches(branches, 1 / count)
    return Scan(branches, nodes, locate_bifurcations(branches, nodes))


def _between_crossings(scan: Scan) -> tuple[Integers, Floats]:
    """Lines, and places on them halfway between the neighbouring crossings of real roots."""
    axes = scan.branches.lines.axes
    marks = sorted((scan.line(c), c.place[axes[scan.line(c)]]) for c in scan.crossings if not c.frequency)
    lines, shares = np.array(marks).reshape(-1, 2).T
    pairs = (np.diff(lines) == 0) & (np.diff(shares) > 1e-7)
    return lines[1:][pairs].astype(int), (shares[1:] + shares[:-1])[pairs] / 2
