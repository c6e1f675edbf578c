"""The life of a run in a lane: its start, the checks that it needs between steps, and its end."""

import math

from epilag.solver.llvm.routines import routine
from epilag.solver.llvm.structs import call
from epilag.solver.stepper.block import (
    IDLE,
    JUMP,
    NEEDS_MEMORY,
    NO_COMPARTMENT,
    SLOPE_JUMP,
    SOLVED,
    TIME_ROUNDING,
    Block,
)
from epilag.solver.stepper.delayed_values import DELAYED_ROWS, set_lag
from epilag.solver.stepper.discontinuities import pass_discontinuity, propagate_discontinuity
from epilag.solver.stepper.failures import FLOOR, PROGRESS_INTERVAL, check_progress, check_values, end_run
from epilag.solver.stepper.past import START, record_of, write_line
from epilag.solver.stepper.underflow import guard_underflow, lower_floors


@routine
def begin_run(block: Block, lane: int, run: int) -> None:
    layout, batch = block.layout, block.batch
    for row in range(layout.constants):
        block.constants[row, lane] = batch.constants[row * batch.stride + run]
    block.run[lane], block.needs_slope[lane], block.cut[lane] = run, 1.0, -math.inf
    block.time[lane] = block.step[lane] = block.proposal[lane] = block.last_error[lane] = block.head[lane] = 0.0
    block.attempts[lane] = block.repeats[lane] = block.chatter[lane] = block.last_progress_time[lane] = 0.0
    block.rescaling[lane] = block.rescaled[lane] = block.underflowing[lane] = 0.0
    block.next_periodic_check[lane] = min(block.ring_length // 4, PROGRESS_INTERVAL)
    block.next_stiffness_check[lane], block.stiff_checks[lane] = 0.0 if batch.hands_over else math.inf, 0.0
    block.queue_lengths[lane], block.next_discontinuity[lane], block.next_check[lane] = 0, math.inf, 0.0
    for delay in range(layout.delays):
        set_lag(
            block.delayed_values[delay * DELAYED_ROWS :], lane, block.constants[layout.delay_rows[delay], lane], 0.0, 0
        )
    for group in range(layout.groups):
        block.exponents[group, lane] = 0.0
    for switch in range(layout.switches):
        block.flipped[switch, lane], block.peaks[layout.size + switch, lane] = -math.inf, 0.0
        block.modes[switch, lane] = 0.0
    for mean in range(block.averages.count):
        block.averages.largest[mean, lane] = 0.0
    for mean in range(block.averages.direct):
        block.averages.node_counts[mean, lane] = block.averages.history_orders[mean, lane] = 0.0
        block.averages.levels[mean, lane] = block.averages.due[mean, lane] = 0.0

    for compartment in range(layout.size):
        block.state[compartment, lane] = block.constants[layout.past_rows[compartment], lane]
    write_line(block, lane, 0, 0.0)
    order = JUMP if block.stages.count else SLOPE_JUMP
    for compartment in range(layout.size):
        start = block.constants[layout.start_rows[compartment], lane]
        order = order if start == block.state[compartment, lane] else JUMP
        block.state[compartment, lane] = start
        block.peaks[compartment, lane], block.floors[compartment, lane] = 0.0, FLOOR
        block.negative_since[compartment, lane], block.lost[compartment, lane] = math.inf, 0.0
    for origin in range(layout.history_kinks):
        if block.constants[layout.history_kink_rows[origin], lane] <= 0:
            propagate_discontinuity(block, lane, block.constants[layout.history_kink_rows[origin], lane], JUMP)
    propagate_discontinuity(block, lane, 0.0, order)
    if block.stages.count:
        call(block.stages.begin, (block, lane))
    if block.timetables.count:
        call(block.timetables.begin, (block, lane))
    if block.run[lane] != IDLE:
        block.next_observation[lane] = call(batch.observe, (block, lane))
        check_values(block, lane)
    if block.run[lane] != IDLE and batch.t_end <= 0:
        end_run(block, lane, SOLVED, NO_COMPARTMENT, 0.0)


@routine
def after_step(block: Block, lane: int) -> None:
    """Everything that follows only some accepted steps."""
    time = block.time[lane]
    if time > block.next_observation[lane]:
        block.next_observation[lane] = call(block.batch.observe, (block, lane))
    if time >= block.next_discontinuity[lane]:
        pass_discontinuity(block, lane)
    if block.stages.count:
        call(block.stages.update, (block, lane))
    if block.timetables.count and time >= block.timetables.due[0, lane]:
        call(block.timetables.update, (block, lane))
    low = check_values(block, lane)
    if block.run[lane] == IDLE:
        return
    # No step is cut short at an output time, not even at the last, so values cannot depend on those times.
    if time * (1 - 2 * TIME_ROUNDING) > block.batch.t_end:
        end_run(block, lane, SOLVED, NO_COMPARTMENT, 0.0)
        return
    if block.layout.signed:
        lower_floors(block, lane)
    if low or block.underflowing[lane]:
        block.underflowing[lane] = 1.0 if guard_underflow(block, lane) else 0.0
    next_check = min(block.next_discontinuity[lane], block.next_observation[lane], block.batch.t_end)
    block.next_check[lane] = 0.0 if low or block.underflowing[lane] or block.stages.count else next_check


@routine
def periodic_check(block: Block, lane: int) -> None:
    """Make sure that the ring has room until the next such check, and that the run will end."""
    interval = min(block.ring_length // 4, PROGRESS_INTERVAL)
    block.next_periodic_check[lane] += interval
    oldest_kept = int(block.head[lane]) + interval + 4 - block.ring_length
    needed = block.time[lane] - block.constants[block.layout.kept_row, lane]
    if block.layout.stored and oldest_kept > 0 and record_of(block, lane, oldest_kept)[START] >= needed:
        end_run(block, lane, NEEDS_MEMORY, NO_COMPARTMENT, 0.0)
    elif int(block.attempts[lane]) % PROGRESS_INTERVAL == 0:
        check_progress(block, lane)
