"""The equations of one step, solved by Newton's method with one Jacobian for all nodes and iterations.

The Jacobian decides only how fast the iteration converges, and not to what. So difference quotients are good enough.
Unlike a formula, they also see a present value that is read under a mean, or at a lag much shorter than the step.
"""

import math

from epilag.solver.averages.nodes import look_up_nodes
from epilag.solver.llvm.lanes import Mask, every, maximum, where
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import Row
from epilag.solver.stepper.block import Block
from epilag.solver.stepper.delayed_values import DELAYED_ROWS, look_up
from epilag.solver.stepper.loop import evaluate, read_past, time_slack
from epilag.solver.stepper.past import record_steps
from epilag.solver.stepper.tableau import END, LAST, TERMS
from epilag.solver.stiff.linear import factorise, substitute
from epilag.solver.stiff.tableau import DENSE, DERIVATIVE, EIGENVALUES, FROM_SYSTEMS, POINTS, SYSTEMS, TO_SYSTEMS
from epilag.solver.stiff.workspace import Workspace

MOST_ITERATIONS = 10
_REMAINDER = 3e-3  # the error that the iteration may leave, in tolerances. It has one sign step after step.
_NEGLIGIBLE = 1e-3  # a correction that is accepted even if it no longer shrinks, in tolerances,
_ROUNDING = 2e-14  # or as a share of the value
# A value is perturbed by its tolerance, within these shares. Rounding spoils the Jacobian of a fast exchange between
# compartments, whose sum is slow, far more than curvature does.
_LEAST_PERTURBATION, _MOST_PERTURBATION = 1.5e-8, 1e-5
_LEAST_SIZE = 1e-290  # so that a value of 0 is perturbed too


@inlined
def iterate(block: Block, work: Workspace, busy: Mask) -> Row:
    """Improve the increments until they converge. Returns how many iterations that took, or 0 where it failed.

    A step that is longer than a lag reads its own polynomial, which is renewed in each iteration.
    """
    overlapping = busy & (block.step > block.constants[block.layout.shortest_row])
    negligible = max(_NEGLIGIBLE, _ROUNDING / block.batch.rtol)
    active, iterations, before = busy, every(0.0), every(0.0)
    store_polynomials(block, work, busy)
    read_past(block, busy, 1, END)
    for iteration in range(1, MOST_ITERATIONS + 1):
        for node in range(END):
            evaluate_node(block, work, active, node)
        if iteration == 1:
            _prepare_systems(block, work, busy)
        size = _correct(block, work, active)
        # Corrections that shrink by the factor q = size / before leave an error of size q / (1 - q).
        converged = (size <= negligible) | (size * maximum(size, 0.05 * before) < _REMAINDER * (before - size))
        iterations = where(active & converged, iteration, iterations)
        active &= ~converged & (size < (before if iteration > 2 else every(math.inf)))
        before = size
        if not active:
            break
        if active & overlapping:
            store_polynomials(block, work, active & overlapping)
            _read_own_past(block, active & overlapping)
    return iterations


@routine
def evaluate_node(block: Block, work: Workspace, lanes: Mask, node: int) -> None:
    """The rates at a node, stored as the slope that the explicit method takes at that time."""
    block.slope_time[:] = block.time + POINTS[node] * block.step
    for compartment in range(block.layout.size):
        block.trial[compartment] = block.state[compartment] + work.increments[compartment * END + node]
    evaluate(block, lanes, node + 1, node + 1)


@routine
def store_polynomials(block: Block, work: Workspace, lanes: Mask) -> None:
    """Fit the dense output to the increments, and make it the newest part of the past."""
    for compartment in range(block.layout.size):
        increments, dense = work.increments[compartment * END :], block.dense[compartment * TERMS :]
        dense[0], dense[1] = block.state[compartment], increments[END - 1]
        for power in range(2, TERMS):
            coefficient = every(0.0)
            for node in range(END):
                coefficient = coefficient + DENSE[power - 1, node] * increments[node]
            dense[power], dense[1] = coefficient, dense[1] - coefficient  # so that it ends exactly on the new state
    record_steps(block, lanes)
    block.top[:] = block.head + 1.0


@inlined
def _read_own_past(block: Block, lanes: Mask) -> None:
    """Unlike `read_past`, this keeps the rules of the means, and changes nothing in the other lanes."""
    for delay in range(block.layout.delays):
        delayed = block.delayed_values[delay * DELAYED_ROWS :]
        look_up(block, delayed, block.layout.delay_compartments[delay], lanes, 1, END)
    for mean in range(block.averages.direct):
        look_up_nodes(block, mean, lanes, 1, END)


@inlined
def _prepare_systems(block: Block, work: Workspace, busy: Mask) -> None:
    """Factorise eigenvalue - step * Jacobian for each system. The rates have just been taken at the step's end."""
    size, width = block.layout.size, block.layout.size + block.layout.switches
    perturbation = min(max(block.batch.rtol, _LEAST_PERTURBATION), _MOST_PERTURBATION)
    for column in range(size):
        value = every(block.trial[column])
        scale = maximum(abs(value), abs(block.state[column]))
        scale = where(scale > 0.0, scale, abs(block.step * block.slopes[END * width + column]))
        block.trial[column] = value + perturbation * maximum(scale, _LEAST_SIZE)
        evaluate(block, busy, END, LAST)
        factor = block.step / (value - block.trial[column])
        block.trial[column] = value
        for row in range(size):
            entry = factor * (block.slopes[LAST * width + row] - block.slopes[END * width + row])
            entry = where(busy & (abs(entry) < math.inf), entry, 0.0)
            for system in range(SYSTEMS):
                place = work.factors[2 * ((system * size + row) * size + column) :]
                place[0] = entry + (EIGENVALUES[2 * system] if row == column else 0.0)
                place[1] = every(EIGENVALUES[2 * system + 1] if row == column else 0.0)
    for system in range(SYSTEMS):
        factorise(work.factors[2 * system * size * size :], size)


@inlined
def _correct(block: Block, work: Workspace, active: Mask) -> Row:
    """One iteration. Returns the largest correction in tolerances, which is infinite if any is not a number."""
    size, width = block.layout.size, block.layout.size + block.layout.switches
    for compartment in range(size):
        for node in range(END):
            residual = block.step * block.slopes[(node + 1) * width + compartment]
            for other in range(END):
                residual = residual - DERIVATIVE[node, other] * work.increments[compartment * END + other]
            work.residuals[node] = residual
        for part in range(2 * SYSTEMS):
            transformed = every(0.0)
            for node in range(END):
                transformed = transformed + TO_SYSTEMS[part, node] * work.residuals[node]
            work.vectors[2 * (part // 2 * size + compartment) + part % 2] = transformed
    for system in range(SYSTEMS):
        substitute(work.factors[2 * system * size * size :], work.vectors[2 * system * size :], size)
    finite = active
    for row in range(2 * SYSTEMS * size):
        finite &= abs(work.vectors[row]) < math.inf

    worst, slack = every(0.0), (END - 1) * time_slack(block) / block.step
    for compartment in range(size):
        increments, largest = work.increments[compartment * END :], every(0.0)
        for node in range(END):
            correction = every(0.0)
            for part in range(2 * SYSTEMS):
                solution = work.vectors[2 * (part // 2 * size + compartment) + part % 2]
                correction = correction + FROM_SYSTEMS[node, part] * solution
            increments[node] = where(finite, increments[node] + correction, increments[node])
            largest = maximum(abs(correction), largest)
        # The tolerance is the explicit method's. But a fast rate magnifies every error, so the rise stands in for it.
        state, rise = block.state[compartment], increments[END - 1]
        tolerance = block.batch.rtol * maximum(abs(state), abs(state + rise)) + slack * abs(rise)
        block.weights[compartment] = 1.0 / (tolerance + block.floors[compartment])
        worst = maximum(largest * block.weights[compartment], worst)
    return where(finite, worst, math.inf)
