"""Each verdict names the histories that it covers."""

import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.cli import main


def covered(model, source, conclusion, parameters=None):
    table = epilag.check_theorems(epilag.load_model(model) if isinstance(model, str) else model, parameters)
    rows = table[(table["source"] == source) & (table["conclusion"] == conclusion)]
    return rows.drop_duplicates("point")["histories"].tolist()


def test_persistence_needs_some_infection_and_a_local_result_names_no_history():
    assert covered("sirs_waning", "enatsu", "disease_free_global") == ["every non-negative history"]
    assert covered("sirs_waning", "enatsu", "permanent") == ["every non-negative history with some infection"]
    assert pd.isna(covered("sir_general_incidence", "mccluskey", "endemic_local")).tolist() == [True]


@pytest.mark.parametrize("source", ["enatsu", "liu_zhang"])
def test_infected_births_restrict_the_start(source):
    found = covered("sir_vertical", source, "permanent", pd.DataFrame({"delta": [0.6, 1]}))
    assert ["S + I <= S0" in histories for histories in found] == [True, False]


def test_beyond_that_restriction_s_turns_negative(model_from):
    """At S = 0, S' = mu (1 - (1 - delta) I). Without `new_infections` the solver lets S cross 0."""
    model = model_from("""
        equations: {S: 0.05*(1 - S) - 0.9*S*I(t - 4) - 0.02*I, I: 0.9*S*I(t - 4) - 0.23*I}
        history: {S: 0.001, I: 10}
        """)
    assert "S + I <= S0" in covered(model, "liu_zhang", "permanent")[0]
    assert epilag.simulate(model, np.linspace(0, 2, 21))["S"].min() < -0.01


def test_a_fixed_period_restricts_the_start_unless_it_is_a_stage(model_from):
    by_hand = model_from("""
        definitions: {F: 0.3*S*I/(1 + I)}
        equations: {S: 1 - 0.1*S - F, I: F - exp(-0.6)*F(t - 3) - 0.2*I}
        history: {S: 1, I: 1}
        """)
    assert "integral (30)" in covered(by_hand, "raji_allah", "permanent")[0]
    assert "integral" not in covered("sir_fixed_period", "raji_allah", "permanent")[0]


def test_show_names_them(capsys):
    assert main(["show", "sir_vertical"]) == 0
    assert "history with some infection that has S + I <= S0 at t = 0" in " ".join(capsys.readouterr().out.split())
