import numpy as np
import pandas as pd
import pytest

import epilag

ANSWERS = ["residual", "abscissa", "frequency", "stability", "isolated", "complete", "status"]


def test_the_published_endemic_states():
    table = epilag.find_equilibria(epilag.load_model("sirs_waning"), pd.DataFrame({"delta": [0.007, 0.07]}))
    assert list(table.columns) == ["point", "equilibrium", "kind", "S", "I", "R", *ANSWERS]
    assert list(table["stability"]) == ["unstable", "stable"] * 2
    endemic = table.loc[table["kind"] == "endemic", ["S", "I", "R"]]
    np.testing.assert_allclose(endemic, [[0.5448, 0.3322, 0.1230], [0.5489, 0.4060, 0.0451]], atol=5e-5)


def test_a_backward_bifurcation_is_numbered_by_prevalence():
    table = epilag.find_equilibria(epilag.load_model("sir_saturated_treatment"))
    assert list(table["equilibrium"]) == [0, 1, 2]
    assert list(table["stability"]) == ["stable", "unstable", "stable"]
    assert table["I"].is_monotonic_increasing
    assert table["complete"].all()


def test_a_point_without_an_equilibrium_has_one_row_of_nulls(model_from):
    model = model_from("parameters: {a: 1}\nequations: {x: a - x(t - 1)^2}\nhistory: {x: 1}")
    table = epilag.find_equilibria(model, pd.DataFrame({"point": [9, 4, 6], "a": [np.nan, -1, 4]}))
    assert table[["point", "equilibrium"]].to_numpy().tolist() == [[4, -1], [6, 0], [6, 1], [9, -1]]
    np.testing.assert_allclose(table["x"], [np.nan, -2, 2, np.nan])
    assert list(table["kind"].isna()) == [True, False, False, True]
    assert [status.partition(":")[0] for status in table["status"]] == ["no equilibrium", "ok", "ok", "invalid"]
    assert list(table["complete"]) == [True, True, True, False]


@pytest.mark.parametrize("incidence", ["beta*S*I(t - 1)/(1 + a*I^2)", "beta*S*I(t - 1)*exp(-a*I*R)"])
def test_a_point_does_not_depend_on_its_batch(model_from, incidence):
    model = model_from(f"""
        parameters: {{beta: 0.5, mu: 0.02, a: 1, w: 10}}
        definitions: {{F: {incidence}}}
        equations: {{S: mu - mu*S - F + outflow(R), I: F - (mu + 0.1)*I}}
        stages: {{R: {{inflow: 0.1*I, duration: w, loss: mu}}}}
        new_infections: {{I: F}}
        history: {{S: 0.9, I: 0.01}}
    """)
    random = np.random.default_rng(0)
    points = pd.DataFrame({key: value * random.uniform(0, 2, 24) for key, value in model.parameters.items()})
    points = points.assign(point=points.index, mu=points.mu * (points.index % 3 > 0))
    for function in (epilag.find_equilibria, epilag.find_thresholds):
        parts = [function(model, points[start:stop]) for start, stop in ((0, 1), (1, 2), (2, 9), (9, 9), (9, 24))]
        pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), function(model, points), check_exact=True)


def test_a_model_that_depends_on_t_has_an_empty_table_that_says_why(model_from):
    table = epilag.find_equilibria(model_from("equations: {x: sin(t) - x}\nhistory: {x: 1}"))
    assert table.empty
    assert list(table.columns) == ["point", "equilibrium", "kind", "x", *ANSWERS]
    assert "depends on t" in table.attrs["note"]


@pytest.mark.parametrize("growth", ["1 - x(t - 1)^2", "2 - exp(x(t - 1)^2*log(2))"])
def test_a_model_that_is_declared_nonnegative_has_no_negative_equilibrium(model_from, growth):
    text = f"parameters: {{r: 0.5}}\nequations:\n  x: r*x*({growth})\nhistory: {{x: 0.5}}\n"
    assert epilag.find_equilibria(model_from(text))["x"].tolist() == pytest.approx([-1, 0, 1])
    table = epilag.find_equilibria(model_from(text + "nonnegative: true"))
    assert table["x"].tolist() == pytest.approx([0, 1])
    assert table["status"].tolist() == ["ok", "ok"]
