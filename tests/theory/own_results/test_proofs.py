"""The proofs of docs/open-problems.md: their algebra, their functionals along solutions, and the roots."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy.integrate import simpson
from scipy.optimize import brentq

import epilag

HOSTILE = {"count": 3, "seed": 2, "hostile": True}


def g(u):
    return u - 1 - (sp.log(u) if isinstance(u, sp.Basic) else np.log(u))


def is_zero(expression):
    return sp.simplify(sp.expand_log(sp.expand(expression), force=True)) == 0


def test_the_derivative_in_theorem_a():
    a, b = sp.symbols("a b", positive=True)
    assert is_zero((1 - 1 / a) * (1 - a * b) + g(a * b) - (g(b) - g(1 / a)))


def test_the_derivative_in_theorem_b():
    """With a = phi(S)/phi(S*), u = I/I*, and h(I)/h(I*) now and at the lag."""
    a, u, now, past, s, rest, alpha = sp.symbols("a u now past s rest alpha", positive=True)
    ratio = (rest / (1 + alpha * rest)) / ((rest + s) / (1 + alpha * (rest + s)))
    assert is_zero(1 - ratio - s / (rest + s) / (1 + alpha * rest))
    flows = (1 - 1 / a) * (1 - a * past) + (1 - 1 / u) * (a * past - u) + g(now) - g(past)
    assert is_zero(flows + g(1 / a) + g(a * past / u) + g(u) - g(now))


def waning_margin(share, m, k, s, i):
    """-F* g(1 - k s/S) + k delta r s/S + Phi' R', over delta R*, at the state (s, i) of the simplex."""
    (s_star, i_star, r_star), r = share, 1 - s - i
    ds, dr = s - s_star, r - r_star
    omega = np.where(dr >= 0, 1 / s_star, r_star / (r * (s_star + i_star)))
    return -m * g(1 - k * ds / s) + k * dr / r_star * (ds / s - omega * (ds + (1 + i_star / r_star) * dr))


def test_the_three_cases_of_theorem_b_hold_at_its_limit_and_not_far_beyond():
    generator = np.random.default_rng(1)
    share, state = generator.dirichlet([0.5] * 3, (2, 200_000)).transpose(0, 2, 1)
    m = 1 + 10 ** generator.uniform(-4, 1, 200_000)
    assert waning_margin(share, m, 1 / (2 * m), *state[:2]).max() < 1e-9
    assert waning_margin(share, m, 1 / (4 * m), *state[:2]).max() > 1e-3


def test_the_characteristic_equations_of_theorems_c_and_d():
    z, mu, gamma, delta, a, b, kernel = sp.symbols("z mu gamma delta a b kernel")
    matrix = sp.Matrix([[-mu - a, -b * kernel, delta], [a, b * kernel - mu - gamma, 0], [0, gamma, -mu - delta]])
    claimed = z + mu + gamma + a * (1 + gamma / (z + mu + delta)) - b * kernel
    assert sp.cancel((z * sp.eye(3) - matrix).det() - (z + mu) * (z + mu + delta) * claimed) == 0

    mu1, mu2, mu3, lam, c, y = sp.symbols("mu1 mu2 mu3 lambda c y", positive=True)
    m = mu2 + lam
    matrix = sp.Matrix([[-c - mu1 - a, -c - m * kernel, -c], [a, m * kernel - m, 0], [0, lam, -mu3]])
    last = (z + mu3 + c) / ((z + mu3) * (z + mu1 + c))
    claimed = z + m + a * (1 + (mu2 - mu1) / (z + mu1 + c) + lam * last) - m * kernel
    assert sp.cancel((z * sp.eye(3) - matrix).det() - (z + mu3) * (z + mu1 + c) * claimed) == 0
    real_part = (last.subs(z, sp.I * y) + last.subs(z, -sp.I * y)) / 2
    positive = (mu3 * (mu1 + c) * (mu3 + c) + mu1 * y**2) / ((mu3**2 + y**2) * ((mu1 + c) ** 2 + y**2))
    assert sp.cancel(real_part - positive) == 0


def runs_of(model, delay, parameters, delays=12, steps=200):
    """The runs from the second delay on, when no window holds a part of the history."""
    times = delay * (1 + np.arange(delays * steps) / steps)
    series = epilag.simulate(model, times, parameters, rtol=1e-10, histories=HOSTILE)
    assert (series["status"] == "ok").all()
    return [run for _, run in series.groupby("history")]


def window_integral(values, weights, delay):
    """The integral of weights(s) values(t - s) over 0 < s < delay."""
    windows = np.lib.stride_tricks.sliding_window_view(values, len(weights))[:, ::-1]
    return simpson(windows * weights, dx=delay / (len(weights) - 1))


def assert_falls(values):
    assert np.diff(values).max() < 1e-7 * values[0]
    assert values[-1] < values[0]


@pytest.mark.filterwarnings("ignore:The stage I starts")
@pytest.mark.parametrize(("beta", "alpha1", "alpha2"), [(0.3, 0.5, 0.2), (0.05, 0, 0), (0.4, 0.01, 0.5)])
def test_the_functional_of_theorem_a_falls_along_solutions(beta, alpha1, alpha2):
    births, mu1, mu2, tau = 1, 0.1, 0.2, 3
    model = epilag.load_model("sir_fixed_period")

    def f(s, i):
        return beta * s * i / (1 + alpha1 * i + alpha2 * s)

    stay = -np.expm1(-mu2 * tau) / mu2
    i_star = brentq(lambda i: f((births - i / stay) / mu1, i) - i / stay, 1e-9, births * stay, xtol=1e-15)
    f_star, s_star = i_star / stay, (births - i_star / stay) / mu1
    tail = (np.exp(-mu2 * np.linspace(0, tau, 201)) - np.exp(-mu2 * tau)) / (mu2 * stay)
    k = (1 + alpha1 * i_star) / (1 + alpha1 * i_star + alpha2 * s_star)  # 1 - F*/f(S, I*) = k (1 - S*/S)
    for run in runs_of(model, tau, {"beta": beta, "alpha1": alpha1, "alpha2": alpha2}):
        s, i = run["S"].to_numpy(), run["I"].to_numpy()
        assert_falls(k * s_star * g(s[200:] / s_star) + f_star * window_integral(g(f(s, i) / f_star), tail, tau))


@pytest.fixture(scope="module")
def on_the_simplex(model_from):
    return model_from("""
        parameters: {mu: 1, gamma: 1, beta: 1, delta: 1, alpha_S: 1, alpha_I: 1, tau: 1, s: 0.5, i: 0.1}
        definitions:
          F: beta*S/(1 + alpha_S*S)*I(t - tau)/(1 + alpha_I*I(t - tau))
        equations: {S: mu - mu*S - F + delta*R, I: F - (mu + gamma)*I, R: gamma*I - (mu + delta)*R}
        history: {S: s, I: i, R: 1 - s - i}
        """)


@pytest.mark.parametrize(("delta", "alpha_s", "alpha_i", "tau"), [(0.07, 0.1, 0.1, 5), (5, 1, 0, 20), (0.3, 3, 2, 8)])
def test_the_functional_of_theorem_b_falls_along_solutions(on_the_simplex, delta, alpha_s, alpha_i, tau):
    mu, gamma, beta = 0.01, 0.3, 0.9 * (1 + alpha_s)
    values = {
        "mu": mu,
        "gamma": gamma,
        "beta": beta,
        "delta": delta,
        "alpha_S": alpha_s,
        "alpha_I": alpha_i,
        "tau": tau,
    }

    def h(i):
        return i / (1 + alpha_i * i)

    def susceptible(i):
        return 1 - i * (1 + gamma / (mu + delta))

    top = (mu + delta) / (mu + delta + gamma)
    i_star = brentq(lambda i: beta * h(i) / i / (1 / susceptible(i) + alpha_s) - mu - gamma, 1e-9, top * (1 - 1e-9))
    s_star, r_star = susceptible(i_star), gamma * i_star / (mu + delta)
    k = 1 / (1 + alpha_s * s_star)
    assert 1 / k <= 2 * (mu + delta) * (mu + gamma) / (delta * gamma)
    # The functional is for S + I + R = 1, so the histories are set by parameters.
    starts = pd.DataFrame({"s": [0.98, 0.02, 0.05, 0.3], "i": [0.01, 0.97, 0.01, 0.3], **values})
    series = epilag.simulate(on_the_simplex, tau * np.arange(2400) / 200, starts, rtol=1e-10)
    for _, run in series.groupby("point"):
        s, i, r = (run[name].to_numpy() for name in "SIR")
        phi = np.where(r >= r_star, (r - r_star) ** 2 / (2 * s_star), r_star**2 * g(r / r_star) / (s_star + i_star))
        present = k * s_star * g(s / s_star) + i_star * g(i / i_star) + k * delta / gamma * phi
        past = (mu + gamma) * i_star * window_integral(g(h(i) / h(i_star)), np.ones(201), tau)
        assert_falls(present[200:] + past)


def endemic_roots(name, table):
    equilibria = epilag.find_equilibria(epilag.load_model(name), table)
    return equilibria[equilibria["kind"] == "endemic"].set_index("point")


@pytest.mark.parametrize(
    ("name", "delay"), [("sirs_waning", "tau"), ("sir_vertical", "tau"), ("sir_density_births", "h")]
)
def test_theorems_c_and_d_agree_with_the_roots(scatter, name, delay):
    model = epilag.load_model(name)
    table = scatter(model, 150, decades=1.5)
    table[delay] = np.geomspace(0.1, 100, len(table))
    theorems = epilag.check_theorems(model, table)
    proved = theorems.query("source == 'epilag' and conclusion == 'endemic_local' and verdict == 'applies'")["point"]
    assert len(proved) >= 15
    assert (endemic_roots(name, table).loc[proved, "abscissa"] < 0).all()
