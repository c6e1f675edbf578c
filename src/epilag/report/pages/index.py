"""The step `index`: one page that lists the studies of a results folder, and the claims of the papers."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from epilag.report.pages.answer.proof import search_conclusions
from epilag.report.pages.markup import HtmlTable, link, write_page
from epilag.report.typesetting import number
from epilag.report.wording import STANDARDS, counted, number_range
from epilag.study.tables import read_table
from epilag.theory.citations import AUTHORS, TITLES

_FATES = ("extinct", "endemic", "oscillating", "undecided", "failed")


def compute(results: Path, studies: Sequence[str], key: str = "") -> None:
    summaries = [read_table(results / name / "summary.parquet").assign(study=name).iloc[0] for name in studies]
    searches = {name: read_table(path) for name in studies if (path := results / name / "search.parquet").is_file()}
    claims = read_table(path) if (path := results / "claims.parquet").is_file() else pd.DataFrame()
    write_page(
        results / "index.html",
        "index.html",
        key=key,
        lead=" ".join(_lead(pd.DataFrame(summaries), claims)),
        studies=list(map(_card, summaries)),
        searches=[(_link(name), " ".join(search_conclusions(rows))) for name, rows in searches.items() if len(rows)],
        papers=list(_papers(claims)),
    )


def _lead(summaries: pd.DataFrame, claims: pd.DataFrame) -> Iterator[str]:
    if summaries.empty:
        yield "No study has finished."
    else:
        total = summaries.sum(numeric_only=True).astype("int64", errors="ignore")
        sizes = f"{counted(int(total['points']), 'point')} and {counted(int(total['runs']), 'run')}"
        yield f"This folder has {counted(len(summaries), 'study', 'studies')}, with {sizes} in all."
        for key, name in STANDARDS.items():
            disagree = int(total[f"{key}_disagree"])
            if compared := int(total[f"{key}_agree"]) + disagree:
                verdict = counted(disagree, "disagrees", "disagree") if disagree else "none disagrees"
                yield f"Of {counted(compared, 'run')} compared with {name}, {verdict}."
    if not claims.empty:
        differ = counted(int((claims["verdict"] == "differs").sum()), "differs", "differ")
        yield f"Of {counted(len(claims), 'claim')} in the papers, {differ} from what epilag computes."


def _link(name: str) -> str:
    return link(name, name, "report.html")


def _card(summary: pd.Series) -> dict[str, Any]:
    facts = [f"Model {summary['model']}", counted(summary["points"], "point")]
    if pd.notna(summary["r0_min"]):
        facts.append(f"$R_0$ {number_range(summary['r0_min'], summary['r0_max'])}")
    disagreements = {f"in disagreement with {name}": summary[f"{key}_disagree"] for key, name in STANDARDS.items()}
    result_warnings = [f"{counted(count, 'run')} {what}" for what, count in disagreements.items() if count]
    result_warnings += [f"{counted(summary['bounds_violated'], 'bound')} violated"] * bool(summary["bounds_violated"])
    result_warnings += [f"{counted(summary['conflicts'], 'point')} in conflict with a theorem"] * bool(
        summary["conflicts"]
    )
    return {
        "link": _link(summary["study"]),
        "description": summary["description"],
        "facts": facts,
        "fates": {fate: int(summary[fate]) for fate in _FATES if summary[fate]},
        "result_warnings": result_warnings,
    }


def _papers(claims: pd.DataFrame) -> Iterator[tuple[str, HtmlTable, HtmlTable]]:
    """For each paper its title, the claims that differ, and those that are reproduced."""
    for source, rows in claims.groupby("source", observed=True, sort=False) if len(claims) else ():
        differs = rows["verdict"] == "differs"
        title = f"{AUTHORS[source]}, “{TITLES[source]}”"
        yield title, _claims("Claims that differ", rows[differs]), _claims("Claims that agree", rows[~differs])


def _claims(title: str, rows: pd.DataFrame) -> HtmlTable:
    columns = {"Claim": rows["claim"], "In the paper": rows["printed"], "Relation": rows["relation"]}
    notes = map(Markup("{} <small>{}</small>").format, rows["note"].fillna(""), rows["at"].fillna(""))
    columns |= {"Computed": rows["computed"], "Note": notes}
    return HtmlTable.of(f"{title}: {number(len(rows))}", columns, limit=len(rows))
