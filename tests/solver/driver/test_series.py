"""The table of `simulate`, its arguments, and random histories."""

import numpy as np
import pandas as pd
import pytest

import epilag


@pytest.fixture(scope="module")
def model():
    return epilag.load_model("sirs_waning")


def test_rows_follow_the_points_histories_and_times_as_given(model):
    points = pd.DataFrame({"point": [7, 3], "beta": [0.1, 0.2]})
    table = epilag.simulate(model, [5, -1, 5, 0], points, histories={"count": 1})
    assert list(table) == ["point", "history", "t", "S", "I", "R", "status"]
    assert table["point"].tolist() == [7] * 8 + [3] * 8
    assert table["history"].tolist() == ([0] * 4 + [1] * 4) * 2
    assert table["t"].tolist() == [5, -1, 5, 0] * 4
    assert table["S"][0] == table["S"][2] != table["S"][1] == table["S"][3] == 0.9


def test_no_points_give_no_rows(model):
    none = pd.DataFrame({"beta": []})
    assert epilag.simulate(model, [1], none).shape == (0, 7)
    assert list(epilag.classify_outcomes(model, 1, none)) == list(epilag.classify_outcomes(model, 1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": []}, "times"),
        ({"times": [1, np.nan]}, "times"),
        ({"times": "soon"}, "times"),
        ({"rtol": 0}, "rtol"),
        ({"threads": 0}, "threads"),
        ({"parameters": {"bta": 1}}, "Did you mean 'beta'"),
        ({"parameters": {"tau": -1}}, "negative"),
        ({"histories": {"cont": 1}}, "Did you mean 'count'"),
        ({"histories": {"count": 1.5}}, "whole number"),
        ({"times": np.arange(1e4), "parameters": pd.DataFrame({"tau": np.ones(10**4)})}, "rows"),
    ],
)
def test_a_bad_argument_is_named(model, arguments, message):
    with pytest.raises(epilag.InputError, match=message):
        epilag.simulate(model, **{"times": [1]} | arguments)


@pytest.mark.parametrize("name", ["sirs_waning", "sirs_fixed_immunity", "seir_latent", "sir_general_incidence"])
@pytest.mark.parametrize("hostile", [False, True])
def test_random_histories_are_admissible_and_distinct(name, hostile):
    model, histories = epilag.load_model(name), {"count": 6, "seed": 4, "hostile": hostile}
    table = epilag.simulate(model, np.linspace(-20, 0, 81), rtol=1e-9, histories=histories)
    assert (table.query("history > 0")[list(model.compartments)] >= 0).all(axis=None)
    starts = table.query("t == 0")[list(model.compartments)]
    np.testing.assert_allclose(starts.sum(axis=1), starts.iloc[0].sum(), rtol=1e-8)
    assert starts["I"].is_unique
    assert (starts["I"] > 0).all()


def test_a_random_history_depends_on_its_seed_and_number_alone():
    model = epilag.load_model("sir_general_incidence")

    def past(rtol=1e-6, **histories):
        return (
            epilag.simulate(model, [-9, -2], {"h": 200}, rtol, histories=histories).query("history == 1")["I"].tolist()
        )

    assert past(count=1, seed=1) == past(count=5, seed=1) == past(1e-10, count=1, seed=1) != past(count=1, seed=2)
