import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.analysis.steady.status import Fault
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.points import resolve_points

HOST = """
    parameters: {{start: 30, predators: 0}}
    equations: {{S: {growth} - 0.01*S*I - S*P/50, I: 0.01*S*I(t - 1) - 0.4*I, P: P*(S/{prey} - 1)}}
    new_infections: {{I: 0.01*S*I(t - 1)}}
    history: {{S: start, I: 1, P: predators}}
"""


def threshold(model, parameters=None):
    return find_threshold(resolve_points(model, parameters))


CATALOGUE = {
    "sirs_waning": lambda p: p.beta / (1 + p.alpha_S) / (p.mu + p.gamma),
    "sir_vertical": lambda p: p.beta / (1 + p.alpha) / (p.mu * p.delta + p.gamma),
    "sir_general_incidence": lambda p: p.beta / (p.mu_I + p.gamma),
    "sir_fixed_period": lambda p: p.beta * p.Lambda / (p.mu1 + p.alpha2 * p.Lambda) * -np.expm1(-p.mu2 * p.tau) / p.mu2,
    "seir_latent": lambda p: p.beta * np.exp(-p.mu * p.tau) / (p.mu + p.gamma),
    "host_vector": lambda p: np.sqrt(p.m * p.a**2 * p.b * p.c * np.exp(-p.g * p.tau_V) / (p.r * p.g)),
}


@pytest.mark.parametrize("name", CATALOGUE)
def test_r0_is_the_published_formula(name):
    model, random = epilag.load_model(name), np.random.default_rng(0)
    points = pd.DataFrame({key: value * 10 ** random.uniform(-1, 1, 100) for key, value in model.parameters.items()})
    np.testing.assert_allclose(threshold(model, points).r0, CATALOGUE[name](points), rtol=1e-13)


@pytest.mark.parametrize("new", ["{E: F, I: 0}", "{E: 0, I: ARRIVING}", "{E: F, I: ARRIVING}"])
@pytest.mark.parametrize(
    ("delay", "survival"),
    [("fixed, value: tau", lambda x: np.exp(-x)), ("gamma, shape: 2, scale: tau", lambda x: (1 + x) ** -2)],
)
def test_a_latent_stage_written_by_hand_only_thins_r0(model_from, delay, survival, new):
    model = model_from(
        f"""
        parameters: {{mu: 0.01, tau: 5}}
        delays: {{L: {{family: {delay}}}}}
        definitions: {{F: 0.5*S*I(t - 1), ARRIVING: mean(exp(-mu*L)*F(t - L))}}
        equations: {{S: 0.01 - 0.01*S - F, E: F - ARRIVING - mu*E, I: ARRIVING - 0.2*I}}
        new_infections: {new}
        history: {{S: 0.9, E: 0, I: 0.01}}
        """
    )
    points = pd.DataFrame({"mu": [0.01, 0, 0.01], "tau": [5, 5, 0]})
    np.testing.assert_allclose(threshold(model, points).r0, 2.5 * survival(points.mu * points.tau), rtol=1e-13)


@pytest.mark.parametrize(
    "infectious",
    [
        "}\nstages: {I: {inflow: F, duration: 4, loss: mu}}",
        ", I: F - exp(-4*mu)*F(t - 4) - mu*I}",
    ],
)
def test_a_fixed_infectious_period_counts_the_time_lived_in_it(model_from, infectious):
    text = f"parameters: {{mu: 0.1}}\ndefinitions: {{F: 0.5*S*I}}\nequations: {{S: 1 - S - F{infectious}\n"
    model = model_from(text + "new_infections: {I: F}\nhistory: {S: 1, I: 0.1}")
    assert threshold(model, pd.DataFrame({"mu": [0.1, 0]})).r0 == pytest.approx([5 * -np.expm1(-0.4), 2], rel=1e-13)


def test_r0_of_groups_is_the_spectral_radius(groups):
    matrix = np.random.default_rng(1).uniform(0, 0.3, (3, 3))
    assert threshold(groups(matrix)).r0[0] == pytest.approx(max(abs(np.linalg.eigvals(matrix))) / 0.2, rel=1e-13)


def test_relapse_counts_and_the_dead_do_not(model_from):
    model = model_from("""
        equations:
          S: 0.02 - 0.02*S - 0.3*S*I
          I: 0.3*S*I + 0.1*R*I - 0.12*I + 0.05*R
          R: 0.1*I - 0.1*R*I - 0.07*R
          D: 0.01*I
        new_infections: {I: 0.3*S*I + 0.1*R*I, D: 0}
        history: {S: 1, I: 0.1, R: 0, D: 0}
    """)
    assert threshold(model).r0[0] == pytest.approx(0.3 / (0.12 - 0.05 * 0.1 / 0.07), rel=1e-13)


@pytest.mark.parametrize(
    ("incidence", "treatment", "r0"),
    [
        ("0.6*S*I^2", "0", 0),
        ("0.6*sqrt(S*I)", "0", np.inf),
        ("0.6*S*I^k", "0", np.inf),
        ("0.6*S*I^(2*k)", "0", 5),
        ("0.6*min(S, I(t - 1))", "0", 5),
        ("0.6*S*abs(I)*max(0, 1 - 3*I)", "0", 5),
        ("where(I > k, 0.1, 0.6)*S*I", "0", 5),
        ("0.6*S*I", "min(0.18*I, k)", 2),
        ("0.6*S*I", "-0.06*I", 10),
        ("0.6*S*I", "-0.12*I", np.inf),
    ],
)
def test_slopes_are_taken_as_infection_rises_from_zero(sir, incidence, treatment, r0):
    assert threshold(sir(incidence, "k: 0.5", treatment)).r0[0] == pytest.approx(r0, rel=1e-13)


@pytest.mark.parametrize(
    ("incidence", "treatment", "fault"),
    [
        ("0.6*S*I + 0.01*S", "0", Fault.NO_DISEASE_FREE),
        ("0.6*S*I", "where(I > 0, 0.001, 0)", Fault.NOT_SMOOTH),
        ("0.6*S*I", "-0.2*I", Fault.SELF_SUSTAINING),
        ("(k - 1)*S*I", "0", Fault.NEGATIVE),
        ("S*I/(2*k - 1)", "0", Fault.UNDEFINED),
    ],
)
def test_a_point_without_an_r0_says_why(sir, incidence, treatment, fault):
    found = threshold(sir(incidence, "k: 0.5", treatment))
    assert np.isnan(found.r0[0])
    assert found.faults[0] == fault


def test_the_start_chooses_between_extinction_and_capacity_with_its_infected_counted(model_from):
    model = model_from(HOST.format(growth="S*(S/20 - 1)*(1 - S/100)", prey=1000))
    assert threshold(model, pd.DataFrame({"start": [10, 18.9, 19.1, 500]})).r0 == pytest.approx([0, 0, 2.5, 2.5])


def test_a_predator_counts_only_if_the_start_has_any(model_from):
    model = model_from(HOST.format(growth="S*(1 - S/100)", prey=60))
    assert threshold(model, pd.DataFrame({"predators": [0, 1e-9, 5]})).state[0] == pytest.approx([100, 60, 60])


def test_a_host_that_grows_without_bound_has_no_disease_free_state(model_from):
    model = model_from("equations: {S: S - S*I, I: S*I - I}\nnew_infections: {I: S*I}\nhistory: {S: 1, I: 1}")
    assert threshold(model).faults[0] == Fault.UNSETTLED
