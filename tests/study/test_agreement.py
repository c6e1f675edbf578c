"""The comparison of fates with predictions, on made-up tables, so that every disagreement is seen to be found."""

import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.study.agreement import Comparison
from epilag.study.prediction import Equilibria

MODEL = epilag.load_model("sir_vertical")

# An equilibrium is its level of infection, its stability and its frequency.
CLEARING = [(0, "stable", 0)]
ENDEMIC = [(0, "unstable", 0), (0.2, "stable", 0.1)]
HOPF = [(0, "unstable", 0), (0.2, "unstable", 0.1)]
BACKWARD = [(0, "stable", 0), (0.05, "unstable", 0), (0.2, "stable", 0)]
UNCONFIRMED = [(0, "unstable", 0), (0.2, "undetermined", np.nan)]
BURNING_OUT = [(0, "unstable", 0)]


def compare(r0, equilibria, *runs, region="undecided", peak=1.0):
    """One point, number 7. A run is a fate, its tail's least and greatest level, and maybe a period."""
    states = pd.DataFrame(equilibria, columns=["I", "stability", "frequency"]).assign(
        point=7, kind="any", isolated=True
    )
    table = pd.DataFrame([(*run, np.nan)[:4] for run in runs], columns=["fate", "I_min", "I_max", "period"])
    table = table.assign(point=7, history=range(len(runs)), peak=peak, prevalence=table["I_max"])
    ids = range(7, 8)
    return Comparison(
        MODEL, ids, table, np.array([r0]), Equilibria.of(MODEL, states, ids), pd.DataFrame({"region": [region]})
    )


@pytest.mark.parametrize(
    ("equilibria", "predicted"),
    [
        (CLEARING, "extinct"),
        (ENDEMIC, "endemic"),
        (HOPF, "oscillating"),
        (BACKWARD, "bistable"),
        (UNCONFIRMED, "unknown"),
        (BURNING_OUT, "unknown"),
        ([], "unknown"),
    ],
)
def test_the_linear_prediction(equilibria, predicted):
    assert compare(2, equilibria, ("undecided", 0, 1)).by_point()["predicted"].tolist() == [predicted]


@pytest.mark.parametrize(
    ("r0", "equilibria", "run", "agrees", "reasons"),
    [
        (0.5, CLEARING, ("extinct", 0, 0), {"threshold", "stability"}, []),
        (2, ENDEMIC, ("endemic", 0.2, 0.2), {"threshold", "stability"}, []),
        (2, HOPF, ("oscillating", 0.1, 0.3), {"threshold", "stability"}, []),
        (0.5, BACKWARD, ("endemic", 0.2, 0.2), {"stability"}, []),
        (2, ENDEMIC, ("undecided", 0, 0), set(), []),
        (2, ENDEMIC, (None, np.nan, np.nan), set(), []),
        (2, UNCONFIRMED, ("oscillating", 0.1, 0.3), {"threshold"}, []),
        (2, BURNING_OUT, ("extinct", 0, 0), set(), []),
        (1, CLEARING, ("extinct", 0, 0), {"stability"}, []),
        (2, ENDEMIC, ("extinct", 0, 0), set(), ["dies out though R0 > 1", "no stable equilibrium is free"]),
        (0.5, CLEARING, ("endemic", 0.2, 0.2), set(), ["persists though R0 < 1", "away from every equilibrium"]),
        (2, ENDEMIC, ("endemic", 0.3, 0.3), {"threshold"}, ["away from every equilibrium"]),
        (2, HOPF, ("endemic", 0.2, 0.2), {"threshold"}, ["at an unstable equilibrium"]),
        (2, ENDEMIC, ("oscillating", 0.1, 0.3), {"threshold"}, ["oscillates though"]),
    ],
)
def test_a_run_is_held_against_the_threshold_and_the_roots(r0, equilibria, run, agrees, reasons):
    comparison = compare(r0, equilibria, run)
    counts, rows = dict(comparison.counts()), comparison.disagreements()
    assert {name for name in ("threshold", "stability") if counts[f"{name}_agree"]} == agrees
    assert counts["threshold_disagree"] + counts["stability_disagree"] == len(reasons)
    assert all(part in reason for part, reason in zip(reasons, rows["reason"], strict=True))
    assert counts["below_threshold"] == (equilibria is BACKWARD)


@pytest.mark.parametrize(("region", "history"), [("proved_extinct", 1), ("proved_endemic", 0)])
def test_a_run_that_contradicts_a_theorem_is_listed(region, history):
    rows = compare(0.5, BACKWARD, ("extinct", 0, 0), ("endemic", 0.2, 0.2), region=region).disagreements()
    assert rows[["point", "history", "against"]].to_numpy().tolist() == [[7, history, "theorem"]]


def test_a_run_that_never_held_infection_contradicts_nothing():
    assert compare(2, ENDEMIC, ("extinct", 0, 0), peak=0.0).disagreements().empty


@pytest.mark.parametrize(
    ("runs", "fate", "multistable"),
    [
        ([("extinct", 0, 0), ("endemic", 0.2, 0.2)], "mixed", True),
        ([("endemic", 0.1, 0.1), ("endemic", 0.2, 0.2)], "endemic", True),
        ([("oscillating", 0.1, 0.3, 10), ("oscillating", 0.1, 0.4, 15)], "oscillating", True),
        ([("oscillating", 0.1, 0.3, 10), ("oscillating", 0.1, 0.3, 10.01)], "oscillating", False),
        ([("endemic", 0.2, 0.2), ("endemic", 0.199, 0.201)], "endemic", False),
        ([("extinct", 0, 1e-9), ("extinct", 1e-7, 1e-6)], "extinct", False),
        ([("undecided", 0, 0), ("endemic", 0.2, 0.2)], "endemic", False),
        ([("undecided", 0, 0), (None, np.nan, np.nan)], "undecided", False),
        ([(None, np.nan, np.nan)], "failed", False),
    ],
)
def test_histories_that_end_in_different_states_are_listed(runs, fate, multistable):
    comparison = compare(0.5, BACKWARD, *runs)
    assert comparison.by_point()["fate"].tolist() == [fate]
    assert comparison.multistable()["point"].tolist() == [7] * multistable
