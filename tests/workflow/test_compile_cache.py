"""The compile cache as a cluster uses it: jobs that start together, other processors, and a home that is read-only."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

JOB = """
from epilag.compiled import cache_folder, entry

@entry
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits), cache_folder())
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "job.py").write_text(JOB)
    inherited = {name: value for name, value in os.environ.items() if name not in ("EPILAG_CACHE", "XDG_CACHE_HOME")}

    def launch(**environment):
        environment = inherited | {"HOME": str(tmp_path), "TMPDIR": str(tmp_path)} | environment
        return subprocess.Popen([sys.executable, tmp_path / "job.py"], env=environment, stdout=subprocess.PIPE)

    return launch


def finish(job):
    """Whether the job found its code in the cache, and where that is."""
    answer, hits, folder = job.communicate()[0].decode().strip().split(maxsplit=2)
    assert (job.returncode, answer) == (0, "42")
    return hits == "1", Path(folder)


def test_jobs_that_start_together_leave_a_cache_for_their_own_processor_only(start):
    (shared,) = {finish(job)[1] for job in [start() for _ in range(3)]}
    assert finish(start()) == (True, shared)
    found, folder = finish(start(NUMBA_CPU_NAME="generic"))
    assert not found
    assert folder != shared


def test_a_home_that_cannot_be_written_still_gives_a_cache(start, tmp_path):
    # Root may write anywhere, except inside a file.
    home = str(tmp_path / "job.py")
    folder = finish(start(HOME=home))[1]
    assert folder.is_relative_to(tmp_path / f"epilag-{os.getuid()}")
    assert finish(start(HOME=home)) == (True, folder)
