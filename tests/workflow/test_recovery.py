"""Runs that are killed, run out of disk or lose a study."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from epilag.study.tables import read_provenance

pytestmark = pytest.mark.system


def differing(project, finished):
    """The tables that are not those of an undisturbed run."""
    paths = project.tables.glob("*.parquet")
    return [path.name for path in paths if path.read_bytes() != (finished.tables / path.name).read_bytes()]


def test_a_killed_run_keeps_its_chunks_and_resumes(finished, copied):
    copied.edit("t_end", "chunk_size: 1\nt_end")
    (copied.tables / "outcomes.parquet").unlink()
    with copied.start("--cores", "1", stderr=subprocess.DEVNULL) as run:
        # With one core, only the newest of these chunks can still be in the making.
        while len(chunks := list(copied.tables.glob(".work/outcomes/*/*/outcomes.parquet"))) < 3:
            assert run.poll() is None
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGKILL)
    assert not (copied.tables / "outcomes.parquet").exists()
    assert differing(copied, finished) == []
    logs = {path: path.stat().st_mtime_ns for path in copied.tables.glob(".work/logs/outcomes-*.log")}

    assert "lock" not in copied.epilag("run", copied.study.name).stderr.lower()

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
    # A folder stands where a figure must be written, beside a file of the user's own.
    (broken / "report.html").unlink()
    (broken / "figures" / "fates.png").unlink()
    (broken / "figures" / "fates.png").mkdir()
    (broken / "figures" / "mine.png").touch()

    done = copied.epilag("run", "broken.yaml", copied.study.name, status=1)

    assert "these studies did not finish: broken." in done.stderr
    assert pd.read_parquet(broken / "summary.parquet")["study"].tolist() == ["broken"]
    assert not (broken / "report.html").exists()
    assert (broken / "figures" / "mine.png").exists()
    assert pd.read_parquet(copied.folder / "results" / "summary.parquet")["study"].tolist() == ["small study"]
    assert "small study" in (copied.folder / "results" / "index.html").read_text()


def test_an_edit_is_noticed_in_results_from_a_faster_clock(copied):
    for path in (copied.folder / "results").rglob("*"):
        os.utime(path, (time.time() + 7200,) * 2)
    assert copied.pending() == set()
    copied.forget()
    copied.edit("t_end: 4000", "t_end: 3000")
    os.utime(copied.study, (time.time() + 7200,) * 2)
    copied.epilag("run", copied.study.name)
    assert pd.read_parquet(copied.tables / "trajectories.parquet")["t"].max() == 3000


def test_replaced_and_missing_files_are_made_again_and_a_renamed_folder_keeps_its_row(finished, copied):
    shutil.copytree(copied.tables, copied.tables.with_name("before"))
    shutil.copy(copied.tables / "bounds.parquet", copied.tables / "outcomes.parquet")
    (copied.tables / "roots.parquet").write_bytes(b"")
    copied.epilag("run", copied.study.name)
    assert differing(copied, finished) == []
    assert pd.read_parquet(copied.folder / "results" / "summary.parquet")["study"].tolist() == ["before", "small study"]
    assert "before/report.html" in (copied.folder / "results" / "index.html").read_text()
    (figure := copied.tables / "figures" / "fates.pdf").unlink()
    copied.epilag("run", copied.study.name)
    assert figure.read_bytes() == (finished.tables / "figures" / figure.name).read_bytes()


def test_a_run_of_one_table_needs_no_records_and_names_the_tables_that_it_leaves_stale(copied):
    copied.forget()
    copied.edit("t_end: 4000", "t_end: 3000")
    note = copied.snakemake("results/small study/outcomes.parquet").stderr.split("earlier settings: ")[1]
    assert "trajectories.parquet" in note.splitlines()[0]
    assert "outcomes.parquet" not in note.splitlines()[0]
    assert read_provenance(copied.tables / "outcomes.parquet")["t_end"] == 3000


def test_tables_of_other_settings_are_never_mixed(copied):
    copied.edit("t_end: 4000", "t_end: 3000")
    copied.snakemake("--touch")
    assert "outcomes.parquet: was made with another t_end" in copied.snakemake("--forcerun", "plots", status=1).stderr


def test_a_second_run_waits_for_the_first_and_snakemake_is_refused(copied):
    copied.edit("t_end: 4000", "t_end: 3000")
    (log := copied.tables / ".work" / "logs" / "trajectories.log").unlink()
    with copied.start("--cores", "1", stderr=subprocess.DEVNULL) as first:
        while not log.exists():
            assert first.poll() is None
            time.sleep(0.01)
        os.killpg(first.pid, signal.SIGSTOP)
        try:
            assert "cannot be locked" in copied.snakemake(status=1).stderr
            copied.snakemake("--dry-run")
            second = copied.start(stderr=subprocess.PIPE, text=True)
            assert "Waiting for it to end" in second.stderr.readline()
        finally:
            os.killpg(first.pid, signal.SIGCONT)
        assert "Nothing to be done" in second.communicate()[1]
    assert (first.returncode, second.returncode) == (0, 0)


def test_a_folder_of_the_first_release_is_run_over_and_keeps_the_users_files(project):
    release = project.root / "tests" / "study" / "version_1"
    shutil.copytree(release, project.folder, dirs_exist_ok=True)
    # Plain copies, so the tables are newer than every input, and no record says how they were made.
    tables = shutil.copytree(release / "tables", project.folder / "results" / "study", copy_function=shutil.copy)
    (tables / "figures").mkdir()
    for name in ("report.html", "figures/search.png", "figures/mine.png"):
        (tables / name).touch()

    done = project.snakemake(studies=["study.yaml"])

    assert "earlier settings" not in done.stderr
    assert all(read_provenance(path)["key"] for path in tables.glob("*.parquet"))
    assert pd.read_parquet(tables / "thresholds.parquet")["r0"].tolist() == pytest.approx([0.5, 3])
    assert [(tables / "figures" / name).exists() for name in ("search.png", "mine.png")] == [False, True]

    study = project.folder / "study.yaml"
    study.write_text(study.read_text().partition("boundaries:")[0])
    project.epilag("run", study.name)
    assert not [name for name in ("boundaries.parquet", "figures/bifurcation.png") if (tables / name).exists()]


@pytest.mark.parametrize(("send", "number", "status"), [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGTERM, 1)])
def test_a_signal_ends_the_whole_run(project, send, number, status):
    with project.start("--cores", "1", stderr=subprocess.PIPE) as run:
        while not list(project.tables.glob(".work/logs/*.log")):
            assert run.poll() is None
            time.sleep(0.01)
        send(run.pid, number)
        printed = run.communicate()[1]  # which waits for every process that holds the pipe
    assert (run.returncode, b"resumes it" in printed) == (status, True)
    assert not (project.tables / "report.html").exists()
