"""Whether a model's data cover the times at which a run reads them, and whether its pulses are few enough."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import TIME, Mean, values_in
from epilag.model.points import Points
from epilag.model.timed import Data
from epilag.solver.stepper.failures import MAX_ATTEMPTS

_ROUNDING = 1e-12

Reading = tuple[sp.Expr, Any, Any]  # an expression, and for each point the first and last time at which it is read


def covered(points: Points, t_end: float, first_time: float | None = None) -> Points:
    """The points, of which those that cannot be run are invalid. Results are asked for from `first_time`, if given."""
    if not points.model.data and not points.model.pulses:
        return points
    faults, causes = points.faults.copy(), list(points.causes)
    with np.errstate(all="ignore"):
        for cause, failed in (*_too_many_pulses(points, t_end), *_gaps(points, t_end, first_time)):
            if (newly := failed & (faults == 0)).any():
                faults[newly], causes = len(causes), [*causes, f"invalid: {cause}"]
    return replace(points, faults=faults, causes=tuple(causes))


def _too_many_pulses(points: Points, t_end: float) -> Iterator[tuple[str, Any]]:
    for name, pulse in points.model.pulses.items():
        if pulse.every is not None:
            first, every = points.evaluate([pulse.first, pulse.every])
            cause = f"the pulse '{name}' comes more than {MAX_ATTEMPTS:,} times, and each takes a step"
            yield cause, ~((t_end - first) / every <= MAX_ATTEMPTS) | (first / every < -1e9)


def _gaps(points: Points, t_end: float, first_time: float | None) -> Iterator[tuple[str, Any]]:
    for expression, start, end in _readings(points, t_end, first_time) if points.model.data else ():
        for value in sorted(expression.atoms(Data), key=str):
            if value.series.outside not in ("hold", "repeat"):
                first, last = value.series.times[0], value.series.times[-1]
                earliest, latest = _range_of(points, expression, value.time, start, end)
                slack, read = _ROUNDING * max(abs(first), abs(last)), start <= end
                advice = "Give more data, or add 'outside: hold' or 'outside: repeat' to them"
                cause = f"the run reads the data '{value.name}'"
                yield f"{cause} after their end at t = {last:g}. {advice}", read & (latest > last + slack)
                yield f"{cause} before their start at t = {first:g}. {advice}", read & (earliest < first - slack)


def _readings(points: Points, t_end: float, first_time: float | None) -> list[Reading]:
    model = points.model
    readings: list[Reading] = [(rate, 0.0, t_end) for rate in model.equations.values()]
    readings += [(stage.inflow, -points.evaluate([stage.duration])[0], t_end) for stage in model.stages.values()]
    readings += [(start, 0.0, 0.0) for start in model.initial.values()]
    if first_time is not None:
        readings += [(output, max(first_time, 0.0), t_end) for output in model.outputs.values()]
    for pulse in model.pulses.values():
        if pulse.every is None:
            times = points.evaluate(pulse.at)
        else:
            first, every = points.evaluate([pulse.first, pulse.every])
            times = first + every * np.maximum([np.ceil(-first / every), np.floor((t_end - first) / every)], 0)
        inside = (times >= 0) & (times <= t_end)
        start, end = np.where(inside, times, np.inf).min(axis=0), np.where(inside, times, -np.inf).max(axis=0)
        readings += [(assigned, start, end) for assigned in pulse.assignments.values()]
    readings = [(model.without_outflows(expression), start, end) for expression, start, end in readings]

    starts: dict[str, Any] = {name: min(first_time or 0.0, 0.0) for name, h in model.history.items() if h.has(Data)}
    for expression, start, end in readings:
        for value in (value for value in values_in(expression) if value.name in starts):
            earliest = _range_of(points, expression, value.args[0], start, end)[0]
            starts[value.name] = np.fmin(starts[value.name], np.where(start <= end, earliest, 0.0))
    return readings + [(model.history[name], start, 0.0) for name, start in starts.items()]


def _range_of(points: Points, expression: sp.Expr, time: sp.Expr, start: Any, end: Any) -> tuple[Floats, Floats]:
    """The least and the greatest value of a time in an expression, as t and the lags of its means run."""
    kernels = {mean.lag: points.model.kernels[mean.delay] for mean in expression.atoms(Mean)}
    ends = [time.xreplace({lag: getattr(k, side) for lag, k in kernels.items()}) for side in ("lower", "upper")]
    at = vectorise(ends, [TIME, *points.model.symbols])
    first, last = (at(np.broadcast_to(moment, len(points)), *points.values) for moment in (start, end))
    return first.min(axis=0), last.max(axis=0)
