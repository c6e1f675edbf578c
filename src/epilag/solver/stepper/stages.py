"""Stages at run time.

A stage is stepped by its differential equation, which forgets no error: once the stage has shrunk, old errors drown
it. So it is recomputed from its integral whenever it has halved, and at least once in each duration.
"""

import math

from epilag.solver.llvm.routines import routine
from epilag.solver.llvm.structs import call
from epilag.solver.stepper.block import IN_THE_PAST, JUMP, SMALL_START, TIME_ROUNDING, Block
from epilag.solver.stepper.discontinuities import add_discontinuity, propagate_discontinuity
from epilag.solver.stepper.failures import end_run
from epilag.solver.stepper.past import time_shift_at
from epilag.solver.stepper.tableau import SLOPES

_AT_START = -1  # in place of a transfer: the cohort that is in a stage at t = 0


def begin_stages(block: Block, lane: int) -> float:
    """Fill each stage with what the history left in it. What `initial` adds to that is a cohort."""
    stages, cohorts = block.stages, False
    for stage in range(stages.count):
        compartment = block.layout.size - stages.count + stage
        wanted, left = block.state[compartment, lane], _integral(block, lane, stage)
        margin = max(1e-9, 0.1 * block.batch.rtol) * abs(left)
        if wanted < left - margin:
            end_run(block, lane, SMALL_START, compartment, left)
        cohort = wanted - left if wanted > left + margin else 0.0  # `wanted` is NaN if the file gives none
        block.constants[stages.cohort_rows[stage], lane] = cohort
        cohorts = cohorts or cohort > 0
        _set_value(block, lane, stage, left + cohort)
    for transfer in range(stages.transfers):
        stages.transferred[transfer, lane] = 0.0 if cohorts else 1.0
        for stage in range(stages.count):
            stages.arrivals[transfer * stages.count + stage, lane] = 0.0
        if cohorts:
            # A cohort with no duration leaves after the shortest of steps.
            add_discontinuity(block, lane, max(block.constants[stages.transfer_rows[transfer], lane], 1e-100), JUMP)
    return 0.0


def update_stages(block: Block, lane: int) -> float:
    """After a step: move the cohorts whose time has come, and recompute the stages that need it."""
    stages, time = block.stages, block.time[lane]
    moved = False
    for transfer in range(stages.transfers):
        if not stages.transferred[transfer, lane] and _has_come(
            block, lane, block.constants[stages.transfer_rows[transfer], lane]
        ):
            _transfer(block, lane, transfer)
            moved = True
    for stage in range(stages.count):
        value = abs(block.state[block.layout.size - stages.count + stage, lane])
        stages.highest[stage, lane] = max(stages.highest[stage, lane], value)
        if moved or value < 0.5 * stages.highest[stage, lane] or time > stages.due[stage, lane]:
            _set_value(block, lane, stage, _integral(block, lane, stage) + _cohorts_inside(block, lane, stage))
    return 0.0


@routine
def _has_come(block: Block, lane: int, time: float) -> bool:
    return time <= block.time[lane] * (1 + 2 * TIME_ROUNDING)


@routine
def _integral(block: Block, lane: int, stage: int) -> float:
    time, time_shift = block.time[lane], -time_shift_at(block.time[lane], 0.0)
    return call(block.averages.integrate, (block, block.stages.means[stage], lane, time, time_shift, IN_THE_PAST))


@routine
def _set_value(block: Block, lane: int, stage: int, value: float) -> None:
    stages = block.stages
    compartment = block.layout.size - stages.count + stage
    if not abs(value - block.state[compartment, lane]) <= 10 * block.batch.rtol * abs(value):
        block.needs_slope[lane] = 1.0
    block.state[compartment, lane], stages.highest[stage, lane] = value, abs(value)
    stages.due[stage, lane] = block.time[lane] + block.constants[stages.duration_rows[stage], lane]


@routine
def _cohorts_inside(block: Block, lane: int, stage: int) -> float:
    stages, total = block.stages, 0.0
    duration = block.constants[stages.duration_rows[stage], lane]
    for transfer in range(_AT_START, stages.transfers):
        entry, size = 0.0, block.constants[stages.cohort_rows[stage], lane]
        if transfer != _AT_START:
            entry = block.constants[stages.transfer_rows[transfer], lane]
            size = stages.arrivals[transfer * stages.count + stage, lane]
        if size and not _has_come(block, lane, entry + duration):
            total += size * math.exp(-block.constants[stages.loss_rows[stage], lane] * (block.time[lane] - entry))
    return total


@routine
def _transfer(block: Block, lane: int, transfer: int) -> None:
    """Add a cohort to the compartments that receive it. The inputs are still those of the step's last slope."""
    layout, stages = block.layout, block.stages
    jumps = block.slopes[SLOPES * (layout.size + layout.switches) :]
    block.modes[layout.switches + transfer, lane] = stages.transferred[transfer, lane] = 1.0
    call(stages.jumps, (block.constants, block.time, block.trial, block.inputs, block.modes, jumps))
    block.modes[layout.switches + transfer, lane] = 0.0
    first_stage = layout.size - stages.count
    for compartment in range(first_stage):
        block.state[compartment, lane] += jumps[compartment, lane]
    for stage in range(stages.count):
        stages.arrivals[transfer * stages.count + stage, lane] = jumps[first_stage + stage, lane]
    block.needs_slope[lane] = 1.0
    propagate_discontinuity(block, lane, block.time[lane], JUMP)
