"""The pins, the wheel, an installation from git, and use as a module."""

import ast
import os
import re
import shutil
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def pins():
    lines = (line.split("==") for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#")
    return {canonicalize_name(name): version for name, version in lines}


def test_the_pins_are_what_pyproject_needs_and_no_more():
    pinned, reached = pins(), set()
    waiting = [Requirement(text) for text in (*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dev"])]
    while waiting:
        needed = waiting.pop()
        name = canonicalize_name(needed.name)
        assert needed.specifier.contains(pinned[name], prereleases=True), needed
        for extra in {"", *needed.extras} - {extra for other, extra in reached if other == name}:
            reached.add((name, extra))
            inner = map(Requirement, metadata.requires(name) or ())
            waiting += [each for each in inner if not each.marker or each.marker.evaluate({"extra": extra})]
    # Some pins are needed only by other platforms or versions of Python, so the converse is checked on one.
    if (sys.platform, os.uname().machine, sys.version_info[:2]) == ("linux", "x86_64", (3, 11)):
        assert pinned.keys() - {name for name, _ in reached} == set()


def test_conda_takes_its_versions_from_the_same_files():
    python, *others = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.removeprefix("python=") == PROJECT["requires-python"].removeprefix(">=")
    assert others == ["pip", {"pip": ["--requirement requirements.txt", "--editable ."]}]


def test_the_jobs_conda_environment_has_their_libraries_from_conda_forge_alone():
    environment = yaml.safe_load((ROOT / "workflow" / "envs" / "epilag.yaml").read_text())
    assert environment["channels"] == ["conda-forge"]
    names = {
        re.match(r"[\w-]+", text)[0].removesuffix("-base").removesuffix("-core") for text in environment["dependencies"]
    }
    missing = {Requirement(text).name for text in PROJECT["dependencies"]} - names
    assert missing == {"psutil", "rich", "snakemake", "snakemake-executor-plugin-slurm"}  # which only start the jobs


def test_every_import_is_a_declared_dependency():
    nodes = [node for path in (ROOT / "src").rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))]
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    foreign = {name.split(".")[0] for name in imported} - sys.stdlib_module_names - {"epilag"}
    providers = metadata.packages_distributions()
    declared = {canonicalize_name(Requirement(text).name) for text in PROJECT["dependencies"]}
    assert {canonicalize_name(providers[name][0]) for name in foreign} <= declared - {"snakemake"}


@pytest.mark.system
def test_the_wheel_runs_a_study_from_any_folder(copied, tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    copied.run(*pip, "wheel", "--no-index", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site packages")
    sources = [path for path in (ROOT / "src").rglob("*.*") if path.is_file() and path.suffix != ".pyc"]
    assert [path for path in sources if not (site / path.relative_to(ROOT / "src")).is_file()] == []
    (index := copied.folder / "results" / "index.html").unlink()

    found = copied.run(
        sys.executable, "-c", "import epilag.study.runner.launch as r; print(r.HOME)", PYTHONPATH=str(site)
    )
    copied.epilag("run", copied.study.name, PYTHONPATH=str(site))

    assert found.stdout.strip() == str(site / "epilag")
    assert index.is_file()


@pytest.mark.system
def test_an_installation_from_git_into_a_clean_environment_runs_a_study(project, tmp_path):
    repository, environment = tmp_path / "repository", tmp_path / "clean environment"
    for name in ("src", "workflow", "profiles"):
        shutil.copytree(ROOT / name, repository / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "environment.yml"):
        shutil.copy(ROOT / name, repository)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init"], ["add", "."], ["commit", "--message", "The tree under test"]):
        project.run(*git, *step)

    project.run(sys.executable, "-m", "venv", environment)
    install = [environment / "bin" / "python", "-m", "pip", "install", "--constraint", ROOT / "requirements.txt"]
    project.run(*install, f"git+{repository.as_uri()}")
    project.run(environment / "bin" / "epilag", "run", project.study.name)

    assert pd.read_parquet(project.tables / "summary.parquet")["threshold_agree"].tolist() == [18]
    assert (project.tables / "report.html").is_file()


@pytest.mark.system
def test_another_workflow_uses_this_one_as_a_module(finished, project):
    (project.folder / "Snakefile").write_text(f"""
module epilag:
    snakefile: {str(ROOT / "workflow" / "Snakefile")!r}
    config: {{"studies": ["small study.yaml"], "results": "epidemics", "a_key_of_the_other": 1}}

use rule * from epilag as epilag_*

rule mine:
    default_target: True
    input: "epidemics/small study/outcomes.parquet"
    output: "mine.parquet"
    shell: "cp {{input:q}} {{output}}"
""")
    snakemake = [sys.executable, "-m", "snakemake", "--cores", "1"]
    project.run(*snakemake)
    assert (project.folder / "mine.parquet").read_bytes() == (finished.tables / "outcomes.parquet").read_bytes()
    assert "Nothing to be done" in project.run(*snakemake).stderr
    project.edit("t_end: 4000", "t_end: 5000")
    before = {path: path.stat().st_mtime_ns for path in project.folder.glob("epidemics/**/*")}
    assert "rule epilag_outcomes" in project.run(*snakemake, "--dry-run").stdout
    assert {path: path.stat().st_mtime_ns for path in project.folder.glob("epidemics/**/*")} == before
