"""The whole series of the kept points."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epilag.model.points import Points
from epilag.solver.driver.series import simulate
from epilag.study.steps import Pieces

BATCH = 100


def compute(points: Points, t_end: float, rtol: float, histories: Mapping[str, Any] | None) -> Pieces:
    # All the histories of a point are in memory at once, so a great many get fewer times.
    times = np.linspace(0, t_end, 501 if histories and histories["count"] > BATCH else 5001)
    yield "trajectories", simulate(points.model, times, points, rtol, histories=histories)
