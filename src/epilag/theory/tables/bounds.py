"""The theorems' explicit bounds on each compartment in the long run."""

import numpy as np
import pandas as pd

from epilag.model.model import Model
from epilag.model.points import Parameters, Points, resolve_points
from epilag.theory.registry import SOURCES
from epilag.theory.source import Source
from epilag.theory.tables.builder import TableBuilder, tabulate


def permanence_bounds(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """Bounds on the lim inf and lim sup of each compartment, from the theorems that apply.

    Args:
        model: what `load_model` returns.
        parameters: None, a dict of overrides, or a DataFrame with a row a point.

    Returns:
        `point`, `source`, `result`, `compartment`, `lower`, `upper`, `log10_lower` and `status`. Free constants are
        chosen to make `lower` largest. It is null where a result gives none, and 0 where only its logarithm fits
        in a float.
    """
    return tabulate(resolve_points(model, parameters), BoundTable)[0]


class BoundTable(TableBuilder):
    note = "No theorem that gives a bound applies at any point. The table of theorems says why."

    def __init__(self, points: Points) -> None:
        texts = {
            "result": [result.name for source in SOURCES for result in source.results],
            "compartment": points.model.compartments,
        }
        super().__init__(points, {**texts, **dict.fromkeys(("lower", "upper", "log10_lower"), np.float64)})

    def extend(self, source: Source) -> None:
        # Formulas are evaluated at every point, and kept where their theorem applies.
        with np.errstate(all="ignore"):
            for bound in source.bounds():
                log = np.where(np.isfinite(bound.log_lower), bound.log_lower, np.nan)
                numbers = {"lower": np.exp(log), "upper": bound.upper, "log10_lower": log / np.log(10)}
                self.add(source, bound.where, result=bound.result, compartment=bound.compartment, **numbers)
