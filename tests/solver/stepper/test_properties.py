"""What must hold at any parameter point, tried on seeded random ones."""

import numpy as np
import pandas as pd
import pytest

import epilag

KERNEL = """
    parameters: {beta: 0.5, shape: 2, scale: 1}
    delays: {L: {family: gamma, shape: shape, scale: scale, max: 12}}
    definitions: {F: beta*mean(S*I(t - L)/(S + I(t - L)))}
    equations: {S: 0.02*R - F, I: F - 0.2*I, R: 0.2*I - 0.02*R}
    new_infections: {I: F}
    history: {S: 0.9, I: 0.05*(1 + cos(t)), R: 0}
"""


@pytest.fixture(scope="module", params=["sirs_waning", "sirs_fixed_immunity", "kernel"])
def closed(request, model_from):
    return model_from(KERNEL) if request.param == "kernel" else epilag.load_model(request.param)


def scattered(model, count, seed=1):
    factors = 3 ** np.random.default_rng(seed).uniform(-1, 1, (count, len(model.parameters)))
    return pd.DataFrame(factors * list(model.parameters.values()), columns=list(model.parameters))


def test_totals_are_conserved(closed):
    table = epilag.simulate(closed, np.linspace(0, 300, 7), scattered(closed, 20), 1e-8, histories={"count": 2})
    np.testing.assert_allclose(table[["S", "I", "R"]].sum(axis=1), 1, rtol=3e-7)
    assert (table[["S", "I", "R"]] >= 0).all(axis=None)


def test_a_result_is_the_same_in_any_batch_and_on_any_threads(closed):
    points = scattered(closed, 70).reset_index(names="point")
    whole = epilag.simulate(closed, [10, 200], points, threads=1, histories={"count": 1})
    shuffled = points.sample(frac=1, random_state=0)
    chunks = [shuffled[:1], shuffled[1:4], shuffled[4:]]
    parts = pd.concat(epilag.simulate(closed, [10, 200], chunk, threads=2, histories={"count": 1}) for chunk in chunks)
    pd.testing.assert_frame_equal(
        parts.sort_values(["point", "history", "t"], ignore_index=True), whole, check_exact=True
    )


def test_a_result_is_the_same_whatever_the_output_times(closed):
    points = scattered(closed, 10)
    alone = epilag.simulate(closed, [77.0], points)
    among = epilag.simulate(closed, np.linspace(0, 200, 2001), points).query("abs(t - 77) < 0.01")
    np.testing.assert_array_equal(among[["S", "I", "R"]], alone[["S", "I", "R"]])


def test_vertical_transmission_is_a_form_of_waning(model_from):
    vertical = epilag.load_model("sir_vertical")
    waning = model_from("""
        parameters: {beta: 1, alpha: 1, mu: 1, gamma: 1, delta: 1, tau: 1}
        definitions: {F: beta*S*I(t - tau)/(1 + alpha*S)}
        equations:
          S: mu - mu*S - F + delta*R
          I: F - (mu + gamma)*I
          R: gamma*I - (mu + delta)*R
        history: {S: 0.95, I: 0.01, R: 0.04}
    """)
    points = scattered(vertical, 30).assign(delta=np.linspace(0.05, 1, 30))
    mapped = points.assign(mu=points["mu"] * points["delta"], delta=points["mu"] * (1 - points["delta"]))
    first, second = (epilag.simulate(m, [5, 50, 200], p, 1e-10) for m, p in ((vertical, points), (waning, mapped)))
    np.testing.assert_allclose(first[["S", "I"]], second[["S", "I"]], rtol=1e-7)
