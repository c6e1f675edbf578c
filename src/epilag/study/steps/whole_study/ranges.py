"""The simulated range of each compartment along the bifurcation diagram's parameter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epilag.analysis.outcomes.table import classify_outcomes
from epilag.model.model import Model
from epilag.study.steps import Pieces

VALUES = 61


def compute(
    model: Model,
    boundaries: Sequence[tuple[str, float, float]],
    t_end: float,
    rtol: float,
    histories: Mapping[str, Any] | None,
) -> Pieces:
    name, low, high = boundaries[0]
    values = np.linspace(low, high, VALUES)
    outcomes = classify_outcomes(model, t_end, pd.DataFrame({name: values}), rtol, histories=histories)
    outcomes.insert(0, "parameter_value", values[outcomes.pop("point")])
    yield "ranges", outcomes
