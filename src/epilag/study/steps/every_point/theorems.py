"""What the theorems say of every point."""

from epilag.model.points import Points
from epilag.study.steps import Pieces
from epilag.theory.tables.theorems import theory_tables

BATCH = 20_000


def compute(points: Points) -> Pieces:
    yield from theory_tables(points.model, points).items()
