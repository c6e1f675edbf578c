"""Formulas are evaluated at single moments, between steps. They are the outputs, and the values that pulses set."""

from epilag.solver.llvm.lanes import every
from epilag.solver.llvm.routines import inlined
from epilag.solver.llvm.structs import call
from epilag.solver.stepper.block import AT_TRIAL, IN_THE_PAST, NO_COMPARTMENT, Block
from epilag.solver.stepper.past import dense_at, look_up_times, time_shift_at
from epilag.solver.stepper.underflow import true_value

_LEAST_MEAN = 1e-220  # a smaller mean may be one of rescaled values, and is given as 0


def formula_at(block: Block, lane: int, formula: int, time: float) -> float:
    """An output at a time in the last step, or what a pulse makes of the present state.

    At a jump, an output reads the values after it, and a pulse those before it.
    """
    formulas, is_output = block.formulas, formula < block.formulas.outputs
    step, side = block.step[lane], 1.0 if is_output else -1.0
    for read in range(formulas.first_reads[formula], formulas.first_reads[formula + 1]):
        source, lag = formulas.sources[read], block.constants[formulas.lag_rows[read], lane]
        if source == NO_COMPARTMENT:
            value = _mean(block, lane, formulas.means[read], time, side * time_shift_at(time, 0.0))
            value = 0.0 if is_output and abs(value) < _LEAST_MEAN else value
        else:
            if lag > 0:
                formulas.scratch[0] = every(time - lag)
                look_up_times(block, lane, source, formulas.scratch[0], side * time_shift_at(time, lag))
                value = formulas.scratch[0, 0]
            elif is_output and step:
                value = dense_at(block, lane, source, 1 - (block.time[lane] - time) / step)
            else:
                value = block.state[source, lane]
            value = true_value(block, lane, source, value) if is_output else value
        formulas.inputs[read - formulas.first_reads[formula], lane] = value
    return call(formulas.expressions, (block.constants[0][lane:], formula, time, formulas.inputs[0][lane:]))


@inlined
def _mean(block: Block, lane: int, mean: int, time: float, time_shift: float) -> float:
    # With no bound on the integrand no tail is left out, so the value does not depend on earlier output times.
    for any_mean in range(block.formulas.first_mean, block.averages.count):
        block.averages.largest[any_mean, lane] = 1e300
    if block.step[lane]:
        return call(block.averages.integrate, (block, mean, lane, time, time_shift, IN_THE_PAST))
    for compartment in range(block.layout.size):  # at t = 0 the past holds only the history
        block.trial[compartment, lane] = block.state[compartment, lane]
    return call(block.averages.integrate, (block, mean, lane, time, time_shift, AT_TRIAL))
