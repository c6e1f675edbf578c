"""The study's model as one file that stands alone. Later steps read it, so an edit during a run cannot reach them."""

from pathlib import Path

from epilag.files.writing import atomic
from epilag.study.layout import MODEL_FILE
from epilag.study.study import Study


def compute(study: Study, folder: Path, key: str) -> None:
    with atomic(folder / MODEL_FILE) as draft:
        draft.write_text(f"# epilag-key: {key}\n{study.model.source}", encoding="utf-8")
