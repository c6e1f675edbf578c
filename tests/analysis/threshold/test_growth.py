"""R0 - 1 and the growth rate have one sign, or the status says what is missing."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import epilag
from epilag.analysis.sensitivity.elasticities import r0_elasticities
from epilag.analysis.threshold.formula import r0_formula
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.points import resolve_points

pytestmark = pytest.mark.filterwarnings("ignore:.*looks like a (stage|loss)")


def one_class(model_from, rate, new, parameters="beta: 0.3"):
    return model_from(f"""
        parameters: {{{parameters}}}
        definitions: {{F: beta*S*I}}
        equations: {{S: 1 - S - F, I: {rate}}}
        new_infections: {{I: {new}}}
        history: {{S: 1, I: 0}}
    """)


@pytest.mark.parametrize(
    ("rate", "new", "beta"),
    [
        ("F - F(t - 14) - 0.01*I", "F - F(t - 14)", 0.3),  # the entry adds up to nothing
        ("F - 0.8*F(t - 14) - I", "F", 3),  # more are taken out than are left
        ("F - 0.5*F(t - 14) - I", "F", 2),  # the same, where the next-generation matrix gives exactly 1
        ("F - 0.5*I(t - 6)", "F", 0.1),  # the delayed loss overshoots
    ],
)
def test_an_infection_that_grows_has_no_r0_of_one_or_less(model_from, rate, new, beta):
    model = one_class(model_from, rate, new, f"beta: {beta}")
    row = epilag.find_thresholds(model).iloc[0]
    assert row["growth_rate"] > 0
    assert np.isnan(row["r0"])
    assert row["status"].startswith("no R0: R0 - 1 and the growth rate")
    assert np.isnan(find_threshold(resolve_points(model, None)).r0[0])
    assert r0_formula(model, resolve_points(model, None)) is None


def test_a_share_that_is_isolated_after_a_delay_lowers_r0(model_from):
    model, betas = one_class(model_from, "F - I - 0.3*F(t - 0.5)", "F - 0.3*F(t - 0.5)"), np.array([1, 2.5])
    table = epilag.find_thresholds(model, pd.DataFrame({"beta": betas}))
    rates = [brentq(lambda z, b: z + 1 - b * (1 - 0.3 * np.exp(-z / 2)), -1, 3, b) for b in betas]
    np.testing.assert_allclose(table[["r0", "growth_rate"]].T, [0.7 * betas, rates], rtol=1e-9)


def test_the_zero_root_of_a_stage_written_by_hand_is_no_growth_rate(model_from):
    betas = np.array([0.1, 0.5])
    table = epilag.find_thresholds(one_class(model_from, "F - F(t - 4)", "F"), pd.DataFrame({"beta": betas}))
    rates = [brentq(lambda z, b: 1 + b * np.expm1(-4 * z) / z, -2, 3, b) for b in betas]
    np.testing.assert_allclose(table[["r0", "growth_rate"]].T, [4 * betas, rates], rtol=1e-9)


def test_two_classes_that_share_one_fixed_period(model_from):
    model = model_from("""
        definitions: {F: 0.5*S*I}
        equations: {S: 1 - S - F, E: F - E - exp(-4)*F(t - 4), I: E - (1 - exp(-4))*F(t - 4)}
        new_infections: {E: F, I: 0}
        history: {S: 1, E: 0, I: 0}
    """)
    assert epilag.find_thresholds(model)["r0"][0] == pytest.approx(0.5 * (3 + np.exp(-4)), rel=1e-12)


def test_the_infected_who_neither_leave_nor_infect_set_no_growth_rate(model_from):
    model = model_from("""
        definitions: {F: 0.1*S*I/(S + I + C)}
        equations: {S: 1 - S - F, I: F - 0.3*I, C: 0.1*I}
        new_infections: {I: F, C: 0}
        history: {S: 1, I: 0.1, C: 0}
    """)
    assert epilag.find_thresholds(model).iloc[0, 1:].tolist() == pytest.approx([1 / 3, -0.2, "ok"])


def test_relapse_that_is_not_listed_counts_in_the_growth_rate_too(model_from):
    model = model_from("""
        equations: {S: 1 - S - 0.1*S*I, I: 0.1*S*I + 0.1*R*I - 0.12*I + 0.05*R, R: 0.1*I - 0.1*R*I - 0.07*R}
        new_infections: {I: 0.1*S*I + 0.1*R*I}
        history: {S: 1, I: 0.1, R: 0}
    """)
    rate = np.linalg.eigvals([[-0.02, 0.05], [0.1, -0.07]]).max()
    assert epilag.find_thresholds(model)["growth_rate"][0] == pytest.approx(rate, rel=1e-10)


@pytest.mark.parametrize(
    ("incidence", "r0", "rate"),
    [("0.6*S*sqrt(I)", np.inf, np.inf), ("0.6*S*I/(1 + sqrt(I(t - 1)))", 5, 0.48), ("S*(I/k)^2.5", 0, -0.12)],
)
def test_a_root_of_the_infected_leaves_no_null(sir, incidence, r0, rate):
    row = epilag.find_thresholds(sir(incidence, "k: 0.5")).iloc[0]
    assert [row["r0"], row["growth_rate"], row["status"]] == pytest.approx([r0, rate, "ok"])


def test_a_rate_that_is_not_a_sum_over_the_infected_has_no_r0(model_from):
    model = model_from("""
        equations: {S: 1 - S, I: "S*max(I, J) - 1.5*I", J: I - J}
        new_infections: {I: "S*max(I, J)", J: 0}
        history: {S: 1, I: 0.1, J: 0}
    """)
    assert epilag.find_thresholds(model)["status"][0].startswith("no R0: the rates have no derivative")


def test_r0_is_infinite_where_the_infected_only_move_between_classes(model_from):
    model = model_from("""
        equations: {S: -0.5*S*(I + J), I: 0.5*S*(I + J) - 0.3*I + 0.7*J, J: 0.3*I - 0.7*J}
        new_infections: {I: 0.5*S*(I + J), J: 0}
        history: {S: 0.9, I: 0.1, J: 0}
    """)
    assert epilag.find_thresholds(model).iloc[0, 1:].tolist() == pytest.approx([np.inf, 0.5, "ok"])


def test_a_stage_without_infection_is_empty_after_its_duration(model_from):
    model = model_from("""
        parameters: {beta: 0}
        equations: {S: 1 - S - beta*S*I}
        stages: {I: {inflow: beta*S*I, duration: 3}}
        new_infections: {I: beta*S*I}
        history: {S: 1, I: 0.1}
    """)
    assert epilag.find_thresholds(model).iloc[0, 1:].tolist() == [0, -np.inf, "ok"]


HILL = """
    parameters: {{beta: 0.5, gamma: 0.2, c: 0.1, k: 2}}
    definitions: {{F: {incidence}}}
    equations: {{S: 0.01 - 0.01*S - F, I: F - gamma*I, R: gamma*I - 0.01*R, Z: 0.1*Z^k/(c^k + Z^k) + I - 2*Z}}
    new_infections: {{I: F}}
    history: {{S: 0.99, I: 0.01, R: 0, Z: 0}}
"""


@pytest.mark.parametrize(
    "incidence", ["beta*S*I/(1 + (R(t - 10)/c)^k)", "beta*S*I*(1 - I^k/(c^k + I^k))", "beta*S*I*exp(-(Z/c)^k - R^k)"]
)
def test_a_power_of_an_empty_compartment_whose_exponent_is_a_parameter(model_from, incidence):
    model, points = model_from(HILL.format(incidence=incidence)), pd.DataFrame({"k": [0.5, 1, 2, 2.7]})
    table = epilag.find_thresholds(model, points)
    np.testing.assert_allclose(table[["r0", "growth_rate"]], [[2.5, 0.3]] * 4)
    assert r0_formula(model, resolve_points(model, {"k": 2.7})).text == "beta/gamma"
    found = r0_elasticities(resolve_points(model, points))
    np.testing.assert_allclose(found.T, [[1, -1, 0, 0]] * 4, atol=1e-13)


def test_a_hill_incidence_has_r0_zero_finite_or_infinite_by_its_exponent(sir):
    model = sir("0.6*S*(I/c)^k/(1 + (I/c)^k)", "c: 2, k: 2")
    assert epilag.find_thresholds(model, pd.DataFrame({"k": [2.5, 1, 0.5]}))["r0"].values == pytest.approx(
        [0, 2.5, np.inf]
    )
