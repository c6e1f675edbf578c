"""Stages, and the cohorts that `initial` puts into them."""

import numpy as np
import pandas as pd
import pytest

import epilag


@pytest.fixture(scope="module")
def chain(model_from):
    return model_from("""
        parameters: {a: 2, b: 3, loss: 0.1, rate: 0.5, feed: 1, start: 5}
        equations: {x: -rate*x, R: outflow(I)}
        stages:
          E: {inflow: x, duration: a, loss: loss}
          I: {inflow: outflow(E), duration: b}
        history: {x: feed*exp(-rate*t), R: 0}
        initial: {E: start}
    """)


def test_a_cohort_passes_whole_through_chained_stages(chain):
    table = epilag.simulate(chain, [0, 1, 2, 4.999, 5, 50], {"feed": 0})
    survivors = 5 * np.exp(-0.2)
    np.testing.assert_allclose(table["E"], [5, 5 * np.exp(-0.1), 0, 0, 0, 0], rtol=1e-6)
    np.testing.assert_allclose(table["I"], [0, 0, survivors, survivors, 0, 0], rtol=1e-6)
    np.testing.assert_allclose(table["R"], [0, 0, 0, 0, survivors, survivors], rtol=1e-6)


def test_a_cohort_leaves_on_time_though_nothing_receives_it(model_from):
    model = model_from("""
        equations: {x: I}
        stages: {I: {inflow: 1, duration: 4}}
        history: {x: 0}
        initial: {I: 7}
    """)
    np.testing.assert_allclose(epilag.simulate(model, [3.99, 4.01, 10])[["I", "x"]], [[7, 27.93], [4, 28.04], [4, 52]])


def test_an_output_on_a_jump_is_after_it_however_the_time_is_rounded(chain):
    assert epilag.simulate(chain, [0.3], {"feed": 0, "a": 0.1, "b": 0.2})["I"][0] == 0


def test_a_stage_of_no_duration_passes_its_cohort_on(chain):
    table = epilag.simulate(chain, [1, 4], {"feed": 0, "a": 0})
    np.testing.assert_allclose(table[["E", "I", "R"]], [[0, 5, 0], [0, 0, 5]], rtol=1e-9)


def test_stages_keep_their_relative_accuracy_as_they_empty(chain):
    times = np.array([6, 40, 400, 1000])
    table = epilag.simulate(chain, times, rtol=1e-9)
    np.testing.assert_allclose(table["E"], np.exp(-times / 2) * np.expm1(0.8) / 0.4, rtol=1e-6)
    np.testing.assert_allclose(table["I"], np.exp(-times / 2 + 0.8) * np.expm1(1.5) / 0.5, rtol=1e-6)


def test_a_start_below_the_history_is_refused_with_the_least_value(chain):
    least = f"{np.expm1(0.8) / 0.4:.6f}"
    with pytest.raises(epilag.InputError, match=least[:-1]):
        epilag.simulate(chain, [1], {"start": 1})
    table = epilag.simulate(chain, [1], pd.DataFrame({"start": [1, 5]}))
    assert least[:-1] in table["status"][0]
    assert table["status"][1] == "ok"


def test_a_history_that_differs_from_the_stage_is_reported():
    left = 0.3 * 8 * 0.5 / (1 + 0.25 + 1.6) * -np.expm1(-0.6) / 0.2
    with pytest.warns(UserWarning, match="stage I starts at"):
        table = epilag.simulate(epilag.load_model("sir_fixed_period"), [0])
    assert table["I"][0] == pytest.approx(left, rel=1e-7)


def test_the_first_cases_recover(model_from):
    model = model_from("""
        parameters: {beta: 0.3, tau: 7}
        definitions: {F: beta*S*I}
        equations: {S: -F, R: outflow(I)}
        stages: {I: {inflow: F, duration: tau}}
        new_infections: {I: F}
        history: {S: 0.99, I: 0, R: 0}
        initial: {I: 0.01}
    """)
    end = epilag.simulate(model, [500], rtol=1e-9).iloc[0]
    assert 0 < end["I"] < 1e-30
    assert np.log(0.99 / end["S"]) == pytest.approx(0.3 * 7 * end["R"], rel=1e-7)  # the final size relation


def test_a_stage_whose_inflow_stops_is_empty_and_not_negative(model_from):
    model = model_from("""
        parameters: {stop: 10}
        definitions: {F: "where(t > 0, 1, 0)*where(t < stop, 2, 0)"}
        equations: {R: outflow(I)}
        stages: {I: {inflow: F, duration: 3, loss: 0.5}}
        new_infections: {I: F}
        history: {R: 0}
    """)
    table = epilag.simulate(model, [2, 9, 12, 13.5, 100], rtol=1e-9)
    expected = 4 * np.array([1 - np.exp(-1), 1 - np.exp(-1.5), np.exp(-1) - np.exp(-1.5), 0, 0])
    np.testing.assert_allclose(table["I"], expected, rtol=1e-7, atol=1e-14)
    assert (table["I"] >= 0).all()
    assert table["R"].iloc[-1] == pytest.approx(20 * np.exp(-1.5), rel=1e-8)
