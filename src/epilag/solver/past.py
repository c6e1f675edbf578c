"""The past of each lane: a ring of its steps' polynomials, with the history as record 0.

A step may be longer than a delay. It then reads a guess of its own polynomial: the last step's carried on, or what an
earlier try gave.
"""

from epilag.solver.block import TIME_ROUNDING, Block
from epilag.solver.lanes import lanes_in, where
from epilag.solver.native import Floats, call, inlined, routine
from epilag.solver.tableau import NODES, TERMS

# The fields of a record. TERMS coefficients follow for each stored compartment.
START, INVERSE_STEP, MARK, COEFFICIENTS = range(4)

# A lag below this share of the step is read as the stage's own value plus the guess's change over the lag. That
# hardly depends on the guess, and is the ODE itself at a lag of zero.
SHORT = 0.25


@inlined
def record_of(block: Block, lane: int, number: int) -> Floats:
    return block.records[lane * block.lane_width + (number & (block.capacity - 1)) * block.record_width :]


@inlined
def polynomial_at(record: Floats, slot: int, time: float) -> float:
    theta = (time - record[START]) * record[INVERSE_STEP]
    first = COEFFICIENTS + slot * TERMS
    value = record[first + TERMS - 1]
    for power in range(TERMS - 2, -1, -1):
        value = value * theta + record[first + power]
    return value


@inlined
def dense_at(block: Block, lane: int, compartment: int, theta: float) -> float:
    """A value within the step that was just taken."""
    value = 0.0
    for power in range(TERMS - 1, -1, -1):
        value = value * theta + block.dense[compartment * TERMS + power, lane]
    return value


@inlined
def nudge_at(time: float, lag: float) -> float:
    """How far to move a past time so that it falls on the intended side of a break."""
    return 4 * TIME_ROUNDING * (time + lag)


@inlined
def value_at(block: Block, lane: int, number: int, compartment: int, time: float, nudge: float) -> float:
    if number == 0 and block.plan.history:
        return call(block.plan.history, (block.constants[0][lane:], compartment, time + nudge))
    return polynomial_at(record_of(block, lane, number), block.plan.slots[compartment], time)


@inlined
def locate(block: Block, lane: int, time: float, latest: int) -> int:
    """The record that holds a time, which is `latest` or an earlier one."""
    oldest = max(0, int(block.head[lane]) + 2 - block.capacity)
    stride = 1
    while latest > oldest and record_of(block, lane, latest)[START] > time:
        probe = max(latest - stride, oldest)
        if probe > oldest and record_of(block, lane, probe)[START] > time:
            latest, stride = probe - 1, 2 * stride
        else:
            latest, stride = latest - 1, 1
    return latest


@inlined
def look_up(block: Block, lanes: int, first: int, last: int) -> None:
    """Read each fixed delay for the stages from `first` to `last`, in one pass over the ring."""
    plan = block.plan
    for delay in range(plan.delays):
        compartment, lags = plan.delay_compartments[delay], block.constants[plan.delay_rows[delay]]
        for lane in lanes_in(lanes):
            time, step, top = block.time[lane], block.step[lane], int(block.top[lane])
            origin = time - lags[lane]
            nudge = nudge_at(time, lags[lane]) * (1 if first == 0 else -1)
            number = min(int(block.cursors[delay, lane]), top)
            for stage in range(first, last + 1):
                when = origin + NODES[stage] * step
                # The first move is a sum, not a branch, as whether it happens cannot be predicted.
                number += (number < top) & (record_of(block, lane, number + 1)[START] < when + nudge)
                while (number < top) & (record_of(block, lane, number + 1)[START] < when + nudge):
                    number += 1
                block.delayed[stage * plan.delays + delay, lane] = value_at(
                    block, lane, number, compartment, when, nudge
                )
            block.ahead[delay, lane] = number
        short = (lags < SHORT * block.step) | (lags <= 0.0)
        for lane in lanes_in(lanes & short):
            _make_relative(block, lane, delay, first, last)
        block.blend[delay] = where(short, 1.0, 0.0)


@routine
def _make_relative(block: Block, lane: int, delay: int, first: int, last: int) -> None:
    plan = block.plan
    guess, slot = record_of(block, lane, int(block.top[lane])), plan.slots[plan.delay_compartments[delay]]
    for stage in range(first, last + 1):
        row = stage * plan.delays + delay
        block.delayed[row, lane] -= polynomial_at(guess, slot, block.time[lane] + NODES[stage] * block.step[lane])
        if block.constants[plan.delay_rows[delay], lane] == 0:
            block.delayed[row, lane] = 0.0


@inlined
def record_steps(block: Block, lanes: int) -> None:
    """Write the steps just tried after the accepted ones."""
    plan = block.plan
    block.stage_time[:] = 1.0 / block.step
    for slot in range(plan.stored):
        dense = block.dense[plan.stored_compartments[slot] * TERMS :]
        for lane in lanes_in(lanes):
            record = record_of(block, lane, int(block.head[lane]) + 1)
            record[START], record[INVERSE_STEP], record[MARK] = (
                block.time[lane],
                block.stage_time[lane],
                block.mark[lane],
            )
            for power in range(TERMS):
                record[COEFFICIENTS + slot * TERMS + power] = dense[power, lane]


@routine
def write_line(block: Block, lane: int, number: int, slope: float) -> None:
    """Make a record the line through the present state, with `slope` times the present rates."""
    record = record_of(block, lane, number)
    record[START], record[INVERSE_STEP], record[MARK] = block.time[lane], 1.0, block.mark[lane]
    for slot in range(block.plan.stored):
        compartment, coefficients = block.plan.stored_compartments[slot], record[COEFFICIENTS + slot * TERMS :]
        for power in range(TERMS):
            coefficients[power] = 0.0
        coefficients[0] = block.state[compartment, lane]
        coefficients[1] = slope * block.slopes[compartment, lane] if slope else 0.0
    block.top[lane] = number
