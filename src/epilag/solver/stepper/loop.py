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
from epilag.solver.llvm.structs import LANES, Row, call, fetch_and_add
from epilag.solver.stepper.block import IDLE, TIME_ROUNDING, Block
from epilag.solver.stepper.delayed_values import DELAYED_ROWS, delayed_value, look_up
from epilag.solver.stepper.failures import (
    HUGE,
    LOW,
    check_accuracy,
    check_stability,
    check_stiffness,
    end_stalled_run,
    measure_distances,
)
from epilag.solver.stepper.past import record_steps, write_line
from epilag.solver.stepper.runs import after_step, begin_run, periodic_check
from epilag.solver.stepper.tableau import END, ERROR, LAST, MATRIX, NODES, ORDER, QUARTIC, SLOPES, TERMS
from epilag.solver.stepper.underflow import check_linearity, rescale

_SPARE = SLOPES  # one more slope than a step has, for scratch
_STEPS_IN_CELL = 32  # so that no feature of the past can fall between the abscissas of the quadrature
_MOST_IDLE_STEPS = 100 * LANES  # steps that idle lanes may forgo while they wait for the others
# Just after a discontinuity a mean may change faster than any power of time. The estimate hardly weighs a step's
# first slope, and would see a fiftieth of that error.
_SAFETY_FACTOR = 30.0
_NEAR_FLOOR = 1e12  # a value within this factor of its absolute tolerance is checked after each step
_REJECTED = 1e30  # the error of a step that is not finite


def solve(block: Block, rounds: int) -> float:
    """Solve runs of the batch for some rounds. Returns 0 if none is left, and else goes on when it is called again."""
    waiting, idleness = True, 0.0
    for _ in range(rounds):
        waiting, idleness = fill_lanes(block, waiting, idleness)
        busy = block.run > IDLE
        if not busy:
            return 0.0
        begin_steps(block, busy)
        read_past(block, busy, 1, END)
        for slope_number in range(1, SLOPES):
            _set_trial_state(block, slope_number)
            evaluate(block, busy, slope_number, slope_number)
        if block.layout.accuracy_tests:
            measure_distances(block)
        error = estimate_error(block, 0)
        for lane in lanes_in(busy & (block.attempts >= block.next_stiffness_check)):
            check_stiffness(block, lane)
        for lane in lanes_in(busy & (block.proposal < 100.0 * time_slack(block))):
            check_stability(block, lane)
        _fit_polynomials(block)
        record_steps(block, busy)
        defect = _check_own_past(block, busy)
        finish_steps(block, busy, busy, error, defect)
    return 1.0


@inlined
def fill_lanes(block: Block, waiting: bool, idleness: float) -> tuple[bool, float]:
    """Start runs in idle lanes. Returns whether runs may still be waiting, and the steps that lanes have forgone."""
    # A round takes as long as its slowest lane. Means are slowest at first, so runs with means start together.
    idleness += total(where(block.usable & (block.run <= IDLE), 1.0, 0.0)) if block.averages.direct else math.inf
    if waiting and (idleness > _MOST_IDLE_STEPS or not block.run > IDLE):
        waiting, idleness = _refill(block), 0.0
    return waiting, idleness


@inlined
def begin_steps(block: Block, busy: Mask) -> None:
    while busy & (block.needs_slope > 0.0):
        _restart(block, busy & (block.needs_slope > 0.0))
    _choose_steps(block)


@inlined
def finish_steps(block: Block, busy: Mask, solved: Mask, error: Row, defect: Row) -> None:
    """Accept or reject the steps that were tried. Switches are looked for only in the lanes that are `solved`."""
    retried = int(call(block.layout.find_switches, (block, solved))) if block.layout.switches else 0
    accepted = busy & ~retried & (error <= 1.0) & (defect <= 1.0)
    retried |= int(call(block.averages.check, (block, accepted))) if block.averages.direct else 0
    check_accuracy(block, accepted & ~retried)
    busy &= block.run > IDLE
    accepted &= busy & ~retried
    _propose_steps(block, accepted, retried, error, defect)
    unusual = _accept(block, accepted)
    for lane in lanes_in(accepted & (unusual | (block.time >= block.next_check))):
        after_step(block, lane)
    for lane in lanes_in(busy & ~accepted & (block.proposal <= 0.1 * time_slack(block))):
        end_stalled_run(block, lane)
    for lane in lanes_in((block.run > IDLE) & (block.attempts >= block.next_periodic_check)):
        periodic_check(block, lane)


@inlined
def _refill(block: Block) -> bool:
    """Give each idle lane a run, and tell whether any may be left."""
    for lane in lanes_in(block.usable & (block.run <= IDLE)):
        while block.run[lane] == IDLE:
            # Runs are taken several at a time, so that threads seldom write to one cache line.
            place = block.counter[0] if block.counter[0] % LANES else fetch_and_add(block.batch.counter)
            if place >= block.batch.count:
                return False
            block.counter[0] = place + 1
            begin_run(block, lane, block.batch.runs[place])
    return True


@inlined
def read_past(block: Block, lanes: Mask, first: int, last: int) -> None:
    for delay in range(block.layout.delays):
        look_up(
            block,
            block.delayed_values[delay * DELAYED_ROWS :],
            block.layout.delay_compartments[delay],
            lanes,
            first,
            last,
        )
    if block.averages.direct:
        call(block.averages.prepare, (block, lanes, first, last))


@inlined
def evaluate(block: Block, lanes: Mask, slope_number: int, target: int) -> None:
    """The rates at a slope's time and trial state, stored as the slope `target`."""
    layout = block.layout
    for delay in range(layout.delays):
        block.inputs[delay] = delayed_value(
            block, block.delayed_values[delay * DELAYED_ROWS :], layout.delay_compartments[delay], slope_number
        )
    if block.averages.direct:
        call(block.averages.evaluate, (block, lanes, slope_number))
    slopes = block.slopes[target * (layout.size + layout.switches) :]
    call(layout.rates, (block.constants, block.slope_time, block.trial, block.inputs, block.modes, slopes))


@inlined
def _restart(block: Block, needs_slope: Mask) -> None:
    """Compute the first slope where the last slope of the step before cannot serve."""
    layout = block.layout
    width = layout.size + layout.switches
    for lane in lanes_in(needs_slope):
        write_line(block, lane, int(block.head[lane]) + 1, 0.0)
    block.slope_time[:] = block.time
    for compartment in range(layout.size):
        block.trial[compartment] = block.state[compartment]
    read_past(block, needs_slope, 0, 0)
    for _ in range(layout.switches + 1):
        evaluate(block, needs_slope, 0, _SPARE)
        if not (layout.switches and call(layout.set_switches, (block, needs_slope))):
            break
    for lane in lanes_in(needs_slope & (block.rescaled > 0.0)):
        check_linearity(block, lane, _SPARE * width)
    for row in range(width):
        block.slopes[row] = where(needs_slope, block.slopes[_SPARE * width + row], block.slopes[row])
    for lane in lanes_in(needs_slope):
        write_line(block, lane, int(block.head[lane]) + 1, 1.0)
        block.needs_slope[lane] = 0.0
        if block.proposal[lane] == 0:
            step, reach = _first_step(block, lane), block.constants[layout.reach_row, lane]
            block.proposal[lane], block.time_scale[lane] = step, min(step, reach) if reach > 0 else step
        if block.rescaling[lane]:
            rescale(block, lane)


@routine
def _first_step(block: Block, lane: int) -> float:
    """From the fastest relative rate. A tiny value may have a huge one, so that of the whole state sets a floor."""
    rate = size = speed = 0.0
    for compartment in range(block.layout.size):
        value, slope = abs(block.state[compartment, lane]), abs(block.slopes[compartment, lane])
        rate = max(rate, slope / value) if slope / value < math.inf else rate
        size, speed = max(size, value), max(speed, slope)
    floor = min(1e-5, 1e-3 * size / speed) if size / speed > 1e-100 else 1e-5
    return min(max(2 * block.batch.rtol ** (1 / ORDER) / rate, floor), 1.0)


@inlined
def _choose_steps(block: Block) -> None:
    """Take the proposed step, unless a discontinuity is near: then land on it, in one step or in two equal ones."""
    gap = block.next_discontinuity - block.time
    short_of_it = block.time + minimum(0.5 * gap, block.proposal)
    block.end[:] = where(gap <= 1.05 * block.proposal, block.next_discontinuity, short_of_it)
    block.step[:] = block.end - block.time


@inlined
def _set_trial_state(block: Block, slope_number: int) -> None:
    width = block.layout.size + block.layout.switches
    block.slope_time[:] = block.time + NODES[slope_number] * block.step
    for compartment in range(block.layout.size):
        slope = MATRIX[slope_number, 0] * block.slopes[compartment]
        for earlier in range(1, slope_number):
            slope = slope + MATRIX[slope_number, earlier] * block.slopes[earlier * width + compartment]
        block.trial[compartment] = block.state[compartment] + block.step * slope


@inlined
def time_slack(block: Block) -> Row:
    """A shift in time that does not matter. Allowing for it lets a value leave zero, where no relative error holds."""
    return maximum(TIME_ROUNDING * block.time, 1e-3 * block.batch.rtol * block.time_scale)


@inlined
def estimate_error(block: Block, first_row: int) -> Row:
    """The largest error of any compartment or switching function from a row on, in units of its tolerance."""
    layout, slack = block.layout, time_slack(block)
    width = layout.size + layout.switches
    worst = summed = every(0.0)
    for row in range(first_row, width):
        estimate = ERROR[0] * block.slopes[row]
        for slope_number in range(1, SLOPES):
            estimate = estimate + ERROR[slope_number] * block.slopes[slope_number * width + row]
        rate = maximum(abs(block.slopes[row]), abs(block.slopes[LAST * width + row]))
        if row < layout.size:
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
        worst = where(block.time <= block.last_kink, _SAFETY_FACTOR * worst, worst)
    return where(summed < _REJECTED, worst, _REJECTED)


@inlined
def _fit_polynomials(block: Block) -> None:
    width = block.layout.size + block.layout.switches
    for compartment in range(block.layout.size):
        slopes, dense = block.slopes[compartment:], block.dense[compartment * TERMS :]
        quartic = QUARTIC[0] * slopes[0]
        for slope_number in range(1, SLOPES):
            quartic = quartic + QUARTIC[slope_number] * slopes[slope_number * width]
        rise = block.trial[compartment] - block.state[compartment]
        dense[0], dense[1], dense[4] = block.state[compartment], block.step * slopes[0], block.step * quartic
        dense[3] = dense[1] + block.step * slopes[LAST * width] - 2.0 * (rise + dense[4])
        dense[2] = rise - dense[1] - dense[3] - dense[4]


@inlined
def _check_own_past(block: Block, busy: Mask) -> Row:
    """Where a step read a guess of itself: how far, in tolerances, that guess misled it.

    The last slope is computed again from the step's own polynomial, and it is this slope that starts the next step.
    """
    layout = block.layout
    width = layout.size + layout.switches
    overlap = block.step - block.constants[layout.shortest_row]
    lanes = busy & (overlap > 0.0)
    defect = every(0.0)
    block.top[:] = block.head + 1.0
    if not lanes:
        return defect
    block.slope_time[:] = block.end
    read_past(block, lanes, END, END)
    evaluate(block, lanes, LAST, _SPARE)
    for compartment in range(layout.size):
        old, new = block.slopes[LAST * width + compartment], block.slopes[_SPARE * width + compartment]
        defect = maximum(abs(new - old) * block.weights[compartment], defect)
        old[:] = where(lanes, new, old)
    return where(lanes, block.batch.safety_factor * overlap * defect, 0.0)


@inlined
def _propose_steps(block: Block, accepted: Mask, retried: Mask, error: Row, defect: Row) -> None:
    """Proportional-integral control after a success, and a plain cut after a failure."""
    level = rough_log2(maximum(where(accepted, maximum(2.0 * defect, error), error), 1e-12))
    grown = block.step * rough_exp2(-0.22 - 0.17 * level + 0.04 * block.last_error)
    grown = minimum(grown, maximum(5.0 * block.step, block.proposal))
    grown = where(block.repeats > 1.0, minimum(grown, block.step), grown)
    shrunk = block.step * rough_exp2(maximum(-0.2 - 0.2 * level, -2.5))
    # A step that only its guess has spoilt is tried again as it is, as its own polynomial is a better guess.
    repeated = ~accepted & (error <= 1.0)
    again = where(block.repeats < 2.0, block.step, 0.5 * block.step)
    block.proposal[:] = where(accepted, grown, where(retried, block.proposal, where(repeated, again, shrunk)))
    block.repeats[:] = where(accepted, 0.0, where(repeated & ~retried, block.repeats + 1.0, block.repeats))
    block.last_error[:] = where(accepted, maximum(level, -10.0), block.last_error)
    block.attempts[:] = block.attempts + 1.0
    block.needs_slope[:] = where(
        (error > 1e4) | (defect > 1e6), 1.0, block.needs_slope
    )  # such a polynomial is no guess at all


@inlined
def _accept(block: Block, accepted: Mask) -> int:
    """Move the accepted lanes on. Returns the lanes with a value that is negative, tiny or huge."""
    layout = block.layout
    width = layout.size + layout.switches
    block.time[:] = where(accepted, block.end, block.time)
    block.head[:] = where(accepted, block.top, block.head)
    block.cut[:] = where(accepted & (wrapped(block.head, _STEPS_IN_CELL) <= 0.0), block.time, block.cut)
    for row in range(width):
        block.slopes[row] = where(accepted, block.slopes[LAST * width + row], block.slopes[row])
    unusual = 0
    for compartment in range(layout.size):
        state = block.state[compartment]
        block.peaks[compartment] = maximum(abs(state), block.peaks[compartment])
        state[:] = where(accepted, block.trial[compartment], state)
        unusual |= (state < maximum(_NEAR_FLOOR * block.floors[compartment], LOW)) | (state > HUGE)
    return unusual
