"""The papers' constants and brackets at the kept points."""

from epilag.model.points import Points
from epilag.study.steps import Pieces
from epilag.theory.tables.brackets import iterate_brackets
from epilag.theory.tables.constants import list_constants

BATCH = 2000


def compute(points: Points) -> Pieces:
    yield "constants", list_constants(points.model, points)
    yield "brackets", iterate_brackets(points.model, points)
