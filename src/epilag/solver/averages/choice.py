"""The means of the right-hand side, each by the cheapest rule that is right.

Where the past is smooth, a few nodes of the kernel's own Gauss rule suffice. Every few steps that rule is held against
the next higher one. Where they disagree even at the highest order, or the past has a discontinuity within the kernel's
reach, the adaptive quadrature takes over. The kink at t = 0, which every run has, is left to `initial_history`.
"""

import math

from epilag.solver.averages.adaptive import LAGS, VALUES, sample, scratch_of
from epilag.solver.averages.gauss import KERNEL_RULES, LEVELS, NODES, ORDERS, WEIGHTS, has_rule, rules_of
from epilag.solver.averages.initial_history import (
    FIRST_LEVEL,
    check_history_rule,
    place_history_rule,
    weigh_history_rule,
)
from epilag.solver.averages.nodes import look_up_nodes, place_node, sum_nodes
from epilag.solver.llvm.lanes import Mask, lanes_in, total, where
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import Row, Rows, call
from epilag.solver.stepper.block import AT_TRIAL, KINKED_IN_LAG, LAG_DEPENDENT, TIME_ROUNDING, Block
from epilag.solver.stepper.past import locate, time_shift_at
from epilag.solver.stepper.tableau import END

_CHECK_EVERY = 4  # attempts. Steps shrink as a solution roughens, so the error of a rule changes little in a few.
_ADAPTIVE = -1  # in place of a level: no Gauss rule will do
_STEPS_A_NODE = 16  # so that a rule cannot miss a feature of the past


def prepare_means(block: Block, lanes: int, first: int, last: int) -> float:
    """Look up the past for the slopes from `first` to `last`. A restart needs none: it is integrated adaptively."""
    averages = block.averages
    for mean in range(averages.direct if last else 0):
        if first < END:
            smooth = _is_smooth(block, mean, block.time)
            for lane in lanes_in(lanes & ~smooth & (block.attempts <= 0.0) if averages.own_densities[mean] else 0):
                place_history_rule(block, mean, lane, FIRST_LEVEL)
            in_history = lanes & (averages.history_orders[mean] > 0.0) & (block.last_kink <= 0.0)
            if in_history:
                in_history &= ~weigh_history_rule(block, mean, in_history)
            steady = smooth & (averages.history_orders[mean] <= 0.0)
            averages.node_counts[mean] = where(in_history | steady, averages.node_counts[mean], 0.0)
            averages.history_orders[mean] = where(in_history, averages.history_orders[mean], 0.0)
            look_up_nodes(block, mean, lanes, 1, END)
        else:
            look_up_nodes(block, mean, lanes, END, END)
    return 0.0


def evaluate_means(block: Block, lanes: int, slope_number: int) -> float:
    averages = block.averages
    for mean in range(averages.direct):
        value = block.inputs[block.layout.delays + mean]
        counts = where(lanes if slope_number else 0, averages.node_counts[mean], 0.0)
        if counts > 0.0:
            value[:] = where(counts > 0.0, sum_nodes(block, mean, counts, slope_number), value)
            # The step will fail, and no check would be reached to tell whether the rule was to blame.
            for lane in lanes_in((counts > 0.0) & ~(abs(value) < math.inf)):
                averages.node_counts[mean, lane] = averages.history_orders[mean, lane] = 0.0
        for lane in lanes_in(lanes & (counts <= 0.0)):
            time = block.slope_time[lane]
            time_shift = time_shift_at(time, 0.0) * (1 if slope_number == 0 else -1)
            value[lane] = call(averages.integrate, (block, mean, lane, time, time_shift, AT_TRIAL))
    return 0.0


def check_means(block: Block, lanes: int) -> float:
    """After a step that is otherwise good: choose the rules for the next. Returns the lanes that must take it again."""
    averages, retried = block.averages, 0
    for mean in range(averages.direct):
        for lane in lanes_in(lanes & (averages.history_orders[mean] > 0.0)):
            retried |= 0 if check_history_rule(block, mean, lane) else 1 << lane
    for mean in range(averages.direct):
        due = (
            lanes & ~retried & (block.attempts >= averages.due[mean])
            if averages.smoothness[mean] != KINKED_IN_LAG
            else 0
        )
        for lane in lanes_in(due & _is_smooth(block, mean, block.end)):
            _choose_rule(block, mean, lane)
    return float(retried)


@inlined
def _is_smooth(block: Block, mean: int, time: Row) -> Mask:
    return time * (1 + TIME_ROUNDING) - block.constants[block.averages.core_rows[mean]] >= block.last_kink


@routine
def _choose_rule(block: Block, mean: int, lane: int) -> None:
    """Choose the Gauss rule for the next few steps, if any will do."""
    averages, rules = block.averages, rules_of(block, mean, lane, KERNEL_RULES)
    if averages.history_orders[mean, lane]:
        averages.history_orders[mean, lane] = averages.node_counts[mean, lane] = 0.0
        averages.levels[mean, lane] = min(averages.levels[mean, lane], FIRST_LEVEL + 1)
    level = _least_level(block, mean, lane, rules)
    order = ORDERS[level] if level != _ADAPTIVE else 0
    for node in range(order if order != averages.node_counts[mean, lane] else 0):
        place_node(block, mean, lane, node, rules[NODES + level, node], 0.0, rules[WEIGHTS + level, node], False)
    averages.node_counts[mean, lane], averages.levels[mean, lane] = order, max(level, 0)
    averages.due[mean, lane] = block.attempts[lane] + _CHECK_EVERY


@inlined
def _least_level(block: Block, mean: int, lane: int, rules: Rows) -> int:
    """The first level, from just below the last one used, that agrees with the next at the step's end.

    Two rules can both miss a feature of the integrand itself. So the adaptive quadrature must agree too, when a rule
    first takes over from it, and always if the integrand holds the lag.
    """
    averages, scratch, time, top = block.averages, scratch_of(block, mean), block.end[lane], int(block.top[lane])
    first = max(0, int(averages.levels[mean, lane]) - 1)
    steps = top - locate(block, lane, time - block.constants[averages.core_rows[mean], lane], top)
    while first < LEVELS - 1 and steps > _STEPS_A_NODE * ORDERS[first]:
        first += 1
    known = block.inputs[block.layout.delays + mean, lane]
    exact = math.nan if averages.node_counts[mean, lane] else known
    if averages.node_counts[mean, lane] and averages.smoothness[mean] == LAG_DEPENDENT:
        exact = call(averages.integrate, (block, mean, lane, time, -time_shift_at(time, 0.0), AT_TRIAL))
    before = size = math.nan
    for level in range(first, LEVELS):
        if not has_rule(block, mean, lane, rules, level):
            break
        value = known
        if ORDERS[level] != averages.node_counts[mean, lane]:
            scratch[LAGS] = rules[NODES + level]
            sample(block, mean, lane, time, -time_shift_at(time, 0.0), AT_TRIAL, ORDERS[level])
            terms = rules[WEIGHTS + level] * scratch[VALUES]
            value, size = total(terms), total(abs(terms))
        tolerance = block.batch.rtol * size
        if abs(value - before) <= 0.5 * tolerance and not abs(value - exact) > 2 * tolerance:
            return level - 1
        before = value
    return _ADAPTIVE
