"""Where the workflow keeps its own files. Each folder of results has them under `.work`."""

from pathlib import Path

WORK = ".work"
FIGURE_FOLDER = "figures"


def key_file(folder: Path, stage: str) -> Path:
    """Holds a stage's receipt."""
    return folder / WORK / f"{stage}.key"


def chunk_folder(folder: Path, stage: str, key: str, span: str) -> Path:
    """A chunk is named by its cache key and its points, so that one of another design can never be taken for it."""
    return folder / WORK / stage / key / span


def log_file(folder: Path, *job: str) -> Path:
    return folder / WORK / "logs" / f"{'-'.join(job)}.log"


def plan_file(results: Path) -> Path:
    return results / WORK / "plan.pickle"


def clock_file(results: Path) -> Path:
    """Rewritten whenever a run is planned. A job whose files are stale takes it as a newer input."""
    return (results / WORK / "planned").absolute()


def study_file(plan: Path, name: str) -> Path:
    """The study as it was when the run was planned."""
    return plan.parent / "studies" / f"{name}.pickle"
