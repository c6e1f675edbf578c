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


def sampler(times: Floats, compartments: int) -> Observer:
    """Its results hold every compartment at each of the times, which ascend from 0 or later."""
    return Observer(sample_values, np.append(times, math.inf), len(times) * compartments)
