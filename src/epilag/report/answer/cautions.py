"""What a reader must know before trusting the answer."""

from collections.abc import Iterator

from epilag.report.census import Census
from epilag.report.symbols import counted

_STANDARDS = {"theorem": "a theorem", "threshold": "the threshold $R_0$ = 1", "stability": "the characteristic roots"}


def cautions(census: Census) -> Iterator[str]:
    summary, results = census.summary, census.results
    for standard, name in _STANDARDS.items():
        if count := summary[f"{standard}_disagree"]:
            yield f"{counted(count, 'run disagrees', 'runs disagree')} with {name}."
    if count := summary["conflicts"]:
        yield f"At {counted(count, 'point')} a run or the roots contradict a theorem: see the table regions."
    if count := summary["bounds_violated"]:
        yield f"{counted(count, 'bound is', 'bounds are')} violated by a simulated tail."
    if results.has("search") and (count := results.whole("search")["counterexamples"].sum()):
        yield f"The search lists {counted(count, 'counterexample')}."
    if count := summary["failed"]:
        yield f"{counted(count, 'run')} failed."
    others = census.failures[census.failures["table"] != "outcomes"]
    for table, count in others.groupby("table", sort=False)["rows"].sum().items():
        yield f"In the table {table}, {counted(count, 'row has', 'rows have')} a status other than ok."
