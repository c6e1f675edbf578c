import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.theory.tables.theorems import check_hypotheses, theory_tables

FIVE = ["sirs_waning", "sir_density_births", "sir_vertical", "sir_general_incidence", "sir_fixed_period"]


def assert_independent_of_the_batch(model, points):
    points = points.assign(point=np.arange(len(points)))
    whole, parts = theory_tables(model, points[::-1]), [theory_tables(model, points[s]) for s in np.s_[:1, 1:9, 9:]]
    for name, table in whole.items():
        joined = pd.concat([part[name] for part in parts], ignore_index=True)
        pd.testing.assert_frame_equal(joined, table, check_exact=True)


@pytest.mark.parametrize("name", FIVE)
def test_rows_do_not_depend_on_the_batch(name, scatter):
    model = epilag.load_model(name)
    points = scatter(model, 40)
    points.iloc[::4, -2] = 0
    assert_independent_of_the_batch(model, points)


def test_nor_do_those_that_take_a_search(with_incidence, scatter):
    model = with_incidence("x*log(1 + c*y)/c")
    assert_independent_of_the_batch(model, scatter(model, 20).assign(delta=np.geomspace(1e-4, 1e-2, 20)))


def test_one_pass_gives_the_tables_of_the_three_functions(scatter):
    model = epilag.load_model("sir_vertical")
    points = scatter(model, 5)
    functions = {"hypotheses": check_hypotheses, "theorems": epilag.check_theorems, "bounds": epilag.permanence_bounds}
    for name, table in theory_tables(model, points).items():
        pd.testing.assert_frame_equal(table, functions[name](model, points))


def test_an_invalid_point_has_a_status_and_spares_its_neighbours():
    for table in theory_tables(epilag.load_model("sirs_waning"), pd.DataFrame({"tau": [1, -1, np.nan, 2]})).values():
        broken = table[table["status"] != "ok"]
        assert broken["point"].tolist() == [1, 2]
        assert broken.drop(columns=["point", "status", "corrected"], errors="ignore").isna().all(axis=None)
        assert set(table["point"]) == {0, 1, 2, 3}


def test_no_points_give_empty_tables_with_their_columns():
    model = epilag.load_model("sirs_waning")
    for name, table in theory_tables(model, pd.DataFrame({"tau": []})).items():
        assert table.empty
        assert table.dtypes.equals(theory_tables(model)[name].dtypes)


@pytest.mark.parametrize("name", FIVE)
def test_a_rate_that_is_zero_or_negative_is_beyond_the_papers(name):
    model = epilag.load_model(name)
    rates = [rate for rate in ("mu", "mu1", "mu_S", "beta", "b", "Lambda") if rate in model.parameters]
    points = pd.DataFrame([model.parameters | {rate: value} for rate in rates for value in (0, -0.1)])
    tables = theory_tables(model, points)
    theorems, bounds = (tables[name].query("source != 'general'") for name in ("theorems", "bounds"))
    assert "applies" not in set(theorems["verdict"])
    assert bounds.empty


def test_a_formula_keeps_r0_of_one_exact(model_from, read):
    model = model_from("""
        parameters: {R0: 1, mu: 0.0123456789012345, gamma: 0.31830988618379, beta: R0*(mu + gamma)}
        equations: {S: mu - mu*S - beta*S*I(t - 1), I: beta*S*I(t - 1) - (mu + gamma)*I}
        new_infections: {I: beta*S*I(t - 1)}
        history: {S: 0.9, I: 0.1}
        """)
    assert "globally attracting" in read(model, "mccluskey").detail("Theorem 5.1")
    assert read(model, "mccluskey", beta=1).verdicts["endemic_global"] == "applies"
