"""The whole series of the kept points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epilag.model.points import Points
from epilag.solver.series import simulate
from epilag.study.stages import Pieces

BATCH = 200
TIMES = 1001


def compute(points: Points, t_end: float, rtol: float, histories: Mapping[str, Any] | None) -> Pieces:
    yield "trajectories", simulate(points.model, np.linspace(0, t_end, TIMES), points, rtol, histories=histories)
