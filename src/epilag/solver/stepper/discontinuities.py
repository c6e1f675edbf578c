"""The times at which a solution is not smooth. Steps land on them, and each comes back one lag later."""

import math

from epilag.solver.llvm.routines import routine
from epilag.solver.stepper.block import SMOOTH, TIME_ROUNDING, Block

BREAK_CAPACITY = 512


@routine
def add_break(block: Block, lane: int, time: float, order: float) -> None:
    queue, count = block.breaks[2 * BREAK_CAPACITY * lane :], block.pending[lane]
    rounding = TIME_ROUNDING * time
    if not block.time[lane] + rounding < time < math.inf:
        return
    place = count
    while place > 0 and queue[2 * place - 2] <= time + rounding:
        place -= 1
        if queue[2 * place] >= time - rounding:
            queue[2 * place + 1] = min(queue[2 * place + 1], order)
            return
    # Smoother breaks leave room for rougher ones. One that finds none is left to the error control.
    if count >= (BREAK_CAPACITY // 2 if 2 < order < SMOOTH else BREAK_CAPACITY):
        return
    for index in range(2 * count - 1, 2 * place - 1, -1):
        queue[index + 2] = queue[index]
    queue[2 * place], queue[2 * place + 1] = time, order
    block.pending[lane] = count + 1
    block.next_break[lane] = queue[2 * count]
    block.wake[lane] = min(block.wake[lane], time)


@routine
def spread_break(block: Block, lane: int, time: float, order: float) -> None:
    """Note a break at the present time or in the history, and queue its echoes."""
    plan = block.plan
    if order <= 3:
        block.cut[lane] = block.time[lane]
    if order <= 2:
        block.last_rough[lane] = block.time[lane]
    for carrier in range(plan.carriers):
        echo = order + block.constants[plan.gain_rows[carrier], lane]
        if echo <= plan.highest_order:
            add_break(block, lane, time + block.constants[plan.carrier_rows[carrier], lane], echo)


@routine
def pass_break(block: Block, lane: int) -> None:
    """Take the break on which a lane has landed off its queue."""
    queue, count = block.breaks[2 * BREAK_CAPACITY * lane :], block.pending[lane] - 1
    order = queue[2 * count + 1]
    block.pending[lane] = count
    block.next_break[lane] = queue[2 * count - 2] if count else math.inf
    spread_break(block, lane, block.time[lane], order)
    # The old slope is wrong after a jump, and a much shorter step is no guide to the next one.
    if order <= 1 or block.step[lane] < 0.1 * block.proposal[lane]:
        block.stale[lane] = 1.0
