"""The past of each lane: a ring of its steps' polynomials, with the history as record 0.

A step may be longer than a delay. It then reads a guess of its own polynomial: the last step's carried on, or what an
earlier try gave.
"""

import math
from typing import Any

from epilag.solver.llvm.lanes import FIELDS, Mask, every, fetch, greatest, lanes_in, scatter, where, wrapped
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import Floats, Row, call
from epilag.solver.stepper.block import TIME_ROUNDING, Block
from epilag.solver.stepper.tableau import TERMS

# A step leaves a record for each stored compartment: these fields, and then the TERMS coefficients.
START, INVERSE_STEP, CUT, COEFFICIENTS = range(4)


@inlined
def record_of(block: Block, lane: int, number: int) -> Floats:
    """The first of a step's records."""
    return block.records[int(block.rings[lane]) + (number & (block.ring_length - 1)) * block.record_width :]


@inlined
def records_of(block: Block, rings: Any, numbers: Row, compartment: int) -> Any:
    """The fields of one record a lane, from one ring or from a row of them."""
    records = block.records[block.layout.slots[compartment] * FIELDS :]
    return fetch(records, rings + wrapped(numbers, block.ring_length) * block.record_width)


@inlined
def polynomials_at(records: Any, times: Row | float) -> Row:
    start, inverse_step, _, a, b, c, d, e = records
    theta = (times - start) * inverse_step
    return a + theta * (b + theta * (c + theta * (d + theta * e)))


@inlined
def dense_at(block: Block, lane: int, compartment: int, theta: float) -> float:
    """A value within the step that was just taken."""
    value = 0.0
    for power in range(TERMS - 1, -1, -1):
        value = value * theta + block.dense[compartment * TERMS + power, lane]
    return value


@inlined
def time_shift_at(time: Any, lag: Any) -> Any:
    """How far to move a past time so that it falls on the intended side of a discontinuity."""
    return 4 * TIME_ROUNDING * (time + lag)


@inlined
def history_at(block: Block, lane: int, compartment: int, time: float) -> float:
    return call(block.layout.history, (block.constants[0][lane:], compartment, time))


@inlined
def oldest_of(block: Block, lane: int) -> int:
    return max(0, int(block.head[lane]) + 2 - block.ring_length)


@inlined
def locate(block: Block, lane: int, time: float, latest: int) -> int:
    """The record that holds a time, which is `latest` or an earlier one."""
    oldest, stride = oldest_of(block, lane), 1
    while latest > oldest and record_of(block, lane, latest)[START] > time:
        probe = max(latest - stride, oldest)
        if probe > oldest and record_of(block, lane, probe)[START] > time:
            latest, stride = probe - 1, 2 * stride
        else:
            latest, stride = latest - 1, 1
    return latest


@inlined
def look_up_times(block: Block, lane: int, compartment: int, row: Row, time_shift: float) -> None:
    """Replace a row of times by one lane's values at them."""
    times, sides = every(row), row + time_shift
    number, oldest = int(block.top[lane]), oldest_of(block, lane)
    if number > 8 and not sides >= record_of(block, lane, number - 8)[START]:
        number = locate(block, lane, greatest(sides), number - 8)
    numbers = every(number)
    while number > oldest:
        earlier = sides < record_of(block, lane, number)[START]
        if not earlier:
            break
        # The times mostly lie in neighbouring records, but now and then it pays to search.
        number = number - 1 if number % 32 else locate(block, lane, greatest(where(earlier, sides, -math.inf)), number)
        numbers = where(earlier, number, numbers)
    before = numbers <= 0.0 if block.layout.history else 0
    row[:] = where(before, sides, polynomials_at(records_of(block, block.rings[lane], numbers, compartment), times))
    for node in lanes_in(before):
        row[node] = history_at(block, lane, compartment, row[node])


@inlined
def record_steps(block: Block, lanes: Mask) -> None:
    """Write the steps just tried after the accepted ones. Idle lanes write to the spare record before the rings."""
    offsets = where(lanes, block.rings + wrapped(block.head + 1.0, block.ring_length) * block.record_width, 0.0)
    for slot in range(block.layout.stored):
        terms = block.dense[block.layout.stored_compartments[slot] * TERMS :]
        header = (every(block.time), 1.0 / block.step, every(block.cut))
        polynomial = (every(terms[0]), every(terms[1]), every(terms[2]), every(terms[3]), every(terms[4]))
        scatter(block.records[slot * FIELDS :], offsets, header + polynomial)


@routine
def write_line(block: Block, lane: int, number: int, slope: float) -> None:
    """Make a record the line through the present state, with `slope` times the present rates."""
    for slot in range(block.layout.stored):
        compartment, record = block.layout.stored_compartments[slot], record_of(block, lane, number)[slot * FIELDS :]
        record[START], record[INVERSE_STEP], record[CUT] = block.time[lane], 1.0, block.cut[lane]
        for power in range(TERMS):
            record[COEFFICIENTS + power] = 0.0
        record[COEFFICIENTS] = block.state[compartment, lane]
        record[COEFFICIENTS + 1] = slope * block.slopes[compartment, lane] if slope else 0.0
    block.top[lane] = number
