"""Theorems and bounds against simulation, with cases which show that each check can fail."""

import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.theory.tables.regions import classify_regions
from epilag.theory.tables.tightness import compare_bounds

HISTORIES = {"count": 3, "seed": 2, "hostile": True}


def published_bounds(model, parameters=None):
    return epilag.permanence_bounds(model, parameters).query("source != 'general'")


@pytest.mark.parametrize(
    ("name", "fixed"),
    [
        ("sirs_waning", {"tau": 5}),
        ("sir_density_births", {"mu1": 0.04, "beta1": 0.6, "beta": 0.05}),
        ("sir_vertical", {"delta": 0.7}),
        ("sir_general_incidence", {}),
        ("sir_fixed_period", {"mu1": 0.05, "alpha1": 5}),
    ],
)
def test_wherever_a_theorem_applies_runs_and_roots_agree_and_no_bound_is_violated(scatter, name, fixed):
    model = epilag.load_model(name)
    points = scatter(model, 40).assign(**fixed)
    theorems, outcomes = (
        epilag.check_theorems(model, points),
        epilag.classify_outcomes(model, 30_000, points, histories=HISTORIES),
    )
    assert not classify_regions(theorems, epilag.find_equilibria(model, points), outcomes)["conflict"].any()

    applying = theorems[theorems["verdict"] == "applies"]
    fates = outcomes.merge(
        applying[applying["conclusion"].isin(["disease_free_global", "endemic_global", "permanent"])], on="point"
    )
    expected = np.where(fates["conclusion"] == "disease_free_global", "extinct", "endemic")
    assert len(fates) > 60
    assert (fates["fate"] == expected).mean() > 0.9

    verdicts = compare_bounds(epilag.permanence_bounds(model, points), outcomes)["verdict"]
    assert "violated" not in set(verdicts)
    assert (verdicts == "holds").mean() > 0.95


def test_an_upper_bound_is_violated_where_the_recovered_outlive_the_susceptible():
    model, outside = epilag.load_model("sir_density_births"), {"mu3": 0.01}
    assert published_bounds(model, outside).empty
    table = compare_bounds(published_bounds(model), epilag.classify_outcomes(model, 6000, outside))
    assert table["verdict"].tolist() == ["holds", "holds", "violated"]
    assert table["upper_ratio"].iloc[2] > 2


def test_a_lower_bound_is_violated_below_the_threshold():
    model = epilag.load_model("sirs_waning")
    table = compare_bounds(published_bounds(model), epilag.classify_outcomes(model, 6000, {"beta": 0.02}))
    assert table["verdict"].tolist() == ["holds", "violated", "violated"]


def test_a_backward_bifurcation_conflicts_with_the_theorem_of_its_linear_twin():
    model = epilag.load_model("sir_saturated_treatment")
    theorems, equilibria = epilag.check_theorems(model, {"k": 0}), epilag.find_equilibria(model)
    outcomes = epilag.classify_outcomes(model, 2000)
    assert classify_regions(theorems, equilibria, outcomes).iloc[0].tolist() == [0, "proved_extinct", "theorem", True]
    honest = classify_regions(epilag.check_theorems(model), equilibria, outcomes)
    assert honest.iloc[0].tolist() == [0, "stable_unproved", "roots", False]


def test_a_run_on_its_way_to_a_bound_does_not_violate_it():
    model, slow = epilag.load_model("sir_general_incidence"), {"Lambda": 2e-6, "mu_S": 1e-7, "beta": 0.01}
    outcomes = epilag.classify_outcomes(model, 400, slow)
    assert outcomes["fate"].tolist() == ["extinct"]
    table = compare_bounds(published_bounds(model, slow), outcomes).set_index("compartment")
    assert table.loc["S", "upper_ratio"] > 4
    assert table.loc["S", "verdict"] == "unsettled"


def test_tails_are_gathered_over_the_runs_that_had_infection():
    model = epilag.load_model("sirs_waning")
    bounds = published_bounds(model, pd.DataFrame({"tau": [1, 2, -1]}))
    outcomes = pd.DataFrame(
        {"point": [0, 0, 0, 1], "fate": ["endemic", "undecided", "extinct", None], "peak": [1, 1, 0, np.nan]}
    )
    for name in model.compartments:
        outcomes[f"{name}_min"], outcomes[f"{name}_max"] = [0.5, 0.3, 0, np.nan], [0.5, 0.8, 0, np.nan]
        outcomes[f"{name}_final"] = outcomes[f"{name}_min"]
    table = compare_bounds(bounds, outcomes)
    assert table["verdict"].tolist() == ["holds"] * 3 + ["untested"] * 3
    first = table.iloc[0]
    assert first[["tail_min", "tail_max", "runs", "settled_runs", "upper_ratio"]].tolist() == [0.3, 0.8, 2, 1, 0.8]
    assert first["decades_below"] == pytest.approx(np.log10(0.3 / 0.254746), abs=1e-5)


def test_the_regions_of_waning_immunity():
    model = epilag.load_model("sirs_waning")
    points = pd.DataFrame({"beta": [0.02, 0.06, 0.06, 0.06], "delta": [0.07, 0.007, 0.07, 0], "tau": [1, 1, 1, -1]})
    # With strong saturation in S, global stability is an open problem.
    points["alpha_S"], points.loc[2, "beta"] = [0.1, 0.1, 100, 0.1], 3.2
    tables = epilag.check_theorems(model, points), epilag.find_equilibria(model, points)
    regions = classify_regions(*tables, epilag.classify_outcomes(model, 3000, points))
    assert regions["region"].tolist() == ["proved_extinct", "proved_endemic", "stable_unproved", "undecided"]


@pytest.mark.parametrize(("t_end", "basis"), [(8000, "simulation"), (150, "roots")])
def test_oscillation_is_seen_in_runs_or_else_in_the_roots(t_end, basis):
    model, point = epilag.load_model("sirs_fixed_immunity"), {"omega": 60}
    tables = epilag.check_theorems(model, point), epilag.find_equilibria(model, point)
    regions = classify_regions(*tables, epilag.classify_outcomes(model, t_end, point))
    assert regions.iloc[0].tolist() == [0, "oscillating", basis, False]
