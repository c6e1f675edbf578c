"""Fixed delays of every length, against closed forms."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import epilag
from epilag.model.points import resolve_points
from epilag.solver.driver.batch import solve_runs
from epilag.solver.driver.observers import sampler
from epilag.solver.lowering.program import program_of
from epilag.solver.stepper.block import ATTEMPTS


def by_steps(a, tau, t):
    """x' = a x(t - tau) with x = 1 until t = 0, by the method of steps in exact arithmetic."""
    if tau == 0:
        return math.exp(a * t)
    a, tau, t = (Fraction(str(number)) for number in (a, tau, t))
    return float(sum((a * (t - (k - 1) * tau)) ** k / math.factorial(k) for k in range(min(int(t / tau) + 2, 80))))


def attempts(model, parameters, t_end):
    observer = sampler(np.array([t_end]), len(model.compartments))
    return solve_runs(resolve_points(model, parameters), t_end, 1e-6, observer, 1).endings[:, ATTEMPTS]


@pytest.fixture(scope="module")
def linear(model_from):
    return model_from("{parameters: {a: -0.25, tau: 1}, equations: {x: a*x(t - tau)}, history: {x: 1}}")


def test_delays_from_zero_to_longer_than_the_run_share_a_batch(linear):
    delays, times = [0, 1e-200, 1e-12, 1e-6, 1e-3, 0.03, 0.3, 1, 1.4, 3, 1e9], [0.01, 0.5, 1, 2.5, 3.5]
    table = epilag.simulate(linear, times, pd.DataFrame({"tau": delays}), rtol=1e-10)
    np.testing.assert_allclose(table["x"], [by_steps(-0.25, tau, t) for tau in delays for t in times], rtol=2e-9)


def test_a_zero_delay_is_the_ode():
    def rates(_, state):
        S, I, R = state
        F = 0.06 * S * I / ((1 + 0.1 * S) * (1 + 0.1 * I))
        return [0.02 - 0.02 * S - F + 0.007 * R, F - 0.03 * I, 0.01 * I - 0.027 * R]

    times = np.linspace(0, 500, 11)
    expected = solve_ivp(rates, (0, 500), [0.9, 0.05, 0.05], "DOP853", times, rtol=1e-13, atol=0).y.T
    table = epilag.simulate(epilag.load_model("sirs_waning"), times, {"tau": 0}, rtol=1e-10)
    np.testing.assert_allclose(table[["S", "I", "R"]], expected, rtol=1e-9)


def test_a_short_delay_does_not_set_the_step():
    ode, *delayed = attempts(epilag.load_model("sirs_waning"), pd.DataFrame({"tau": [0, 1e-6, 0.01, 0.1, 1]}), 2000.0)
    assert max(delayed) < 2 * ode < 200


@pytest.mark.parametrize("rtol", [1e-5, 1e-9])
def test_steps_longer_than_the_delay_keep_the_accuracy(model_from, rtol):
    model = model_from("""
        parameters: {rate: 0, tau: 1}
        equations: {x: 0.3*x(t - tau) - 0.28*x}
        history: {x: exp(rate*t)}
    """)
    delays = np.logspace(-3, 1, 17)
    rates = lambertw(0.3 * delays * np.exp(0.28 * delays)).real / delays - 0.28
    table = epilag.simulate(model, [300], pd.DataFrame({"tau": delays, "rate": rates}), rtol)
    np.testing.assert_allclose(table["x"], np.exp(300 * rates), rtol=15 * rtol)


def test_early_values_are_solved_and_not_extrapolated(linear):
    times = np.array([0, 1e-9, 1e-3, 0.5, 1, 1 + 1e-6, 1.5])
    expected = 1 - times / 4 + np.maximum(times - 1, 0) ** 2 / 32
    np.testing.assert_allclose(epilag.simulate(linear, times)["x"], expected, rtol=1e-13)


def test_a_jump_at_the_start_comes_back_through_two_delays(model_from):
    model = model_from("""
        parameters: {a: 1, b: 1.5}
        equations: {x: x(t - a) + 2*x(t - b)}
        history: {x: 0}
        initial: {x: 1}
    """)

    def paths(t, a, b):
        pairs = [(m, n) for m in range(30) for n in range(30) if m * a + n * b <= t]
        return sum(2**n * (t - m * a - n * b) ** (m + n) / math.factorial(m) / math.factorial(n) for m, n in pairs)

    points, times = pd.DataFrame({"a": [1, 1, 0.3, 0.7], "b": [1.5, 1, 0.9, math.pi / 4]}), [0, 1, 1.2, 3, 6]
    expected = [paths(t, a, b) for a, b in points.to_numpy() for t in times]
    np.testing.assert_allclose(epilag.simulate(model, times, points, rtol=1e-10)["x"], expected, rtol=1e-9)


def test_a_history_with_a_jump_and_a_kink(model_from):
    model = model_from("""
        parameters: {c: 0.3}
        equations: {x: x(t - 1)}
        history: {x: "where(t < -c, 0, 1) + abs(t + 0.5)"}
    """)
    table = epilag.simulate(model, [1], pd.DataFrame({"c": [0.3, 1e-4, 0.999]}))
    np.testing.assert_allclose(table["x"], 1.75 + np.array([0.3, 1e-4, 0.999]), rtol=1e-12)


def test_a_delay_of_many_thousand_steps_is_remembered(model_from):
    model = model_from("""
        parameters: {tau: 300}
        equations: {x: 5*cos(5*t), y: x(t - tau) - 5*y}
        history: {x: 0, y: 0}
    """)
    table = epilag.simulate(model, [700], pd.DataFrame({"tau": [1, 300, 650]}), rtol=1e-10)
    phase = 5 * (700 - np.array([1, 300, 650]))
    np.testing.assert_allclose(table["y"], (np.sin(phase) - np.cos(phase)) / 10, atol=1e-8)


def test_sweeping_a_delay_compiles_nothing(linear):
    epilag.simulate(linear, [1])
    before = program_of.cache_info().misses
    epilag.simulate(linear, [1], pd.DataFrame({"tau": [0, 2, 7]}))
    assert program_of.cache_info().misses == before


def test_a_jump_comes_back_whole_after_a_tiny_delay(model_from):
    model = model_from(
        "{parameters: {tau: 1}, equations: {x: 0, y: x(t - tau)}, history: {x: 1, y: 0}, initial: {x: 0}}"
    )
    delays = np.logspace(-12, 0, 25)
    np.testing.assert_allclose(epilag.simulate(model, [2], pd.DataFrame({"tau": delays}))["y"], delays, rtol=1e-12)
