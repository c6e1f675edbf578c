import numpy as np
import pytest

import epilag
from epilag.analysis.spectrum.equation import characteristic_equation
from epilag.analysis.threshold.formula import r0_formula
from epilag.model.points import resolve_points

COUNTED = """
    parameters: {beta: 3}
    equations: {S: 1 - S - beta*S*I, cases: beta*S*I, I: beta*S*I - I, dead: S + I}
    new_infections: {I: beta*S*I}
    history: {S: 1, I: 0.1, cases: 7, dead: 0}
"""


def test_the_others_settle_beside_a_counter_which_is_null_where_it_grows(model_from):
    table = epilag.find_equilibria(model_from(COUNTED))
    np.testing.assert_allclose(table[["S", "I", "cases", "dead"]], [[1, 0, 7, np.nan], [1 / 3, 2 / 3, np.nan, np.nan]])
    np.testing.assert_allclose(table["abscissa"], [2, -1])  # the endemic roots solve λ² + 3λ + 2 = 0
    assert "No rate reads cases, dead" in table.attrs["note"]


def test_a_count_of_all_deaths_leaves_the_threshold_as_it_is(model_from):
    model = model_from(COUNTED)
    assert epilag.find_thresholds(model)["r0"][0] == pytest.approx(3)
    assert r0_formula(model, resolve_points(model, None)).text == "beta"
    assert list(epilag.find_boundaries(model, {"beta": (0.5, 2)})["beta"]) == pytest.approx([1])
    equation = characteristic_equation(model, disease_free=True)
    assert equation.function.as_poly(equation.root).degree() == 2


def test_counters_in_a_fixed_ratio_are_counters_still(model_from):
    model = model_from("""
        equations: {S: I - 3*S*I, I: 3*S*I - I, cases: 3*S*I, reported: 0.3*S(t - 1)*I(t - 1)}
        new_infections: {I: 3*S*I}
        history: {S: 0.9, I: 0.1, cases: 0, reported: 0}
    """)
    table = epilag.find_equilibria(model)
    np.testing.assert_allclose(table[["I", "reported", "abscissa"]], [[0, 0, 2], [2 / 3, np.nan, -2]])


def test_the_recovered_of_a_closed_population_are_no_counter(model_from):
    model = model_from("""
        equations: {S: -3*S*I, I: 3*S*I - I, R: I}
        new_infections: {I: 3*S*I}
        history: {S: 0.7, I: 0.1, R: 0.2}
    """)
    table = epilag.find_equilibria(model)
    assert not table["isolated"].any()
    assert not table.attrs


@pytest.mark.parametrize("recovered", ["R: I, ", ""])
def test_a_count_of_cases_leaves_r0_of_a_closed_population_as_it_is(model_from, recovered):
    model = model_from(f"""
        equations: {{C: 3*S*I(t - 2), {recovered}S: -3*S*I(t - 2), I: 3*S*I(t - 2) - I}}
        new_infections: {{I: 3*S*I(t - 2)}}
        history: {{C: 0, {recovered.replace("I", "0.2")}S: 0.7, I: 0.1}}
    """)
    assert epilag.find_thresholds(model)["r0"][0] == pytest.approx(3 * 0.8)
