"""What is known of each point's long-run behaviour, and on what grounds."""

import numpy as np
import pandas as pd

from epilag.theory.tables.infected_runs import any_by_point, infected_runs

REGIONS = ("proved_extinct", "proved_endemic", "stable_unproved", "oscillating", "undecided")
BASES = ("theorem", "simulation", "roots")


def classify_regions(theorems: pd.DataFrame, equilibria: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """Place each point, from the tables of `check_theorems`, `find_equilibria` and `classify_outcomes`.

    Returns:
        `point`, `region` and its `basis`. A theorem of global stability comes first, then a run that oscillates, then
        a stable equilibrium. With none of these, an endemic equilibrium that is unstable through complex roots counts
        as oscillating, unless a run came to rest. `conflict` marks a point where a run's fate or the roots contradict
        a theorem that applies.
    """
    points = np.unique(np.concatenate([t["point"].to_numpy(np.int64) for t in (theorems, equilibria, outcomes)]))
    applying, runs = theorems[theorems["verdict"] == "applies"], infected_runs(outcomes)

    def proved(conclusion: str) -> np.ndarray:
        return any_by_point(points, applying, applying["conclusion"] == conclusion)

    def has(kind: str, stability: str, where: pd.Series | bool = True) -> np.ndarray:
        return any_by_point(
            points, equilibria, (equilibria["kind"] == kind) & (equilibria["stability"] == stability) & where
        )

    extinct, endemic = proved("disease_free_global"), proved("endemic_global")
    dies, rests, cycles = (any_by_point(points, runs, runs["fate"] == f) for f in ("extinct", "endemic", "oscillating"))
    stable = any_by_point(points, equilibria, equilibria["stability"] == "stable")
    spirals = has("endemic", "unstable", equilibria["frequency"].abs() > 0) & ~dies & ~rests
    cases = [extinct, endemic, cycles, stable, spirals]

    conflict = extinct & (rests | cycles | has("disease_free", "unstable"))
    conflict |= (endemic & cycles) | ((endemic | proved("permanent")) & dies)
    conflict |= (endemic | proved("endemic_local")) & has("endemic", "unstable")
    return pd.DataFrame(
        {
            "point": points,
            "region": pd.Categorical.from_codes(np.select(cases, [0, 1, 3, 2, 3], 4), REGIONS),
            "basis": pd.Categorical.from_codes(np.select(cases, [0, 0, 1, 2, 2], -1), BASES),
            "conflict": conflict,
        }
    )
