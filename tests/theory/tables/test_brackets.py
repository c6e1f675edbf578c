import math

import numpy as np
import pytest

import epilag
from epilag.theory.tables.brackets import iterate_brackets


@pytest.fixture(scope="module")
def model():
    return epilag.load_model("sir_fixed_period")


def test_brackets_shrink_to_the_equilibrium_at_the_rate_of_34(model, read):
    table, constants = iterate_brackets(model, {"alpha1": 4}), read(model, "raji_allah", alpha1=4).constants
    for name, rows in table.groupby("compartment"):
        assert (np.diff(rows["lower"]) > 0).all()
        assert (np.diff(rows["upper"]) < 0).all()
        assert rows[["lower", "upper"]].iloc[-1].tolist() == pytest.approx([constants[f"{name}*"]] * 2, rel=1e-10)
    excess = table.loc[table["compartment"] == "S", "upper"].to_numpy() - constants["S*"]
    assert excess[1] / excess[0] == pytest.approx(((0.3 - 0.04 / (1 - math.exp(-0.6))) / 0.4) ** 2)


def test_brackets_that_do_not_shrink_stop_at_the_first(model):
    table = iterate_brackets(model).set_index("compartment")
    assert set(table["step"]) == {1}
    assert table.loc["I", ["lower", "upper"]].tolist() == pytest.approx([0, (15 * (1 - math.exp(-0.6)) - 3) / 0.5])


@pytest.mark.parametrize("parameters", [{"alpha1": 0}, {"beta": 0.1}])
def test_where_there_is_no_iteration_the_table_says_why(model, parameters):
    table = iterate_brackets(model, parameters)
    assert table.empty
    assert "R0 > 1 and alpha1 > 0" in table.attrs["note"]
