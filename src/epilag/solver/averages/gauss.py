"""A kernel's own Gauss rules, made from its panels, and those of a power of the lag."""

import math

import numpy as np

from epilag.solver.averages.adaptive import LAGS, MASS, panels_of, scratch_of, spread_masses
from epilag.solver.averages.kronrod import LOWER, MASSES, PANEL_WIDTH, TAIL, UPPER
from epilag.solver.llvm.lanes import every, total, where
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import LANES, Row, Rows
from epilag.solver.stepper.block import Block

ORDERS = np.array([3, 4, 5, 6, 8, 10, 12, LANES])
LEVELS = len(ORDERS)

# The rows that a lane keeps for a mean: a row of single numbers, the three-term recurrence of the kernel's monic
# orthogonal polynomials in the variable lag/unit, and each level's nodes and weights.
_SCALARS, _ALPHA, _BETA, NODES = range(4)
WEIGHTS = NODES + LEVELS
RULE_ROWS = WEIGHTS + LEVELS
# The single numbers: which kernel or power the rules are for, the unit, and how many levels are built.
_KERNEL, _UNIT, _BUILT = range(3)

NO_KERNEL = -2.0  # neither the number of a kernel nor a power
KERNEL_RULES, POWER_RULES = range(2)  # the two sets that a lane keeps for each mean

MEASURE = 256  # the most rows of a discretised kernel


@inlined
def rules_of(block: Block, mean: int, lane: int, which: int) -> Rows:
    return block.averages.rules[(2 * (mean * LANES + lane) + which) * RULE_ROWS :]


@routine
def has_rule(block: Block, mean: int, lane: int, rules: Rows, level: int) -> bool:
    """Make the rules up to a level, unless they are made. A kernel may have too few atoms or too heavy a tail."""
    scalars, kernel = rules[_SCALARS], block.constants[block.averages.first_panel_rows[mean], lane]
    if scalars[_KERNEL] != kernel:
        scalars[_KERNEL], scalars[_BUILT] = kernel, 0.0
        _find_recurrence(block.averages.measure, _discretise(block, mean, lane), rules)
    while scalars[_BUILT] <= level and _find_nodes(rules, int(scalars[_BUILT])):
        scalars[_BUILT] += 1
    return scalars[_BUILT] > level


@routine
def has_power_rule(rules: Rows, power: float, level: int) -> bool:
    """The same for the Gauss-Jacobi rules, which integrate x^power times a polynomial from 0 to 1 exactly."""
    scalars = rules[_SCALARS]
    if scalars[_KERNEL] != power:
        scalars[_KERNEL], scalars[_UNIT], scalars[_BUILT] = power, 1.0, 0.0
        rules[_ALPHA, 0], rules[_BETA, 0] = (power + 1) / (power + 2), 0.0
        for degree in range(1, LANES):
            twice, product = 2 * degree + power, degree * (degree + power)
            rules[_ALPHA, degree] = (1 + power * power / (twice * (twice + 2))) / 2
            rules[_BETA, degree] = product * product / (twice * twice * (twice + 1) * (twice - 1))
    while scalars[_BUILT] <= level and _find_nodes(rules, int(scalars[_BUILT])):
        built = int(scalars[_BUILT])
        for node in range(ORDERS[built]):
            rules[WEIGHTS + built, node] /= (power + 1) * rules[NODES + built, node] ** power
        scalars[_BUILT] += 1
    return scalars[_BUILT] > level


@inlined
def _discretise(block: Block, mean: int, lane: int) -> int:
    """Fill the measure with a finer copy of the panels, as rows of lags and of masses. Returns how many of each."""
    measure, scratch = block.averages.measure, scratch_of(block, mean)
    panels, panel_count = panels_of(block, mean, lane)
    count, parts = 0, 2 if panel_count > 1 else 4
    for index in range(panel_count):
        panel = panels[index * PANEL_WIDTH :]
        if panel[TAIL] < 1e-30:
            break
        if count + parts > MEASURE:
            return 0
        width = (panel[UPPER] - panel[LOWER]) / parts
        for part in range(parts if width else 1):
            if width:
                spread_masses(block, mean, lane, panel[LOWER] + part * width, panel[LOWER] + (part + 1) * width)
            else:
                scratch[LAGS], scratch[MASS] = every(panel[LOWER]), where(1, panel[MASSES], 0.0)
            measure[count], measure[MEASURE + count] = scratch[LAGS], scratch[MASS]
            count += 1
    return count


@inlined
def _find_recurrence(measure: Rows, count: int, rules: Rows) -> None:
    """Stieltjes's procedure."""
    lags, masses, present, previous = measure, measure[MEASURE:], measure[2 * MEASURE :], measure[3 * MEASURE :]
    unit, points, before = 0.0, 0.0, math.inf
    for row in range(count):
        unit, points = unit + total(lags[row] * masses[row]), points + total(where(masses[row] > 0.0, 1.0, 0.0))
        present[row], previous[row] = every(1.0), every(0.0)
    rules[_SCALARS, _UNIT] = unit
    for degree in range(LANES):
        norms = moments = every(0.0)
        for row in range(count):
            squares = masses[row] * present[row] * present[row]
            norms, moments = norms + squares, moments + squares * lags[row]
        norm = total(norms) if degree < points else math.nan
        alpha, beta, before = total(moments) / (norm * unit), norm / before, norm
        rules[_ALPHA, degree], rules[_BETA, degree] = alpha, beta
        for row in range(count):
            following = (lags[row] * (1 / unit) - alpha) * present[row] - beta * previous[row]
            previous[row] = present[row]
            present[row] = following


@routine
def _find_nodes(rules: Rows, level: int) -> bool:
    """Find all nodes at once, by bisection on the count of sign changes and then by Newton's method."""
    order, nodes = ORDERS[level], rules[NODES + level]
    low, high, used = math.inf, 0.0, (1 << order) - 1
    for degree in range(order):
        radius = math.sqrt(rules[_BETA, degree]) + (math.sqrt(rules[_BETA, degree + 1]) if degree + 1 < order else 0.0)
        low, high = min(low, rules[_ALPHA, degree] - radius), max(high, rules[_ALPHA, degree] + radius)
        nodes[degree] = degree
    ranks, below, above = nodes + 0.5, every(max(low, 0.0)), every(high)
    guesses = every(0.49 * high + 0.51 * max(low, 0.0))  # not the middle, which is a node of a symmetric kernel
    for iteration in range(100):
        change, smaller, weights = _evaluate_recurrence(rules, order, guesses)
        passed, beside = smaller > ranks, abs(smaller - ranks) < 1.0
        below, above = where(passed, below, guesses), where(passed, guesses, above)
        found = beside & (abs(change) <= 1e-14 * high)
        if found & used == used:
            nodes[:], rules[WEIGHTS + level] = rules[_SCALARS, _UNIT] * guesses, where(used, weights, 0.0)
            return abs(total(rules[WEIGHTS + level]) - 1) < 1e-11
        inside = beside & (guesses - change >= below) & (guesses - change <= above) if iteration > 2 + level else 0
        guesses = where(found | inside, guesses - change, 0.49 * above + 0.51 * below)
    return False


@inlined
def _evaluate_recurrence(rules: Rows, order: int, lags: Row) -> tuple[Row, Row, Row]:
    """At each lag: p/p' of the polynomial of an order, how many of its zeros are smaller, and the Gauss weight."""
    value, norm = every(1.0), 1.0
    before = slope = slope_before = smaller = every(0.0)
    for degree in range(order):
        shifted, beta = lags - rules[_ALPHA, degree], rules[_BETA, degree]
        slope, slope_before = value + shifted * slope - beta * slope_before, slope
        value, before = shifted * value - beta * before, value
        smaller = where((value > 0.0) ^ (before > 0.0), smaller, smaller + 1.0)
        norm *= beta if degree else 1.0
    return value / slope, smaller, norm / (before * slope)
