"""`epilag run`: start the workflow that is installed with the library, from any folder."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from epilag.errors import InputError
from epilag.study.jobs.config import Config, results_folder
from epilag.study.layout import WORK
from epilag.study.lock import HELD, hold_folder
from epilag.study.planner import make_plan

_UNFINISHED = "The run did not finish. What is done is kept, and the same command resumes it."
_PACKAGE = Path(__file__).parents[2]
# A wheel holds the workflow inside the package. In a checkout it stands beside src/.
HOME = _PACKAGE if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parents[1]


def run_workflow(files: Sequence[str | Path], out: Path, cores: int | None = None, profile: str | None = None) -> int:
    """Run study files, model files or catalogue models, and return the exit status."""
    results = results_folder({"results": Path(out).resolve()})
    # Snakemake will plan again. Here a wrong file is refused before any folder is made.
    plan, studies = make_plan(Config(tuple(map(Path, files)), results))
    options = _options(cores, profile)
    try:
        lock = hold_folder(results, wait=True)
        config = results / WORK / "config.json"
        config.write_text(json.dumps({"studies": [str(study.files[0]) for study in studies.values()], "results": "."}))
    except OSError as error:
        raise InputError(f"results cannot be written here: {error.strerror}.", out) from None
    try:
        status = _snakemake(results, ["--configfile", str(config), *options], lock)
    finally:
        os.close(lock)

    if status:
        print(_UNFINISHED, file=sys.stderr)
        return 2 if status == 2 else 1
    if unfinished := [name for name in studies if not plan.is_finished(name)]:
        print(f"error: the results of {', '.join(unfinished)} are not those of the files given.", file=sys.stderr)
        return 1
    for name in studies:
        print(Path(out, name, "report.html"))
    return 0


def _options(cores: int | None, profile: str | None) -> list[str]:
    if cores is not None and cores < 1:
        raise InputError(f"--cores is {cores}. It must be at least 1.")
    if not profile:
        return ["--cores", str(cores or "all")]
    # Any other name is left to Snakemake, which looks among the user's and the site's profiles.
    found = next((path.absolute() for path in (Path(profile), HOME / "profiles" / profile) if path.exists()), profile)
    return ["--profile", str(found), *(["--cores", str(cores)] if cores else [])]


def _snakemake(results: Path, options: list[str], lock: int) -> int:
    """Run Snakemake inside the results folder. It inherits the lock, which so holds even if this process is killed."""
    command = [sys.executable, "-P", "-W", "ignore::UserWarning:epilag.errors"]  # our own plan has shown those
    command += ["-m", "snakemake", "--snakefile", str(HOME / "workflow" / "Snakefile")]
    command += [
        "--workflow-profile",
        str(HOME / "profiles" / "default"),
        *options,
        "--quiet",
        "rules",
        "host",
        "reason",
    ]
    with subprocess.Popen(command, cwd=results, env=os.environ | {HELD: str(results)}, pass_fds=[lock]) as process:
        handler = signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        try:
            return process.wait()
        except KeyboardInterrupt:
            # The terminal has told Snakemake too, which now ends its jobs.
            process.wait()
            print(_UNFINISHED, file=sys.stderr)
            raise
        finally:
            signal.signal(signal.SIGTERM, handler)
