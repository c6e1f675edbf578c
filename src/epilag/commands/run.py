"""`epilag run`: the workflow, from any folder."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from epilag.commands.check import start_notes
from epilag.errors import InputError
from epilag.report.pages.markup import read_headline
from epilag.study.jobs.config import Config, read_config_file, results_folder
from epilag.study.jobs.plan import Plan, make_plan
from epilag.study.runner.launch import run_workflow


def run(
    files: Sequence[str],
    configfile: Path | None,
    out: Path | None,
    cores: int | None,
    profile: str | None,
    verbose: bool,
) -> int:
    if bool(files) == bool(configfile):
        raise InputError("give either study files or --configfile. See `epilag run --help`.")
    config = read_config_file(configfile) if configfile else Config(tuple(map(Path, files)))
    # Snakemake will read the studies again. Here a wrong one is refused before any folder is made.
    plan = make_plan(replace(config, results=results_folder({"results": out or config.results})))
    status = run_workflow(plan, cores, profile, verbose)
    _show_start_notes(plan)  # which need the solver, and by now the jobs have compiled it
    if status:
        return status
    # Standard output holds the paths alone, for a script to read.
    for name in plan.studies:
        page = plan.folder(name) / "report.html"
        print(f"{name}: {read_headline(page)}", file=sys.stderr)
        print(page, flush=True)
    if configfile:
        print(plan.config.results / "index.html")
    return 0


def _show_start_notes(plan: Plan) -> None:
    for study in plan.studies.values():
        try:
            notes = start_notes(study.model)
        except InputError as error:
            notes = [error.cause]  # of the base point. Each point of the design gets its own status.
        for note in notes:
            print(f"note: {study.files[0].name}: {note}", file=sys.stderr)
