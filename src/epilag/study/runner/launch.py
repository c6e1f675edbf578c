"""Start the workflow that is installed with the library."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from epilag.errors import InputError
from epilag.study.jobs.plan import OVERALL, Plan
from epilag.study.jobs.session import LAUNCHED
from epilag.study.jobs.stored import drawn_figures, figure_files
from epilag.study.layout import CAPTIONS_FILE, FIGURE_FOLDER, MODEL_FILE, WORK, log_file
from epilag.study.runner.presence import Presence, present_in
from epilag.study.runner.progress import Display, RunState, showing

_UNFINISHED = "The run did not finish. What is done is kept, and the same command resumes it."
_OUTPUTS = ("*.parquet", "*.html", "*.tex", f"{WORK}/*.json", MODEL_FILE, FIGURE_FOLDER, f"{FIGURE_FOLDER}/.*")
_PACKAGE = Path(__file__).parents[2]
# A wheel holds the workflow inside the package. In a checkout it stands beside src/.
HOME = _PACKAGE if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parents[1]


def run_workflow(plan: Plan, cores: int | None = None, profile: str | None = None, verbose: bool = False) -> int:
    """Returns the exit status."""
    results = plan.config.results.resolve()
    folder, log = working_folder(results), log_file(results, "snakemake")
    try:
        with present_in(results) as presence:
            log.parent.mkdir(exist_ok=True)
            log.write_bytes(b"")
            options = ["--configfile", str(_write_config(plan, folder)), *_options(cores, profile)]
            _correct_future_times(plan)
            with showing(verbose) as display:
                if presence.follows_killed_run:
                    _snakemake([*options, "--unlock"], folder, log, presence, None)
                if stale := [os.path.relpath(path.resolve(), folder) for path in _stale_files(plan)]:
                    options += ["--forcerun", *stale]
                status = _snakemake(["results", *options], folder, log, presence, display)
    except KeyboardInterrupt:
        print(_UNFINISHED, file=sys.stderr)
        raise
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"results cannot be written here: {error.strerror}.", plan.config.results) from None

    if status:
        _explain_failure(display.state, folder, log, verbose)
        return 2 if status == 2 else 1
    if unfinished := [name for name in plan.studies if not plan.is_finished(name)]:
        print(f"error: the results of {', '.join(unfinished)} are not those of the files given.", file=sys.stderr)
        return 1
    if not display.state.total:
        print("Nothing to be done: the results are up to date.", file=sys.stderr)
    return 0


def working_folder(results: Path) -> Path:
    """Where Snakemake keeps its records and its lock.

    That is in the results, so that they travel with them. But where the user runs Snakemake too, both must share them.
    """
    for folder in (Path.cwd(), results.parent):
        in_use = (folder / "Snakefile").is_file() or (folder / ".snakemake").is_dir()
        if in_use and results.is_relative_to(folder) and os.access(folder, os.W_OK):
            return folder
    return results


def _write_config(plan: Plan, folder: Path) -> Path:
    results = plan.config.results.resolve()
    config = replace(
        plan.config,
        studies=tuple(study.files[0] for study in plan.studies.values()),
        results=results.relative_to(folder),
    )
    path = results / WORK / "config.json"
    path.write_text(json.dumps(vars(config), default=str))
    return path


def _correct_future_times(plan: Plan) -> None:
    """Snakemake fails a job whose input is dated in the future, as in results copied from a faster clock."""
    now, folders = time.time(), map(plan.folder, (OVERALL, *plan.listed))
    for path in (path for folder in folders for pattern in _OUTPUTS for path in folder.glob(pattern)):
        with suppress(OSError):
            if path.stat().st_mtime > now:
                os.utime(path, (now, now))


def _stale_files(plan: Plan) -> list[Path]:
    """Snakemake finds most of these itself. It cannot know of a file that was replaced, or of a missing figure."""
    folders = map(plan.folder, plan.studies)
    return [*plan.stale_files(), *(f / CAPTIONS_FILE for f in folders if drawn_figures(f) - figure_files(f))]


def _options(cores: int | None, profile: str | None) -> list[str]:
    if not profile:
        return ["--cores", str(cores or "all")]
    # Any other name is left to Snakemake, which looks among the user's and the site's profiles.
    found = next((path.absolute() for path in (Path(profile), HOME / "profiles" / profile) if path.exists()), profile)
    return ["--profile", str(found), *(["--cores", str(cores)] if cores else [])]


def _snakemake(options: list[str], folder: Path, log: Path, presence: Presence, display: Display | None) -> int:
    program = ["-m", "snakemake"] if "--profile" in options else [str(HOME / "workflow" / "scripts" / "unthrottled.py")]
    command = [sys.executable, "-P", *program, *options, "--nocolor"]
    command += ["--snakefile", str(HOME / "workflow" / "Snakefile")]
    command += ["--workflow-profile", str(HOME / "profiles" / "default")]
    with (
        log.open("ab", buffering=0) as file,
        subprocess.Popen(
            command, cwd=folder, env=os.environ | {LAUNCHED: "1"}, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as process,
    ):
        handler = signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        try:
            with suppress(OSError):
                presence.add(process.pid)
            for line in process.stdout or ():
                with suppress(OSError):  # a full disk must not hide the message that says so
                    file.write(line)
                if display:
                    display.read(line.decode(errors="replace").rstrip())
            return process.wait()
        except KeyboardInterrupt:
            # A terminal has told Snakemake too, which now ends its jobs and gives up its lock.
            process.communicate()
            raise
        finally:
            signal.signal(signal.SIGTERM, handler)
            presence.keep_note = process.poll() is None or process.returncode < 0


def _explain_failure(state: RunState, folder: Path, log: Path, verbose: bool) -> None:
    if state.locked:
        cause = f"another Snakemake holds {folder}. Start this run when that one has ended."
        print(f"error: {cause} If it was killed, run `snakemake --unlock` there first.", file=sys.stderr)
        return
    if not state.errors and not verbose:
        print(*state.last_lines, sep="\n", file=sys.stderr)
    print(_UNFINISHED, f"Snakemake's output is in {log}.", sep="\n", file=sys.stderr)
