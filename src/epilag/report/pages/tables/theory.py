"""What the theory says of a study: theorems, hypotheses, constants, bounds and brackets."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from epilag.report.counts import Counts
from epilag.report.pages.markup import HtmlTable
from epilag.report.pages.tables.columns import FEW_POINTS, plain_columns
from epilag.report.results import Results
from epilag.report.typesetting import number, symbol_html
from epilag.theory.citations import AUTHORS

_CONCLUSIONS = {
    "bounded": "solutions are bounded",
    "disease_free_local": "the disease-free state is locally stable",
    "disease_free_unstable": "the disease-free state is unstable",
    "disease_free_global": "the disease-free state is globally stable",
    "endemic_exists": "an endemic state exists",
    "endemic_local": "the endemic state is locally stable",
    "endemic_global": "the endemic state is globally stable",
    "permanent": "the disease is permanent",
}
_MOST_THEORY_ROWS = 500


def theory_tables(counts: Counts) -> Iterator[HtmlTable]:
    results = counts.results
    if not results.has_verdicts:
        return
    yield _theorems(counts)
    yield _hypotheses(results)
    if results.has("constants") and results.size <= FEW_POINTS:
        yield _constants(results)
    if results.has("tightness"):
        yield _bounds(results)
    if results.has("brackets") and results.size == 1:
        yield _brackets(results)


def _sources(rows: pd.DataFrame) -> dict[str, Any]:
    return {"Source": [AUTHORS[source] for source in rows["source"]]}


def _by_verdict(rows: pd.DataFrame, keys: list[str], verdicts: Iterable[str]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Counts with a row for each of `keys`, and the columns that count its verdicts."""
    counts = {verdict: rows["rows"].where(rows["verdict"] == verdict, 0) for verdict in verdicts}
    wide = rows[keys].assign(**counts).groupby(keys, observed=True, sort=False, dropna=False).sum().reset_index()
    return wide, plain_columns(wide, *counts)


def _theorems(counts: Counts) -> HtmlTable:
    rows = counts.theorems
    remark = "“Fails” means that a hypothesis is false, so the theorem says nothing. Its conclusion may still be true."
    if counts.results.size == 1:
        verdicts = plain_columns(rows, "verdict", "detail")
    else:
        rows, verdicts = _by_verdict(
            rows, ["source", "result", "conclusion", "histories"], ("applies", "fails", "unproved")
        )
        remark = f"The numbers count points. {remark}"
    conclusions = [_CONCLUSIONS.get(key, key) for key in rows["conclusion"]]
    columns = _sources(rows) | {"Result": rows["result"], "Conclusion": conclusions} | verdicts
    columns |= plain_columns(rows, "histories") if rows["histories"].notna().any() else {}
    return HtmlTable.of("Theorems", columns, remark, limit=_MOST_THEORY_ROWS)


def _hypotheses(results: Results) -> HtmlTable:
    keys = ["source", "hypothesis", "statement"]
    if results.size == 1:
        rows = results.read("hypotheses").dropna(subset="source")
        verdicts = plain_columns(rows, "verdict", "value", "limit")
        remark = "If a hypothesis is an inequality, its two sides are under Value and Limit."
    else:
        counts = results.count_groups("hypotheses", [*keys, "verdict"]).dropna(subset="source")
        rows, verdicts = _by_verdict(counts, keys, ("proved", "refuted", "unproved"))
        remark = "The numbers count points."
    return HtmlTable.of(
        "Hypotheses", _sources(rows) | plain_columns(rows, *keys[1:]) | verdicts, remark, limit=_MOST_THEORY_ROWS
    )


def _constants(results: Results) -> HtmlTable:
    rows = results.read("constants").dropna(subset=["source", "value"])
    wide = rows.set_index(["source", "constant", "point"])["value"].unstack(sort=False)
    names = wide.index.to_frame()
    columns = _sources(names) | {"Constant": names["constant"]}
    columns |= {f"At point {point}" if results.size > 1 else "Value": wide[point] for point in sorted(wide.columns)}
    return HtmlTable.of("Constants defined in the papers", columns, limit=_MOST_THEORY_ROWS)


def _bounds(results: Results) -> HtmlTable:
    keys = ["source", "result", "compartment"]
    if results.size == 1:
        rows = results.read("tightness")
        columns = {"Lower": map(_lower, rows["lower"], rows["log10_lower"])}
        columns |= plain_columns(rows, "tail_min", "tail_max", "upper", "verdict")
        remark = "Each bound is compared with the range of the tails. A tail is the last quarter of a run."
    else:
        counts = results.count_groups("tightness", [*keys, "verdict"])
        rows, columns = _by_verdict(counts, keys, ("holds", "violated", "unsettled", "untested"))
        remark = (
            "The numbers count points. A bound is about the long term, so a run that still changes cannot violate it."
        )
    names = {"Result": rows["result"], "Compartment": map(symbol_html, rows["compartment"])}
    return HtmlTable.of("Bounds", _sources(rows) | names | columns, remark)


def _lower(value: float, log10: float) -> float | str:
    underflows = value == 0 and np.isfinite(log10)
    return Markup("10<sup>{}</sup>").format(number(log10, 6)) if underflows else value


def _brackets(results: Results) -> HtmlTable:
    rows = results.read("brackets").dropna(subset="compartment")
    steps = rows["step"].to_numpy(np.int64)
    rows = rows[(steps & (steps - 1) == 0) | (steps == steps.max(initial=0))]
    columns = {"Step": rows["step"], "Compartment": map(symbol_html, rows["compartment"])}
    remark = f"Bounds from iteration (32) of {AUTHORS['raji_allah']}, at steps 1, 2, 4, … and at the last step."
    return HtmlTable.of("Iterated bounds", columns | plain_columns(rows, "lower", "upper"), remark)
