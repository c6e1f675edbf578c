"""The files in version_1/ were written by the first release. Never regenerate them: later ones must read them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import epilag
from epilag.cli import main
from epilag.study.load import load_study
from epilag.study.steps.pipeline import OF_A_STUDY
from epilag.study.tables import read_provenance, read_table, writing
from epilag.study.verify import verify_results

FOLDER = Path(__file__).with_name("version_1")
TABLES = sorted(FOLDER.glob("tables/*.parquet"))


def stored(name):
    return read_table(FOLDER / "tables" / f"{name}.parquet")


def test_the_files_give_the_model_design_and_settings_that_the_tables_record(tmp_path):
    study, record = load_study(FOLDER / "study.yaml"), read_provenance(FOLDER / "tables" / "outcomes.parquet")
    (tmp_path / "model.yaml").write_text(record["model_file"])
    assert study.model.digest == epilag.load_model(tmp_path / "model.yaml").digest == record["model_hash"]
    assert study.design.fingerprint == record["design"]["fingerprint"]
    assert (study.t_end, study.rtol, study.histories.seed) == (2000, 1e-7, 1)
    assert (record["format"], record["t_end"], record["rtol"], record["histories"]["seed"]) == (1, 2000, 1e-7, 1)


def test_the_tables_hold_the_closed_forms():
    # R0 = β/(μ + γ), and I* = μ(R0 - 1)/β.
    assert stored("thresholds")["r0"].tolist() == pytest.approx([0.5, 3])
    assert stored("outcomes")["I_final"].tolist() == pytest.approx([0, 0, 1 / 9, 1 / 9], abs=1e-6)
    assert stored("boundaries")["beta"].tolist() == pytest.approx([0.12])


def test_every_table_is_still_written_and_still_exports(tmp_path):
    assert len(TABLES) == 24
    assert {path.name for path in TABLES} <= {file for step in OF_A_STUDY for file in step.files}
    for path in TABLES:
        assert main(["export", str(path), "--out", str(tmp_path / "table.csv")]) == 0
        assert pd.read_csv(tmp_path / "table.csv").shape == pd.read_parquet(path).shape


@pytest.mark.parametrize(("name", "function"), [("thresholds", "find_thresholds"), ("equilibria", "find_equilibria")])
def test_todays_functions_give_the_stored_columns_and_values(name, function):
    today = getattr(epilag, function)(epilag.load_model(FOLDER / "model.yaml"), stored("parameters"))
    pd.testing.assert_frame_equal(today[stored(name).columns], stored(name), check_categorical=False, atol=1e-10)


def test_the_folder_verifies():
    checks = verify_results(FOLDER / "tables")
    assert [str(check) for check in checks if check.fault] == []
    assert {check.subject for check in checks} == {f"tables/{path.stem}" for path in TABLES}


def test_an_old_table_may_differ_in_its_wording_and_in_nothing_else(tmp_path):
    folder = shutil.copytree(FOLDER / "tables", tmp_path / "tables")
    changes = {
        "hypotheses": {"statement": "in other words"},
        "theorems": {"detail": "in other words", "verdict": "applies"},
        "thresholds": {"status": "failed: in other words"},
        "outcomes": {"I_final": stored("outcomes")["I_final"] * 1.001},
    }
    for name, columns in changes.items():
        with writing(path := folder / f"{name}.parquet", read_provenance(path)) as writer:
            writer.write(stored(name).assign(**columns))

    checks = {check.subject.removeprefix("tables/"): check for check in verify_results(folder)}

    assert (checks["hypotheses"].fault, "wrote differently" in checks["hypotheses"].finding) == (None, True)
    for name, column in {"theorems": "verdict", "thresholds": "status", "outcomes": "I_final"}.items():
        assert checks[name].fault.startswith(f"{column} at point")
