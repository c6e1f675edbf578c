"""What was computed: runs, equilibria, boundaries, searches, and what drives them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from epilag.report.counts import Census
from epilag.report.drivers import elasticities_of
from epilag.report.pages.answer.wording import STANDARDS
from epilag.report.pages.listings.columns import FEW_POINTS, plain_columns, symbol_columns, words
from epilag.report.pages.markup import MOST_ROWS, Listing, prose
from epilag.report.results import Results
from epilag.report.symbols import symbol_html
from epilag.study.tables import count_rows


def finding_listings(census: Census) -> Iterator[Listing]:
    results = census.results
    if 1 < results.size <= MOST_ROWS:
        yield _points(results)
    if results.size == 1:
        yield _runs(results)
    if results.has("thresholds") or results.has("equilibria"):
        yield _agreement(census)
    for table, listing in (
        ("equilibria", _equilibria),
        ("boundaries", _boundaries),
        ("search", _search),
        ("elasticities", _elasticities),
        ("sensitivity", _correlations),
    ):
        if results.has(table):
            yield listing(results)


def _points(results: Results) -> Listing:
    rows, runs = results.whole("regions"), results.whole("outcomes")
    columns = plain_columns(rows, "point") | symbol_columns(results.whole("parameters"), results.varied)
    columns |= plain_columns(rows, *["r0"] * results.has("thresholds"), "fate")
    final = "Final prevalence" if results.epidemic else f"Final ${results.infected[0]}$"
    columns[final] = runs.loc[runs["history"] == 0, "prevalence"]
    columns |= {"Region": words(rows["region"])} if results.covered else {}
    return Listing.of("Points", columns, "The final value is that of the run from the model's own history.")


def _runs(results: Results) -> Listing:
    rows = results.head("outcomes", MOST_ROWS)
    finals = {f"Final ${name}$": rows[f"{name}_final"] for name in results.model.compartments}
    measured = [name for name in ("peak", "peak_time", "period", "amplitude") if rows[name].notna().any()]
    columns = plain_columns(rows, "history") | {"Fate": rows["fate"].astype(object).fillna("failed")}
    columns |= finals | plain_columns(rows, *measured)
    return Listing.of("Runs", columns, "History 0 is the model's own.", count_rows(results.path("outcomes")))


def _agreement(census: Census) -> Listing:
    agree = census.summary[[f"{key}_agree" for key in STANDARDS]].to_numpy()
    disagree = census.summary[[f"{key}_disagree" for key in STANDARDS]].to_numpy()
    columns = {"Held against": map(prose, STANDARDS.values()), "Runs that agree": agree, "Disagree": disagree}
    columns["Not compared"] = census.summary["runs"] - agree - disagree
    remark = "A run is compared if it is decided, has held infection, and the other side makes a claim for its point."
    return Listing.of("Simulation against theory", columns, remark)


def _equilibria(results: Results) -> Listing:
    if results.size > FEW_POINTS:
        keys = ["kind", "stability", "complete"]
        rows = results.tally("equilibria", keys, low=("abscissa", "min"), high=("abscissa", "max"))
        rows = rows.dropna(subset="kind").sort_values(keys)
        columns = {"Kind": words(rows["kind"]), "Stability": rows["stability"], "Equilibria": rows["rows"]}
        columns |= {"Least abscissa": rows["low"], "Greatest": rows["high"]}
    else:
        rows = results.whole("equilibria").dropna(subset="kind")
        columns = plain_columns(rows, *["point"] * (results.size > 1)) | {"Kind": words(rows["kind"])}
        columns |= symbol_columns(rows, results.model.compartments)
        columns |= plain_columns(rows, "stability", "abscissa", "frequency")
    remark = "The abscissa is the real part of the rightmost characteristic root. "
    if rows["complete"].all():
        return Listing.of(
            "Equilibria", columns, remark + "The non-negative equilibria of each point that did not fail are all here."
        )
    remark += "Where the list is not known to be complete it comes from a search, and there may be others."
    return Listing.of("Equilibria", columns | {"List complete": rows["complete"]}, remark)


def _boundaries(results: Results) -> Listing:
    rows, names = results.whole("boundaries").dropna(subset="kind"), list(results.study.boundaries)
    if len(names) == 1:
        columns = plain_columns(rows, "kind") | symbol_columns(rows, [*names, *results.model.compartments])
        return Listing.of("Boundaries", columns | plain_columns(rows, "frequency", "changes_stability"))
    curves = rows.groupby("curve")
    columns = {"Kind": curves["kind"].first()}
    for name in names:
        columns |= {f"Least ${name}$": curves[name].min(), f"Greatest ${name}$": curves[name].max()}
    return Listing.of("Boundary curves", columns | {"Changes stability": curves["changes_stability"].any()})


def _search(results: Results) -> Listing:
    rows = results.whole("search")
    columns = plain_columns(rows, "step", "open_points", "runs", "converged", "undecided", "failed", "counterexamples")
    columns |= {"Least damping": rows["damping"], "Worst case": rows["worst"]}
    return Listing.of("Search for a counterexample", columns, "Sampling is evidence, and never proof.")


def _by_quantity(rows: pd.DataFrame, value: str) -> dict[str, Any]:
    named = rows.astype({"parameter": str, "quantity": str}).set_index(["parameter", "quantity"])
    wide = named[value].unstack(sort=False).round(12)
    return {"Parameter": map(symbol_html, wide.index)} | plain_columns(wide, *wide.columns)


def _elasticities(results: Results) -> Listing:
    remark = "Exact derivatives, d log(quantity) / d log(parameter)."
    remark += " Medians over the kept points." * (results.size > 1)
    return Listing.of("Elasticities", _by_quantity(elasticities_of(results), "elasticity"), remark)


def _correlations(results: Results) -> Listing:
    rows = results.whole("sensitivity").dropna(subset="prcc")
    rows["text"] = [f"{r.prcc:+.3f} ({r.low:+.3f} to {r.high:+.3f})".replace("-", "−") for r in rows.itertuples()]
    return Listing.of("Partial rank correlations", _by_quantity(rows, "text"), "With 95% intervals.")
