"""The summary of a run with outputs. It adds each output's final value, and its range over the run's last quarter.

An output is no polynomial, and may vary within a step. So a step is cut into parts on which a quartic fits it, and it
is evaluated again where that quartic turns.
"""

import math

from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import LANES, Floats, call
from epilag.solver.stepper.block import TIME_ROUNDING, Block
from epilag.solver.stepper.past import time_shift_at
from epilag.solver.stepper.summary import FREE_ROW, polynomial_value, summarise, turning_point

OUTPUT_FINAL, OUTPUT_LEAST, OUTPUT_GREATEST, OUTPUT_WIDTH = range(4)  # at the end of a run's results
TAIL_START = 0.75  # as a share of the run
_TEST_POINT = 0.1180339887  # irrational, so that no wave agrees with the quartic there by its period
_SHORTEST_PART = 2.0**-12  # of a step. No quartic fits a jump.


def summarise_with_outputs(block: Block, lane: int) -> float:
    summarise(block, lane)
    time, t_end, count = block.time[lane], block.batch.t_end, block.formulas.outputs
    results = block.batch.results[(int(block.run[lane]) + 1) * block.batch.result_width - count * OUTPUT_WIDTH :]
    margin = time_shift_at(time, 0.0)  # the ends of a step may be jumps
    start, end = max(time - block.step[lane] + margin, TAIL_START * t_end), min(time - margin, t_end)
    for output in range(count):
        kept = results[output * OUTPUT_WIDTH :]
        if block.step[lane] == 0:
            kept[OUTPUT_LEAST], kept[OUTPUT_GREATEST] = math.inf, -math.inf
        if start < end:
            _scan(block, lane, output, kept, start, end)
        if time * (1 - 2 * TIME_ROUNDING) > t_end:  # the last step
            kept[OUTPUT_FINAL] = _note(block, lane, output, kept, t_end)
    return 0.0


@routine
def _note(block: Block, lane: int, output: int, kept: Floats, time: float) -> float:
    """An output's value, which widens its range. One that is undefined leaves the range undefined."""
    value = call(block.formulas.evaluate, (block, lane, output, time))
    if math.isnan(value):
        kept[OUTPUT_LEAST] = kept[OUTPUT_GREATEST] = value
    kept[OUTPUT_LEAST], kept[OUTPUT_GREATEST] = min(kept[OUTPUT_LEAST], value), max(kept[OUTPUT_GREATEST], value)
    return value


@inlined
def _scan(block: Block, lane: int, output: int, kept: Floats, start: float, end: float) -> None:
    quartic, width = block.observer_state[FREE_ROW][lane:], end - start
    shortest = max(_SHORTEST_PART * width, time_shift_at(end, 0.0))
    while start < end:
        width = min(width, end - start)
        size = _fit(block, lane, output, kept, start, width, quartic)
        misfit = _note(block, lane, output, kept, start + _TEST_POINT * width) - polynomial_value(quartic, _TEST_POINT)
        if abs(misfit) > 30 * block.batch.rtol * size and width > shortest:
            width /= 2
            continue
        for quarter in range(4):
            theta = turning_point(quartic, quarter / 4, (quarter + 1) / 4)
            if theta > quarter / 4:
                _note(block, lane, output, kept, start + theta * width)
        start, width = start + width, 2 * width


@inlined
def _fit(block: Block, lane: int, output: int, kept: Floats, start: float, width: float, quartic: Floats) -> float:
    """The quartic in θ through five values at equal distances. Returns their largest size."""
    a = _note(block, lane, output, kept, start)
    b = _note(block, lane, output, kept, start + 0.25 * width) - a
    c = _note(block, lane, output, kept, start + 0.5 * width) - a
    d = _note(block, lane, output, kept, start + 0.75 * width) - a
    e = _note(block, lane, output, kept, start + width) - a
    quartic[0] = a
    quartic[LANES] = (48 * b - 36 * c + 16 * d - 3 * e) / 3
    quartic[2 * LANES] = (-208 * b + 228 * c - 112 * d + 22 * e) / 3
    quartic[3 * LANES] = 96 * b - 128 * c + (224 * d - 48 * e) / 3
    quartic[4 * LANES] = (-128 * b + 192 * c - 128 * d + 32 * e) / 3
    return max(abs(a), abs(a + b), abs(a + c), abs(a + d), abs(a + e))
