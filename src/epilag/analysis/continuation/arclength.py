"""Curves through seeds, followed by pseudo-arclength continuation. All curves step together, as one batch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epilag.analysis.continuation.coordinates import Space
from epilag.analysis.spectrum.compiled.layout import Integers
from epilag.analysis.steady.parameter_cases import Mask
from epilag.model.expressions.evaluate import Floats

_DIFFERENCE = 1e-8  # the step of a difference quotient
_CONVERGED = 3e-8  # the last Newton step; what it leaves is many digits smaller
_SHORTEST = 1e-7  # step
_TURN = 0.15  # radians a step
_MOST_STEPS = 3000
_ON_PATH = 1.5e-3  # a seed this close to a path lies on it
_JOINING_DISTANCE = 1e-4  # two paths whose ends are this close are joined


class Seeds(NamedTuple):
    """Places on curves, with a row a seed."""

    places: Floats
    free: Mask  # the coordinates that move along the seed's curve
    families: Integers  # seeds of different families are never on one curve
    groups: Integers  # seeds of one group are likely to be, so they are traced one after another


@dataclass(frozen=True)
class Path:
    """The nodes of a curve, in order."""

    seed: int
    nodes: Floats
    stopped: tuple[bool, bool]  # for each end, whether the curve could not be followed further

    def reversed(self) -> "Path":
        return Path(self.seed, self.nodes[::-1], (self.stopped[1], self.stopped[0]))


@dataclass(frozen=True)
class Continuation:
    space: Space
    seeds: Seeds
    residual: Callable[[Floats, Integers], Floats]  # (places, the seed of each) -> a row of what must vanish
    longest: float  # step

    def cover(self, open_seeds: Mask, known: list[Path]) -> list[Path]:
        """The known paths, and new ones until every open seed lies on a path, if only on one of a single node."""
        paths, left = list(known), open_seeds.copy()
        for path in known:
            left &= ~self._lying_on(path, left)
        usable = left.copy()
        if left.any():
            usable[left] = np.isfinite(self.correct(self.seeds.places[left], np.flatnonzero(left))[0][:, 0])
        while (starts := left & usable).any():
            chosen = np.flatnonzero(starts)[np.unique(self.seeds.groups[starts], return_index=True)[1]]
            for path in self._follow(chosen):
                if left[path.seed]:
                    left &= ~self._lying_on(path, left)
                    left[path.seed] = False
                    paths.append(path)
        unfollowed = np.flatnonzero(left)
        stopped = ~self._at_an_edge(self.seeds.places[unfollowed], unfollowed)
        return paths + [
            Path(seed, self.seeds.places[[seed]], (end, end))
            for seed, end in zip(unfollowed.tolist(), stopped, strict=True)
        ]

    def correct(self, places: Floats, seeds: Integers, held: Mask | None = None) -> tuple[Floats, Floats]:
        """The nearest places on the curves, or NaN, by Gauss-Newton steps; and the Jacobians there."""
        places, varied = places.copy(), len(self.space.box)
        movable = self.seeds.free[seeds] if held is None else self.seeds.free[seeds] & ~held
        busy, jacobians = np.arange(len(places)), None
        for _ in range(8):
            values, slopes = self._linearised(places[busy], seeds[busy])
            if jacobians is None:
                jacobians = slopes.copy()
            jacobians[busy] = slopes
            steps = (_inverse(slopes * movable[busy, None]) @ values[:, :, None])[:, :, 0] * movable[busy]
            unmet = np.abs(values - (slopes @ steps[:, :, None])[:, :, 0]).max(axis=1)
            sizes = np.abs(steps).max(axis=1)
            places[busy] -= np.where(((sizes < 0.2) & (unmet < 1e-3))[:, None], steps, np.nan)
            places[busy, :varied] = np.clip(places[busy, :varied], 0, 1)
            busy = busy[np.isfinite(places[busy, 0]) & (np.maximum(sizes, unmet) > _CONVERGED)]
            if not len(busy):
                break
        places[busy] = np.nan
        assert jacobians is not None
        return places, jacobians

    def joined_at_kinks(self, paths: list[Path]) -> list[Path]:
        """A kink in the model stops a path, and another comes to the same place from the other side."""
        done, left = [], list(paths)
        while left:
            path = left.pop(0)
            for _ in range(2):
                while (other := self._next_path(path, left)) is not None:
                    path = Path(path.seed, np.r_[path.nodes, other.nodes], (path.stopped[0], other.stopped[1]))
                path = path.reversed()
            closed = all(path.stopped) and len(path.nodes) > 2 and _touch(path.nodes[0], path.nodes[-1])
            done.append(Path(path.seed, np.r_[path.nodes, path.nodes[:1]], (False, False)) if closed else path)
        return done

    def _next_path(self, path: Path, others: list[Path]) -> Path | None:
        """Remove and return the path that starts where this one has stopped."""
        for at, other in enumerate(others):
            for turned in (other, other.reversed()):
                same_family = self.seeds.families[path.seed] == self.seeds.families[other.seed]
                if same_family and path.stopped[1] and turned.stopped[0] and _touch(path.nodes[-1], turned.nodes[0]):
                    del others[at]
                    return turned
        return None

    def _lying_on(self, path: Path, asked: Mask) -> Mask:
        near = asked & (self.seeds.families == self.seeds.families[path.seed])
        near[near] = _distances(self.seeds.places[near], path.nodes) < _ON_PATH
        return near

    def _linearised(self, places: Floats, seeds: Integers) -> tuple[Floats, Floats]:
        """The residuals and their slopes, each row scaled by its largest slope. An undefined residual is NaN."""
        count, size = places.shape
        free = self.seeds.free[seeds]
        owners, moved = np.nonzero(free)
        steps = np.where(places[owners, moved] > 0.5, -_DIFFERENCE, _DIFFERENCE)  # into the box
        nearby = places[owners]
        nearby[np.arange(len(owners)), moved] += steps
        results = self.residual(np.r_[places, nearby], np.r_[seeds, seeds[owners]])
        values, slopes = results[:count], np.zeros((count, results.shape[1], size))
        slopes[owners, :, moved] = (results[count:] - values[owners]) / steps[:, None]
        scales = np.abs(slopes).max(axis=2)
        scales[scales == 0] = 1
        return values / scales, np.nan_to_num(slopes / scales[:, :, None])

    def _follow(self, chosen: Integers) -> Iterator[Path]:
        """Each path grows from its seed at both ends."""
        _, jacobians = self.correct(self.seeds.places[chosen], chosen)
        projections = _onto_tangent(jacobians, self.seeds.free[chosen])
        axes = np.linalg.norm(projections, axis=2).argmax(axis=1)
        tangents = _unit(projections[np.arange(len(chosen)), axes])
        tangents *= np.where(tangents[:, :1] < 0, -1, 1)
        seeds = np.tile(chosen, 2)
        ends = _Ends(seeds, self.seeds.places[seeds], np.r_[-tangents, tangents], np.full(len(seeds), 2e-3))
        visited = [[place] for place in ends.places.copy()]
        stopped, closed = np.zeros((2, len(seeds)), bool)
        running = np.arange(len(seeds))
        for _ in range(_MOST_STEPS):
            moved, ended = self._step(ends, running)
            for end in running[moved]:
                earlier = visited[end]
                closed[end] = _closes(earlier, ends.places[end])
                earlier.append(earlier[0] if closed[end] else ends.places[end].copy())
            stuck = ~ended & (ends.steps[running] < _SHORTEST)
            stopped[running[stuck]] = ~self._at_an_edge(ends.places[running[stuck]], seeds[running[stuck]])
            running = running[~ended & ~stuck & ~closed[running]]
            if not len(running):
                break
        stopped[running] = True
        for back, seed in enumerate(chosen):
            forth = back + len(chosen)
            nodes = visited[forth] if closed[forth] else visited[back][:0:-1] + visited[forth]
            yield Path(seed, np.array(nodes), (stopped[back] and not closed[forth], stopped[forth]))

    def _step(self, ends: "_Ends", running: Integers) -> tuple[Mask, Mask]:
        """Try a step at each running end. Returns which moved, and which are finished."""
        places, tangents, seeds = ends.places[running], ends.tangents[running], ends.seeds[running]
        varied, free = len(self.space.box), self.seeds.free[seeds]
        room = np.full(places.shape, np.inf)
        room[:, :varied] = np.where(np.abs(tangents) > 1e-6, ((tangents > 0) - places) / tangents, np.inf)[:, :varied]
        lengths = np.minimum(ends.steps[running], room.min(axis=1))
        held = room <= lengths[:, None]
        guesses = np.where(held, tangents > 0, places + lengths[:, None] * tangents)
        guesses[:, :varied] = np.clip(guesses[:, :varied], 0, 1)
        found, jacobians = self.correct(guesses, seeds, held)
        onward = _unit((_onto_tangent(jacobians, free) @ tangents[:, :, None])[:, :, 0])
        landed = held.any(axis=1)
        turns = np.where(landed, 0, np.arccos(np.clip((onward * tangents).sum(axis=1), -1, 1)))
        turns = np.maximum(turns, 2 * np.linalg.norm(found - guesses, axis=1) / lengths)
        moved = turns < 2 * _TURN
        ends.places[running[moved]], ends.tangents[running[moved]] = found[moved], onward[moved]
        growth = np.where(moved, np.minimum(_TURN / turns, 2.5), 0.3)
        ends.steps[running] = np.nan_to_num(np.minimum(lengths * growth, self.longest))
        return moved, (lengths == 0) | (moved & (landed | self.space.has_left(found, free)))

    def _at_an_edge(self, places: Floats, seeds: Integers) -> Mask:
        """Whether each place is at the edge of the box or of what the model allows, or has an amount near zero."""
        varied = len(self.space.box)
        edge = self.space.has_left(places, self.seeds.free[seeds], share=1e-2)
        for axis in range(varied if len(places) else 0):
            for step in (-1e-5, 1e-5):
                beside = places[:, :varied] + step * np.eye(varied)[axis]
                outside = (beside[:, axis] < 0) | (beside[:, axis] > 1) | ~self.space.box.points(beside).valid
                edge |= outside & self.seeds.free[seeds, axis]
        return edge


class _Ends(NamedTuple):
    seeds: Integers
    places: Floats
    tangents: Floats
    steps: Floats


def _inverse(jacobians: Floats) -> Floats:
    return np.asarray(np.linalg.pinv(jacobians, rcond=1e-10), float)


def _onto_tangent(jacobians: Floats, free: Mask) -> Floats:
    """The projections on the directions in which the residuals do not change."""
    return (np.eye(free.shape[1]) - _inverse(jacobians) @ jacobians) * free[:, :, None] * free[:, None]


def _unit(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(lengths > 1e-3, lengths, np.nan)


def _touch(first: Floats, second: Floats) -> bool:
    return bool(np.linalg.norm(first - second) < _JOINING_DISTANCE)


def _closes(earlier: list[Floats], place: Floats) -> bool:
    """Whether the step to `place` passes the first of the earlier nodes, in the direction in which the path left it."""
    if len(earlier) < 8:
        return False
    step = place - earlier[-1]
    share = (earlier[0] - earlier[-1]) @ step / (step @ step)
    passes = 0 < share <= 1 and np.linalg.norm(earlier[-1] + share * step - earlier[0]) < 0.1 * np.linalg.norm(step)
    return bool(passes and (earlier[1] - earlier[0]) @ step > 0)


def _distances(places: Floats, nodes: Floats) -> Floats:
    """From each place to the polygon through the nodes."""
    chords = np.diff(nodes, axis=0, append=nodes[-1:])
    offsets = places[:, None] - nodes
    shares = np.clip((offsets * chords).sum(axis=2) / ((chords**2).sum(axis=1) + 1e-300), 0, 1)
    return np.linalg.norm(offsets - shares[:, :, None] * chords, axis=2).min(axis=1)
