"""Follow each run until it has reached its equilibrium, has twice been seen to stay away, or is given up."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilag.analysis.outcomes.table import classify_outcomes
from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import OK, Points
from epilag.solver.driver.histories import Histories
from epilag.theory.counterexamples.targets import Targets

VERDICTS = ("converged", "undecided", "failed", "counterexample")
_CONVERGED, _UNDECIDED, _FAILED, _COUNTEREXAMPLE = range(4)

NEAR = 1e-3  # a run has converged if its whole last quarter is within this relative distance
_DECAY_TIMES = 12  # the first run lasts at least so many times 1/|abscissa|
_DOUBLINGS = 12  # and t_end times a power of 2 up to this one, so that points can be solved together
_RERUNS, _TIME_FACTOR = 3, 4  # how many runs may follow, and how much longer each is than the last
_STALLED = 0.9  # a run that keeps this share of its distance when it is run longer is not on its way

_COLUMNS: dict[str, Any] = {
    "point": np.int64,
    "history": np.int64,
    "verdict": pd.CategoricalDtype(VERDICTS),
    **dict.fromkeys(("distance", "damping", "t_end", "rtol"), float),
    "status": "str",
}


@dataclass(frozen=True)
class Settings:
    t_end: float
    rtol: float
    histories: Mapping[str, Any] | None

    @property
    def tight(self) -> float:
        return float(np.clip(self.rtol / 100, 1e-13, 1e-8))


def why_no_conjecture(model: Model) -> str:
    """Why there is no conjecture to test in a model, if there is none."""
    if not model.new_infections:
        return "The model has no new_infections, so no R0 says where its runs should end."
    return "" if model.autonomous else "The model depends on t, so it has no equilibrium to converge to."


def follow_runs(points: Points, settings: Settings) -> pd.DataFrame:
    """A row for each history of each point that no theorem on global stability covers."""
    reason = why_no_conjecture(points.model)
    if not reason and len((targets := Targets.of(points)).points):
        return _follow(targets, settings)
    table = pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    table.attrs["note"] = reason or "A theorem on global stability covers every point."
    return table


def _follow(targets: Targets, settings: Settings) -> pd.DataFrame:
    states = _RunStates(targets, 1 + Histories.read(settings.histories).count)
    with np.errstate(all="ignore"):
        needed = np.log2(_DECAY_TIMES / (np.abs(targets.abscissa) * settings.t_end))
    # A marginal equilibrium has no decay time to wait for.
    powers = np.clip(np.ceil(np.nan_to_num(needed, posinf=0)), 0, _DOUBLINGS)
    for attempt in range(1 + _RERUNS):
        pending = ((states.verdict == _UNDECIDED) & (states.status == OK)).any(axis=1)
        for power in np.unique(powers[pending]):
            t_end = float(settings.t_end * 2**power * _TIME_FACTOR**attempt)
            rtol, rows = settings.tight if attempt else settings.rtol, np.flatnonzero(pending & (powers == power))
            points = targets.points.take(rows)
            outcomes = classify_outcomes(points.model, t_end, points, rtol, histories=settings.histories)
            states.enter(rows, outcomes, t_end, rtol)
    return states.table()


class _RunStates:
    """What is known so far of each run, in arrays with a row a point and a column a history."""

    def __init__(self, targets: Targets, histories: int) -> None:
        self.targets = targets
        self.status = np.repeat(targets.status[:, None], histories, axis=1)
        self.verdict = np.where(self.status == OK, _UNDECIDED, _FAILED)
        self.fate = np.full(self.status.shape, "undecided", object)
        self.distance, self.t_end, self.rtol = np.full((3, *self.status.shape), np.nan)

    def enter(self, rows: NDArray[np.intp], outcomes: pd.DataFrame, t_end: float, rtol: float) -> None:
        """Take in the outcomes of some points. A run that is decided, or could not be solved, stays as it is."""
        status, fate = (outcomes[name].to_numpy(object).reshape(len(rows), -1) for name in ("status", "fate"))
        distance = _distance(self.targets, rows, outcomes)
        verdict = self._judge(rows, fate, distance, t_end)
        waiting = (self.verdict[rows] == _UNDECIDED) & (self.status[rows] == OK)
        solved, first = status == OK, np.isnan(self.t_end[rows])
        self.status[rows] = np.where(waiting, status, self.status[rows])
        # If a longer run fails, what the shorter one showed still stands.
        verdict, renewed = np.where(solved, verdict, _FAILED), waiting & (solved | first)
        changes = (self.verdict, verdict), (self.fate, fate), (self.distance, distance), (self.t_end, t_end)
        for known, new in (*changes, (self.rtol, rtol)):
            known[rows] = np.where(renewed, new, known[rows])

    def _judge(self, rows: NDArray[np.intp], fate: NDArray[Any], distance: Floats, t_end: float) -> NDArray[np.intp]:
        targets = self.targets
        endemic, unstable = targets.endemic[rows, None], targets.unstable[rows, None]
        arrived = (distance <= NEAR) & (endemic | (fate == "extinct"))
        stalled = (fate == self.fate[rows]) & (fate != "undecided") & (distance >= _STALLED * self.distance[rows])
        # Cycles that are damped too slowly to show it are not a counterexample.
        had_time = unstable | (-targets.abscissa[rows, None] * t_end >= _DECAY_TIMES)
        return np.select(
            [arrived & ~unstable, ~arrived & stalled & had_time], [_CONVERGED, _COUNTEREXAMPLE], _UNDECIDED
        )

    def table(self) -> pd.DataFrame:
        point, history = np.indices(self.status.shape)
        damping, verdict = self.targets.damping[point], np.array(VERDICTS)[self.verdict]
        ids = self.targets.points.ids[point]
        columns = (ids, history, verdict, self.distance, damping, self.t_end, self.rtol, self.status)
        return pd.DataFrame(dict(zip(_COLUMNS, map(np.ravel, columns), strict=True))).astype(_COLUMNS)


def _distance(targets: Targets, rows: NDArray[np.intp], outcomes: pd.DataFrame) -> Floats:
    """The farthest that any compartment is from the equilibrium over the tail, relative to its value there.

    A compartment that is empty there is measured against the largest. One that only counts has no such value.
    """
    names, states = targets.points.model.compartments, targets.states[rows, None]
    ends = [outcomes[[f"{name}_{end}" for name in names]].to_numpy() for end in ("min", "max")]
    gaps = np.abs(np.stack(ends).reshape(2, len(rows), -1, len(names)) - states).max(axis=0)
    scale = np.where(states == 0, np.fmax.reduce(np.abs(states), axis=-1, keepdims=True), np.abs(states))
    return np.fmax.reduce(gaps / np.maximum(scale, np.finfo(float).tiny), axis=-1)
