"""Runs that are killed, run out of disk or lose a study."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd


def differing(project, finished):
    """The tables that are not those of an undisturbed run."""
    paths = project.tables.glob("*.parquet")
    return [path.name for path in paths if path.read_bytes() != (finished.tables / path.name).read_bytes()]


def test_a_killed_run_keeps_its_chunks_and_resumes(finished, copied):
    copied.edit("t_end", "chunk_size: 1\nt_end")
    (copied.tables / "outcomes.parquet").unlink()
    command = [sys.executable, "-m", "epilag", "run", copied.study.name, "--cores", "1"]
    with subprocess.Popen(command, cwd=copied.folder, start_new_session=True, stderr=subprocess.DEVNULL) as run:
        # With one core, only the newest of these chunks can still be in the making.
        while len(chunks := list(copied.tables.glob(".work/outcomes/*/*/outcomes.parquet"))) < 3:
            assert run.poll() is None
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGKILL)
    assert not (copied.tables / "outcomes.parquet").exists()
    assert differing(copied, finished) == []
    logs = {path: path.stat().st_mtime_ns for path in copied.tables.glob(".work/logs/outcomes-*.log")}

    copied.epilag("run", copied.study.name)

    assert sum(path.stat().st_mtime_ns == stamp for path, stamp in logs.items()) >= len(chunks) - 1
    assert copied.stamps().keys() == finished.stamps().keys()
    assert differing(copied, finished) == []


def test_a_full_disk_leaves_no_partial_table_and_the_run_resumes(finished, copied, in_namespace):
    for name in ("trajectories.parquet", "report.html"):
        (copied.tables / name).unlink()
    room = (finished.tables / "trajectories.parquet").stat().st_size // 2
    run = shlex.join([sys.executable, "-m", "epilag", "run", copied.study.name, "--out", "disk"])
    script = f"""
        mkdir disk && mount -t tmpfs -o size=64m none disk && cp -a results/. disk || exit 9
        cat /dev/zero >disk/ballast; truncate --size -{room} disk/ballast
        {run}; status=$?
        rm disk/ballast && rm -r results && cp -a disk results
        exit $status
    """
    done = copied.run(*in_namespace, "sh", "-c", script, status=1)

    assert "small study trajectories: " in done.stderr
    assert "No space left on device" in done.stderr.split("small study trajectories: ")[1]
    assert not (copied.tables / "trajectories.parquet").exists()
    copied.epilag("run", copied.study.name)
    assert copied.stamps().keys() == finished.stamps().keys()
    assert differing(copied, finished) == []


def test_a_study_that_fails_leaves_its_other_tables_and_the_index(copied):
    shutil.copy(copied.study, copied.folder / "broken.yaml")
    broken = shutil.copytree(copied.tables, copied.tables.with_name("broken"))
    # A file stands where the report must make its folder of figures.
    shutil.rmtree(broken / "figures")
    (broken / "figures").touch()

    done = copied.epilag("run", "broken.yaml", copied.study.name, status=1)

    assert "These studies did not finish: broken." in done.stderr
    assert pd.read_parquet(broken / "summary.parquet")["study"].tolist() == ["broken"]
    assert not (broken / "report.html").exists()
    assert pd.read_parquet(copied.folder / "results" / "summary.parquet")["study"].tolist() == ["small study"]
    assert "small study" in (copied.folder / "results" / "index.html").read_text()
