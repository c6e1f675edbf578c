"""The means of the right-hand side. Where the past is smooth, a few nodes of the kernel's own Gauss rule suffice.

At each step the rule is held against the next higher one. Where they disagree even at the highest order, or the past
has a break within the kernel's reach, the adaptive quadrature takes over.
"""

import math

import numpy as np

from epilag.solver.block import Block
from epilag.solver.kronrod import LOWER, MASSES, PANEL_WIDTH, POINTS, TAIL, UPPER
from epilag.solver.lanes import lanes_in
from epilag.solver.native import LANES, Floats, call, inlined, routine
from epilag.solver.past import locate, nudge_at
from epilag.solver.quadrature import DENSITIES, LAGS, VALUES, panels_of, sample, scratch_of, spread_masses

_ORDERS = np.array([3, 5, 7, 10, 14, 19, 26])
_LEVELS, _HIGHEST = len(_ORDERS), int(_ORDERS[-1])
_PLACES = np.cumsum(_ORDERS) - _ORDERS

# What a lane keeps for a mean: which kernel its rules are for, how many of them are built, the level to try and
# whether it is in use, the attempt until which none is tried, the three-term recurrence, and the rules.
_KERNEL, _BUILT, _LEVEL, _IN_USE, _PAUSE, _ALPHA = range(6)
_BETA = _ALPHA + _HIGHEST
_NODES = _BETA + _HIGHEST
_WEIGHTS = _NODES + int(_ORDERS.sum())
RULE_WIDTH = _WEIGHTS + int(_ORDERS.sum())
MEASURE = 4096  # the most points of a discretised kernel


def evaluate_means(block: Block, lanes: int, stage: int) -> float:
    averages = block.averages
    for mean in range(averages.direct):
        for lane in lanes_in(lanes):
            rules, time = averages.rules[(mean * LANES + lane) * RULE_WIDTH :], block.stage_time[lane]
            nudge = nudge_at(time, 0.0) * (1 if stage == 0 else -1)
            value = math.nan
            if stage == 1:
                value = _choose_rule(block, mean, lane, rules, nudge)
            elif stage > 1 and rules[_IN_USE]:
                value = _apply(block, mean, lane, rules, int(rules[_LEVEL]), nudge)[0]
            if stage == 0 or not rules[_IN_USE]:
                value = call(averages.integrate, (block, mean, lane, time, nudge, 1))
            block.inputs[block.plan.delays + mean, lane] = value
    return 0.0


@inlined
def _apply(block: Block, mean: int, lane: int, rules: Floats, level: int, nudge: float) -> tuple[float, float]:
    """The mean by one rule, and the mean of the integrand's size."""
    scratch, place = scratch_of(block, mean), _PLACES[level]
    for node in range(_ORDERS[level]):
        scratch[LAGS, node] = rules[_NODES + place + node]
    sample(block, mean, lane, block.stage_time[lane], nudge, 1, _ORDERS[level])
    total = size = 0.0
    for node in range(_ORDERS[level]):
        term = rules[_WEIGHTS + place + node] * scratch[VALUES, node]
        total, size = total + term, size + abs(term)
    return total, size


@routine
def _choose_rule(block: Block, mean: int, lane: int, rules: Floats, nudge: float) -> float:
    """Choose the rule for the step that is being tried, if any will do, and return the mean by it."""
    attempt, head = int(block.attempts[lane]), int(block.head[lane])
    if attempt == 0:
        rules[_LEVEL], rules[_PAUSE] = 1.0, 0.0
    rules[_IN_USE] = 0.0
    earliest = block.time[lane] - block.constants[block.averages.core_rows[mean], lane]
    if earliest < block.last_rough[lane] or attempt < rules[_PAUSE]:
        return math.nan
    kernel = block.constants[block.averages.first_panel_rows[mean], lane]
    if rules[_KERNEL] != kernel:
        rules[_KERNEL], rules[_BUILT] = kernel, 0.0
        _find_recurrence(block, mean, lane, rules)

    steps = head - locate(block, lane, earliest, head)
    first = max(0, int(rules[_LEVEL]) - (attempt % 4 == 0))
    while first < _LEVELS - 1 and steps > 16 * _ORDERS[first]:
        first += 1
    value = math.nan
    for level in range(first, _LEVELS):
        if not _build(rules, level):
            break
        better, size = _apply(block, mean, lane, rules, level, nudge)
        if abs(better - value) <= 0.25 * block.batch.rtol * size:
            rules[_LEVEL], rules[_IN_USE] = level - 1, 1.0
            return value
        value = better
    rules[_PAUSE] = attempt + 8
    return math.nan


@routine
def _find_recurrence(block: Block, mean: int, lane: int, rules: Floats) -> None:
    """Stieltjes's procedure on a finer copy of the panels: the recurrence of the kernel's orthonormal polynomials."""
    measure, scratch = block.averages.measure, scratch_of(block, mean)
    lags, present, previous = measure, measure[MEASURE:], measure[2 * MEASURE :]
    panels, panel_count = panels_of(block, mean, lane)
    count, parts = 0, 2 if panel_count > 1 else 4
    for index in range(panel_count):
        panel = panels[index * PANEL_WIDTH :]
        if panel[TAIL] < 1e-30:
            break
        if count + parts * POINTS > MEASURE:
            count = 0
            break
        width = (panel[UPPER] - panel[LOWER]) / parts
        if width == 0:
            lags[count], present[count], count = panel[LOWER], math.sqrt(panel[MASSES]), count + 1
        for part in range(parts if width else 0):
            spread_masses(block, mean, lane, panel[LOWER] + part * width, panel[LOWER] + (part + 1) * width)
            for node in range(POINTS):
                lags[count], present[count] = scratch[LAGS, node], math.sqrt(max(scratch[DENSITIES, node], 0.0))
                count += 1

    beta = 0.0
    for point in range(count):
        previous[point], beta = 0.0, beta + present[point] ** 2
    for degree in range(_HIGHEST):
        # So few atoms are summed faster than a rule is checked.
        beta = math.sqrt(beta) if 2 * degree < count else math.nan
        alpha, inverse, following = 0.0, 1 / beta, 0.0
        for point in range(count):
            present[point] *= inverse
            alpha += lags[point] * present[point] ** 2
        for point in range(count):
            present[point], previous[point] = (
                (lags[point] - alpha) * present[point] - beta * previous[point],
                present[point],
            )
            following += present[point] ** 2
        rules[_ALPHA + degree], rules[_BETA + degree], beta = alpha, beta, following


@routine
def _build(rules: Floats, level: int) -> bool:
    """Make the rules up to a level. Nodes are found from the left by Newton's method, with earlier ones divided out."""
    while rules[_BUILT] <= level:
        order, place = _ORDERS[int(rules[_BUILT])], _PLACES[int(rules[_BUILT])]
        nodes, weights, spread = rules[_NODES + place :], rules[_WEIGHTS + place :], rules[_BETA + 1]
        lag, total = max(0.0, rules[_ALPHA] - 40 * spread), 0.0
        for node in range(order):
            squares = 1.0
            for _ in range(300):
                ratio, squares = _newton_ratio(rules, order, lag)
                found = 0.0
                for earlier in range(node):
                    found += 1 / (lag - nodes[earlier])
                change = ratio / (1 - ratio * found)
                lag -= change
                if not abs(change) > 1e-14 * (lag + spread):
                    break
            nodes[node], weights[node] = lag, 1 / squares
            lag, total = lag + 1e-5 * spread, total + weights[node]
        if not abs(total - 1) < 1e-11:
            return False
        rules[_BUILT] += 1
    return True


@inlined
def _newton_ratio(rules: Floats, order: int, lag: float) -> tuple[float, float]:
    """p / p' for the polynomial of a degree, and the sum of the squares of those below it."""
    value, before, slope, slope_before, squares = 1.0, 0.0, 0.0, 0.0, 0.0
    for degree in range(order):
        squares += value * value
        shifted, beta = lag - rules[_ALPHA + degree], rules[_BETA + degree]
        scale = 1 / rules[_BETA + degree + 1] if degree + 1 < order else 1.0
        slope, slope_before = (value + shifted * slope - beta * slope_before) * scale, slope
        value, before = (shifted * value - beta * before) * scale, value
    return value / slope, squares
