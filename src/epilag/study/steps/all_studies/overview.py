"""The summaries and disagreements of all the studies in a folder."""

from collections.abc import Sequence
from pathlib import Path

from epilag.study.steps import Pieces
from epilag.study.tables import read_batches, read_table


def compute(results: Path, studies: Sequence[str]) -> Pieces:
    for name in studies:
        yield "summary", read_table(results / name / "summary.parquet").assign(study=name)  # its folder may be renamed
        for rows in read_batches(results / name / "disagreements.parquet"):
            rows.insert(0, "study", name)
            yield "disagreements", rows
