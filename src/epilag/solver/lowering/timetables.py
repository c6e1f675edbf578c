"""The times of a model's pulses and the corners of its data, lowered to the fields of `Timetables`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from epilag.errors import InputError
from epilag.model.expressions.symbols import TIME
from epilag.model.model import Model
from epilag.model.timed import Data
from epilag.solver.lowering.constants import Constants, ints
from epilag.solver.lowering.kinks import parts_outside_means
from epilag.solver.lowering.means import Average
from epilag.solver.stepper.block import AHEAD, BEHIND, JUMP, SLOPE_JUMP, SMOOTH


@dataclass(frozen=True)
class Timetable:
    times: tuple[float, ...]
    offset: sp.Expr
    period: sp.Expr = sp.S.Zero
    order: float = JUMP
    sides: int = AHEAD
    formulas: range = range(0)


def timetables_of(
    model: Model, rates: Sequence[sp.Expr], averages: Iterable[Average], formulas: Sequence[sp.Expr]
) -> list[Timetable]:
    """The pulses come in the order of the file, which is that in which they act at one time."""
    if not model.data:
        return list(_pulses(model))
    integrands = [average.mean.body.xreplace({average.mean.lag: sp.S.Zero}) for average in averages]
    corners = [
        *_corners(rates, SLOPE_JUMP, AHEAD),
        *_corners(integrands, JUMP, AHEAD | BEHIND),
        *_corners(model.history.values(), JUMP, BEHIND),
        *_corners(formulas[: len(model.outputs)], SMOOTH, AHEAD),  # for their ranges
    ]
    return [*_pulses(model), *dict.fromkeys(corners)]


def _pulses(model: Model) -> Iterator[Timetable]:
    first = len(model.outputs)
    for pulse in model.pulses.values():
        formulas, first = range(first, first + len(pulse.assignments)), first + len(pulse.assignments)
        if pulse.every is not None:
            yield Timetable((0.0,), pulse.first, pulse.every, formulas=formulas)
        if numbers := sorted(float(time) for time in pulse.at if time.is_number):
            yield Timetable(tuple(numbers), sp.S.Zero, formulas=formulas)
        yield from (Timetable((0.0,), time, formulas=formulas) for time in pulse.at if not time.is_number)


def _corners(expressions: Iterable[sp.Expr], order: float, sides: int) -> Iterator[Timetable]:
    """`order` is that of the discontinuity that a jump in the data makes."""
    parts = parts_outside_means(sp.Tuple(*expressions))
    for value in dict.fromkeys(part for part in parts if isinstance(part, Data) and part.has(TIME)):
        series, lag = value.series, TIME - value.time
        if lag.has(TIME):
            raise InputError(f"the solver reads the data '{value.name}' only at t minus a fixed lag.")
        repeats = series.outside == "repeat"
        times = tuple(time for time in series.times if not repeats or time < series.times[0] + series.period)
        is_continuous = series.between == "linear" and (not repeats or series.values[0] == series.values[-1])
        yield Timetable(times, lag, sp.S(series.period if repeats else 0), order + is_continuous, sides)


def timetable_fields(tables: Sequence[Timetable], constants: Constants) -> dict[str, Any]:
    return {
        "count": len(tables),
        "times": np.array([time for table in tables for time in table.times], float),
        "first_times": np.cumsum([0, *(len(table.times) for table in tables)], dtype=np.int64),
        "offset_rows": constants.rows(table.offset for table in tables),
        "period_rows": constants.rows(table.period for table in tables),
        "orders": np.array([table.order for table in tables], float),
        "sides": ints(table.sides for table in tables),
        "first_formulas": ints(table.formulas.start for table in tables),
        "last_formulas": ints(table.formulas.stop for table in tables),
    }
