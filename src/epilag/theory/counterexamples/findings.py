"""The table of a search: what the sample showed, and what became of the optimiser's least stable points."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilag.model.model import Model
from epilag.model.points import resolve_points
from epilag.theory.counterexamples.convergence import Settings, follow_runs, why_no_conjecture
from epilag.theory.counterexamples.optimiser import POPULATION, Box, find_least_damped
from epilag.theory.counterexamples.targets import Targets

Lookup: TypeAlias = Callable[[NDArray[np.int64]], pd.DataFrame]  # the varied parameters of some points

_COLUMNS: dict[str, Any] = {
    "step": pd.CategoricalDtype(["sample", "optimiser"]),
    **dict.fromkeys(("points", "open_points", "runs", "converged", "undecided", "failed", "counterexamples"), np.int64),
    "worst": "str",
    **dict.fromkeys(("damping", "abscissa", "frequency", "distance"), float),
    "conclusion": "str",
}


@dataclass(frozen=True)
class Sample:
    """A design whose runs have been followed."""

    size: int
    box: Box
    seed: int
    runs: Iterable[pd.DataFrame]  # the pieces of `follow_runs`'s table, sorted by point
    lookup: Lookup


@dataclass(frozen=True)
class _Counts:
    verdicts: Counter[str]
    failures: Counter[str]  # the statuses of the runs that failed
    open_points: int
    worst: pd.DataFrame  # a run of each of the worst points: counterexamples first, then by damping

    @classmethod
    def of(cls, pieces: Iterable[pd.DataFrame]) -> Self:
        verdicts: Counter[str] = Counter()
        failures: Counter[str] = Counter()
        open_points, worst = 0, pd.DataFrame({"point": [], "damping": [], "distance": []})
        for runs in pieces:
            verdicts.update(runs["verdict"].value_counts().to_dict())
            failures.update(runs.loc[runs["verdict"] == "failed", "status"])
            open_points += int((runs["history"] == 0).sum())
            known = runs[(runs["verdict"] != "failed") | runs["damping"].notna()]
            known = known.assign(escapes=known["verdict"] == "counterexample")
            ranked = pd.concat([worst, known] if len(worst) else [known])
            ranked = ranked.sort_values(
                ["escapes", "damping", "distance", "point"], ascending=[False, True, False, True]
            )
            worst = ranked.drop_duplicates("point").head(POPULATION // 2)
        return cls(verdicts, failures, open_points, worst)


def search(model: Model, sample: Sample, settings: Settings) -> pd.DataFrame:
    """A row for the sample, and one for the optimiser if there is an open point to start from and room to move."""
    if reason := why_no_conjecture(model):
        table = pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
        table.attrs["note"] = reason
        return table
    counts = _Counts.of(sample.runs)
    rows = [_row(model, "sample", sample.size, counts, sample.lookup)]
    if len(counts.worst) and sample.box.ranges:
        starts = sample.lookup(np.sort(counts.worst["point"].to_numpy(np.int64)))
        finalists, tried = find_least_damped(model, sample.box, starts, sample.seed)
        counts = _Counts.of([follow_runs(resolve_points(model, finalists), settings)])
        rows.append(_row(model, "optimiser", tried, counts, finalists.take))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _row(model: Model, step: str, points: int, counts: _Counts, lookup: Lookup) -> dict[str, Any]:
    by_verdict = {name: counts.verdicts[name] for name in ("converged", "undecided", "failed")}
    row = {
        "step": step,
        "points": points,
        "open_points": counts.open_points,
        "runs": counts.verdicts.total(),
        **by_verdict,
    }
    row["counterexamples"], unstable, locally_proved = counts.verdicts["counterexample"], False, False
    if len(counts.worst):
        run = counts.worst.iloc[0]
        values = lookup(np.array([run["point"]], np.int64))
        # A sample that an earlier release stored may hold points that are now covered.
        target = Targets.of(resolve_points(model, values), even_if_covered=True)
        unstable, locally_proved = bool(target.unstable[0]), bool(target.locally_proved[0])
        row["worst"] = ", ".join(f"{name}={float(value)!r}" for name, value in values.iloc[0].items())
        row |= {"damping": run["damping"], "abscissa": target.abscissa[0], "frequency": target.frequency[0]}
        row["distance"] = run["distance"]
    conclusion = _conclusion(row, unstable, counts.failures)
    if locally_proved and not row["counterexamples"]:
        conclusion += " A theorem proves local stability in the worst case, so only a second attractor is in question."
    return row | {"conclusion": conclusion}


def _conclusion(row: dict[str, Any], unstable: bool, failures: Counter[str]) -> str:
    if not row["runs"]:
        return "A theorem on global stability covers every point, so there was nothing to search."
    totals = (
        f"Runs that no theorem covers: {row['runs']:,}, with {row['converged']:,} converged, {row['undecided']:,} "
        f"undecided and {row['failed']:,} failed."
    )
    if failures:
        totals += f" The commonest cause of failure: {max(sorted(failures), key=failures.__getitem__).rstrip('.')}."
    if row["counterexamples"]:
        cause = "The worst case's equilibrium is unstable." if unstable else "The worst case has another attractor."
        return (
            f"Counterexample found. {totals} The rest stayed away from the equilibrium, "
            f"also in a longer run at a tighter tolerance. {cause}"
        )
    if unstable:
        return f"Counterexample found: the worst case's equilibrium has a root with a positive real part. {totals}"
    evidence = " This is evidence, not proof." if row["converged"] else " This says nothing either way."
    return f"No counterexample was found. {totals}{evidence}"
