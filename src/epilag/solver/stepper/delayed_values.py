"""Delayed values: one compartment at one lag, in all lanes at once. The lag is a fixed delay, or a node of a mean."""

import math

from epilag.solver.llvm.lanes import Mask, every, lanes_in, minimum, where
from epilag.solver.llvm.routines import inlined
from epilag.solver.llvm.structs import Row, Rows
from epilag.solver.stepper.block import Block
from epilag.solver.stepper.past import INVERSE_STEP, START, history_at, polynomials_at, records_of, time_shift_at
from epilag.solver.stepper.tableau import END, NODES

# The rows of a delayed value. First comes what the past gives for each slope up to END. Then:
# LAG, DRIFT: the lag at t = 0, and how fast it grows. OWN_WEIGHT: 1 where the trial state is to be added.
# CURSOR: a record at or before the first that the step reads. AHEAD: the last that it read. REACHED: where it ended.
LAG, DRIFT, OWN_WEIGHT, CURSOR, AHEAD, REACHED, DELAYED_ROWS = range(END + 1, END + 8)

# A lag below this share of the step is read as the trial state plus the guess's change over the lag. That
# hardly depends on the guess, and is the ODE itself at a lag of zero.
SHORT = 0.25


@inlined
def set_lag(delayed: Rows, lane: int, lag: float, drift: float, number: int) -> None:
    delayed[LAG, lane], delayed[DRIFT, lane], delayed[CURSOR, lane], delayed[AHEAD, lane] = lag, drift, number, number


@inlined
def set_constant(delayed: Rows, lane: int, value: float) -> None:
    """A lag that grows as fast as time always finds one value, and needs no looking up."""
    delayed[DRIFT, lane], delayed[OWN_WEIGHT, lane] = 1.0, 0.0
    for slope_number in range(END + 1):
        delayed[slope_number, lane] = value


@inlined
def delayed_value(block: Block, delayed: Rows, compartment: int, slope_number: int) -> Row:
    return delayed[min(slope_number, END)] + delayed[OWN_WEIGHT] * block.trial[compartment]


@inlined
def look_up(block: Block, delayed: Rows, compartment: int, lanes: Mask, first: int, last: int) -> None:
    """Read the past for the slopes from `first` to `last`. Each record is fetched once, and serves every slope."""
    lag, stride = delayed[LAG] + delayed[DRIFT] * block.time, block.step - delayed[DRIFT] * block.step
    origin = block.time - lag
    time_shift = time_shift_at(block.time, lag) * (1.0 if first == 0 else -1.0)
    delayed[CURSOR] = where(block.time >= delayed[REACHED], delayed[AHEAD], delayed[CURSOR])
    numbers = probes = start = minimum(delayed[AHEAD if first == END else CURSOR], block.top)
    moving, earliest = lanes, math.inf
    while moving:
        records = records_of(block, block.rings, probes, compartment)
        opens = where(moving, minimum(records[START] - time_shift, -earliest), math.inf)
        for slope_number in range(first, last + 1):
            times = origin + NODES[slope_number] * stride
            delayed[slope_number] = where(opens < times, polynomials_at(records, times), delayed[slope_number])
        theta = (origin + NODES[last] * stride + time_shift - records[START]) * records[INVERSE_STEP]
        beyond = theta > minimum(probes, 1.0)  # a step ends at θ = 1, and the history at 0
        moving, earliest = moving & beyond & (numbers < block.top), -math.inf
        # Every lane fetches on, so that the next fetch need not wait to learn which lanes use it.
        probes = probes + 1.0
        numbers = where(moving, probes, numbers)
    if last:
        delayed[AHEAD], delayed[REACHED] = (
            where(lanes, numbers, delayed[AHEAD]),
            where(lanes, block.end, delayed[REACHED]),
        )

    for slope_number in range(first, last + 1 if block.layout.history else 0):
        for lane in lanes_in(lanes & (start <= 0.0) & (origin + NODES[slope_number] * block.step + time_shift <= 0.0)):
            time = block.time[lane] - delayed[LAG, lane] + NODES[slope_number] * block.step[lane]
            side = time_shift_at(block.time[lane], delayed[LAG, lane]) * (1.0 if first == 0 else -1.0)
            delayed[slope_number, lane] = history_at(block, lane, compartment, time + side)

    last_lag = lag + delayed[DRIFT] * block.step
    instant = lanes & (last_lag <= 0.0)
    short = instant | (lanes & (last_lag < SHORT * block.step))
    delayed[OWN_WEIGHT] = where(lanes, where(short, 1.0, 0.0), delayed[OWN_WEIGHT])
    if short:
        guess = records_of(block, block.rings, every(block.top), compartment)
        for slope_number in range(first, last + 1):
            change = delayed[slope_number] - polynomials_at(guess, block.time + NODES[slope_number] * block.step)
            delayed[slope_number] = where(instant, 0.0, where(short, change, delayed[slope_number]))
