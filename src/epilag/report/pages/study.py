"""The report of one study: a page that stands alone."""

from collections.abc import Iterator
from pathlib import Path

from epilag.report.counts import Census
from epilag.report.pages.answer.cautions import cautions, model_notes
from epilag.report.pages.answer.change import change
from epilag.report.pages.answer.fate import headline, persistence
from epilag.report.pages.answer.level import level
from epilag.report.pages.answer.proof import proof
from epilag.report.pages.equations import Block, model_blocks
from epilag.report.pages.listings.failures import trouble_listings
from epilag.report.pages.listings.findings import finding_listings
from epilag.report.pages.listings.origins import design_words, file_listing, parameter_listing, settings_listing
from epilag.report.pages.listings.theory import theory_listings
from epilag.report.pages.markup import write_page
from epilag.report.pages.pictures import stored_pictures
from epilag.report.results import Results
from epilag.study.study import Study

_FORMULAS = {
    "r0": "Basic reproduction number",
    "characteristic_disease_free": "Characteristic equation at the disease-free state",
    "characteristic": "Characteristic equation at any equilibrium",
}
_LONGEST_FORMULA = 4_000  # characters of LaTeX


def compute(study: Study, folder: Path, key: str = "") -> None:
    results = Results(study, folder)
    census = Census(results)
    write_page(
        folder / "report.html",
        "report.html",
        key=key,
        study=study,
        design=design_words(study),
        headline=headline(census),
        cautions=list(cautions(census)),
        model_notes=list(model_notes(results)),
        answers=answers(census),
        equations=model_blocks(study.model.source),
        formulas=list(_formulas(results)),
        parameters=parameter_listing(results),
        pictures=list(stored_pictures(folder)),
        listings=[table for table in (*finding_listings(census), *theory_listings(census)) if table.rows],
        troubles=list(trouble_listings(census)),
        origins=[settings_listing(results), file_listing(results)],
    )


def answers(census: Census) -> dict[str, str]:
    """Each question that the tables can answer, with its answer."""
    first = "Does the disease persist?" if census.results.epidemic else "What does the solution do?"
    questions = {first: persistence, "At what level?": level, "Is that proved?": proof, "What would change it?": change}
    found = {question: " ".join(answer(census)) for question, answer in questions.items()}
    return {question: text for question, text in found.items() if text}


def _formulas(results: Results) -> Iterator[Block]:
    if results.has("thresholds") and "r0" not in set(results.whole("formulas")["formula"]):
        yield Block(_FORMULAS["r0"], [], "No formula of a readable size was found.")
    for name, rows in results.whole("formulas").groupby("formula", sort=False):
        if rows["latex"].str.len().sum() > _LONGEST_FORMULA:
            yield Block(_FORMULAS[name], [], "It is too long to print. The table formulas has it as text and LaTeX.")
        else:
            # With mu = 0, say, the formula is that of the special case, and a design may leave it.
            remark = "Derived at the base values of the parameters." * (name == "r0" and results.size > 1)
            yield Block(_FORMULAS[name], [("", latex) for latex in rows["latex"]], remark)
