"""What is kept of each run, and the observer that keeps its values at given times."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.solver.stepper.block import Block
from epilag.solver.stepper.sampler import sample_values


@dataclass(frozen=True)
class Observer:
    """A compiled function, the numbers that it reads, and how many it writes for a run."""

    function: Callable[[Block, int], float]
    settings: Floats
    width: int
    first_time: float | None = None  # the earliest time for which outputs or the history are asked


def sampler(times: Floats, columns: int) -> Observer:
    """Its results hold the compartments, and then any outputs, at each of the times. Those ascend from 0 or later."""
    return Observer(sample_values, np.concatenate([[columns], times, [math.inf]]), len(times) * columns)
