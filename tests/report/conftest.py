import shutil
import textwrap
from dataclasses import replace
from functools import cache

import pytest

from epilag.report import proof
from epilag.report.pages import study as report
from epilag.report.plots import figures
from epilag.report.results import Results
from epilag.study.jobs.job import Job
from epilag.study.load import load_study
from epilag.study.provenance import step_settings, study_settings
from epilag.study.steps.pipeline import OF_A_STUDY
from epilag.study.tables import read_provenance, writing

MODELS = {
    # R0 = beta/(mu + gamma) = 2, and the endemic state has S = 1/R0 and I = mu (R0 - 1)/beta = 1/6.
    "sir": """
        parameters: {beta: 0.6, mu: 0.1, gamma: 0.2, tau: 1}
        equations:
          S: mu - mu*S - beta*S*I(t - tau)
          I: beta*S*I(t - tau) - (mu + gamma)*I
        new_infections: {I: beta*S*I(t - tau)}
        history: {S: 0.9, I: 0.1}
    """,
    # Hutchinson's equation has a Hopf point at r tau = pi/2.
    "hutchinson": """
        description: <img src=x onerror=alert(1)> costs $5 or $r$
        parameters: {r: 1.8, tau: 1}
        equations: {x: r*x*(1 - x(t - tau))}
        history: {x: 0.5}
    """,
    # Two halves of "sir", so that the totals have its closed forms.
    "halves": """
        unit: day
        labels: {I: Infectious, beta: Contacts a day}
        indices: {a: [north, south], b: a}
        parameters: {beta: 0.6, mu: 0.1, gamma: 0.2, tau: 1}
        definitions:
          F[a]: beta*S[a]*sum(I[b](t - tau), b)
        equations:
          S[a]: mu/2 - mu*S[a] - F[a]
          I[a]: F[a] - (mu + gamma)*I[a]
        new_infections:
          I[a]: F[a]
        history:
          S[a]: 0.45
          I[a]: 0.05
        outputs: {Rt: "beta*sum(S[a], a)/(mu + gamma)"}
    """,
    "seasonal": """
        parameters: {β₀: 0.6, r0: 0.3, period: 20}
        definitions: {F: β₀*(1 + 0.3*cos(2*pi*t/period))*(1 - I_1)*I_1}
        equations: {I_1: F - r0*I_1}
        new_infections: {I_1: F}
        history: {I_1: 0.1}
    """,
}
STUDIES = {
    "one": "{model: sir.yaml, t_end: 400, histories: {count: 2, seed: 1}}",
    "sweep": "{model: sir.yaml, t_end: 1500, design: {grid: {beta: [0.1, 0.2, 0.6, 0.9], gamma: [0.15, 0.2, 0.25]}}}",
    "grouped": "{model: halves.yaml, t_end: 400}",
    "plain": "{model: hutchinson.yaml, t_end: 200, boundaries: {r: [0.5, 2]}}",
    "forced": "{model: seasonal.yaml, t_end: 600, design: {grid: {r0: [0.2, 0.3, 0.9], period: [10, 20]}}}",
    "invalid": "{model: sir.yaml, design: {grid: {tau: [-1, -2], beta: [0.5, 0.6]}}}",
    "uninfected": "{model: sir.yaml, t_end: 400, history: {I: 0}, trajectories: 0}",
    "fixed period": "{model: sir_fixed_period, parameters: {alpha1: 6}, t_end: 300}",
}


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The tables of one of STUDIES, from the workflow's own steps."""
    root = tmp_path_factory.mktemp("results")
    for name, text in (MODELS | STUDIES).items():
        (root / f"{name}.yaml").write_text(textwrap.dedent(text), encoding="utf-8")

    @cache
    def run(name):
        study = load_study(root / f"{name}.yaml")
        settings = study_settings(study)
        for step in OF_A_STUDY:
            if not step.home and (not step.asked_by or settings[step.asked_by]):
                Job(step, root / name, step_settings(step, settings), study_file=study.files[0]).run()
        return Results(study, root / name)

    return run


@pytest.fixture(scope="session")
def page_of(finished):
    """The path of a study's report."""

    @cache
    def write(name):
        results = finished(name)
        proof.compute(results.study, results.folder, "")
        figures.compute(results.study, results.folder)
        report.compute(results.study, results.folder)
        return results.folder / "report.html"

    return write


@pytest.fixture
def edited(finished, tmp_path):
    """A copy of a study's results in which some tables are replaced, each by a function of it or by a table."""

    def edit(name, **changes):
        source = finished(name)
        results = replace(source, folder=shutil.copytree(source.folder, tmp_path / name, dirs_exist_ok=True))
        for table, change in changes.items():
            with writing(results.path(table), read_provenance(source.path("outcomes"))) as writer:
                writer.write(change(source.read(table)) if callable(change) else change)
        return results

    return edit
