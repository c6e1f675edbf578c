"""What becomes of each run: its fate, its final state, its range over the tail, its peak and its period."""

import math
from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epilag.analysis.outcomes.fates import ENDEMIC, EXTINCT, FATES, OSCILLATING, UNDECIDED, judge
from epilag.errors import InputError
from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import Parameters, Points
from epilag.solver.driver.batch import Solution
from epilag.solver.driver.ensemble import Ensemble
from epilag.solver.lowering.structure import delayed_losses, influences
from epilag.solver.stepper.summary import WINDOWS, Summary, signal_of, summariser

_TAIL = slice(WINDOWS // 2, None)  # the last quarter of the run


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
        `point`, `history`, `status` and `fate` (extinct, endemic, oscillating or undecided); for each compartment X,
        `X_final`, and `X_min` and `X_max` over the last quarter of the run; and of the sum of the infected
        compartments its final value `prevalence`, its `peak` and `peak_time`, and where it oscillates its `period`
        and `amplitude`.
    """
    if not isinstance(t_end, Real) or not 0 < float(t_end) < math.inf:
        raise InputError(f"t_end is {t_end!r}. It must be a positive number.")
    ensemble = Ensemble.of(model, parameters, rtol, histories, threads)
    noise = min(max(30 * rtol, 1e-9), 1e-2)
    names = [f"{name}_{what}" for name in model.compartments for what in ("final", "min", "max")]
    names += ["prevalence", "peak", "peak_time", "period", "amplitude"]

    def reduce(_: Points, solution: Solution) -> Floats:
        with np.errstate(all="ignore"):
            rows = _outcomes(model, Summary.of(solution.results), solution.memory, float(t_end), noise)
        rows[list(solution.faults)] = np.nan
        return rows

    table, faults = ensemble.solve(float(t_end), summariser(model, noise), reduce, 1 + len(names))
    fates = pd.Categorical.from_codes(np.nan_to_num(table[:, 0], nan=-1).astype(np.int8), categories=FATES)
    columns = {"status": ensemble.statuses(faults), "fate": fates} | dict(zip(names, table[:, 1:].T, strict=True))
    return pd.DataFrame(ensemble.labels() | columns)


def _outcomes(model: Model, summary: Summary, memory: Floats, t_end: float, noise: float) -> Floats:
    signal = np.exp if model.new_infections else np.asarray
    fate, period = _fates(model, summary, memory, t_end, noise).T
    # A run cannot tell what a delay longer than its tail has yet to bring back.
    fate[memory > t_end / 2] = UNDECIDED
    period[fate == UNDECIDED] = np.nan
    least, greatest = summary.least[:, :, _TAIL].min(axis=2), summary.greatest[:, :, _TAIL].max(axis=2)
    ranges = np.stack([summary.final, least, greatest], axis=2)[:, 1:].reshape(len(fate), -1)
    swing = signal(summary.greatest[:, 0].max(axis=1)) - signal(summary.least[:, 0].min(axis=1))
    swing = np.where(period > t_end / 4, swing, signal(greatest[:, 0]) - signal(least[:, 0]))
    prevalence = sum(summary.final[:, 1 + model.compartments.index(name)] for name in sorted(signal_of(model)))
    amplitude = np.where(fate == OSCILLATING, swing / 2, np.nan)
    return np.column_stack([fate, ranges, prevalence, signal(summary.peak), summary.peak_time, period, amplitude])


def _fates(model: Model, summary: Summary, memory: Floats, t_end: float, noise: float) -> Floats:
    least, greatest, turns = summary.least[:, 0], summary.greatest[:, 0], summary.turns
    low = np.minimum(summary.least[:, :, ::2], summary.least[:, :, 1::2])
    high = np.maximum(summary.greatest[:, :, ::2], summary.greatest[:, :, 1::2])
    # A compartment that has all but vanished no longer counts as moving.
    scale = np.maximum(np.maximum(np.abs(low), np.abs(high)), 1e-6 * summary.largest[:, :, None])
    if model.new_infections:
        scale[:, 0] = 1
        fallen = np.exp(np.nan_to_num(summary.final[:, 0] - summary.peak, nan=-np.inf))
    else:
        size = np.maximum(summary.largest[:, 0], 1e-300)
        turns = turns / np.column_stack([np.ones(len(size)), size])[:, None]
        sizes = np.abs(np.stack([summary.least[:, 1:], summary.greatest[:, 1:]])).max(axis=0)
        greatest = least = np.log((sizes / np.maximum(summary.largest[:, 1:, None], 1e-300)).max(axis=1))
        fallen = np.exp(greatest[:, -1])
    watched, hand_written = _structure(model)
    unrest = np.where(high == low, 0, (high - low) / scale)[:, watched].max(axis=1)
    uninfected = [row for row in watched[1:] if model.compartments[row - 1] not in signal_of(model)]
    creep = np.nan_to_num(np.abs(np.diff(high)) / scale[:, :, 1:])[:, uninfected if model.new_infections else []]
    verdicts = np.empty((len(fallen), 2))
    arrays = (
        least,
        greatest,
        fallen,
        memory,
        unrest,
        creep.max(axis=1, initial=0),
        turns,
        np.nan_to_num(summary.turn_count),
    )
    judge(*map(np.ascontiguousarray, arrays), t_end, noise, verdicts)

    vanished = (verdicts[:, 0] == ENDEMIC) & (fallen < (noise if hand_written else 1e-12 * (not model.new_infections)))
    # What remains in a stage written by hand may be its rounding error, which stays for ever.
    verdicts[vanished, 0] = UNDECIDED if hand_written else EXTINCT
    return verdicts


@lru_cache(maxsize=64)
def _structure(model: Model) -> tuple[list[int], bool]:
    """The level and the compartments that bear on it, and whether an infected stage is written as an equation."""
    watched = [0, *(1 + model.compartments.index(name) for name in sorted(influences(model)))]
    return watched, any(delayed_losses(model, name) for name in model.new_infections)
