"""The history rule: the means of a run's start, while a kernel still reaches into a constant history.

The solution has a kink at t = 0, which no one Gauss rule can span. So the mean is taken as if the history had gone
on, plus the difference that the solution makes at the lags that reach it. Those lags form a cell that widens with time,
and its nodes drift with it. Every step is checked against the adaptive quadrature.
"""

import math

from epilag.solver.averages.adaptive import LAGS, MASS, scratch_of
from epilag.solver.averages.gauss import (
    KERNEL_RULES,
    LEVELS,
    NODES,
    ORDERS,
    POWER_RULES,
    WEIGHTS,
    has_power_rule,
    has_rule,
    rules_of,
)
from epilag.solver.averages.nodes import SHARE, node_of, place_node
from epilag.solver.llvm.lanes import Mask, every, greatest, where
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import call
from epilag.solver.stepper.block import AT_TRIAL, Block
from epilag.solver.stepper.delayed_values import DRIFT, LAG
from epilag.solver.stepper.past import time_shift_at
from epilag.solver.stepper.tableau import END
from epilag.solver.stepper.tableau import NODES as SLOPE_TIMES

FIRST_LEVEL = 2
# In tolerances: the error from which the next step takes more nodes, and that from which this one is taken again.
_REFINE_FROM, _REJECT_FROM = 0.25, 1.0


@inlined
def _node_in_cell(block: Block, mean: int, index: int) -> int:
    """Where the history's integrand is the same at all lags, node 0 stands for it.

    Otherwise each node of the cell is followed by its held twin, and by a held node of the whole kernel.
    """
    return index + 1 if block.averages.lag_free[mean] else 3 * index


@routine
def place_history_rule(block: Block, mean: int, lane: int, level: int) -> None:
    """Use the rule of a level, or else leave the mean to the adaptive quadrature."""
    averages, constants = block.averages, block.constants
    entry, speed = constants[averages.entry_rows[mean], lane], constants[averages.speed_rows[mean], lane]
    lower, power = constants[averages.lower_rows[mean], lane], constants[averages.power_rows[mean], lane]
    whole, cell = rules_of(block, mean, lane, KERNEL_RULES), rules_of(block, mean, lane, POWER_RULES)
    usable = level < LEVELS and speed < math.inf and has_power_rule(cell, power, level)
    order = ORDERS[level] if usable and (averages.lag_free[mean] or has_rule(block, mean, lane, whole, level)) else 0
    if order and averages.lag_free[mean]:
        place_node(block, mean, lane, 0, 0.0, 0.0, 0.0, True)
    for index in range(order):
        node, drift = _node_in_cell(block, mean, index), speed * cell[NODES + level, index]
        place_node(block, mean, lane, node, lower - drift * entry, drift, cell[WEIGHTS + level, index], False)
        if not averages.lag_free[mean]:
            lag, weight = whole[NODES + level, index], whole[WEIGHTS + level, index]
            place_node(block, mean, lane, node + 1, lower - drift * entry, drift, 0.0, True)
            place_node(block, mean, lane, node + 2, lag, 0.0, weight, True)
    averages.history_orders[mean, lane], averages.levels[mean, lane] = order, level if order else 0
    averages.node_counts[mean, lane] = _node_in_cell(block, mean, order) if order else 0


@inlined
def weigh_history_rule(block: Block, mean: int, lanes: Mask) -> Mask:
    """Set the weights for each slope. Returns the lanes in which they are no share of a kernel's mass."""
    averages, scratch, orders = block.averages, scratch_of(block, mean), block.averages.history_orders[mean]
    entry, speed = block.constants[averages.entry_rows[mean]], block.constants[averages.speed_rows[mean]]
    sound = lanes
    for slope_number in range(1, END + 1):
        time = block.time + SLOPE_TIMES[slope_number] * block.step
        width, rest = (time - entry) * speed, every(1.0)
        for index in range(int(greatest(where(lanes, orders, 0.0)))):
            using, node = lanes & (orders > index), _node_in_cell(block, mean, index)
            rows = node_of(block, mean, node)
            scratch[LAGS] = rows[LAG] + rows[DRIFT] * time
            call(averages.own_densities[mean], (block.constants, scratch[LAGS], scratch[MASS]))
            weight = where(using & (width > 0.0), width * rows[SHARE] * scratch[MASS], 0.0)
            rows[slope_number], rest = where(using, weight, rows[slope_number]), rest - weight
            if not averages.lag_free[mean]:
                twin = node_of(block, mean, node + 1)
                twin[slope_number] = where(using, -weight, twin[slope_number])
        if averages.lag_free[mean]:
            history = node_of(block, mean, 0)
            history[slope_number] = where(lanes, rest, history[slope_number])
        sound &= rest > -1.0
    return lanes & ~sound


@routine
def check_history_rule(block: Block, mean: int, lane: int) -> bool:
    """Whether the mean was right at the end of the step, where the cell is widest."""
    averages, end = block.averages, block.end[lane]
    exact = call(averages.integrate, (block, mean, lane, end, -time_shift_at(end, 0.0), AT_TRIAL))
    error, tolerance = abs(block.inputs[block.layout.delays + mean, lane] - exact), block.batch.rtol * abs(exact)
    level, right = int(averages.levels[mean, lane]), error <= _REJECT_FROM * tolerance
    if not right or (error > _REFINE_FROM * tolerance and level < LEVELS - 1):
        place_history_rule(block, mean, lane, level + 1)
    return right
