import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.analysis.threshold.formula import r0_formula
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.points import resolve_points


def formula_of(model, parameters=None):
    return r0_formula(model, resolve_points(model, parameters))


def assert_holds_elsewhere(model_from, model):
    """Read the text back as parameters of a model file, and compare with R0 at points that it was not made at."""
    formula, random = formula_of(model), np.random.default_rng(0)
    named = [text.rpartition(", ")[0].replace(" = ", ": ") for text, _ in formula.where]
    lines = [*(f"{key}: {value}" for key, value in model.parameters.items()), *named, f"result: {formula.text}"]
    reader = model_from("parameters:\n  " + "\n  ".join(lines) + "\nequations: {x: -x}\nhistory: {x: 1}")
    points = pd.DataFrame({key: value * random.uniform(0.5, 1.5, 20) for key, value in model.parameters.items()})
    expected = find_threshold(resolve_points(model, points)).r0
    np.testing.assert_allclose(resolve_points(reader, points)["result"], expected, rtol=1e-12)


@pytest.mark.parametrize("name", ["sirs_waning", "sir_density_births", "sir_fixed_period", "host_vector"])
def test_the_text_is_valid_in_a_model_file_and_gives_r0(model_from, name):
    assert_holds_elsewhere(model_from, epilag.load_model(name))


def test_two_groups_have_the_larger_root_of_a_quadratic(model_from, groups):
    assert_holds_elsewhere(model_from, groups([[0.3, 0.1], [0.2, 0.4]]))


def test_three_groups_have_a_formula_only_with_a_structure(groups):
    assert formula_of(groups(0.1 + np.eye(3))) is None
    assert formula_of(groups([[0, 0.1, 0], [0, 0, 0.2], [0.3, 0, 0]])).text == "(125*b01*b12*b20)^(1/3)"
    assert formula_of(groups(np.diag([0.1, 0.2, 0.3]))).text == "max(5*b00, 5*b11, 5*b22)"


def test_survival_reads_as_in_a_paper():
    formula = formula_of(epilag.load_model("seir_latent"))
    assert formula.text == "beta*exp(-mu*tau)/(gamma + mu)"
    assert formula.latex.replace(" ", "") == r"\frac{\betae^{-\mu\tau}}{\mu+\gamma}"


def test_a_formula_for_special_values_names_them(sir):
    formula = formula_of(sir("beta*S*I^q", "beta: 0.5, q: 1"))
    assert formula.text == "beta/(gamma + mu)"
    assert [text for text, _ in formula.where] == ["q = 1, as at this point"]


def test_there_is_no_formula_without_an_r0(model_from, sir):
    assert formula_of(sir("beta*S*(I + 0.01)", "beta: 0.5")) is None
    assert formula_of(sir("beta*S*I*(1 + sin(t))", "beta: 0.5")) is None
    assert formula_of(model_from("equations: {x: -x}\nhistory: {x: 1}")) is None


def test_a_root_inside_a_factor_is_evaluated(model_from):
    model = model_from("""
        parameters: {a: 0.5, b: 0.1, c: 0.25, gamma: 0.2, w: 0.01, N1: 3e5, N2: 7e5}
        definitions: {F1: S1*(a*I1/N1 + b*I2/N2), F2: S2*(b*I1/N1 + c*I2/N2)}
        equations: {S1: w*(N1 - S1 - I1) - F1, I1: F1 - gamma*I1, S2: w*(N2 - S2 - I2) - F2, I2: F2 - gamma*I2}
        new_infections: {I1: F1, I2: F2}
        history: {S1: N1, I1: 10, S2: N2, I2: 0}
    """)
    assert_holds_elsewhere(model_from, model)


def test_a_power_of_a_mean_is_typeset(model_from):
    model = model_from("""
        parameters: {beta: 0.5, mu: 0.1}
        delays: {L: {family: lognormal, meanlog: 1, sdlog: 0.5}}
        definitions: {F: "beta*mean(exp(-mu*L))^2*I"}
        equations: {I: F - mu*I}
        new_infections: {I: F}
        history: {I: 1}
    """)
    assert r"\right\rangle_{L}^{2}" in formula_of(model).latex
