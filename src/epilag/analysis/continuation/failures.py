"""What a scan could not decide. Failures of one kind that lie side by side are reported as one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from epilag.analysis.continuation.nodes import UNCONFIRMED
from epilag.analysis.continuation.scan import Scan
from epilag.model.expressions.evaluate import Floats

_NOT_LOCATED = "undetermined: stability changes near here, where the count of roots is not confirmed"
_NOT_COUNTED = "undetermined: the count of roots is not confirmed between the two points of this curve"
_NOT_SMOOTH = "undetermined: the rates have no derivative at an equilibrium between the two points of this curve"
_NOT_FOLLOWED = "stopped: a branch of equilibria could not be followed here, or between the two points of this curve"
_NEAR = {1: 0.02, 2: 0.1}  # as a share of the ranges, by their number: more than the spacing of samples or lines
_SHORTEST = 1e-4  # a shorter stretch without a count is taken as a root on the axis, or a point


class Failure(NamedTuple):
    corners: Floats  # the least and the greatest share of each range that it concerns; one row if they are the same
    status: str
    changes_stability: bool


def find_failures(scan: Scan) -> list[Failure]:
    varied, found = len(scan.branches.space.box), list(_single_failures(scan))
    statuses = (_NOT_LOCATED, _NOT_COUNTED, _NOT_SMOOTH, _NOT_FOLLOWED)
    return [whole for status in statuses for whole in _merged([f for f in found if f.status == status], varied)]


def _single_failures(scan: Scan) -> Iterator[Failure]:
    """Each with all its places for corners."""
    for crossing in scan.distinct():
        if not crossing.bracketed:
            yield Failure(crossing.place[None], _NOT_LOCATED, crossing.changes_stability)
    nodes = scan.nodes
    not_counted = nodes.smooth & (nodes.counts == UNCONFIRMED)
    not_smooth = ~nodes.smooth & ~nodes.empty & (nodes.counts <= 0)
    for failed, status in ((not_counted, _NOT_COUNTED), (not_smooth, _NOT_SMOOTH)):
        starts = np.flatnonzero((np.diff(nodes.paths) != 0) | np.diff(failed)) + 1
        for run in np.split(np.arange(len(failed)), starts):
            if len(run) and failed[run[0]] and np.ptp(nodes.arcs[run]) > _SHORTEST:
                yield Failure(nodes.places[run], status, False)
    for path in scan.branches.paths:
        for end in path.nodes[[0, -1]][list(path.stopped)]:
            yield Failure(end[None], _NOT_FOLLOWED, False)


def _merged(failures: list[Failure], varied: int) -> Iterator[Failure]:
    if not failures:
        return
    low, high = (np.array([end(f.corners[:, :varied], axis=0) for f in failures]) for end in (np.min, np.max))
    near = (low[:, None] < high + _NEAR[varied]).all(axis=2)
    count, groups = connected_components(near & near.T)
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        corners = np.array([low[members].min(axis=0), high[members].max(axis=0)])
        changes = any(failures[member].changes_stability for member in members)
        yield Failure(corners[: 1 + (np.ptp(corners, axis=0).max() > 1e-6)], failures[0].status, changes)
