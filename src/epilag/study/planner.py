"""Plan a run: read and check every study, before any job starts, and work out the cache keys."""

from collections.abc import Mapping
from pathlib import Path

from epilag.errors import InputError
from epilag.study.jobs.config import Config
from epilag.study.jobs.plan import OVERALL, Part, Plan
from epilag.study.layout import WORK
from epilag.study.load import load_studies
from epilag.study.provenance import cache_key, describe_inputs, study_settings
from epilag.study.receipts import stored_key
from epilag.study.steps.pipeline import OF_A_STUDY, OF_ALL_STUDIES, STAGES
from epilag.study.study import Study

CHUNK_RUNS = 250_000
MOST_CHUNKS = 100_000


def make_plan(config: Config) -> tuple[Plan, dict[str, Study]]:
    studies = load_studies(config.studies)
    parts = {name: _plan_study(study, config) for name, study in studies.items()}
    listed = _finished_studies(config.results) | {name: part.keys for name, part in parts.items()}
    parts[OVERALL] = _plan_overall(config, listed)
    return Plan(config.results, parts, tuple(sorted(listed))), studies


def _plan_study(study: Study, config: Config) -> Part:
    histories, size = 1 + study.histories.count, study.design.size
    chunk_size = study.chunk_size or config.chunk_size or max(1, CHUNK_RUNS // histories)
    if size > MOST_CHUNKS * chunk_size:
        cause = f"{size:,} points make more than {MOST_CHUNKS:,} chunks of {chunk_size:,}. Choose a larger chunk size."
        raise InputError(cause, study.files[0], key="chunk_size")

    settings, keys = study_settings(study), dict[str, str]()
    for stage in OF_A_STUDY:
        if not stage.asked_by or settings[stage.asked_by]:
            upstream = [keys[name] for name in stage.needs if name in keys]
            keys[stage.name] = cache_key(stage, describe_inputs(stage, study), upstream)
    return Part(keys, size, study.trajectories, histories, chunk_size)


def _finished_studies(results: Path) -> dict[str, Mapping[str, str]]:
    """The keys of the studies whose summary and report are in the folder already."""
    finished: dict[str, Mapping[str, str]] = {}
    stages = (STAGES["summary"], STAGES["report"])
    for folder in (work.parent for work in results.glob(f"*/{WORK}")):
        keys = {stage.name: key for stage in stages if (key := stored_key(folder, stage))}
        if len(keys) == len(stages) and all((folder / file).is_file() for stage in stages for file in stage.files):
            finished[folder.name] = keys
    return finished


def _plan_overall(config: Config, studies: Mapping[str, Mapping[str, str]]) -> Part:
    keys: dict[str, str] = {}
    for stage in OF_ALL_STUDIES:
        if not stage.asked_by or getattr(config, stage.asked_by):
            upstream = [known[name] for known in (*studies.values(), keys) for name in stage.needs if name in known]
            keys[stage.name] = cache_key(stage, {name: sorted(studies) for name in stage.reads}, upstream)
    return Part(keys)
