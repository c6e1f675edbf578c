"""Distributed delays, against the distributions of SciPy and against linear chains."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad, solve_ivp

import epilag

# x jumps from 0 to 1 at t = 0 and then decays, and y collects its mean.
PROBE = """
    parameters: {p: 1, q: 1, r: 1}
    delays: {L: %s}
    equations: {x: -x/5, y: mean(x(t - L))}
    history: {x: 0, y: 0}
    initial: {x: 1}
"""


def collected(distribution, t, longest=np.inf):
    """y(t) of the probe, as an integral over the distribution's own quantiles."""
    top = distribution.cdf(min(t, longest))
    part = quad(lambda u: -5 * np.expm1((distribution.ppf(u) - t) / 5), 0, top, epsabs=0, epsrel=1e-11, limit=200)[0]
    return part / distribution.cdf(longest)


FAMILIES = {
    "{family: uniform, min: p, max: q}": (
        lambda p, q: stats.uniform(p, q - p),
        [(0, 3), (2, 9), (4, 4.001), (0, 1e-3)],
    ),
    "{family: triangular, min: 1, mode: p, max: q}": (
        lambda p, q: stats.triang((p - 1) / (q - 1), 1, q - 1),
        [(2, 6), (1, 6), (6, 6)],
    ),
    "{family: gamma, shape: p, scale: q}": (
        lambda p, q: stats.gamma(p, scale=q),
        [(3, 1), (0.3, 4), (1, 0.01), (1.5, 30), (40000, 1e-4)],
    ),
    "{family: weibull, shape: p, scale: q}": (
        lambda p, q: stats.weibull_min(p, scale=q),
        [(0.5, 2), (2, 3), (80, 4)],
    ),
    "{family: lognormal, meanlog: p, sdlog: q}": (
        lambda p, q: stats.lognorm(q, scale=np.exp(p)),
        [(1, 0.5), (0, 1.5), (1.4, 0.001)],
    ),
    "{family: custom, density: s^(p - 1)*(4 - s)^(q - 1), min: 0, max: 4}": (
        lambda p, q: stats.beta(p, q, scale=4),
        [(2, 3), (0.5, 1), (0.5, 0.7)],
    ),
    "{family: custom, density: exp(-((s - p)/q)^2/2), min: 0, max: 50}": (
        lambda p, q: stats.truncnorm(-p / q, (50 - p) / q, p, q),
        [(2, 2), (4, 0.01)],
    ),
}


@pytest.mark.parametrize("kernel", FAMILIES)
def test_each_family_averages_over_a_jump(model_from, kernel):
    distribution, points = FAMILIES[kernel]
    times = [4.5, 20]
    table = epilag.simulate(model_from(PROBE % kernel), times, pd.DataFrame(points, columns=["p", "q"]), rtol=1e-9)
    expected = [collected(distribution(*point), t) for point in points for t in times]
    np.testing.assert_allclose(table["y"], expected, rtol=3e-8)


def test_a_cut_kernel_is_normalised(model_from):
    model = model_from(PROBE % "{family: gamma, shape: p, scale: q, max: r}")
    table = epilag.simulate(model, [10], pd.DataFrame({"p": 3, "q": 2, "r": [0.01, 4, 1e4]}), rtol=1e-9)
    np.testing.assert_allclose(table["y"], [collected(stats.gamma(3, scale=2), 10, r) for r in (0.01, 4, 1e4)], 2e-8)


def test_a_table_is_a_sum_of_fixed_delays(model_from):
    table = epilag.simulate(
        model_from(PROBE % "{family: table, lags: [0, 1, 2.5], weights: [1, 2, 5]}"), [2, 9], rtol=1e-9
    )
    ages = np.maximum(np.array([[2], [9]]) - [0, 1, 2.5], 0)
    np.testing.assert_allclose(table["y"], -5 * np.expm1(-ages / 5) @ [1 / 8, 2 / 8, 5 / 8], rtol=1e-8)


def test_a_kernel_of_no_width_is_a_fixed_delay(model_from):
    model = model_from(PROBE % "{family: uniform, min: p, max: q}")
    table = epilag.simulate(model, [9], pd.DataFrame({"p": [0, 2], "q": [0, 2]}), rtol=1e-9)
    np.testing.assert_allclose(table["y"], -5 * np.expm1(-np.array([9, 7]) / 5), rtol=1e-8)


def test_a_density_that_is_none_fails_its_point_alone(model_from):
    model = model_from(PROBE % "{family: custom, density: s^(p - 1)*(4 - s)^(q - 1), min: 0, max: 4}")
    table = epilag.simulate(model, [5], pd.DataFrame({"p": [-0.5, 2], "q": 2}))
    assert "without a finite mass" in table["status"][0]
    assert table["status"][1] == "ok"
    assert table["y"].isna().tolist() == [True, False]


def test_an_integrand_that_does_not_separate_and_holds_its_lag(model_from):
    model = model_from("""
        delays: {L: {family: uniform, min: 0, max: 2}}
        equations: {x: 1, y: "mean(exp(-L)*sin(x*x(t - L)) + where(x(t - L) > 1, 1, 0))"}
        history: {x: t, y: 0}
    """)
    inner = lambda t: quad(lambda s: np.exp(-s) * np.sin(t * (t - s)), 0, 2)[0] / 2  # noqa: E731
    expected = quad(inner, 0, 4, epsrel=1e-12)[0] + 2
    assert epilag.simulate(model, [4], rtol=1e-9)["y"][0] == pytest.approx(expected, rel=2e-8)


def test_a_mean_of_a_mean(model_from):
    model = model_from("""
        delays: {A: {family: gamma, shape: 2, scale: 0.5}, B: {family: gamma, shape: 1, scale: 0.5}}
        definitions: {inner: mean(x(t - A))}
        equations: {x: -x/5, y: mean(inner(t - B))}
        history: {x: 0, y: 0}
        initial: {x: 1}
    """)
    assert epilag.simulate(model, [6], rtol=1e-7)["y"][0] == pytest.approx(
        collected(stats.gamma(3, scale=0.5), 6), 1e-6
    )


@pytest.mark.parametrize("shape", [1, 2, 5])
def test_a_gamma_kernel_is_its_linear_chain(model_from, shape):
    model = model_from("""
        parameters: {beta: 0.5, shape: 2, scale: 1}
        delays: {L: {family: gamma, shape: shape, scale: scale}}
        definitions: {F: beta*S*mean(I(t - L))}
        equations: {S: 0.01*(1 - S) - F, I: F - 0.2*I}
        new_infections: {I: F}
        history: {S: 0.9, I: 0.01}
    """)
    uniform = np.random.default_rng(shape).uniform
    points = pd.DataFrame({"beta": uniform(0.1, 1, 5), "shape": shape, "scale": 10 ** uniform(-1.5, 1, 5)})
    times = [3, 40, 300]

    def chain(beta, scale):
        def rates(_, x):
            F = beta * x[0] * x[-1]
            return [0.01 * (1 - x[0]) - F, F - 0.2 * x[1], *(x[1:-1] - x[2:]) / scale]

        return solve_ivp(rates, (0, 300), [0.9] + [0.01] * (shape + 1), "DOP853", times, rtol=1e-11, atol=0).y[:2].T

    expected = np.vstack([chain(row.beta, row.scale) for row in points.itertuples()])
    np.testing.assert_allclose(epilag.simulate(model, times, points, rtol=1e-8)[["S", "I"]], expected, rtol=3e-7)


@pytest.mark.parametrize(
    ("kernel", "factor", "share"),
    [
        ("{family: uniform, min: 0, max: 15}", "where(L < 14, 1, 0)", 14 / 15),
        ("{family: uniform, min: 0, max: 10}", "where(4.2 < L < 4.6, 0, 1)", 0.96),
        ("{family: gamma, shape: 5, scale: 1}", "where(L > 18, 1, 0)", stats.gamma(5).sf(18)),
        ("{family: uniform, min: 0, max: 15}", "max(0, L - 14*x)", 0.5 / 15),
        ("{family: uniform, min: 0, max: 15}", "(1 + 100*exp(-40*L))", 1 + 100 / 40 / 15),
    ],
)
def test_a_feature_of_the_integrand_that_lies_between_the_gauss_nodes(model_from, kernel, factor, share):
    model = model_from(f"""
        delays: {{L: {kernel}}}
        equations: {{x: 0, y: "mean({factor}*x(t - L))"}}
        history: {{x: 1, y: 0}}
    """)
    assert epilag.simulate(model, [1000], rtol=1e-8)["y"][0] == pytest.approx(1000 * share, rel=1e-7)


@pytest.mark.parametrize("offset", [0, 1])
@pytest.mark.parametrize("start", [1, 3])
@pytest.mark.parametrize("kernel", ["{family: uniform, min: 0, max: 2*h}", "{family: gamma, shape: 2, scale: h/2}"])
def test_a_kernel_far_shorter_than_a_step_passes_on_a_jump_or_a_kink(model_from, kernel, start, offset):
    """With x = start*exp(-t), y is 1 until the lag has passed, and then collects x."""
    model = model_from(f"""
        parameters: {{h: 1}}
        delays: {{L: {kernel}}}
        equations: {{x: -x, y: mean(x(t - {offset} - L))}}
        history: {{x: 1, y: 1}}
        initial: {{x: {start}}}
    """)
    h = np.array([0, *np.logspace(-9, -2, 29)])
    growth = np.expm1(2 * h[1:]) / (2 * h[1:]) if "uniform" in kernel else (1 - h[1:] / 2) ** -2
    expected = 1 + offset + h + start * (1 - np.exp(offset - 2) * np.append(1, growth))
    for rtol in (1e-3, 1e-6):
        np.testing.assert_allclose(epilag.simulate(model, [2], pd.DataFrame({"h": h}), rtol)["y"], expected, 3 * rtol)


def test_the_first_cases_count_from_far_in_the_tail(model_from):
    model = model_from("""
        delays: {L: {family: gamma, shape: 3, scale: 1}}
        equations: {y: 0.01*mean(y(t - L)) - 5*y}
        history: {y: 0}
        initial: {y: 1}
    """)
    chain, times = [[-5, 0, 0, 0.01], [1, -1, 0, 0], [0, 1, -1, 0], [0, 0, 1, -1]], [20, 28, 40]
    expected = solve_ivp(lambda _, x: chain @ x, (0, 40), [1, 0, 0, 0], "DOP853", times, rtol=1e-12, atol=1e-40).y[0]
    np.testing.assert_allclose(epilag.simulate(model, times)["y"], expected, rtol=1e-5)


@pytest.mark.parametrize("rtol", [1e-6, 1e-9])
def test_an_integrand_whose_terms_cancel(model_from, rtol):
    model = model_from("""
        delays: {L: {family: gamma, shape: 2, scale: 0.5, max: 20}}
        equations: {x: -2*(t - 10)*exp(-(t - 10)^2), y: mean(x(t - L) - 1)}
        history: {x: 1, y: 1}
    """)
    assert epilag.simulate(model, [40], rtol=rtol)["y"][0] == pytest.approx(1 + np.sqrt(np.pi), rel=30 * rtol)


def test_a_density_whose_condition_joins_the_lag_and_a_parameter(model_from):
    model = model_from(PROBE % '{family: custom, density: "where(s < 2 or p > 1, 1, 0)", min: 0, max: 4}')
    table = epilag.simulate(model, [9], pd.DataFrame({"p": [0, 2]}), rtol=1e-9)
    np.testing.assert_allclose(table["y"], [collected(stats.uniform(0, end), 9) for end in (2, 4)], rtol=2e-8)


def test_a_season_that_starts_from_zero_under_a_mean(model_from):
    model = model_from("""
        delays: {L: {family: uniform, min: 0, max: 1}}
        equations: {y: "mean(max(0, sin(t - L)))"}
        history: {y: 1}
    """)
    assert epilag.simulate(model, [8 * np.pi], rtol=1e-9)["y"][0] == pytest.approx(9, rel=1e-8)


def test_the_first_step_after_a_jump_under_an_infinite_density(model_from):
    table = epilag.simulate(model_from(PROBE % "{family: gamma, shape: p, scale: q}"), [1], {"p": 0.3, "q": 13}, 1e-4)
    assert table["y"][0] == pytest.approx(collected(stats.gamma(0.3, scale=13), 1), rel=5e-4)
