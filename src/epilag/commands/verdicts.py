"""What `epilag show` says of the theorems at one point."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from epilag.commands.terminal import aligned, assignments, cell, wrapped
from epilag.model.points import OK, Points
from epilag.theory.families.family import SHARED_CONSTANTS
from epilag.theory.papers.recognition import explain_families
from epilag.theory.tables.constants import list_constants
from epilag.theory.tables.theorems import theory_tables

_CONCLUSIONS = {
    "bounded": "bounded solutions",
    "disease_free_local": "a locally stable disease-free state",
    "disease_free_unstable": "an unstable disease-free state",
    "disease_free_global": "extinction from every start",
    "endemic_exists": "an endemic equilibrium",
    "endemic_local": "a locally stable endemic state",
    "endemic_global": "a globally stable endemic state",
    "permanent": "permanence",
}
_OWN_SOURCES = {
    "general": "Results for any model. `epilag prove` writes their proofs out.",
    "epilag": "Results that are epilag's own. No journal has refereed them.",
}


def theorem_lines(point: Points) -> Iterator[str]:
    if not (point.model.new_infections and point.model.autonomous):
        return
    families = explain_families(point.model, point)
    tables = theory_tables(point.model, point) | {"constants": list_constants(point.model, point)}
    if faults := set(tables["theorems"]["status"]) - {OK}:
        yield from wrapped(f"The theorems give {faults.pop()}.")
        return
    openings = {
        family.source: f"The model is in the family of {family.citation.rstrip('.')}. {family.reason}"
        for family in families
        if family.matches
    }
    for source, opening in (_OWN_SOURCES | openings).items():
        own = {name: table[table["source"] == source] for name, table in tables.items()}
        if own["theorems"].empty:
            continue
        yield from wrapped(opening)
        yield from _results(own["theorems"], own["hypotheses"])
        yield from _histories(own["theorems"])
        constants = own["constants"][~own["constants"]["constant"].isin(SHARED_CONSTANTS)]
        yield from assignments(zip(constants["constant"], constants["value"], strict=True), "  Constants: ")
        yield from _bounds(own["bounds"].dropna(subset="compartment"))
        yield ""
    others = [family for family in families if not family.matches]
    for reason in dict.fromkeys(family.reason for family in others):
        names = [family.citation for family in others if family.reason == reason]
        subject = "any paper" if len(names) == len(families) else "; ".join(names)
        yield from wrapped(f"Not in the family of {subject}: {reason.removeprefix('The cause: ')}")


def _results(theorems: pd.DataFrame, hypotheses: pd.DataFrame) -> Iterator[str]:
    """A line for each result. A remark that several of them carry is given once."""
    evidence_for = {row.statement: _evidence(row) for row in hypotheses[hypotheses["verdict"] != "proved"].itertuples()}
    if theorems["detail"].nunique() == 1 and (theorems["verdict"] == "fails").all():
        yield from wrapped(f"No result applies, as {_unmet_hypothesis(theorems['detail'].iloc[0], evidence_for)}", "  ")
        return
    details = [re.split(r"(?<=\.) (?=[A-Z])", cell(detail)) for detail in theorems["detail"]]
    shared = [remark for remark, count in Counter(r for _, *rest in details for r in rest).items() if count > 1]
    widest = max(map(len, theorems["result"]))
    for row, sentences in zip(theorems.itertuples(), details, strict=True):
        text = " ".join(f"[{shared.index(sentence) + 1}]" if sentence in shared else sentence for sentence in sentences)
        if row.verdict != "applies":
            conclusion = _CONCLUSIONS.get(row.conclusion, row.conclusion)
            text = f"It would give {conclusion}, but {_unmet_hypothesis(text, evidence_for)}"
        yield from wrapped(text, f"  {row.result:{widest}}  {row.verdict:8}  ")
    for number, remark in enumerate(shared, start=1):
        yield from wrapped(remark, f"  [{number}] ")


def _histories(theorems: pd.DataFrame) -> Iterator[str]:
    for histories, rows in theorems[theorems["verdict"] == "applies"].groupby("histories", observed=True, sort=False):
        yield from wrapped(f"Covered by {', '.join(rows['result'].unique())}: {histories}.", "  ")


def _unmet_hypothesis(detail: str, evidence_for: Mapping[str, str]) -> str:
    """A detail, worded so that it is plainly the hypothesis that is refuted and not the conclusion."""
    for statement, evidence in evidence_for.items():
        detail = detail.replace(f" {statement}.", f" {statement}{evidence}.")
    return detail.replace("Refuted:", "this condition fails:").replace(
        "Neither proved nor refuted:", "this condition is undecided:"
    )


def _evidence(row: Any) -> str:
    if pd.notna(row.value) and pd.notna(row.limit):
        return f" ({cell(row.value)} against {cell(row.limit)})"
    places = {"S": row.witness_susceptible, "I": row.witness_infectious}
    known = [f"{name} = {cell(value)}" for name, value in places.items() if pd.notna(value)]
    return f" (at {', '.join(known)})" if known else ""


def _bounds(bounds: pd.DataFrame) -> Iterator[str]:
    rows = [(row.result, row.compartment, _lower(row), row.upper) for row in bounds.itertuples()]
    if rows:
        yield from (f"  {line}" for line in aligned(["In the long run", "", "at least", "at most"], rows))


def _lower(row: Any) -> str:
    underflows = row.lower == 0 and -float("inf") < row.log10_lower < 0
    return f"10^{row.log10_lower:.6g}" if underflows else cell(row.lower)
