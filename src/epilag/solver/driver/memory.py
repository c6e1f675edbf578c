"""Memory for a block of lanes, and the compiled routines that its model needs."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.solver.averages import adaptive, choice, gauss, nodes
from epilag.solver.averages.kronrod import RULE_ROWS
from epilag.solver.llvm.lanes import FIELDS
from epilag.solver.llvm.routines import compiled
from epilag.solver.llvm.structs import LANES, Ints
from epilag.solver.lowering.program import Program
from epilag.solver.stepper import events, formulas, stages, timetables
from epilag.solver.stepper.block import IDLE, Averages, Batch, Block, Formulas, Layout, Stages, Timetables
from epilag.solver.stepper.delayed_values import DELAYED_ROWS
from epilag.solver.stepper.discontinuities import RESERVED
from epilag.solver.stepper.tableau import SLOPES, TERMS

_RING_BYTES = 2**27  # lanes are left idle rather than let their rings pass this
_OBSERVER_ROWS = 16
_LANE_FIELDS = (
    *(
        "time",
        "needs_slope",
        "step",
        "end",
        "proposal",
        "last_error",
        "repeats",
        "attempts",
        "slope_time",
        "time_scale",
    ),
    *(
        "head",
        "top",
        "next_discontinuity",
        "cut",
        "last_kink",
        "chatter",
        "next_check",
        "next_observation",
        "next_periodic_check",
        "next_stiffness_check",
        "stiff_checks",
        "last_progress_time",
    ),
    *("run", "rings", "counter", "queue_lengths", "rescaling", "rescaled", "underflowing"),
)


def new_counter() -> Ints:
    return _aligned(1).view(np.int64)


def _aligned(size: int) -> Floats:
    """Zeros on cache lines of their own, which no other thread's writing can take away."""
    memory = np.zeros(size + 32)
    return memory[-memory.ctypes.data // 8 % 16 :][:size]


def _rows(**counts: int) -> dict[str, Any]:
    """So many rows under each name, all from one piece of memory."""
    rows, ends = _aligned(sum(counts.values()) * LANES).reshape(-1, LANES), accumulate(counts.values())
    return {name: rows[end - count : end] for (name, count), end in zip(counts.items(), ends, strict=True)}


def entry_points(program: Program) -> list[Callable[..., float]]:
    """What a model needs compiled beside the stepper."""
    parts: list[tuple[int, list[Callable[..., float]]]] = [
        (program.layout["switches"], [events.set_switches, events.find_switches]),
        (program.stage_layout["count"], [stages.begin_stages, stages.update_stages]),
        (len(program.formula_layout["targets"]), [formulas.formula_at]),
        (program.timetable_layout["count"], [timetables.begin_timetables, timetables.pass_timetables]),
        (program.average_layout["count"], [adaptive.integrate]),
        (program.average_layout["direct"], [choice.evaluate_means, choice.check_means, choice.prepare_means]),
    ]
    return [function for needed, functions in parts if needed for function in functions]


def _addresses(program: Program, **functions: Callable[..., float]) -> dict[str, Any]:
    needed = entry_points(program)
    return {name: compiled(function) if function in needed else 0 for name, function in functions.items()}


def new_block(program: Program, batch: Batch, panels: Floats, ring_length: int) -> Block:
    switches = program.layout["switches"]
    layout = Layout(
        **program.layout,
        constants=len(program.constants),
        **_addresses(program, find_switches=events.find_switches, set_switches=events.set_switches),
    )
    staging, averages = _new_stages(program), _new_averages(program, panels)
    record_width = FIELDS * max(layout.stored, 1)
    lane_width = (ring_length + 1) * record_width  # off a power of two, or all lanes would share one set of the cache
    lanes = max(1, min(LANES, batch.count, _RING_BYTES // (8 * lane_width)))
    size, width = layout.size, layout.size + switches
    row_counts = {
        "constants": layout.constants + 1,
        **dict.fromkeys(("state", "trial", "weights", "floors", "negative_since", "lost"), size),
        "delayed_values": DELAYED_ROWS * layout.delays,
        "inputs": layout.delays + averages.direct,
        "slopes": (SLOPES + 1) * width,
        "dense": size * TERMS,
        "peaks": width,
        "modes": switches + staging.transfers + 1,
        "flipped": switches,
        "exponents": layout.groups,
        "accuracy_tests": layout.accuracy_tests + (layout.distances + size if layout.distances else 0),
        "observer_state": _OBSERVER_ROWS,
    }
    by_lane: dict[str, Any] = {name: rows[0] for name, rows in _rows(**dict.fromkeys(_LANE_FIELDS, 1)).items()}
    by_lane |= {name: by_lane[name].view(np.int64) for name in ("counter", "queue_lengths")}
    by_lane["run"][:], by_lane["rings"][:] = IDLE, record_width + lane_width * (np.arange(LANES) % lanes)
    return Block(
        layout=layout,
        stages=staging,
        averages=averages,
        formulas=_new_formulas(program),
        timetables=_new_timetables(program),
        batch=batch,
        usable=2**lanes - 1,
        records=_aligned(lanes * lane_width),
        ring_length=ring_length,
        record_width=record_width,
        discontinuities=np.empty(2 * (layout.queue_length + RESERVED) * lanes),
        **by_lane,
        **_rows(**row_counts),
    )


def _new_stages(program: Program) -> Stages:
    count, transfers = program.stage_layout["count"], program.stage_layout["transfers"]
    return Stages(
        **program.stage_layout,
        **_addresses(program, begin=stages.begin_stages, update=stages.update_stages),
        **_rows(arrivals=transfers * count, transferred=transfers, highest=count, due=count),
    )


def _new_formulas(program: Program) -> Formulas:
    layout = program.formula_layout
    return Formulas(
        **layout,
        **_addresses(program, evaluate=formulas.formula_at),
        **_rows(inputs=len(layout["sources"]) + 1, assigned=len(layout["targets"]), scratch=1),
    )


def _new_timetables(program: Program) -> Timetables:
    return Timetables(
        **program.timetable_layout,
        **_addresses(program, begin=timetables.begin_timetables, update=timetables.pass_timetables),
        **_rows(entries=program.timetable_layout["count"], due=1),
    )


def _new_averages(program: Program, panels: Floats) -> Averages:
    count, direct = program.average_layout["count"], program.average_layout["direct"]
    scratch_rows = adaptive.READS + max((len(average.reads) for average in program.averages), default=0)
    return Averages(
        **program.average_layout,
        **_addresses(program, prepare=choice.prepare_means, evaluate=choice.evaluate_means),
        **_addresses(program, check=choice.check_means, integrate=adaptive.integrate),
        panels=panels,
        kronrod=RULE_ROWS,
        scratch_rows=scratch_rows,
        cells=np.zeros(count * adaptive.CELLS * adaptive.CELL_WIDTH),
        rules=np.full((2 * direct * LANES * gauss.RULE_ROWS, LANES), gauss.NO_KERNEL),
        **_rows(
            **dict.fromkeys(("levels", "due", "node_counts", "history_orders"), direct),
            largest=count,
            scratch=count * scratch_rows,
            nodes=direct * nodes.MOST_NODES * nodes.NODE_ROWS,
            delayed_values=program.average_layout["first_reads"][direct] * nodes.MOST_NODES * DELAYED_ROWS,
            measure=4 * gauss.MEASURE if direct else 0,
        ),
    )
