"""Where the papers' R0 and that of `find_thresholds` differ there is no verdict, unless they only count otherwise."""

import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.cli import main
from epilag.theory.families.threshold import ThresholdSystem
from epilag.theory.functionals.table import evaluate_functionals
from epilag.theory.tables.brackets import iterate_brackets
from epilag.theory.tables.constants import list_constants
from epilag.theory.tables.theorems import theory_tables

VERTICAL = """
    parameters: {{beta: 0.9, mu: 0.05, gamma: 0.2, delta: 0.6}}
    definitions:
      A: 0.25*beta*S*I(t - 4)
      B: 0.75*beta*S*I(t - 4)
      births: mu*(1 - delta)*I
    equations: {{S: mu*(1 - S) - A - B - births, I: A + B + births - (mu + gamma)*I}}
    {counted}
    history: {{S: 0.95, I: 0.01}}
    """
COUNTED_OTHERWISE = ["new_infections: {I: A + B + births}", "new_infections: {I: B}", ""]
POINTS = pd.DataFrame({"beta": [0.1, 0.22, 0.3, 2.0]})


@pytest.fixture
def spoilt(monkeypatch):
    """The theory's R0 is 0.1% too large wherever it is above 1.2."""
    right = ThresholdSystem.r0.func
    wrong = property(lambda system: right(system) * np.where(right(system) > 1.2, 1.001, 1))
    monkeypatch.setattr(ThresholdSystem, "r0", wrong)


@pytest.mark.parametrize("counted", COUNTED_OTHERWISE)
def test_another_way_to_count_new_infections_loses_no_verdict(model_from, counted):
    usual, other = (model_from(VERTICAL.format(counted=way)) for way in ("new_infections: {I: A + B}", counted))
    if counted:
        r0 = [epilag.find_thresholds(model, {"beta": 0.3})["r0"][0] for model in (usual, other)]
        assert abs(r0[0] - r0[1]) > 0.01
    for name, table in theory_tables(other, POINTS).items():
        assert (table["status"] == "ok").all()
        both = (table, theory_tables(usual, POINTS)[name])
        pd.testing.assert_frame_equal(*(each[each["source"] != "general"].reset_index(drop=True) for each in both))


def test_nor_does_a_latent_stage_that_is_counted_as_a_generation(model_from, read):
    model = model_from("""
        parameters: {k: 2, m: 0.1, beta: 0.5}
        definitions: {F: beta*S*outflow(E)}
        equations: {S: 0.1 - 0.1*S - F, I: F - 0.2*I}
        stages: {E: {inflow: k*I, duration: 3, loss: m}}
        new_infections: {E: k*I, I: F}
        history: {S: 0.9, I: 0.1}
        """)
    found = read(model, "mccluskey")
    assert found.constants["R0"] == pytest.approx(5 * np.exp(-0.3))
    assert found.verdicts["endemic_global"] == "applies"


@pytest.mark.parametrize("counted", ["new_infections: {I: A + B}", *COUNTED_OTHERWISE])
def test_a_wrong_r0_leaves_a_status_and_spares_the_other_points(model_from, spoilt, counted):
    model = model_from(VERTICAL.format(counted=counted))
    for table in (*theory_tables(model, POINTS).values(), list_constants(model, POINTS)):
        withheld = table[table["status"] != "ok"]
        assert withheld["point"].tolist() == [2, 3]
        assert withheld["status"].str.startswith("no verdict").all()
        assert withheld.drop(columns=["point", "status", "corrected"], errors="ignore").isna().all(axis=None)
        assert set(table.loc[table["status"] == "ok", "point"]) == {0, 1}
    assert evaluate_functionals(model, [1.0], {"beta": 2}).empty


def test_a_wrong_r0_stops_the_brackets_and_is_shown(spoilt, capsys):
    assert iterate_brackets(epilag.load_model("sir_fixed_period"))["lower"].isna().all()
    assert main(["show", "sir_fixed_period"]) == 0
    shown = capsys.readouterr().out
    assert "no verdict" in shown
    assert "applies" not in shown
