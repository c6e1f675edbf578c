"""Where the files of a results folder are, other than its tables and pages."""

from pathlib import Path

FIGURE_FOLDER = "figures"
WORK = ".work"  # for the files that only the workflow reads
MODEL_FILE = f"{WORK}/model.yaml"
CAPTIONS_FILE = f"{WORK}/captions.json"
ARGUMENT_FILE = f"{WORK}/argument.json"
PROOF_FILE = "proof.tex"


def chunk_folder(folder: Path, step: str, key: str, span: str) -> Path:
    """A chunk is named by its step's key and its points, so that one of another design can never be taken for it."""
    return folder / WORK / step / key / span


def log_file(folder: Path, name: str) -> Path:
    return folder / WORK / "logs" / f"{name}.log"
