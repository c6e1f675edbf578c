"""Which models get a functional, against the literature and against the analysis of their equilibria."""

import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.model.points import resolve_points
from epilag.theory.general.argument import Display
from epilag.theory.general.normal_form import cases_of
from epilag.theory.general.source import generals_of
from epilag.theory.general.volterra.verdict import settle

from .models import SETTLE, TRAPS, model_of


def settled(entry, **values):
    (case,) = cases_of(resolve_points(model_of(entry), values))
    return settle(case)


@pytest.mark.parametrize("name", SETTLE)
def test_a_known_functional_is_found_and_written_out(name):
    found = settled(SETTLE[name])
    assert found.holds.all(), found.reason
    sections = found.sections()
    assert sections[-1].title == "The endemic equilibrium attracts"
    for part in (part for section in sections for part in section.body):
        text = " ".join(left + right for left, right in part.lines) if isinstance(part, Display) else part
        assert text.count("{") == text.count("}")
        assert text.count("$") % 2 == 0
        assert not any(internal in text for internal in ("#", "Positive", "+}"))


@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_gets_none(name):
    found = settled(TRAPS[name])
    assert not found.holds.any()
    assert found.reason in found.sections()[0].body[0]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("milder breakthrough", {"p": 1.5}),  # d p > mu + d
        ("absorbed virus", {"beta": 1.1}),
        ("absorbed virus", {"a": 0.1}),  # a cell makes only the virus that infected it
        ("Beddington-DeAngelis", {"a": -0.1}),
        ("crowding", {"b": -0.01}),
    ],
)
def test_a_point_that_breaks_a_condition_gets_none(name, values):
    assert not settled(SETTLE[name], **values).holds.any()


def test_two_routes_with_unequal_survival_get_none():
    gain = "exp(-d*tau)*beta*x(t - tau)*v(t - tau) + b*x*y"
    equations = {"x": "mu - mu*x - beta*x*v - b*x*y", "y": f"{gain} - gamma*y", "v": "p*y - a*v"}
    entry = {"equations": equations, "new": {"y": gain, "v": 0}}
    assert not settled(entry).holds.any()
    assert settled(entry, d=0).holds.all()


@pytest.mark.parametrize("name", ["milder breakthrough", "absorbed virus", "leaky vaccine", "Beddington-DeAngelis"])
def test_where_it_applies_there_is_one_endemic_equilibrium_and_it_is_stable(name):
    model, random = model_of(SETTLE[name]), np.random.default_rng(14)
    design = pd.DataFrame({key: value * 10 ** random.uniform(-1, 1, 60) for key, value in model.parameters.items()})
    proved = [
        general.points.ids[general.permanent & settle(general.case).holds]
        for general in generals_of(resolve_points(model, design))
    ]
    proved = np.sort(np.concatenate(proved))
    table = epilag.find_equilibria(model, design.iloc[proved].reset_index(drop=True))
    endemic = table[table["kind"] == "endemic"]
    assert len(proved) >= 5
    assert list(endemic["point"]) == list(range(len(proved)))
    assert (endemic["abscissa"] < 0).all()
