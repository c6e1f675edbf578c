"""The means of the right-hand side. Where the past is smooth, a few nodes of the kernel's own Gauss rule suffice.

Each node is then a fixed delay, read in all lanes at once. Every few steps the rule is held against the next higher
one. Where they disagree even at the highest order, or the past has a break within the kernel's reach, the adaptive
quadrature takes over, or for as long as it agrees with that, a single cell.
"""

import math

from epilag.solver.block import Block
from epilag.solver.gauss import LEVELS, NODES, ORDERS, RULE_ROWS, WEIGHTS, has_rule
from epilag.solver.lanes import Mask, every, greatest, lanes_in, total, where
from epilag.solver.native import LANES, Row, Rows, call
from epilag.solver.past import locate, nudge_at
from epilag.solver.quadrature import LAGS, READS, VALUES, inner_mean, sample, scratch_of, sketch
from epilag.solver.routines import inlined, routine
from epilag.solver.tableau import END
from epilag.solver.taps import LAG, TAP_ROWS, aim, look_up, tapped

MOST_NODES = int(ORDERS[-2])
_CHECK_EVERY = 4  # attempts. Steps shrink as a solution roughens, so the error of a rule changes little in a few.
_SKETCH = -1.0  # in place of an order
_STEPS_A_NODE = 16  # so that a rule cannot miss a feature of the past


def prepare_means(block: Block, lanes: int, first: int, last: int) -> float:
    """Look up the past for the stages from `first` to `last`. A restart needs none: it is integrated adaptively."""
    averages = block.averages
    for mean in range(averages.direct if last else 0):
        if first < END:
            smooth = block.time - block.constants[averages.core_rows[mean]] >= block.last_rough
            averages.orders[mean] = where(smooth, averages.orders[mean], 0.0)
            for lane in lanes_in(lanes & smooth & (block.attempts >= averages.due[mean])):
                _choose_rule(block, mean, lane)
            early = ~smooth & (block.cut <= 0.0) & (averages.levels[mean] >= 0.0)
            for lane in lanes_in(lanes & early if averages.lag_free[mean] else 0):
                _try_sketch(block, mean, lane)
        for node in range(int(greatest(where(lanes, averages.orders[mean], 0.0)))):
            for read in range(averages.first_reads[mean], averages.first_reads[mean + 1]):
                tap, using = _tap_of(block, read, node), lanes & (averages.orders[mean] > node)
                if first == END:
                    using &= tap[LAG] < block.step  # only what the step read of itself has changed
                if using and _is_tapped(block, averages.sources[read]):
                    look_up(block, tap, averages.sources[read], using, first, last)
    return 0.0


def evaluate_means(block: Block, lanes: int, stage: int) -> float:
    averages = block.averages
    for mean in range(averages.direct):
        orders, value = where(lanes if stage else 0, averages.orders[mean], 0.0), block.inputs[block.plan.delays + mean]
        sums = where(lanes, 0.0, value)
        for node in range(int(greatest(orders))):
            sums = where(orders > node, sums + _term(block, mean, node, orders > node, stage), sums)
        value[:] = sums
        for lane in lanes_in(orders == _SKETCH):
            value[lane] = sketch(block, mean, lane, block.stage_time[lane], _nudge(block.stage_time[lane], stage))
        for lane in lanes_in(lanes & (orders == 0.0)):
            time = block.stage_time[lane]
            value[lane] = call(averages.integrate, (block, mean, lane, time, _nudge(time, stage), 1))
    return 0.0


@inlined
def _nudge(time: float, stage: int) -> float:
    return nudge_at(time, 0.0) * (1 if stage == 0 else -1)


@inlined
def _tap_of(block: Block, read: int, node: int) -> Rows:
    return block.averages.taps[(read * MOST_NODES + node) * TAP_ROWS :]


@inlined
def _node_of(block: Block, mean: int, node: int) -> Rows:
    return block.averages.nodes[2 * (mean * MOST_NODES + node) :]


@inlined
def _is_tapped(block: Block, source: int) -> bool:
    """An inner mean is not, nor is a compartment of which only the present value is ever read."""
    return source >= 0 and block.plan.slots[source] >= 0


@inlined
def _term(block: Block, mean: int, node: int, lanes: Mask, stage: int) -> Row:
    averages, scratch, rule = block.averages, scratch_of(block, mean), _node_of(block, mean, node)
    for read in range(averages.first_reads[mean], averages.first_reads[mean + 1]):
        row, source = scratch[READS + read - averages.first_reads[mean]], averages.sources[read]
        tap = _tap_of(block, read, node)
        if source >= 0:
            row[:] = tapped(block, tap, source, stage) if _is_tapped(block, source) else every(block.trial[source])
        for lane in lanes_in(lanes if source < 0 else 0):
            time = block.stage_time[lane]
            row[lane] = inner_mean(block, source, lane, time - tap[LAG, lane], _nudge(time, stage))
    scratch[LAGS] = block.stage_time - nudge_at(block.stage_time, 0.0)
    call(averages.terms[mean], (block.constants, scratch[LAGS], rule[0], scratch[READS], scratch[VALUES]))
    return rule[1] * scratch[VALUES]


@routine
def _try_sketch(block: Block, mean: int, lane: int) -> None:
    """One cell serves a step if it is right at the step's end, where it is widest. Once it fails, it is given up."""
    averages, end = block.averages, block.end[lane]
    _stand_still(block, lane)
    exact = call(averages.integrate, (block, mean, lane, end, _nudge(end, END), 1))
    if abs(sketch(block, mean, lane, end, _nudge(end, END)) - exact) <= 0.2 * block.batch.rtol * abs(exact):
        averages.orders[mean, lane] = _SKETCH
    else:
        averages.levels[mean, lane] = -1.0


@inlined
def _stand_still(block: Block, lane: int) -> None:
    """Let a check before the step read the present state as its trial state."""
    for compartment in range(block.plan.size):
        block.trial[compartment, lane] = block.state[compartment, lane]


@routine
def _choose_rule(block: Block, mean: int, lane: int) -> None:
    """Choose the rule for the next few steps, if any will do."""
    averages = block.averages
    rules = averages.rules[(mean * LANES + lane) * RULE_ROWS :]
    level = _least_level(block, mean, lane, rules)
    order = ORDERS[level] if level >= 0 else 0
    for node in range(order if order != averages.orders[mean, lane] else 0):
        _aim_node(block, mean, lane, node, rules[NODES + level, node], rules[WEIGHTS + level, node])
    averages.orders[mean, lane], averages.levels[mean, lane] = order, max(level, 0)
    averages.due[mean, lane] = block.attempts[lane] + _CHECK_EVERY


@inlined
def _least_level(block: Block, mean: int, lane: int, rules: Rows) -> int:
    """The first level, from just below the last one used, that agrees with the next at the step's start; or -1."""
    averages, scratch, time, head = block.averages, scratch_of(block, mean), block.time[lane], int(block.head[lane])
    first = max(0, int(averages.levels[mean, lane]) - 1)
    steps = head - locate(block, lane, time - block.constants[averages.core_rows[mean], lane], head)
    while first < LEVELS - 1 and steps > _STEPS_A_NODE * ORDERS[first]:
        first += 1
    _stand_still(block, lane)
    value = math.nan
    for level in range(first, LEVELS):
        if not has_rule(block, mean, lane, rules, level):
            break
        scratch[LAGS] = rules[NODES + level]
        sample(block, mean, lane, time, _nudge(time, 0), 1, ORDERS[level])
        terms = rules[WEIGHTS + level] * scratch[VALUES]
        if abs(total(terms) - value) <= 0.5 * block.batch.rtol * total(abs(terms)):
            return level - 1
        value = total(terms)
    return -1


@inlined
def _aim_node(block: Block, mean: int, lane: int, node: int, lag: float, weight: float) -> None:
    averages, rule = block.averages, _node_of(block, mean, node)
    rule[0, lane], rule[1, lane] = lag, weight
    for read in range(averages.first_reads[mean], averages.first_reads[mean + 1]):
        ago = block.constants[averages.offset_rows[read], lane] + block.constants[averages.slope_rows[read], lane] * lag
        time = block.time[lane] - ago - nudge_at(block.time[lane], ago)
        aim(_tap_of(block, read, node), lane, ago, locate(block, lane, time, int(block.head[lane])))
