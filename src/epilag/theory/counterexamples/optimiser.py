"""Differential evolution towards the least damped equilibrium that no theorem covers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution

from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import resolve_points
from epilag.theory.counterexamples.targets import Targets

POPULATION = 32
_GENERATIONS = 15
_BEST_KEPT = 2
_OUT_OF_BOUNDS = 2.0  # the cost of a point that is covered or has no confirmed roots; damping is at most 1


@dataclass(frozen=True)
class Box:
    """For each parameter its least and greatest value, and whether it is searched on a log scale."""

    ranges: Mapping[str, tuple[float, float, bool]]

    @property
    def corners(self) -> Floats:
        return self.coordinates(pd.DataFrame({name: ends[:2] for name, ends in self.ranges.items()}))

    def coordinates(self, points: pd.DataFrame) -> Floats:
        """A row a point."""
        return np.column_stack([np.log(points[n]) if log else points[n] for n, (*_, log) in self.ranges.items()])

    def points(self, coordinates: Floats) -> pd.DataFrame:
        axes = zip(self.ranges.items(), coordinates.T, strict=True)
        return pd.DataFrame({name: np.clip(np.exp(x) if log else x, low, high) for (name, (low, high, log)), x in axes})


def find_least_damped(model: Model, box: Box, starts: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, int]:
    """The best few points of the last generation, and how many were tried. `starts` join the first generation."""
    tried = 0

    def damping(coordinates: Floats) -> Floats:
        nonlocal tried
        costs = np.full(coordinates.shape[1], _OUT_OF_BOUNDS)
        targets = Targets.of(resolve_points(model, box.points(coordinates.T)))
        costs[targets.points.ids] = np.nan_to_num(targets.damping, nan=_OUT_OF_BOUNDS)
        tried += len(costs)
        return costs

    rng, (low, high) = np.random.default_rng(seed), box.corners
    first = np.vstack([box.coordinates(starts), rng.uniform(low, high, (POPULATION, len(low)))])[:POPULATION]
    result = differential_evolution(
        damping,
        np.column_stack([low, high]),
        init=first,
        maxiter=_GENERATIONS,
        tol=0,
        rng=rng,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    best = np.argsort(result.population_energies, kind="stable")[:_BEST_KEPT]
    return box.points(result.population[best]).drop_duplicates(ignore_index=True), tried
