"""The ladder on models whose thresholds are known in closed form, and on traps for each careless step."""

import numpy as np
import pandas as pd
import pytest
import yaml

import epilag
from epilag.model.points import resolve_points
from epilag.theory.general import source
from epilag.theory.general.argument import Display
from epilag.theory.tables.theorems import check_hypotheses

SIR = {"S": "0.02 - 0.02*S - F", "I": "F - 0.22*I"}
SURVIVORS = "exp(-0.02*L)*F(t - L)"

# Each model with the value of b at which R0 is 1.
SHARP = {
    "cholera": (
        {"S": "2 - 0.02*S - F", "I": "F - 0.22*I", "R": "0.2*I - 0.02*R", "B": "3*I(t - 2) - 0.5*B"},
        {"F": "b*S*B/(50 + B)", "infected": "IB"},
        0.22 * 0.5 * 50 / (100 * 3),
    ),
    "relapse": (
        {"S": SIR["S"], "I": "F - 0.22*I + 0.05*R", "R": "0.2*I - 0.07*R"},
        {"infected": "IR"},
        0.22 - 0.05 * 0.2 / 0.07,
    ),
    "cell to cell": (
        {"S": "10 - 0.1*S - F", "I": "exp(-0.2)*F(t - 2) - 0.5*I", "V": "20*I - 4*V"},
        {"F": "b*S*(V + 3*I)", "infected": "IV", "new": "exp(-0.2)*F(t - 2)"},
        0.5 * np.exp(0.2) / (100 * 8),
    ),
    "leaky vaccine": (
        {"S": "0.02 - 0.08*S + 0.01*V - b*S*I(t - 2)", "V": "0.06*S - 0.03*V - 0.2*b*V*I(t - 2)", "I": SIR["I"]},
        {"F": "b*(S + 0.2*V)*I(t - 2)"},
        0.22 / (1 / 3 + 0.2 * 2 / 3),
    ),
    "two sexes": (
        {"I": "b*(100 - I)*J(t - 1) - 0.2*I", "J": "2*b*(50 - J)*I(t - 3) - 0.1*J"},
        {"F": "b*(100 - I)*J(t - 1)", "infected": "IJ"},
        np.sqrt(0.02 / (2 * 5000)),
    ),
    "births that balance deaths": (
        {"S": "0.02*(S + I + R) - 0.02*S - F", "I": SIR["I"], "R": "0.2*I - 0.02*R"},
        {"F": "b*S*I(t - 2)/(S + I + R)", "history": {"S": 1e7, "I": 10, "R": 0}},
        0.22,
    ),
    "standard incidence with deaths": (
        {"S": "20 - 0.02*S - F + 0.01*R", "I": "F - 0.3*I", "R": "0.2*I - 0.03*R"},
        {"F": "b*S*I/(S + I + R)"},
        0.3,
    ),
    "closed, with a fixed immunity": (
        {"S": "outflow(R) - F", "I": "F - 0.2*I"},
        {"stages": {"R": {"inflow": "0.2*I", "duration": 10}}, "history": {"S": 90, "I": 5}},
        0.2 / (90 + 5 + 0.2 * 5 * 10),
    ),
    "a fixed infectious period": (
        {"S": SIR["S"]},
        {"F": "b*S*I", "stages": {"I": {"inflow": "F", "duration": 4}}, "history": {"S": 1, "I": 0.1}},
        0.25,
    ),
    "a distributed latency, and waning": (
        {
            "S": SIR["S"] + " + 0.1*R",
            "E": f"F - mean({SURVIVORS}) - 0.02*E",
            "I": f"mean({SURVIVORS}) - 0.22*I",
            "R": "0.2*I - 0.12*R",
        },
        {"F": "b*S*I", "new": f"mean({SURVIVORS})", "delays": {"L": {"family": "gamma", "shape": 2, "scale": 3}}},
        0.22 * 1.06**2,
    ),
    "a latent stage in the denominator": (
        {"S": "20 - 0.02*S - F", "I": "outflow(E) - 0.3*I"},
        {
            "F": "b*S*I/(S + E + I)",
            "stages": {"E": {"inflow": "F", "duration": 5, "loss": 0.02}},
            "new_infections": {"E": "F", "I": 0},
            "history": {"S": 1000, "I": 0, "E": 0},
            "initial": {"I": 1},
        },
        0.3 * np.exp(0.1),
    ),
    "a saturating response": (SIR, {"F": "b*S*(1 - exp(-3*I(t - 2)))"}, 0.22 / 3),
    "logistic cells with an inflow": (
        {"S": "2 + 0.1*S*(1 - S/10) - F", "I": SIR["I"]},
        {},
        0.22 / 20,
    ),
}

# Each with the hypothesis that stops it, and the conclusions that are false of it.
TRAPS = {
    "a jump": ({"S": SIR["S"], "I": "F - 0.12*I - where(I > 0, 0.001, 0)"}, {}, "lipschitz", "permanent"),
    "a root": ({"S": SIR["S"], "I": "F - 0.12*I - 0.01*sqrt(I)"}, {}, "lipschitz", "permanent"),
    "a delayed loss": ({"S": SIR["S"], "I": "F - 0.6*I(t - 9)"}, {}, "nonnegative", "disease_free_global"),
    "all hosts die": (
        {"S": "0.1*S*(1 - S - I) - F", "I": "F - 0.2*I"},
        {"F": "b*S*I/(S + I)"},
        "lipschitz",
        "permanent",
    ),
    "growth": ({"S": "0.02 + 0.01*S + 0.3*I - F", "I": "F - 0.2*I"}, {}, "absorbing", "bounded"),
    "imported cases": ({"S": SIR["S"], "I": "F + 0.001 - 0.9*I"}, {}, "face", "disease_free_global"),
    "no births": ({"S": "-F", "I": "F - 0.2*I", "R": "0.2*I"}, {}, "face", "permanent"),
    "treatment": ({"S": SIR["S"], "I": "F - 0.2*I - 0.4*I/(1 + 900*I)"}, {}, "comparison", "disease_free_global"),
    "shedding stops": (
        {**SIR, "B": "I*max(0, 1 - I/0.05) - B"},
        {"F": "b*S*(I + B)", "infected": "IB"},
        "irreducible",
        "permanent",
    ),
    "two strains": (
        {"S": "0.02 - 0.02*S - F - 0.3*S*J", "I": SIR["I"], "J": "0.3*S*J - 0.22*J"},
        {"infected": "IJ"},
        "irreducible",
        "permanent",
    ),
    "immune cells that may be absent": (
        {"S": SIR["S"], "I": "F - 0.22*I - I*C", "C": "0.1*I*C - 0.5*C"},
        {},
        "inflow",
        "permanent",
    ),
    "old news": (
        {"I": "F - 0.2*I"},
        {"F": "b*I*(1 - I)/(1 + 300*I(t - 20))"},
        "monotone",
        "endemic_global",
    ),
}


@pytest.fixture(scope="module")
def build(model_from):
    def load(equations, F="b*S*I(t - 2)", infected="I", new="F", **keys):
        text = {
            "parameters": {"b": 0.5},
            "definitions": {"F": F},
            "equations": equations,
            "new_infections": dict.fromkeys(infected, 0) | {"I": new},
            "history": dict.fromkeys(equations, 0.01) | ({"S": 0.9} if "S" in equations else {}),
        }
        return model_from(yaml.safe_dump(text | keys, sort_keys=False))

    return load


def general(table):
    return table[table["source"] == "general"]


def proved(model, **columns):
    """The conclusions that apply at each point."""
    table = general(epilag.check_theorems(model, pd.DataFrame(columns) if columns else None))
    return [set(rows["conclusion"][rows["verdict"] == "applies"]) for _, rows in table.groupby("point")]


def words(model, **parameters):
    sections = source.argument_at(resolve_points(model, parameters))
    parts = (part for section in sections for part in (section.title, *section.body))
    return " ".join(" ".join(map(" ".join, part.lines)) if isinstance(part, Display) else part for part in parts)


@pytest.mark.filterwarnings("ignore:.*looks like a stage")
@pytest.mark.parametrize("name", SHARP)
def test_extinction_and_permanence_meet_at_the_threshold(build, name):
    equations, keys, threshold = SHARP[name]
    model = build(equations, **keys)
    below, above = proved(model, b=threshold * np.array([1 - 1e-6, 1 + 1e-6]))
    assert below == {"bounded", "disease_free_global"}
    assert above - {"endemic_global"} == {"bounded", "permanent"}
    assert "The infection dies out" in words(model, b=threshold / 2)
    assert "The infection persists" in words(model, b=threshold * 2)


@pytest.mark.parametrize("name", ["cholera", "relapse", "cell to cell", "leaky vaccine", "two sexes"])
def test_the_classical_models_settle(build, name):
    equations, keys, threshold = SHARP[name]
    assert "endemic_global" in proved(build(equations, **keys), b=[3 * threshold])[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_stops_at_its_rung(build, name):
    equations, keys, rung, false = TRAPS[name]
    model = build(equations, **keys)
    assert false not in proved(model)[0]
    assert general(check_hypotheses(model)).set_index("hypothesis")["verdict"][rung] != "proved"
    assert "Not proved" in words(model)


def test_saturating_treatment_has_a_sufficient_threshold(build):
    model = build(TRAPS["treatment"][0])
    assert ["disease_free_global" in found for found in proved(model, b=[0.199, 0.201])] == [True, False]
    rows = general(check_hypotheses(model)).set_index("hypothesis")
    assert rows.loc[["comparison", "invasion"], "value"].tolist() == pytest.approx([0.5 / 0.2, 0.5 / 0.6])


def test_nothing_is_claimed_on_the_threshold(build):
    assert proved(build(SIR), b=[0.22]) == [{"bounded"}]


def test_a_coefficient_is_signed_at_each_point(build):
    equations = {"S": "0.02*(1 - p) - 0.02*S - F", "V": "0.02*p - 0.02*V", "I": SIR["I"]}
    found = proved(build(equations, parameters={"b": 0.5, "p": 0.1}), p=[0.5, 0.6, 1.2])
    assert ["permanent" in found[0], "disease_free_global" in found[1], found[2]] == [True, True, set()]


def test_a_density_that_may_be_negative_proves_nothing(build):
    delays = {"L": {"family": "custom", "density": "c - s", "max": 2}}
    model = build(SIR, F="b*S*mean(I(t - L))", delays=delays, parameters={"b": 0.5, "c": 3})
    assert ["permanent" in found for found in proved(model, c=[3, 1.5])] == [True, False]


@pytest.mark.parametrize(
    ("name", "restriction"),
    [
        ("cholera", "t >= 0"),
        ("two sexes", "such as 1 - I, negative"),
        ("births that balance deaths", "totals of the model's own history"),
        ("a fixed infectious period", "every uninfected compartment positive"),
    ],
)
def test_a_verdict_names_its_histories(build, name, restriction):
    equations, keys, _ = SHARP[name]
    table = general(epilag.check_theorems(build(equations, **keys))).set_index("result")
    assert table.loc["Uniform persistence", "histories"].endswith(restriction)


def test_no_verdict_where_the_analysis_contradicts_it(build, monkeypatch):
    monkeypatch.setattr(source, "analysed_r0", lambda points: np.full(len(points), 2.0))
    table = epilag.check_theorems(build(SHARP["relapse"][0], infected="IR"), pd.DataFrame({"b": [0.01, 0.5]}))
    assert table[table["point"] == 0]["status"].str.startswith("no verdict").tolist() == [True]
    assert (table[table["point"] == 1]["status"] == "ok").all()


def test_a_model_without_a_form_is_unproved_and_told_why(build):
    model = build(SIR, F="b*S*tanh(mean(I(t - L)^2))", delays={"L": {"family": "uniform", "min": 0, "max": 2}})
    assert set(general(epilag.check_theorems(model))["verdict"]) == {"unproved"}
    assert "mean of more than a single compartment" in words(model)


def test_a_model_that_depends_on_time_has_no_rows(build):
    model = build(SIR, F="b*(1 + sin(t)/2)*S*I")
    assert epilag.check_theorems(model).empty
    assert "depends on time" in words(model)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_first_cohort_counts_only_if_it_returns(build):
    keys = {"stages": {"R": {"inflow": "0.2*I", "duration": 10}}, "history": {"S": 0.2, "I": 0.01}, "initial": {"R": 5}}
    returns, lost = (build({"S": f"{back} - F", "I": "F - 0.2*I"}, **keys) for back in ("outflow(R)", "0.2*I(t - 10)"))
    assert "permanent" in proved(returns)[0]
    assert "permanent" not in proved(lost)[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("incidence", ["9*S*I*(I - 0.05)", "-9*S*I*(0.05 - I)"])
def test_a_threshold_is_not_an_eliminated_compartment(build, incidence):
    """A start at I = 0.3 ends at I = 0.47."""
    assert "disease_free_global" not in proved(build({"S": "0.1 - 0.1*S - F", "I": "F - 0.2*I"}, F=incidence))[0]


def test_nothing_is_proved_of_a_history_with_more_infected_than_people(build):
    keys = {"F": "b*I(t - 2)*(1 - I)", "parameters": {"b": 0.5, "first": 0.1}, "history": {"I": "first"}}
    assert [bool(found) for found in proved(build({"I": "F - 0.2*I"}, **keys), first=[1, 1.5])] == [True, False]


def test_a_monotone_system_dies_out_on_the_threshold(build):
    model = build({"I": "F - 0.5*I"}, F="b*I(t - 2)*(1 - I)")
    assert proved(model) == [{"bounded", "disease_free_global"}]
    assert "Not proved" not in words(model)


@pytest.mark.parametrize(
    "keys", [{"F": "b*S*floor(100*I)/100"}, {"pulses": {"cull": {"every": 5, "set": {"I": "I/2"}}}}], ids=str
)
def test_no_source_speaks_of_steps_or_pulses(build, keys):
    assert "applies" not in set(epilag.check_theorems(build(SIR, **keys))["verdict"])
