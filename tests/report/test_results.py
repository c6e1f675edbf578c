import numpy as np
import pandas as pd

from epilag.report.results import count_groups


def test_counted_groups_do_not_depend_on_the_batches():
    rows = pd.DataFrame({"key": pd.Categorical(["b", "a", None, "b", "a", "b"]), "x": [5, 1, 7, np.nan, 3, 2.0]})
    columns = {"low": ("x", "min"), "high": ("x", "max"), "first": ("x", "first")}
    for cuts in ([rows], [rows[:0], rows[:1], rows[1:4], rows[4:]]):
        found = count_groups(cuts, ["key"], columns)
        assert found["key"].astype(object).fillna("none").tolist() == ["b", "a", "none"]
        assert found[["rows", "low", "high", "first"]].to_numpy().tolist() == [[3, 2, 5, 5], [2, 1, 3, 1], [1, 7, 7, 7]]


def test_a_parameter_is_not_taken_for_a_result_of_its_name(finished):
    ((runs, parameter),) = finished("forced").with_point_values("outcomes", ["period"], "parameters", "period")
    assert parameter.tolist() == [10, 10, 10, 20, 20, 20]
    assert runs["period"].isna().tolist() == [False, False, True] * 2
