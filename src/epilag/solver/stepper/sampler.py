"""The observer that keeps a run's values at given times."""

from epilag.solver.llvm.routines import inlined
from epilag.solver.llvm.structs import call
from epilag.solver.stepper.block import IDLE, TIME_ROUNDING, Block
from epilag.solver.stepper.past import dense_at
from epilag.solver.stepper.underflow import true_value


def sample_values(block: Block, lane: int) -> float:
    times, time, step = block.batch.settings[1:], block.time[lane], block.step[lane]
    index = int(block.observer_state[0, lane]) if step else 0
    # At a jump the later value counts, so a time at the step's very end is left to the next step.
    while (times[index] < time * (1 - 2 * TIME_ROUNDING) or times[index] == 0) and block.run[lane] != IDLE:
        if times[index] >= block.batch.observed[int(block.run[lane])] * (1 - 2 * TIME_ROUNDING):
            _keep(block, lane, index, 1 - (time - times[index]) / step)
        index += 1
    block.observer_state[0, lane] = index
    return times[index]


@inlined
def _keep(block: Block, lane: int, index: int, theta: float) -> None:
    first, size, columns = block.layout.distances, block.layout.size, int(block.batch.settings[0])
    row = block.batch.results[int(block.run[lane]) * block.batch.result_width + index * columns :]
    for compartment in range(first, size):
        value = dense_at(block, lane, compartment, theta) if block.step[lane] else block.state[compartment, lane]
        row[compartment - first] = true_value(block, lane, compartment, value)
    for output in range(columns - (size - first)):
        row[size - first + output] = call(
            block.formulas.evaluate, (block, lane, output, block.batch.settings[1 + index])
        )
