"""A run that fails says why, and leaves its neighbours alone."""

import re

import numpy as np
import pandas as pd
import pytest

import epilag

HAND_WRITTEN = """
    definitions: {F: 0.5*S*I}
    equations: {S: -F, I: %s}
    new_infections: {I: F}
    history: {S: 0.9, I: %s}
"""


def failure(model, t_end, **parameters):
    table = epilag.simulate(model, [t_end / 2, t_end], pd.DataFrame([parameters]))
    assert table[list(model.compartments)].isna().all(axis=None)
    return table["status"][0]


def time_in(status):
    return float(re.search(r"t = ([\d.e+-]*\d)", status)[1])


def test_a_missing_survival_factor_is_named(model_from):
    status = failure(model_from(HAND_WRITTEN % ("F - F(t - 5) - 0.1*I", 0.01)), 200)
    assert status.startswith("negative: I")
    assert "survival factor" in status


def test_a_hand_written_stage_that_does_not_match_its_history_is_named(model_from):
    status = failure(model_from(HAND_WRITTEN % ("F - F(t - 5)", "0.01*(1 - t)")), 200)
    assert status.startswith("negative: I")
    assert "hand-written stage" in status


def test_a_hand_written_stage_gets_a_warning_before_it_fails(model_from):
    with pytest.warns(UserWarning, match="I looks like a stage"):
        epilag.simulate(model_from(HAND_WRITTEN % ("F - F(t - 5)", 0.01)), [1])


@pytest.mark.filterwarnings("error")
def test_a_delayed_share_of_susceptibles_is_no_stage(model_from):
    model = model_from("""
        definitions: {F: (1 - I(t - 2))*I(t - 2)}
        equations: {I: F - I/2}
        new_infections: {I: F}
        history: {I: 0.5}
    """)
    assert epilag.simulate(model, [9])["I"][0] == pytest.approx(0.5)


def test_the_time_of_going_negative_is_exact(model_from):
    model = model_from("{equations: {I: I - 2*I - 1}, new_infections: {I: I}, history: {I: 3}}")
    status = failure(model, 10)
    assert time_in(status) == pytest.approx(np.log(4), rel=1e-5)
    assert "even when it is empty" in status
    assert epilag.simulate(model, [1.38])["status"][0] == "ok"


def test_a_plain_dde_may_be_negative(model_from):
    table = epilag.simulate(model_from("{equations: {x: -x - 1}, history: {x: 3}}"), [10], rtol=1e-9)
    assert table["x"][0] == pytest.approx(4 * np.exp(-10) - 1, rel=1e-8)


def test_blow_up_ends_its_own_point(model_from):
    model = model_from("{parameters: {a: 1}, equations: {x: a*x^2}, history: {x: 1}}")
    table = epilag.simulate(model, [3], pd.DataFrame({"a": [-1, 0.5, 0.25]}), rtol=1e-9)
    assert table["status"][1].startswith("blow-up: x")
    assert time_in(table["status"][1]) == pytest.approx(2, rel=1e-5)
    np.testing.assert_allclose(table["x"], [0.25, np.nan, 4], rtol=1e-7)


def test_growth_past_the_largest_number_is_blow_up(model_from):
    assert failure(model_from("{equations: {x: x}, history: {x: 1}}"), 1000).startswith("blow-up: x")


def test_an_undefined_rate_is_named(model_from):
    model = model_from("{parameters: {c: 2}, equations: {x: -1, y: sqrt(x)}, history: {x: c, y: 0}}")
    for start, when in ((2, 2), (-1, 0)):
        status = failure(model, 5, c=start)
        assert status.startswith("not a number: the rate of y")
        assert time_in(status) == pytest.approx(when, abs=1e-4)


def test_stiffness_that_neither_method_overcomes_is_named_with_its_rate(model_from):
    status = failure(model_from("{equations: {x: -1e7*(x - cos(t))}, history: {x: 1}}"), 1e9)
    assert status.startswith("stiff")
    assert "1e+07" in status


def test_the_step_budget(model_from):
    assert failure(model_from("{equations: {x: y, y: -x}, history: {x: 1, y: 0}}"), 1e9).startswith("step budget")


def test_a_point_that_makes_no_sense_is_not_run():
    table = epilag.simulate(epilag.load_model("sirs_waning"), [1], pd.DataFrame({"tau": [-1, np.nan, 1]}))
    assert [status.split(":")[0] for status in table["status"]] == ["invalid", "invalid", "ok"]
    assert table["I"].isna().tolist() == [True, True, False]
