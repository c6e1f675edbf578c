"""Models that elimination cannot decide. Each expected value comes from a reduction to one equation a group."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import epilag
from epilag.analysis.equilibria import solving
from epilag.analysis.equilibria.numeric import search
from epilag.analysis.equilibria.states import ENDEMIC, find_states
from epilag.model.points import resolve_points

VACCINATED = """
    parameters: {N: 1e7, mu: 4e-5, beta: 0.26344776, gamma: 0.05882173, d: 4.155122e-5, delta: 5.298852e-4,
      tau: 1.002026, phi: 0.006096421, theta: 1.164655e-4, s: 0.05073594, s2: 0.4179443, r: 0.2345876, h: 38456.12}
    definitions: {G: beta*I/(S + V + E + I + R), F: G*(S + s*V + s2*R), T: r*I/(1 + I/h)}
    equations:
      S: mu*N - G*S - (mu + phi)*S + theta*V + delta*R
      V: phi*S - s*G*V - (mu + theta)*V
      I: outflow(E) - (mu + gamma + d)*I - T
      R: gamma*I + T - s2*G*R - (mu + delta)*R
    stages:
      E: {inflow: F, duration: tau, loss: mu}
    new_infections: {E: F, I: 0}
    history: {S: 0.7*N, V: 0, E: 0, I: 0, R: 0}
    initial: {I: 0.29*N}
"""


def endemic(model, names, parameters=None):
    states = find_states(resolve_points(model, parameters))
    assert not states.missing.any()
    return states.values[np.ix_([model.compartments.index(name) for name in names], states.kind == ENDEMIC)]


@pytest.fixture
def no_scattered_starts(monkeypatch):
    monkeypatch.setattr(search, "scattered_starts", lambda e, *_: (np.zeros(0, int), np.zeros((len(e.names), 0))))


def test_two_groups_with_head_counts_and_waning_have_their_endemic_state(model_from):
    model = model_from("""
        parameters: {mu: 4e-5, beta: 0.4, gamma: 0.2, d: 1e-4, delta: 0.01, eps: 0.1}
        definitions:
          P1: I1/(S1 + I1 + R1)
          P2: I2/(S2 + I2 + R2)
          F1: beta*S1*(P1 + eps*P2)
          F2: beta*S2*(P2 + eps*P1)
        equations:
          S1: mu*1e7 - F1 - mu*S1 + delta*R1
          I1: F1(t - 3) - (mu + gamma + d)*I1
          R1: gamma*I1 - (mu + delta)*R1
          S2: mu*1e6 - F2 - mu*S2 + delta*R2
          I2: F2(t - 3) - (mu + gamma + d)*I2
          R2: gamma*I2 - (mu + delta)*R2
        new_infections: {I1: F1(t - 3), I2: F2(t - 3)}
        history: {S1: 1e7, I1: 10, R1: 0, S2: 1e6, I2: 0, R2: 0}
    """)
    grid = product([0.3, 0.4, 1], [0.1, 0.2], [1e-6, 1e-4, 1e-2], [0.001, 0.01], [0.01, 0.1])
    p = pd.DataFrame(grid, columns=["beta", "gamma", "d", "delta", "eps"])
    # Both groups have one prevalence, and each has the share 1/R0 of susceptibles.
    prevalence = (1 - (4e-5 + p.gamma + p.d) / (p.beta * (1 + p.eps))) / (1 + p.gamma / (4e-5 + p.delta))
    expected = np.outer([1e7, 1e6], prevalence / (1 + p.d * prevalence / 4e-5))
    np.testing.assert_allclose(endemic(model, ["I1", "I2"], p), expected, rtol=1e-9)


def test_the_branch_from_the_threshold_meets_both_states_of_a_backward_bifurcation(model_from, no_scattered_starts):
    unstable, stable = endemic(model_from(VACCINATED), "SVIR").T
    np.testing.assert_allclose(stable, [21431.130881, 23028.632831, 2888918.4785, 3886233.5895], rtol=1e-9)  # fsolve
    assert unstable[2] < stable[2] / 2


def test_a_long_run_ends_at_a_listed_state(model_from):
    model = model_from(VACCINATED)
    end = epilag.simulate(model, [5e5], rtol=1e-9)[list("SVIR")].to_numpy()[-1]
    np.testing.assert_allclose(endemic(model, "SVIR")[:, -1], end, rtol=1e-6)


def test_three_bistable_groups_have_every_combination_of_their_levels(model_from, no_scattered_starts):
    new = {k: f"0.3*(1 - I{k}/1e7)*(I{k} + 1e-12*(I0 + I1 + I2))" for k in range(3)}
    model = model_from(f"""
        equations: {{{", ".join(f"I{k}: {new[k]} - 0.1*I{k} - 0.4*I{k}/(1 + I{k}/{10 ** (k + 3)})" for k in new)}}}
        new_infections: {{{", ".join(f"I{k}: {new[k]}" for k in new)}}}
        history: {{I0: 10, I1: 0, I2: 0}}
    """)
    # Alone, a group has the levels at which (0.2 - 0.3 I/1e7)(1 + I/h) = 0.4.
    alone = [[0, *np.roots(np.polymul([-3e-8, 0.2], [1 / h, 1]) - [0, 0, 0.4])] for h in (1e3, 1e4, 1e5)]
    found = sorted(endemic(model, ["I0", "I1", "I2"]).T.tolist(), key=lambda levels: np.round(levels).tolist())
    np.testing.assert_allclose(found, sorted(product(*alone))[1:], atol=0.01)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_units_of_a_reservoir_and_the_size_of_the_start_do_not_matter(model_from, unit):
    model = model_from(f"""
        definitions: {{F: 0.2*S*(1 - exp(-B/{1e6 * unit}))*1e7/(S + I + R)}}
        equations:
          S: 400 - F - 4e-5*S + 0.001*R
          I: F - 0.20104*I
          R: 0.2*I - 0.00104*R
          B: {unit}*I - 0.3*B
        new_infections: {{I: F, B: 0}}
        history: {{S: 1, I: 1, R: 0, B: 0}}
    """)

    def balance(i):
        everyone = 1e7 - 25 * i
        return -2e6 * np.expm1(-i / 3e5) * (1 - i * (1 + 0.2 / 0.00104) / everyone) - 0.20104 * i

    np.testing.assert_allclose(endemic(model, "I"), [[brentq(balance, 1, 1e5)]], rtol=1e-9)


@pytest.mark.parametrize(("beta", "lost"), [(0.26344776, "highest"), (0.26344776, "lowest"), (9.0, "highest")])
@pytest.mark.parametrize("for_good", [False, True])
def test_a_lost_state_is_searched_for_again_or_else_reported(model_from, monkeypatch, beta, lost, for_good):
    model = model_from(VACCINATED)
    whole = epilag.find_equilibria(model, {"beta": beta})

    def lossy(plan, columns, thorough):
        roots = search.search(plan, columns, thorough=False)
        order = np.argsort(roots.values[model.compartments.index("I")])
        return roots if thorough and not for_good else roots.take(order[:-1] if lost == "highest" else order[1:])

    monkeypatch.setattr(solving, "search", lossy)
    table = epilag.find_equilibria(model, {"beta": beta})
    assert set(whole["status"]) == {"ok"}
    assert len(table) == len(whole) - for_good
    assert {status.partition(":")[0] for status in table["status"]} == {"incomplete" if for_good else "ok"}
    assert not table["complete"].any()


def test_a_jump_may_leave_no_endemic_state_and_that_is_no_fault(sir):
    model = sir("where(I > 0.1, 0.25, 0.5)*S*I(t - 1)*exp(-a*I)", "a: 0.01")
    assert not endemic(model, "I").size
