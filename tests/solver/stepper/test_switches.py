"""Right-hand sides that jump or bend, at given times or at given states."""

import numpy as np
import pandas as pd
import pytest

import epilag


def test_a_brief_window_at_times_given_by_parameters_is_not_missed(model_from):
    model = model_from("""
        parameters: {start: 500, length: 1}
        equations: {x: "where(t >= start, 1, 0)*where(t < start + length, 1/length, 0)", y: x(t - 3)}
        history: {x: 0, y: 0}
    """)
    points = pd.DataFrame({"start": [0, 17.3, 500, 900], "length": [5, 1, 1e-3, 40]})
    table = epilag.simulate(model, [1000], points)
    np.testing.assert_allclose(table["x"], 1, rtol=1e-8)
    np.testing.assert_allclose(table["y"], 997 - points["start"] - points["length"] / 2, rtol=1e-9)


def test_a_smooth_pulse_is_not_stepped_over(model_from):
    model = model_from("{parameters: {c: 700}, equations: {x: exp(-(t - c)^2)}, history: {x: 1}}")
    table = epilag.simulate(model, [1000], pd.DataFrame({"c": [50, 333, 700]}))
    np.testing.assert_allclose(table["x"], 1 + np.sqrt(np.pi), rtol=1e-5)


@pytest.mark.parametrize(
    "window", ["(tanh(10*(t - 500)) - tanh(10*(t - 502)))/2", "1/(1 + exp(5000 - 10*t)) - 1/(1 + exp(5020 - 10*t))"]
)
def test_a_smooth_window_is_not_stepped_over(model_from, window):
    model = model_from(f"{{equations: {{x: {window}}}, history: {{x: 1}}}}")
    assert epilag.simulate(model, [1000])["x"][0] == pytest.approx(3, rel=1e-5)


def test_a_yearly_campaign_of_two_days(model_from):
    model = model_from("{equations: {x: 'where(cos(2*pi*t/365) > 0.9999, 1, 0)'}, history: {x: 0}}")
    assert epilag.simulate(model, [3750])["x"][0] == pytest.approx(10.5 * 365 * np.arccos(0.9999) / np.pi, rel=1e-6)


def test_a_narrow_spike_in_the_history(model_from):
    model = model_from("""
        delays: {L: {family: uniform, min: 10, max: 20}}
        equations: {x: x(t - 30), u: 0, y: mean(u(t - L))}
        history: {x: exp(-((t + 5)/0.01)^2), u: exp(-((t + 5)/0.01)^2), y: 0}
    """)
    np.testing.assert_allclose(epilag.simulate(model, [29])[["x", "y"]], 0.01 * np.sqrt(np.pi), rtol=1e-5)


@pytest.mark.parametrize(
    ("history", "area"),
    [
        ("where(abs(t + 0.77) < 0.001, 1, 0)", 0.002),
        ("max(0, 1 - ((t + 2.3)/0.1)^2)", 0.4 / 3),
        ("max(0, sin(5*t))", 0.4 * 3),
        ("where(sin(5*t) > 0.99999, 1, 0)", 3 * 0.4 * np.arccos(0.99999)),
    ],
)
def test_kinks_of_a_history_that_are_not_linear(model_from, history, area):
    """The last four units of the history pass through a delay, a kernel and a stage."""
    model = model_from(f"""
        delays: {{L: {{family: uniform, min: 5, max: 6}}}}
        definitions: {{cut: "where(t > -4, 1, 0)*where(t < 0, 1, 0)*x"}}
        equations: {{x: 0, y: cut(t - 4), z: mean(cut(t - L))}}
        stages: {{A: {{inflow: cut, duration: 50}}}}
        history: {{x: "{history}", y: 0, z: 0}}
    """)
    np.testing.assert_allclose(epilag.simulate(model, [9], rtol=1e-9)[["y", "z", "A"]], area, rtol=1e-7)


def test_kinks_in_the_lag_that_are_not_linear(model_from):
    model = model_from("""
        delays:
          L: {family: uniform, min: 0, max: 10}
          M: {family: custom, density: "where(abs(s - 3.3) < 1, 101, 1)", min: 0, max: 10}
        equations: {x: 1, y: "mean(where(abs(L - 3.3) < 0.001, 1, 0)*x(t - L))", z: mean(x(t - M))}
        history: {x: t, y: 0, z: 0}
    """)
    np.testing.assert_allclose(epilag.simulate(model, [1], rtol=1e-9)[["y", "z"]], [[-0.00056, 0.5 - 710 / 210]], 1e-8)


def test_term_time_forcing(model_from):
    model = model_from("{equations: {x: 'where(sin(2*pi*t/365) > 0.5, 1, 0)'}, history: {x: 0}}")
    assert epilag.simulate(model, [3650])["x"][0] == pytest.approx(3650 / 3, rel=1e-6)


def test_a_switch_on_a_past_state(model_from):
    model = model_from("{equations: {x: 'where(x(t - 1) > 0, -1, 1)'}, history: {x: 0.25}}")
    times = np.linspace(0, 40, 37)
    zigzag = np.abs((times + 0.75) % 4 - 2) - 1
    np.testing.assert_allclose(epilag.simulate(model, times)["x"], zigzag, atol=1e-6)


def test_a_capacity_bends_the_solution(model_from):
    model = model_from("{parameters: {cap: 1}, equations: {x: '-min(x, cap)'}, history: {x: 5}}")
    table = epilag.simulate(model, [8], pd.DataFrame({"cap": [1, 2, 9]}), rtol=1e-9)
    np.testing.assert_allclose(table["x"], [np.exp(-4), 2 * np.exp(-6.5), 5 * np.exp(-8)], rtol=1e-8)


def test_a_jump_in_time_under_a_mean(model_from):
    model = model_from("""
        parameters: {start: 10}
        delays: {L: {family: uniform, min: 1, max: 3}}
        definitions: {F: "where(t > start, 1, 0)"}
        equations: {x: mean(F(t - L))}
        history: {x: 0}
    """)
    table = epilag.simulate(model, [12, 300], pd.DataFrame({"start": [10, 200, -2]}), rtol=1e-9)
    np.testing.assert_allclose(table["x"], [0.25, 288, 0, 98, 11.75, 299.75], rtol=1e-8)


def test_a_switch_that_traps_the_state_is_reported(model_from):
    model = model_from("{equations: {x: 'where(x > 1, -1, 1)'}, history: {x: 0}}")
    assert epilag.simulate(model, [5])["status"][0].startswith("chatter: at t = 1")
