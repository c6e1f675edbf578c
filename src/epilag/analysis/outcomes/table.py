"""What becomes of each run: its fate, its final state, its range over the tail, its peak and its period."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epilag.analysis.outcomes.compiled.trends import FATES, OSCILLATING
from epilag.analysis.outcomes.fates import TAIL, decide_fates
from epilag.analysis.steady.parameter_cases import Mask
from epilag.errors import InputError
from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import Parameters, Points
from epilag.solver.driver.batch import Solution, solve_runs
from epilag.solver.driver.ensemble import Ensemble
from epilag.solver.driver.summaries import Summary, split_outputs, summariser, with_outputs
from epilag.solver.lowering.structure import signal_of

_NULL_CODE = -1  # of a pandas Categorical


def classify_outcomes(
    model: Model,
    t_end: float,
    parameters: Parameters = None,
    rtol: float = 1e-6,
    *,
    histories: Mapping[str, Any] | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Solve a model to `t_end` and keep only the outcome, with a row for each point and history.

    The other arguments are those of `simulate`.

    Returns:
        `point`, `history`, `status` and `fate` (extinct, endemic, oscillating or undecided); for each compartment or
        output X, `X_final`, and `X_min` and `X_max` over the last quarter of the run; and of the sum of the
        infected compartments its final value `prevalence`, its `peak` and `peak_time`, and where it oscillates its
        `period` and `amplitude`.
    """
    if not isinstance(t_end, Real) or not 0 < float(t_end) < math.inf:
        raise InputError(f"t_end is {t_end!r}. It must be a positive number.")
    ensemble = Ensemble.of(model, parameters, rtol, histories, threads)
    noise = min(max(30 * rtol, 1e-9), 1e-2)
    names = [f"{name}_{what}" for name in (*model.compartments, *model.outputs) for what in ("final", "min", "max")]
    names += ["prevalence", "peak", "peak_time", "period", "amplitude"]

    observer, end = summariser(model, noise), float(t_end)

    def reduce(runs: Points, solution: Solution) -> Floats:
        def solve_again(chosen: Mask, later: float) -> Solution:
            return solve_runs(runs.take(chosen), later, ensemble.rtol, observer, threads)

        # Runs from random histories belong to a model with further parameters, which only the solver needs.
        points = replace(runs, model=model, values=runs.values[: len(model.parameters)])
        solution, outputs = split_outputs(model, solution)
        with np.errstate(all="ignore"):
            fate, period = decide_fates(points, solution, end, noise, solve_again)
            rows = _outcomes(model, Summary.of(solution.results), outputs, fate, period, end)
        rows[list(solution.faults)] = np.nan
        return rows

    table, faults = ensemble.solve(end, with_outputs(observer, model, end), reduce, 1 + len(names))
    fates = pd.Categorical.from_codes(np.nan_to_num(table[:, 0], nan=_NULL_CODE).astype(np.int8), categories=FATES)
    columns = {"status": ensemble.statuses(faults), "fate": fates} | dict(zip(names, table[:, 1:].T, strict=True))
    return pd.DataFrame(ensemble.labels() | columns)


def _outcomes(model: Model, summary: Summary, outputs: Floats, fate: Floats, period: Floats, t_end: float) -> Floats:
    signal = np.exp if model.new_infections else np.asarray
    least, greatest = summary.least[:, :, TAIL].min(axis=2), summary.greatest[:, :, TAIL].max(axis=2)
    ranges = np.stack([summary.final, least, greatest], axis=2)[:, 1:].reshape(len(fate), -1)
    width = signal(summary.greatest[:, 0].max(axis=1)) - signal(summary.least[:, 0].min(axis=1))
    width = np.where(period > t_end / 4, width, signal(greatest[:, 0]) - signal(least[:, 0]))
    prevalence = sum(summary.final[:, 1 + model.compartments.index(name)] for name in sorted(signal_of(model)))
    amplitude = np.where(fate == OSCILLATING, width / 2, np.nan)
    infection = [prevalence, signal(summary.peak), summary.peak_time, period, amplitude]
    return np.column_stack([fate, ranges, outputs, *infection])
