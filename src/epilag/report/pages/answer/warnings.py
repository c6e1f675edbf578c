"""What a reader must know before trusting the answer."""

from collections.abc import Iterator

import pandas as pd
import sympy as sp

from epilag.model.expressions.symbols import TIME
from epilag.model.points import resolve_points
from epilag.report.counts import Counts
from epilag.report.results import Results
from epilag.report.typesetting import number
from epilag.report.wording import STANDARDS, at_points, counted, listed

_MOST_REASONS = 3


def model_warnings(results: Results) -> Iterator[str]:
    """Where the model that was solved may not be the one that its writer had in mind."""
    yield from (f"In the model file, {warning}" for warning in results.model.warnings)
    yield from _moved_starts(results)


def _moved_starts(results: Results) -> Iterator[str]:
    """Stages that do not start where their own history ends, at the first kept point."""
    model = results.model
    names = [name for name in model.stages if name in model.history and name not in model.initial]
    if not names or not results.has("trajectories"):
        return
    start = results.head("trajectories", 1).iloc[0]
    point = resolve_points(model, results.at("parameters", results.drawn_points[:1]))
    given = point.evaluate([model.history[name].xreplace({TIME: sp.S.Zero}) for name in names])[:, 0]
    where = " at the first point" * (results.size > 1)
    for name, own in zip(names, given, strict=True):
        if abs(start[name] - own) > max(10 * results.study.rtol, 1e-3) * abs(own):
            yield (
                f"The stage ${name}$ starts at {number(start[name])}{where}, although its history ends at "
                f"{number(own)}. A stage starts with those who entered it before $t$ = 0 and have not yet left."
            )


def result_warnings(counts: Counts) -> Iterator[str]:
    summary, results = counts.results.summary, counts.results
    for standard, name in STANDARDS.items():
        if count := summary[f"{standard}_disagree"]:
            yield f"{counted(count, 'run disagrees', 'runs disagree')} with {name}."
    if count := summary["conflicts"]:
        yield f"At {counted(count, 'point')}, the computation contradicts a theorem. See the table “regions”."
    if count := summary["bounds_violated"]:
        yield f"The simulation violates {counted(count, 'bound')} that a theorem gives."
    if results.has("search") and results.read("search")["conclusion"].str.startswith("Counterexample").any():
        yield "The search found a counterexample to global stability."
    yield from _failures(counts)


def _failures(counts: Counts) -> Iterator[str]:
    """The statuses that put the answer in doubt. Those that bear on it most get a sentence of their own."""
    failures, size = counts.failures[~counts.failures["harmless"]], counts.results.size
    table, status = failures["table"], failures["status"].astype("str")
    runs, no_r0 = table == "outcomes", table == "thresholds"
    doubtful = (table == "equilibria") & status.str.startswith(("incomplete", "no equilibrium"))
    no_verdict = (table == "theorems") & status.str.startswith("no verdict")
    for rows, text in (
        (no_r0, "$R_0$ could not be computed{}."),
        (doubtful, "The list of equilibria may be incomplete{}, so do not rely on what the roots predict there."),
        (no_verdict, "The theorems could not be checked{}."),
    ):
        if rows.any():
            yield f"{text.format(at_points(failures['points'][rows].sum(), size))} {_reasons(failures[rows])}"
    if runs.any():
        yield f"{counted(failures['rows'][runs].sum(), 'run')} failed. {_reasons(failures[runs])}"
    # An invalid point has the same status in every table, and one warning is enough.
    repeated = failures["cause"].isin(failures["cause"][runs | no_r0])
    others = failures[~(repeated | doubtful | no_verdict)].groupby("table", sort=False)["rows"].sum()
    if len(others):
        where = listed(f"{counted(count, 'row')} of the table “{name}”" for name, count in others.items())
        yield f"A result is missing or in doubt in {where}."


def _reasons(failures: pd.DataFrame) -> str:
    statuses = failures.nlargest(_MOST_REASONS, "rows")["status"]
    which = (
        "reason is" if len(failures) == 1 else "reasons are" if len(failures) == len(statuses) else "main reasons are"
    )
    return f"The {which} {listed('“' + status.rstrip('.') + '”' for status in statuses)}."
