"""What all commands share, and the short ones: new, models, check and simulate."""

import io
import json
import math
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from epilag import load_model
from epilag.model.load import catalogue
from epilag.study.load import load_study

DECAY = "parameters: {k: 1, tau: 0}\nequations: {x: -k*x(t - tau)^2}\nhistory: {x: 1}\n"


@pytest.mark.parametrize("command", ["check", "show", "simulate", "run"])
def test_a_faulty_file_gets_one_message_and_nothing_is_written(command, epilag):
    Path("bad.yaml").write_text(DECAY.replace("-k*", "-kk*"))
    status, out, err = epilag(command, "bad.yaml")
    assert (status, out) == (2, "")
    assert err == "error: bad.yaml, line 2: equations.x: unknown name 'kk'. For a product, write 'k*k'.\n"
    assert [path.name for path in Path().iterdir()] == ["bad.yaml"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("", "required: COMMAND"),
        ("shwo x", "invalid choice"),
        ("check absent.yaml", "neither a file nor a model"),
        ("models sirs_wanin", "Did you mean 'sirs_waning'?"),
        ("show sirs_waning --set bta=1", "Did you mean 'beta'?"),
        ("show sirs_waning --set beta", "NAME=VALUE"),
        ("show sirs_waning --set beta=1,mu=2", "Repeat --set"),
        ("show sirs_waning --set beta=0,5", "decimal point"),
        ("show sirs_waning --set beta=1 --set β=2", "set twice"),
        ("show sirs_waning --set tau=-1", "the delay tau is negative"),
        ("simulate sirs_waning --t-end 0", "not above 0"),
        ("simulate sirs_waning --t-end 1e300 --step 1e-300", "limit of 50,000,000 rows"),
        ("simulate sirs_waning --t 5", "unrecognized arguments"),
        ("run sirs_waning --cores 0", "1 or more"),
        ("verify .", "holds no study"),
        ("export absent", "no such file or folder"),
        ("new $(x)", "not fit to name a folder"),
    ],
)
def test_a_faulty_argument_gets_one_message(arguments, advice, epilag):
    status, out, err = epilag(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert advice in err


def test_the_exit_status_reaches_the_shell():
    run = subprocess.run([sys.executable, "-m", "epilag", "check"], capture_output=True, text=True)
    assert (run.returncode, run.stderr[:7]) == (2, "error: ")


def test_new_writes_files_that_load_and_point_to_their_schemas(epilag):
    assert epilag("new", "work/my flu").status == 0
    assert load_study("work/my flu_study.yaml").model.equations == load_model("work/my flu.yaml").equations
    for name, title in (("my flu", "ModelFile"), ("my flu_study", "StudyFile")):
        schema = Path(f"work/{name}.yaml").read_text().splitlines()[0].partition("$schema=")[2]
        assert json.loads(Path("work", schema).read_text())["title"] == title


def test_new_overwrites_nothing(epilag):
    Path("flu_study.yaml").write_text("mine")
    assert "already exists" in epilag("new", "flu").err
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_models_lists_the_catalogue_and_prints_a_file_to_copy(epilag, model_from):
    assert [line.split()[0] for line in epilag("models").out.splitlines()] == list(catalogue())
    assert model_from(epilag("models", "host_vector").out).digest == load_model("host_vector").digest


def test_check_notes_what_is_allowed_but_hardly_meant(epilag):
    Path("decay.yaml").write_text(DECAY.replace("k: 1", "k: 1, spare: 1") + "delays: {L: {family: fixed, value: 1}}")
    Path("sweep.yaml").write_text("model: decay.yaml\ndesign: {grid: {spare: [1, 2], tau: [-1, 0, 1]}}")
    assert epilag("check", "sweep.yaml") == (
        0,
        "sweep.yaml: ok. Compartments x; no new_infections, so no R0; 6 points (grid) in spare, tau.\n"
        "  note: 2 of the 6 points will have the status 'invalid: the delay tau is negative'.\n",
        "note: decay.yaml, line 1: parameters.spare: nothing uses the parameter spare.\n"
        "note: decay.yaml, line 4: delays.L: nothing uses the delay L. Use it in a term such as mean(I(t - L)).\n"
        "note: sweep.yaml, line 2: design: the design varies spare, but the results do not depend on it.\n",
    )


@pytest.mark.parametrize("command", ["check", "show", "show --latex", "simulate --t-end 1"])
def test_each_command_shows_each_warning_once(command, epilag):
    Path("model.yaml").write_text(
        "parameters: {N: 1.000}\ndefinitions: {F: S*I/N}\nnew_infections: {I: F}\nhistory: {S: 1, I: 0}\n"
        "equations: {S: -F + where(t == 5, 1, 0), I: F - F(t - 4)}"
    )
    status, out, err = epilag(*command.split(), "model.yaml")
    assert status == 0
    assert [(out + err).count(words) for words in ("thousands", "one instant", "looks like a stage")] == [1, 1, 1]


def test_simulate_holds_a_stage_against_what_its_history_left_in_it(epilag):
    Path("stage.yaml").write_text("equations: {x: -x}\nstages: {E: {inflow: x, duration: 3}}\nhistory: {x: 2, E: 1}\n")
    assert epilag("simulate", "stage.yaml", "--t-end", "1").err.count("E starts at 6,") == 1


def test_check_holds_a_stage_against_what_its_history_left_in_it(epilag):
    text = "equations: {x: -x}\nstages: {E: {inflow: x, duration: 3}}\nhistory: {x: 2, E: 1}\n"
    Path("stage.yaml").write_text(text)
    assert "E starts at 6," in epilag("check", "stage.yaml").out
    Path("stage.yaml").write_text(text + "initial: {E: 5}")
    assert epilag("check", "stage.yaml")[:2] == (2, "")


def test_simulate_writes_the_solution_at_round_times(epilag):
    Path("decay.yaml").write_text(DECAY)
    out = epilag("simulate", "decay.yaml", "--set", "k=1/2", "--t-end", "0.35", "--step", "0.1", "--rtol", "1e-10").out
    table = pd.read_csv(io.StringIO(out), dtype={"t": str})
    assert table["t"].tolist() == ["0", "0.1", "0.2", "0.3", "0.35"]
    assert table["x"].tolist() == pytest.approx([1 / (1 + float(t) / 2) for t in table["t"]], rel=1e-9)


def test_simulate_takes_a_study_and_keeps_the_old_file_if_the_run_fails(epilag):
    Path("decay.yaml").write_text(DECAY)
    Path("study.yaml").write_text("model: decay.yaml\nparameters: {k: 3}\nt_end: 2")
    assert epilag("simulate", "study.yaml", "--out", "x.csv") == (0, "", "")
    failed = epilag("simulate", "study.yaml", "--set", "k=-1", "--out", "x.csv")  # x = 1/(1 - t)
    assert (failed.status, failed.out) == (1, "")
    assert "the run failed" in failed.err
    table = pd.read_csv("x.csv")
    assert len(table) == 1001
    assert math.isclose(table["x"].iloc[-1], 1 / 7, rel_tol=1e-5)
