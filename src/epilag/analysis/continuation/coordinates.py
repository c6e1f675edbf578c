"""Coordinates in which a curve of equilibria has a length near 1, whatever the units.

A place is a row: the varied parameters, each from 0 to 1, then the compartments, then a frequency. What cannot be
negative is on a scale that turns logarithmic near zero. So an endemic branch nears the disease-free one without
ever meeting it, and what happens at a tiny prevalence is still resolved.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epilag.analysis.steady.parameter_cases import Mask
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points

_LOGARITHMIC = 30.0  # a positive range whose ends differ by a larger factor is on a logarithmic scale
_LINEAR_ABOVE = 0.05  # the share of the typical size below which the scale turns logarithmic
_WEIGHT = 0.4  # of a compartment in a length, where that of a parameter is 1
_SMALLEST, _LARGEST = 1e-7, 1e6  # a branch ends this far beyond the least and the greatest size sampled


@dataclass(frozen=True)
class Box:
    """The ranges of the varied parameters, about one point."""

    base: Points
    ranges: Mapping[str, tuple[float, float]]

    def __len__(self) -> int:
        return len(self.ranges)

    def values(self, places: Floats) -> dict[str, Floats]:
        found = {}
        for (name, (low, high)), share in zip(self.ranges.items(), places.T, strict=False):
            inside = low * (high / low) ** share if 0 < low * _LOGARITHMIC < high else low + (high - low) * share
            found[name] = np.where(share == 1, high, inside)
        return found

    def points(self, places: Floats) -> Points:
        return self.base.take(np.zeros(len(places), int)).with_values(self.values(places))


@dataclass(frozen=True)
class Space:
    """A box, and for each amount (a compartment or the frequency) its typical, least and greatest size."""

    box: Box
    positive: Mask
    typical: Floats
    least: Floats
    greatest: Floats

    @staticmethod
    def around(box: Box, states: Floats) -> "Space":
        """The space that suits these states, which have a row a compartment."""
        positive = np.r_[np.full(len(states), box.base.model.nonnegative), True]
        return Space(box, positive, *np.array([*map(_sizes, states), (1.0, 1.0, 1.0)]).T)

    def with_frequencies(self, frequencies: Floats) -> "Space":
        typical, least, greatest = np.c_[
            np.array([self.typical, self.least, self.greatest])[:, :-1], _sizes(frequencies)
        ]
        return replace(self, typical=typical, least=least, greatest=greatest)

    def amounts(self, places: Floats, free: Mask) -> Floats:
        """The compartments and the frequency at each place. Those that are not free to move are zero."""
        scaled = places[:, len(self.box) :] / _WEIGHT
        sizes = np.sinh(np.where(self.positive, _LINEAR_ABOVE * np.logaddexp(0, scaled / _LINEAR_ABOVE), scaled))
        return np.where(free[:, len(self.box) :], sizes * self.typical, 0)

    def states(self, places: Floats, free: Mask) -> Floats:
        return np.ascontiguousarray(self.amounts(places, free)[:, :-1].T)

    def places(self, shares: Floats, amounts: Floats) -> Floats:
        sizes = np.arcsinh(amounts / self.typical)
        scaled = np.where(self.positive, sizes + _LINEAR_ABOVE * np.log(-np.expm1(-sizes / _LINEAR_ABOVE)), sizes)
        return np.c_[shares, _WEIGHT * np.where(amounts == 0, 0, scaled)]

    def has_left(self, places: Floats, free: Mask, share: float = _SMALLEST) -> Mask:
        """Whether an amount has fallen below a share of its least size, or grown without bound."""
        sizes = np.abs(self.amounts(places, free))
        vanished = self.positive & free[:, len(self.box) :] & (sizes < share * self.least)
        return np.asarray((vanished | (sizes > _LARGEST * self.greatest)).any(axis=1))


def _sizes(amounts: Floats) -> tuple[float, float, float]:
    sizes = np.abs(amounts[amounts != 0])
    return (float(np.median(sizes)), sizes.min(), sizes.max()) if len(sizes) else (1.0, 1.0, 1.0)
