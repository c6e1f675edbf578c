"""Values too small for a double.

Far below every other quantity, the equations of a group of compartments are linear in that group. So it can be held a
power of two too large, and comes back right from any depth. Where that fails, a compartment is marked as lost. That
does no harm while it stays small, but if it grows back the run ends with the status `underflow`.
"""

from epilag.solver.llvm.lanes import FIELDS
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.stepper.block import NO_GROUP, NOT_STORED, UNDERFLOW, Block
from epilag.solver.stepper.failures import FLOOR, LOW, ROUNDING, TINY, end_run
from epilag.solver.stepper.past import COEFFICIENTS, locate, record_of
from epilag.solver.stepper.tableau import TERMS

# A group is held between TINY and _UPPER_LIMIT, by factors of 2 ** _SCALE_EXPONENT. Groups within _JOINT_RATIO of it
# move with it, so that ratios such as I/(S + I) are kept.
_UPPER_LIMIT, _SCALE_EXPONENT, _JOINT_RATIO = 1e-255, 64, 1e5
_MAX_EXPONENT = (
    2**14
)  # following a decay takes ten times the steps, so only the infection is followed beyond this exponent
_REGROWN = 1e-220  # a lost compartment that passes this has grown back
_NORMAL_SIZE = 1e-200  # no growth jumps this far in a step: a source has taken over
_JUMP = 1e6  # nor by this factor
_NEGLIGIBLE = 1e-25  # how large a past value may be made for the sake of its own group


@routine
def guard_underflow(block: Block, lane: int) -> bool:
    """After a step. Returns whether the lane needs this after the next step too."""
    needs_guard = _follow_lost(block, lane)
    exponent = 0
    for group in range(block.layout.groups):
        if _sizes(block, lane, group)[0] > _NORMAL_SIZE:
            block.exponents[group, lane] = 0.0
        elif _should_move(block, lane, group, _SCALE_EXPONENT, 1.0):
            exponent = _SCALE_EXPONENT
        elif not exponent and _should_move(block, lane, group, -_SCALE_EXPONENT, 1.0):
            exponent = -_SCALE_EXPONENT
        needs_guard = needs_guard or block.exponents[group, lane] > 0
    if exponent:  # it is applied once the slopes have been computed anew, to compare them with those after
        block.rescaling[lane], block.needs_slope[lane] = exponent, 1.0
    return needs_guard


@routine
def rescale(block: Block, lane: int) -> None:
    exponent, block.rescaling[lane] = int(block.rescaling[lane]), 0.0
    for group in range(block.layout.groups):
        if _should_move(block, lane, group, exponent, _JOINT_RATIO):
            _multiply(block, lane, group, exponent)


@routine
def check_linearity(block: Block, lane: int, slopes: int) -> None:
    """After rescaling, the new slopes from this row on must be the old ones rescaled. A compartment is lost if not."""
    block.rescaled[lane] = 0.0
    for compartment in range(block.layout.size):
        value, old = abs(block.state[compartment, lane]), block.slopes[compartment, lane]
        change = abs(block.slopes[slopes + compartment, lane] - old) * block.step[lane]
        if not change <= 10 * block.batch.rtol * (value + abs(old) * block.step[lane]) + FLOOR:
            if value > _NORMAL_SIZE:
                end_run(block, lane, UNDERFLOW, compartment, 0.0)
            elif block.layout.group_of[compartment] != NO_GROUP:
                block.lost[compartment, lane] = _NORMAL_SIZE


@inlined
def true_value(block: Block, lane: int, compartment: int, value: float) -> float:
    """A value without its rescaling. What is too small to be known is 0."""
    if abs(value) > _REGROWN:
        return value
    if block.lost[compartment, lane]:
        return 0.0
    group = block.layout.group_of[compartment]
    if abs(value) >= LOW:
        return value
    if group != NO_GROUP:
        half = 2.0 ** (-block.exponents[group, lane] / 2)
        return value * half * half
    # A compartment that a rescaled group feeds is held up by it.
    for other in range(block.layout.groups):
        if block.exponents[other, lane] > 0:
            return 0.0
    return value if abs(value) > TINY else 0.0


@inlined
def _follow_lost(block: Block, lane: int) -> bool:
    """Mark what has fallen far below the rest of its group, and notice what comes back. Returns whether any is lost."""
    layout, any_lost = block.layout, False
    for compartment in range(layout.size):
        if layout.group_of[compartment] == NO_GROUP:
            continue
        value, before = abs(block.state[compartment, lane]), abs(block.dense[compartment * TERMS, lane])
        lost = block.lost[compartment, lane]
        if before == 0 < value < _REGROWN and _is_seeded_by_lost(block, lane, layout.group_of[compartment]):
            lost = _NORMAL_SIZE
        elif lost and value > max(lost, _JUMP * max(before, FLOOR)):
            lost = 0.0
        elif lost and value > _REGROWN:
            end_run(block, lane, UNDERFLOW, compartment, 0.0)
        elif value < min(before, _JOINT_RATIO * FLOOR):
            lost = max(lost, FLOOR)
        if 0 < value < FLOOR / _JOINT_RATIO and lost:  # at exactly 0 it could never be seen to return
            block.state[compartment, lane], block.needs_slope[lane] = FLOOR, 1.0
        block.lost[compartment, lane], any_lost = lost, any_lost or lost > 0
    return any_lost


@routine
def _is_seeded_by_lost(block: Block, lane: int, group: int) -> bool:
    """Whether a group was empty before this step, while a compartment that may feed it is held above its true value."""
    for compartment in range(block.layout.size if _sizes(block, lane, group)[1] == 0 else 0):
        if 0 < abs(block.dense[compartment * TERMS, lane]) < LOW < block.peaks[compartment, lane]:
            return True
    return False


@routine
def lower_floors(block: Block, lane: int) -> None:
    """A value that has changed sign is a difference of terms. In a group without sources, they shrink with it."""
    for compartment in range(block.layout.distances, block.layout.size):
        group = block.layout.group_of[compartment]
        if group != NO_GROUP and block.layout.closed[group] and block.floors[compartment, lane] > FLOOR:
            size, before = _sizes(block, lane, group)
            block.floors[compartment, lane] = max(ROUNDING * max(size, before), 2 * FLOOR)


@routine
def _sizes(block: Block, lane: int, group: int) -> tuple[float, float]:
    """The largest member of a group, after the step and before it."""
    size = before = 0.0
    for compartment in range(block.layout.size):
        if block.layout.group_of[compartment] == group:
            size = max(size, abs(block.state[compartment, lane]))
            before = max(before, abs(block.dense[compartment * TERMS, lane]))
    return size, before


@routine
def _should_move(block: Block, lane: int, group: int, exponent: int, margin: float) -> bool:
    """Whether a group is within a margin of the lower or the upper end of its range.

    One whose rescaling has failed is left to grow, so that its return is soon noticed.
    """
    (size, before), failed = _sizes(block, lane, group), False
    for compartment in range(block.layout.size):
        failed = failed or (
            block.layout.group_of[compartment] == group and block.lost[compartment, lane] == _NORMAL_SIZE
        )
    if exponent < 0:
        return size > _UPPER_LIMIT / margin and block.exponents[group, lane] > 0 and not failed
    followed = block.layout.in_signal[group] > 0 or (block.exponents[group, lane] < _MAX_EXPONENT and not failed)
    return followed and 0 < size < min(before, TINY * margin)


@routine
def _multiply(block: Block, lane: int, group: int, exponent: int) -> None:
    """A past that only other compartments read is left as it is, where it is large enough to matter to them."""
    layout, top = block.layout, int(block.top[lane])
    factor, limit = 2.0**exponent, _NEGLIGIBLE if layout.reads_own_past[group] else LOW
    oldest = locate(block, lane, block.time[lane] - block.constants[layout.reach_row, lane], top)
    effective = locate(block, lane, block.time[lane] - block.constants[layout.effective_row, lane], top)
    block.exponents[group, lane] += exponent
    block.needs_slope[lane] = block.rescaled[lane] = 1.0
    for compartment in range(layout.size):
        if layout.group_of[compartment] != group:
            continue
        block.state[compartment, lane] *= factor
        block.slopes[compartment, lane] *= factor
        for number in range(oldest, top + 1 if layout.slots[compartment] != NOT_STORED else 0):
            coefficients = record_of(block, lane, number)[COEFFICIENTS + layout.slots[compartment] * FIELDS :]
            if abs(coefficients[0] * max(factor, 1.0)) < limit and not (number == 0 and layout.history):
                for power in range(TERMS):
                    coefficients[power] *= factor
            elif number >= effective and layout.reads_own_past[group]:
                block.lost[compartment, lane] = _NORMAL_SIZE
