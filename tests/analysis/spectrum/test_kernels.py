"""Distributed delays, against quadrature by SciPy, collocation and linear chains."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import epilag

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing uses the parameter")  # one text serves several models


def feedback(model_from, kernel, body="x(t - L)"):
    return model_from(f"""
        parameters: {{a: 0.1, b: 0.6, k: 3}}
        delays: {{L: {kernel}}}
        equations:
          x: -a*x - b*mean({body})
        history: {{x: 0.1}}
    """)


def roots_of(model, parameters=None, count=4):
    table = epilag.find_roots(model, parameters, count)
    return (table["real"] + 1j * table["imag"]).to_numpy()


def transform(density, edges, root):
    def integral(function):
        pieces = pairwise(edges)
        return sum(integrate.quad(function, *ends, complex_func=True, epsabs=1e-13, limit=400)[0] for ends in pieces)

    return integral(lambda s: density(s) * np.exp(-root * s)) / integral(density)


BOUNDED = {
    "{family: uniform, min: 1, max: 4}": (np.ones_like, [1, 4]),
    "{family: triangular, min: 0, mode: 1, max: 5}": (stats.triang(0.2, 0, 5).pdf, [0, 1, 5]),
    "{family: gamma, shape: 3, scale: 1, max: 6}": (lambda s: s**2 * np.exp(-s), [0, 6]),
    "{family: weibull, shape: 2, scale: 3, max: 5}": (lambda s: s * np.exp(-((s / 3) ** 2)), [0, 5]),
    "{family: lognormal, meanlog: 1, sdlog: 0.4, max: 7}": (stats.lognorm(0.4, scale=np.e).pdf, [0, 7]),
    "{family: custom, density: 'where(s < 2, 1, 3)', max: 3}": (lambda s: np.where(s < 2, 1, 3), [0, 2, 3]),
}


@pytest.mark.parametrize("kernel", BOUNDED)
def test_a_bounded_kernel_agrees_with_collocation(model_from, collocated, kernel):
    density, edges = BOUNDED[kernel]
    nodes, weights = np.polynomial.legendre.leggauss(200)
    lags = (np.diff(edges)[:, None] * (nodes + 1) / 2 + np.array(edges[:-1])[:, None]).ravel()
    masses = np.outer(np.diff(edges), weights).ravel() * density(lags)
    terms = [(0, -0.1), *zip(lags, -0.6 * masses / masses.sum(), strict=True)]
    np.testing.assert_allclose(roots_of(feedback(model_from, kernel)), collocated(terms, 4), rtol=1e-8)


AWKWARD = {
    "{family: gamma, shape: 0.4, scale: 5, max: 8}": (lambda s: s**-0.6 * np.exp(-s / 5), [0, 1, 8]),
    "{family: gamma, shape: 2.5, scale: 1}": (stats.gamma(2.5).pdf, [0, 5, 90]),
    "{family: gamma, shape: 10000, scale: 0.0003, max: 50}": (stats.gamma(1e4, 0, 3e-4).pdf, [2.6, 3, 3.4]),
    "{family: weibull, shape: 2.5, scale: 3}": (stats.weibull_min(2.5, 0, 3).pdf, [0, 3, 20]),
    "{family: custom, density: 1/sqrt(s - 1), min: 1, max: 4}": (lambda s: (s - 1) ** -0.5, [1, 4]),
    "{family: custom, density: s*exp(-s)}": (stats.gamma(2).pdf, [0, 5, 90]),
    "{family: custom, density: exp(-(s - 3)^2/1e-4), max: 40}": (stats.norm(3, 0.005**0.5 / 10).pdf, [2.9, 3.1]),
}


@pytest.mark.parametrize("kernel", AWKWARD)
def test_singular_narrow_and_unbounded_kernels_give_true_roots(model_from, kernel):
    root = roots_of(feedback(model_from, kernel), count=1)[0]
    assert abs(root + 0.1 + 0.6 * transform(*AWKWARD[kernel], root)) < 1e-8


def test_a_table_is_a_sum_of_fixed_delays(model_from, collocated):
    model = feedback(model_from, "{family: table, lags: [0, 1, 4], weights: [1, 2, 1]}")
    np.testing.assert_allclose(roots_of(model), collocated([(0, -0.25), (1, -0.3), (4, -0.15)], 4), rtol=1e-10)


def test_a_kernel_of_no_width_is_a_fixed_delay(model_from, collocated):
    model = feedback(model_from, "{family: triangular, min: 3, mode: k, max: k}")
    np.testing.assert_allclose(roots_of(model), collocated([(0, -0.1), (3, -0.6)], 4), rtol=1e-10)


def test_a_whole_gamma_shape_has_all_the_roots_of_its_linear_chain(model_from):
    model = feedback(model_from, "{family: gamma, shape: k, scale: 4/k}")
    for shape in (1, 2, 3, 6, 12):
        chain = np.polynomial.Polynomial([0.1, 1]) * np.polynomial.Polynomial([1, 4 / shape]) ** shape + 0.6
        found = roots_of(model, {"k": shape}, 20)
        np.testing.assert_allclose(np.sort_complex(found), np.sort_complex(chain.roots()), rtol=1e-8)


def test_a_mean_that_does_not_separate_is_weighted_lag_by_lag(model_from):
    model = feedback(model_from, "{family: uniform, min: 0, max: 5}", "tanh(x(t - 2*L - 1)*exp(-0.2*L)/(1 + L))")
    for root in roots_of(model):
        weighted = integrate.quad(
            lambda s, z=root: np.exp(-z * (2 * s + 1) - 0.2 * s) / (1 + s), 0, 5, complex_func=True
        )
        assert abs(root + 0.1 + 0.6 * weighted[0] / 5) < 1e-10


def test_a_mean_of_a_mean_multiplies_the_transforms(model_from):
    model = model_from("""
        delays: {L: {family: gamma, shape: 2, scale: 1}, K: {family: gamma, shape: 1, scale: 3}}
        definitions: {y: mean(x(t - K))}
        equations: {x: -0.5*mean(y(t - L))}
        history: {x: 0.1}
    """)
    expected = np.roots(np.polyadd(np.polymul([1, 2, 1, 0], [3, 1]), 0.5))
    np.testing.assert_allclose(np.sort_complex(roots_of(model, count=9)), np.sort_complex(expected), rtol=1e-10)


def test_a_lognormal_tail_has_a_verdict_but_no_root_left_of_the_axis(model_from):
    model = feedback(model_from, "{family: lognormal, meanlog: 1, sdlog: 0.4}")
    stable, unstable = epilag.find_equilibria(model, pd.DataFrame({"b": [0.2, 2]})).itertuples()
    assert (stable.stability, unstable.stability) == ("stable", "unstable")
    assert np.isnan(stable.abscissa)
    assert epilag.find_roots(model, {"b": 0.2})["status"][0].startswith("no rightmost root")
    root = complex(unstable.abscissa, unstable.frequency)
    assert abs(root + 0.1 + 2 * transform(stats.lognorm(0.4, scale=np.e).pdf, [0, 3, 100], root)) < 1e-9


def test_deaths_during_a_lognormal_delay_let_roots_exist_left_of_the_axis(model_from):
    model = feedback(model_from, "{family: lognormal, meanlog: 1, sdlog: 0.4}", "exp(-0.3*L)*x(t - L)")
    root = roots_of(model, {"b": 1}, 1)[0]
    assert -0.3 < root.real < 0
    assert abs(root + 0.1 + transform(stats.lognorm(0.4, scale=np.e).pdf, [0, 3, 100], root + 0.3)) < 1e-9
