import pickle

import pytest

from epilag import InputError, load_model
from epilag.model.expressions.symbols import parameter, state
from epilag.model.load import catalogue
from epilag.study.load import load_studies, load_study
from epilag.study.study import Histories

GENERAL = "sir_general_incidence"


@pytest.fixture
def study_from(tmp_path):
    def load(text, model="sirs_waning"):
        (tmp_path / "study.yaml").write_text(f"model: {model}\n{text}", encoding="utf-8")
        return load_study(tmp_path / "study.yaml")

    return load


def test_every_key_reaches_the_study(study_from):
    study = study_from(
        "description: words\ndesign: {grid: {β: [1/4, 5e-1], tau: 3}}\nt_end: 2*365\nrtol: 1e-8\n"
        "histories: {count: 2, seed: 5, hostile: yes}\ntrajectories: 9\nboundaries: {τ: [0, 20]}\nchunk_size: 1e3\n"
    )
    assert (study.name, study.description, study.t_end, study.rtol) == ("study", "words", 730, 1e-8)
    assert (study.histories, study.trajectories, study.chunk_size) == (Histories(2, 5, True), 2, 1000)
    assert study.boundaries == {"tau": (0, 20)}
    assert study.design.points().to_dict("list") == {"point": [0, 1], "beta": [0.25, 0.5], "tau": [3, 3]}
    assert pickle.loads(pickle.dumps(study)).design.fingerprint == study.design.fingerprint


@pytest.mark.parametrize(
    ("text", "values", "doubt"),
    [("0,1,0,2", [0, 1, 0, 2], "0 is listed twice"), ("0,1, 2", [0, 1, 2], "decimal commas")],
)
def test_a_list_that_may_hold_decimal_commas_is_read_with_a_warning(study_from, text, values, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert study_from(f"design: {{grid: {{tau: [{text}]}}}}").design.points()["tau"].tolist() == values


def test_a_model_is_a_study_of_its_one_point():
    study = load_study("sirs_waning")
    assert (study.name, study.design.size, study.model.digest) == ("sirs_waning", 1, load_model("sirs_waning").digest)


def test_paths_are_relative_to_the_file_that_holds_them(study_from, tmp_path):
    (tmp_path / "models").mkdir()
    (tmp_path / "models/lags.csv").write_text("1,1\n")
    (tmp_path / "models/own.yaml").write_text(
        "delays: {L: {family: table, file: lags.csv}}\nequations: {x: -mean(x(t - L))}\nhistory: {x: 1}"
    )
    files = study_from("", "models\\own.yaml").files
    assert files == (tmp_path / "study.yaml", tmp_path / "models/own.yaml", tmp_path / "models/lags.csv")


def test_overrides_replace_the_entries_of_their_names(study_from):
    model = study_from("parameters: {μ: 1/2, k: 3}\ndefinitions: {F: k*S*I}\nhistory: {I: 2}\ninitial: {R: 1}").model
    assert (model.parameters["mu"], model.parameters["gamma"]) == (0.5, 0.01)
    assert model.new_infections["I"] == parameter("k") * state("S") * state("I")
    assert (model.history["I"], float(model.history["S"]), model.initial) == (2, 0.9, {"R": 1})


def test_an_override_may_change_the_kind_of_a_name(study_from):
    assert not study_from("definitions: {beta: 0.06*(1 + cos(t))}").model.autonomous
    assert not study_from("parameters: {latency: 3}\ndefinitions: {F: S*I(t - latency)}", GENERAL).model.kernels


def test_a_delay_is_amended_or_with_a_family_replaced(study_from):
    amended = study_from("delays: {latency: {shape: 5}}", GENERAL).model.kernels["latency"]
    assert amended.fields == {"shape": 5, "scale": 2, "max": parameter("h")}
    replaced = study_from("delays: {latency: {family: uniform, min: 0, max: 1}}", GENERAL).model.kernels["latency"]
    assert replaced.fields == {"min": 0, "max": 1}


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("tend: 5", "Did you mean 't_end'?"),
        ("equations: {S: 0}", "model file"),
        ("parameters: {bta: 1}", "Did you mean 'beta'?"),
        ("parameters: {Beta: 1}", "Did you mean 'beta'?"),
        ("parameters: {S: 1}", "duplicate name"),
        ("parameters: {tau: -1}", "the delay tau is negative"),
        ("definitions: {G: 1}", "does not use 'G'"),
        ("delays: {L: {family: fixed, value: 1}}", "does not use 'L'"),
        ("history: {i: 1}", "Did you mean 'I'?"),
        ("design: {grid: {bta: [1]}}", "Did you mean 'beta'?"),
        ("design: {sobol: {count: 4, ranges: {bta: [0, 1]}}}", "Did you mean 'beta'?"),
        ("boundaries: {tua: [0, 1]}", "Did you mean 'tau'?"),
        ("design: {grid: {beta: [1]}, table: a.csv}", "has both grid and table"),
        ("design: {grid: {beta: []}}", "is empty"),
        ("design: {grid: {beta: [0,1, 0,2]}}", "decimal commas"),
        ("design: {grid: {beta: [0,05,1]}}", "decimal commas"),
        ("design: {grid: {beta: [1, .nan]}}", "not a finite number"),
        ("design: {grid: {beta: {min: 0, max: 1}}}", "'count' is missing"),
        ("design: {grid: {beta: {min: 0, max: 1, step: 0.1}}}", "`count`"),
        ("design: {grid: {beta: {min: 0, max: 1, count: 1}}}", "count of 2 or more"),
        ("design: {grid: {beta: {min: 0, max: 1, count: 2.5}}}", "not a whole number"),
        ("design: {grid: {beta: {min: 1, max: 0, count: 2}}}", "Swap them"),
        ("design: {grid: {beta: {min: 0, max: 1, count: 2, scale: log}}}", "cannot reach 0"),
        ("design: {lhs: {count: 10.000, ranges: {beta: [0, 1]}}}", "thousands separator"),
        ("design: {table: absent.csv}", "there is no file"),
        ("t_end: 0", "must be above 0"),
        ("t_end: 10*tau", "'tau' is not a number"),
        ("t_end: t", "'t' is not a number"),
        ("rtol: 1e-16", "at least 1e-13"),
        ("boundaries: {tau: [5, 0]}", "lower end first"),
        ("boundaries: {tau: [0, 1], mu: [0, 1], beta: [0, 1]}", "more than 2 entries"),
        ("format_version: 2\nnew_key: 1", "Upgrade epilag"),
    ],
)
def test_a_fault_gets_its_file_line_cause_and_mend(text, advice, study_from):
    with pytest.raises(InputError) as caught:
        study_from(text)
    assert advice in str(caught.value)
    assert (caught.value.file.name, caught.value.line) == ("study.yaml", 2)


@pytest.mark.parametrize(
    "name", ["..", ".", ".work", "-n", "a;b", "$(id)", "`id`", "a'b", "{x}", "a\\b", "a\nb", "a*", "index.html"]
)
def test_a_name_that_a_shell_or_a_path_could_act_on_is_refused(name, tmp_path):
    (tmp_path / f"{name}.yaml").write_text("model: sirs_waning")
    with pytest.raises(InputError, match="not fit to name a folder"):
        load_study(tmp_path / f"{name}.yaml")


def test_two_studies_may_not_share_a_folder(tmp_path):
    paths = [tmp_path / "My β-sweep 1.5.yaml", tmp_path / "my β-sweep 1.5.yml"]
    for path in paths:
        path.write_text("model: sirs_waning")
    assert list(load_studies([paths[0], paths[0]])) == ["My β-sweep 1.5"]
    with pytest.raises(InputError, match="would overwrite its results"):
        load_studies(paths)


def test_an_edited_copy_of_a_catalogue_model_is_not_passed_over_in_silence(tmp_path, recwarn):
    text = catalogue()["sirs_waning"].read_text(encoding="utf-8")
    (tmp_path / "study.yaml").write_text("model: sirs_waning")
    for harmless in (text, "model: sirs_waning"):
        (tmp_path / "sirs_waning.yaml").write_text(harmless, encoding="utf-8")
        load_study(tmp_path / "study.yaml")
    assert not recwarn
    (tmp_path / "sirs_waning.yaml").write_text(text.replace("0.06", "0.9"), encoding="utf-8")
    with pytest.warns(
        UserWarning, match=r"not read: 'sirs_waning' is the catalogue's model\. Write 'sirs_waning\.yaml'"
    ):
        load_study(tmp_path / "study.yaml")
