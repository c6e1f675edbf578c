"""The memory that the implicit method needs beside a block."""

from dataclasses import dataclass

import numpy as np

from epilag.solver.llvm.structs import LANES, Row, Rows, Struct
from epilag.solver.stepper.tableau import END
from epilag.solver.stiff.tableau import SYSTEMS


@dataclass(frozen=True)
class Workspace(Struct):
    """A complex number takes two rows: its real part, and then its imaginary part."""

    increments: Rows  # by compartment and node
    residuals: Rows  # by node, for one compartment
    factors: Rows  # by system, a complex matrix or its LU factors
    vectors: Rows  # by system, a complex right-hand side or its solution
    last_time: Row  # the start of the step whose polynomial the block holds,
    last_step: Row  # and its length


def new_workspace(size: int) -> Workspace:
    counts = (END * size, END, 2 * SYSTEMS * size**2, 2 * SYSTEMS * size)
    increments, residuals, factors, vectors = (np.zeros((count, LANES)) for count in counts)
    return Workspace(increments, residuals, factors, vectors, np.zeros(LANES), np.zeros(LANES))
