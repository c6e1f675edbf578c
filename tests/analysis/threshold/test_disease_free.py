"""The state at which R0 is taken."""

import numpy as np
import pandas as pd
import pytest

from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.points import resolve_points

pytestmark = pytest.mark.filterwarnings("ignore:.*looks like a stage")


def state_of(model, parameters=None):
    return dict(zip(model.compartments, find_threshold(resolve_points(model, parameters)).state, strict=True))


ISOLATION = """
    parameters: {{r: 2.5, eps: 0.3, tau: 0.5, kappa: 4, past: 0, held: 0}}
    delays: {{L: {{family: {kernel}}}}}
    definitions: {{F: r*S*I/1e7, G: eps*mean(F(t - L))}}
    equations: {{S: I - F + G(t - kappa), I: F - I - G, {name}: G - G(t - kappa)}}
    new_infections: {{I: F - G}}
    history: {{S: 1e7, I: past, {name}: 0}}
    initial: {{S: 8e6 - held, I: 2e6, {name}: held}}
"""


@pytest.mark.parametrize(("name", "kernel"), [("Q", "fixed, value: tau"), ("Z", "gamma, shape: 2, scale: tau")])
def test_the_isolated_go_back_but_for_those_that_the_history_did_not_put_there(model_from, name, kernel):
    # A constant past of 1,000 infected leaves 0.3 * 2.5 * 1,000 * 4 = 3,000 in isolation.
    points = pd.DataFrame({"past": [0, 1000, 1000, 1000, 0], "held": [0, 3000, 2999, 3500, 0], "eps": [0.3] * 4 + [1]})
    state = state_of(model_from(ISOLATION.format(name=name, kernel=kernel)), points)
    assert state[name] == pytest.approx([0, 0, 0, 500, 0], abs=1e-6)
    assert state["S"] == pytest.approx(1e7 - state[name], rel=1e-13)


@pytest.mark.parametrize(
    "equations",
    [
        "S: I - F + 0.3*F(t - 1), I: F - I - 0.3*F(t - 1)",
        "S: F(t - 3) - F, I: F - F(t - 3)",
        "S: I - (1 - p)*F, I: (1 - p)*F - I",
    ],
)
@pytest.mark.parametrize("incidence", ["2*S*I", "S*(1 - exp(-2*I))", "2*S(t - p)*I(t - 1)"])
def test_a_closed_sis_model_gives_everyone_back(model_from, equations, incidence):
    model = model_from(f"""
        parameters: {{p: 0.4}}
        definitions: {{F: {incidence}}}
        equations: {{{equations}}}
        new_infections: {{I: {"(1 - p)*F" if "p" in equations else "F"}}}
        history: {{S: 1, I: 0}}
        initial: {{S: 0.8, I: 0.2}}
    """)
    assert state_of(model)["S"] == pytest.approx([1], rel=1e-13)


@pytest.mark.parametrize("new", ["0", "xi*I"])
@pytest.mark.parametrize("deaths", [0, 0.05])
def test_a_pathogen_in_water_does_not_become_susceptible(model_from, new, deaths):
    model = model_from(f"""
        parameters: {{gamma: 0.2, xi: 0.1, d: {deaths}}}
        definitions: {{F: 1e-4*S*W}}
        equations: {{S: -F, I: F - (gamma + d)*I, R: gamma*I, W: xi*I(t - 1) - 0.3*W}}
        new_infections: {{I: F, W: {new.replace("I", "I(t - 1)")}}}
        history: {{S: 990, I: 10, R: 0, W: 5000}}
    """)
    assert state_of(model)["S"] == pytest.approx([1000])


@pytest.mark.parametrize("name", ["A", "V"])
def test_the_infected_on_their_way_go_to_the_most_susceptible_whatever_its_name(model_from, name):
    model = model_from(f"""
        definitions: {{F: (0.5*S + 0.1*{name})*I}}
        equations: {{S: -0.5*S*I, {name}: -0.1*{name}*I, I: F(t - 2) - 0.2*I, R: 0.2*I}}
        new_infections: {{I: F(t - 2)}}
        history: {{S: 0.6, {name}: 0.3, I: 0.01*exp(t), R: 0}}
    """)
    state = state_of(model)
    assert [state["S"][0], state[name][0]] == pytest.approx([0.61 + 0.0033 * -np.expm1(-2), 0.3], rel=1e-12)


RESPONSE = """
    parameters: {{mu: 0.01, N: 1, speed: 1, start: 0, past: 0}}
    equations:
      T: mu*N - mu*T - 0.5*T*I/N - 10*mu*T*F
      I: 0.5*T*I/N - 0.1*I
      F: 0.3*I(t - 2)/N + speed*({response} - 0.4*F)
    new_infections: {{I: 0.5*T*I/N}}
    history: {{T: 0.7*N, I: 0.01*N, F: past}}
    initial: {{F: start}}
"""
SCALES = pd.DataFrame({"mu": [0.01, 4e-5, 1e-8], "N": [1, 1e7, 3e9], "speed": [1, 1440, 1e4]})


@pytest.mark.parametrize(
    ("response", "starts", "levels"),
    [
        ("F/(0.5 + F)", [0, 1e-12, 50], [0, 2, 2]),
        ("F^2/(1 + F^2)", [0, 0.4999, 0.5001, 50], [0, 0, 2, 2]),  # on at 2, with a threshold at 0.5
    ],
)
def test_a_fast_response_beside_slow_births_is_on_only_if_the_start_turns_it_on(model_from, response, starts, levels):
    points = SCALES.merge(pd.DataFrame({"start": starts}), how="cross")
    state = state_of(model_from(RESPONSE.format(response=response)), points)
    assert state["F"] == pytest.approx(levels * len(SCALES), rel=1e-12)
    assert state["T"] == pytest.approx(points.N / (1 + 10 * state["F"]), rel=1e-12)


def test_a_response_that_reads_its_past_is_started_by_the_history(model_from):
    model = model_from(RESPONSE.format(response="F(t - 1)/(0.5 + F(t - 1))"))
    assert state_of(model, pd.DataFrame({"past": [0, 0.1]}))["F"] == pytest.approx([0, 2])


def test_the_infected_of_the_history_do_not_start_a_response_through_a_stage(model_from):
    model = model_from("""
        equations: {T: 1e-4 - 1e-4*T - 0.5*T*I - T*B, I: 0.5*T*I - 0.1*I, B: outflow(A) - 5*B}
        stages: {A: {inflow: I + 50*B/(1 + B), duration: 1}}
        new_infections: {I: 0.5*T*I}
        history: {T: 1, I: 0.01, B: 0}
    """)
    assert state_of(model)["T"] == pytest.approx([1])


def test_a_count_of_onsets_does_not_keep_the_infectious_from_going_back(model_from):
    model = model_from("""
        equations: {S: -S*I/2000, E: S*I/2000 - 0.2*E, I: 0.2*E - 0.1*I, C: 0.2*E}
        new_infections: {E: S*I/2000, I: 0}
        history: {S: 800, E: 100, I: 100, C: 0}
    """)
    assert state_of(model)["S"] == pytest.approx([1000])


def test_an_unstable_focus_is_not_taken_where_the_run_could_leave_it_for_a_rival(model_from):
    # The response uses up the cells that it needs. Its steady state at T = 0.29 repels, and the run ends at T = 1.
    model = model_from("""
        equations:
          T: 0.055*(1 - T - 2.4645*T*F) - T*I
          I: T*I - 0.1*I
          F: 120*(4.0794*(0.2 + T)*F^2/(1 + F^2) - F)
        new_infections: {I: T*I}
        history: {T: 0.376, I: 0, F: 1.9}
    """)
    assert np.isnan(state_of(model)["T"][0])


def test_a_history_and_a_start_on_different_sides_of_a_threshold_leave_the_state_open(model_from):
    model = model_from(RESPONSE.format(response="F(t - 9)^2/(1 + F(t - 9)^2)"))
    state = state_of(model, pd.DataFrame({"past": [0.1, 0.1, 0.7], "start": [0.3, 0.6, 0.6]}))
    np.testing.assert_allclose(state["F"], [0, np.nan, 2])


def test_a_total_with_a_stage_is_kept_while_the_start_is_followed(model_from):
    model = model_from("""
        parameters: {start: 1}
        definitions: {F: 1e-8*S*M*I}
        equations: {S: outflow(V) - 0.02*S - F + 0.1*I, I: F - 0.1*I, M: M*(M/20 - 1)*(1 - M/100)}
        stages: {V: {inflow: 0.02*S, duration: 50}}
        new_infections: {I: F}
        history: {S: 0, I: 0, M: start}
        initial: {S: 999990, I: 10}
    """)
    state = state_of(model, pd.DataFrame({"start": [19, 21]}))
    np.testing.assert_allclose([state["S"], state["V"], state["M"]], [[5e5, 5e5], [5e5, 5e5], [0, 100]])


def test_a_host_that_starts_above_its_only_threshold_has_no_disease_free_state(model_from):
    model = model_from("""
        parameters: {start: 1}
        equations: {S: S*(S - 2) - S*I, I: S*I - I}
        new_infections: {I: S*I}
        history: {S: start, I: 0}
    """)
    np.testing.assert_array_equal(state_of(model, pd.DataFrame({"start": [1, 2, 3]}))["S"], [0, 2, np.nan])
