"""What was computed: runs, equilibria, boundaries, searches, and sensitivity."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from epilag.report.counts import Counts
from epilag.report.groups import with_totals
from epilag.report.pages.markup import MOST_ROWS, HtmlTable, with_symbols
from epilag.report.pages.tables.columns import FEW_POINTS, plain_columns, symbol_columns, words
from epilag.report.results import Results
from epilag.report.typesetting import symbol_html
from epilag.report.wording import STANDARDS
from epilag.study.tables import count_rows


def analysis_tables(counts: Counts) -> Iterator[HtmlTable]:
    results = counts.results
    if 1 < results.size <= MOST_ROWS:
        yield _points(results)
    if results.size == 1:
        yield _runs(results)
    if results.has("thresholds") or results.has("equilibria"):
        yield _agreement(counts)
    for table, html_table in (
        ("equilibria", _equilibria),
        ("boundaries", _boundaries),
        ("search", _search),
        ("elasticities", _elasticities),
        ("sensitivity", _correlations),
    ):
        if results.has(table):
            yield html_table(results)


def _points(results: Results) -> HtmlTable:
    rows, runs = results.read("regions"), results.read("outcomes")
    columns = plain_columns(rows, "point") | symbol_columns(results.read("parameters"), results.varied)
    columns |= plain_columns(rows, *["r0"] * results.has("thresholds"), "fate")
    columns[f"Final {results.quantity}"] = runs.loc[runs["history"] == 0, "prevalence"]
    columns |= {"Region": words(rows["region"])} if results.has_verdicts else {}
    return HtmlTable.of(
        "Points", columns, "The final value comes from the run that starts from the history in the model file."
    )


def _runs(results: Results) -> HtmlTable:
    rows = with_totals(results.model, results.head("outcomes", MOST_ROWS), "_final")
    finals = {f"Final ${name}$": rows[f"{name}_final"] for name in (*results.shown, *results.model.outputs)}
    measured = [name for name in ("peak", "peak_time", "period", "amplitude") if rows[name].notna().any()]
    columns = plain_columns(rows, "history") | {"Fate": rows["fate"].astype(object).fillna("failed")}
    columns |= finals | plain_columns(rows, *measured)
    return HtmlTable.of(
        "Runs",
        columns,
        "History 0 is the one in the model file. Any others are random." + _totals_remark(results),
        count_rows(results.path("outcomes")),
    )


def _totals_remark(results: Results) -> str:
    return " An indexed compartment is given as its total. The stored table has each member." * bool(
        results.model.groups
    )


def _agreement(counts: Counts) -> HtmlTable:
    agree = counts.results.summary[[f"{key}_agree" for key in STANDARDS]].to_numpy()
    disagree = counts.results.summary[[f"{key}_disagree" for key in STANDARDS]].to_numpy()
    columns = {
        "Compared with": map(with_symbols, STANDARDS.values()),
        "Runs that agree": agree,
        "Runs that disagree": disagree,
    }
    columns["Not compared"] = counts.results.summary["runs"] - agree - disagree
    remark = (
        "A run is not compared if it failed, is undecided or had no infection, or if there is no prediction for it."
    )
    return HtmlTable.of("Simulation compared with theory", columns, remark)


def _equilibria(results: Results) -> HtmlTable:
    if results.size > FEW_POINTS:
        keys = ["kind", "stability", "complete"]
        rows = results.count_groups("equilibria", keys, low=("abscissa", "min"), high=("abscissa", "max"))
        rows = rows.dropna(subset="kind").sort_values(keys)
        columns = {"Category": words(rows["kind"]), "Stability": rows["stability"], "Equilibria": rows["rows"]}
        columns |= {"Least abscissa": rows["low"], "Greatest abscissa": rows["high"]}
    else:
        rows = results.read("equilibria").dropna(subset="kind")
        columns = plain_columns(rows, *["point"] * (results.size > 1)) | {"Category": words(rows["kind"])}
        columns |= symbol_columns(with_totals(results.model, rows), results.shown)
        columns |= plain_columns(rows, "stability", "abscissa", "frequency")
    remark = "The abscissa is the real part of the rightmost characteristic root. A dash means that it is not known."
    remark += _totals_remark(results) + " "
    if rows["complete"].all():
        return HtmlTable.of("Equilibria", columns, remark + "It is proved that these points have no other equilibrium.")
    remark += "If the list is not proved to be complete, it comes from a search, and there may be other equilibria."
    return HtmlTable.of("Equilibria", columns | {"Proved complete": rows["complete"]}, remark)


def _boundaries(results: Results) -> HtmlTable:
    rows, names = results.read("boundaries").dropna(subset="kind"), list(results.study.boundaries)
    if len(names) == 1:
        columns = plain_columns(rows, "kind") | symbol_columns(
            with_totals(results.model, rows), [*names, *results.shown]
        )
        return HtmlTable.of("Boundaries", columns | plain_columns(rows, "frequency", "changes_stability"))
    curves = rows.groupby("curve")
    columns = {"Category": curves["kind"].first()}
    for name in names:
        columns |= {f"Least ${name}$": curves[name].min(), f"Greatest ${name}$": curves[name].max()}
    return HtmlTable.of("Boundary curves", columns | {"Changes stability": curves["changes_stability"].any()})


def _search(results: Results) -> HtmlTable:
    rows = results.read("search")
    columns = plain_columns(rows, "step", "open_points", "runs", "converged", "undecided", "failed", "counterexamples")
    columns |= {"Least damping": rows["damping"], "Worst case": rows["worst"]}
    return HtmlTable.of(
        "Search for a counterexample", columns, "A search that finds no counterexample is evidence, but not a proof."
    )


def _by_quantity(rows: pd.DataFrame, value: str) -> dict[str, Any]:
    named = rows.astype({"parameter": str, "quantity": str}).set_index(["parameter", "quantity"])
    wide = named[value].unstack(sort=False).round(12)
    return {"Parameter": map(symbol_html, wide.index)} | plain_columns(wide, *wide.columns)


def _elasticities(results: Results) -> HtmlTable:
    remark = "An elasticity is d log(quantity) / d log(parameter). It is an exact derivative."
    remark += " Each value is the median over the kept points." * (results.size > 1)
    return HtmlTable.of("Elasticities", _by_quantity(results.elasticities, "elasticity"), remark)


def _correlations(results: Results) -> HtmlTable:
    rows = results.read("sensitivity").dropna(subset="prcc")
    rows["text"] = [f"{r.prcc:+.3f} ({r.low:+.3f} to {r.high:+.3f})".replace("-", "−") for r in rows.itertuples()]
    return HtmlTable.of(
        "Partial rank correlations", _by_quantity(rows, "text"), "The 95% confidence intervals are in brackets."
    )
