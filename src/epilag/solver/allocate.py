"""Memory for a block of lanes, and the compiled routines that its model needs."""

from collections.abc import Callable

import numpy as np

from epilag.model.evaluate import Floats
from epilag.solver import averaging, events, gauss, nodes, quadrature, stages
from epilag.solver.block import Averages, Batch, Block, Plan, Stages
from epilag.solver.breaks import BREAK_CAPACITY
from epilag.solver.kronrod import RULE_ROWS
from epilag.solver.lanes import FIELDS
from epilag.solver.native import LANES
from epilag.solver.program import Program
from epilag.solver.routines import compiled
from epilag.solver.tableau import STAGES, TERMS
from epilag.solver.taps import TAP_ROWS

_RING_BYTES = 2**27  # lanes are left idle rather than let their rings pass this
_OBSERVER_ROWS = 16
_LANE_FIELDS = (
    *("time", "stale", "step", "end", "proposal", "last_error", "repeats", "attempts", "stage_time", "time_scale"),
    *("head", "top", "next_break", "cut", "last_rough", "chatter", "wake", "observer_wake", "review", "milestone"),
)


def _aligned(size: int) -> Floats:
    """Zeros that start on a cache line."""
    memory = np.zeros(size + 8)
    return memory[-memory.ctypes.data // 8 % 8 :][:size]


def _rows(count: int) -> Floats:
    return _aligned(count * LANES).reshape(count, LANES)


def _address(function: Callable[..., float], needed: int) -> int:
    return compiled(function) if needed else 0


def new_block(program: Program, batch: Batch, panels: Floats, capacity: int) -> Block:
    switches = program.plan["switches"]
    plan = Plan(
        **program.plan,
        constants=len(program.constants),
        find_switches=_address(events.find_switches, switches),
        set_switches=_address(events.set_switches, switches),
    )
    staging, averages = _new_stages(program), _new_averages(program, panels)
    record_width = FIELDS * max(plan.stored, 1)
    lane_width = (capacity + 1) * record_width  # off a power of two, or all lanes would share one set of the cache
    lanes = max(1, min(LANES, batch.count, _RING_BYTES // (8 * lane_width)))
    size, width = plan.size, plan.size + switches
    row_counts = {
        "constants": plan.constants + 1,
        **dict.fromkeys(("state", "trial", "weights", "floors", "sunk"), size),
        "taps": TAP_ROWS * plan.delays,
        "inputs": plan.delays + averages.direct,
        "slopes": (STAGES + 1) * width,
        "dense": size * TERMS,
        "peaks": width,
        "modes": switches + staging.pulses,
        "flipped": switches,
        "exponents": plan.groups,
        "observer_state": _OBSERVER_ROWS,
    }
    return Block(
        plan=plan,
        stages=staging,
        averages=averages,
        batch=batch,
        usable=2**lanes - 1,
        ticket=_aligned(8).view(np.int64),
        run=np.full(LANES, -1.0),
        records=_aligned(lanes * lane_width),
        capacity=capacity,
        record_width=record_width,
        rings=record_width + lane_width * (np.arange(LANES, dtype=float) % lanes),
        breaks=np.zeros(2 * BREAK_CAPACITY * lanes),
        pending=np.zeros(LANES, np.int64),
        **{name: _aligned(LANES) for name in _LANE_FIELDS},
        **{name: _rows(count) for name, count in row_counts.items()},
    )


def _new_stages(program: Program) -> Stages:
    count, pulses = program.stage_plan["count"], program.stage_plan["pulses"]
    return Stages(
        **program.stage_plan,
        begin=_address(stages.begin_stages, count),
        tend=_address(stages.tend_stages, count),
        arrivals=_rows(pulses * count),
        fired=_rows(pulses),
        highest=_rows(count),
        due=_rows(count),
    )


def _new_averages(program: Program, panels: Floats) -> Averages:
    count, direct = program.average_plan["count"], program.average_plan["direct"]
    scratch_rows = quadrature.READS + max((len(average.reads) for average in program.averages), default=0)
    return Averages(
        **program.average_plan,
        prepare=_address(averaging.prepare_means, direct),
        evaluate=_address(averaging.evaluate_means, direct),
        check=_address(averaging.check_means, direct),
        integrate=_address(quadrature.integrate, count),
        panels=panels,
        kronrod=RULE_ROWS,
        scratch=_rows(count * scratch_rows),
        scratch_rows=scratch_rows,
        cells=np.zeros(count * quadrature.CELLS * quadrature.CELL_WIDTH),
        measure=_rows(4 * gauss.MEASURE if direct else 0),
        rules=np.full((2 * direct * LANES * gauss.RULE_ROWS, LANES), -2.0),
        levels=_rows(direct),
        due=_rows(direct),
        node_counts=_rows(direct),
        onset_orders=_rows(direct),
        nodes=_rows(direct * nodes.MOST_NODES * nodes.NODE_ROWS),
        taps=_rows(program.average_plan["first_reads"][direct] * nodes.MOST_NODES * TAP_ROWS),
        largest=_rows(count),
    )
