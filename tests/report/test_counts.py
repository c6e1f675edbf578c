import pandas as pd

from epilag.report.counts import Counts


def test_failures_are_grouped_by_cause_and_not_by_time(edited):
    statuses = ["ok", "blow-up: I at t = 3", "blow-up: I at t = 4"]
    failures = Counts(edited("one", outcomes=lambda rows: rows.assign(status=pd.Categorical(statuses)))).failures
    assert failures[["table", "rows", "status"]].to_numpy().tolist() == [["outcomes", 2, "blow-up: I at t = 3"]]


def test_failures_of_different_parameters_stay_apart(edited):
    statuses = ["invalid: tau1 < 0", "invalid: tau2 < 0", "negative: at t = 1.5", "negative: at t = 2e-05"]
    failures = Counts(edited("invalid", outcomes=lambda rows: rows.assign(status=statuses))).failures
    assert failures["rows"][failures["table"] == "outcomes"].tolist() == [1, 1, 2]
