import pandas as pd
import pytest

import epilag
from epilag.theory.papers.recognition import explain_families


def sources(model, **parameters):
    matching = {family.source for family in explain_families(model, parameters) if family.matches}
    assert matching == set(epilag.check_theorems(model, parameters)["source"]) - {"general", "epilag"}
    return matching


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("sirs_waning", {}, {"enatsu"}),
        ("sirs_waning", {"delta": 0}, {"enatsu", "mccluskey"}),
        ("sirs_waning", {"alpha_I": 0}, {"enatsu", "liu_zhang"}),
        ("sir_density_births", {}, {"song"}),
        ("sir_density_births", {"beta1": 0}, {"song", "enatsu", "liu_zhang", "mccluskey"}),
        ("sir_vertical", {}, {"enatsu", "liu_zhang"}),
        ("sir_vertical", {"delta": 1}, {"enatsu", "liu_zhang", "mccluskey"}),
        ("sir_general_incidence", {}, {"enatsu", "mccluskey"}),
        ("sir_fixed_period", {}, {"raji_allah"}),
        ("sir_saturated_treatment", {}, set()),
        ("sir_saturated_treatment", {"k": 0}, {"song", "enatsu", "liu_zhang", "mccluskey"}),
        ("host_vector", {}, set()),
    ],
)
def test_a_model_is_in_every_family_that_it_belongs_to(name, parameters, expected):
    assert sources(epilag.load_model(name), **parameters) == expected


def test_names_order_and_units_do_not_matter(model_from, read):
    model = model_from("""
        parameters: {life: 50, n: 1e6, b: 0.06, w: 0.007}
        definitions:
          cases: b*Ill(t - 0.1)*Well/n/(1 + 0.1*Well/n + 0.1*Ill(t - 0.1)/n*(1 + 0.1*Well/n))
        equations:
          Dead: (Well + Ill + Immune)/life
          Immune: -Immune/life + Ill/100 - w*Immune
          Ill: -Ill*(0.01 + 1/life) + cases
          Well: (n - Well)/life + Immune*w - cases
        new_infections: {Ill: cases}
        history: {Well: 0.9*n, Ill: 1, Immune: 0, Dead: 0}
        """)
    renamed, original = read(model, "enatsu"), read("sirs_waning", "enatsu")
    assert renamed.verdicts == original.verdicts
    assert renamed.constants["delta*"] == pytest.approx(original.constants["delta*"], rel=1e-9)
    for name, twin in (("Well", "S"), ("Ill", "I"), ("Immune", "R")):
        assert renamed.bounds[name].lower == pytest.approx(1e6 * original.bounds[twin].lower, rel=1e-9)
    assert "S is Well, I is Ill, R is Immune" in explain_families(model)[0].reason


EDITED = """
    parameters: {{mu: 0.02, gamma: 0.1, beta: 0.5, w: 0.01, tau: 2}}
    delays:
      L: {{family: uniform, min: 0, max: 4}}
    definitions:
      F: {F}
    equations:
      S: mu - mu*S - F {S}
      I: F - (mu + gamma)*I {I}
      R: gamma*I - mu*R {R}
    new_infections: {{I: F}}
    history: {{S: 0.9, I: 0.1, R: 0}}
    """
PLAIN = {"F": "beta*S*mean(I(t - L))", "S": "", "I": "", "R": ""}


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"F": "beta*S(t - tau)*mean(I(t - L))"}, "reads S(t - tau)"),
        ({"F": "beta*S*mean(I(t - L))/(1 + mean(I(t - L)))"}, "applied to a mean"),
        ({"F": "beta*S*mean(I(t - L))/(1 + I)"}, "mixes"),
        ({"F": "beta*S*mean(I(t - L))/(S + I + R)"}, "I depends on R"),
        ({"F": "beta*S*mean(I(t - L)/(1 + L*I(t - L)))"}, "changes with the lag"),
        ({"F": "beta*(1 + cos(t)/2)*S*mean(I(t - L))"}, "depends on t"),
        ({"F": "beta*S*(mean(I(t - L)) + w)"}, "goes on when I is 0"),
        ({"I": "- w*I/(1 + I)"}, "-w*I/(I + 1)"),
        ({"S": "- w*S^2"}, "-w*S^2"),
        ({"S": "- w*F"}, "S' has"),
        ({"S": "+ w*R(t - tau)"}, "w*R(t - tau)"),
    ],
)
def test_a_near_miss_is_explained_and_has_no_theorem_of_a_paper(model_from, edit, cause):
    model = model_from(EDITED.format(**PLAIN | edit))
    assert sources(model) == set()
    assert all(cause in family.reason for family in explain_families(model))


def test_deaths_from_the_disease_take_a_model_out_of_enatsus_family(model_from):
    model = model_from(EDITED.format(**PLAIN | {"S": "+ w*R", "R": "- w*R", "I": "- tau*I"}))
    assert "I dies at the rate mu + tau" in explain_families(model)[0].reason
    assert sources(model, tau=0) == {"enatsu"}


def test_membership_is_decided_point_by_point():
    table = epilag.check_theorems(epilag.load_model("sir_vertical"), pd.DataFrame({"delta": [0.5, 1, 0.9]}))
    assert set(table.loc[table["source"] == "mccluskey", "point"]) == {1}


def test_several_points_cannot_be_explained_at_once():
    with pytest.raises(epilag.InputError, match="one valid point"):
        explain_families(epilag.load_model("sir_vertical"), pd.DataFrame({"delta": [0.5, 1]}))


def test_a_rounded_compartment_is_beyond_the_papers(model_from):
    model = model_from(EDITED.format(**PLAIN | {"F": "beta*S*floor(100*I(t - tau))/100"}))
    assert all("rounds a value" in family.reason for family in explain_families(model))
