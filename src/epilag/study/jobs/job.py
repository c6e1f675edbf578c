"""One job of the workflow: its log, its progress, and the key that marks its files as whole."""

import gc
import logging
import pickle
import shutil
import time
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from epilag.errors import InputError
from epilag.study.jobs.plan import OVERALL, Part, Plan
from epilag.study.layout import WORK, study_file
from epilag.study.receipts import remove_files, write_receipt
from epilag.study.steps.pipeline import OF_A_STUDY, OF_ALL_STUDIES, STAGES, Scope, Stage
from epilag.study.store import store

if TYPE_CHECKING:
    from epilag.study.study import Study

logger = logging.getLogger("epilag")

_PROGRESS_SECONDS = 5


@dataclass
class Job:
    stage: Stage
    plan_file: Path
    key: str
    folder: Path
    name: str = OVERALL  # of its study
    span: str = ""  # the points of its chunk, if it is one
    _reported: float = field(default_factory=time.monotonic)

    def __str__(self) -> str:
        return " ".join(filter(None, (self.name, self.stage.name, self.span)))

    def current_plan(self) -> Plan:
        """The plan, which must still ask for this job. A job on a cluster can outlive a run that was killed."""
        plan = Plan.load(self.plan_file)
        if self.name not in plan.parts or plan.parts[self.name].keys.get(self.stage.name) != self.key:
            raise InputError("a newer run has changed the plan, so this job has stopped.")
        return plan

    @cached_property
    def part(self) -> Part:
        return self.current_plan().parts[self.name]

    @cached_property
    def study(self) -> "Study":
        return pickle.loads(study_file(self.plan_file, self.name).read_bytes())

    def report_progress(self, done: int, total: int, unit: str = "points") -> None:
        if done < total and time.monotonic() - self._reported > _PROGRESS_SECONDS:
            self.current_plan()
            logger.info("%s: %s of %s %s", self, f"{done:,}", f"{total:,}", unit)
            self._reported = time.monotonic()


def run_job(arguments: list[str]) -> int:
    """Run the job that a rule names, and return its exit status."""
    # SymPy makes many objects and little garbage, and the collector's passes over them are a fifth of a small job.
    gc.set_threshold(200_000)
    stage, plan, key, log, *wildcards = arguments
    # The log shows where the folder is, also when a workflow that uses this one as a module has moved it.
    job = Job(STAGES[stage], Path(plan), key, Path(log).parents[2], *wildcards)  # type: ignore[arg-type]
    try:
        _open_log(Path(log))
        _remove_outdated(job)
        store(job)
        job.current_plan()
        if not job.span:
            write_receipt(job.folder, job.stage, key)
    except (InputError, OSError) as error:
        logger.error("%s: %s", job, error)
        return 1
    except Exception:
        logger.exception("%s has failed.", job)
        return 1
    logger.debug("%s: done in %.1f s of CPU time", job, time.process_time())
    return 0


def _open_log(path: Path) -> None:
    logging.raiseExceptions = False  # on a full disk, the terminal still gets the message
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    logging.basicConfig(format="%(message)s", handlers=[terminal, logging.FileHandler(path, "w", encoding="utf-8")])
    logging.captureWarnings(True)
    logger.setLevel(logging.DEBUG)


def _remove_outdated(job: Job) -> None:
    """Delete the chunks of earlier plans, the tables that are no longer asked for, and what was made from this stage.

    If the run then fails, no old summary or page stands beside the new tables.
    """
    if job.stage.scope is Scope.RESULTS:
        return
    spans = set(job.part.spans)
    for chunks in (job.folder / WORK / job.stage.name).glob("*"):
        for folder in [chunks] if chunks.name != job.key else [c for c in chunks.glob("*") if c.name not in spans]:
            shutil.rmtree(folder, ignore_errors=True)
    outdated = {job.stage.name}
    for stage in (*OF_A_STUDY, *OF_ALL_STUDIES):
        overall = stage.scope is Scope.RESULTS
        if outdated.intersection(stage.needs):
            outdated.add(stage.name)
        elif overall or stage.name in job.part.keys:
            continue
        remove_files(job.folder.parent if overall else job.folder, stage)
