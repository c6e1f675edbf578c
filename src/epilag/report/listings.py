"""The tables that a report prints. A study of one point gets its rows, and a larger one their counts and ranges."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from epilag.report.census import Census
from epilag.report.drivers import elasticities_of
from epilag.report.markup import MOST_ROWS, Listing, prose
from epilag.report.results import Results
from epilag.report.symbols import number, symbol_html
from epilag.study.tables import count_rows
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
_EVERY_ROW = 500


def result_listings(census: Census) -> Iterator[Listing]:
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
        ("theorems", lambda _: _theorems(census)),
        ("hypotheses", _hypotheses),
        ("constants", _constants),
        ("tightness", _bounds),
        ("brackets", _brackets),
        ("elasticities", _elasticities),
        ("sensitivity", _correlations),
    ):
        if results.has(table) and (made := listing(results)) and made.rows:
            yield made


def words(column: Iterable[Any]) -> list[Any]:
    """The values of a column of keys, such as `disease_free`, as words."""
    return [value.replace("_", " ") if isinstance(value, str) else value for value in column]


def plain_columns(rows: pd.DataFrame, *names: str) -> dict[str, Any]:
    return {"$R_0$" if name == "r0" else name.replace("_", " ").capitalize(): rows[name] for name in names}


def _symbols(rows: pd.DataFrame, names: Iterable[str]) -> dict[str, Any]:
    # The space keeps a compartment called R_0 apart from the number.
    return {f"${name}$ ": rows[name] for name in names}


def _papers(rows: pd.DataFrame) -> dict[str, Any]:
    return {"Paper": [AUTHORS[source] for source in rows["source"]]}


def _points(results: Results) -> Listing:
    rows, runs = results.whole("regions"), results.whole("outcomes")
    columns = plain_columns(rows, "point") | _symbols(results.whole("parameters"), results.varied)
    columns |= plain_columns(rows, *["r0"] * results.has("thresholds"), "fate")
    columns["Final prevalence" if results.epidemic else f"Final ${results.infected[0]}$"] = runs["prevalence"][
        runs["history"] == 0
    ]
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
    standards = {
        "threshold": prose("The threshold $R_0$ = 1"),
        "stability": "The characteristic roots",
        "theorem": "The theorems",
    }
    agree, disagree = (
        np.array([census.summary[f"{key}_{side}"] for key in standards]) for side in ("agree", "disagree")
    )
    columns = {"Held against": standards.values(), "Runs that agree": agree, "Disagree": disagree}
    columns["Not compared"] = census.summary["runs"] - agree - disagree
    remark = "A run is compared if it is decided, has held infection, and the other side makes a claim for its point."
    return Listing.of("Simulation against theory", columns, remark)


def _equilibria(results: Results) -> Listing:
    if results.size > 3:
        keys = ["kind", "stability", "complete"]
        rows = results.tally("equilibria", keys, low=("abscissa", "min"), high=("abscissa", "max")).dropna(
            subset="kind"
        )
        rows = rows.sort_values(keys)
        columns = {"Kind": words(rows["kind"]), "Stability": rows["stability"], "Equilibria": rows["rows"]}
        columns |= {"Least abscissa": rows["low"], "Greatest": rows["high"]}
    else:
        rows = results.whole("equilibria").dropna(subset="kind")
        columns = plain_columns(rows, *["point"] * (results.size > 1)) | {"Kind": words(rows["kind"])}
        columns |= _symbols(rows, results.model.compartments) | plain_columns(
            rows, "stability", "abscissa", "frequency"
        )
    remark = "The abscissa is the real part of the rightmost characteristic root. "
    if rows["complete"].all():
        return Listing.of("Equilibria", columns, remark + "There are no other non-negative equilibria.")
    remark += "Where the list is not known to be complete it comes from a search, and there may be others."
    return Listing.of("Equilibria", columns | {"List complete": rows["complete"]}, remark)


def _boundaries(results: Results) -> Listing:
    rows, names = results.whole("boundaries").dropna(subset="kind"), list(results.study.boundaries)
    if len(names) == 1:
        columns = plain_columns(rows, "kind") | _symbols(rows, [*names, *results.model.compartments])
        return Listing.of("Boundaries", columns | plain_columns(rows, "frequency", "changes_stability"))
    curves = rows.groupby("curve")
    columns = {"Kind": curves["kind"].first()}
    columns |= {
        f"{word} ${name}$": curves[name].agg(end)
        for name in names
        for word, end in (("Least", "min"), ("Greatest", "max"))
    }
    return Listing.of("Boundary curves", columns | {"Changes stability": curves["changes_stability"].any()})


def _search(results: Results) -> Listing:
    rows = results.whole("search")
    columns = plain_columns(rows, "step", "open_points", "runs", "converged", "undecided", "failed", "counterexamples")
    columns |= {"Least damping": rows["damping"], "Worst case": rows["worst"]}
    return Listing.of("Search for a counterexample", columns, "Sampling is evidence, and never proof.")


def _by_verdict(rows: pd.DataFrame, keys: list[str], verdicts: Iterable[str]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A tally with a row for each of `keys`, and the columns that count its verdicts."""
    counts = {verdict: rows["rows"].where(rows["verdict"] == verdict, 0) for verdict in verdicts}
    wide = rows[keys].assign(**counts).groupby(keys, observed=True, sort=False).sum().reset_index()
    return wide, plain_columns(wide, *counts)


def _theorems(census: Census) -> Listing:
    rows = census.theorems
    if census.results.size == 1:
        verdicts, remark = plain_columns(rows, "verdict", "detail"), ""
    else:
        rows, verdicts = _by_verdict(rows, ["source", "result", "conclusion"], ("applies", "fails", "unproved"))
        remark = "Numbers of points. "
    conclusions = [_CONCLUSIONS.get(key, key) for key in rows["conclusion"]]
    columns = _papers(rows) | {"Result": rows["result"], "Conclusion": conclusions} | verdicts
    remark += "A result fails where one of its hypotheses is false, which does not make its conclusion false."
    return Listing.of("Theorems", columns, remark, limit=_EVERY_ROW)


def _hypotheses(results: Results) -> Listing:
    keys = ["source", "hypothesis", "statement"]
    if results.size == 1:
        rows = results.whole("hypotheses").dropna(subset="source")
        verdicts, remark = (
            plain_columns(rows, "verdict", "value", "limit"),
            "The value and the limit are an inequality's two sides.",
        )
    else:
        rows = results.tally("hypotheses", [*keys, "verdict"]).dropna(subset="source")
        (rows, verdicts), remark = _by_verdict(rows, keys, ("proved", "refuted", "unproved")), "Numbers of points."
    return Listing.of("Hypotheses", _papers(rows) | plain_columns(rows, *keys[1:]) | verdicts, remark, limit=_EVERY_ROW)


def _constants(results: Results) -> Listing | None:
    if results.size > 3:
        return None
    rows = results.whole("constants").dropna(subset=["source", "value"])
    wide = rows.set_index(["source", "constant", "point"])["value"].unstack(sort=False)
    values = {f"At point {point}" if results.size > 1 else "Value": wide[point] for point in sorted(wide.columns)}
    names = wide.index.to_frame()
    return Listing.of(
        "The papers' constants", _papers(names) | {"Constant": names["constant"]} | values, limit=_EVERY_ROW
    )


def _bounds(results: Results) -> Listing:
    keys = ["source", "result", "compartment"]
    if results.size == 1:
        rows = results.whole("tightness").dropna(subset="compartment")
        lowers = [
            prose(f"10^{number(log)}") if lower == 0 and np.isfinite(log) else lower
            for lower, log in zip(rows["lower"], rows["log10_lower"], strict=True)
        ]
        columns = {"Lower": lowers} | plain_columns(rows, "tail_min", "tail_max", "upper", "verdict")
        remark = "Each bound beside the range of the simulated tails."
    else:
        counts = results.tally("tightness", [*keys, "verdict"]).dropna(subset="compartment")
        rows, columns = _by_verdict(counts, keys, ("holds", "violated", "unsettled", "untested"))
        remark = "Numbers of points. A bound is about the long run, so a run that has not settled cannot violate it."
    names = {"Result": rows["result"], "Compartment": map(symbol_html, rows["compartment"])}
    return Listing.of("Bounds", _papers(rows) | names | columns, remark)


def _brackets(results: Results) -> Listing | None:
    if results.size > 1:
        return None
    rows = results.whole("brackets").dropna(subset="compartment")
    steps = rows["step"].to_numpy(np.int64)
    rows = rows[(steps & (steps - 1) == 0) | (steps == steps.max(initial=0))]
    columns = {"Step": rows["step"], "Compartment": map(symbol_html, rows["compartment"])}
    remark = f"Iteration (32) of {AUTHORS['raji_allah']}, at steps 1, 2, 4 and so on, and at the last."
    return Listing.of("Brackets", columns | plain_columns(rows, "lower", "upper"), remark)


def _by_quantity(rows: pd.DataFrame, value: str) -> dict[str, Any]:
    wide = (
        rows.astype({"parameter": str, "quantity": str}).set_index(["parameter", "quantity"])[value].unstack(sort=False)
    )
    wide = wide.rename(columns=str).round(12)
    return {"Parameter": map(symbol_html, wide.index)} | plain_columns(wide, *wide.columns)


def _elasticities(results: Results) -> Listing:
    remark = "Exact derivatives, d log(quantity) / d log(parameter). " + "Medians over the kept points." * (
        results.size > 1
    )
    return Listing.of("Elasticities", _by_quantity(elasticities_of(results), "elasticity"), remark)


def _correlations(results: Results) -> Listing:
    rows = results.whole("sensitivity").dropna(subset="prcc")
    rows["text"] = [f"{r.prcc:+.3f} ({r.low:+.3f} to {r.high:+.3f})".replace("-", "−") for r in rows.itertuples()]
    return Listing.of("Partial rank correlations", _by_quantity(rows, "text"), "With 95% intervals.")
