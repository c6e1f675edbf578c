"""What can go wrong in a run: values that turn negative, overflow or underflow, and steps that get nowhere."""

import math

from epilag.solver.llvm.lanes import FIELDS
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.stepper.block import (
    ATTEMPTS,
    BLOW_UP,
    BUDGET,
    CAUSE,
    COMPARTMENT,
    ENDING_WIDTH,
    FIGURE,
    NEGATIVE,
    STIFF,
    UNDEFINED,
    UNDERFLOW,
    WHEN,
    Block,
)
from epilag.solver.stepper.past import COEFFICIENTS, dense_at, locate, record_of
from epilag.solver.stepper.tableau import LAST, MATRIX, TERMS

MAX_ATTEMPTS = 2_000_000
REVIEW_INTERVAL = 16384
HUGE = 1e290
FLOOR = 1e-300  # the absolute tolerance of a compartment that has kept its sign
LOW = 1e-250  # below this, a lane is attended after each step
_TINY, _LIFT = 1e-280, 64  # a group below _TINY is multiplied by 2 ** _LIFT


@routine
def end_run(block: Block, lane: int, cause: int, compartment: int, figure: float) -> None:
    if block.run[lane] < 0:
        return
    ending = block.batch.endings[int(block.run[lane]) * ENDING_WIDTH :]
    ending[CAUSE], ending[COMPARTMENT], ending[FIGURE] = cause, compartment, figure
    ending[WHEN] = block.sunk[compartment, lane] if cause == NEGATIVE else block.time[lane]
    ending[ATTEMPTS] = block.attempts[lane]
    block.run[lane] = -1.0


@routine
def check_values(block: Block, lane: int) -> bool:
    """End a run whose values have failed. Tell whether any value is negative or very small."""
    plan, overshoot = block.plan, block.time[lane] - block.batch.t_end
    largest, low = 0.0, False
    for compartment in range(plan.size):
        largest = max(largest, block.peaks[compartment, lane], block.state[compartment, lane])
    for compartment in range(plan.size):
        value = block.state[compartment, lane]
        if overshoot > 0 and block.step[lane] > 0:
            value = dense_at(block, lane, compartment, 1 - overshoot / block.step[lane])
        if not abs(value) < HUGE:
            end_run(block, lane, UNDEFINED if math.isnan(value) else BLOW_UP, compartment, value)
        low = low or value < LOW
        if value > -_TINY:
            block.sunk[compartment, lane] = math.inf
            continue
        peak = block.peaks[compartment, lane]
        if block.sunk[compartment, lane] == math.inf:
            block.sunk[compartment, lane] = _crossing(block, lane, compartment)
            # A value that has changed sign is a difference, and has no digits below the rounding of its terms.
            block.floors[compartment, lane] = max(1e-15 * peak, FLOOR)
        noise = min(50 * block.batch.rtol, 0.01) * peak + 1e-13 * largest
        if not plan.signed and value < -noise:
            end_run(block, lane, NEGATIVE, compartment, value)
    return low


@routine
def _crossing(block: Block, lane: int, compartment: int) -> float:
    """When in the last step a compartment became negative."""
    before, after = 0.0, 1.0
    for _ in range(0 if block.plan.signed else 30):
        middle = (before + after) / 2
        before, after = (before, middle) if dense_at(block, lane, compartment, middle) < 0 else (middle, after)
    return block.time[lane] - (1 - before) * block.step[lane]


@routine
def give_up(block: Block, lane: int) -> None:
    """End a run whose step has shrunk to nothing, and name the compartment that is to blame."""
    plan = block.plan
    culprit, fastest, rate = -1, 0, 0.0
    for row in range((LAST + 1) * (plan.size + plan.switches)):
        compartment = row % (plan.size + plan.switches)
        if culprit < 0 and compartment < plan.size and not math.isfinite(block.slopes[row, lane]):
            culprit = compartment
    for compartment in range(plan.size):
        growth = block.slopes[compartment, lane] / block.state[compartment, lane]
        if rate < growth < math.inf and abs(block.state[compartment, lane]) >= block.peaks[compartment, lane]:
            fastest, rate = compartment, growth
    if rate * block.time[lane] > 1e8 or abs(block.state[fastest, lane]) > 1e100:
        end_run(block, lane, BLOW_UP, fastest, block.state[fastest, lane])
    else:
        end_run(block, lane, UNDEFINED, culprit, 0.0)


@routine
def check_progress(block: Block, lane: int) -> None:
    """End a run that has used its budget of steps, or that at its present pace would use it many times over."""
    covered = block.time[lane] - block.milestone[lane]
    block.milestone[lane] = block.time[lane]
    left = (block.batch.t_end - block.time[lane]) * REVIEW_INTERVAL / covered
    stiffness = _stiffness(block, lane)
    hopeless = left > 10 * MAX_ATTEMPTS and (stiffness > 1.5 or block.attempts[lane] > 4 * REVIEW_INTERVAL)
    if hopeless or block.attempts[lane] >= MAX_ATTEMPTS:
        end_run(block, lane, STIFF if stiffness > 1.5 else BUDGET, -1, stiffness / block.step[lane])


@routine
def _stiffness(block: Block, lane: int) -> float:
    """The step times the fastest rate, from the last two stages, which share their time. Stability ends at 3.3."""
    width = block.plan.size + block.plan.switches
    change, distance = 0.0, 0.0
    for compartment in range(block.plan.size):
        slopes, weight, gap = block.slopes[compartment:], block.weights[compartment, lane], 0.0
        for stage in range(LAST):
            gap += (MATRIX[LAST, stage] - MATRIX[LAST - 1, stage]) * slopes[stage * width, lane]
        change = max(change, abs(slopes[LAST * width, lane] - slopes[(LAST - 1) * width, lane]) * weight)
        distance = max(distance, abs(gap) * weight)
    return change / distance if distance else 0.0


@routine
def rescale(block: Block, lane: int) -> None:
    """Keep each group of compartments away from underflow.

    Far below every other quantity, a group's equations are linear in it, so it can be held a power of two too large.
    """
    plan = block.plan
    for group in range(plan.groups):
        size = before = 0.0
        for compartment in range(plan.size):
            if plan.group_of[compartment] == group:
                size = max(size, abs(block.state[compartment, lane]))
                before = max(before, abs(block.dense[compartment * TERMS, lane]))
        if 0 < size < min(before, _TINY):
            _multiply(block, lane, group, _LIFT)
        elif size > 1e-200:
            block.exponents[group, lane] = 0.0  # no growth is this sudden: a source outside the group has taken over
        elif size > 1e-255 and block.exponents[group, lane] > 0:
            _multiply(block, lane, group, -_LIFT)


@routine
def _multiply(block: Block, lane: int, group: int, exponent: int) -> None:
    plan, top = block.plan, int(block.top[lane])
    factor = 2.0**exponent
    oldest = locate(block, lane, block.time[lane] - block.constants[plan.reach_row, lane], top)
    felt = locate(block, lane, block.time[lane] - block.constants[plan.felt_row, lane], top)
    block.exponents[group, lane] += exponent
    block.stale[lane] = 1.0
    for compartment in range(plan.size):
        if plan.group_of[compartment] != group:
            continue
        block.state[compartment, lane] *= factor
        for number in range(oldest, top + 1 if plan.slots[compartment] >= 0 else 0):
            coefficients = record_of(block, lane, number)[COEFFICIENTS + plan.slots[compartment] * FIELDS :]
            if abs(coefficients[0] * factor) < 1e-25 and not (number == 0 and plan.history):
                for power in range(TERMS):
                    coefficients[power] *= factor
            elif number >= felt:
                end_run(block, lane, UNDERFLOW, compartment, 0.0)


@inlined
def true_value(block: Block, lane: int, compartment: int, value: float) -> float:
    """A value without its rescaling. What is too small to be known is 0."""
    if abs(value) >= LOW:
        return value
    group = block.plan.group_of[compartment]
    if group >= 0:
        half = 2.0 ** (-block.exponents[group, lane] / 2)
        return value * half * half
    # A compartment that a rescaled group feeds is held up by it.
    for other in range(block.plan.groups):
        if block.exponents[other, lane] > 0:
            return 0.0
    return value if abs(value) > _TINY else 0.0
