import numpy as np
import pandas as pd
import pytest

from epilag import InputError
from epilag.model.points import resolve_points


@pytest.fixture
def model(edited, model_from):
    return model_from(edited("beta: 0.5", "beta: R0*gamma, R0: 3"))


def test_a_parameter_follows_its_formula_unless_it_is_given(model):
    assert resolve_points(model, {"γ": 2})["beta"].tolist() == [6]
    assert resolve_points(model, {"gamma": 2, "beta": 1})["beta"].tolist() == [1]
    assert resolve_points(model, {"gamma": 2}).with_values({"R0": 4})["beta"].tolist() == [8]


def test_a_faulty_row_has_a_status_and_leaves_its_neighbours_alone(model):
    points = resolve_points(model, pd.DataFrame({"point": [4, 7, 9], "tau": [-1, 0, np.nan]}))
    assert points.ids.tolist() == [4, 7, 9]
    assert points.status.tolist() == ["invalid: the delay tau is negative", "ok", "invalid: tau is not a finite number"]


@pytest.mark.parametrize(
    ("parameters", "advice"),
    [
        ({"bta": 1}, "Did you mean 'beta'?"),
        (pd.DataFrame({"Beta": [1]}), "Did you mean 'beta'?"),
        ({"beta": 1, "β": 2}, "given twice"),
        ({"tau": -1}, "the delay tau is negative"),
        ({"beta": None}, "not a finite number"),
        ({"beta": "high"}, "not a real number"),
        ({"beta": 1j}, "not a real number"),
        ({"beta": [1, 2]}, "Pass a DataFrame"),
        (pd.DataFrame({"point": [1, 1]}), "different whole number"),
        ([0.5], "a dict of overrides"),
    ],
)
def test_a_faulty_override_is_never_ignored(parameters, advice, model):
    with pytest.raises(InputError) as caught:
        resolve_points(model, parameters)
    assert advice in str(caught.value)
