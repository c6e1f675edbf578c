"""A closer look at the equilibria of the kept points."""

from epilag.analysis.sensitivity.table import find_elasticities
from epilag.analysis.spectrum.table import find_roots
from epilag.model.points import Points
from epilag.study.steps import Pieces

BATCH = 200


def compute(points: Points) -> Pieces:
    yield "roots", find_roots(points.model, points)
    yield "elasticities", find_elasticities(points.model, points)
