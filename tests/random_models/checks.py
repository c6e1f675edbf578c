"""Hold the results on one random model against one another. Each check yields the contradictions that it finds."""

import tempfile
import warnings
from collections import Counter
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

import epilag
from epilag.analysis.threshold.formula import r0_formula
from epilag.model.points import resolve_points
from epilag.theory.functionals.table import evaluate_functionals
from epilag.theory.tables.infected_runs import covered_runs

from . import proofs
from .generator import random_model, renamed
from .newton import endemic_states, refine

SHORT_RUNS = (400, 3650)  # days
HOSTILE = {"count": 3, "seed": 1, "hostile": True}


def load(text):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=UserWarning):
        path = Path(folder, "model.yaml")
        path.write_text(text)
        return epilag.load_model(path)


class Trial:
    """One random model at several strengths of transmission. `counts` holds how much was asked and left undecided."""

    def __init__(self, seed):
        self.spec, self.random, self.counts = random_model(seed), np.random.default_rng([seed, 1]), Counter()
        self.model, self.names = load(self.spec.text()), self.spec.compartments
        wanted = self.random.uniform([0.3, 0.85, 1.01, 1.3, 2.5, 5], [0.8, 0.99, 1.2, 2.5, 5, 15])
        self.critical = self.spec.parameters["beta"] / epilag.find_thresholds(self.model)["r0"][0]
        betas = wanted * np.nan_to_num(self.critical, nan=0.2)
        betas = [float(f"{beta:.{2 if self.spec.features['round'] else 7}g}") for beta in betas]
        self.points = pd.DataFrame(self.spec.parameters | {"beta": betas})
        self.sizes = np.array([self.spec.parameters[f"N{name[1:]}"] for name in self.names])
        self.long_run = 100_000 if 0 < self.spec.parameters.get("mu", 0) < 1e-3 else 30_000
        # Under an unbounded kernel, the cost of an extinction grows with the square of its length.
        self.unbounded = self.spec.features["kernel"] == "gamma"
        if self.unbounded:
            self.long_run = 4000

    @cached_property
    def thresholds(self):
        return epilag.find_thresholds(self.model, self.points)

    @cached_property
    def equilibria(self):
        return epilag.find_equilibria(self.model, self.points)

    @cached_property
    def long_runs(self):
        return epilag.classify_outcomes(self.model, self.long_run, self.points)

    @cached_property
    def hostile_runs(self):
        days = 300 if self.unbounded else 1000 if self.spec.features["kernel"] else 6000  # a kernel makes them slow
        runs = epilag.classify_outcomes(self.model, days, self.points, histories=HOSTILE)
        return runs[covered_runs(resolve_points(self.model, self.points), runs)]

    @cached_property
    def theorems(self):
        return epilag.check_theorems(self.model, self.points)

    @cached_property
    def bounds(self):
        return epilag.permanence_bounds(self.model, self.points)

    @cached_property
    def functionals(self):
        """At one point well above the threshold."""
        times = np.array([0, 10, 30, 60, 100, 200, 400]) + 30
        return evaluate_functionals(
            self.model, times, self.points.assign(point=self.points.index)[4:5], histories=HOSTILE
        )

    def count(self, what, undecided):
        self.counts[what, "asked"] += np.size(undecided)
        self.counts[what, "undecided"] += int(np.sum(undecided))

    def listed(self, point, state, within):
        """The point's listed equilibria that lie at this state."""
        rows = self.equilibria[self.equilibria["point"] == point]
        levels = rows[self.names].to_numpy(float)
        return rows[(np.isnan(levels) | (abs(levels - state) <= within * state + 1e-12 * self.sizes)).all(axis=1)]

    def vouched_for(self, point):
        return (self.equilibria.query(f"point == {point}")["status"] == "ok").all()


def r0_against_growth(trial):
    table = trial.thresholds
    trial.count("R0", table["status"] != "ok")
    r0_formula(trial.model, resolve_points(trial.model, None))  # a report needs it, and it must not raise
    for row in table.query("status == 'ok'").itertuples():
        if not (row.r0 - 1) * row.growth_rate > 0 and not abs(row.r0 - 1) < 1e-9:
            yield f"point {row.point}: R0 is {row.r0} and the growth rate {row.growth_rate}"
        if not np.isclose(row.r0, trial.points["beta"][row.point] / trial.critical, rtol=1e-8):
            yield f"point {row.point}: R0 is not in proportion to beta"


def equilibria_against_newton(trial):
    table, betas = trial.equilibria, trial.points["beta"].to_numpy()
    trial.count("list of equilibria", [not trial.vouched_for(point) for point in trial.points.index])
    trial.count("list proved complete", ~table.groupby("point")["complete"].all())
    trial.count("stability", table["stability"] == "undetermined")
    for row in table.query("status == 'ok'").itertuples():
        if row.stability == "undetermined" or np.isnan(row.abscissa):
            yield f"point {row.point}: no stability beside the status ok"
    for point, states in enumerate(endemic_states(trial.spec, betas, trial.random)):
        missed = [state for state in states if trial.listed(point, state, 1e-6).empty]
        if missed and (trial.vouched_for(point) or table.query(f"point == {point}")["complete"].any()):
            yield f"point {point}: {dict(zip(trial.names, missed[0].tolist(), strict=True))} is not listed"
    endemic = table[(table[trial.names] > 0).all(axis=1) & (table["kind"] == "endemic") & table["isolated"]]
    _, errors = refine(trial.spec, betas[endemic["point"]], endemic[trial.names].to_numpy(float).T, 1)
    for point in endemic["point"][~(errors < 1e-6)]:
        yield f"point {point}: a listed state is no equilibrium"


def equilibria_against_long_runs(trial):
    for point, run in trial.long_runs.query("fate == 'endemic'").iterrows():
        least, greatest = (run[[f"{name}_{end}" for name in trial.names]].to_numpy(float) for end in ("min", "max"))
        if (greatest - least <= 1e-3 * greatest).all() and trial.vouched_for(point):
            rows = trial.listed(point, greatest, 0.03)
            if not (rows["stability"] != "unstable").any():
                yield f"point {point}: the run settles at {greatest.tolist()}, which is not listed as stable"


def stability_against_perturbation(trial):
    """Each equilibrium is disturbed a little, and followed for twelve e-folds of its rightmost root."""
    table = trial.equilibria.dropna(subset=trial.names).query("stability in ('stable', 'unstable')")
    table = table[table["abscissa"].abs() > 12 / (400 if trial.unbounded else trial.long_run)]
    if table.empty:
        return
    levels = table[trial.names].to_numpy(float)
    scales = np.where(levels > 0, levels, 1e-4 * trial.sizes)
    starts = levels + 1e-7 * scales * trial.random.uniform(0.3, 1, levels.shape)
    history = {name: f"start_{name}" for name in trial.names}
    parameters = trial.spec.parameters | dict.fromkeys(history.values(), 1)
    model = load(trial.spec.text(parameters=parameters, history=history, initial={}))
    # Each run gets a unit of time in which it ends at 1.
    days = np.maximum(12 / table["abscissa"].abs().to_numpy(), 12 * trial.spec.parameters.get("omega", 10))
    points = trial.spec.in_units(trial.points.iloc[table["point"]].reset_index(drop=True), 1 / days)
    points[list(history.values())] = starts
    series = epilag.simulate(model, np.linspace(0, 1, 601), points, rtol=1e-11)
    offsets = (series[trial.names].to_numpy().reshape(len(table), 601, -1) - levels[:, None]) / scales[:, None]
    # The disturbance may change a conserved total, so a stable state's run only has to come to rest.
    early, late = abs(offsets[:, :100]).max(axis=(1, 2)), np.ptp(offsets[:, -100:], axis=1).max(axis=1)
    grown = abs(offsets).max(axis=(1, 2)) > np.minimum(30 * early, 0.01)
    trial.count("disturbed run", np.isnan(late))
    for row, decayed, grew in zip(table.itertuples(), late < 0.2 * early, grown, strict=True):
        if not (decayed if row.stability == "stable" else grew) and row.Index not in table.index[np.isnan(late)]:
            yield f"point {row.point}: equilibrium {row.equilibrium} is {row.stability}, and a run says otherwise"


def fates_against_long_runs(trial):
    long = trial.long_runs
    trial.count("fate of the long run", ~long["fate"].isin(["extinct", "endemic", "oscillating"]))
    for days in SHORT_RUNS[: 1 if trial.unbounded else None]:
        short = epilag.classify_outcomes(trial.model, days, trial.points)
        decided = short["fate"].isin(["extinct", "endemic", "oscillating"])
        trial.count(f"fate at {days} days", ~decided)
        for point in np.flatnonzero(decided & (long["status"] == "ok")):
            fate, later, now, then = (runs[key][point] for key in ("fate", "prevalence") for runs in (short, long))
            moved = {"extinct": then > now, "endemic": abs(then - now) > 0.25 * now}.get(fate, False)
            if moved or later not in (fate, "undecided"):
                yield f"point {point}: {fate} at {days} days with prevalence {now}, and later {later} with {then}"


def fates_against_r0(trial):
    endemic = set(trial.equilibria.query("kind == 'endemic'")["point"])
    for point, (fate, r0) in enumerate(zip(trial.long_runs["fate"].astype(str), trial.thresholds["r0"], strict=True)):
        if fate == "extinct" and r0 > 1 + 1e-9 and point in endemic:
            yield f"point {point}: the infection dies out with R0 = {r0}"
        if fate in ("endemic", "oscillating") and point not in endemic and trial.vouched_for(point):
            yield f"point {point}: the infection persists, and no endemic state is listed"


def boundaries_against_equilibria(trial):
    """Wherever the number of stable states changes with beta, a boundary must lie between."""
    if len(trial.names) > 6:  # larger models take too long
        return
    betas = trial.points["beta"]
    table = epilag.find_boundaries(trial.model, {"beta": (betas.min(), betas.max())})
    trial.count("boundaries", (table["status"] != "ok").any())
    if (table["status"] != "ok").any():
        return
    by_point = trial.equilibria.groupby("point")["stability"]
    sure = by_point.apply(lambda verdicts: verdicts.isin(["stable", "unstable"]).all())
    verdicts = by_point.apply(lambda verdicts: sorted(verdicts.astype(str)))
    for point in trial.points.index[:-1]:
        changes = sure[point] and sure[point + 1] and verdicts[point] != verdicts[point + 1]
        if changes and not table["beta"].between(betas[point], betas[point + 1]).any():
            yield f"no boundary between points {point} and {point + 1}, where stability changes"
    thresholds = table.query("kind == 'threshold'")["beta"]
    inside = sure.all() and betas.min() * 1.001 < trial.critical
    if inside and not np.isclose(thresholds, trial.critical, rtol=1e-6).any():
        yield f"no threshold at beta = {trial.critical}, where R0 = 1"


def against_itself_renamed_and_rescaled(trial):
    names, (time, people) = trial.spec.other_names(), 10 ** trial.random.uniform([-2.6, -6], [1.4, 6])
    twin, columns = load(renamed(trial.spec.text(), names)), [names[name] for name in trial.names]
    points = trial.spec.in_units(trial.points, time, people).rename(columns=names)

    ours, theirs = trial.thresholds, epilag.find_thresholds(twin, points)
    same = np.isclose(ours["r0"], theirs["r0"], rtol=1e-8)
    same &= np.isclose(ours["growth_rate"], theirs["growth_rate"] * time, rtol=1e-6, atol=1e-12)
    for point in np.flatnonzero(~same & (ours["status"] == "ok") & (theirs["status"] == "ok")):
        yield f"point {point}: R0 or the growth rate depends on names or units"

    for point, rows in epilag.find_equilibria(twin, points).groupby("point"):
        if not (trial.vouched_for(point) and (rows["status"] == "ok").all()):
            continue
        if abs(ours["r0"][point] - 1) < 1e-9:  # the rounding of the new units moves the point off the threshold
            continue
        found = [trial.listed(point, state, 1e-6) for state in np.nan_to_num(rows[columns].to_numpy(float)) / people]
        verdicts = [list(matches["stability"]) for matches in found]
        if verdicts != [[v] for v in rows["stability"]] or len(rows) != sum(trial.equilibria["point"] == point):
            yield f"point {point}: the equilibria or their stability depend on names or units"

    first = epilag.simulate(trial.model, [60], trial.points, rtol=1e-9)[trial.names].to_numpy()
    second = epilag.simulate(twin, [60 * time], points, rtol=1e-9)[columns].to_numpy() / people
    for point in np.flatnonzero((abs(first - second) > 1e-5 * abs(first) + 1e-14 * trial.sizes).any(axis=1)):
        yield f"point {point}: the solution depends on names or units"


CHECKS = (
    r0_against_growth,
    equilibria_against_newton,
    equilibria_against_long_runs,
    stability_against_perturbation,
    fates_against_long_runs,
    fates_against_r0,
    *proofs.CHECKS,
    boundaries_against_equilibria,
    against_itself_renamed_and_rescaled,
)


def cross_check(seed, only_proofs=False):
    """The contradictions in one model, and the counts of what was asked and left undecided."""
    trial, chosen = Trial(seed), proofs.CHECKS if only_proofs else CHECKS
    return [f"{check.__name__}: {found}" for check in chosen for found in check(trial)], trial.counts
