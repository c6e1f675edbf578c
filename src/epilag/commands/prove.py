"""`epilag prove`: the argument for one point's verdicts, as LaTeX."""

from collections.abc import Sequence
from pathlib import Path

from epilag.commands.options import chosen_point
from epilag.errors import InputError
from epilag.files.writing import atomic
from epilag.report.proof import write_proof
from epilag.study.load import read_study


def prove(file: str, settings: Sequence[str], out: Path | None) -> None:
    if out is not None and (out.suffix != ".tex" or out.is_dir()):
        raise InputError("the output is LaTeX. Give --out the name of a .tex file.", out)
    model = read_study(file).model
    document = write_proof(model, chosen_point(model, settings))
    if out is None:
        print(document, end="")
        return
    with atomic(out) as draft:
        draft.write_text(document, encoding="utf-8")
