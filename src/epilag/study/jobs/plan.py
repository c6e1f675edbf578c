"""The plan of a run: every study read and checked, with the steps that it asks for. It is never stored.

A step's *key* is a hash of its settings, its source and the keys of the steps that it needs. Each file holds the key
that it was made with, and so can be told from a stale one also where Snakemake has no record of it.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epilag.errors import InputError
from epilag.study.jobs.config import Config
from epilag.study.jobs.sources import source_hash
from epilag.study.jobs.stored import finished_studies, has_other_key
from epilag.study.load import load_studies
from epilag.study.provenance import step_settings, study_settings
from epilag.study.steps.pipeline import OF_A_STUDY, OF_ALL_STUDIES, STEPS, Step
from epilag.study.study import Study

CHUNK_RUNS = 250_000
MOST_CHUNKS = 100_000
OVERALL = ""  # in place of a study's name, for the steps of the whole results folder


@dataclass(frozen=True)
class Part:
    """The share of a plan that writes to one folder."""

    settings: Mapping[str, str]  # of each step that may run, as JSON with sorted keys
    keys: Mapping[str, str]  # of the same steps
    size: int = 0
    kept: int = 0
    histories: int = 1
    chunk_size: int = 1

    @property
    def is_chunked(self) -> bool:
        return self.size > self.chunk_size


@dataclass(frozen=True)
class Plan:
    config: Config
    studies: Mapping[str, Study]
    parts: Mapping[str, Part]  # by study, and OVERALL
    listed: tuple[str, ...]  # the studies of the index: this run's, and those that earlier runs finished

    def folder(self, study: str) -> Path:
        return self.config.results / study

    def asked(self) -> Iterator[tuple[Step, str]]:
        """Each step of a whole run, with its study."""
        for study, part in self.parts.items():
            yield from ((STEPS[name], study) for name in part.keys if name != "claims" or self.config.claims)

    def files(self, step: Step, study: str) -> list[Path]:
        return [self.folder(study) / file for file in step.files]

    def is_stale(self, step: Step, study: str) -> bool:
        """Whether one of a step's files is there, and was not made as the plan asks."""
        return any(has_other_key(path, self.parts[study].keys[step.name]) for path in self.files(step, study))

    def stale_files(self) -> list[Path]:
        return [path for job in self.asked() if self.is_stale(*job) for path in self.files(*job) if path.exists()]

    def is_finished(self, study: str) -> bool:
        steps = [STEPS[name] for name in self.parts[study].keys]
        return all(all(map(Path.exists, self.files(step, study))) and not self.is_stale(step, study) for step in steps)


def make_plan(config: Config) -> Plan:
    """Raises InputError for whatever a run refuses."""
    studies = load_studies(config.studies)
    parts = {name: _plan_study(study, config) for name, study in studies.items()}
    listed = finished_studies(config.results) | {name: part.keys for name, part in parts.items()}
    parts[OVERALL] = _plan_overall(config, listed)
    return Plan(config, studies, parts, tuple(sorted(listed)))


def chunk_size_of(study: Study, default: int | None = None) -> int:
    size = study.design.size
    chunk_size = study.chunk_size or default or max(1, CHUNK_RUNS // (1 + study.histories.count))
    if size > MOST_CHUNKS * chunk_size:
        cause = f"{size:,} points make more than {MOST_CHUNKS:,} chunks of {chunk_size:,}. Choose a larger chunk size."
        raise InputError(cause, study.files[0], key="chunk_size")
    return chunk_size


def _plan_study(study: Study, config: Config) -> Part:
    every, settings, keys = study_settings(study), dict[str, str](), dict[str, str]()
    for step in OF_A_STUDY:
        if not step.asked_by or every[step.asked_by]:
            settings[step.name] = _as_json(step_settings(step, every))
            keys[step.name] = _key(step, settings[step.name], [keys])
    histories = 1 + study.histories.count
    return Part(
        settings, keys, study.design.size, study.trajectories, histories, chunk_size_of(study, config.chunk_size)
    )


def _plan_overall(config: Config, studies: Mapping[str, Mapping[str, str]]) -> Part:
    settings, keys = dict[str, str](), dict[str, str]()
    for step in OF_ALL_STUDIES:
        settings[step.name] = _as_json({name: sorted(studies) for name in step.reads})
        asked = {name: key for name, key in keys.items() if name != "claims" or config.claims}
        keys[step.name] = _key(step, settings[step.name], [*studies.values(), asked])
    return Part(settings, keys)


def _key(step: Step, settings: str, earlier: Iterable[Mapping[str, str]]) -> str:
    upstream = sorted(keys[name] for keys in earlier for name in step.needs if name in keys)
    return hashlib.sha256(_as_json([step.files, settings, source_hash(step), upstream]).encode()).hexdigest()[:16]


def _as_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))
