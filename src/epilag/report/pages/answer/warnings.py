"""What a reader must know before trusting the answer."""

from collections.abc import Iterator

import sympy as sp

from epilag.model.expressions.symbols import TIME
from epilag.model.points import resolve_points
from epilag.report.counts import Counts
from epilag.report.results import Results
from epilag.report.typesetting import counted, number
from epilag.report.wording import STANDARDS, listed


def model_warnings(results: Results) -> Iterator[str]:
    """Where the model that was solved may not be the one that its writer had in mind."""
    yield from (f"In the model file, {doubt}" for doubt in results.model.doubts)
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
                f"The stage ${name}$ starts at {number(start[name])}{where}, which is what the history's inflow left "
                f"in it, and not at its own history's {number(own)}."
            )


def result_warnings(counts: Counts) -> Iterator[str]:
    summary, results = counts.summary, counts.results
    for standard, name in STANDARDS.items():
        if count := summary[f"{standard}_disagree"]:
            yield f"{counted(count, 'run disagrees', 'runs disagree')} with {name}."
    if count := summary["conflicts"]:
        yield f"At {counted(count, 'point')} a run or the roots contradict a theorem: see the table regions."
    if count := summary["bounds_violated"]:
        yield f"{counted(count, 'bound is', 'bounds are')} violated by a simulated tail."
    if results.has("search") and results.read("search")["conclusion"].str.startswith("Counterexample").any():
        yield "The search lists a counterexample to global stability."
    if count := summary["failed"]:
        causes = counts.failures[counts.failures["table"] == "outcomes"]
        status = causes["status"].iloc[causes["rows"].argmax()].rstrip(".")
        yield f"{counted(count, 'run')} failed{', as in' if count > 1 else ' with'} “{status}”."
    others = counts.failures[counts.failures["table"] != "outcomes"]
    if len(sizes := others.groupby("table", sort=False)["rows"].sum()):
        where = listed(f"{count:,} in {table}" for table, count in sizes.items())
        yield f"Rows whose status is not ok: {where}."
