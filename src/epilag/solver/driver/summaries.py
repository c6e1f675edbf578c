"""The summary of a run, as Python reads it. `stepper.summary` writes it."""

from dataclasses import dataclass, replace

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.solver.driver.batch import Solution
from epilag.solver.driver.observers import Observer
from epilag.solver.lowering.structure import signal_of
from epilag.solver.stepper.output_ranges import OUTPUT_WIDTH, TAIL_START, summarise_with_outputs
from epilag.solver.stepper.summary import (
    BLOCK_WIDTH,
    BLOCKS,
    FINAL,
    FIRST_TURN,
    GREATEST,
    LARGEST,
    LEAST,
    PEAK,
    PEAK_TIME,
    TURN_COUNT,
    TURNS,
    WINDOWS,
    summarise,
)

__all__ = ["WINDOWS", "Summary", "split_outputs", "summariser", "with_outputs"]


@dataclass(frozen=True)
class Summary:
    """Many runs' results. In `final`, `largest`, `least` and `greatest`, the level comes before the compartments."""

    peak: Floats
    peak_time: Floats
    turn_count: Floats
    turns: Floats
    final: Floats
    largest: Floats
    least: Floats
    greatest: Floats

    @classmethod
    def of(cls, results: Floats) -> "Summary":
        blocks = results[:, BLOCKS:].reshape(len(results), -1, BLOCK_WIDTH)
        turns = results[:, FIRST_TURN:BLOCKS].reshape(len(results), TURNS, 2)
        parts = (blocks[:, :, part] for part in (FINAL, LARGEST, slice(LEAST, GREATEST), slice(GREATEST, None)))
        return cls(results[:, PEAK], results[:, PEAK_TIME], results[:, TURN_COUNT], turns, *parts)


def summariser(model: Model, noise: float) -> Observer:
    """A reversal of the level by less than `noise` (in a plain DDE, as a share of its size) is no turning point."""
    members = [name in signal_of(model) for name in model.compartments]
    return Observer(summarise, np.array([noise, *members]), BLOCKS + BLOCK_WIDTH * (1 + len(members)))


def with_outputs(observer: Observer, model: Model, t_end: float) -> Observer:
    """A summariser that also keeps the model's outputs. Its solution must pass through `split_outputs`."""
    if not model.outputs:
        return observer
    width = observer.width + OUTPUT_WIDTH * len(model.outputs)
    return replace(observer, function=summarise_with_outputs, width=width, first_time=TAIL_START * t_end)


def split_outputs(model: Model, solution: Solution) -> tuple[Solution, Floats]:
    """The solution without outputs, and for each output its final, least and greatest value in the last quarter."""
    first = solution.results.shape[1] - OUTPUT_WIDTH * len(model.outputs)
    return replace(solution, results=solution.results[:, :first]), solution.results[:, first:]
