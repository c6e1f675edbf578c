import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epilag
from epilag.analysis.equilibria.states import find_states, prevalence
from epilag.analysis.sensitivity.table import find_elasticities, rank_correlations
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.points import resolve_points

BRANCHING = """
    parameters: {beta: 0.9, shape: 2.5, scale: 3, cut: 9, p: 1, mu: 0.02, days: 8, gamma: 1/days, k: 0.001}
    delays: {L: {family: weibull, shape: shape, scale: scale, max: cut}}
    definitions: {F: beta*S*(I + A/2), arriving: mean(exp(-mu*L)*F(t - L))}
    equations:
      S: mu - mu*S - F
      I: p*arriving - (gamma + mu)*I - min(I/10, k)
      A: (1 - p)*arriving - 0.3*A
    new_infections: {I: p*arriving, A: (1 - p)*arriving}
    history: {S: 1, I: 0.01, A: 0}
"""
CLOSED = """
    parameters: {beta: 4e-7, gamma: 0.2, omega: 30, N: 1e6, seed: 100}
    equations: {S: outflow(R) - beta*S*I, I: beta*S*I - gamma*I}
    stages: {R: {inflow: gamma*I, duration: omega}}
    new_infections: {I: beta*S*I}
    history: {S: N, I: seed}
"""


def elasticities(model, quantity, parameters=None):
    table = find_elasticities(model, parameters)
    return table[table["quantity"] == quantity].set_index("parameter")["elasticity"].to_dict()


def test_a_latent_period_has_its_closed_form():
    expected = {"mu": -0.05 - 0.01 / 0.21, "beta": 1, "gamma": -0.2 / 0.21, "tau": -0.05}
    assert elasticities(epilag.load_model("seir_latent"), "r0") == pytest.approx(expected, rel=1e-13)


def test_prevalence_is_exact_just_above_the_threshold():
    # Without saturation, prevalence is proportional to 1 - 1/R0.
    found = elasticities(
        epilag.load_model("sirs_waning"), "prevalence", {"beta": 0.03 * (1 + 1e-8), "alpha_S": 0, "alpha_I": 0}
    )
    assert found["beta"] == pytest.approx(1e8, rel=1e-6)
    assert (found["tau"], found["alpha_S"]) == (0, 0)


@pytest.mark.parametrize("source", [BRANCHING, CLOSED, "host_vector", "sir_density_births"])
def test_elasticities_agree_with_differences(model_from, source):
    model = model_from(source) if "\n" in source else epilag.load_model(source)
    point, step = resolve_points(model, None), 1e-5

    def logarithms(name, steps):
        moved = point.with_values({name: point[name] * np.exp(-steps * step)})
        return np.log([find_threshold(moved).r0[0], prevalence(model, find_states(moved).values)[-1]])

    # The differences look down only, as p cannot exceed 1.
    expected = np.array(
        [[1.5, -2, 0.5] @ np.array([logarithms(name, k) for k in range(3)]) for name in model.parameters]
    )
    found = [list(elasticities(model, quantity).values()) for quantity in ("r0", "prevalence")]
    np.testing.assert_allclose(found, expected.T / step, rtol=1e-6, atol=1e-8)


def test_each_endemic_equilibrium_has_its_own_rows_and_a_failed_point_has_nulls():
    model = epilag.load_model("sir_saturated_treatment")
    table = find_elasticities(model, pd.DataFrame({"beta": [0.9, np.nan, 0.1]})).query("parameter == 'beta'")
    assert table[["point", "equilibrium"]].to_numpy().tolist() == [[0, 0], [0, 1], [0, 2], [1, -1], [2, 0]]
    np.testing.assert_array_equal(np.sign(table["elasticity"]), [1, -1, 1, np.nan, 1])
    assert list(table["status"] == "ok") == [True, True, True, False, True]


def test_parameters_that_a_conserved_total_ties_together_have_none(model_from):
    model = model_from("""
        parameters: {b: 0.1, mu: 0.1, beta: 0.5}
        equations: {S: b*(S + I) - beta*S*I - mu*S, I: beta*S*I - mu*I}
        new_infections: {I: beta*S*I}
        history: {S: 0.9, I: 0.1}
    """)
    assert elasticities(model, "r0") == pytest.approx({"b": np.nan, "mu": np.nan, "beta": 1}, nan_ok=True)


def test_equal_strains_give_r0_a_kink(model_from):
    model = model_from("""
        parameters: {a: 2, b: 2}
        equations: {S: 1 - S - a*S*I - b*S*J, I: a*S*I - I, J: b*S*J - J}
        new_infections: {I: a*S*I, J: b*S*J}
        history: {S: 1, I: 0.1, J: 0.1}
    """)
    assert np.isnan(list(elasticities(model, "r0").values())).all()
    assert elasticities(model, "r0", {"b": 3}) == pytest.approx({"a": 0, "b": 1})


@pytest.fixture
def design():
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.uniform(size=(70_000, 3)), columns=["a", "b", "c"]).assign(fixed=1.0, flat=2.0)
    table["b"] += table["a"]
    table["y"] = np.maximum(np.exp(table["a"]) - table["b"] + random.normal(size=len(table)), 0).mask(table["c"] > 0.99)
    return table


def test_partial_rank_correlations_are_those_of_the_residuals(design):
    ranks = design.dropna().rank()
    found = rank_correlations(design.get, ["a", "b", "c"], ["y"]).set_index("parameter")
    for name in "abc":
        others, pair = ranks[list({*"abc"} - {name})].assign(one=1.0).to_numpy(), ranks[[name, "y"]].to_numpy()
        expected = stats.pearsonr(*(pair - others @ np.linalg.lstsq(others, pair)[0]).T)
        assert found.loc[name, "prcc"] == pytest.approx(expected.statistic, abs=1e-11)
        assert list(found.loc[name, ["low", "high"]]) == pytest.approx(expected.confidence_interval(), abs=1e-6)
    assert set(found["points"]) == {len(ranks)}


def test_what_does_not_vary_or_is_too_few_has_no_correlation(design):
    found = rank_correlations(design.get, ["a", "fixed"], ["y", "flat"])
    assert list(found["prcc"].isna()) == [False, True, True, True]
    for count in (0, 3):
        assert rank_correlations(design[:count].get, ["a", "b"], ["y"])["prcc"].isna().all()
