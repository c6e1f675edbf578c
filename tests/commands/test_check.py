from pathlib import Path

import pytest

MODEL = "parameters: {tau: 1}\ndelays: {L: {family: uniform, min: 1, max: 2}}\nhistory: {x: 1}\nequations:\n  x: "


@pytest.mark.parametrize(
    ("rate", "setting", "cause"),
    [
        (
            "-x(t - tau) - mean(x(t - L))",
            "boundaries: {tau: [-3, -1]}",
            "boundaries: the model makes no sense anywhere",
        ),
        ("-tau*mean(x(t - L^2))", "", "a + b*L"),
    ],
)
def test_what_a_job_would_refuse_is_refused(epilag, rate, setting, cause):
    Path("model.yaml").write_text(MODEL + rate)
    Path("study.yaml").write_text(f"model: model.yaml\n{setting}")
    status, out, err = epilag("check", "study.yaml")
    assert (status, out) == (2, "")
    assert cause in err
