"""What is known of each point's long-run behaviour, and on what grounds."""

from typing import Any

import numpy as np
import pandas as pd

from epilag.theory.tables.infected_runs import infected_runs

REGIONS = ("proved_extinct", "proved_endemic", "stable_unproved", "oscillating", "undecided")
BASES = ("theorem", "simulation", "roots")
_FATES = ("extinct", "endemic", "oscillating")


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
        return _any_by_point(points, applying, applying["conclusion"] == conclusion)

    def has(kind: str, stability: str, where: pd.Series | bool = True) -> np.ndarray:
        return _any_by_point(
            points, equilibria, (equilibria["kind"] == kind) & (equilibria["stability"] == stability) & where
        )

    extinct, endemic = proved("disease_free_global"), proved("endemic_global")
    dies, rests, cycles = (
        _any_by_point(points, runs, runs["fate"] == f) for f in ("extinct", "endemic", "oscillating")
    )
    stable = _any_by_point(points, equilibria, equilibria["stability"] == "stable")
    spirals = has("endemic", "unstable", equilibria["frequency"].abs() > 0) & ~dies & ~rests
    # The first condition that holds decides.
    first = np.argmax([extinct, endemic, cycles, stable, spirals, np.ones(len(points), bool)], axis=0)
    regions = ["proved_extinct", "proved_endemic", "oscillating", "stable_unproved", "oscillating", "undecided"]
    bases = ["theorem", "theorem", "simulation", "roots", "roots", None]

    conflict = extinct & (rests | cycles | has("disease_free", "unstable"))
    conflict |= (endemic & cycles) | ((endemic | proved("permanent")) & dies)
    conflict |= extinct & has("endemic", "stable") | (endemic | proved("permanent")) & has("disease_free", "stable")
    # A model may have further endemic equilibria, at which some compartment is empty. They are unstable.
    may_attract = has("endemic", "stable") | has("endemic", "undetermined")
    conflict |= (endemic | proved("endemic_local")) & has("endemic", "unstable") & ~may_attract
    return pd.DataFrame(
        {
            "point": points,
            "region": pd.Categorical(regions, REGIONS).take(first),
            "basis": pd.Categorical(bases, BASES).take(first),
            "conflict": conflict,
        }
    )


def _any_by_point(points: Any, rows: pd.DataFrame, where: Any) -> np.ndarray:
    """For each of `points`, whether it has a row `where`."""
    return np.isin(points, rows["point"].to_numpy()[np.asarray(where, bool)])
