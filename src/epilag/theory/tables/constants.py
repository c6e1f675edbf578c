"""The named numbers of the papers: equilibria, the constants of their conditions, and the free ones as chosen."""

import numpy as np
import pandas as pd

from epilag.model.model import Model
from epilag.model.points import Parameters, Points, resolve_points
from epilag.theory.families.family import SHARED_CONSTANTS, Family
from epilag.theory.papers import PAPERS
from epilag.theory.tables.builder import TableBuilder, tabulate


def list_constants(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """`point`, `source`, `constant`, `value` and `status`. A constant that a point does not have has no row."""
    return tabulate(resolve_points(model, parameters), ConstantTable)[0]


class ConstantTable(TableBuilder):
    def __init__(self, points: Points) -> None:
        names = [*SHARED_CONSTANTS, *(name for paper in PAPERS for name in paper.constant_names)]
        super().__init__(points, {"constant": names, "value": np.float64})

    def extend(self, family: Family) -> None:
        for name, value in family.constants().items():
            self.add(family, np.isfinite(value), constant=name, value=value)
