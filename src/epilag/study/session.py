"""What the Snakefile calls: the plan for this Snakemake process, and the steps that start and end its run."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epilag.errors import InputError
from epilag.files.writing import atomic
from epilag.study.jobs.config import read_config, results_folder
from epilag.study.jobs.forks import start_server
from epilag.study.jobs.plan import Plan
from epilag.study.layout import clock_file, plan_file
from epilag.study.lock import hold_folder, is_held_by_launcher
from epilag.study.receipts import remove_files
from epilag.study.steps.pipeline import STAGES

if TYPE_CHECKING:
    from epilag.study.study import Study


@dataclass(frozen=True)
class Session:
    plan: Plan
    studies: Mapping[str, "Study"]  # none on a cluster's node

    def start(self, local: bool) -> None:
        """Take the results folder and show the plan to the jobs. A dry run never gets here."""
        if not self.studies:
            return
        with _one_message():
            if not is_held_by_launcher(self.plan.results):
                hold_folder(self.plan.results, wait=False)
            self.plan.save(self.studies)
        if local:
            start_server()

    def finish(self) -> None:
        """After a run that was asked for only some files, name those that it has left out of date."""
        if self.studies and (stale := self.plan.stale_files):
            print(f"note: these were made from earlier settings: {', '.join(map(str, stale))}.", file=sys.stderr)

    def rescue(self) -> None:
        """After a failure, give the studies that finished their index. It has no key, so the next run remakes it."""
        if not self.studies:
            return
        from epilag.study.store import store_overall

        plan = self.plan
        unfinished = [name for name in plan.studies if not plan.is_finished(name)]
        finished = [name for name in plan.listed if name not in unfinished]
        if unfinished:
            print(f"These studies did not finish: {', '.join(unfinished)}.", file=sys.stderr)
        with _one_message():
            for stage in (STAGES["overview"], STAGES["index"]):
                remove_files(plan.results, stage)
                if finished:
                    store_overall(stage, plan.results, finished)


def open_session(config: Mapping[str, Any], base: Path, on_node: bool, as_module: bool) -> Session:
    """Plan a run. On a cluster's node, where Snakemake reads the Snakefile again, take the plan that was made."""
    if on_node:
        return Session(Plan.load(plan_file(results_folder(config))), {})

    # Only planning needs SymPy, so a node is spared its import.
    from epilag.study.planner import make_plan

    with _one_message():
        plan, studies = make_plan(read_config(config, base, shared=as_module))
        with atomic(clock_file(plan.results)) as partial:
            # Snakemake passes over a newer input whose content it has seen before.
            partial.write_text(partial.name)
        _backdate(plan)
        if as_module:
            # Snakemake calls no hook of a module. The other workflow's own lock guards the folder.
            plan.save(studies)
    return Session(plan, studies)


def _backdate(plan: Plan) -> None:
    """Snakemake learns what is stale from the clock file's time, so a copy from a faster clock must not be newer."""
    now = clock_file(plan.results).stat().st_mtime
    inputs = (file for stage in STAGES.values() for name in plan.asking_for(stage) for file in plan.inputs(stage, name))
    for path in map(Path, {*plan.targets, *inputs}):
        if path.exists() and path.stat().st_mtime >= now:
            os.utime(path, (now - 0.01, now - 0.01))


@contextmanager
def _one_message() -> Iterator[None]:
    """End Snakemake with the message alone. It would put a traceback around any exception."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
