"""The bounds of the source `general`, against closed forms, equilibria and oscillating runs."""

import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.theory.tables.tightness import compare_bounds

SIR = """
    parameters: {N: 1, mu: 0.02, beta: 0.5, gamma: 0.2, tau: 3, k: 0}
    definitions: {F: beta*S*I(t - tau)/(N + k*I(t - 30))}
    equations: {S: mu*N - mu*S - F, I: F - (mu + gamma)*I, R: gamma*I - mu*R, C: F}
    new_infections: {I: F}
    history: {S: 0.9*N, I: 0.01*N, R: 0, C: 0}
    """
HOST_AND_VECTOR = """
    parameters: {A: 20, mu: 0.02, gamma: 0.1, B: 400, m: 0.1, bh: 0.0001, bv: 0.0002, tau: 6}
    delays:
      L: {family: uniform, min: tau, max: 2*tau}
    definitions: {Fh: bh*S*W, Fv: bv*V*I}
    equations:
      S: A - mu*S - Fh
      I: outflow(E) - (mu + gamma)*I
      V: B - m*V - Fv
      W: mean(exp(-m*L)*Fv(t - L)) - m*W
    stages:
      E: {inflow: Fh, duration: tau, loss: mu}
    new_infections: {E: Fh, I: 0, W: mean(exp(-m*L)*Fv(t - L))}
    history: {S: 990, I: 5, V: 4000, W: 10}
    """


def general(model, parameters=None):
    return epilag.permanence_bounds(model, parameters).query("source == 'general'")


@pytest.fixture(scope="module")
def sir(model_from):
    return model_from(SIR)


def test_the_susceptibles_lie_between_their_levels_with_most_and_least_infection(sir):
    bounds = general(sir).set_index("compartment")
    assert list(bounds.index) == ["S", "I", "R"]
    assert bounds["upper"]["S"] == pytest.approx(0.02 / (0.02 + 0.5 * bounds["lower"]["I"]))
    assert bounds["lower"]["S"] == pytest.approx(0.02 / (0.02 + 0.5 * bounds["upper"]["I"]), rel=1e-3)
    assert bounds["lower"]["R"] == pytest.approx(0.2 / 0.02 * bounds["lower"]["I"])


def test_the_bound_on_the_infection_is_close_to_the_best_that_its_argument_allows(sir):
    """S recovers as S' = mu - (mu + beta level) S from its lower bound, until beta S = mu + gamma."""
    bounds = general(sir).set_index("compartment")
    level = np.geomspace(1e-6, 0.05, 2000)
    rate = 0.02 + 0.5 * level
    wait = np.log((0.02 / rate - bounds["lower"]["S"]) / (0.02 / rate - 0.22 / 0.5)) / rate
    best = np.max(np.log(level) - 0.22 * (3 + wait + 3))
    assert best - 2 < np.log(bounds["lower"]["I"]) < best


def test_below_the_threshold_only_the_uninfected_have_a_lower_bound(sir):
    bounds = general(sir, {"beta": 0.2})
    assert set(bounds["result"]) == {"Boundedness"}
    assert bounds["lower"].notna().tolist() == [True, False, False]


def test_head_counts_scale_the_bounds(sir):
    table = general(sir, pd.DataFrame({"N": [1, 1e7]}))
    shares, counts = (table.query(f"point == {n}")[["lower", "upper"]].to_numpy() for n in (0, 1))
    np.testing.assert_allclose(counts, 1e7 * shares, rtol=1e-6)


def test_a_bound_too_small_for_a_float_keeps_its_logarithm(sir):
    bound = general(sir, {"mu": 4e-5}).set_index("compartment").loc["I"]
    assert bound["lower"] == 0
    assert bound["log10_lower"] == pytest.approx(0.2 * np.log(1 - 0.2 / 0.5) / 4e-5 / np.log(10), rel=0.1)


def test_the_troughs_of_an_oscillation_stay_above_the_bound(sir):
    points = pd.DataFrame({"k": [300, 1000], "mu": 0.005})
    outcomes = epilag.classify_outcomes(sir, 20_000, points, histories={"count": 3, "hostile": True})
    assert set(outcomes["fate"]) == {"oscillating"}
    table = compare_bounds(general(sir, points), outcomes)
    assert table["lower"].gt(0).all()
    assert set(table["verdict"]) == {"holds"}


def test_every_endemic_state_of_a_cycle_of_infection_lies_within_its_bounds(model_from, scatter):
    model = model_from(HOST_AND_VECTOR)
    points = scatter(model, 60)
    bounds = general(model, points).query("result == 'Uniform persistence'")
    states = epilag.find_equilibria(model, points).query("kind == 'endemic'")
    rows = bounds.merge(states.melt("point", list(model.compartments), "compartment"), on=["point", "compartment"])
    assert len(rows) == 5 * len(states) > 100
    assert (rows["log10_lower"] <= np.log10(rows["value"])).all()
    assert (rows["value"] <= rows["upper"]).all()
    alone = general(model, points.assign(point=points.index).iloc[[rows["point"].iloc[-1]]])
    np.testing.assert_allclose(alone["log10_lower"], rows["log10_lower"].iloc[-5:], rtol=1e-12)


def test_a_kernel_of_unbounded_range_gives_no_bound_on_the_infection(model_from):
    model = model_from(HOST_AND_VECTOR.replace("uniform, min: tau, max: 2*tau", "gamma, shape: 2, scale: tau"))
    bounds = general(model).set_index("compartment")
    assert set(bounds["result"]) == {"Uniform persistence"}
    assert list(bounds.index[bounds["lower"].notna()]) == ["S", "V"]


def test_the_bounds_of_cookes_equation_close_in_on_its_equilibrium(model_from):
    model = model_from("""
        equations: {y: 0.5*y(t - 7)*(1 - y) - 0.2*y}
        new_infections: {y: 0.5*y(t - 7)*(1 - y)}
        history: {y: 0.05}
        """)
    (bound,) = general(model).itertuples()
    assert 0.5 < bound.lower < 1 - 0.2 / 0.5 < bound.upper < 0.601
