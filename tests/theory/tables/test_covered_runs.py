"""Runs that a theorem does not cover are not held against it."""

import pandas as pd

import epilag
from epilag.model.points import resolve_points
from epilag.theory.tables.infected_runs import covered_runs
from epilag.theory.tables.regions import classify_regions


def test_a_run_with_another_conserved_total_is_not_covered(model_from):
    model = model_from("""
        parameters: {N: 100}
        equations: {S: 0.1*I - 0.002*S*I, I: 0.002*S*I - 0.1*I}
        new_infections: {I: 0.002*S*I}
        history: {S: N - 1, I: 1}
        """)
    points = resolve_points(model, pd.DataFrame({"point": [4, 7], "N": [100, 40]}))
    runs = pd.DataFrame({"point": [4, 4, 7, 7], "S_final": [50, 40, 50, 40], "I_final": [50, 0, 50, 0]})
    assert covered_runs(points, runs).tolist() == [True, False, False, True]


def test_nor_is_one_in_which_an_eliminated_compartment_is_negative(model_from):
    model = model_from("""
        equations: {y: 0.5*y(t - 7)*(1 - y) - 0.2*y}
        new_infections: {y: 0.5*y(t - 7)*(1 - y)}
        history: {y: 0.05}
        """)
    runs = pd.DataFrame({"point": 0, "y_final": [0.6, 1, 1.2]})
    assert covered_runs(resolve_points(model, None), runs).tolist() == [True, True, False]


def test_random_histories_keep_the_totals_of_a_closed_population(model_from):
    model = model_from("""
        definitions: {F: 0.5*S*I/(S + E + I)}
        equations: {S: 0.1*I - F, I: outflow(E) - 0.1*I}
        stages:
          E: {inflow: F, duration: 4}
        new_infections: {E: F, I: 0}
        history: {S: 900, I: 0, E: 0}
        initial: {I: 20}
        """)
    runs = epilag.classify_outcomes(model, 500, histories={"count": 6, "hostile": True})
    assert covered_runs(resolve_points(model, None), runs).all()


def conflict(conclusion, *states):
    theorems = pd.DataFrame({"point": [0], "conclusion": conclusion, "verdict": "applies"})
    equilibria = pd.DataFrame(states, columns=["kind", "stability"]).assign(point=0, frequency=0.0)
    outcomes = pd.DataFrame({"point": [0], "fate": "undecided", "peak": 1.0})
    return classify_regions(theorems, equilibria, outcomes)["conflict"][0]


def test_an_unstable_endemic_state_is_a_conflict_only_if_no_other_can_attract():
    assert conflict("endemic_global", ("endemic", "unstable"))
    assert not conflict("endemic_global", ("endemic", "unstable"), ("endemic", "stable"))


def test_a_stable_state_that_a_theorem_rules_out_is_a_conflict():
    assert conflict("permanent", ("disease_free", "stable"), ("endemic", "stable"))
    assert conflict("disease_free_global", ("disease_free", "stable"), ("endemic", "stable"))
