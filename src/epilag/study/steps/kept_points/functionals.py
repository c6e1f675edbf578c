"""The Lyapunov functionals along the kept points' solutions, from the model's own history."""

import numpy as np

from epilag.model.points import Points
from epilag.study.steps import Pieces
from epilag.theory.functionals.table import evaluate_functionals

BATCH = 20
TIMES = 121


def compute(points: Points, t_end: float) -> Pieces:
    # The times are closer at first, when a functional changes most.
    yield "functionals", evaluate_functionals(points.model, t_end * np.linspace(0, 1, TIMES) ** 2, points)
