"""The functional along simulated solutions. Its finite differences know nothing of the formula."""

import numpy as np
import pytest
from scipy.integrate import quad

import epilag
from epilag.theory.functionals.table import evaluate_functionals

from .models import SETTLE, model_of

TIMES = 150 * np.linspace(0, 1, 13) ** 2


def rows_of(model, times=TIMES, parameters=None, **options):
    table = evaluate_functionals(model, times, parameters, **options)
    return table[table["source"] == "general"]


@pytest.mark.parametrize(
    "name",
    [
        "function of a mean",
        "crowding",
        "latent stage",
        "cholera",
        "relapse",
        "cell to cell",
        "absorbed virus",
        "perfect vaccine",
        "milder breakthrough",
        "two groups",
    ],
)
def test_it_never_rises_and_follows_its_formula(name):
    rows = rows_of(model_of(SETTLE[name]), histories={"count": 2, "seed": 3})
    assert len(rows) == 3 * len(TIMES)
    assert rows["must_fall"].all()
    for _, run in rows.groupby("history"):
        size = run["formula"].abs().max()
        assert (np.diff(run["value"]) < 0).all()
        assert (run["formula"] <= 0).all()
        assert ((run["measured"] - run["formula"]).abs() <= 1e-4 * size).all()


def test_its_value_is_that_of_the_textbook():
    mu, beta, gamma, tau = 0.02, 0.6, 0.1, 3
    S, I = (mu + gamma) / beta, mu / (mu + gamma) - mu / beta

    def g(u):
        return u - 1 - np.log(u)

    memory = quad(lambda s: g(0.15 * (2 + np.sin(-s)) / I), 0, tau)[0]
    expected = S * g(0.1 / S) + I * g(0.3 / I) + beta * S * I * memory
    assert rows_of(model_of(SETTLE["fixed delay"]), [0.0])["value"].item() == pytest.approx(expected, rel=1e-6)


def test_there_is_none_below_the_threshold():
    assert rows_of(model_of(SETTLE["cholera"]), parameters={"beta": 0.001, "b": 0.01}).empty


def test_it_need_not_fall_until_a_total_has_converged():
    model = model_of(
        SETTLE["closed population"] | {"equations": SETTLE["closed population"]["equations"] | {"S": "mu - mu*S - F"}}
    )
    assert epilag.simulate(model, [TIMES[-1]])[["S", "I", "R"]].sum(axis=1).item() > 2
    rows = rows_of(model)
    assert len(rows) == len(TIMES)
    assert not rows["must_fall"].any()
    assert rows_of(model_of(SETTLE["closed population"]))["must_fall"].all()


def test_it_need_not_fall_while_a_stage_holds_an_added_cohort():
    rows = rows_of(model_of(SETTLE["latent stage"] | {"initial": {"E": 1}}))
    assert list(rows["must_fall"]) == list(rows["t"] > 3)
