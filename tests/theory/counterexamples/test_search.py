from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.model.points import resolve_points
from epilag.study.load import load_study
from epilag.theory.counterexamples.convergence import NEAR, Settings, follow_runs
from epilag.theory.counterexamples.findings import Sample, search
from epilag.theory.counterexamples.optimiser import Box
from epilag.theory.counterexamples.targets import Targets

CONFIG = Path(__file__).parents[3] / "config"
PROBLEMS = ["open_waning", "open_density_births", "open_vertical", "open_fixed_period"]
SETTLED = "open_fixed_period"
HOSTILE = Settings(500, 1e-6, {"count": 3, "seed": 1, "hostile": True})


def points_of(name, **columns):
    return resolve_points(epilag.load_model(name), pd.DataFrame(columns))


def searched(name, ranges, settings=HOSTILE, **columns):
    points, table = points_of(name, **columns), pd.DataFrame(columns)
    runs = follow_runs(points, settings)
    pieces = [runs[:5], runs[5:]]  # cut inside a point's histories
    return search(points.model, Sample(len(table), Box(ranges), 1, pieces, table.take), settings).set_index("step")


def worst_of(row):
    return {name: float(value) for name, value in (pair.split("=") for pair in row["worst"].split(", "))}


def test_only_points_that_no_theorem_covers_are_run():
    """Enatsu's Figures 1 and 2 are covered by the paper, and Figure 3 by Theorem B. Strong saturation is open."""
    columns = {"beta": [0.02, 0.06, 0.06, 3.2], "delta": [0.07, 0.007, 0.07, 0.07], "alpha_S": [0.1, 0.1, 0.1, 100]}
    runs = follow_runs(points_of("sirs_waning", **columns), HOSTILE)
    assert runs["point"].tolist() == [3] * 4
    assert (runs["verdict"] == "converged").all()
    assert (runs["distance"] <= NEAR).all()


def test_damping_is_that_of_the_closed_form_and_has_no_units():
    """Without delay the roots are those of z² + (μ + a) z + (μ + γ) a, where a is ∂F/∂S at the equilibrium."""
    speed = np.array([1, 1000])
    mu, gamma, delta, alpha, rest = 0.01, 0.3, 0.1, 20, 0.1  # rest is S*
    beta = (gamma + mu * delta) * (1 + alpha * rest) / rest
    columns = {"mu": mu * speed, "gamma": gamma * speed, "beta": beta * speed}
    targets = Targets.of(points_of("sir_vertical", **columns, delta=delta, alpha=alpha, tau=0))
    a = beta * mu * (1 - rest) / (gamma + mu) / (1 + alpha * rest) ** 2
    assert targets.damping == pytest.approx([(mu + a) / (2 * np.sqrt((mu + gamma) * a))] * 2, rel=1e-8)


def test_cycles_beyond_a_hopf_point_are_confirmed_at_a_tighter_tolerance():
    runs = follow_runs(points_of("sirs_fixed_immunity", omega=[10, 80]), HOSTILE)
    calm, cycling = (runs[runs["point"] == point] for point in (0, 1))
    assert (calm["verdict"] == "converged").all()
    assert (cycling["verdict"] == "counterexample").all()
    assert (cycling["damping"] < 0).all()
    assert (cycling["rtol"] <= HOSTILE.rtol / 100).all()
    assert (cycling["t_end"] >= 4 * HOSTILE.t_end).all()


def test_cycles_that_are_barely_damped_are_no_counterexample():
    model = epilag.load_model("sirs_fixed_immunity")
    hopf = epilag.find_boundaries(model, {"omega": (10, 80)}).query("kind == 'hopf'")["omega"].min()
    runs = follow_runs(points_of("sirs_fixed_immunity", omega=[hopf * (1 - 1e-7)]), Settings(1, 1e-6, None))
    assert runs["verdict"].tolist() == ["undecided"]


def test_a_second_attractor_is_found_although_the_equilibrium_is_stable():
    """With saturated treatment the disease can persist at R0 = 0.9, but not from a history near extinction."""
    row = searched("sir_saturated_treatment", {}, beta=[0.3, 0.9]).loc["sample"]
    assert 1 <= row["counterexamples"] <= 3
    assert row["converged"] == 8 - row["counterexamples"]
    assert worst_of(row) == {"beta": 0.9}
    assert row["abscissa"] < 0
    assert "another attractor" in row["conclusion"]


def test_the_optimiser_finds_an_instability_that_the_sample_missed():
    table = searched("sirs_fixed_immunity", {"omega": (1, 80, True)}, omega=[2, 5, 10])
    sample, optimiser = table.loc["sample"], table.loc["optimiser"]
    assert (sample["runs"], sample["converged"], sample["open_points"]) == (12, 12, 3)
    assert worst_of(sample) == {"omega": 10}
    assert "evidence, not proof" in sample["conclusion"]
    assert optimiser["counterexamples"] == optimiser["runs"] > 0
    assert optimiser["conclusion"].startswith("Counterexample found")
    equilibria = epilag.find_equilibria(epilag.load_model("sirs_fixed_immunity"), worst_of(optimiser))
    assert equilibria.query("kind == 'endemic'")["stability"].item() == "unstable"


def test_a_point_s_rows_do_not_depend_on_its_neighbours_and_an_invalid_one_fails_alone():
    points = points_of("sir_density_births", h=[1, -1, 300], mu1=[0.1, 0.1, 0.01])
    together = follow_runs(points, HOSTILE)
    apart = pd.concat([follow_runs(points.take([index]), HOSTILE) for index in range(3)], ignore_index=True)
    pd.testing.assert_frame_equal(together, apart, check_exact=True)
    assert together.groupby("point")["verdict"].agg(set).tolist() == [{"converged"}, {"failed"}, {"converged"}]
    assert together.loc[together["point"] == 1, "status"].str.startswith("invalid").all()


def test_a_study_that_theorems_cover_has_nothing_to_search():
    table = searched("sir_vertical", {"beta": (0.01, 0.1, True)}, beta=[0.01, 0.1])
    assert table.index.tolist() == ["sample"]
    assert table.loc["sample", "runs"] == 0
    assert "nothing to search" in table.loc["sample", "conclusion"]


def test_a_closed_sir_has_no_equilibrium_that_could_be_global(model_from):
    model = model_from("""
        parameters: {beta: 1}
        equations: {S: -beta*S*I, I: beta*S*I - I, R: I}
        new_infections: {I: beta*S*I}
        history: {S: 0.99, I: 0.01, R: 0}
    """)
    runs = follow_runs(resolve_points(model, pd.DataFrame({"beta": [0.5, 2]})), Settings(100, 1e-6, None))
    assert runs["verdict"].tolist() == ["failed", "failed"]
    assert "continuum" in runs["status"][0]
    assert "no endemic" in runs["status"][1]
    table = search(model, Sample(1, Box({}), 1, [runs[1:]], pd.DataFrame().take), HOSTILE)
    assert "cause of failure: no endemic" in table["conclusion"][0]


def test_a_plain_dde_has_empty_tables_that_say_why(model_from):
    model = model_from("equations: {x: -x(t - 1)}\nhistory: {x: 1}")
    runs = follow_runs(resolve_points(model, None), HOSTILE)
    table = search(model, Sample(1, Box({}), 0, [runs], pd.DataFrame().take), HOSTILE)
    for empty in (runs, table):
        assert empty.empty
        assert "new_infections" in empty.attrs["note"]


def test_where_local_stability_is_proved_the_search_says_what_is_left():
    row = searched("sir_density_births", {}, h=[1, 3]).loc["sample"]
    assert row["converged"] == 8
    assert "only a second attractor" in row["conclusion"]


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_open_problems_sample_r0_as_they_say_and_run_only_what_is_open(name):
    study = load_study(CONFIG / "studies" / f"{name}.yaml")
    points = resolve_points(study.model, study.design.points(0, 8))
    assert epilag.find_thresholds(study.model, points)["r0"].to_numpy() == pytest.approx(1 + points["excess"])
    runs = follow_runs(points, Settings(study.t_end, study.rtol, None))
    assert set(runs["verdict"]) <= {"converged"}
    assert len(runs) == 0 if name == SETTLED else len(runs) >= 6


def test_the_large_studies_are_the_default_ones_with_over_a_million_runs():
    runs = 0
    for name in PROBLEMS:
        small, large = (load_study(CONFIG / folder / f"{name}.yaml") for folder in ("studies", "million"))
        assert (large.model.digest, large.histories, large.search) == (small.model.digest, small.histories, True)
        pd.testing.assert_frame_equal(large.design.points(0, 16), small.design.points(0, 16))
        runs += large.design.size * (1 + large.histories.count) * (name != SETTLED)
    assert runs > 10**6
