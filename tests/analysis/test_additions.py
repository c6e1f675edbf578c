"""The analyses of models with data, pulses, outputs and rounding."""

import pytest

import epilag
from epilag.analysis.sensitivity.table import find_elasticities
from epilag.analysis.spectrum.equation import characteristic_equation

SIS = """
parameters: {{beta: 0.6, gamma: 0.2}}
definitions:
  F: {incidence}
equations: {{S: gamma*I - F, I: F - gamma*I}}
new_infections: {{I: F}}
history: {{S: 0.9, I: {start}}}
{more}
"""
DATA = "data:\n  seen: {times: [-3, 0, 5], values: [0.3, 0.1, 0.2]}"
PULSE = "pulses:\n  cure: {every: 7, set: {I: I/2}}"


def sis(model_from, incidence="beta*S*I(t - 1)", start="0.1", more=""):
    return model_from(SIS.format(incidence=incidence, start=start, more=more))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"more": PULSE}, "pulses"),
        ({"incidence": "beta*seen*S*I", "more": DATA}, "depends on t"),
        ({"incidence": "beta*floor(10*S)*I/10"}, "floor, ceil or mod"),
        ({"incidence": "beta*mod(S, 2)*I"}, "floor, ceil or mod"),
    ],
)
def test_what_cannot_be_analysed_gives_an_empty_table_that_says_why(model_from, changes, cause):
    model = sis(model_from, **changes)
    for analysis in (epilag.find_thresholds, epilag.find_equilibria, epilag.find_roots, find_elasticities):
        assert (table := analysis(model)).empty
        assert cause in table.attrs["note"]


def test_a_rounded_compartment_has_no_characteristic_equation(model_from):
    assert characteristic_equation(sis(model_from, "beta*floor(10*S)*I/10")).text == "none"


@pytest.mark.parametrize(
    ("changes", "of_beta"),
    [
        ({"start": "seen", "more": DATA}, 1),
        ({"more": "outputs:\n  cases: integral(F, 7) + floor(S)"}, 1),
        ({"incidence": "beta*S*integral(I, 4)/4"}, 1),
        ({"incidence": "floor(beta + 0.5)*0.6*S*I"}, 0),
    ],
)
def test_what_leaves_the_mathematics_alone_leaves_the_results_alone(model_from, changes, of_beta):
    model = sis(model_from, **changes)
    assert epilag.find_thresholds(model)["r0"][0] == pytest.approx(3)
    table = epilag.find_equilibria(model)
    assert table["I"].tolist() == pytest.approx([0, 2 / 3])
    assert table["stability"].tolist() == ["unstable", "stable"]
    assert find_elasticities(model)["elasticity"][:2].tolist() == pytest.approx([of_beta, -1])
