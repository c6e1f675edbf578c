"""The named numbers of the papers: equilibria, the constants of their conditions, and the free ones as chosen."""

import numpy as np
import pandas as pd

from epilag.model.model import Model
from epilag.model.points import Parameters, Points, resolve_points
from epilag.theory.registry import SOURCES
from epilag.theory.source import Source
from epilag.theory.tables.builder import TableBuilder, tabulate


def list_constants(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """`point`, `source`, `constant`, `value` and `status`. A constant that a point does not have has no row."""
    return tabulate(resolve_points(model, parameters), ConstantTable)[0]


class ConstantTable(TableBuilder):
    def __init__(self, points: Points) -> None:
        names = [name for source in SOURCES for name in source.constant_names]
        super().__init__(points, {"constant": names, "value": np.float64})

    def extend(self, source: Source) -> None:
        for name, value in source.constants().items():
            self.add(source, np.isfinite(value), constant=name, value=value)
