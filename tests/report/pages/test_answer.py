from dataclasses import replace

import pandas as pd
import pytest

from epilag.analysis.equilibria.table import MISSING
from epilag.report.counts import Counts
from epilag.report.pages.answer.persistence import headline
from epilag.report.pages.answer.warnings import model_warnings, result_warnings
from epilag.report.pages.study import answers
from epilag.report.pages.tables.failures import failure_tables
from epilag.report.pages.tables.theory import theory_tables
from epilag.theory.families.cross_check import R0_DIFFERS


def said(results):
    counts = Counts(results)
    text = " ".join([headline(counts), *result_warnings(counts), *model_warnings(results), *answers(counts).values()])
    return text.replace("$", "").replace("\N{NO-BREAK SPACE}", " ")


def test_one_point_gets_its_closed_forms(finished):
    text = said(finished("one"))
    assert text.startswith("The disease persists, and this is proved. R_0 = 2, which is above 1")
    assert "prevalence is 0.1667 (stable)" in text
    assert "Theorem 6.1 of McCluskey" in text
    assert "R_0 down to 1, reduce every rate of new infection by 50%" in text
    assert "R_0 is most sensitive to beta (+1), gamma (−0.67) and mu (−0.33)." in text


def test_equal_elasticities_are_all_named_and_negligible_ones_are_not(edited):
    def elasticities(**values):
        rows = {"point": 0, "quantity": "r0", "equilibrium": 0, "status": "ok"}
        return pd.DataFrame(rows | {"parameter": list(values), "elasticity": list(values.values())})

    tied = edited("one", elasticities=elasticities(a=1, b=-1, c=0.5, d=1, e=-1))
    assert "is most sensitive to a (+1), b (−1), d (+1) and e (−1)." in said(tied)
    assert "is most sensitive to a (+1)." in said(edited("one", elasticities=elasticities(a=1, b=1e-5)))


def test_a_run_that_only_climbs_has_no_peak(finished, edited):
    assert "The highest prevalence" in said(finished("one"))
    assert "The highest prevalence" not in said(edited("one", outcomes=lambda rows: rows.assign(peak=1 / 6)))


def test_a_doubt_about_the_model_is_passed_on(finished):
    results = finished("one")
    model = replace(results.model, warnings=("new_infections.I: every entry is 0.",))
    doubted = replace(results, study=replace(results.study, model=model))
    assert "In the model file, new_infections.I: every entry is 0." in said(doubted)


@pytest.mark.parametrize(("factor", "noted"), [(1, False), (2, True)])
def test_a_stage_that_starts_away_from_its_history_is_noted(edited, finished, factor, noted):
    own = float(finished("fixed period").model.history["I"])
    text = said(edited("fixed period", trajectories=lambda rows: rows.assign(I=factor * own)))
    assert ("The stage I starts at" in text) == noted


def test_a_sweep_counts_its_points(finished):
    # R0 = beta/(0.1 + gamma) is above 1 for the two larger values of beta, and runs from 0.1/0.35 to 0.9/0.25.
    text = said(finished("sweep"))
    assert text.startswith("The disease persists at 6 of the 12 points and dies out at 6, and this is proved.")
    assert "R_0 ranges from 0.2857 to 3.6" in text
    assert "the final prevalence is 0.119 to 0.2889" in text


def test_a_plain_equation_is_not_called_a_disease(finished):
    text = said(finished("plain"))
    assert text.startswith("In the simulation, the solution oscillates.")
    assert "a Hopf point at r = 1.5708" in text
    assert not any(word in text for word in ("disease", "prevalence", "endemic"))


def test_a_forced_model_has_the_period_of_its_forcing(finished):
    text = said(finished("forced"))
    assert text.startswith("In the simulation, the disease oscillates at 4 of the 6 points")
    assert "The period is 10 to 20." in text


def test_an_irregular_oscillation_has_an_amplitude_and_no_period(edited):
    text = said(edited("plain", outcomes=lambda rows: rows.assign(period=float("nan"), amplitude=0.25)))
    assert "the amplitude of x is 0.25. No regular period was found." in text


def test_an_outbreak_that_burns_out_is_explained(finished, edited):
    assert "an outbreak can start" not in said(finished("sweep"))
    burnt_out = edited("sweep", regions=lambda rows: rows.assign(fate="extinct"))
    assert "dies out at 6 of the 12 points although R_0 > 1" in said(burnt_out)


def test_failed_points_give_no_answer(finished):
    text = said(finished("invalid"))
    assert text.startswith("Every run failed, so the simulation gives no answer.")
    assert "4 runs failed. The reason is “invalid: the" in text
    assert not any(word in text for word in ("persists", "dies out", "nan"))


def test_a_run_with_no_infection_is_no_extinction(finished, edited):
    assert "there is no infection at the start" in said(finished("uninfected"))
    unproved = edited("uninfected", theorems=lambda rows: rows.head(0))
    assert said(unproved).startswith("No run has any infection")


@pytest.mark.parametrize("verdict", ["fails", "unproved"])
def test_nothing_is_called_proved_unless_a_theorem_applies(edited, verdict):
    text = said(edited("one", theorems=lambda rows: rows.assign(verdict=verdict)))
    assert text.startswith("In the simulation, the disease becomes endemic")
    assert "It is proved" not in text
    assert "this is proved" not in text


def test_one_point_without_a_proof_takes_it_out_of_the_headline(edited):
    text = said(edited("sweep", theorems=lambda rows: rows[rows["point"] != 11]))
    assert text.startswith("In the simulation")
    assert "nor persistence is proved at 1 of the 12 points" in text


def test_permanence_is_not_convergence(edited):
    text = said(edited("one", theorems=lambda rows: rows[rows["conclusion"] != "endemic_global"]))
    assert "but not that it converges" in text
    assert "converges to the endemic equilibrium" not in text


@pytest.mark.parametrize("column", ["conflicts", "theorem_disagree"])
def test_a_contradiction_leads(edited, column):
    assert said(edited("one", summary=lambda row: row.assign(**{column: 1}))).startswith("The computation contradicts")


@pytest.mark.parametrize(("conclusion", "warned"), [("No counterexample.", False), ("Counterexample found.", True)])
def test_a_counterexample_is_warned_of(edited, conclusion, warned):
    text = said(edited("sweep", search=pd.DataFrame({"step": ["sample"], "runs": 4, "conclusion": conclusion})))
    assert ("found a counterexample" in text) == warned
    assert f"In the sample: {conclusion.lower()}" in text


def test_a_search_is_not_called_complete(edited):
    text = said(edited("one", equilibria=lambda rows: rows[rows["kind"] != "endemic"].assign(complete=False)))
    assert "No endemic equilibrium was found." in text


def test_a_failed_boundary_search_is_owned_up_to(edited):
    assert "there may be more" in said(edited("plain", boundaries=lambda rows: rows.assign(status="stopped: here")))


def test_a_correlation_that_may_be_zero_is_not_named(edited):
    rows = {
        "quantity": "r0",
        "parameter": ["beta", "gamma"],
        "prcc": [0.5, -0.6],
        "low": [0.1, -0.9],
        "high": [0.8, 0.1],
    }
    assert "R_0 is most strongly correlated with beta (+0.5)." in said(edited("sweep", sensitivity=pd.DataFrame(rows)))


def warnings_of(results):
    return " ".join(result_warnings(Counts(results))).replace("$", "")


def at_point_3(status):
    return lambda rows: rows.assign(status=rows["status"].astype(str).mask(rows["point"] == 3, status))


@pytest.mark.parametrize(
    ("table", "status", "warning"),
    [
        ("equilibria", MISSING, "The list of equilibria may be incomplete at 1 of the 12 points"),
        ("thresholds", "no R0: a cause", "R_0 could not be computed at 1 of the 12 points"),
        ("theorems", R0_DIFFERS, "The theorems could not be checked at 1 of the 12 points"),
    ],
)
def test_a_doubtful_result_is_a_warning_with_its_reason(edited, table, status, warning):
    text = warnings_of(edited("sweep", **{table: at_point_3(status)}))
    assert text.startswith(warning)
    assert text.endswith(f"The reason is “{status}”.")


@pytest.mark.parametrize(
    ("table", "status"), [("thresholds", "no growth rate: a cause"), ("equilibria", "no rightmost root: a cause")]
)
def test_a_sound_result_that_lacks_one_value_is_no_failure(edited, table, status):
    results = edited("sweep", **{table: at_point_3(status)})
    assert warnings_of(results) == ""
    assert [shown.title for shown in failure_tables(Counts(results))] == ["Values that are not given"]


def test_an_undecided_branch_is_a_warning(edited):
    assert "the table “branches”" in warnings_of(
        edited("plain", branches=lambda rows: rows.assign(status="undetermined"))
    )


def test_a_point_without_a_verdict_is_not_said_to_be_outside_the_theorems(edited):
    text = said(edited("one", theorems=lambda rows: rows.head(1).assign(source=None, verdict=None, status=R0_DIFFERS)))
    assert "None of the theorems" not in text


def test_a_condition_on_histories_at_one_point_is_named(edited):
    def restrict(rows):
        return rows.assign(histories=rows["histories"].astype(object).mask(rows["point"] == 11, "small histories"))

    assert "or for small histories." in said(edited("sweep", theorems=restrict))


def test_tables_of_the_first_release_lack_two_columns(edited):
    results = edited("one", theorems=lambda rows: rows.drop(columns="histories"))
    assert "This holds for every history that the theorem covers." in said(results)
    assert "Histories" not in next(theory_tables(Counts(results))).headings
    assert warnings_of(edited("plain", branches=lambda rows: rows.drop(columns="status"))) == ""
