"""Hold each verdict, bound and functional against the equilibria, their roots, and runs from hostile histories."""

import numpy as np

from epilag.theory.tables.infected_runs import infected_runs
from epilag.theory.tables.tightness import compare_bounds

ABOVE = ("disease_free_unstable", "endemic_exists", "endemic_local", "endemic_global", "permanent")
BELOW = ("disease_free_local", "disease_free_global")
IMPOSSIBLE_FATES = {
    "disease_free_global": {"endemic", "oscillating"},
    "permanent": {"extinct"},
    "endemic_global": {"extinct", "oscillating"},
}


def theorems_against_the_rest(trial):
    table = trial.theorems
    yield from (f"point {row.point}: {row.status}" for row in table.query("status != 'ok'").itertuples())
    applying = table.query("verdict == 'applies'")
    for what, conclusions in {
        "proof of the long-run fate": ("disease_free_global", "endemic_global"),
        "proof of extinction or permanence": ("disease_free_global", "permanent"),
        "proof of boundedness": ("bounded",),
    }.items():
        trial.count(what, ~trial.points.index.isin(applying["point"][applying["conclusion"].isin(conclusions)]))
    for row in applying.itertuples():
        for fault in _faults(trial, row.point, row.conclusion):
            yield f"point {row.point}: {row.source} proves {row.conclusion}, but {fault}"


def _faults(trial, point, conclusion):
    r0, states = trial.thresholds["r0"][point], trial.equilibria.query(f"point == {point}")
    free, endemic = (states[states["kind"] == kind] for kind in ("disease_free", "endemic"))
    if conclusion in ABOVE and (r0 < 1 - 1e-9 or (free["stability"] == "stable").any()):
        yield f"R0 is {r0} or the disease-free state is stable"
    if conclusion in BELOW and (r0 > 1 + 1e-9 or (free["stability"] == "unstable").any()):
        yield f"R0 is {r0} or the disease-free state is unstable"
    fewest = int(conclusion in ABOVE[1:] and trial.vouched_for(point))
    if not fewest <= len(endemic) <= {"disease_free_global": 0, "endemic_global": 1}.get(conclusion, np.inf):
        yield f"there are {len(endemic)} endemic equilibria"
    if conclusion in ("endemic_local", "endemic_global") and (endemic["stability"] == "unstable").any():
        yield "an endemic equilibrium is unstable"
    if conclusion in IMPOSSIBLE_FATES:
        runs = infected_runs(trial.hostile_runs).query(f"point == {point}")
        for fate in IMPOSSIBLE_FATES[conclusion] & set(runs["fate"]):
            yield f"a run is {fate}"
        if conclusion == "endemic_global" and len(endemic) == 1:
            level = endemic[list(trial.spec.new_infections)].to_numpy().sum()
            if (abs(runs.query("fate == 'endemic'")["prevalence"] / level - 1) > 0.05).any():
                yield "a run settles away from the endemic equilibrium"


def bounds_against_the_rest(trial):
    bounds, theorems = trial.bounds.dropna(subset="compartment"), trial.theorems.query("verdict == 'applies'")
    if bounds.empty:
        return
    permanent = theorems.query("conclusion == 'permanent'")
    explicit = bounds[bounds["compartment"].isin(trial.spec.new_infections) & bounds["log10_lower"].notna()]
    trial.count("lower bound on a persistent infection", ~np.isin(permanent["point"].unique(), explicit["point"]))
    for row in compare_bounds(bounds, trial.hostile_runs).query("verdict == 'violated'").itertuples():
        yield f"point {row.point}: a run violates the bound of {row.source} on {row.compartment}"
    # An equilibrium is a solution, and needs no time to reach its bounds.
    needs_infection = set(zip(permanent["source"], permanent["result"], strict=True))
    for row in bounds.itertuples():
        states = trial.equilibria.query(f"point == {row.point} and isolated")
        if (row.source, row.result) in needs_infection:
            states = states[states["kind"] == "endemic"]
        levels = states[row.compartment]
        if (levels < row.lower * (1 - 1e-8)).any() or (levels > row.upper * (1 + 1e-8)).any():
            yield f"point {row.point}: an equilibrium is outside the bound of {row.source} on {row.compartment}"


def functionals_against_runs(trial):
    table = trial.functionals
    for (point, source, name, history), rows in table[table["must_fall"]].groupby(
        ["point", "source", "functional", "history"], observed=True
    ):
        values, slopes = rows["value"].to_numpy(), rows["measured"].to_numpy()
        noise = 1e-6 * abs(values).max()
        trial.count("functional along a run", len(rows) < 2)
        if (np.diff(values) > noise).any() or (slopes > noise + 10 * rows["error"] + 1e-4 * abs(slopes).max()).any():
            yield f"point {point}: the functional {name} of {source} rises from history {history}"


CHECKS = (theorems_against_the_rest, bounds_against_the_rest, functionals_against_runs)
