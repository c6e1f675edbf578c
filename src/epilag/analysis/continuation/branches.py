"""The branches of equilibria along lines through the box, on each of which one parameter varies."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epilag.analysis.continuation.space import Box, Mask, Space
from epilag.analysis.continuation.tracer import Path, Seeds, Tracer
from epilag.analysis.equilibria.states import DISEASE_FREE, find_states
from epilag.analysis.equilibria.system import linearise
from epilag.analysis.spectrum.compiled.layout import Integers
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points

_LONGEST_STEP = 0.05
_INSIDE = 1e-100
_ODD = 0.4137  # keeps samples off round values, where a model may have a structure that it has nowhere else


class Lines(NamedTuple):
    """For each line, a place in the box on it, and the parameter that varies."""

    origins: Floats
    axes: Integers

    def at(self, lines: Integers, shares: Floats) -> Floats:
        return np.where(
            np.arange(self.origins.shape[1]) == self.axes[lines, None], shares[:, None], self.origins[lines]
        )


class Samples(NamedTuple):
    """Equilibria on the lines, with a row each."""

    lines: Integers
    shares: Floats
    states: Floats
    kinds: Integers
    pinned: Mask  # a disease-free state in a continuum, which the steady-state equations alone do not single out


@dataclass(frozen=True)
class Branches:
    space: Space
    lines: Lines
    samples: Samples
    paths: list[Path]

    @cached_property
    def tracer(self) -> Tracer:
        samples = self.samples
        amounts = np.c_[samples.states, np.zeros(len(samples.lines))]
        free = np.c_[np.arange(len(self.space.box)) == self.lines.axes[samples.lines, None], amounts != 0]
        families = labels(np.c_[samples.lines, samples.pinned, free])

        def residual(places: Floats, seeds: Integers) -> Floats:
            points = self.space.box.points(places)
            return imbalance(points, self.space.states(places, free[seeds]), samples.pinned[seeds])

        seeds = Seeds(self.space.places(samples.shares, amounts), free, families, families)
        return Tracer(self.space, seeds, residual, _LONGEST_STEP)

    def through(self, more: Samples) -> "Branches":
        """These branches, and those through more equilibria."""
        samples = Samples(*(np.concatenate(pair) for pair in zip(self.samples, more, strict=True)))
        return Branches(self.space, self.lines, samples, self.paths).completed(len(self.samples.lines))

    def completed(self, first: int = 0) -> "Branches":
        """With a path through each sample from the `first` on."""
        paths = self.tracer.cover(np.arange(len(self.samples.lines)) >= first, self.paths)
        return Branches(self.space, self.lines, self.samples, self.tracer.joined_at_corners(paths))


def find_branches(box: Box, lines: Lines, count: int) -> Branches:
    """The branches through the equilibria at `count` even places on each line, and at some near its ends."""
    near = _ODD * 10.0 ** -np.arange(2, 6)
    even = (np.arange(count) + _ODD) / count
    shares = np.r_[even[np.argsort(np.abs(even - 0.5))], near, 1 - near]  # the middle is the safest start
    owners = np.arange(len(lines.axes))
    samples = sample(box, lines, np.repeat(owners, len(shares)), np.tile(shares, len(owners)))
    return Branches(Space.around(box, samples.states.T), lines, samples, []).completed()


def sample(box: Box, lines: Lines, owners: Integers, along: Floats) -> Samples:
    shares = lines.at(owners, along)
    found = find_states(box.points(shares))
    kept = found.isolated | (found.kind == DISEASE_FREE)
    at = found.owner[kept]
    return Samples(owners[at], shares[at], found.values.T[kept], found.kind[kept], ~found.isolated[kept])


def imbalance(points: Points, states: Floats, pinned: Mask) -> Floats:
    """What vanishes at an equilibrium, with a row a point."""
    values = linearise(points, states)[0]
    if (vague := np.isnan(values).any(axis=0) & (states == 0).any(axis=0)).any():
        # Standard incidence is 0/0 in an empty population. Its limit is taken from just inside.
        inside = linearise(points.take(vague), np.where(states == 0, _INSIDE, states)[:, vague])[0]
        values[:, vague] = np.where(np.abs(inside) < np.sqrt(_INSIDE), 0, inside)
    if pinned.any():
        values[:, pinned] = states[:, pinned] - find_threshold(points.take(pinned)).state
    return values.T


def labels(keys: Floats) -> Integers:
    """One number for all rows that are equal."""
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()
