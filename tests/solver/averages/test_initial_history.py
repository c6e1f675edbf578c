"""Means while a kernel still reaches into a constant history, and kernels in units of their scale."""

import ctypes

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad

import epilag
from epilag.solver.averages import adaptive
from epilag.solver.driver import memory

# x is 1 until t = 0 and then decays, and y collects a mean.
PROBE = """
    parameters: {{p: 1}}
    delays: {{L: {kernel}}}
    equations: {{x: -x/5, y: "mean({body})"}}
    history: {{x: 1, y: 1}}
"""
KERNELS = {
    "{family: gamma, shape: 2.5, scale: p, max: 6*p}": (lambda p: stats.gamma(2.5, scale=p), 6),
    "{family: weibull, shape: 2, scale: p, max: 3*p}": (lambda p: stats.weibull_min(2, scale=p), 3),
    "{family: uniform, min: p/2, max: 4*p}": (lambda p: stats.uniform(p / 2, 3.5 * p), 4),
    "{family: lognormal, meanlog: log(p), sdlog: 0.5, max: 5*p}": (lambda p: stats.lognorm(0.5, scale=p), 5),
}


def x(t):
    return np.exp(-max(t, 0) / 5)


# Each integrand, the same in Python, and the lag at which it passes t = 0.
BODIES = {
    "x(t - L)/(x + x(t - L))": (lambda t, s: x(t - s) / (x(t) + x(t - s)), lambda t: t),
    "exp(-L/3)*x(t - L)^2*(2 + sin(t - L))": (
        lambda t, s: np.exp(-s / 3) * x(t - s) ** 2 * (2 + np.sin(t - s)),
        lambda t: t,
    ),
    "x(t - 1 - 2*L)": (lambda t, s: x(t - 1 - 2 * s), lambda t: (t - 1) / 2),
}


def collected(distribution, longest, body, end):
    integrand, corner = BODIES[body]
    lower = distribution.support()[0]
    nodes, weights = np.polynomial.legendre.leggauss(40)
    nodes, weights = ((nodes + 1) / 2) ** 2, weights * (nodes + 1) / 2  # squared, to smooth a root at the lower end

    def mean(t):
        middle = np.clip(corner(t), lower, longest)
        lags = np.concatenate([lower + (middle - lower) * nodes, middle + (longest - middle) * nodes])
        masses = np.concatenate([(middle - lower) * weights, (longest - middle) * weights]) * distribution.pdf(lags)
        return masses @ [integrand(t, s) for s in lags] / distribution.cdf(longest)

    return 1 + quad(mean, 0, end, epsabs=0, epsrel=1e-11, limit=200)[0]


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_first_kernel_length_against_a_double_integral(model_from, kernel, body):
    (distribution, longest), scales, times = KERNELS[kernel], [0.7, 2], [1.5, 9]
    model = model_from(PROBE.format(kernel=kernel, body=body))
    expected = [collected(distribution(p), longest * p, body, t) for p in scales for t in times]
    for rtol in (1e-5, 1e-9):
        table = epilag.simulate(model, times, pd.DataFrame({"p": scales}), rtol)
        np.testing.assert_allclose(table["y"], expected, rtol=5 * rtol)


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("kernel", list(KERNELS)[:3])
def test_the_adaptive_quadrature_only_checks_the_history_rule(model_from, monkeypatch, kernel, body):
    """A faulty rule would fail its checks and leave the results right, so the count of calls has to show it."""
    integer, real = ctypes.c_int64, ctypes.c_double
    kind = ctypes.CFUNCTYPE(real, integer, integer, integer, real, real, integer)
    compiled, times = memory.compiled, []
    integrate = kind(compiled(adaptive.integrate))
    counting = kind(lambda *arguments: times.append(arguments[3]) or integrate(*arguments))
    address = ctypes.cast(counting, ctypes.c_void_p).value
    monkeypatch.setattr(memory, "compiled", lambda f: address if f is adaptive.integrate else compiled(f))
    epilag.simulate(model_from(PROBE.format(kernel=kernel, body=body)), [6], {"p": 2})
    assert 3 < len(times) < 30  # once a step, where it would else be seven times


@pytest.mark.parametrize("kernel", list(KERNELS)[:3])
def test_a_scale_of_zero_is_the_ode(model_from, kernel):
    model = model_from(PROBE.format(kernel=kernel, body="exp(-L)*x(t - L)^2"))
    table = epilag.simulate(model, [7], pd.DataFrame({"p": [0, 1e-12]}), 1e-9)
    np.testing.assert_allclose(table["y"], 1 - 2.5 * np.expm1(-2 * 7 / 5), rtol=5e-9)


def test_a_switch_in_time_under_a_scaled_kernel(model_from):
    model = model_from(PROBE.format(kernel="{family: uniform, min: 0, max: p}", body="where(t - L > 2, 1, 0)"))
    table = epilag.simulate(model, [4], pd.DataFrame({"p": [0.5, 5]}), 1e-9)
    np.testing.assert_allclose(table["y"], [1 + 2 - 0.25, 1 + 2**2 / 10], rtol=5e-9)


@pytest.mark.parametrize("body", list(BODIES)[:2])
def test_shared_rules_leave_a_result_the_same_in_any_batch(model_from, body):
    model = model_from(PROBE.format(kernel=next(iter(KERNELS)), body=body))
    points = pd.DataFrame({"p": 10 ** np.random.default_rng(0).uniform(-2, 1.5, 60)})
    whole = epilag.simulate(model, [3, 80], points, threads=2)
    alone = [epilag.simulate(model, [3, 80], {"p": p}) for p in points["p"]]
    np.testing.assert_array_equal(pd.concat(alone)["y"], whole["y"])


@pytest.mark.parametrize(
    ("body", "rate"),
    [("sqrt(L - 2)*x(t - L)", 2 / np.sqrt(3)), ("exp(-10*L)*x(t - 100 - L)*1e9", 1e9 * np.exp(-20) / 30)],
)
def test_an_integrand_that_is_undefined_outside_its_kernel(model_from, body, rate):
    model = model_from(PROBE.format(kernel="{family: uniform, min: 2, max: 5}", body=body))
    assert epilag.simulate(model, [1.5], rtol=1e-8)["y"][0] == pytest.approx(1 + 1.5 * rate, rel=1e-7)


def test_an_integrand_that_the_history_would_make_undefined(model_from):
    """The root's argument is negative where a short lag finds the value 1, which from t = 1 on it no longer does."""
    body = "sqrt(x*exp(L/5) - x(t - L) + 0.2)"
    model = model_from(PROBE.format(kernel="{family: uniform, min: 0, max: 8}", body=body))
    beyond = lambda t: quad(lambda s: np.sqrt(np.exp((s - t) / 5) - 0.8), t, 8, epsrel=1e-12)[0]  # noqa: E731
    expected = 1 + quad(lambda t: (t * np.sqrt(0.2) + beyond(t)) / 8, 0, 6, epsrel=1e-12)[0]
    assert epilag.simulate(model, [6], rtol=1e-8)["y"][0] == pytest.approx(expected, rel=1e-7)
