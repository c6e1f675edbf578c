import json
import os
import subprocess
import sys

import pandas as pd
import pyarrow.parquet as pq
import pytest

from epilag import InputError
from epilag.study import tables
from epilag.study.jobs import warm
from epilag.study.jobs.job import Job
from epilag.study.load import load_study
from epilag.study.provenance import step_settings, study_settings
from epilag.study.steps.pipeline import STEPS


@pytest.fixture
def job(tmp_path):
    """A job of a study of 40 points, as it was planned before the test began."""
    (file := tmp_path / "s.yaml").write_text("model: sirs_waning\ndesign: {grid: {beta: {min: 1, max: 40, count: 40}}}")
    settings = study_settings(load_study(file))
    return lambda name, **more: Job(
        STEPS[name], tmp_path / "s", step_settings(STEPS[name], settings), key="k", study_file=file, **more
    )


def test_a_chunk_reads_its_own_row_groups_of_the_parameters_and_not_the_study_file(job, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "ROW_GROUP", 10)
    job("model").run()
    job("parameters").run()
    (tmp_path / "s.yaml").unlink()
    groups, read = set(), pq.ParquetFile.read_row_group
    monkeypatch.setattr(pq.ParquetFile, "read_row_group", lambda f, i, *a, **k: groups.add(i) or read(f, i, *a, **k))

    job("theorems", span="15-24").run()

    assert groups == {1, 2}
    assert set(pd.read_parquet(tmp_path / "s/.work/theorems/k/15-24/theorems.parquet")["point"]) == set(range(15, 25))


def test_a_design_that_is_edited_during_the_run_is_refused(job, tmp_path):
    job("model").run()
    (file := tmp_path / "s.yaml").write_text(file.read_text().replace("max: 40", "max: 50"))
    with pytest.raises(InputError, match="has changed since this run began"):
        job("parameters").run()
    assert not (tmp_path / "s" / "parameters.parquet").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")
def test_the_warm_process_has_no_thread_after_the_imports_of_every_step():
    modules = json.dumps([step.module for step in STEPS.values()])
    code = f"from epilag.study.jobs.warm import *; list(map(import_module, {modules})); print(count_threads())"
    assert subprocess.check_output([sys.executable, "-c", code], env=os.environ | warm._NO_THREADS) == b"1\n"
