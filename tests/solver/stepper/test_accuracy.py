"""The error follows rtol, and stays relative however small a value is."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import epilag

RATE = -0.05 + 0.9j

# For each kind of delay: its declaration, the delayed term, and that term's transform at a rate.
KINDS = {
    "none": ("", "x", lambda z: 1),
    "short": ("", "x(t - 0.01)", lambda z: np.exp(-0.01 * z)),
    "fixed": ("", "x(t - 1.3)", lambda z: np.exp(-1.3 * z)),
    "uniform": (
        "delays: {L: {family: uniform, min: 0.5, max: 2}}",
        "mean(x(t - L))",
        lambda z: (np.exp(-0.5 * z) - np.exp(-2 * z)) / (1.5 * z),
    ),
    "gamma": ("delays: {L: {family: gamma, shape: 3, scale: 0.4}}", "mean(x(t - L))", lambda z: (1 + 0.4 * z) ** -3),
    "singular": ("delays: {L: {family: gamma, shape: 0.5, scale: 1}}", "mean(x(t - L))", lambda z: (1 + z) ** -0.5),
    "stage": (
        "stages: {y: {inflow: x, duration: 2, loss: 0.3}}",
        "y",
        lambda z: -np.expm1(-2 * (z + 0.3)) / (z + 0.3),
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_error_follows_rtol(model_from, kind):
    """The coefficients are chosen to make x = Re exp(RATE t) the solution; with no delay, a forcing does."""
    declaration, term, transform = KINDS[kind]
    forcing = RATE + 0.5 - 0.3 * transform(RATE)
    model = model_from(f"""
        {declaration}
        equations:
          x: 0.3*{term} - 0.5*x + 1 + exp(-0.05*t)*({forcing.real}*cos(0.9*t) - ({forcing.imag})*sin(0.9*t))
        history: {{x: exp(-0.05*t)*cos(0.9*t) + {1 / (0.5 - 0.3 * np.real(transform(1e-8j)))}}}
    """)
    times, tolerances = np.linspace(0.1, 20, 200), np.logspace(-4, -10, 7)
    exact = np.exp(RATE * times).real + 1 / (0.5 - 0.3 * np.real(transform(1e-8j)))
    errors = np.array([np.abs(epilag.simulate(model, times, rtol=rtol)["x"] / exact - 1).max() for rtol in tolerances])
    assert np.polyfit(np.log(tolerances), np.log(errors), 1)[0] == pytest.approx(1, abs=0.15)
    assert (errors < 15 * tolerances).all()


def test_measles_over_two_centuries(model_from):
    model = model_from("""
        parameters: {mu: 1/(70*365), gamma: 1/7, beta: 15/7, tau: 0}
        definitions: {F: beta*S*I(t - tau)}
        equations: {S: mu*(1 - S) - F, I: F - (mu + gamma)*I}
        new_infections: {I: F}
        history: {S: 0.999, I: 0.001}
    """)
    mu, times = 1 / (70 * 365), 365 * np.array([0.1, 3, 6, 50, 200])

    def rates(_, x):
        return [mu * (1 - x[0]) - 15 / 7 * x[0] * np.exp(x[1]), 15 / 7 * x[0] - mu - 1 / 7]

    start = [0.999, np.log(0.001)]
    logs = solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-13, atol=1e-15, max_step=30).y[1]
    table = epilag.simulate(model, times, pd.DataFrame({"tau": [0, 8]}), rtol=1e-11)
    assert logs.min() < np.log(1e-50)
    np.testing.assert_allclose(table["I"][:5], np.exp(logs), rtol=1e-4)
    assert (table["I"] > 0).all()


@pytest.mark.parametrize("term", ["I(t - 0.5)", "mean(I(t - L))"])
def test_an_infection_comes_back_from_below_the_smallest_number(model_from, term):
    """The rate of growth is -1 until t = 2000 and 1 from then on, and J, which I feeds, is known too."""
    model = model_from(f"""
        {"delays: {L: {family: uniform, min: 0, max: 1}}" if "L" in term else ""}
        equations: {{I: "where(t < 2000, -1, 1)*I", J: {term} - 2*J}}
        new_infections: {{I: "where(t < 2000, -1, 1)*I", J: {term}}}
        history: {{I: exp(-t), J: 0}}
    """)
    table = epilag.simulate(model, [600, 2000, 3500, 4000], rtol=1e-10)
    np.testing.assert_allclose(table["I"], np.exp([-600, -2000, -500, 0]), rtol=1e-6)
    share = np.exp(-0.5) if term.startswith("I") else 1 - np.exp(-1)
    assert table["J"].iloc[-1] == pytest.approx(share / 3, rel=1e-6)


def test_an_unbounded_kernel_lets_an_infection_die_past_the_smallest_number(model_from):
    model = model_from("""
        delays: {L: {family: gamma, shape: 1, scale: 1}}
        equations: {I: 0.5*mean(I(t - L)) - 1.5*I}
        new_infections: {I: 0.5*mean(I(t - L))}
        history: {I: 1}
    """)
    table = epilag.simulate(model, [1200, 1500])
    np.testing.assert_allclose(table["I"], [2 / 3 * np.exp(-600), 0], rtol=1e-3)


def test_standard_incidence_in_a_population_that_dies_out(model_from):
    model = model_from("{equations: {S: -S, I: -I/2, x: S*I/(S + I) - x}, history: {S: 1e-200, I: 1e-150, x: 0}}")
    assert epilag.simulate(model, [50])["x"][0] == pytest.approx(50e-200 * np.exp(-50), rel=1e-4, abs=0)


def test_head_counts_are_as_accurate_as_shares(model_from):
    model = model_from("""
        parameters: {N: 1}
        definitions: {F: 0.5*S*I(t - 2)/N}
        equations: {S: -F, I: F - 0.2*I, R: 0.2*I}
        new_infections: {I: F}
        history: {S: 0.99*N, I: 0.01*N, R: 0}
    """)
    table = epilag.simulate(model, [300], pd.DataFrame({"N": [1, 8e9, 1e-9]}))
    shares = table[["S", "I", "R"]].to_numpy() / [[1], [8e9], [1e-9]]
    np.testing.assert_allclose(shares[1:], shares[[0, 0]], rtol=1e-5)


@pytest.mark.parametrize(("term", "expected"), [("-y(t - u)/4", 0.53125), ("-y", np.exp(-2))])
def test_the_unit_of_time_does_not_matter(model_from, term, expected):
    for unit in (1e-15, 1e-9, 1e9):
        model = model_from(f"{{parameters: {{u: {unit}}}, equations: {{y: ({term})/u}}, history: {{y: 1}}}}")
        assert epilag.simulate(model, [2 * unit], rtol=1e-5)["y"][0] == pytest.approx(expected, rel=3e-5)
