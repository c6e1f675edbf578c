"""Snakemake's own options do what its manual says, and a user can build on the rules."""

import os
import re
import shutil
import sys

import pandas as pd
import pytest

from epilag.study.steps.pipeline import STEPS
from epilag.study.tables import read_provenance

pytestmark = pytest.mark.system

AFTER_OUTCOMES = {"summary", "plots", "report", "overview", "index"}
SIMULATIONS = {"outcomes", "trajectories", "functionals"}


def test_every_step_is_a_rule_with_a_docstring_and_listing_them_writes_nothing(project):
    listed = project.snakemake("--list-rules").stdout
    chunked = {f"{name}_chunk" for name in ("equilibria", "theorems", "outcomes", "convergence")}
    assert set(re.findall(r"^(\w+) \(\w.+\)$", listed, re.M)) == {*STEPS, *chunked, "results", "all"}
    assert {path.name for path in project.folder.iterdir()} <= {project.study.name, ".snakemake"}


def test_the_rule_graph_is_that_of_the_steps_and_the_one_in_the_manual(project):
    project.edit("t_end", "search: true\nboundaries: {beta: [0, 1]}\nt_end")
    graph = project.snakemake("--rulegraph", "dot", config=["claims=true"]).stdout
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(names[tail], names[head]) for tail, head in re.findall(r"(\d+) -> (\d+)", graph) if names[head] != "all"}
    assert {edge for edge in edges if edge[0] != "model"} == {(n, s.name) for s in STEPS.values() for n in s.needs}
    assert not (project.folder / "results").exists()

    drawn = (project.root / "docs" / "figures" / "rules.svg").read_text()
    labels = dict(re.findall(r"<title>(\d+)</title>.*?>(\w+)</text>", drawn, re.S))
    shown = {(labels[tail], labels[head]) for tail, head in re.findall(r"<title>(\d+)&#45;&gt;(\d+)<", drawn)}
    assert shown <= edges
    assert {name for edge in shown for name in edge} == set(STEPS)


def test_a_plain_copy_reruns_nothing_even_with_its_inputs_newer(finished, project):
    shutil.copytree(finished.folder, project.folder, copy_function=shutil.copy, dirs_exist_ok=True)
    for path in (*project.tables.glob(".work/*.*"), *project.tables.glob("*.parquet"), project.study):
        os.utime(path)
    for name in ("outcomes.parquet", "parameters.parquet", ".work/model.yaml", "figures/.snakemake_timestamp"):
        os.utime(project.tables / name)
    assert project.pending() == set()


def test_changed_params_are_listed_and_summarised_and_touch_accepts_them(copied):
    def to_update():
        rows = [line.split("\t") for line in copied.snakemake("--summary").stdout.splitlines()]
        assert any(row[0].endswith("bounds.parquet") for row in rows)
        return {row[2] for row in rows if row[-1] == "update pending"}

    assert copied.snakemake("--list-changes", "params").stdout == ""
    copied.edit("t_end: 4000", "t_end: 3000")
    listed = copied.snakemake("--list-changes", "params").stdout.splitlines()
    assert set(listed) == {f"results/small study/{name}.parquet" for name in SIMULATIONS}
    assert to_update() == SIMULATIONS | AFTER_OUTCOMES

    before = (copied.tables / "outcomes.parquet").read_bytes()
    copied.snakemake("--touch")
    assert to_update() == set()
    assert (copied.tables / "outcomes.parquet").read_bytes() == before


def test_forcerun_reruns_the_plots_alone_and_what_follows_them(copied):
    assert copied.pending("--forcerun", "outcomes") == {"outcomes", *AFTER_OUTCOMES}
    before, figure = copied.stamps(), copied.tables / "figures" / "fates.png"
    figure.write_text("retouched")
    copied.snakemake("--forcerun", "plots")
    assert {file for file in before if copied.stamps()[file] != before[file]} == {
        "small study/report.html",
        "index.html",
    }
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_an_edit_with_no_hooks_loses_no_table(copied):
    before = copied.stamps()
    copied.edit("t_end: 4000", "t_end: 3000")
    copied.snakemake("results/small study/trajectories.parquet", "--no-hooks")
    assert pd.read_parquet(copied.tables / "trajectories.parquet")["t"].max() == 3000
    assert copied.stamps().keys() == before.keys()


def test_deleting_all_output_leaves_only_logs(copied):
    copied.snakemake("--delete-all-output")
    left = [path for path in (copied.folder / "results").rglob("*") if path.is_file() and path.suffix != ".log"]
    assert [path.name for path in left] == ["config.json"]  # which `epilag run` wrote


def test_the_manuals_rule_of_ones_own_runs(copied):
    manual = (copied.root / "docs" / "workflow.md").read_text()
    example = next(text for text in re.findall(r"```snakemake\n(.*?)```", manual, re.S) if "rule peaks" in text)
    example = example.replace("mine", "small study").replace('files("epilag")', f"Path({str(copied.root)!r})")
    (copied.folder / "Snakefile").write_text(example)
    before = copied.stamps()
    copied.run(sys.executable, "-m", "snakemake", "--cores", "1")
    assert len(pd.read_csv(copied.tables / "peaks.csv")) == 6
    assert copied.stamps() == before


@pytest.mark.skipif(not shutil.which("conda"), reason="Snakemake needs conda for --sdm conda, even if no rule uses it")
def test_with_conda_turned_off_for_these_rules_a_run_under_conda_makes_no_environment(project):
    project.snakemake("results/small study/parameters.parquet", "--sdm", "conda", config=["conda=false"])
    assert len(pd.read_parquet(project.tables / "parameters.parquet")) == 6
    assert list(project.folder.glob(".snakemake/conda/*")) == []


@pytest.mark.skipif(not shutil.which("conda"), reason="it needs conda, and downloads an environment from conda-forge")
def test_under_conda_the_jobs_use_the_libraries_of_their_environment(finished, project):
    project.snakemake("--sdm", "conda")
    (record,) = project.folder.glob(".snakemake/conda/*/conda-meta/pandas-*.json")
    assert read_provenance(project.tables / "outcomes.parquet")["libraries"]["pandas"] == record.name.split("-")[1]
    assert (project.tables / "report.html").is_file()
    here, there = (pd.read_parquet(each.tables / "outcomes.parquet") for each in (finished, project))
    pd.testing.assert_frame_equal(here, there, rtol=1e-4)
