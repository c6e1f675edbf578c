"""The observer that reduces a run as it goes: final values, ranges over windows, the peak, and turning points.

It follows one signal, the sum of the infected compartments (in a plain DDE, one compartment). The signal's level is
its logarithm, with any rescaling undone, or in a plain DDE the signal itself.
"""

import math

from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import LANES, Floats
from epilag.solver.stepper.block import NO_GROUP, Block
from epilag.solver.stepper.past import dense_at
from epilag.solver.stepper.tableau import TERMS
from epilag.solver.stepper.underflow import true_value

WINDOWS = 8  # equal parts of the run's second half
TURNS = 128  # the latest turning points are kept in a ring

# A run's results: these, then pairs of a time and a level for the turns, then a block for the level and one for each
# compartment, of the final value, the largest size, and each window's least and greatest value.
PEAK, PEAK_TIME, TURN_COUNT, FIRST_TURN = range(4)
BLOCKS = FIRST_TURN + 2 * TURNS
FINAL, LARGEST, LEAST = range(3)
GREATEST = LEAST + WINDOWS
BLOCK_WIDTH = GREATEST + WINDOWS
_DIRECTION, _EXTREME, _EXTREME_TIME, _SIGNAL = range(4)  # rows of the observer's state; the last is a polynomial
FREE_ROW = _SIGNAL + TERMS


@inlined
def summarise(block: Block, lane: int) -> float:
    layout, t_end, step = block.layout, block.batch.t_end, block.step[lane]
    results = block.batch.results[int(block.run[lane]) * block.batch.result_width :]
    if step == 0:
        _begin(block, lane, results)
        return 0.0
    start, shift = block.time[lane] - step, _gather_signal(block, lane)
    signal, last = block.observer_state[_SIGNAL][lane:], min(1.0, (t_end - start) / step)
    for theta in (0.0, turning_point(signal, 0.0, last), last):
        _follow(block, lane, results, start + theta * step, _level(block, polynomial_value(signal, theta), shift))

    length = t_end / (2 * WINDOWS)
    for window in range(
        max(0, int(start / length) - WINDOWS), min(WINDOWS, int(block.time[lane] / length) - WINDOWS + 1)
    ):
        opens = max(0.0, ((WINDOWS + window) * length - start) / step)
        closes = min(last, ((WINDOWS + window + 1) * length - start) / step)
        for theta in (opens, turning_point(signal, opens, closes), closes):
            _widen(results[BLOCKS:], window, _level(block, polynomial_value(signal, theta), shift))
        for compartment in range(layout.distances, layout.size):
            polynomial, kept = block.dense[compartment * TERMS][lane:], _kept(block, results, compartment)
            for theta in (opens, turning_point(polynomial, opens, closes), closes):
                _widen(kept, window, true_value(block, lane, compartment, polynomial_value(polynomial, theta)))

    if block.time[lane] > t_end:
        results[BLOCKS + FINAL] = _level(block, polynomial_value(signal, last), shift)
        for compartment in range(layout.distances, layout.size):
            kept = _kept(block, results, compartment)
            kept[FINAL] = true_value(block, lane, compartment, dense_at(block, lane, compartment, last))
            kept[LARGEST] = block.peaks[compartment, lane]
    return 0.0


@inlined
def _kept(block: Block, results: Floats, compartment: int) -> Floats:
    return results[BLOCKS + (compartment - block.layout.distances + 1) * BLOCK_WIDTH :]


@inlined
def _widen(kept: Floats, window: int, value: float) -> None:
    kept[LEAST + window] = min(kept[LEAST + window], value)
    kept[GREATEST + window] = max(kept[GREATEST + window], value)


@routine
def _begin(block: Block, lane: int, results: Floats) -> None:
    results[PEAK], results[PEAK_TIME], results[TURN_COUNT], results[BLOCKS + LARGEST] = -math.inf, 0.0, 0.0, 0.0
    block.observer_state[_DIRECTION, lane], block.observer_state[_EXTREME, lane] = 0.0, math.nan
    for index in range(block.layout.size - block.layout.distances + 1):
        kept = results[BLOCKS + index * BLOCK_WIDTH :]
        for window in range(WINDOWS):
            kept[LEAST + window], kept[GREATEST + window] = math.inf, -math.inf


@inlined
def _gather_signal(block: Block, lane: int) -> float:
    """Add up the signal's polynomial. Returns the power of two by which it is too large."""
    layout, members = block.layout, block.batch.settings[1:]
    shift = math.inf if layout.groups else 0.0
    for compartment in range(layout.distances, layout.size):
        group = layout.group_of[compartment]
        if members[compartment - layout.distances] and block.dense[compartment * TERMS, lane] != 0:
            if group != NO_GROUP:
                shift = min(shift, block.exponents[group, lane])
            elif true_value(block, lane, compartment, block.dense[compartment * TERMS, lane]) != 0:
                shift = 0.0
    shift = shift if shift < math.inf else 0.0
    for power in range(TERMS):
        block.observer_state[_SIGNAL + power, lane] = 0.0
    for compartment in range(layout.distances, layout.size):
        group = layout.group_of[compartment]
        exponent = block.exponents[group, lane] if group != NO_GROUP else shift
        weight = members[compartment - layout.distances] * (2.0 ** (shift - exponent) if exponent > shift else 1.0)
        for power in range(TERMS):
            block.observer_state[_SIGNAL + power, lane] += weight * block.dense[compartment * TERMS + power, lane]
    return shift


@inlined
def _level(block: Block, value: float, shift: float) -> float:
    if block.layout.signed:
        return value * 2.0**-shift
    return math.log(value) - shift * math.log(2) if value > 0 else -math.inf


@inlined
def polynomial_value(polynomial: Floats, theta: float) -> float:
    """`polynomial` points at one lane's constant term, in rows of coefficients."""
    value = 0.0
    for power in range(TERMS - 1, -1, -1):
        value = value * theta + polynomial[power * LANES]
    return value


@inlined
def _slope(polynomial: Floats, theta: float) -> float:
    slope = 0.0
    for power in range(TERMS - 1, 0, -1):
        slope = slope * theta + power * polynomial[power * LANES]
    return slope


@routine
def turning_point(polynomial: Floats, before: float, after: float) -> float:
    """Where the slope changes sign between two θ, by false position; the first of them if it does not."""
    low, high = _slope(polynomial, before), _slope(polynomial, after)
    theta = before
    for _ in range(8 if (low < 0 < high) or (high < 0 < low) else 0):
        theta = before + (after - before) * (low / (low - high))
        slope = _slope(polynomial, theta)
        if (slope < 0) == (low < 0):
            before, low = theta, slope
        else:
            after, high = theta, slope
    return theta


@routine
def _follow(block: Block, lane: int, results: Floats, time: float, level: float) -> None:
    """Note the level at one more time. An extreme is a turning point once the level has clearly come back from it."""
    state = block.observer_state
    if level > results[PEAK]:
        results[PEAK], results[PEAK_TIME] = level, time
    size = results[BLOCKS + LARGEST] = max(results[BLOCKS + LARGEST], abs(level)) if block.layout.signed else 1.0
    direction, change = state[_DIRECTION, lane], level - state[_EXTREME, lane]
    if change * direction <= 0 and abs(change) <= block.batch.settings[0] * size:
        return
    if change * direction < 0:
        turn = results[FIRST_TURN + 2 * (int(results[TURN_COUNT]) % TURNS) :]
        turn[0], turn[1] = state[_EXTREME_TIME, lane], state[_EXTREME, lane]
        results[TURN_COUNT] += 1
    state[_DIRECTION, lane] = 1.0 if change > 0 else -1.0 if change < 0 else direction
    state[_EXTREME, lane], state[_EXTREME_TIME, lane] = level, time
