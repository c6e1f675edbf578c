"""Where stability is lost, with the branches of the bifurcation diagram and the ground of the stability chart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epilag.analysis.continuation.table import find_boundaries, trace_branches
from epilag.analysis.equilibria.table import find_equilibria
from epilag.model.model import Model
from epilag.study.prediction import PREDICTIONS, Equilibria
from epilag.study.steps import Pieces, noted

CHART_SIDE = 41


def compute(model: Model, boundaries: Sequence[tuple[str, float, float]]) -> Pieces:
    ranges = {name: (low, high) for name, low, high in boundaries}
    first = next(iter(ranges))
    yield "boundaries", find_boundaries(model, ranges)
    yield "branches", trace_branches(model, first, ranges[first])
    yield "chart", _chart(model, ranges)


def _chart(model: Model, ranges: dict[str, tuple[float, float]]) -> pd.DataFrame:
    if len(ranges) == 1:
        empty = pd.DataFrame({"first": [], "second": [], "predicted": pd.Categorical([], PREDICTIONS)})
        return noted(empty, "A chart needs two parameters under boundaries.")
    sides = [np.linspace(low, high, CHART_SIDE) for low, high in ranges.values()]
    first, second = (grid.ravel() for grid in np.meshgrid(*sides, indexing="ij"))
    equilibria = find_equilibria(model, pd.DataFrame(dict(zip(ranges, (first, second), strict=True))))
    predicted = Equilibria.of(model, equilibria, range(len(first))).predicted
    return pd.DataFrame({"first": first, "second": second, "predicted": predicted})
