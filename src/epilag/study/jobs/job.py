"""One job of the workflow: read its inputs, call its step or join its chunks, and write its files."""

import argparse
import gc
import json
import logging
import shutil
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epilag.errors import InputError
from epilag.study.jobs.chunks import points_in, spans_of
from epilag.study.layout import MODEL_FILE, WORK, chunk_folder
from epilag.study.provenance import describe_software, merge_settings, step_settings, study_settings
from epilag.study.steps import Pieces
from epilag.study.steps.pipeline import OF_A_STUDY, STEPS, Scope, Step
from epilag.study.tables import read_pieces, read_provenance, spread, writing

if TYPE_CHECKING:
    from epilag.model.model import Model
    from epilag.study.study import Study

logger = logging.getLogger("epilag")

_PROGRESS_SECONDS = 5


@dataclass
class Job:
    step: Step
    folder: Path
    settings: Mapping[str, Any]
    source: str = ""  # the hash of the source that the step runs
    key: str = ""
    study_file: Path | None = None  # read only by `parameters` and the steps that write no table
    span: str = ""  # the points of its chunk, if it is one
    join: int = 0  # the size of the chunks, if it joins them
    _reported: float = field(default_factory=time.monotonic)

    def __str__(self) -> str:
        study = "" if self.step.scope is Scope.ALL_STUDIES else self.folder.name
        return " ".join(filter(None, (study, self.step.name, self.span)))

    def run(self) -> None:
        if self.step.scope is Scope.ALL_STUDIES:
            self._gather_studies()
        elif self.step.text_files:
            self._write_text()
        elif self.join:
            self._join_chunks()
        else:
            self._compute_tables()
        if self.step.is_chunked and not self.span:
            self._remove_other_chunks()

    def _gather_studies(self) -> None:
        compute = import_module(self.step.module).compute
        if self.step.text_files:
            compute(self.folder, self.settings["studies"], self.key)
        else:
            arguments = (self.folder, self.settings["studies"]) if self.step.needs else ()
            self._write_tables(self.folder, self.settings, compute(*arguments))

    def _write_text(self) -> None:
        study = self._study()
        settings = study_settings(study)
        for step in OF_A_STUDY:
            # A table that the study no longer asks for would be shown beside those that it does.
            if step.name in self.step.needs and step.asked_by and not settings[step.asked_by]:
                for file in step.files:
                    (self.folder / file).unlink(missing_ok=True)
        self._merged_with_inputs(settings)
        import_module(self.step.module).compute(study, self.folder, self.key)

    def _compute_tables(self) -> None:
        model = stored_model(self.folder / MODEL_FILE)
        if model.digest != self.settings["model_hash"]:
            raise InputError("is not the study's model. Delete it, and run the study again.", self.folder / MODEL_FILE)
        # The record includes the tolerances and seeds behind the tables that the step reads.
        settings = self._merged_with_inputs(self.settings)
        folder = chunk_folder(self.folder, self.step.name, self.key, self.span) if self.span else self.folder
        self._write_tables(folder, settings | {"model_file": model.source}, self._pieces(model, settings))

    def _pieces(self, model: "Model", settings: Mapping[str, Any]) -> Pieces:
        # A join has no use for the model, and so is spared the import of SymPy.
        from epilag.study.steps.batches import compute_batches, compute_once, stored_points

        if self.step.scope is Scope.WHOLE_STUDY:
            yield from compute_once(self.step, settings, model, self.folder)
            return
        design = settings["design"]
        every = points_in(self.span) if self.span else range(design["size"])
        ids = every if self.step.scope is Scope.EVERY_POINT else spread(design["size"], settings["trajectories"])
        points = stored_points(self.folder, design) if self.step.needs else self._study().design.at
        for done, pieces in compute_batches(self.step, settings, model, ids, points):
            yield from pieces
            self._report_progress(done, len(ids), "points")

    def _write_tables(self, folder: Path, settings: Mapping[str, Any], pieces: Pieces) -> None:
        record = {**settings, **describe_software(), "source": self.source, "key": self.key}
        with ExitStack() as files:
            writers = {
                table: files.enter_context(writing(folder / file, record | {"table": table}))
                for table, file in zip(self.step.tables, self.step.files, strict=True)
            }
            for table, piece in pieces:
                writers[table].write(piece)

    def _join_chunks(self) -> None:
        spans = spans_of(self.settings["design"]["size"], self.join)
        chunks = [chunk_folder(self.folder, self.step.name, self.key, span) for span in spans]
        for file in self.step.files:
            with writing(self.folder / file, read_provenance(chunks[0] / file)) as writer:
                for done, chunk in enumerate(chunks, start=1):
                    for piece in read_pieces(chunk / file):
                        writer.write(piece)
                    self._report_progress(done, len(chunks), f"chunks of {file}")

    def _remove_other_chunks(self) -> None:
        """Delete what an interrupted run with other settings has left. Snakemake deletes the chunks that it knows."""
        known = {f"{self.key}/{span}" for span in spans_of(self.settings["design"]["size"], self.join or 2**62)}
        for chunk in (self.folder / WORK / self.step.name).glob("*/*"):
            if f"{chunk.parent.name}/{chunk.name}" not in known:
                shutil.rmtree(chunk, ignore_errors=True)

    def _study(self) -> "Study":
        from epilag.study.load import load_study

        assert self.study_file
        with warnings.catch_warnings(action="ignore"):  # they were shown before the first job
            study = load_study(self.study_file)
        if step_settings(self.step, study_settings(study)) != self.settings:
            raise InputError("has changed since this run began. Start the run again.", self.study_file)
        return study

    def _merged_with_inputs(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        merged = dict(settings)
        for step in map(STEPS.__getitem__, self.step.needs):
            for path in (self.folder / f"{table}.parquet" for table in step.tables):
                if not step.asked_by or path.exists():
                    merge_settings(merged, path)
        return merged

    def _report_progress(self, done: int, total: int, unit: str) -> None:
        if done < total and time.monotonic() - self._reported > _PROGRESS_SECONDS:
            logger.info("progress: %s: %s of %s %s", self, f"{done:,}", f"{total:,}", unit)
            self._reported = time.monotonic()


def stored_model(path: Path) -> "Model":
    """The model that the step `model` wrote. It is remembered, so a fork of the warm process need not build it."""
    return _loaded(path.absolute(), path.read_bytes())


@lru_cache(maxsize=64)
def _loaded(path: Path, _content: bytes) -> "Model":
    from epilag.model.load import load_model

    with warnings.catch_warnings(action="ignore"):
        return load_model(path)


def read_arguments(arguments: Sequence[str]) -> tuple[Job, Path]:
    """The job that a rule's command line names, and its log."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=STEPS)
    parser.add_argument("--folder", type=Path, required=True)
    parser.add_argument("--settings", type=json.loads, required=True)
    parser.add_argument("--source", required=True)
    parser.add_argument("--key", required=True)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--study-file", type=Path)
    parser.add_argument("--span", default="")
    parser.add_argument("--join", type=int, default=0)
    given = vars(parser.parse_args(arguments))
    step, log = STEPS[given.pop("step")], given.pop("log")
    return Job(step, **given), log


def run_job(job: Job, log: Path) -> int:
    """Returns the exit status. The terminal gets a line for a failure, and the log gets the rest."""
    # SymPy makes many objects and little garbage, and the collector's passes over them are a fifth of a small job.
    gc.set_threshold(200_000)
    logging.raiseExceptions = False  # on a full disk, the terminal still gets the message
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    logger.addHandler(terminal)
    logger.setLevel(logging.DEBUG)
    try:
        logging.basicConfig(format="%(message)s", filename=log, filemode="w", encoding="utf-8")
        logging.captureWarnings(True)
        job.run()
    except (InputError, OSError) as error:
        logger.error("error: %s: %s", job, error)
        return 1
    except Exception as error:
        logger.debug("", exc_info=True)
        logger.error("error: %s: %r. The traceback is in %s.", job, error, log.absolute())
        return 1
    logger.debug("%s: done in %.1f s of CPU time", job, time.process_time())
    return 0
