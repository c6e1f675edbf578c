"""Narrow the interval of each compartment.

While all values lie in a box, x' = P - Q x with P and Q in known ranges. So x approaches the interval from
min P/max Q to max P/min Q, at a known rate. A stage is its inflow times the mean time spent in it.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import state
from epilag.theory.general.bounds.ranges import Box, Ranges, only, plus, times
from epilag.theory.general.bounds.terms import Term, terms_by_compartment
from epilag.theory.signs.intervals import UNKNOWN, Interval

ROUNDING = 1e-12  # each new end is moved outwards by this share, which is far more than its rounding error
_ROUNDS = 8
_ZERO = Interval.at(np.float64(0))


@dataclass(frozen=True)
class Population:
    """A sum of compartments, with positive weights, that is constant or tends to `size`."""

    weights: Mapping[str, Floats]
    size: Interval


@dataclass(frozen=True)
class Narrowing:
    ranges: Ranges
    populations: Sequence[Population]

    @cached_property
    def terms(self) -> dict[str, tuple[Term, ...]]:
        return terms_by_compartment(self.ranges.points.model)

    def in_the_limit(self, box: Box) -> Box:
        """From bounds on lim inf and lim sup, better ones. A compartment of unknown sign has NaN, until it gets some."""
        for _ in range(_ROUNDS):
            box = self._within_populations({name: _common(box[name], self._limit(name, box)) for name in box})
        return box

    def after(self, wait: Floats, box: Box, names: Collection[str]) -> Box:
        """Where these compartments lie once all values have been in the box for `wait`, and for a stage's duration."""
        narrower = dict(box)
        for name in names:
            if name in self.ranges.points.model.stages:
                reached = self._stage(name, box)
            else:
                gain, loss = self.gain_and_loss(name, box)
                low = _relaxed(box[name].low, gain.low / loss.high, loss.high * wait)
                reached = Interval(low, _relaxed(box[name].high, gain.high / loss.low, loss.low * wait))
            narrower[name] = _common(box[name], reached.where(np.isfinite(box[name].low), UNKNOWN))
        return self._within_populations(narrower)

    def gain_and_loss(self, name: str, box: Box) -> tuple[Interval, Interval]:
        """P and Q. A loss of which the compartment is no factor is taken from P."""
        gain = loss = taken = _ZERO
        for term in self.terms[name]:
            size, positive, negative = self.ranges.coefficient(term.coefficient)
            if positive.any():
                gain = plus(gain, only(positive, times(size, self.ranges.over(term.shape, box))))
            if negative.any() and term.per_head is not None and name not in self.ranges.points.model.stages:
                loss = plus(loss, only(negative, times(size, self.ranges.over(term.per_head, box))))
            elif negative.any():
                taken = plus(taken, only(negative, times(size, self.ranges.over(term.shape, box))))
        if taken is not _ZERO:
            gain, taken = _outwards(gain), _outwards(taken)
            gain = Interval(gain.low - taken.high, np.maximum(gain.high - taken.low, 0))
        return gain, loss

    def _limit(self, name: str, box: Box) -> Interval:
        signed = np.isfinite(box[name].low)
        if name in self.ranges.points.model.stages:
            found = self._stage(name, box)
            return found.where(signed | (found.low >= 0), UNKNOWN)
        gain, loss = self.gain_and_loss(name, box)
        low = np.where(loss.high > 0, gain.low / loss.high, np.nan)
        for population in self.populations:
            if name in population.weights and len(population.weights) > 1:
                low = np.fmax(low, self._refilled(name, box, population, gain.low, loss.high))
        found = Interval(low, gain.high / loss.low)
        return found.where(signed | ((gain.low >= 0) & (loss.low > 0)), UNKNOWN)

    def _refilled(self, name: str, box: Box, population: Population, gain: Floats, loss: Floats) -> Floats:
        """If all others of a population of size N feed x at a rate of at least r, then x gains at least r (N - x)."""
        others = {other: weight for other, weight in population.weights.items() if other != name}
        feeding = {term.shape: term.coefficient for term in self.terms[name]}
        rates = (self.ranges.constant(feeding.get(state(other), sp.S.Zero)).low / w for other, w in others.items())
        rate = reduce(np.minimum, rates)
        uncounted = population.size.low * (1 - ROUNDING) - sum(w * box[other].low for other, w in others.items())
        return np.where(rate > 0, (gain + rate * uncounted) / (loss + rate * population.weights[name]), np.nan)

    def _stage(self, name: str, box: Box) -> Interval:
        stage = self.ranges.points.model.stages[name]
        duration, loss = self.ranges.constant(stage.duration), self.ranges.constant(stage.loss)
        ends = ((duration.low, loss.high), (duration.high, loss.low))
        stay = Interval(*(np.where(rate == 0, time, -np.expm1(-rate * time) / rate) for time, rate in ends))
        return times(self.gain_and_loss(name, box)[0], stay)

    def _within_populations(self, box: dict[str, Interval]) -> Box:
        for population in self.populations:
            size = _outwards(population.size)
            for name, weight in population.weights.items():
                others = (times(Interval.at(w), box[other]) for other, w in population.weights.items() if other != name)
                rest = _outwards(reduce(plus, others, _ZERO))
                box[name] = _common(box[name], Interval((size.low - rest.high) / weight, (size.high - rest.low) / weight))
        return box


def _relaxed(start: Floats, limit: Floats, e_folds: Floats) -> Floats:
    return start * np.exp(-e_folds) - limit * np.expm1(-e_folds)


def _outwards(found: Interval) -> Interval:
    return Interval(found.low * (1 - ROUNDING), found.high * (1 + ROUNDING))


def _common(known: Interval, new: Interval) -> Interval:
    new = _outwards(new)
    return Interval(np.fmax(known.low, new.low), np.fmin(known.high, new.high))
