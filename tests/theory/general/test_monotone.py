"""Global stability by monotonicity: the systems that have it, those that only look so, and spoilt certificates."""

import pandas as pd
import pytest
import sympy as sp

import epilag
from epilag.model.points import resolve_points
from epilag.theory.general.argument import Display
from epilag.theory.general.monotone import (
    Monotone,
    check_monotone,
    dies_out_by_monotonicity,
    find_monotone,
    settles_by_monotonicity,
)
from epilag.theory.general.monotone_argument import monotone_argument
from epilag.theory.general.normal_form import cases_of

MONOTONE = {
    "Cooke": """
        parameters: {b: 0.5, c: 0.2, T: 7}
        equations: {y: b*y(t - T)*(1 - y) - c*y}
        new_infections: {y: b*y(t - T)*(1 - y)}
        history: {y: 0.05}
        """,
    "Ross-Macdonald": """
        parameters: {a: 0.6, b: 0.3, r: 0.05, m: 0.2}
        equations: {x: a*y(t - 10)*(1 - x) - r*x, y: b*x(t - 5)*(1 - y) - m*y}
        new_infections: {x: a*y(t - 10)*(1 - x), y: b*x(t - 5)*(1 - y)}
        history: {x: 0.01, y: 0}
        """,
    "two sexes, with births and a kernel": """
        parameters: {mu: 0.02, bf: 0.5, bm: 0.3, g: 0.1}
        delays:
          L: {family: uniform, min: 1, max: 4}
        definitions:
          Ff: bf*Sf*mean(Im(t - L)/(Sm(t - L) + Im(t - L)))
          Fm: bm*Sm*If/(Sf + If)
        equations:
          Sf: 600*mu - mu*Sf - Ff + g*If
          If: Ff - (mu + g)*If
          Sm: 400*mu - mu*Sm - Fm + g*Im
          Im: Fm - (mu + g)*Im
        new_infections: {If: Ff, Im: Fm}
        history: {Sf: 100, If: 1, Sm: 900, Im: 0}
        """,
    "closed, with saturation and an environment": """
        parameters: {beta: 0.002, g: 0.1, k: 0.01, xi: 2, d: 0.5}
        definitions: {F: beta*S*W/(1 + k*W)}
        equations: {S: g*I - F, I: F - g*I, W: xi*I(t - 3) - d*W}
        new_infections: {I: F, W: 0}
        history: {S: 99, I: 1, W: 0}
        """,
}
OWN_PAST_LOWERS_THE_RATE = """
    definitions: {F: 0.5*y*(1 - y)/(1 + 300*y(t - 20))}
    equations: {y: F - 0.2*y}
    new_infections: {y: F}
    history: {y: 0.05}
    """
NOT_MONOTONE = {
    "its own past lowers the rate": OWN_PAST_LOWERS_THE_RATE,
    "the susceptibles are delayed too": """
        definitions: {F: 3*y(t - 9)*(1 - y(t - 9))}
        equations: {y: F - 0.8*y}
        new_infections: {y: F}
        history: {y: 0.05}
        """,
    "superlinear, and so bistable": """
        definitions: {F: (0.1 + 3*y)*y*(1 - y)}
        equations: {y: F - 0.2*y}
        new_infections: {y: F}
        history: {y: 0.05}
        """,
    "immunity": """
        definitions: {F: 0.5*S*I(t - 3)}
        equations: {S: 0.01*R - F, I: F - 0.1*I, R: 0.1*I - 0.01*R}
        new_infections: {I: F}
        history: {S: 0.9, I: 0.1, R: 0}
        """,
    "deaths from the disease": """
        definitions: {F: 0.5*S*I(t - 3)}
        equations: {S: 0.01 - 0.01*S - F + 0.1*I, I: F - 0.15*I}
        new_infections: {I: F}
        history: {S: 0.9, I: 0.1}
        """,
    "two strains": """
        equations: {x: 0.5*x*(1 - x - y) - 0.1*x, y: 0.5*y*(1 - x - y) - 0.1*y}
        new_infections: {x: 0.5*x*(1 - x - y), y: 0.5*y*(1 - x - y)}
        history: {x: 0.1, y: 0.2}
        """,
    "linear, with a line of equilibria": """
        equations: {y: 0.2*y(t - 3) - 0.2*y}
        new_infections: {y: 0.2*y(t - 3)}
        history: {y: 0.05}
        """,
}


def case_of(model, parameters=None):
    (case,) = cases_of(resolve_points(model, parameters))
    return case


@pytest.mark.parametrize("name", MONOTONE)
def test_a_cooperative_sublinear_system_settles(name, model_from):
    assert settles_by_monotonicity(case_of(model_from(MONOTONE[name]))).all()


@pytest.mark.parametrize("name", NOT_MONOTONE)
def test_no_other_system_is_said_to(name, model_from):
    assert not settles_by_monotonicity(case_of(model_from(NOT_MONOTONE[name]))).any()


def test_a_rate_that_falls_with_its_own_past_can_oscillate(model_from):
    model = model_from(OWN_PAST_LOWERS_THE_RATE)
    assert epilag.classify_outcomes(model, 4000)["fate"][0] == "oscillating"
    assert epilag.check_theorems(model).query("conclusion == 'endemic_global' and verdict == 'applies'").empty


def test_sublinearity_is_decided_at_each_point(model_from):
    """With treatment r y/(1 + k y), F - y F' = y^2 (b - r k/(1 + k y)^2)."""
    model = model_from("""
        parameters: {b: 0.5, r: 0.1, k: 1}
        equations: {y: b*y(t - 2)*(1 - y) - 0.1*y - r*y/(1 + k*y)}
        new_infections: {y: b*y(t - 2)*(1 - y)}
        history: {y: 0.05}
        """)
    case = case_of(model, pd.DataFrame({"k": [1, 4.9, 5.1, 100]}))
    assert settles_by_monotonicity(case).tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    "sources",
    [{"I": None, "W": None}, {"I": "W", "W": "I"}, {"I": None, "W": "W"}, {"I": None}],
    ids=["a linear equation called strict", "no strict equation", "a loop", "an equation left out"],
)
def test_the_checker_rejects_a_spoilt_certificate(sources, model_from):
    form = case_of(model_from(MONOTONE["closed, with saturation and an environment"])).form
    assert find_monotone(form) == Monotone({"I": None, "W": "I"})
    assert check_monotone(form, find_monotone(form)) is sp.true
    assert check_monotone(form, Monotone(sources)) is sp.false


def test_the_checker_rejects_a_certificate_for_a_system_that_is_not_cooperative(model_from):
    assert check_monotone(case_of(model_from(OWN_PAST_LOWERS_THE_RATE)).form, Monotone({"y": None})) is sp.false


def test_the_argument_shows_each_derivative(model_from):
    case = case_of(model_from(MONOTONE["Cooke"]))
    section = monotone_argument(case.form, lambda expression: str(case.signs.restore(expression)))
    sides = [right for part in section.body if isinstance(part, Display) for _, right in part.lines]
    assert sides[:2] == [r"= b*Z(t) \ge 0", "= b*y(t)**2 > 0"]


@pytest.mark.parametrize("name", MONOTONE)
def test_the_verdict_applies_above_the_threshold(name, model_from):
    table = epilag.check_theorems(model_from(MONOTONE[name]))
    assert table.query("result == 'Global stability by monotonicity'")["verdict"].tolist() == ["applies"]


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("Cooke", {"b": [0.1, 0.2, 0.2000001]}),  # R0 = b/c
        ("Ross-Macdonald", {"a": [0.01, 0.1, 0.1000001], "b": 0.1}),  # R0^2 = a b/(r m)
    ],
)
def test_the_infection_dies_out_up_to_the_threshold_itself(name, points, model_from):
    case = case_of(model_from(MONOTONE[name]), pd.DataFrame(points))
    assert dies_out_by_monotonicity(case).tolist() == [True, True, False]
    assert "dies out" in monotone_argument(case.form, str, extinction=True).body[-1]


def test_a_positive_determinant_is_not_enough_for_extinction(model_from):
    """Each group sustains the infection alone, so that M has two positive eigenvalues."""
    model = model_from("""
        equations: {x: (x + 0.01*y)*(1 - x) - 0.1*x, y: (y + 0.01*x)*(1 - y) - 0.1*y}
        new_infections: {x: (x + 0.01*y)*(1 - x), y: (y + 0.01*x)*(1 - y)}
        history: {x: 0.1, y: 0}
        """)
    assert settles_by_monotonicity(case_of(model)).all()
    assert dies_out_by_monotonicity(case_of(model)) is None
