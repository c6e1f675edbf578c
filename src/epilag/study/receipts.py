"""A stage's receipt, written after its files: their cache key, and a mark of each by which it is known again."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from epilag.files.writing import atomic
from epilag.study.layout import FIGURE_FOLDER, key_file
from epilag.study.steps.pipeline import Scope, Stage

_TAIL = 2**16  # bytes. A table ends with its provenance and the sizes of its parts.


def write_receipt(folder: Path, stage: Stage, key: str) -> None:
    marks = {file: _mark(folder / file) for file in stage.files}
    if stage.page and stage.scope is Scope.STUDY:
        # A figure may be retouched, and is made again only if it is missing.
        marks |= {f"{FIGURE_FOLDER}/{path.name}": "" for path in sorted(folder.glob(f"{FIGURE_FOLDER}/[!.]*"))}
    with atomic(key_file(folder, stage.name)) as partial:
        partial.write_text(f"{key}\n{json.dumps(marks)}")


def stored_key(folder: Path, stage: Stage) -> str | None:
    """The key of a stage's files, if they are all there and are the ones that it wrote."""
    with suppress(OSError, ValueError):
        key, _, marks = key_file(folder, stage.name).read_text().partition("\n")
        if all(_matches(folder, json.loads(marks or "{}"))):
            return key
    return None


def remove_files(folder: Path, stage: Stage) -> None:
    for path in (key_file(folder, stage.name), *(folder / file for file in stage.files)):
        path.unlink(missing_ok=True)


def _matches(folder: Path, marks: dict[str, str]) -> Iterator[bool]:
    return (_mark(folder / file) == mark if mark else (folder / file).exists() for file, mark in marks.items())


def _mark(path: Path) -> str:
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(max(0, size - _TAIL))
        return f"{size} {hashlib.sha256(file.read()).hexdigest()[:16]}"
