"""What a reader must know before trusting the answer."""

from collections.abc import Iterator

from epilag.report.answer.wording import STANDARDS, listed
from epilag.report.census import Census
from epilag.report.symbols import counted


def cautions(census: Census) -> Iterator[str]:
    summary, results = census.summary, census.results
    for standard, name in STANDARDS.items():
        if count := summary[f"{standard}_disagree"]:
            yield f"{counted(count, 'run disagrees', 'runs disagree')} with {name}."
    if count := summary["conflicts"]:
        yield f"At {counted(count, 'point')} a run or the roots contradict a theorem: see the table regions."
    if count := summary["bounds_violated"]:
        yield f"{counted(count, 'bound is', 'bounds are')} violated by a simulated tail."
    if results.has("search") and results.whole("search")["conclusion"].str.startswith("Counterexample").any():
        yield "The search lists a counterexample to global stability."
    if count := summary["failed"]:
        yield f"{counted(count, 'run')} failed."
    others = census.failures[census.failures["table"] != "outcomes"]
    if len(counts := others.groupby("table", sort=False)["rows"].sum()):
        where = listed(f"{count:,} in {table}" for table, count in counts.items())
        yield f"Rows whose status is not ok: {where}."
