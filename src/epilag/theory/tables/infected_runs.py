"""The runs of `classify_outcomes` that can be compared with a theorem."""

import numpy as np
import pandas as pd

from epilag.model.points import Points
from epilag.theory.general.normal_form import Case, cases_of
from epilag.theory.signs.values import Mask

_DRIFT = 1e-4  # the share by which the solver's error may change a total


def infected_runs(outcomes: pd.DataFrame) -> pd.DataFrame:
    """The runs that a theorem speaks of: those that were solved, and in which anyone was ever infected."""
    return outcomes[outcomes["fate"].notna() & (outcomes["peak"] > 0)]


def covered_runs(points: Points, outcomes: pd.DataFrame) -> Mask:
    """False for a run with another conserved total than the model's own, or with an eliminated compartment below 0.

    A run's end is the history of the rest of that run, so it is the end that is tested.
    """
    covered = np.ones(len(outcomes), bool)
    for case in cases_of(points):
        if not isinstance(case, Case):
            continue
        place = pd.Index(case.points.ids).get_indexer(pd.Index(outcomes["point"]))
        runs = outcomes[place >= 0]
        for total in (total for total in case.form.totals if total.rate == 0):
            members = {name: float(w) for name, w in total.weights.items() if name not in case.form.restored}
            held = runs[[f"{name}_final" for name in members]].to_numpy(float) @ list(members.values())
            excess = held / case.evaluate(total.value)[place[place >= 0]] - 1
            covered[place >= 0] &= ~((abs(excess) if len(members) == len(total.weights) else excess) > _DRIFT)
    return covered
