"""What the Snakefile does apart from its rules: plan the run, and speak to the user before and after it."""

import atexit
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from epilag.errors import InputError
from epilag.study.jobs.config import read_config
from epilag.study.jobs.job import Job
from epilag.study.jobs.plan import OVERALL, Plan, make_plan
from epilag.study.jobs.stored import drawn_figures, figure_files
from epilag.study.steps.pipeline import STEPS

LAUNCHED = "EPILAG_LAUNCHED"  # set by `epilag run`, which shows the warnings and sees to stale files itself
_MOST_NAMED = 20


def open_plan(config: Mapping[str, Any], base: Path, shared: bool, quiet: bool) -> Plan:
    """Read and check every study. `quiet` is for a cluster's node, where Snakemake reads the Snakefile again."""
    quiet = quiet or LAUNCHED in os.environ
    with _one_message(), warnings.catch_warnings(record=True) as caught:
        plan = make_plan(read_config(config, base, shared))
    if not quiet:
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            print(f"note: {message}", file=sys.stderr)
        atexit.register(_name_stale_files, plan)
    return plan


def _name_stale_files(plan: Plan) -> None:
    """However Snakemake ends, a stale file is never left in silence."""
    if stale := plan.stale_files():
        more = f" and {len(stale) - _MOST_NAMED} more" * (len(stale) > _MOST_NAMED)
        names = ", ".join(map(str, stale[:_MOST_NAMED]))
        mend = "If Snakemake does not make them again by itself, use --forcerun."
        print(f"note: these were made by other source or from earlier settings: {names}{more}. {mend}", file=sys.stderr)


def has_other_figures(folder: Path) -> bool:
    """Whether a study's folder of figures holds a file that the step `plots` would not write."""
    others = figure_files(folder) - drawn_figures(folder)
    # A folder of the first release has no list of its figures, so there the names must be looked up.
    return bool(others and others - import_module(STEPS["plots"].module).FILES)


def index_finished_studies(plan: Plan) -> None:
    """After a failure, give the studies that finished their index. It has no key, so the next run makes it again."""
    unfinished = [name for name in plan.studies if not plan.is_finished(name)]
    finished = [name for name in plan.listed if name not in unfinished]
    if not unfinished:
        return
    print(f"error: these studies did not finish: {', '.join(unfinished)}.", file=sys.stderr)
    with _one_message(status=1):
        for step in (STEPS["overview"], STEPS["index"]):
            for path in plan.files(step, OVERALL):
                path.unlink(missing_ok=True)
            if finished:
                Job(step, plan.config.results, {"studies": finished}).run()


@contextmanager
def _one_message(status: int = 2) -> Iterator[None]:
    """End Snakemake with the message alone. It would put a traceback around any exception."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(status) from None
