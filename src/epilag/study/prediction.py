"""What the equilibria of each point, and their rightmost roots, say that a run can end in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model

Mask = NDArray[np.bool_]

PREDICTIONS = ("unknown", "extinct", "endemic", "oscillating", "bistable")

# A run counts as ending at an equilibrium if its tail comes this near to it, relatively.
NEAR = 0.05


def telling_compartments(model: Model) -> list[str]:
    """The compartments by which one end is told from another: the infected, or in a plain DDE all."""
    return sorted(model.new_infections or model.compartments)


@dataclass(frozen=True)
class Equilibria:
    """The equilibria of consecutive points. Each array has a row a point and a column an equilibrium."""

    levels: Floats  # with a last axis for the telling compartments
    free: Mask  # of infection
    infected: Mask
    stable: Mask
    unstable: Mask
    spiralling: Mask  # an infected equilibrium that is unstable through a complex pair
    isolated: Mask

    @classmethod
    def of(cls, model: Model, table: pd.DataFrame, ids: range) -> "Equilibria":
        table = table[table["kind"].notna()]
        owner = table["point"].to_numpy(np.int64) - ids.start
        place = np.arange(len(owner)) - np.searchsorted(owner, owner)

        def spread(values: NDArray) -> NDArray:
            cells = np.zeros((len(ids), place.max(initial=0) + 1, *values.shape[1:]), values.dtype)
            cells[owner, place] = values
            return cells

        levels = table[telling_compartments(model)].to_numpy(float)
        infected = levels.any(axis=1)
        stable, unstable = ((table["stability"] == verdict).to_numpy(bool) for verdict in ("stable", "unstable"))
        spiralling = infected & unstable & (table["frequency"].to_numpy(float) > 0)
        isolated = table["isolated"].to_numpy(bool)
        return cls(*map(spread, (levels, ~infected, infected, stable, unstable, spiralling, isolated)))

    @property
    def has_endemic(self) -> Mask:
        return np.asarray(self.infected.any(axis=1))

    @property
    def can_clear(self) -> Mask:
        return np.asarray((self.free & self.stable).any(axis=1))

    @property
    def can_cycle(self) -> Mask:
        return np.asarray(self.spiralling.any(axis=1))

    @property
    def judged(self) -> Mask:
        """Whether a point has equilibria, each of them isolated and known to be stable or unstable."""
        listed = self.free | self.infected
        return listed.any(axis=1) & (listed == (self.isolated & (self.stable | self.unstable))).all(axis=1)

    @property
    def predicted(self) -> pd.Categorical:
        ends = [self.can_clear, (self.infected & self.stable).sum(axis=1), self.can_cycle]
        count = np.sum(ends, axis=0) * self.judged
        codes = np.where(count == 1, 1 + np.argmax(ends, axis=0), np.where(count > 1, PREDICTIONS.index("bistable"), 0))
        return pd.Categorical.from_codes(codes, PREDICTIONS)

    def reached(self, owner: NDArray[np.int64], least: Floats, greatest: Floats) -> Mask:
        """For runs with these ranges over their tails, which infected equilibria of their points they came near."""
        levels = self.levels[owner]
        gap = np.abs(levels - np.clip(levels, least[:, None], greatest[:, None])).max(axis=2)
        return self.infected[owner] & (gap <= NEAR * np.abs(levels).max(axis=2))
