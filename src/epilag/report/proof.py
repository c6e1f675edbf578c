"""`write_proof`, and the step `proof`: the argument of the source `general` as a LaTeX document."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from epilag.errors import InputError
from epilag.files.writing import atomic
from epilag.model.model import Model
from epilag.model.points import Parameters, Points, resolve_points
from epilag.report import latex
from epilag.report.equations import model_blocks
from epilag.report.typesetting import symbol
from epilag.study.layout import ARGUMENT_FILE, PROOF_FILE
from epilag.study.study import Study
from epilag.theory.general.argument import Display, Section
from epilag.theory.general.source import argument_at

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\usepackage[margin=2.5cm]{geometry}
\allowdisplaybreaks
\emergencystretch=3em"""
_MOST_PARAMETERS = 120


def write_proof(model: Model, parameters: Parameters = None) -> str:
    """The argument for each verdict of the source `general`, as the text of a LaTeX document.

    Args:
        model: what `load_model` returns.
        parameters: None, a dict of overrides, or a DataFrame with one row.

    Returns:
        A document for pdfLaTeX. Where a step of the proof fails, it says which one, and why.
    """
    point = resolve_points(model, parameters)
    if len(point) != 1:
        raise InputError(f"a proof is written for one point, and {len(point):,} are given.", key="parameters")
    return _document(point, _sections(point))


def compute(study: Study, folder: Path, key: str) -> None:
    """At the study's only point, or else at its base values. The report reads the same sections from a JSON file."""
    point = resolve_points(study.model, study.design.at([0]) if study.design.size == 1 else pd.DataFrame(index=[0]))
    sections = _sections(point)
    with atomic(folder / PROOF_FILE) as draft:
        draft.write_text(f"% epilag-key: {key}\n{_document(point, sections)}", encoding="utf-8")
    with atomic(folder / ARGUMENT_FILE) as draft:
        draft.write_text(json.dumps({"epilag-key": key, "sections": list(map(asdict, sections))}))


def _sections(point: Points) -> Sequence[Section]:
    if not point.valid[0]:
        return [Section("No proof", (f"The parameters make no sense: {point.causes[point.faults[0]]}.",))]
    return argument_at(point)


def _document(point: Points, sections: Sequence[Section]) -> str:
    references = list(dict.fromkeys(reference for section in sections for reference in section.references))
    parts = [_PREAMBLE, rf"\title{{Long-term behaviour of the model {latex.text(point.model.name)}}}"]
    parts += ["\\author{}\n\\date{}\n\\begin{document}\n\\maketitle", r"\section{The model}", *_model(point)]
    for section in sections:
        parts += [rf"\section{{{latex.paragraph(section.title)}}}", *map(_block, section.body)]
        if section.references:
            keys = ",".join(f"ref{references.index(reference) + 1}" for reference in section.references)
            parts.append(rf"The results that are used here are in \cite{{{keys}}}.")
    if references:
        items = (
            rf"\bibitem{{ref{number}}} {latex.text(each.authors)}, \emph{{{latex.text(each.title)}}}."
            for number, each in enumerate(references, start=1)
        )
        parts.append("\n".join([r"\begin{thebibliography}{99}", *items, r"\end{thebibliography}"]))
    # An empty line before a display would start a paragraph, and leave a gap.
    return "\n\n".join([*parts, "\\end{document}\n"]).replace("\n\n\\begin{align*}", "\n\\begin{align*}")


def _block(block: str | Display) -> str:
    return latex.paragraph(block) if isinstance(block, str) else latex.aligned(block.lines)


def _model(point: Points) -> Iterator[str]:
    for block in model_blocks(point.model.source, with_start=False):
        yield f"{latex.text(block.title)}:"
        yield latex.aligned(block.lines)
    names = list(point.model.parameters)
    if 0 < len(names) <= _MOST_PARAMETERS:
        values = ", ".join(f"${symbol(name)} = {_numeral(point[name][0])}$" for name in names)
        yield latex.paragraph(f"The conditions are checked at {values}.")


def _numeral(value: float) -> str:
    mantissa, _, exponent = f"{value:.10g}".partition("e")
    return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")
