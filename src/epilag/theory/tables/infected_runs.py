"""The runs of `classify_outcomes` that can be compared with a theorem."""

import pandas as pd


def infected_runs(outcomes: pd.DataFrame) -> pd.DataFrame:
    """The runs that a theorem speaks of: those that were solved, and in which anyone was ever infected."""
    return outcomes[outcomes["fate"].notna() & (outcomes["peak"] > 0)]
