"""Distances to capacities at run time. `lowering.distances` explains them, and writes the function that is called."""

from epilag.solver.llvm.lanes import Mask, lanes_in, maximum
from epilag.solver.llvm.routines import inlined
from epilag.solver.llvm.structs import call
from epilag.solver.stepper.block import NEAR_CAPACITY, PRECISION, Block
from epilag.solver.stepper.failures import FLOOR, end_run


@inlined
def measure_distances(block: Block) -> None:
    """At the end of the step being tried: evaluate the alarms, and make the distances agree with their members."""
    plan, rows = block.plan, block.alarms
    call(plan.measure, (block.constants, block.stage_time, block.trial, block.inputs, block.modes, rows))
    for distance in range(plan.distances):
        block.floors[distance] = maximum(block.step * rows[plan.alarms + distance], FLOOR)
    for compartment in range(plan.size if plan.distances else 0):
        block.trial[compartment] = rows[plan.alarms + plan.distances + compartment]


@inlined
def heed_alarms(block: Block, accepted: Mask) -> None:
    for alarm in range(block.plan.alarms):
        for lane in lanes_in(accepted & (block.alarms[alarm] > 0.0)):
            if block.plan.distances:
                end_run(block, lane, PRECISION, alarm, 0.0)
            else:
                end_run(block, lane, NEAR_CAPACITY, -1, 0.0)
