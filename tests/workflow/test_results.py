"""The real workflow on a small study."""

import re
import shutil
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import epilag
from epilag.study.tables import read_provenance
from epilag.study.verify import verify_results


def table(project, name):
    return pd.read_parquet(project.tables / f"{name}.parquet")


def test_the_published_runs_are_reproduced(finished):
    # Enatsu et al. cut their digits. Points 1, 2 and 3 of the grid are their Figures 1, 2 and 3.
    assert table(finished, "thresholds")["r0"][1:4].tolist() == pytest.approx([0.606, 1.818, 1.818], abs=1e-3)
    own = table(finished, "outcomes").query("history == 0").set_index("point")
    finals = own.loc[1:3, ["S_final", "I_final", "R_final"]].to_numpy()
    assert finals == pytest.approx(np.array([[1, 0, 0], [0.544, 0.332, 0.123], [0.548, 0.406, 0.045]]), abs=1e-3)


def test_the_summary_counts_every_run(finished):
    (summary,) = pd.read_parquet(finished.folder / "results" / "summary.parquet").to_dict("records")
    expected = {"study": "small study", "points": 6, "runs": 18, "extinct": 6, "endemic": 12, "multistable": 0}
    expected |= {"threshold_agree": 18, "threshold_disagree": 0, "stability_agree": 18, "theorem_disagree": 0}
    assert {name: summary[name] for name in expected} == expected
    assert table(finished, "regions")["predicted"].tolist() == ["extinct"] * 2 + ["endemic"] * 4
    assert "No decided run" in table(finished, "disagreements").attrs["note"]


@pytest.mark.parametrize(
    ("name", "function"),
    [("thresholds", "find_thresholds"), ("equilibria", "find_equilibria"), ("theorems", "check_theorems")],
)
def test_a_rule_writes_what_its_function_returns(finished, name, function):
    returned = getattr(epilag, function)(epilag.load_model("sirs_waning"), table(finished, "parameters"))
    pd.testing.assert_frame_equal(table(finished, name), returned, check_exact=True, check_categorical=False)


def test_every_table_says_how_it_was_made(finished):
    records = {path.stem: read_provenance(path) for path in finished.tables.glob("*.parquet")}
    assert {(r["format"], r["version"], r["model_hash"]) for r in records.values()} == {
        (1, epilag.__version__, epilag.load_model("sirs_waning").digest)
    }
    for name in ("outcomes", "trajectories", "summary"):
        assert (records[name]["rtol"], records[name]["t_end"], records[name]["histories"]["seed"]) == (1e-6, 4000, 1)


def test_the_manual_names_every_table_and_column(finished):
    manual = (finished.root / "docs" / "tables.md").read_text()
    opening = manual.split("\n## ")[0]  # which describes the columns that many tables have
    model = epilag.load_model("sirs_waning")
    own = {*model.parameters, *(name + end for name in "SIR" for end in ("", "_final", "_min", "_max"))}
    for path in finished.tables.glob("*.parquet"):
        described = opening + manual.split(f"### `{path.stem}`\n")[1].split("\n#")[0]
        assert [name for name in pq.read_schema(path).names if name not in own and f"`{name}`" not in described] == []


def test_tables_have_the_same_bytes_whatever_the_cores_and_chunk_size(finished, project):
    # With no hooks there is no warm process either.
    project.snakemake("results/small study/summary.parquet", "--no-hooks", config=["chunk_size=4"])
    tables = sorted(project.tables.glob("*.parquet"))
    assert len(tables) == 13
    assert [path.name for path in tables if path.read_bytes() != (finished.tables / path.name).read_bytes()] == []


def test_a_second_run_does_nothing_even_in_a_new_place_with_other_chunks(copied):
    before = copied.stamps()
    copied.edit("t_end", "# a comment\nchunk_size: 2\nt_end")
    assert "Nothing to be done" in copied.epilag("run", copied.study.name).stderr
    assert copied.stamps() == before


def test_a_longer_run_leaves_the_equilibria_and_other_studies_alone(copied):
    shutil.copytree(copied.tables, copied.tables.with_name("other"))
    before = copied.stamps()
    copied.edit("t_end: 4000", "t_end: 5000")
    copied.epilag("run", copied.study.name)
    rewritten = {file for file, stamp in copied.stamps().items() if stamp != before[file]}
    assert {"small study/outcomes.parquet", "small study/report.html", "index.html"} <= rewritten
    kept = ("parameters", "thresholds", "equilibria", "roots", "theorems", "bounds")
    assert not [file for file in rewritten if file.startswith(("other/", *(f"small study/{name}." for name in kept)))]
    assert table(copied, "trajectories")["t"].max() == 5000
    assert len(pd.read_parquet(copied.folder / "results" / "summary.parquet")) == 2


def test_a_smaller_design_leaves_no_old_row(copied):
    copied.edit("[0.02, 0.06, 0.09]", "[0.06, 0.09]")
    copied.snakemake("results/small study/outcomes.parquet", config=["chunk_size=3"])
    outcomes = table(copied, "outcomes")
    assert outcomes["point"].tolist() == np.arange(4).repeat(3).tolist()
    assert set(outcomes["fate"]) == {"endemic"}
    assert any("another design" in str(check) for check in verify_results(copied.tables))


def test_a_figures_style_reruns_only_the_pages(copied, tmp_path):
    package = shutil.copytree(copied.root / "src" / "epilag", tmp_path / "edited" / "epilag")
    with (package / "report" / "plots" / "style.py").open("a") as file:
        file.write("EDITED = True\n")
    assert copied.pending(PYTHONPATH=str(package.parent)) == {"plots", "report", "index"}


def test_a_run_is_calm_and_ends_with_the_answer(finished):
    *progress, answer = finished.first_run.stderr.splitlines()
    assert answer == "small study: The disease persists at 4 of the 6 points and dies out at 2, and this is proved."
    assert finished.first_run.stdout == "results/small study/report.html\n"
    assert progress and all(re.fullmatch(r"\d+ of 16 jobs done, .*left.*: .+", line) for line in progress)
    assert "rule outcomes:" in (finished.folder / "results" / ".work" / "logs" / "snakemake.log").read_text()


def test_each_warning_is_shown_once_however_the_run_is_started(copied):
    copied.edit("[0.007, 0.07]", "[0.007, 0.07, 0.07]")
    (copied.folder / "list.yaml").write_text("studies: [small study.yaml]")
    assert copied.snakemake("results/small study/parameters.parquet").stderr.count("is listed twice") == 1
    verbose = copied.epilag("run", copied.study.name, "--verbose").stderr
    assert (verbose.count("is listed twice"), "rule outcomes:" in verbose) == (1, True)
    calm = copied.epilag("run", "--configfile", "list.yaml", "--cores", "all")
    assert (calm.stderr.count("is listed twice"), calm.stdout.splitlines()[-1]) == (1, "results/index.html")


def test_a_wrong_file_gets_one_message_before_any_job(project):
    project.edit("beta:", "betta:")
    for done in (project.epilag("run", project.study.name, status=2), project.snakemake(status=2)):
        message = done.stderr.splitlines()[-1]
        assert all(part in message for part in ("small study.yaml", "betta", "Did you mean 'beta'"))
        assert "Traceback" not in done.stderr
    assert not (project.folder / "results").exists()


def test_snakemakes_own_report_holds_the_pages(copied):
    copied.snakemake("--report", "report.zip")
    with zipfile.ZipFile(copied.folder / "report.zip") as archive:
        stored = [archive.read(name) for name in archive.namelist() if name.endswith(".html")]
    assert (copied.tables / "report.html").read_bytes() in stored


def test_verify_passes_whole_results(finished):
    checks = verify_results(finished.folder / "results")
    assert [str(check) for check in checks if check.fault] == []
    assert {check.subject for check in checks} == {f"small study/{p.stem}" for p in finished.tables.glob("*.parquet")}


def test_verify_holds_the_wording_of_a_table_that_todays_source_made(copied):
    rows = pq.read_table(path := copied.tables / "theorems.parquet")
    pq.write_table(rows.set_column(rows.column_names.index("detail"), "detail", pa.array(["?"] * len(rows))), path)
    assert [check.subject for check in verify_results(copied.tables) if check.fault] == ["small study/theorems"]


def test_verify_finds_a_changed_value_a_damaged_page_and_a_missing_table(copied):
    rows = pq.read_table(copied.tables / "thresholds.parquet")
    changed = pa.array(rows["r0"].to_numpy() * [1, 1, 1.0001, 1, 1, 1])
    pq.write_table(rows.set_column(1, "r0", changed), copied.tables / "thresholds.parquet")
    damaged = bytearray((copied.tables / "trajectories.parquet").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    (copied.tables / "trajectories.parquet").write_bytes(damaged)
    (copied.tables / "roots.parquet").unlink()

    faults = {check.subject.split("/")[1]: check.fault for check in verify_results(copied.tables) if check.fault}
    assert "r0 at point 2" in faults["thresholds"]
    assert "checksum" in faults["trajectories"]
    assert "missing" in faults["roots"]
    assert "outcomes" not in faults


def test_models_without_r0_or_with_t_give_what_they_can(project):
    (project.folder / "plain.yaml").write_text("parameters: {r0: 1}\nequations: {x: -r0*x(t - 1)}\nhistory: {x: 1}")
    (project.folder / "forced.yaml").write_text(
        "parameters: {b: 0.1}\nequations: {I: b*(1 + cos(t))*I(t - 1) - I}\n"
        "new_infections: {I: b*(1 + cos(t))*I(t - 1)}\nhistory: {I: 1}"
    )
    (project.folder / "swept.yaml").write_text(
        "model: plain.yaml\ndesign: {grid: {r0: [0.5, 1, 2]}}\nt_end: 300\nboundaries: {r0: [1, 2]}"
    )
    project.epilag("run", "swept.yaml", "forced.yaml")

    results = project.folder / "results"
    # x' = -a x(t - 1) is stable up to a = π/2.
    assert pd.read_parquet(results / "swept" / "boundaries.parquet")["r0"].tolist() == pytest.approx([np.pi / 2])
    assert pd.read_parquet(results / "swept" / "regions.parquet")["predicted"].tolist()[:2] == ["extinct"] * 2
    assert pd.read_parquet(results / "forced" / "outcomes.parquet")["I_final"].item() < 1e-100
    for empty in (results / "swept" / "thresholds.parquet", results / "forced" / "equilibria.parquet"):
        assert pd.read_parquet(empty).empty
        assert pd.read_parquet(empty).attrs["note"]
    assert pd.read_parquet(results / "summary.parquet")["threshold_agreement"].isna().all()
