"""The life of a run in a lane: its start, the attention it needs between steps, and its end."""

import math

from epilag.solver.llvm.routines import routine
from epilag.solver.llvm.structs import call
from epilag.solver.stepper.block import NEEDS_MEMORY, SOLVED, TIME_ROUNDING, Block
from epilag.solver.stepper.delayed_values import TAP_ROWS, aim
from epilag.solver.stepper.discontinuities import pass_break, spread_break
from epilag.solver.stepper.failures import FLOOR, REVIEW_INTERVAL, check_progress, check_values, end_run
from epilag.solver.stepper.past import START, record_of, write_line
from epilag.solver.stepper.underflow import guard_underflow


@routine
def begin_run(block: Block, lane: int, run: int) -> None:
    plan, batch = block.plan, block.batch
    for row in range(plan.constants):
        block.constants[row, lane] = batch.constants[row * batch.stride + run]
    block.run[lane], block.stale[lane], block.cut[lane] = run, 1.0, -math.inf
    block.time[lane] = block.step[lane] = block.proposal[lane] = block.last_error[lane] = block.head[lane] = 0.0
    block.attempts[lane] = block.repeats[lane] = block.chatter[lane] = block.milestone[lane] = 0.0
    block.rescaling[lane] = block.rescaled[lane] = block.faint[lane] = 0.0
    block.review[lane] = min(block.capacity // 4, REVIEW_INTERVAL)
    block.pending[lane], block.next_break[lane], block.wake[lane] = 0, math.inf, 0.0
    for delay in range(plan.delays):
        aim(block.taps[delay * TAP_ROWS :], lane, block.constants[plan.delay_rows[delay], lane], 0.0, 0)
    for group in range(plan.groups):
        block.exponents[group, lane] = 0.0
    for switch in range(plan.switches):
        block.flipped[switch, lane], block.peaks[plan.size + switch, lane] = -math.inf, 0.0
        block.modes[switch, lane] = 0.0
    for mean in range(block.averages.count):
        block.averages.largest[mean, lane] = 0.0
    for mean in range(block.averages.direct):
        block.averages.node_counts[mean, lane] = block.averages.onset_orders[mean, lane] = 0.0
        block.averages.levels[mean, lane] = block.averages.due[mean, lane] = 0.0

    for compartment in range(plan.size):
        block.state[compartment, lane] = block.constants[plan.past_rows[compartment], lane]
    write_line(block, lane, 0, 0.0)
    order = 0.0 if block.stages.count else 1.0
    for compartment in range(plan.size):
        start = block.constants[plan.start_rows[compartment], lane]
        order = order if start == block.state[compartment, lane] else 0.0
        block.state[compartment, lane] = start
        block.peaks[compartment, lane], block.floors[compartment, lane] = 0.0, FLOOR
        block.sunk[compartment, lane], block.lost[compartment, lane] = math.inf, 0.0
    for origin in range(plan.origins):
        if block.constants[plan.origin_rows[origin], lane] <= 0:
            spread_break(block, lane, block.constants[plan.origin_rows[origin], lane], 0.0)
    spread_break(block, lane, 0.0, order)
    if block.stages.count:
        call(block.stages.begin, (block, lane))
    if block.run[lane] >= 0:
        block.observer_wake[lane] = call(batch.observe, (block, lane))
        check_values(block, lane)
    if block.run[lane] >= 0 and batch.t_end <= 0:
        end_run(block, lane, SOLVED, -1, 0.0)


@routine
def attend(block: Block, lane: int) -> None:
    """Everything that follows only some accepted steps."""
    time = block.time[lane]
    if time > block.observer_wake[lane]:
        block.observer_wake[lane] = call(block.batch.observe, (block, lane))
    if time >= block.next_break[lane]:
        pass_break(block, lane)
    if block.stages.count:
        call(block.stages.tend, (block, lane))
    low = check_values(block, lane)
    if block.run[lane] < 0:
        return
    # No step is cut short at an output time, not even at the last, so values cannot depend on those times.
    if time * (1 - 2 * TIME_ROUNDING) > block.batch.t_end:
        end_run(block, lane, SOLVED, -1, 0.0)
        return
    if low or block.faint[lane]:
        block.faint[lane] = 1.0 if guard_underflow(block, lane) else 0.0
    wake = min(block.next_break[lane], block.observer_wake[lane], block.batch.t_end)
    block.wake[lane] = 0.0 if low or block.faint[lane] or block.stages.count else wake


@routine
def review(block: Block, lane: int) -> None:
    """Make sure that the ring has room until the next review, and that the run will end."""
    interval = min(block.capacity // 4, REVIEW_INTERVAL)
    block.review[lane] += interval
    survivor = int(block.head[lane]) + interval + 4 - block.capacity
    needed = block.time[lane] - block.constants[block.plan.reach_row, lane]
    if block.plan.stored and survivor > 0 and record_of(block, lane, survivor)[START] >= needed:
        end_run(block, lane, NEEDS_MEMORY, -1, 0.0)
    elif int(block.attempts[lane]) % REVIEW_INTERVAL == 0:
        check_progress(block, lane)
