"""What the files in a results folder say of how they were made. Nothing here writes."""

import json
import re
from contextlib import suppress
from pathlib import Path

from epilag.errors import InputError
from epilag.study.layout import CAPTIONS_FILE, FIGURE_FOLDER
from epilag.study.steps.pipeline import STEPS
from epilag.study.tables import read_provenance

_KEY = re.compile(rb"epilag-key.{1,12}?\b([0-9a-f]{16})\b")
_HEAD = 1000  # bytes, within which a text file has its key


def stored_key(path: Path) -> str:
    """The key that a file was made with. It is empty if the file is damaged, foreign or from the first release."""
    with suppress(InputError, OSError):
        if path.suffix == ".parquet":
            provenance = read_provenance(path)
            return provenance.get("key", "") if provenance.get("table") == path.stem else ""
        with path.open("rb") as file:
            if found := _KEY.search(file.read(_HEAD)):
                return found[1].decode()
    return ""


def has_other_key(path: Path, key: str) -> bool:
    return path.exists() and stored_key(path) != key


def finished_studies(results: Path) -> dict[str, dict[str, str]]:
    """The studies whose summary and report are in the folder already, each with the keys of those two steps."""
    steps = (STEPS["summary"], STEPS["report"])
    return {
        folder.name: {step.name: stored_key(folder / step.files[0]) for step in steps}
        for folder in (page.parent for page in results.glob("[!.]*/report.html"))
        if all(_is_table(folder / file) for file in ("summary.parquet", "disagreements.parquet"))
    }


def _is_table(path: Path) -> bool:
    try:
        return read_provenance(path).get("table") == path.stem
    except InputError:
        return False


def drawn_figures(folder: Path) -> set[str]:
    """The names of the files that the step `plots` last wrote into a study's folder of figures."""
    try:
        return set(json.loads((folder / CAPTIONS_FILE).read_bytes())["files"])
    except (OSError, ValueError, KeyError):
        return set()


def figure_files(folder: Path) -> set[str]:
    return {path.name for path in (folder / FIGURE_FOLDER).glob("[!.]*")}
