"""The loop of the implicit method. It begins and finishes each step as the explicit one does."""

from epilag.solver.llvm.lanes import Mask, every, maximum, where
from epilag.solver.llvm.routines import inlined
from epilag.solver.llvm.structs import Row, Rows
from epilag.solver.stepper.block import IDLE, Block
from epilag.solver.stepper.failures import measure_distances
from epilag.solver.stepper.loop import begin_steps, estimate_error, fill_lanes, finish_steps
from epilag.solver.stepper.tableau import END, LAST, TERMS
from epilag.solver.stiff.linear import substitute
from epilag.solver.stiff.newton import MOST_ITERATIONS, evaluate_node, iterate, store_polynomials
from epilag.solver.stiff.tableau import ERROR, FIRST_SLOPE, POINTS
from epilag.solver.stiff.workspace import Workspace

_FAILED = 1e30  # the error of a step whose iteration did not converge


def solve_stiff(block: Block, work: Workspace, rounds: int) -> float:
    """Solve runs of the batch for some rounds. Returns 0 if none is left, and else goes on when it is called again."""
    waiting, idleness = True, 0.0
    for _ in range(rounds):
        waiting, idleness = fill_lanes(block, waiting, idleness)
        busy = block.run > IDLE
        if not busy:
            return 0.0
        restarted = block.needs_slope > 0.0
        begin_steps(block, busy)
        _predict(block, work, busy & ~restarted)
        iterations = iterate(block, work, busy)
        solved = busy & (iterations > 0.0)
        store_polynomials(block, work, busy)
        _take_last_slopes(block, work, busy, solved)
        if block.layout.accuracy_tests:
            measure_distances(block)
        error = where(solved, _error_of(block, work), _FAILED)
        # A step that needed most of its iterations is not made longer, however small its error is.
        effort = iterations * iterations * (1 / MOST_ITERATIONS**2)
        finish_steps(block, busy, solved, error, 0.5 * effort * effort)
    return 1.0


@inlined
def _predict(block: Block, work: Workspace, known: Mask) -> None:
    """Start the increments from the polynomial of the last try where that is `known`, and elsewhere from 0."""
    start, stride = (block.time - work.last_time) / work.last_step, block.step / work.last_step
    for compartment in range(block.layout.size):
        dense = block.dense[compartment * TERMS :]
        for node in range(END):
            increment = _rise(dense, start + POINTS[node] * stride) - _rise(dense, start)
            work.increments[compartment * END + node] = where(known, increment, 0.0)
    work.last_time[:], work.last_step[:] = block.time, block.step


@inlined
def _rise(dense: Rows, theta: Row) -> Row:
    return theta * (dense[1] + theta * (dense[2] + theta * (dense[3] + theta * dense[4])))


@inlined
def _take_last_slopes(block: Block, work: Workspace, busy: Mask, solved: Mask) -> None:
    """The rates at the new state. Those at the other nodes show where a switch is, or why a step has failed."""
    width = block.layout.size + block.layout.switches
    everywhere = busy if block.layout.switches else busy & ~solved
    for node in range(END - 1 if everywhere else 0):
        evaluate_node(block, work, everywhere, node)
    evaluate_node(block, work, busy, END - 1)
    for row in range(width):
        block.slopes[LAST * width + row] = block.slopes[END * width + row]


@inlined
def _error_of(block: Block, work: Workspace) -> Row:
    """The largest error of the step, in tolerances.

    The polynomial's highest term misses what happens before the first node. So its slope at the start is also compared
    with the rates there. A fast compartment soon forgets that defect, which the real system of Newton's method allows
    for.
    """
    size = block.layout.size
    worst = estimate_error(block, size) if block.layout.switches else every(0.0)
    for compartment in range(size):
        highest, defect = every(0.0), block.step * block.slopes[compartment]
        for node in range(END):
            increment = work.increments[compartment * END + node]
            highest, defect = highest + ERROR[node] * increment, defect - FIRST_SLOPE[node] * increment
        work.vectors[2 * compartment], work.vectors[2 * compartment + 1] = defect, every(0.0)
        worst = maximum(abs(highest) * block.weights[compartment], worst)
    substitute(work.factors, work.vectors, size)
    for compartment in range(size):
        error = abs(work.vectors[2 * compartment]) * block.weights[compartment]
        worst = maximum(where(error < _FAILED, error, _FAILED), worst)
    return worst
