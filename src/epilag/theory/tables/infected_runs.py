"""Runs of `classify_outcomes`, gathered by point."""

from typing import Any

import numpy as np
import pandas as pd


def infected_runs(outcomes: pd.DataFrame) -> pd.DataFrame:
    """The runs that a theorem speaks of: those that were solved, and in which anyone was ever infected."""
    return outcomes[outcomes["fate"].notna() & (outcomes["peak"] > 0)]


def any_by_point(points: Any, rows: pd.DataFrame, where: Any) -> np.ndarray:
    """For each of `points`, whether it has a row `where`."""
    return np.isin(points, rows["point"].to_numpy()[np.asarray(where, bool)])
