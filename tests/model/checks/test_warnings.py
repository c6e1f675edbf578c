"""Valid models that may not say what their writer meant, and correct models that look much the same."""

import warnings
from pathlib import Path

import pytest

from epilag import load_model
from epilag.model.checks.stages import hand_written_stages
from epilag.model.load import catalogue
from epilag.study.load import load_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WITH_X = """
parameters: {beta: 0.5, mu: 0.01, tau: 5, p: 1, N: 1e7, alive: exp(-mu*tau)}
delays: {L: {family: gamma, shape: 4, scale: 1.25}}
definitions:
  F: beta*S*I/N
  seasonal: (1 + cos(t))*F
  lagged: S*I(t - 2)/(1 + I(t - 2))
  spread: S*mean(I(t - L))
equations:
  S: mu*N - mu*S - F
  I: F - I
  X: %s
stages: {E: {inflow: F, duration: 3, loss: mu}}
new_infections: {I: F}
history: {S: N, I: 1, X: 0}
"""


@pytest.mark.parametrize(
    "equation",
    [
        "F - F(t - tau)",
        "F - exp(-mu*tau)*F(t - tau) - mu*X",
        "F - F(t - tau) - mu*X",
        "F - alive*F(t - tau) - mu*X",
        "F - 0.951*F(t - 5) - 0.01*X",
        "F - mean(exp(-mu*L)*F(t - L)) - mu*X",
        "(1 - p)*(F - mean(F(t - L)))",
        "F - p*F(t - 2) - (1 - p)*F(t - tau)",
        "seasonal - seasonal(t - tau)",
        "lagged - lagged(t - tau)",
        "S*mean(I(t - L)) - mean(spread(t - L))",
        "outflow(E) - exp(-mu*tau)*outflow(E(t - tau)) - mu*X",
        "beta*X - beta*exp(-mu*tau)*X(t - tau) - mu*X",
        "p*(I - I(t - tau))",
        "p*(I - exp(-mu*tau)*I(t - tau)) - mu*X",
        "I - I(t - tau) - mu*X",
        "p*(F - F(t - tau)) - mu*X",
    ],
)
def test_a_stage_written_as_an_equation_gets_a_warning(equation, model_from):
    model = model_from(WITH_X % equation)
    assert hand_written_stages(model) == ("X",)
    assert sum("X looks like a stage" in warning for warning in model.warnings) == 1


@pytest.mark.parametrize(
    "equation",
    [
        "F - X - p*F(t - tau)",
        "F - X - 0.3*F(t - tau)",
        "F - mu*X - p*exp(-mu*tau)*F(t - tau)",
        "F - X - p*mean(F(t - L))",
        "F - X - (1 - exp(-mu*tau))*F(t - tau)",
        "(1 - p)*outflow(E) - mu*X",
        "(1 - p)*mean(F(t - L)) - mu*X",
        "F(t - tau) - F",
        "where(1/(X - X(t - 1)) > 1, F, 0) - X",
        "(1 - X(t - 2))*X(t - 2) - X",
        "p*(I - I(t - tau)) - mu*X",
        "p*(I - mean(I(t - L)))/N - X",
    ],
)
def test_a_share_of_a_delayed_flow_is_no_stage(equation, model_from):
    assert not [warning for warning in model_from(WITH_X % equation).warnings if "stage" in warning]


def test_without_infection_a_stage_is_told_from_a_feedback_by_where_it_leads(model_from):
    text = "equations: {young: 2*old - 2*old(t - 3), old: %s - old^2}\nhistory: {young: 0, old: 1}"
    assert hand_written_stages(model_from(text % "2*old(t - 3)")) == ("young",)
    assert hand_written_stages(model_from(text % "young")) == ()


@pytest.mark.parametrize(
    ("condition", "count"),
    [
        ("t == 1000", 1),
        ("t != a", 1),
        ("t == 5 or t == 9", 1),
        ("a <= t <= a", 1),
        ("t >= 30 and t <= 30", 1),
        ("sin(t) == 0", 1),
        ("x == 100", 1),
        ("x == 0", 0),
        ("a == 1", 0),
        ("30 <= t < 30.1", 0),
    ],
)
def test_a_switch_at_one_instant_gets_a_warning(condition, count, model_from):
    model = model_from(f"""
        parameters: {{a: 1}}
        definitions:
          pulse: where({condition}, 1, 0)
        equations: {{x: a*x + pulse, y: -pulse(t - 1)}}
        history: {{x: 0, y: "where(t == 0, 1, 0)"}}
    """)
    assert ["instant" in warning for warning in model.warnings] == [True] * count


@pytest.mark.parametrize(
    ("entry", "mend"),
    [
        ("N: 500.000", "500000"),
        ("N: 83.166", "83166"),
        ("K: 1.000", "1000"),
        ("K: 12.500/2", "12500"),
        ("K: 1.234", None),
        ("R0: 2.500", None),
        ("N: 0.500", None),
        ("N: 500.0", None),
    ],
)
def test_a_point_that_may_separate_thousands_gets_a_warning(entry, mend, model_from):
    model = model_from(f"parameters: {{{entry}}}\nequations: {{x: -{entry.split(':')[0]}*x}}\nhistory: {{x: 1}}")
    assert [f"thousands, write {mend}." in warning for warning in model.warnings] == ([True] if mend else [])


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("n N x y", "'n' and 'N' differ only by case"),
        ("a b x X", "'x' and 'X' differ only by case"),
        ("a b T y", "'t' and 'T' differ only by case"),
        ("a а x y", "the Cyrillic letter 'а' (U+0430) in place of the Latin letter 'a'"),
        ("r b R y", None),  # they share no table
        ("λ Λ x y", None),
    ],
)
def test_names_that_are_easily_confused_get_a_warning(names, cause, model_from):
    a, b, x, y = names.split()
    model = model_from(
        f"parameters: {{{a}: 1, {b}: 2}}\nequations: {{{x}: {a}, {y}: {b}}}\nhistory: {{{x}: 1, {y}: 1}}"
    )
    assert [cause in warning for warning in model.warnings] == ([True] if cause else [])


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("boundaries: {r: [0, 1]}", "'R' and 'r' differ only by case"),
        ("t_end: 1.000", "write 1000"),
        ("design: {grid: {r: [5, 10.000]}}", "write 10000"),
        ("parameters: {r: 500.000}", "write 500000"),
    ],
)
def test_a_study_gets_these_warnings_too(entry, cause, tmp_path):
    (tmp_path / "model.yaml").write_text("parameters: {r: 1}\nequations: {R: -r*R}\nhistory: {R: 1}")
    (tmp_path / "study.yaml").write_text(f"model: model.yaml\n{entry}")
    with pytest.warns(UserWarning, match=f"study.yaml, line 2: .*{cause}") as caught:
        load_study(tmp_path / "study.yaml")
    assert len(caught) == 1


def test_the_catalogue_and_the_default_studies_get_no_warning():
    with warnings.catch_warnings(record=True, action="always") as caught:
        for name in catalogue():
            load_model(name)
        for path in (Path(__file__).parents[3] / "config/studies").glob("*.yaml"):
            load_study(path)
    assert not [str(warning.message) for warning in caught]


def test_a_parameter_that_is_rounded_to_a_whole_number_gets_a_warning(model_from):
    text = "parameters: {p: %s}\nequations: {x: p - x}\nhistory: {x: 1}"
    assert ["p is rounded to 1." in warning for warning in model_from(text % "1 - 1e-20").warnings] == [True]
    assert not model_from(text % "1 - 1e-12").warnings
