"""The times at which a solution is not smooth. Steps land on them, and each comes back one lag later."""

import math

from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import Floats
from epilag.solver.stepper.block import CURVATURE_JUMP, SLOPE_JUMP, SMOOTH, TIME_ROUNDING, Block

QUEUE_LENGTH = 512
LONG_QUEUE_LENGTH = 16384  # with pulses, data or floors, many of which may fall within one lag
RESERVED = 64  # further places, for the landings that a run cannot do without


@inlined
def _queue_of(block: Block, lane: int) -> Floats:
    return block.discontinuities[2 * (block.layout.queue_length + RESERVED) * lane :]


@routine
def add_discontinuity(block: Block, lane: int, time: float, order: float) -> None:
    queue, count = _queue_of(block, lane), block.queue_lengths[lane]
    rounding = TIME_ROUNDING * time
    if not block.time[lane] + rounding < time < math.inf:
        return
    place = count
    while place > 0 and queue[2 * place - 2] <= time + rounding:
        place -= 1
        if queue[2 * place] >= time - rounding:
            queue[2 * place + 1] = min(queue[2 * place + 1], order)
            return
    # Smoother discontinuities leave room for rougher ones. One that finds none is left to the error control.
    length = block.layout.queue_length
    if count >= (length + RESERVED if order == SMOOTH else length // 2 if order > CURVATURE_JUMP else length):
        return
    for index in range(2 * count - 1, 2 * place - 1, -1):
        queue[index + 2] = queue[index]
    queue[2 * place], queue[2 * place + 1] = time, order
    block.queue_lengths[lane] = count + 1
    block.next_discontinuity[lane] = queue[2 * count]
    block.next_check[lane] = min(block.next_check[lane], time)


@routine
def propagate_discontinuity(block: Block, lane: int, time: float, order: float) -> None:
    """Note a discontinuity at the present time or in the history, and queue its returns."""
    layout = block.layout
    if order <= 3:
        block.cut[lane] = block.time[lane]
    if order <= CURVATURE_JUMP:
        block.last_kink[lane] = block.time[lane]
    for propagation in range(layout.propagations):
        later_order = order + block.constants[layout.smoothing_rows[propagation], lane]
        if later_order <= layout.highest_order:
            add_discontinuity(
                block, lane, time + block.constants[layout.propagation_rows[propagation], lane], later_order
            )


@routine
def pass_discontinuity(block: Block, lane: int) -> None:
    """Take the discontinuity on which a lane has landed off its queue."""
    queue, count = _queue_of(block, lane), block.queue_lengths[lane] - 1
    order = queue[2 * count + 1]
    block.queue_lengths[lane] = count
    block.next_discontinuity[lane] = queue[2 * count - 2] if count else math.inf
    propagate_discontinuity(block, lane, block.time[lane], order)
    # The old slope is wrong after a jump, and a much shorter step is no guide to the next one.
    if order <= SLOPE_JUMP or block.step[lane] < 0.1 * block.proposal[lane]:
        block.needs_slope[lane] = 1.0
