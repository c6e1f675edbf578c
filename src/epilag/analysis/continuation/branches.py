"""The branches of equilibria along lines through the box, on each of which one parameter varies."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from epilag.analysis.continuation.arclength import Continuation, Path, Seeds
from epilag.analysis.continuation.coordinates import Box, Space
from epilag.analysis.equilibria.states import DISEASE_FREE, ENDEMIC, find_states
from epilag.analysis.equilibria.system import square_system
from epilag.analysis.spectrum.compiled.layout import Integers
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.conserved import Total, conserved, conserved_without_infection, values_of
from epilag.analysis.steady.infection import infected_in
from epilag.analysis.steady.parameter_cases import Mask, ParameterCase, cases_of
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points

_LONGEST_STEP = 0.05
_INSIDE = 1e-100  # stands for an empty compartment, where a rate is 0/0
_OFFSET = 0.4137  # keeps samples off round values, where a model may have a structure that it has nowhere else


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
    in_continuum: Mask  # without infection and in a continuum, so singled out by the totals that hold without infection


@dataclass(frozen=True)
class Branches:
    space: Space
    lines: Lines
    samples: Samples
    paths: list[Path]

    @cached_property
    def continuation(self) -> Continuation:
        samples = self.samples
        amounts = np.c_[samples.states, np.zeros(len(samples.lines))]
        free = np.c_[np.arange(len(self.space.box)) == self.lines.axes[samples.lines, None], amounts != 0]
        families = labels(np.c_[samples.lines, samples.in_continuum, free])

        def residual(places: Floats, seeds: Integers) -> Floats:
            points = self.space.box.points(places)
            return steady_state_residual(points, self.space.states(places, free[seeds]), samples.in_continuum[seeds])

        seeds = Seeds(self.space.places(samples.shares, amounts), free, families, families)
        return Continuation(self.space, seeds, residual, _LONGEST_STEP)

    def through(self, more: Samples) -> "Branches":
        """These branches, and those through more equilibria."""
        samples = Samples(*(np.concatenate(pair) for pair in zip(self.samples, more, strict=True)))
        return Branches(self.space, self.lines, samples, self.paths).completed(len(self.samples.lines))

    def completed(self, first: int = 0) -> "Branches":
        """With a path through each sample from the `first` on."""
        paths = self.continuation.cover(np.arange(len(self.samples.lines)) >= first, self.paths)
        return Branches(self.space, self.lines, self.samples, self.continuation.joined_at_kinks(paths))


def find_branches(box: Box, lines: Lines, count: int) -> Branches:
    """The branches through the equilibria at `count` even places on each line, and at some near its ends."""
    near = _OFFSET * 10.0 ** -np.arange(2, 6)
    even = (np.arange(count) + _OFFSET) / count
    shares = np.r_[even[np.argsort(np.abs(even - 0.5))], near, 1 - near]  # the middle is the safest start
    owners = np.arange(len(lines.axes))
    samples = sample(box, lines, np.repeat(owners, len(shares)), np.tile(shares, len(owners)))
    return Branches(Space.around(box, samples.states.T), lines, samples, []).completed()


def sample(box: Box, lines: Lines, owners: Integers, along: Floats) -> Samples:
    shares = lines.at(owners, along)
    found = find_states(box.points(shares))
    # Where there is a disease-free state, those totals single out the other states without infection too.
    kept = found.isolated | ((found.kind != ENDEMIC) & np.isin(found.owner, found.owner[found.kind == DISEASE_FREE]))
    at = found.owner[kept]
    return Samples(owners[at], shares[at], found.values.T[kept], found.kind[kept], ~found.isolated[kept])


def steady_state_residual(points: Points, states: Floats, in_continuum: Mask) -> Floats:
    """What vanishes at an equilibrium, with a row a point."""
    values = _evaluated(points, states, in_continuum)
    # Standard incidence is 0/0 in an empty population. It is taken just inside, without infection if that will do.
    uninfected = ~np.isin(points.model.compartments, list(points.model.new_infections))[:, None]
    for raised in ((states == 0) & uninfected, states == 0):
        if (at := np.isnan(values).any(axis=0) & raised.any(axis=0)).any():
            inside = _evaluated(points.take(at), np.where(raised, _INSIDE, states)[:, at], in_continuum[at])
            values[:, at] = np.where(np.abs(inside) < np.sqrt(_INSIDE), 0, inside)
    return values.T


def _evaluated(points: Points, states: Floats, in_continuum: Mask) -> Floats:
    values = np.full(states.shape, np.nan)
    for case, index in cases_of(points):
        for without_infection in np.unique(in_continuum[index]).tolist():
            at = index[in_continuum[index] == without_infection]
            totals, rows = _equations(case, without_infection)
            columns = Columns.of(points.model, points.values[:, at])
            values[:, at] = columns.with_totals(values_of(totals, columns)).evaluate(rows, states[:, at])
    return values


@lru_cache(maxsize=256)
def _equations(case: ParameterCase, without_infection: bool) -> tuple[tuple[Total, ...], tuple[sp.Expr, ...]]:
    totals = conserved_without_infection(case) if without_infection else conserved(case)
    rows = square_system(case, totals, infected_in(case) if without_infection else ())
    return totals, tuple(rows.get(name, sp.S.Zero) for name in case.model.compartments)


def labels(keys: Floats) -> Integers:
    """One number for all rows that are equal."""
    return np.unique(keys, axis=0, return_inverse=True)[1].ravel()
