"""A tap reads one compartment at one lag, in all lanes at once: a fixed delay, or a node of a mean."""

import math

from epilag.solver.llvm.lanes import Mask, every, lanes_in, minimum, where
from epilag.solver.llvm.routines import inlined
from epilag.solver.llvm.structs import Row, Rows
from epilag.solver.stepper.block import Block
from epilag.solver.stepper.past import INVERSE_STEP, START, history_at, nudge_at, polynomials_at, records_of
from epilag.solver.stepper.tableau import END, NODES

# A tap's rows: what the past gives at each stage up to END; the lag at t = 0, and how fast it grows; 1 where the
# stage's own value is to be added; a record at or before the first that the step reads; the last that it read; and the
# end of that step.
LAG, DRIFT, BLEND, CURSOR, AHEAD, REACHED, TAP_ROWS = range(END + 1, END + 8)

# A lag below this share of the step is read as the stage's own value plus the guess's change over the lag. That
# hardly depends on the guess, and is the ODE itself at a lag of zero.
SHORT = 0.25


@inlined
def aim(tap: Rows, lane: int, lag: float, drift: float, number: int) -> None:
    tap[LAG, lane], tap[DRIFT, lane], tap[CURSOR, lane], tap[AHEAD, lane] = lag, drift, number, number


@inlined
def hold(tap: Rows, lane: int, value: float) -> None:
    """A lag that grows as fast as time always finds one value, and needs no looking up."""
    tap[DRIFT, lane], tap[BLEND, lane] = 1.0, 0.0
    for stage in range(END + 1):
        tap[stage, lane] = value


@inlined
def tapped(block: Block, tap: Rows, compartment: int, stage: int) -> Row:
    return tap[min(stage, END)] + tap[BLEND] * block.trial[compartment]


@inlined
def look_up(block: Block, tap: Rows, compartment: int, lanes: Mask, first: int, last: int) -> None:
    """Read the past for the stages from `first` to `last`. Each record is fetched once, and serves every stage."""
    lag, stride = tap[LAG] + tap[DRIFT] * block.time, block.step - tap[DRIFT] * block.step
    origin = block.time - lag
    nudge = nudge_at(block.time, lag) * (1.0 if first == 0 else -1.0)
    tap[CURSOR] = where(block.time >= tap[REACHED], tap[AHEAD], tap[CURSOR])
    numbers = probes = start = minimum(tap[AHEAD if first == END else CURSOR], block.top)
    moving, earliest = lanes, math.inf
    while moving:
        records = records_of(block, block.rings, probes, compartment)
        opens = where(moving, minimum(records[START] - nudge, -earliest), math.inf)
        for stage in range(first, last + 1):
            times = origin + NODES[stage] * stride
            tap[stage] = where(opens < times, polynomials_at(records, times), tap[stage])
        theta = (origin + NODES[last] * stride + nudge - records[START]) * records[INVERSE_STEP]
        beyond = theta > minimum(probes, 1.0)  # a step ends at θ = 1, and the history at 0
        moving, earliest = moving & beyond & (numbers < block.top), -math.inf
        # Every lane fetches on, so that the next fetch need not wait to learn which lanes use it.
        probes = probes + 1.0
        numbers = where(moving, probes, numbers)
    if last:
        tap[AHEAD], tap[REACHED] = where(lanes, numbers, tap[AHEAD]), where(lanes, block.end, tap[REACHED])

    for stage in range(first, last + 1 if block.plan.history else 0):
        for lane in lanes_in(lanes & (start <= 0.0) & (origin + NODES[stage] * block.step + nudge <= 0.0)):
            time = block.time[lane] - tap[LAG, lane] + NODES[stage] * block.step[lane]
            side = nudge_at(block.time[lane], tap[LAG, lane]) * (1.0 if first == 0 else -1.0)
            tap[stage, lane] = history_at(block, lane, compartment, time + side)

    last_lag = lag + tap[DRIFT] * block.step
    instant = lanes & (last_lag <= 0.0)
    short = instant | (lanes & (last_lag < SHORT * block.step))
    tap[BLEND] = where(lanes, where(short, 1.0, 0.0), tap[BLEND])
    if short:
        guess = records_of(block, block.rings, every(block.top), compartment)
        for stage in range(first, last + 1):
            change = tap[stage] - polynomials_at(guess, block.time + NODES[stage] * block.step)
            tap[stage] = where(instant, 0.0, where(short, change, tap[stage]))
