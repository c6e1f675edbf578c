"""The immutable Study that the stages read. It stands apart from its loader, so that a job unpickles it cheaply."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from epilag.model.model import Model
from epilag.study.designs import Design


@dataclass(frozen=True)
class Histories:
    """The random histories that are run beside the model's own."""

    count: int = 0
    seed: int = 0
    hostile: bool = False


@dataclass(frozen=True)
class Study:
    """A study file, checked, with its overrides laid into the model."""

    name: str
    description: str
    model: Model
    design: Design
    t_end: float
    histories: Histories
    trajectories: int  # at most the design's size
    rtol: float
    boundaries: Mapping[str, tuple[float, float]]
    search: bool
    chunk_size: int | None
    files: tuple[Path, ...]  # every file that was read, starting with the study's own
