"""What can go wrong in a run: values that turn negative or overflow, and steps that get nowhere."""

import math

from epilag.solver.llvm.lanes import Mask, lanes_in, maximum
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import call
from epilag.solver.stepper.block import (
    AMOUNT,
    ATTEMPTS,
    BLOW_UP,
    BUDGET,
    CAUSE,
    COMPARTMENT,
    ENDING_WIDTH,
    IDLE,
    NEAR_CAPACITY,
    NEGATIVE,
    NO_COMPARTMENT,
    PRECISION,
    STIFF,
    UNDEFINED,
    WHEN,
    Block,
)
from epilag.solver.stepper.past import dense_at
from epilag.solver.stepper.tableau import LAST, MATRIX

MAX_ATTEMPTS = 2_000_000
PROGRESS_INTERVAL = 16384
_STIFFNESS_INTERVAL, _STIFF_CHECKS = 64, 8
HUGE = 1e290
FLOOR = 1e-300  # the absolute tolerance of a compartment that has kept its sign
ROUNDING = 1e-15  # that of one that has not, as a share of its terms
LOW = 1e-250  # below this, a lane is checked after each step
TINY = 1e-280  # below this, a value is rescaled or counts as 0


@routine
def end_run(block: Block, lane: int, cause: int, compartment: int, amount: float) -> None:
    if block.run[lane] == IDLE:
        return
    ending = block.batch.endings[int(block.run[lane]) * ENDING_WIDTH :]
    ending[CAUSE], ending[COMPARTMENT], ending[AMOUNT] = cause, compartment, amount
    ending[WHEN] = block.negative_since[compartment, lane] if cause == NEGATIVE else block.time[lane]
    ending[ATTEMPTS] = block.attempts[lane]
    block.run[lane] = IDLE


@routine
def check_values(block: Block, lane: int) -> bool:
    """End a run whose values have failed. Tell whether any value is negative or very small."""
    layout, overshoot = block.layout, block.time[lane] - block.batch.t_end
    largest, low = 0.0, False
    for compartment in range(layout.size):
        largest = max(largest, block.peaks[compartment, lane], block.state[compartment, lane])
    for compartment in range(layout.size):
        value = block.state[compartment, lane]
        if overshoot > 0 and block.step[lane] > 0:
            value = dense_at(block, lane, compartment, 1 - overshoot / block.step[lane])
        if not abs(value) < HUGE:
            end_run(block, lane, UNDEFINED if math.isnan(value) else BLOW_UP, compartment, value)
        low = low or value < LOW
        if value > -TINY or compartment < layout.distances:  # a capacity may be passed
            block.negative_since[compartment, lane] = math.inf
            continue
        peak = block.peaks[compartment, lane]
        if block.negative_since[compartment, lane] == math.inf:
            block.negative_since[compartment, lane] = _crossing(block, lane, compartment)
            # A value that has changed sign is a difference, and has no digits below the rounding of its terms.
            block.floors[compartment, lane] = max(ROUNDING * peak, FLOOR)
        noise = min(50 * block.batch.rtol, 0.01) * peak + 1e-13 * largest
        if layout.nonnegative and value < -noise:
            end_run(block, lane, NEGATIVE, compartment, value)
    return low


@routine
def _crossing(block: Block, lane: int, compartment: int) -> float:
    """When in the last step a compartment became negative."""
    before, after = 0.0, 1.0
    for _ in range(30 if block.layout.nonnegative else 0):
        middle = (before + after) / 2
        before, after = (before, middle) if dense_at(block, lane, compartment, middle) < 0 else (middle, after)
    return block.time[lane] - (1 - before) * block.step[lane]


@routine
def end_stalled_run(block: Block, lane: int) -> None:
    """End a run whose step has shrunk to nothing, and name the compartment that is to blame."""
    layout = block.layout
    undefined, fastest, rate = NO_COMPARTMENT, 0, 0.0
    for row in range((LAST + 1) * (layout.size + layout.switches)):
        compartment = row % (layout.size + layout.switches)
        if undefined == NO_COMPARTMENT and compartment < layout.size and not math.isfinite(block.slopes[row, lane]):
            undefined = compartment
    for compartment in range(layout.size):
        growth = block.slopes[compartment, lane] / block.state[compartment, lane]
        if rate < growth < math.inf and abs(block.state[compartment, lane]) >= block.peaks[compartment, lane]:
            fastest, rate = compartment, growth
    if rate * block.time[lane] > 1e8 or abs(block.state[fastest, lane]) > 1e100:
        end_run(block, lane, BLOW_UP, fastest, block.state[fastest, lane])
    else:
        end_run(block, lane, UNDEFINED, undefined, 0.0)


@routine
def check_progress(block: Block, lane: int) -> None:
    """End a run that has used its budget of steps, or that at its present pace would use it many times over."""
    covered = block.time[lane] - block.last_progress_time[lane]
    block.last_progress_time[lane] = block.time[lane]
    left = (block.batch.t_end - block.time[lane]) * PROGRESS_INTERVAL / covered
    stiffness = _stiffness(block, lane)
    too_slow = left > 10 * MAX_ATTEMPTS and (
        not block.batch.hands_over if stiffness > 1.5 else block.attempts[lane] > 4 * PROGRESS_INTERVAL
    )
    if too_slow or block.attempts[lane] >= MAX_ATTEMPTS:
        end_run(block, lane, STIFF if stiffness > 1.5 else BUDGET, NO_COMPARTMENT, stiffness / block.step[lane])


@routine
def check_stiffness(block: Block, lane: int) -> None:
    """End a run whose steps a fast rate has long held short. The shorter they are, the sooner it is ended.

    The end of the run plays no part, so that its values cannot depend on the output times.
    """
    block.next_stiffness_check[lane] += _STIFFNESS_INTERVAL
    if block.attempts[lane] >= min(1e6 * block.proposal[lane], 4 * PROGRESS_INTERVAL):
        stiffness = _stiffness(block, lane)
        block.stiff_checks[lane] = max(block.stiff_checks[lane] + (1.0 if stiffness > 1.0 else -1.0), 0.0)
        if block.stiff_checks[lane] >= _STIFF_CHECKS:
            end_run(block, lane, STIFF, NO_COMPARTMENT, stiffness / block.step[lane])


@routine
def check_stability(block: Block, lane: int) -> None:
    """In a step that is hardly longer than the slack in time, the error control cannot see an instability."""
    damping = size = 0.0
    for compartment in range(block.layout.size if block.batch.hands_over else 0):
        change, gap = _last_differences(block, lane, compartment)
        damping, size = damping - change * gap, size + gap * gap
    if damping > 2 * size > 0:
        end_run(block, lane, STIFF, NO_COMPARTMENT, damping / size / block.step[lane])


@routine
def _stiffness(block: Block, lane: int) -> float:
    """The step times the fastest rate. Stability ends at 3.3."""
    largest_change, distance = 0.0, 0.0
    for compartment in range(block.layout.size):
        change, gap = _last_differences(block, lane, compartment)
        largest_change, distance = max(largest_change, abs(change)), max(distance, abs(gap))
    return largest_change / distance if distance else 0.0


@routine
def _last_differences(block: Block, lane: int, compartment: int) -> tuple[float, float]:
    """The last two slopes share their time. How they differ, and how their states do over the step, by tolerance."""
    width = block.layout.size + block.layout.switches
    slopes, weight, gap = block.slopes[compartment:], block.weights[compartment, lane], 0.0
    for slope_number in range(LAST):
        gap += (MATRIX[LAST, slope_number] - MATRIX[LAST - 1, slope_number]) * slopes[slope_number * width, lane]
    return (slopes[LAST * width, lane] - slopes[(LAST - 1) * width, lane]) * weight, gap * weight


@inlined
def measure_distances(block: Block) -> None:
    """At the end of the step being tried: test the accuracy, and make the distances agree with their members."""
    layout, rows = block.layout, block.accuracy_tests
    call(layout.evaluate_tests, (block.constants, block.slope_time, block.trial, block.inputs, block.modes, rows))
    for distance in range(layout.distances):
        block.floors[distance] = maximum(block.step * rows[layout.accuracy_tests + distance], FLOOR)
    for compartment in range(layout.size if layout.distances else 0):
        block.trial[compartment] = rows[layout.accuracy_tests + layout.distances + compartment]


@inlined
def check_accuracy(block: Block, accepted: Mask) -> None:
    for test in range(block.layout.accuracy_tests):
        for lane in lanes_in(accepted & (block.accuracy_tests[test] > 0.0)):
            if block.layout.distances:
                end_run(block, lane, PRECISION, test, 0.0)
            else:
                end_run(block, lane, NEAR_CAPACITY, NO_COMPARTMENT, 0.0)
