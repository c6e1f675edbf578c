"""The driver: solve many runs of one model on several threads, and say how each ended."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from epilag.errors import InputError
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import TIME
from epilag.model.points import Points
from epilag.solver.averages.kronrod import PANEL_WIDTH
from epilag.solver.driver.coverage import covered
from epilag.solver.driver.memory import entry_points, new_block, new_counter
from epilag.solver.driver.observers import Observer, sampler
from epilag.solver.driver.status import explain
from epilag.solver.driver.threads import Stepper, explicit_stepper, implicit_stepper, step_blocks
from epilag.solver.llvm.routines import compile_all, compiled
from epilag.solver.llvm.structs import LANES, Ints
from epilag.solver.lowering.distances import Safeguard
from epilag.solver.lowering.panels import cut_kernel
from epilag.solver.lowering.program import Program, program_of
from epilag.solver.lowering.zeros import scan_zeros
from epilag.solver.stepper.block import (
    AMOUNT,
    BLOW_UP,
    BUDGET,
    CAUSE,
    COMPARTMENT,
    ENDING_WIDTH,
    NEAR_CAPACITY,
    NEEDS_MEMORY,
    NEGATIVE,
    NO_COMPARTMENT,
    SOLVED,
    STIFF,
    UNDEFINED,
    WHEN,
    Batch,
    Block,
)
from epilag.solver.stepper.loop import solve
from epilag.solver.stepper.tableau import ORDER

_FIRST_RING_LENGTH = 256  # past steps kept; a run that needs more is solved again with more


@dataclass(frozen=True)
class Solution:
    results: Floats  # a row a run, NaN where it failed
    faults: dict[int, str]  # the status of each run that failed
    endings: Floats
    memory: Floats  # how far back each run looks


def check_settings(rtol: float, threads: int | None) -> None:
    if not isinstance(rtol, Real) or not 1e-13 <= rtol <= 0.1:
        raise InputError(f"rtol is {rtol!r}. It must be a number from 1e-13 to 0.1.")
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise InputError(f"threads is {threads!r}. It must be a whole number, 1 or more.")


def batch_size(points: Points, width: int) -> int:
    """How many runs to solve at once, so that their results and their kernels' panels stay small."""
    return max(LANES, min(8192 if points.model.kernels else 65536, 2**22 // max(width, 1)))


def solve_runs(points: Points, t_end: float, rtol: float, observer: Observer, threads: int | None) -> Solution:
    """A run that comes near a capacity is solved again with the next safeguard. See `lowering.distances`."""
    points = covered(points, t_end)
    solve_with = partial(_solve_with, t_end=t_end, rtol=rtol, observer=observer, threads=threads or _default_threads())
    model, results = points.model, np.empty((len(points), observer.width))
    solution = solve_with(program_of(model), points, results, np.zeros(len(points)))
    for safeguard in (Safeguard.GROWTH_TEST, Safeguard.DISTANCES):
        runs = np.flatnonzero(solution.endings[:, CAUSE] == NEAR_CAPACITY)
        if not len(runs):
            break
        near, program = (
            points.take(runs),
            program_of(model, safeguard, tuple(n for n in model.formulas if n not in points.given)),
        )
        if safeguard is Safeguard.DISTANCES:
            near = replace(near, model=program.model, values=np.vstack([near.values, _stage_starts(near, rtol)]))
        # Values before the failed test are kept, so that they do not depend on how long the run is.
        again = solve_with(program, near, results[runs], solution.endings[runs, WHEN])
        results[runs], solution.endings[runs] = again.results, again.endings
        solution.faults.update({int(runs[run]): fault for run, fault in again.faults.items()})
    return solution


def _stage_starts(points: Points, rtol: float) -> Floats:
    model = points.model
    if not model.stages:
        return np.empty((0, len(points)))
    start = solve_runs(points, 0.0, rtol, sampler(np.zeros(1), len(model.compartments)), 1)
    return start.results.T[len(model.equations) :]


def _solve_with(
    program: Program,
    points: Points,
    results: Floats,
    observed: Floats,
    *,
    t_end: float,
    rtol: float,
    observer: Observer,
    threads: int,
) -> Solution:
    faults = {int(run): points.causes[points.faults[run]] for run in np.flatnonzero(points.faults)}
    endings, memory = np.zeros((len(points), ENDING_WIDTH)), np.zeros(len(points))
    runs = np.flatnonzero(points.valid)
    if len(runs):
        # A point that makes no sense borrows a neighbour's values, and is not run.
        usable = points.take(np.where(points.valid, np.arange(len(points)), runs[0])) if faults else points
        constants, panels, massless = _prepare(program, usable, rtol)
        faults = massless | faults
        runs, memory = np.setdiff1d(runs, list(massless)) if massless else runs, constants[program.memory_row]
        if program.averages:  # runs that look equally far back need their slow rules in the same rounds
            runs = runs[np.argsort(memory[runs])]
        compile_all([solve, *entry_points(program)], threads)
        shared = Batch(
            *(
                len(runs),
                runs,
                new_counter(),
                constants,
                len(points),
                rtol,
                _safety_factor(rtol),
                t_end,
                endings,
                observed,
            ),
            *(compiled(observer.function), observer.settings, results, observer.width),
        )
        _solve_by_either_method(program, shared, panels, threads)
    faults |= explain(points.model, endings, np.flatnonzero(endings[:, CAUSE] > NEAR_CAPACITY))
    results[list(faults)] = np.nan
    return Solution(results, faults, endings, memory)


def _safety_factor(rtol: float) -> float:
    """A guess errs with one sign step after step, so its weight grows with the number of steps."""
    return 3 * (1e-6 / rtol) ** (1 / ORDER)


def _default_threads() -> int:
    """The threads that a job was given, or else the cores that the process may use."""
    given = os.environ.get("OMP_NUM_THREADS", "")
    if given.isdecimal() and int(given):
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare(program: Program, points: Points, rtol: float) -> tuple[Floats, Floats, dict[int, str]]:
    """The constants of each run, the panels of all kernels, and the runs whose kernel is no distribution."""
    inputs: list[NDArray[np.number]] = [*points.values]
    tables: list[Floats] = []
    faults: dict[int, str] = {}
    for average in program.averages:
        panels = cut_kernel(average.kernel, average.kinks, points, rtol)
        panels = replace(panels, first=panels.first + sum(map(len, tables)))
        inputs += [getattr(panels, measure) for measure in average.measures]
        tables.append(panels.table)
        cause = f"invalid: delay {average.kernel.name}: the density is negative, undefined or without a finite mass"
        faults |= dict.fromkeys(np.flatnonzero(np.isnan(panels.mass)).tolist(), cause)
    inputs += [np.zeros(len(points))] * len(program.cohorts)
    if program.scanned:
        span = vectorise([program.past_span], program.inputs[: len(inputs)])(*inputs)[0]
        now = np.zeros(len(points))
        inputs += list(scan_zeros(program.history_kink_functions, TIME, points, now, now - span))
    constants = vectorise(list(program.constants), program.inputs)(*inputs, rtol)
    if np.iscomplexobj(constants):
        constants = np.where(constants.imag == 0, constants.real, np.nan)
    tables.append(np.zeros((1, PANEL_WIDTH)))  # a vector that is loaded from the last panel reaches past its end
    constants = np.broadcast_to(constants.reshape(len(constants), -1), (len(constants), len(points)))
    return np.ascontiguousarray(constants), np.concatenate(tables), faults


def _solve_by_either_method(program: Program, batch: Batch, panels: Floats, threads: int) -> None:
    """A run that the explicit method finds stiff is solved again by the implicit one. See docs/methods/stiff.md."""
    endings = batch.endings
    _solve_all(program, replace(batch, hands_over=True), panels, threads, explicit_stepper)
    # A very fast rate makes the steps too short to take at all, though every rate is a number.
    stalled = (endings[:, CAUSE] == UNDEFINED) & (endings[:, COMPARTMENT] == NO_COMPARTMENT)
    stiff = np.flatnonzero(stalled | (endings[:, CAUSE] == STIFF))
    if not len(stiff):
        return
    observed = batch.observed.copy()

    def solve_again(runs: Ints, stepper: Callable[[Block], Stepper]) -> None:
        # The values so far are kept, so that they do not depend on how long the run is.
        observed[runs] = np.maximum(observed[runs], endings[runs, WHEN])
        _solve_all(program, replace(_with_runs(batch, runs), observed=observed), panels, threads, stepper)
        near = runs[endings[runs, CAUSE] == NEAR_CAPACITY]
        endings[near, WHEN] = np.maximum(observed[near], endings[near, WHEN])

    rates = endings[:, AMOUNT].copy()
    solve_again(stiff, implicit_stepper)
    # Where that fails for no fault of the model's, the explicit method may yet reach the end.
    failed = stiff[~np.isin(endings[stiff, CAUSE], (SOLVED, NEAR_CAPACITY, NEGATIVE, BLOW_UP)) & ~stalled[stiff]]
    failures = endings[failed]
    too_slow = failures[:, CAUSE] == BUDGET
    failures[too_slow, CAUSE], failures[too_slow, AMOUNT] = STIFF, rates[failed[too_slow]]
    solve_again(failed, explicit_stepper)
    in_vain = np.isin(endings[failed, CAUSE], (STIFF, BUDGET))
    endings[failed[in_vain]] = failures[in_vain]


def _with_runs(batch: Batch, runs: Ints) -> Batch:
    return replace(batch, count=len(runs), runs=runs, counter=new_counter())


def _solve_all(
    program: Program, batch: Batch, panels: Floats, threads: int, stepper: Callable[[Block], Stepper]
) -> None:
    ring_length = _FIRST_RING_LENGTH
    while batch.count:
        blocks = min(threads, -(-batch.count // LANES))
        step_blocks(partial(new_block, program, batch, panels, ring_length), blocks, stepper)
        runs = np.flatnonzero(batch.endings[:, CAUSE] == NEEDS_MEMORY)
        batch, ring_length = _with_runs(batch, runs), 8 * ring_length
