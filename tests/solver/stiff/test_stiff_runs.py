"""Runs that only the implicit method can finish."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import epilag
from epilag.solver.driver import batch

RATE = -0.05 + 0.9j
WAVE = "exp(-0.05*t)*(({0.real})*cos(0.9*t) - ({0.imag})*sin(0.9*t))"  # Re(c exp(RATE t))

# For each way to read the fast compartment: its declaration, the term, and that term's transform at a rate.
TERMS = {
    "none": ("", "v", lambda z: 1),
    "short": ("", "v(t - 0.01)", lambda z: np.exp(-0.01 * z)),
    "fixed": ("", "v(t - 1.3)", lambda z: np.exp(-1.3 * z)),
    "gamma": ("delays: {L: {family: gamma, shape: 3, scale: 0.4}}", "mean(v(t - L))", lambda z: (1 + 0.4 * z) ** -3),
    "stage": ("stages: {y: {inflow: v, duration: 2, loss: 1}}", "y", lambda z: -np.expm1(-2 * (z + 1)) / (z + 1)),
}

VECTORS = """
    parameters: {k: 1e5, beta: 0.3, tau: 10}
    definitions: {F: beta*S*V}
    equations:
      S: 0.001 - F - 0.001*S
      I: exp(-0.01)*F(t - tau) - 0.101*I
      V: k*(2*I*(1 - V) - V)
    new_infections: {I: exp(-0.01)*F(t - tau), V: 2*k*I*(1 - V)}
    history: {S: 0.99, I: 0.001, V: 0}
"""


@pytest.mark.parametrize("fast", ["reads the present", "reads the past"])
@pytest.mark.parametrize("kind", TERMS)
def test_the_error_follows_rtol(model_from, kind, fast):
    """Forcings make x = v = 3 + Re exp(RATE t) the solution. The delayed term drives the slow or the fast equation."""
    declaration, term, transform = TERMS[kind]
    delayed = f"({term} - {3 * np.real(transform(0))} - {WAVE.format(complex(transform(RATE)))})"
    slow, quick = (delayed, 0) if fast == "reads the present" else (0, delayed)
    exact = f"3 + {WAVE.format(1 + 0j)}"
    model = model_from(f"""
        {declaration}
        equations:
          x: 0.3*{slow} + 0.5*({exact} - v) + {WAVE.format(RATE)}
          v: 1e7*(x - v + 0.3*{quick}) + {WAVE.format(RATE)}
        history: {{x: {exact}, v: {exact}}}
    """)
    times, tolerances = np.linspace(0.1, 20, 200), np.logspace(-4, -10, 7)
    expected = 3 + np.exp(RATE * times[:, None]).real
    tables = [epilag.simulate(model, times, rtol=rtol)[["x", "v"]].to_numpy() for rtol in tolerances]
    errors = np.array([np.abs(table / expected - 1).max() for table in tables])
    assert np.polyfit(np.log(tolerances), np.log(errors), 1)[0] == pytest.approx(1, abs=0.15)
    assert (errors < 5 * tolerances).all()


def test_fast_vectors_against_the_method_of_steps(model_from):
    """V rises from 0 within 1e-5, and that rise comes back at t = 10, before the first node of a long step."""
    pieces, state = [lambda _: np.zeros(3)], [0.99, 0.001, 0]

    def rates(t, y):
        (s, i, v), past = y, pieces[-1](t)
        inflow = np.exp(-0.01) * 0.3 * past[0] * past[2]
        return [0.001 - 0.3 * s * v - 0.001 * s, inflow - 0.101 * i, 1e5 * (2 * i * (1 - v) - v)]

    for _ in range(3):
        solution = solve_ivp(rates, (0, 10), state, "LSODA", rtol=1e-11, atol=1e-16, dense_output=True, max_step=0.5)
        pieces.append(solution.sol)
        state = solution.y[:, -1]
    table = epilag.simulate(model_from(VECTORS), [30], rtol=1e-8)
    np.testing.assert_allclose(table[["S", "I", "V"]].to_numpy()[0], state, rtol=5e-8)


def test_robertsons_reactions(model_from):
    """The values at 1e11 are those of Mazzia and Magherini, "Test set for initial value problem solvers"."""
    model = model_from("""
        equations: {a: -0.04*a + 1e4*b*c, b: 0.04*a - 1e4*b*c - 3e7*b^2, c: 3e7*b^2}
        history: {a: 1, b: 0, c: 0}
    """)
    values = epilag.simulate(model, [1e11], rtol=1e-8)[["a", "b", "c"]].to_numpy()[0]
    np.testing.assert_allclose(values, [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050], rtol=2e-7)


def test_van_der_pols_oscillator(model_from):
    """From the same test set."""
    model = model_from("{equations: {x: y, y: 1000*(1 - x^2)*y - x}, history: {x: 2, y: 0}}")
    values = epilag.simulate(model, [2000], rtol=1e-8)[["x", "y"]].to_numpy()[0]
    np.testing.assert_allclose(values, [1.706167732170469, -0.8928097010248125e-3], rtol=2e-7)


@pytest.mark.parametrize("rate", [1e4, 1e7, 1e12])
def test_switches_in_time_and_in_the_state(model_from, rate):
    model = model_from("""
        parameters: {k: 1}
        equations: {v: "k*(where(t < 50, 1, 3) - v)", x: v, y: "where(x > 110, 1, 0) + where(v > 2, 1, 0)"}
        history: {v: 1, x: 0, y: 0}
    """)
    values = epilag.simulate(model, [1e4], {"k": rate}, rtol=1e-9)[["v", "x", "y"]].to_numpy()[0]
    early = epilag.simulate(model, [80], {"k": rate}, rtol=1e-9)["y"][0]
    np.testing.assert_allclose(values[:2], [3, 29900 - 2 / rate], rtol=1e-9)
    assert early == pytest.approx(40 - (2 / 3 + np.log(2)) / rate, rel=1e-8)


def test_a_fast_exchange_whose_sum_is_slow(model_from):
    """One third of the sum is in a, so the sum decays at the rate 0.01. At 1e9, rounding alone would err by 1e-5."""
    model = model_from("{equations: {a: 1e7*(b - 2*a) - 0.03*a, b: 1e7*(2*a - b)}, history: {a: 3, b: 0}}")
    values = epilag.simulate(model, [500])[["a", "b"]].to_numpy()[0]
    np.testing.assert_allclose(values, np.exp(-5) * np.array([1, 2]), rtol=1e-5)


def test_a_stiff_infection_comes_back_from_below_the_smallest_number(model_from):
    model = model_from("""
        equations: {I: "where(t < 1000, 1, 3)*V - 2*I", V: 1e9*(I - V)}
        new_infections: {I: "where(t < 1000, 1, 3)*V", V: 0}
        history: {I: 1, V: 1}
    """)
    table = epilag.simulate(model, [1000, 2000], rtol=1e-8)
    # The slow roots are -1/(1 + 1e-9) and 1/(1 + 3e-9), but for terms in 1e-18.
    np.testing.assert_allclose(table["I"], [0, np.exp(-2e-6)], rtol=2e-5)


def test_a_result_depends_neither_on_its_neighbours_nor_on_the_output_times(model_from):
    model, random = model_from(VECTORS), np.random.default_rng(5)
    points = pd.DataFrame({"k": np.logspace(-1, 9, 40), "tau": random.choice([0, 0.01, 1, 10], 40)})
    times, columns = [1e-3, 0.5, 30, 2000], ["S", "I", "V"]
    together = epilag.simulate(model, times, points, threads=2)
    assert (together["status"] == "ok").all()
    values = together[columns].to_numpy().reshape(40, 4, 3)
    for point in range(40):
        alone = epilag.simulate(model, times[point % 4], points.iloc[[point]])
        np.testing.assert_array_equal(alone[columns].to_numpy()[0], values[point, point % 4])


def test_the_fates_of_stiff_points(model_from):
    table = epilag.classify_outcomes(model_from(VECTORS), parameters=pd.DataFrame({"beta": [0.03, 0.3]}), t_end=1e5)
    assert table["fate"].tolist() == ["extinct", "endemic"]


@pytest.mark.parametrize("name", ["sirs_waning", "seir_latent", "host_vector"])
def test_a_model_that_is_not_stiff_is_left_to_the_explicit_method(monkeypatch, name):
    monkeypatch.delattr(batch, "implicit_stepper")
    assert epilag.simulate(epilag.load_model(name), [36500])["status"][0] == "ok"


@pytest.mark.parametrize(
    ("rate", "status"), [("v*x^2/50", "blow-up: x"), ("sqrt(50 - t)", "not a number"), ("-0.01/x", "not a number")]
)
def test_a_stiff_run_that_fails_says_why(model_from, rate, status):
    model = model_from(f"{{equations: {{v: 1e7*(1 + cos(t)/1e3 - v), x: {rate}}}, history: {{v: 1, x: 1}}}}")
    table = epilag.simulate(model, [100])
    assert table["status"][0].startswith(status)
    assert table["x"].isna().all()
