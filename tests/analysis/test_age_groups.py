"""Models of many groups, against the next-generation matrix and a fixed-point iteration in NumPy."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import epilag
from epilag.analysis.sensitivity.table import find_elasticities
from epilag.analysis.spectrum.equation import characteristic_equation
from epilag.analysis.threshold.formula import r0_formula
from epilag.model.points import resolve_points

COUNT, MU, TAU, Q = 8, 0.002, 3, 0.06
_random = np.random.default_rng(4)
SIZES, RECOVERY = _random.integers(10**5, 10**6, COUNT), _random.choice([0.2, 0.25], COUNT)
CONTACTS = _random.choice([0, 0.5, 1, 1.5, 2.5], (COUNT, COUNT), p=[0.1, 0.3, 0.2, 0.2, 0.2]) + 2 * np.eye(COUNT)

MODEL = """
indices: {{a: {count}, b: a}}
parameters:
  q: {q}
  mu: {mu}
  {more}
  tau: {tau}
  N[a]: {sizes}
  gamma[a]: {recovery}
  C[a, b]: {contacts}
definitions:
  F[a]: q*S[a]*sum(C[a, b]*I[b]/{size}, b)
equations:
  S[a]: {births} - mu*S[a] - F[a]
  I[a]: outflow(E[a]) - (mu + gamma[a])*I[a]
  R[a]: gamma[a]*I[a] - mu*R[a]
stages:
  E[a]: {{inflow: "F[a]", duration: tau, loss: mu}}
new_infections:
  E[a]: F[a]
  I[a]: 0
history:
  S[a]: N[a]
  E[a]: 0
  I[a]: 0
  R[a]: 0
"""
# All three have the same equilibria. The last conserves each group only because two parameters are equal.
FORMS = {
    "mass action": {"size": "N[b]", "births": "mu*N[a]", "more": ""},
    "standard incidence": {"size": "(S[b] + E[b] + I[b] + R[b])", "births": "mu*N[a]", "more": ""},
    "births equal deaths": {"size": "N[b]", "births": "nu*(S[a] + E[a] + I[a] + R[a])", "more": f"nu: {MU}"},
}


@pytest.fixture(scope="module")
def ages(model_from):
    numbers = {"sizes": SIZES.tolist(), "recovery": RECOVERY.tolist(), "contacts": CONTACTS.tolist()}
    models = {}

    def load(form):
        if form not in models:
            models[form] = model_from(MODEL.format(count=COUNT, q=Q, mu=MU, tau=TAU, **numbers, **FORMS[form]))
        return models[form]

    return load


def radius(q=Q, contacts=CONTACTS, tau=TAU, growth=0):
    matrix = q * contacts * np.exp(-(MU + growth) * tau) / (MU + RECOVERY + growth)
    return max(np.linalg.eigvals(matrix).real)


def endemic(q=Q, contacts=CONTACTS, tau=TAU):
    """S, E and I. The force of infection falls from above to its positive fixed point."""
    force = np.ones(COUNT)
    for _ in range(500):
        susceptible = MU * SIZES / (MU + force)
        infectious = force * susceptible * np.exp(-MU * tau) / (MU + RECOVERY)
        force = q * contacts @ (infectious / SIZES)
    return susceptible, force * susceptible * -np.expm1(-MU * tau) / MU, infectious


@pytest.mark.parametrize("form", FORMS)
def test_r0_and_the_equilibria(ages, form):
    model, growth = ages(form), brentq(lambda rate: radius(growth=rate) - 1, 0, 1, xtol=1e-14)
    threshold, table = epilag.find_thresholds(model), epilag.find_equilibria(model)
    assert threshold.loc[0, ["r0", "growth_rate"]].tolist() == pytest.approx([radius(), growth], rel=1e-9)
    assert table["kind"].tolist() == ["disease_free", "endemic"]
    assert table["stability"].tolist() == ["unstable", "stable"]
    assert table["status"].tolist() == ["ok", "ok"]
    assert not table["complete"].any()  # it was searched
    levels = np.array([table[[f"{name}_{a + 1}" for a in range(COUNT)]] for name in "SEI"])
    assert levels[:, 0] == pytest.approx(np.outer([1, 0, 0], SIZES), rel=1e-12)
    assert levels[:, 1] == pytest.approx(np.array(endemic()), rel=1e-9)


def test_points_on_both_sides_of_the_threshold(ages):
    rates = Q * np.array([0.5, 1.2, 9]) / radius()
    table = epilag.find_equilibria(ages("mass action"), pd.DataFrame({"q": rates}))
    found = table[table["kind"] == "endemic"]
    assert found["point"].tolist() == [1, 2]
    assert found["I_3"].tolist() == pytest.approx([endemic(q)[2][2] for q in rates[1:]], rel=1e-9)
    assert table.loc[0, "stability"] == "stable"


def test_elasticities_match_differences(ages):
    table = find_elasticities(ages("mass action")).set_index(["quantity", "parameter"])["elasticity"]
    entry = np.outer(np.arange(COUNT) == 6, np.arange(COUNT) == 6)
    changes = {
        "q": lambda h: {"q": Q * np.exp(h)},
        "tau": lambda h: {"tau": TAU * np.exp(h)},
        "C_7_7": lambda h: {"contacts": CONTACTS * np.exp(h * entry)},
    }
    for quantity, value in {"r0": radius, "prevalence": lambda **given: np.sum(endemic(**given)[1:])}.items():
        for name, changed in changes.items():
            expected = np.log(value(**changed(1e-5)) / value(**changed(-1e-5))) / 2e-5
            assert table[quantity, name] == pytest.approx(expected, rel=1e-6)


def test_formulas_that_nobody_could_read_are_not_written(ages):
    model = ages("mass action")
    assert r0_formula(model, resolve_points(model, None)) is None
    assert characteristic_equation(model).text == "det(Delta(lambda)) = 0"
