"""Every point's R0, equilibria and their stability."""

from epilag.analysis.equilibria.table import find_equilibria
from epilag.analysis.threshold.table import find_thresholds
from epilag.model.points import Points
from epilag.study.steps import Pieces

BATCH = 20_000


def compute(points: Points) -> Pieces:
    yield "thresholds", find_thresholds(points.model, points)
    yield "equilibria", find_equilibria(points.model, points)
