"""The benchmark's sweep, and how any solver is measured on it."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import epilag

MODELS = Path(__file__).parent / "models"
RANGES = {
    "beta": (0.15, 0.8),
    "mu": (0.002, 0.02),
    "gamma": (0.05, 0.14),
    "delta": (0, 0.02),
    "alpha": (0, 2),
    "tau": (2, 14),
}
T_END = 365.0
TARGET = 1e-6  # the worst relative error in the final state that a solver must stay under

States = NDArray[np.float64]
# Takes points and a tolerance. Returns the final states and the CPU seconds spent on them.
Solver = Callable[[pd.DataFrame, float], tuple[States, float]]


@dataclass(frozen=True)
class Trial:
    solver: str
    rtol: float
    error: float
    microseconds: float  # a point


def sweep_points(model: epilag.Model, count: int) -> pd.DataFrame:
    """Uniform points. A shorter list is the start of a longer one."""
    low, high = np.array(list(RANGES.values())).T
    values = np.random.default_rng(1).uniform(low, high, (count, len(RANGES)))
    return pd.DataFrame(values, columns=list(RANGES))[list(model.parameters)]


def epilag_solver(model: epilag.Model) -> Solver:
    def solve(points: pd.DataFrame, rtol: float) -> tuple[States, float]:
        start = time.process_time()
        table = epilag.simulate(model, [T_END], points, rtol, threads=1)
        seconds = time.process_time() - start
        return table[["S", "I", "R"]].to_numpy(), seconds

    return solve


def worst_error(states: States, reference: States) -> float:
    return float(np.nan_to_num(np.abs(states / reference[: len(states)] - 1), nan=np.inf).max())


def measure(name: str, solver: Solver, points: pd.DataFrame, reference: States, rtol: float, repeats: int = 1) -> Trial:
    runs = [solver(points, rtol) for _ in range(repeats)]
    return Trial(name, rtol, worst_error(runs[0][0], reference), 1e6 * min(run[1] for run in runs) / len(points))


def tolerances(loosest: float, tightest: float) -> Iterable[float]:
    """Eight to a decade."""
    return 10 ** np.arange(np.log10(loosest), np.log10(tightest) - 0.1, -0.125)


def loosest_passing(name: str, solver: Solver, points: pd.DataFrame, reference: States) -> Trial | None:
    """The solver at the loosest tolerance that meets the target, at the best of three timings."""
    parts = (points[: len(points) // 10], points)
    for rtol in tolerances(1e-6, 1e-10):
        # A few points rule most tolerances out.
        if all(measure(name, solver, part, reference, rtol).error < TARGET for part in parts):
            return measure(name, solver, points, reference, rtol, repeats=3)
    return None
