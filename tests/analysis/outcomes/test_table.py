"""Fates and reduced values, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import epilag


@pytest.fixture(scope="module")
def sir(model_from):
    return model_from("""
        parameters: {beta: 0.5, gamma: 0.2, mu: 0, season: 0, seed: 0.01}
        definitions: {F: beta*(1 + season*cos(2*pi*t/10))*S*I}
        equations: {S: mu*(1 - S) - F, I: F - (gamma + mu)*I}
        new_infections: {I: F}
        history: {S: 0.99, I: seed}
    """)


@pytest.fixture(scope="module")
def hopf(model_from):
    """The normal form: for a > 0, a circle of radius √a and period 2π about (2, 2)."""
    return model_from("""
        parameters: {a: 0.25}
        definitions: {g: a - (x - 2)^2 - (y - 2)^2}
        equations: {x: g*(x - 2) - (y - 2), y: g*(y - 2) + (x - 2)}
        history: {x: 2.1, y: 2}
    """)


def fates(model, t_end, **columns):
    return epilag.classify_outcomes(model, t_end, pd.DataFrame(columns))["fate"].tolist()


def test_the_peak_and_the_final_size_of_an_outbreak(sir):
    row = epilag.classify_outcomes(sir, 400, rtol=1e-9).iloc[0]
    assert (row["status"], row["fate"]) == ("ok", "extinct")
    assert row["peak"] == pytest.approx(1 - 0.4 * (1 + np.log(0.99 / 0.4)), rel=1e-7)
    assert row["S_final"] == pytest.approx(brentq(lambda s: 1 - s + 0.4 * np.log(s / 0.99), 0.01, 0.4), rel=1e-7)
    assert epilag.simulate(sir, [row["peak_time"]], rtol=1e-9)["S"][0] == pytest.approx(0.4, rel=1e-6)


def test_an_endemic_level(sir):
    row = epilag.classify_outcomes(sir, 3000, {"mu": 0.05}).iloc[0]
    assert row["fate"] == "endemic"
    np.testing.assert_allclose(row[["I_final", "I_min", "I_max", "prevalence"]].astype(float), 0.1, rtol=1e-5)
    assert np.isnan(row["period"])


def test_a_run_that_is_too_short_is_undecided(sir):
    assert fates(sir, 10, mu=[0.05, 0.05], beta=[0.5, 0.1]) == ["undecided"] * 2


def test_the_threshold_itself_is_undecided(sir):
    assert fates(sir, 1e5, mu=[0.05] * 3, beta=[0.24, 0.25, 0.26]) == ["extinct", "undecided", "endemic"]


@pytest.mark.parametrize("season", [0, 0.3])
def test_a_trough_between_outbreaks_is_not_extinction(sir, season):
    table = epilag.classify_outcomes(sir, 1003, pd.DataFrame({"mu": [1e-4, 1e-5], "beta": 2, "season": season}))
    assert (table["I_final"] < 1e-30).all()
    assert (table["fate"] == "undecided").all()


def test_a_tiny_seed_that_grows_is_not_extinct(sir):
    assert fates(sir, 500, seed=[1e-200], mu=[0.05]) == ["undecided"]


def test_seasons_give_a_cycle_or_an_uneven_extinction(sir):
    table = epilag.classify_outcomes(sir, 1003, pd.DataFrame({"mu": 0.05, "season": 0.3, "beta": [0.5, 0.15]}))
    assert table["fate"].tolist() == ["oscillating", "extinct"]
    assert table["period"][0] == pytest.approx(10, rel=1e-4)


def test_a_fall_that_vaccination_keeps_steepening(model_from):
    model = model_from("""
        equations: {S: -0.3*S*I - S/1000, I: 0.3*S*I - 0.25*I}
        new_infections: {I: 0.3*S*I}
        history: {S: 1, I: 0.001}
    """)
    assert epilag.classify_outcomes(model, 1000)["fate"][0] == "extinct"


def test_extinction_far_below_the_smallest_number(sir):
    assert fates(sir, 20000, mu=[0.05], beta=[0.05]) == ["extinct"]


def test_the_period_and_amplitude_of_a_cycle(hopf):
    row = epilag.classify_outcomes(hopf, 300, rtol=1e-8).iloc[0]
    assert row["fate"] == "oscillating"
    measured = row[["period", "amplitude", "y_min", "y_max"]].astype(float)
    np.testing.assert_allclose(measured, [2 * np.pi, 0.5, 1.5, 2.5], rtol=1e-6)


@pytest.mark.parametrize("t_end", [300, 3000, 30000])
def test_a_slowly_damped_oscillation_is_never_called_sustained(hopf, t_end):
    found = fates(hopf, t_end, a=-np.logspace(-5, -1, 17))
    assert "oscillating" not in found
    assert found[-1] == "endemic"


def test_the_fading_echo_of_a_spike_is_not_called_sustained():
    point = {"beta": 10.47, "alpha": 1.28, "mu": 0.00631, "gamma": 3.005, "delta": 0.494, "tau": 52.73}
    model, histories = epilag.load_model("sir_vertical"), {"count": 3, "seed": 2, "hostile": True}
    for t_end in (2000, 40000):
        assert "oscillating" not in set(epilag.classify_outcomes(model, t_end, point, histories=histories)["fate"])


def test_the_growing_echo_of_a_spike_is_not_called_sustained():
    point = {
        "b": 0.253,
        "beta1": 0.1527,
        "mu1": 0.1267,
        "mu2": 3.426,
        "mu3": 2.343,
        "lambda": 1,
        "beta": 2.611,
        "h": 73,
    }
    model, histories = epilag.load_model("sir_density_births"), {"count": 12, "seed": 1, "hostile": True}
    assert "oscillating" not in set(epilag.classify_outcomes(model, 1000, point, histories=histories)["fate"])


def test_chaos_is_an_oscillation_with_no_period(model_from):
    """Now and then the extremes of a chaotic run show a trend by chance, and it is undecided."""
    model = model_from("{parameters: {c: 1}, equations: {x: 0.2*x(t - 17)/(1 + x(t - 17)^10) - x/10}, history: {x: c}}")
    table = epilag.classify_outcomes(model, 10000, pd.DataFrame({"c": np.linspace(0.3, 0.9, 40)}))
    decided = table.query("fate != 'undecided'")
    assert set(decided["fate"]) == {"oscillating"}
    assert len(decided) > 28
    assert decided["period"].isna().mean() > 0.9
    np.testing.assert_allclose(decided["amplitude"], (decided["x_max"] - decided["x_min"]) / 2)


def test_a_failed_run_has_no_fate(sir):
    table = epilag.classify_outcomes(sir, 100, pd.DataFrame({"seed": [-1, 0.01]}))
    assert table["status"][0].startswith("negative")
    assert table.drop(columns=["point", "history", "status"]).iloc[0].isna().all()
    assert table["status"][1] == "ok"


@pytest.mark.parametrize("t_end", [0, -1, np.inf, "long"])
def test_a_bad_end_is_refused(sir, t_end):
    with pytest.raises(epilag.InputError, match="t_end"):
        epilag.classify_outcomes(sir, t_end)


SEIR_IN_HEAD_COUNTS = """
    parameters: {N: 1e7, mu: 4e-5, beta: 0.3, gamma: 0.15, tau: 3, first: 10}
    definitions: {F: %s*S*I/N}
    equations: {S: mu*N - F - mu*S, I: outflow(E) - (mu + gamma)*I}
    stages: {E: {inflow: F, duration: tau, loss: mu}}
    new_infections: {E: F, I: 0}
    history: {S: N - first, I: 0}
    initial: {I: first}
"""


@pytest.mark.parametrize("contacts", ["beta", "beta*where(40 < t < 60, 0.5, 1)", "beta*(1 + 0.2*cos(2*pi*t/365))"])
@pytest.mark.parametrize("t_end", [365, 400, 1000, 3650])
def test_slow_births_bring_an_infection_back(model_from, contacts, t_end):
    """R0 is beta/gamma to three digits, so the infection persists at each of these points."""
    random = np.random.default_rng(0)
    gamma = random.uniform(0.1, 0.4, 100)
    columns = {"gamma": gamma, "beta": gamma * random.uniform(1.2, 6, 100), "tau": random.uniform(1, 8, 100)}
    assert "extinct" not in fates(model_from(SEIR_IN_HEAD_COUNTS % contacts), t_end, **columns)


def test_slow_births_do_not_hide_an_extinction(model_from):
    model = model_from(SEIR_IN_HEAD_COUNTS % "beta")
    assert fates(model, 1000, beta=[0.05, 0.1, 0.1], first=[10, 1e5, 5e6]) == ["extinct"] * 3


def test_a_lockdown_that_ends_after_the_run_is_no_extinction(model_from):
    assert fates(model_from(SEIR_IN_HEAD_COUNTS % "beta*where(t < 500, 0.1, 1)"), 400, tau=[3]) == ["undecided"]


def test_a_second_strain_that_grows_beneath_the_first_is_no_extinction(model_from):
    model = model_from("""
        equations: {S: 0.1*(1 - S) - 0.1*S*I - 0.5*S*J, I: 0.1*S*I - 0.2*I, J: 0.5*S*J - 0.2*J}
        new_infections: {I: 0.1*S*I, J: 0.5*S*J}
        history: {S: 1, I: 0.01, J: 1e-200}
    """)
    assert epilag.classify_outcomes(model, 500)["fate"][0] == "undecided"


def test_a_run_that_lingers_near_a_saddle_is_undecided(model_from):
    """x leaves 1/2 at the rate 1e-4, while y comes to rest at the rate 1."""
    model = model_from("""
        parameters: {first: 0.5}
        equations: {x: 4e-4*x*(1 - x)*(x - 0.5), y: 1 - y}
        history: {x: first, y: 3}
    """)
    assert fates(model, 100, first=[0.5, 0.50001, 0.501, 1]) == ["undecided"] * 3 + ["endemic"]


def test_a_run_that_starts_at_an_unstable_focus_is_undecided(model_from):
    """Hutchinson's equation is stable at 1 for a delay below pi/2."""
    model = model_from("{parameters: {tau: 2, c: 1}, equations: {x: x*(1 - x(t - tau))}, history: {x: c}}")
    assert fates(model, 60, tau=[1.7, 1.7, 1], c=[1, 1 + 1e-9, 1]) == ["undecided", "undecided", "endemic"]
    assert fates(model, 3000, tau=[2], c=[1]) == ["undecided"]


def test_a_level_that_a_slow_change_will_move_is_undecided(model_from):
    model = model_from("""
        equations: {I: 0.5*(1 - V - I)*I - 0.2*I, V: 1e-7*(1 - V)}
        new_infections: {I: 0.5*(1 - V - I)*I}
        history: {I: 0.01, V: 0.3}
    """)
    assert epilag.classify_outcomes(model, 300)["fate"][0] == "undecided"


def test_a_run_that_stays_where_the_roots_say_it_cannot_keeps_its_fate(model_from):
    """The response Z starts at 0 and stays there. A study must be able to show that disagreement."""
    model = model_from("""
        equations: {S: 0.1*(1 - S) - S*I, I: S*I - 0.2*I - I*Z, Z: 2*I*Z - 0.1*Z}
        new_infections: {I: S*I}
        history: {S: 1, I: 0.01, Z: 0}
    """)
    assert epilag.classify_outcomes(model, 1000)["fate"][0] == "endemic"


def test_hosts_that_grow_without_bound_bring_an_infection_back(model_from):
    model = model_from("""
        parameters: {mu: 5e-5, R: 2, g: 0.1}
        equations: {S: mu*S - R*g*S*I, I: R*g*S*I - (g + mu)*I}
        new_infections: {I: R*g*S*I}
        history: {S: 1, I: 1e-4}
    """)
    mu, r0, g = np.random.default_rng(0).uniform([2e-5, 1.3, 0.05], [1e-4, 8, 0.5], (300, 3)).T
    assert "extinct" not in fates(model, 200, mu=mu, R=r0, g=g)
