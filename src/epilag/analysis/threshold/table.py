"""R0 and the rate of growth near the disease-free state."""

import pandas as pd

from epilag.analysis.steady.status import applicable, status_column
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.model import Model
from epilag.model.points import Parameters, resolve_points


def find_thresholds(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """A row a point, with the columns `point`, `r0`, `growth_rate` and `status`.

    `r0` is the spectral radius of the next-generation matrix at the disease-free state, survival through delays
    included. `growth_rate` is the exponential rate at which a few infected grow or decline there, and has the sign
    of R0 - 1. Where either is null, `status` says why. `parameters` is None, a dict of overrides, or a DataFrame with
    a row a point. A model that depends on t or has no `new_infections` gives an empty table, and `attrs["note"]`
    says why.
    """
    points, note = applicable(resolve_points(model, parameters), needs_infection=True)
    found = find_threshold(points, with_growth_rate=True)
    status = status_column(points, found.faults)
    table = pd.DataFrame({"point": points.ids, "r0": found.r0, "growth_rate": found.growth_rate, "status": status})
    table = table.sort_values("point", ignore_index=True, kind="stable")
    table.attrs.update(note)
    return table
