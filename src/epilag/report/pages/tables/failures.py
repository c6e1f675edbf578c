"""The tables of what went wrong or stayed open: failures, undecided runs and disagreements."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epilag.report.counts import Counts
from epilag.report.pages.markup import HtmlTable
from epilag.report.pages.tables.columns import plain_columns, symbol_columns
from epilag.report.results import Results
from epilag.report.wording import counted
from epilag.study.tables import count_rows

_EXAMPLES = 10
_FAILURES = (
    "Failures",
    "There is one line for each table and cause. The status is that of the first row with this cause.",
)
_HARMLESS = "Values that are not given", "These are not failures. Only the value that the status names is absent."


def failure_tables(counts: Counts) -> Iterator[HtmlTable]:
    results = counts.results
    for harmless, rows in counts.failures.groupby("harmless"):
        title, remark = _HARMLESS if harmless else _FAILURES
        columns = plain_columns(rows, "table", "rows") | {"First point": rows["point"].astype("Int64")}
        yield HtmlTable.of(title, columns | {"Status": rows["status"]}, remark)
    if count := results.summary["undecided"]:
        yield _undecided(counts, count)
    for table, title, names in (
        ("disagreements", "Disagreements", ("history", "fate", "predicted", "reason")),
        ("multistable", "Points whose histories end in different states", ("extinct", "endemic", "oscillating")),
    ):
        if results.has(table):
            rows = results.head(table, _EXAMPLES)
            columns = _points(results, rows["point"]) | plain_columns(rows, *names)
            remark = "The last three columns count the runs with each fate." * (table == "multistable")
            yield HtmlTable.of(title, columns, remark, count_rows(results.path(table)))


def _undecided(counts: Counts, count: int) -> HtmlTable:
    results = counts.results
    ids = counts.first_points("undecided", _EXAMPLES + 1)
    remark = (
        f"The fate of {counted(count, 'run')} was not clear at the end of the simulation. "
        "This is usual near a threshold or a Hopf point. A larger t_end decides more runs."
    )
    columns = _points(results, pd.Series(ids[:_EXAMPLES]))
    return HtmlTable.of(
        "Undecided points", columns, remark + " Only the first points are listed." * (len(ids) > _EXAMPLES)
    )


def _points(results: Results, ids: pd.Series) -> dict[str, pd.Series]:
    """The columns that say which points these are."""
    values = results.study.design.at(ids)
    columns = {"Point": ids} | symbol_columns(values, results.varied)
    if results.has("thresholds"):
        columns["$R_0$"] = results.at("thresholds", np.unique(ids), ["point", "r0"]).set_index("point")["r0"][ids]
    return columns
