"""`epilag run`: the workflow, from any folder."""

from collections.abc import Sequence
from pathlib import Path

from epilag.study.runner.launch import run_workflow


def run(files: Sequence[str], out: Path, cores: int | None, profile: str | None) -> int:
    return run_workflow(files, out, cores, profile)
