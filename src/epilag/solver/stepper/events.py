"""Switches. Each keeps its side during a step, and a step in which its function changes sign is cut to end there."""

import math

from epilag.solver.llvm.lanes import lanes_in
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.stepper.block import (
    CHATTER,
    CURVATURE_JUMP,
    FLOOR_ABOVE,
    FLOOR_BELOW,
    JUMP,
    KINK,
    NO_COMPARTMENT,
    NOT_NEGATIVE,
    SLOPE_JUMP,
    SMOOTH,
    TIME_ROUNDING,
    UNDER_MEAN,
    Block,
)
from epilag.solver.stepper.discontinuities import add_discontinuity, propagate_discontinuity
from epilag.solver.stepper.failures import end_run
from epilag.solver.stepper.tableau import ERROR, LAST, MATRIX, QUARTIC, SLOPES

_SAMPLES = 32
_MOST_FLIPS = 50  # in no time


def set_switches(block: Block, lanes: int) -> float:
    """Put each switch on the side that its function has at a restart. Returns how many changed."""
    layout, changed = block.layout, 0
    functions = block.slopes[SLOPES * (layout.size + layout.switches) + layout.size :]
    for lane in lanes_in(lanes):
        for switch in range(layout.switches):
            value = functions[switch, lane]
            if _is_floor(block, switch):
                changed += _set_floor(block, lane, switch, value)
                continue
            mode = 1.0 if value > 0 or (value == 0 and layout.switch_kinds[switch] == NOT_NEGATIVE) else 0.0
            if mode != block.modes[switch, lane] and block.flipped[switch, lane] < block.time[lane]:
                block.modes[switch, lane] = mode
                _propagate(block, lane, switch)
                changed += 1
    return float(changed)


def find_switches(block: Block, lanes: int) -> float:
    """Returns the mask of lanes whose step passed a switch, and must be tried again."""
    layout, retried = block.layout, 0
    for lane in lanes_in(lanes):
        time, step = block.time[lane], block.step[lane]
        resolution = max(8 * TIME_ROUNDING * time, 1e-2 * block.batch.rtol * block.time_scale[lane])
        first, earliest = 0, math.inf
        for switch in range(layout.switches):
            delay = _first_zero(block, lane, switch) * step
            # A solution may run along a kink, which does no harm.
            resting = layout.switch_kinds[switch] >= KINK and _just_flipped(block, lane, switch)
            if delay < earliest and not resting:
                first, earliest = switch, delay
        if earliest <= resolution:
            _flip(block, lane, first)
            retried |= 1 << lane
        elif earliest < step - resolution:
            add_discontinuity(block, lane, time + earliest, SMOOTH)
            retried |= 1 << lane
    return float(retried)


@inlined
def _is_floor(block: Block, switch: int) -> bool:
    return FLOOR_BELOW <= block.layout.switch_kinds[switch] <= FLOOR_ABOVE


@routine
def _set_floor(block: Block, lane: int, switch: int, excess: float) -> int:
    """Returns 1 if the floor changed. One that has just moved is not moved back by a rounding error."""
    if block.layout.switch_kinds[switch] == FLOOR_ABOVE or 0 <= excess < 1 or not abs(excess) < 1e18:
        return 0
    moved = max(block.flipped[switch, lane], block.flipped[switch + 1, lane]) >= block.time[lane]
    if moved and -0.01 < excess < 1.01:
        return 0
    block.modes[switch, lane] += math.floor(excess)
    _propagate(block, lane, switch)
    return 1


@routine
def _propagate(block: Block, lane: int, switch: int) -> None:
    kind = block.layout.switch_kinds[switch]
    under_mean = kind == UNDER_MEAN or (_is_floor(block, switch) and block.averages.direct > 0)
    order = JUMP if under_mean else CURVATURE_JUMP if kind == KINK else SLOPE_JUMP
    propagate_discontinuity(block, lane, block.time[lane], order)


@routine
def _just_flipped(block: Block, lane: int, switch: int) -> bool:
    return block.time[lane] - block.flipped[switch, lane] < 1e-3 * block.time_scale[lane]


@routine
def _flip(block: Block, lane: int, switch: int) -> None:
    kind = block.layout.switch_kinds[switch]
    reverse = switch + 1 if kind == FLOOR_BELOW else switch - 1 if kind == FLOOR_ABOVE else switch
    if _just_flipped(block, lane, reverse):
        block.chatter[lane] += 1
        block.proposal[lane] = max(0.5 * block.proposal[lane], 1e-3 * block.time_scale[lane])
    else:
        block.chatter[lane] = 0.0
    if _is_floor(block, switch):
        block.modes[min(switch, reverse), lane] += switch - reverse
    else:
        block.modes[switch, lane] = 1 - block.modes[switch, lane]
    if block.layout.emptied[switch] != NO_COMPARTMENT and not block.modes[switch, lane]:
        block.state[block.layout.emptied[switch], lane] = 0.0
        propagate_discontinuity(block, lane, block.time[lane], JUMP)  # so that a delayed copy is set anew
    block.flipped[switch, lane], block.needs_slope[lane] = block.time[lane], 1.0
    _propagate(block, lane, switch)
    if block.chatter[lane] > _MOST_FLIPS:
        end_run(block, lane, CHATTER, NO_COMPARTMENT, 0.0)


@routine
def _first_zero(block: Block, lane: int, switch: int) -> float:
    """The θ at which a switching function first leaves its switch's side, or infinity.

    The function is taken as the slope of a dense output, which makes it a cubic that is exact at both ends.
    """
    width = block.layout.size + block.layout.switches
    values = block.slopes[block.layout.size + switch :]
    side = 1.0 if _is_floor(block, switch) else 2 * block.modes[switch, lane] - 1
    first, last = side * values[0, lane], side * values[LAST * width, lane]
    mean = quartic = error = 0.0
    for slope_number in range(SLOPES):
        value = side * values[slope_number * width, lane] - first
        mean, quartic = mean + MATRIX[LAST, slope_number] * value, quartic + QUARTIC[slope_number] * value
        error += ERROR[slope_number] * value
    if not abs(error) <= 1e-3 * max(abs(first), abs(last)):
        return math.inf  # the step is too poor to show anything
    cubic, square = 4 * quartic, 3 * (last - first - 2 * mean - 2 * quartic)
    linear = last - first - square - cubic
    if first > abs(linear) + abs(square) + abs(cubic):
        return math.inf
    for sample in range(1, _SAMPLES + 1):
        before, after = (sample - 1) / _SAMPLES, sample / _SAMPLES
        if first + after * (linear + after * (square + after * cubic)) < 0:
            for _ in range(50):
                middle = (before + after) / 2
                inside = first + middle * (linear + middle * (square + middle * cubic)) >= 0
                before, after = (middle, after) if inside else (before, middle)
            return before
    return math.inf
