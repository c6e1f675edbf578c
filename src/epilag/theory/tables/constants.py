"""The named numbers of the papers: equilibria, the constants of their conditions, and the free ones as chosen."""

import numpy as np
import pandas as pd

from epilag.model.model import Model
from epilag.model.points import Parameters, resolve_points
from epilag.theory.families.family import SHARED_CONSTANTS
from epilag.theory.families.recognition import families_of
from epilag.theory.papers import PAPERS
from epilag.theory.tables.rows import Rows


def list_constants(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """`point`, `source`, `constant`, `value` and `status`. A constant that a point does not have has no row."""
    points = resolve_points(model, parameters)
    names = [*SHARED_CONSTANTS, *(name for paper in PAPERS for name in paper.constant_names)]
    rows = Rows(points, {"constant": names, "value": np.float64})
    for family in families_of(points):
        for name, value in family.constants().items():
            rows.add(family, np.isfinite(value), constant=name, value=value)
    return rows.table()
