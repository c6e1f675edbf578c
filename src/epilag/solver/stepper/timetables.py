"""Times that are known before a run: those of pulses, and the corners of data.

A timetable is a sorted list of times, moved by an offset, and perhaps repeated with a period. Its entries are numbered
through all the repeats. Only the next entry of all timetables is in the queue of discontinuities, so there may be any
number of them.
"""

import math

from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import call
from epilag.solver.stepper.block import AHEAD, BEHIND, SMOOTH, TIME_ROUNDING, Block
from epilag.solver.stepper.discontinuities import add_discontinuity, propagate_discontinuity


def begin_timetables(block: Block, lane: int) -> float:
    """Queue the returns of the corners up to t = 0, and apply the pulses at t = 0."""
    timetables, reach = block.timetables, block.constants[block.layout.effective_row, lane]
    for table in range(timetables.count):
        entry = _entry_from(block, lane, table, 0.0)
        is_pulse = timetables.first_formulas[table] < timetables.last_formulas[table]
        timetables.entries[table, lane] = max(entry, 0) if is_pulse else entry
        if timetables.sides[table] & BEHIND:
            latest = _entry_from(block, lane, table, TIME_ROUNDING * reach) - 1
            for earlier in range(latest, _entry_from(block, lane, table, -reach) - 1, -1):
                propagate_discontinuity(block, lane, _time_of(block, lane, table, earlier), timetables.orders[table])
    return pass_timetables(block, lane)


@routine
def pass_timetables(block: Block, lane: int) -> float:
    """Pass the entries whose time has come, and queue the next one."""
    timetables, time, following = block.timetables, block.time[lane], math.inf
    for table in range(timetables.count):
        while timetables.sides[table] & AHEAD:
            moment = _time_of(block, lane, table, int(timetables.entries[table, lane]))
            if not moment <= time * (1 + 2 * TIME_ROUNDING):
                following = min(following, moment)
                break
            _apply_pulse(block, lane, table, moment)
            propagate_discontinuity(block, lane, time, timetables.orders[table])
            timetables.entries[table, lane] += 1
            block.needs_slope[lane] = 1.0
    timetables.due[0, lane] = following * (1 - 2 * TIME_ROUNDING)
    add_discontinuity(block, lane, following, SMOOTH)
    # The rates find their piece of data by this time, so that both ends of a step lie on one piece.
    block.modes[block.layout.switches + block.stages.transfers, lane] = (time + min(following, 2 * time + 1)) / 2
    return 0.0


@inlined
def corner_before(block: Block, lane: int, time: float) -> float:
    """The last corner of the history, or of data under a mean, before a time that is not positive."""
    latest = -math.inf
    for table in range(block.timetables.count):
        if block.timetables.sides[table] & BEHIND:
            latest = max(latest, _time_of(block, lane, table, _entry_from(block, lane, table, time) - 1))
    return latest


@inlined
def _apply_pulse(block: Block, lane: int, table: int, time: float) -> None:
    """Every value is computed before any is set. A table of data has no formulas."""
    formulas = block.formulas
    first, last = block.timetables.first_formulas[table], block.timetables.last_formulas[table]
    for formula in range(first, last):
        formulas.assigned[formula - first, lane] = call(formulas.evaluate, (block, lane, formula, time))
    for formula in range(first, last):
        block.state[formulas.targets[formula], lane] = formulas.assigned[formula - first, lane]


@routine
def _time_of(block: Block, lane: int, table: int, entry: int) -> float:
    timetables = block.timetables
    first, period = timetables.first_times[table], block.constants[timetables.period_rows[table], lane]
    count = timetables.first_times[table + 1] - first
    repeat = math.floor(entry / count)
    if repeat and not period:
        return repeat * math.inf
    offset = block.constants[timetables.offset_rows[table], lane]
    return timetables.times[first + entry - repeat * count] + repeat * period + offset


@routine
def _entry_from(block: Block, lane: int, table: int, time: float) -> int:
    """The first entry at or after a time."""
    timetables = block.timetables
    count = timetables.first_times[table + 1] - timetables.first_times[table]
    period = block.constants[timetables.period_rows[table], lane]
    before, after = -1, count
    if period:
        repeat = math.floor((time - _time_of(block, lane, table, 0)) / period)
        before, after = (repeat - 1) * count - 1, (repeat + 2) * count
    while after - before > 1:
        middle = (before + after) >> 1
        before, after = (middle, after) if _time_of(block, lane, table, middle) < time else (before, middle)
    return after
