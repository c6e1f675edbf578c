"""The step `report`: the page of one study, which needs no other file."""

import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from epilag.report.counts import Counts
from epilag.report.equations import Block, model_blocks
from epilag.report.pages.answer.change import change
from epilag.report.pages.answer.level import level
from epilag.report.pages.answer.persistence import headline, persistence
from epilag.report.pages.answer.proof import proof
from epilag.report.pages.answer.warnings import model_warnings, result_warnings
from epilag.report.pages.markup import write_page
from epilag.report.pages.tables.analyses import analysis_tables
from epilag.report.pages.tables.failures import failure_tables
from epilag.report.pages.tables.provenance import describe_design, file_table, parameter_table, settings_table
from epilag.report.pages.tables.theory import theory_tables
from epilag.report.results import Results
from epilag.study.layout import ARGUMENT_FILE, CAPTIONS_FILE, FIGURE_FOLDER
from epilag.study.study import Study

_FORMULAS = {
    "r0": "Basic reproduction number",
    "characteristic_disease_free": "Characteristic equation at the disease-free state",
    "characteristic": "Characteristic equation at any equilibrium",
}
_MOST_FORMULA_LENGTH = 4_000  # characters of LaTeX


def compute(study: Study, folder: Path, key: str = "") -> None:
    results = Results(study, folder)
    counts = Counts(results)
    write_page(
        folder / "report.html",
        "report.html",
        key=key,
        study=study,
        design=describe_design(study),
        headline=headline(counts),
        result_warnings=list(result_warnings(counts)),
        model_warnings=list(model_warnings(results)),
        answers=answers(counts),
        equations=model_blocks(study.model.source),
        formulas=list(_formulas(results)),
        parameters=parameter_table(results),
        figures=list(_stored_figures(folder)),
        argument=json.loads((folder / ARGUMENT_FILE).read_bytes())["sections"] if results.epidemic else [],
        result_tables=[table for table in (*analysis_tables(counts), *theory_tables(counts)) if table.rows],
        failure_tables=list(failure_tables(counts)),
        provenance_tables=[settings_table(results), file_table(results)],
    )


def answers(counts: Counts) -> dict[str, str]:
    """Each question that the tables can answer, with its answer."""
    first = "Does the disease persist?" if counts.results.epidemic else "What does the solution do?"
    questions = {
        first: persistence,
        "At what level?": level,
        "Is this proved?": proof,
        "What would change the result?": change,
    }
    found = {question: " ".join(answer(counts)) for question, answer in questions.items()}
    return {question: text for question, text in found.items() if text}


def _stored_figures(folder: Path) -> Iterator[dict[str, Any]]:
    """What the step `plots` has stored. The size in pixels is read from the PNG's header."""
    for name, words in json.loads((folder / CAPTIONS_FILE).read_bytes())["captions"].items():
        png = (folder / FIGURE_FOLDER / f"{name}.png").read_bytes()
        yield words | {"name": name, "png": png, "size": struct.unpack(">II", png[16:24])}


def _formulas(results: Results) -> Iterator[Block]:
    if results.has("thresholds") and "r0" not in set(results.read("formulas")["formula"]):
        yield Block(_FORMULAS["r0"], [], "epilag found no formula that is short enough to read.")
    for name, rows in results.read("formulas").groupby("formula", sort=False):
        if rows["latex"].str.len().sum() > _MOST_FORMULA_LENGTH:
            yield Block(
                _FORMULAS[name], [], "This formula is too long to show. You can find it in the table “formulas”."
            )
        else:
            # With mu = 0, say, the formula is that of the special case, and a design may leave it.
            remark = "This formula holds at the base values. It may differ at other points." * (
                name == "r0" and results.size > 1
            )
            yield Block(_FORMULAS[name], [("", latex) for latex in rows["latex"]], remark)
