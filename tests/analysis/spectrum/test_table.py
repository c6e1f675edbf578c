import numpy as np
import pandas as pd
import pytest

import epilag


def test_roots_are_listed_by_point_and_equilibrium_from_right_to_left():
    model = epilag.load_model("sirs_waning")
    points = pd.DataFrame({"point": [7, 3], "beta": [0.06, 0.02], "tau": 5})
    table, equilibria = epilag.find_roots(model, points, count=4), epilag.find_equilibria(model, points)
    groups = table.groupby(["point", "equilibrium"], sort=False)
    assert groups.size().to_dict() == {(3, 0): 4, (7, 0): 4, (7, 1): 4}
    assert groups["real"].is_monotonic_decreasing.all()
    np.testing.assert_allclose(groups.first()[["real", "imag"]], equilibria[["abscissa", "frequency"]], rtol=1e-12)


def test_an_invalid_point_has_one_row_of_nulls_beside_its_neighbours():
    table = epilag.find_roots(epilag.load_model("sirs_waning"), pd.DataFrame({"tau": [-1, 1]}), count=3)
    assert list(table["point"]) == [0] + [1] * 6
    assert table["status"][0].startswith("invalid")
    assert list(table["real"].isna()) == [True] + [False] * 6


def test_a_kink_is_named_in_the_status(model_from):
    table = epilag.find_roots(model_from("equations: {x: -x(t - 1) + 0.5*abs(x)}\nhistory: {x: 1}"))
    assert list(table["status"]) == ["undetermined: the rates have no derivative at this equilibrium"]


def test_a_forced_model_gives_an_empty_table_that_says_why(model_from):
    table = epilag.find_roots(model_from("equations: {x: sin(t) - x(t - 1)}\nhistory: {x: 1}"))
    assert table.empty
    assert list(table) == ["point", "equilibrium", "real", "imag", "status"]
    assert "depends on t" in table.attrs["note"]


@pytest.mark.parametrize("count", [0, -1, 2.5, True, "3", 10**6])
def test_a_count_that_makes_no_sense_is_refused(count):
    with pytest.raises(epilag.InputError, match="count"):
        epilag.find_roots(epilag.load_model("sirs_waning"), count=count)


@pytest.mark.parametrize(("rate", "name"), [("-x(t - 1 - x^2)", "State-dependent"), ("-x'(t - 1)", "(?i)neutral")])
def test_unsupported_equations_are_refused_by_name(model_from, rate, name):
    with pytest.raises(epilag.InputError, match=name):
        model_from(f'equations: {{x: "{rate}"}}\nhistory: {{x: 1}}')
