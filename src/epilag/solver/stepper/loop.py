"""The stepper: each round tries one step in every lane, and a lane that finishes takes the next run."""

import math

from epilag.solver.llvm.lanes import (
    Mask,
    every,
    lanes_in,
    maximum,
    minimum,
    rough_exp2,
    rough_log2,
    total,
    where,
    wrapped,
)
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import LANES, Row, call, take_tickets
from epilag.solver.stepper.block import TIME_ROUNDING, Block
from epilag.solver.stepper.delayed_values import TAP_ROWS, look_up, tapped
from epilag.solver.stepper.distances import heed_alarms, measure_distances
from epilag.solver.stepper.failures import HUGE, LOW, give_up
from epilag.solver.stepper.past import record_steps, write_line
from epilag.solver.stepper.runs import attend, begin_run, review
from epilag.solver.stepper.tableau import BULGE, END, ERROR, LAST, MATRIX, NODES, ORDER, STAGES, TERMS
from epilag.solver.stepper.underflow import check_linearity, rescale

_SPARE = STAGES  # the set of slopes that no stage uses
_STEPS_IN_CELL = 32  # so that no feature of the past can fall between the abscissas of the quadrature
_PATIENCE = 100 * LANES  # steps that idle lanes may forgo while they wait for the others
# Just after a break a mean may change faster than any power of time. The estimate hardly weighs a step's first slope,
# and would see a fiftieth of that error.
_WARINESS = 30.0
_REJECTED = 1e30  # the error of a step that is not finite


def solve(block: Block, rounds: int) -> float:
    """Solve runs of the batch for some rounds. Returns 0 if none is left, and else goes on when it is called again."""
    waiting, idleness = True, 0.0
    for _ in range(rounds):
        # A round costs as much as its dearest lane, and means are dearest at first, so such runs start together.
        idleness += total(where(block.usable & (block.run < 0.0), 1.0, 0.0)) if block.averages.direct else math.inf
        if waiting and (idleness > _PATIENCE or not block.run >= 0.0):
            waiting, idleness = _refill(block), 0.0
        busy = block.run >= 0.0
        if not busy:
            return 0.0
        while busy & (block.stale > 0.0):
            _restart(block, busy & (block.stale > 0.0))
        _choose_steps(block)
        _read_past(block, busy, 1, END)
        for stage in range(1, STAGES):
            _take_stage(block, stage)
            _evaluate(block, busy, stage, stage)
        if block.plan.alarms:
            measure_distances(block)
        error = _estimate_error(block)
        _fit_polynomials(block)
        record_steps(block, busy)
        defect = _check_own_past(block, busy)
        vetoed = int(call(block.plan.find_switches, (block, busy))) if block.plan.switches else 0
        accepted = busy & ~vetoed & (error <= 1.0) & (defect <= 1.0)
        vetoed |= int(call(block.averages.check, (block, accepted))) if block.averages.direct else 0
        heed_alarms(block, accepted & ~vetoed)
        busy &= block.run >= 0.0
        accepted &= busy & ~vetoed
        _propose_steps(block, accepted, vetoed, error, defect)
        unusual = _accept(block, accepted)
        for lane in lanes_in(accepted & (unusual | (block.time >= block.wake))):
            attend(block, lane)
        for lane in lanes_in(busy & ~accepted & (block.proposal <= 0.1 * _time_slack(block))):
            give_up(block, lane)
        for lane in lanes_in((block.run >= 0.0) & (block.attempts >= block.review)):
            review(block, lane)
    return 1.0


@inlined
def _refill(block: Block) -> bool:
    """Give each idle lane a run, and tell whether any may be left."""
    for lane in lanes_in(block.usable & (block.run < 0.0)):
        while block.run[lane] < 0:
            # Runs are taken several at a time, so that threads seldom write to one cache line.
            ticket = block.ticket[0] if block.ticket[0] % LANES else take_tickets(block.batch.ticket)
            if ticket >= block.batch.count:
                return False
            block.ticket[0] = ticket + 1
            begin_run(block, lane, block.batch.runs[ticket])
    return True


@inlined
def _read_past(block: Block, lanes: Mask, first: int, last: int) -> None:
    for delay in range(block.plan.delays):
        look_up(block, block.taps[delay * TAP_ROWS :], block.plan.delay_compartments[delay], lanes, first, last)
    if block.averages.direct:
        call(block.averages.prepare, (block, lanes, first, last))


@inlined
def _evaluate(block: Block, lanes: Mask, stage: int, target: int) -> None:
    """The rates at a stage's time and trial state, into the slopes of `target`."""
    plan = block.plan
    for delay in range(plan.delays):
        block.inputs[delay] = tapped(block, block.taps[delay * TAP_ROWS :], plan.delay_compartments[delay], stage)
    if block.averages.direct:
        call(block.averages.evaluate, (block, lanes, stage))
    slopes = block.slopes[target * (plan.size + plan.switches) :]
    call(plan.rates, (block.constants, block.stage_time, block.trial, block.inputs, block.modes, slopes))


@inlined
def _restart(block: Block, stale: Mask) -> None:
    """Compute the first slope where the last stage of the step before cannot serve."""
    plan = block.plan
    width = plan.size + plan.switches
    for lane in lanes_in(stale):
        write_line(block, lane, int(block.head[lane]) + 1, 0.0)
    block.stage_time[:] = block.time
    for compartment in range(plan.size):
        block.trial[compartment] = block.state[compartment]
    _read_past(block, stale, 0, 0)
    for _ in range(plan.switches + 1):
        _evaluate(block, stale, 0, _SPARE)
        if not (plan.switches and call(plan.set_switches, (block, stale))):
            break
    for lane in lanes_in(stale & (block.rescaled > 0.0)):
        check_linearity(block, lane, _SPARE * width)
    for row in range(width):
        block.slopes[row] = where(stale, block.slopes[_SPARE * width + row], block.slopes[row])
    for lane in lanes_in(stale):
        write_line(block, lane, int(block.head[lane]) + 1, 1.0)
        block.stale[lane] = 0.0
        if block.proposal[lane] == 0:
            step, reach = _first_step(block, lane), block.constants[plan.reach_row, lane]
            block.proposal[lane], block.time_scale[lane] = step, min(step, reach) if reach > 0 else step
        if block.rescaling[lane]:
            rescale(block, lane)


@routine
def _first_step(block: Block, lane: int) -> float:
    """From the fastest relative rate. A tiny value may have a huge one, so that of the whole state sets a floor."""
    rate = size = speed = 0.0
    for compartment in range(block.plan.size):
        value, slope = abs(block.state[compartment, lane]), abs(block.slopes[compartment, lane])
        rate = max(rate, slope / value) if slope / value < math.inf else rate
        size, speed = max(size, value), max(speed, slope)
    floor = min(1e-5, 1e-3 * size / speed) if size / speed > 1e-100 else 1e-5
    return min(max(2 * block.batch.rtol ** (1 / ORDER) / rate, floor), 1.0)


@inlined
def _choose_steps(block: Block) -> None:
    """Take the proposed step, unless a break is near: then land on it, in one step or in two equal ones."""
    gap = block.next_break - block.time
    short_of_it = block.time + minimum(0.5 * gap, block.proposal)
    block.end[:] = where(gap <= 1.05 * block.proposal, block.next_break, short_of_it)
    block.step[:] = block.end - block.time


@inlined
def _take_stage(block: Block, stage: int) -> None:
    width = block.plan.size + block.plan.switches
    block.stage_time[:] = block.time + NODES[stage] * block.step
    for compartment in range(block.plan.size):
        slope = MATRIX[stage, 0] * block.slopes[compartment]
        for earlier in range(1, stage):
            slope = slope + MATRIX[stage, earlier] * block.slopes[earlier * width + compartment]
        block.trial[compartment] = block.state[compartment] + block.step * slope


@inlined
def _time_slack(block: Block) -> Row:
    """A shift in time that does not matter. Allowing for it lets a value leave zero, where no relative error holds."""
    return maximum(TIME_ROUNDING * block.time, 1e-3 * block.batch.rtol * block.time_scale)


@inlined
def _estimate_error(block: Block) -> Row:
    """The largest error of any compartment, in units of its tolerance."""
    plan, slack = block.plan, _time_slack(block)
    width = plan.size + plan.switches
    worst = summed = every(0.0)
    for row in range(width):
        estimate = ERROR[0] * block.slopes[row]
        for stage in range(1, STAGES):
            estimate = estimate + ERROR[stage] * block.slopes[stage * width + row]
        rate = maximum(abs(block.slopes[row]), abs(block.slopes[LAST * width + row]))
        if row < plan.size:
            size = maximum(abs(block.state[row]), abs(block.trial[row]))
            block.weights[row] = 1.0 / (block.batch.rtol * size + slack * rate + block.floors[row])
            error = abs(estimate * block.step) * block.weights[row]
            summed = summed + error
        else:
            # A switching function is followed closely enough to show its zeros.
            block.peaks[row] = maximum(abs(block.slopes[row]), block.peaks[row])
            error = abs(estimate) / ((1e-5 + slack / block.step) * maximum(rate, block.peaks[row]))
        worst = maximum(error, worst)
    if block.averages.direct:
        worst = where(block.time <= block.last_rough, _WARINESS * worst, worst)
    return where(summed < _REJECTED, worst, _REJECTED)


@inlined
def _fit_polynomials(block: Block) -> None:
    width = block.plan.size + block.plan.switches
    for compartment in range(block.plan.size):
        slopes, dense = block.slopes[compartment:], block.dense[compartment * TERMS :]
        bulge = BULGE[0] * slopes[0]
        for stage in range(1, STAGES):
            bulge = bulge + BULGE[stage] * slopes[stage * width]
        rise = block.trial[compartment] - block.state[compartment]
        dense[0], dense[1], dense[4] = block.state[compartment], block.step * slopes[0], block.step * bulge
        dense[3] = dense[1] + block.step * slopes[LAST * width] - 2.0 * (rise + dense[4])
        dense[2] = rise - dense[1] - dense[3] - dense[4]


@inlined
def _check_own_past(block: Block, busy: Mask) -> Row:
    """Where a step read a guess of itself: how far, in tolerances, that guess misled it.

    The last slope is computed again from the step's own polynomial, and it is this slope that starts the next step.
    """
    plan = block.plan
    width = plan.size + plan.switches
    overlap = block.step - block.constants[plan.shortest_row]
    lanes = busy & (overlap > 0.0)
    defect = every(0.0)
    block.top[:] = block.head + 1.0
    if not lanes:
        return defect
    block.stage_time[:] = block.end
    _read_past(block, lanes, END, END)
    _evaluate(block, lanes, LAST, _SPARE)
    for compartment in range(plan.size):
        old, new = block.slopes[LAST * width + compartment], block.slopes[_SPARE * width + compartment]
        defect = maximum(abs(new - old) * block.weights[compartment], defect)
        old[:] = where(lanes, new, old)
    return where(lanes, block.batch.caution * overlap * defect, 0.0)


@inlined
def _propose_steps(block: Block, accepted: Mask, vetoed: Mask, error: Row, defect: Row) -> None:
    """Proportional-integral control after a success, and a plain cut after a failure."""
    level = rough_log2(maximum(where(accepted, maximum(2.0 * defect, error), error), 1e-12))
    grown = block.step * rough_exp2(-0.22 - 0.17 * level + 0.04 * block.last_error)
    grown = minimum(grown, maximum(5.0 * block.step, block.proposal))
    grown = where(block.repeats > 1.0, minimum(grown, block.step), grown)
    shrunk = block.step * rough_exp2(maximum(-0.2 - 0.2 * level, -2.5))
    # A step that only its guess has spoilt is tried again as it is, as its own polynomial is a better guess.
    repeated = ~accepted & (error <= 1.0)
    again = where(block.repeats < 2.0, block.step, 0.5 * block.step)
    block.proposal[:] = where(accepted, grown, where(vetoed, block.proposal, where(repeated, again, shrunk)))
    block.repeats[:] = where(accepted, 0.0, where(repeated & ~vetoed, block.repeats + 1.0, block.repeats))
    block.last_error[:] = where(accepted, maximum(level, -10.0), block.last_error)
    block.attempts[:] = block.attempts + 1.0
    block.stale[:] = where((error > 1e4) | (defect > 1e6), 1.0, block.stale)  # such a polynomial is no guess at all


@inlined
def _accept(block: Block, accepted: Mask) -> int:
    """Move the accepted lanes on. Returns the lanes with a value that is negative, tiny or huge."""
    plan = block.plan
    width = plan.size + plan.switches
    block.time[:] = where(accepted, block.end, block.time)
    block.head[:] = where(accepted, block.top, block.head)
    block.cut[:] = where(accepted & (wrapped(block.head, _STEPS_IN_CELL) <= 0.0), block.time, block.cut)
    for row in range(width):
        block.slopes[row] = where(accepted, block.slopes[LAST * width + row], block.slopes[row])
    unusual = 0
    for compartment in range(plan.size):
        state = block.state[compartment]
        block.peaks[compartment] = maximum(abs(state), block.peaks[compartment])
        state[:] = where(accepted, block.trial[compartment], state)
        unusual |= (state < LOW) | (state > HUGE)
    return unusual
