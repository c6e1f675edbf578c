"""Every point with every history: solve them in batches, and lay out the columns that their tables share."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import sympy as sp
from numpy.typing import NDArray

from epilag.errors import InputError
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import TIME
from epilag.model.model import Model
from epilag.model.points import OK, Parameters, Points, resolve_points
from epilag.solver.driver.batch import Solution, batch_size, check_settings, solve_runs
from epilag.solver.driver.coverage import covered
from epilag.solver.driver.histories import Histories, random_runs
from epilag.solver.driver.observers import Observer, sampler
from epilag.solver.stepper.block import CAUSE, SMALL_START


@dataclass(frozen=True)
class Ensemble:
    """Runs are ordered by point, and within a point by history."""

    points: Points
    histories: Histories
    rtol: float
    threads: int | None

    @classmethod
    def of(
        cls, model: Model, parameters: Parameters, rtol: float, histories: Mapping[str, Any] | None, threads: int | None
    ) -> "Ensemble":
        check_settings(rtol, threads)
        points = resolve_points(model, parameters)
        if not isinstance(parameters, pd.DataFrame | Points):
            for note in check_start(points, threads):
                warnings.warn(note, stacklevel=3)
        return cls(points, Histories.read(histories), float(rtol), threads)

    def __len__(self) -> int:
        return len(self.points) * (1 + self.histories.count)

    def solve(
        self, t_end: float, observer: Observer, reduce: Callable[[Points, Solution], Floats], width: int
    ) -> tuple[Floats, dict[int, str]]:
        """For each run the `width` numbers that `reduce` makes of its results, and the status of those that failed."""
        count = self.histories.count
        every_point = covered(self.points, t_end, observer.first_time)
        if self.points.valid.any() and not every_point.valid.any():
            cause = every_point.status[self.points.valid][0].removeprefix("invalid: ")
            raise InputError(f"{cause}.", self.points.model.name)
        table = np.empty((len(self), width))
        faults: dict[int, str] = {}
        size = max(1, batch_size(self.points, observer.width) // max(count, 1))
        for first in range(0, len(self.points), size):
            points = every_point.take(slice(first, first + size))
            rows = slice(first * (1 + count), (first + len(points)) * (1 + count))
            numbers = np.arange(rows.start, rows.stop).reshape(len(points), 1 + count)
            batches = [(points, slice(0, 1))]
            if count:
                batches.append((random_runs(points, self.histories), slice(1, None)))
            for runs, histories in batches:
                solution = solve_runs(runs, t_end, self.rtol, observer, self.threads)
                part = table[rows].reshape(len(points), 1 + count, width)[:, histories]
                part[:] = reduce(runs, solution).reshape(part.shape)
                faults |= {int(numbers[:, histories].flat[run]): cause for run, cause in solution.faults.items()}
        return table, faults

    def labels(self, repeats: int = 1) -> dict[str, NDArray[np.int64]]:
        """The columns `point` and `history`, with `repeats` rows a run."""
        numbers = np.arange(1 + self.histories.count, dtype=np.int64).repeat(repeats)
        return {"point": self.points.ids.repeat(len(numbers)), "history": np.tile(numbers, len(self.points))}

    def statuses(self, faults: dict[int, str], repeats: int = 1) -> Any:
        if not faults:
            return pd.array(pa.repeat(pa.scalar(OK, pa.large_string()), len(self) * repeats), dtype="str")
        codes = np.zeros(len(self), np.intp)
        codes[list(faults)] = np.arange(1, 1 + len(faults))
        return pd.array([OK, *faults.values()], dtype="str").take(codes.repeat(repeats))


def check_start(point: Points, threads: int | None = None) -> list[str]:
    """Refuse a stage that starts below what its history left in it.

    Returns a note on each stage whose history differs from that.
    """
    model, notes = point.model, list[str]()
    if not model.stages:
        return notes
    start = solve_runs(point, 0.0, 1e-10, sampler(np.zeros(1), len(model.compartments)), threads)
    if start.endings[0, CAUSE] == SMALL_START:
        cause = start.faults[0].removeprefix("invalid: ")
        raise InputError(f"{cause}.", model.files[0] if model.files else model.name, key="initial")
    for name in model.stages:
        if name in model.history and name not in model.initial and not start.faults:
            given = point.evaluate([model.history[name].xreplace({TIME: sp.S.Zero})])[0, 0]
            left = start.results[0, model.compartments.index(name)]
            if not np.isclose(given, left, rtol=1e-6, atol=0):
                notes.append(
                    f"The stage {name} starts at {left:.6g}, which is what the history's inflow left in it, and not at "
                    f"its own history's {given:.6g}."
                )
    return notes
