"""The command of every rule: `python -m epilag.study.jobs.start STAGE PLAN KEY LOG [STUDY [SPAN]]`."""

import sys

from epilag.study.jobs.forks import delegate
from epilag.study.steps.pipeline import STAGES


def main(arguments: list[str]) -> int:
    if (status := delegate(arguments, STAGES[arguments[0]].module)) is not None:
        return status
    from epilag.study.jobs.job import run_job

    return run_job(arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
