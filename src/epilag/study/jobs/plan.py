"""The plan of one run: which files each job reads and writes, and what it needs to run.

The Snakefile asks the plan, and so do the jobs. A plan holds no model, so that it is quick to load.
"""

import math
import pickle
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from epilag.files.writing import atomic
from epilag.study.layout import chunk_folder, key_file, plan_file, study_file
from epilag.study.receipts import stored_key
from epilag.study.steps.pipeline import STAGES, Scope, Stage

OVERALL = ""  # in place of a study's name, for the stages of the whole results folder

_RUNS_A_THREAD = 50_000
_MOST_THREADS = 8
_LEAST_MINUTES = 30


@dataclass(frozen=True)
class Part:
    """The share of a plan that writes to one folder."""

    keys: Mapping[str, str]  # the cache key of each stage that is asked for
    size: int = 0
    kept: int = 0
    histories: int = 1
    chunk_size: int = 1

    @property
    def spans(self) -> list[str]:
        """The first and last point of each chunk. A design that fits one chunk has none: nothing needs joining."""
        starts = range(0, self.size, self.chunk_size) if self.size > self.chunk_size else ()
        return [f"{start}-{min(start + self.chunk_size, self.size) - 1}" for start in starts]


def points_in(span: str) -> range:
    first, last = map(int, span.split("-"))
    return range(first, last + 1)


@dataclass(frozen=True)
class Plan:
    results: Path
    parts: Mapping[str, Part]  # by study, and OVERALL
    listed: tuple[str, ...]  # the studies of the index: this run's, and those that earlier runs finished

    @classmethod
    def load(cls, path: Path) -> "Plan":
        return pickle.loads(path.read_bytes())

    def save(self, studies: Mapping[str, object]) -> None:
        # The plan goes first. A job left over from an earlier run then stops, and never reads a newer study.
        path = plan_file(self.results)
        for file, content in {path: self, **{study_file(path, name): studies[name] for name in studies}}.items():
            with atomic(file) as partial:
                partial.write_bytes(pickle.dumps(content))

    @property
    def studies(self) -> list[str]:
        return [name for name in self.parts if name != OVERALL]

    def asking_for(self, stage: Stage) -> list[str]:
        return [name for name, part in self.parts.items() if stage.name in part.keys]

    @property
    def targets(self) -> list[str]:
        """Every file of the run, so that any that is missing is made again."""
        return [
            file for stage in STAGES.values() for name in self.asking_for(stage) for file in self.outputs(stage, name)
        ]

    def outputs(self, stage: Stage, study: str) -> list[str]:
        folder = self.results / study
        return [*(str(folder / file) for file in stage.files), str(key_file(folder, stage.name))]

    def inputs(self, stage: Stage, study: str) -> list[str]:
        """A stage's chunks, or the files of the stages that it needs."""
        if stage.scope is Scope.ALL:
            key, spans = self.parts[study].keys[stage.name], self.parts[study].spans
            return [file for span in spans for file in self.chunk_outputs(stage, study, key, span)]
        return [
            file
            for needed in map(STAGES.__getitem__, stage.needs)
            for name in self.asking_for(needed)
            if study in (name, OVERALL)
            for file in self.outputs(needed, name)
        ]

    def chunk_outputs(self, stage: Stage, study: str, key: str, span: str) -> list[str]:
        return [str(chunk_folder(self.results / study, stage.name, key, span) / file) for file in stage.files]

    def is_stale(self, stage: Stage, study: str) -> bool:
        """Whether a stage's files exist and were made from other inputs, or have been replaced.

        This is read from the folder itself. Snakemake's own records can be lost, or be those of another launcher.
        """
        folder = self.results / study
        exists = any((folder / file).exists() for file in stage.files)
        return exists and stored_key(folder, stage) != self.parts[study].keys[stage.name]

    @property
    def stale_files(self) -> list[Path]:
        stale = [(s, name) for s in STAGES.values() for name in self.asking_for(s) if self.is_stale(s, name)]
        return [path for stage, name in stale for file in stage.files if (path := self.results / name / file).exists()]

    def is_finished(self, study: str) -> bool:
        keys = self.parts[study].keys
        return all(stored_key(self.results / study, STAGES[stage]) == key for stage, key in keys.items())

    def threads(self, stage: Stage, study: str, span: str = "") -> int:
        """Only the solver uses threads. The other stages run in parallel by chunks."""
        if not stage.simulates or stage.scope is not Scope.ALL:
            return 1
        return max(1, min(_MOST_THREADS, self._work(stage, study, span) // _RUNS_A_THREAD))

    def memory(self, stage: Stage, study: str, span: str = "") -> int:
        """Megabytes: the libraries, and a batch, which is smaller in a small chunk."""
        return 1000 + min(900, self._work(stage, study, span) // 20)

    def minutes(self, stage: Stage, study: str, span: str = "") -> int:
        part = self.parts[study]
        if stage.scope is Scope.ALL and part.spans and not span:
            return _LEAST_MINUTES + math.ceil(part.size * part.histories * STAGES["summary"].seconds / 60)
        return _LEAST_MINUTES + math.ceil(self._work(stage, study, span) * stage.seconds / 60)

    def _work(self, stage: Stage, study: str, span: str) -> int:
        """The points that a job computes, or the runs if it makes or reads them. A join computes none."""
        part = self.parts[study]
        if stage.scope is Scope.ALL:
            points = len(points_in(span)) if span else 0 if part.spans else part.size
        else:
            points = part.kept if stage.scope is Scope.KEPT else part.size
        return points * (part.histories if stage.simulates or stage.needs else 1)
