"""Time series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from numpy.typing import ArrayLike

from epilag.errors import InputError
from epilag.limits import OUTPUT_ROWS
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import TIME
from epilag.model.model import Model
from epilag.model.points import Parameters, Points
from epilag.solver.driver.batch import Solution
from epilag.solver.driver.ensemble import Ensemble
from epilag.solver.driver.observers import sampler


def simulate(
    model: Model,
    times: ArrayLike,
    parameters: Parameters = None,
    rtol: float = 1e-6,
    *,
    histories: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Solve a model from t = 0, with a row for each point, history and time.

    Args:
        model: what `load_model` returns.
        times: the output times. Negative ones give the history. They have no effect on the solution.
        parameters: None, a dict of overrides, or a DataFrame with a row a point.
        rtol: the relative error allowed in a step.
        histories: random histories to run beside the model's own, as in `{"count": 8, "seed": 1}`.
        threads: by default OMP_NUM_THREADS, or else every core that the process may use.

    Returns:
        The columns `point`, `history`, `t`, one a compartment, one an output, and `status`. A run that fails has
        its cause in `status` and no values. Outputs have none at negative times.
    """
    moments = _read_times(times)
    ensemble = Ensemble.of(model, parameters, rtol, histories, threads)
    if len(ensemble) * len(moments) > OUTPUT_ROWS:
        raise InputError(
            f"{len(ensemble):,} runs at {len(moments):,} times make more than {OUTPUT_ROWS:,} rows. Ask for fewer "
            "times or points at once, or use classify_outcomes."
        )
    names = [*model.compartments, *model.outputs]
    size, before = len(names), moments < 0
    ahead, places = np.unique(moments[~before], return_inverse=True)

    def arrange(runs: Points, solution: Solution) -> Floats:
        if np.array_equal(ahead, moments):
            return solution.results
        values = np.empty((len(runs), len(moments), size))
        values[:, ~before] = solution.results.reshape(len(runs), len(ahead), size)[:, places]
        values[:, before] = _history_at(runs, moments[before])
        values[list(solution.faults)] = np.nan
        return values.reshape(len(runs), -1)

    observer = replace(sampler(ahead, size), first_time=moments.min())
    table, faults = ensemble.solve(ahead.max(initial=0.0), observer, arrange, len(moments) * size)
    columns = dict(zip(names, table.reshape(-1, size).T, strict=True))
    labels = ensemble.labels(len(moments)) | {"t": np.tile(moments, len(ensemble))}
    return pd.DataFrame(labels | columns | {"status": ensemble.statuses(faults, len(moments))}, copy=False)


def _read_times(times: ArrayLike) -> Floats:
    try:
        moments = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        raise InputError("times must be a number or a list of numbers.") from None
    if moments.ndim != 1 or not len(moments) or not np.isfinite(moments).all():
        raise InputError("times must be a flat list of finite numbers, with at least one in it.")
    return moments


def _history_at(runs: Points, times: Floats) -> Floats:
    model = runs.model
    history = vectorise(
        [model.history.get(name, sp.nan) for name in (*model.compartments, *model.outputs)], [TIME, *model.symbols]
    )
    return np.moveaxis(history(np.tile(times, (len(runs), 1)), *runs.values[:, :, None]), 0, -1)
