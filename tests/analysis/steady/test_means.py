import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import sympy as sp
from scipy import special, stats

import epilag
from epilag.analysis.steady.means import evaluate, factored
from epilag.model.expressions.symbols import Mean, lag_symbol, state
from epilag.model.points import resolve_points

MODEL = """
    parameters: {{a: 0.3, p: 2, q: 3}}
    delays:
      L: {{family: {kernel}}}
      M: {{family: uniform, min: 0, max: q}}
    definitions:
      inner: mean(exp(-M*x))
    equations:
      x: x*({mean})
    history: {{x: 1}}
"""
SURVIVAL = "mean(exp(-a*L))"


def average(model, parameters=None, step=None):
    values = resolve_points(model, parameters).values
    if step is not None:
        values = values + 1e-30j * np.array([[name == step] for name in model.parameters])
    return evaluate(model, [factored(model.equations["x"].xreplace({state("x"): sp.S.One}))], values)[0]


def ratio(density, body, edges):
    return mp.quad(lambda s: density(s) * body(s), edges) / mp.quad(density, edges)


def survival(s):
    return mp.exp(-0.3 * s)


CASES = {
    "gamma": ("gamma, shape: p, scale: q", SURVIVAL, lambda: 1.9**-2),
    "gamma, infinite at 0": ("gamma, shape: 0.02, scale: q", "mean(L^2)", lambda: 0.02 * 1.02 * 9),
    "gamma, narrow and far": ("gamma, shape: 10^8, scale: 10^-6", "mean(L^2)", lambda: 1e4 + 1e-4),
    "gamma, cut": (
        "gamma, shape: p, scale: q, max: 4",
        SURVIVAL,
        lambda: ratio(lambda s: s * mp.exp(-s / 3), survival, [0, 4]),
    ),
    "gamma, cut in its left tail": (
        "gamma, shape: 400, scale: 1, max: 20",
        SURVIVAL,
        lambda: ratio(lambda s: (s / 20) ** 399 * mp.exp(20 - s), survival, [0, 15, 18, 19, 19.5, 20]),
    ),
    "gamma, no width": ("gamma, shape: p, scale: q - 3", "mean(2 + L)", lambda: 2),
    "gamma, a jump in the body": ("gamma, shape: 1, scale: q", "mean(where(L > p, 1, 0))", lambda: mp.exp(-2 / 3)),
    "weibull, heavy": ("weibull, shape: 0.2, scale: q", "mean(L)", lambda: 3 * 120),
    "weibull, narrow": ("weibull, shape: 500, scale: 80", "mean(L)", lambda: 80 * mp.gamma(1.002)),
    "weibull, almost none survive": (
        "weibull, shape: 1, scale: 10^9",
        SURVIVAL,
        lambda: 1 / (1 + 0.3e9),
    ),
    "lognormal, heavy": ("lognormal, meanlog: p, sdlog: q", "mean(L^2)", lambda: mp.exp(22)),
    "lognormal, no width": ("lognormal, meanlog: p, sdlog: q - 3", SURVIVAL, lambda: survival(mp.exp(2))),
    "uniform": ("uniform, min: p, max: q", SURVIVAL, lambda: (survival(2) - survival(3)) / 0.3),
    "uniform, no width": ("uniform, min: p, max: q - 1", "mean(L^3)", lambda: 8),
    "triangular": ("triangular, min: 1, mode: p, max: 7", "mean(L)", lambda: 10 / 3),
    "triangular, mode at an end": ("triangular, min: 2, mode: p, max: 7", "mean(L)", lambda: 11 / 3),
    "custom, infinite at both ends": (
        "custom, density: 1/sqrt((s - p)*(1 - s/q)), min: p, max: q",
        SURVIVAL,
        lambda: survival(2.5) * mp.besseli(0, 0.15),
    ),
    "custom, a kink at no simple place": (
        "custom, density: abs(s^2 - p), max: q",
        SURVIVAL,
        lambda: ratio(lambda s: abs(s**2 - 2), survival, [0, mp.sqrt(2), 3]),
    ),
    "custom, two narrow peaks": (
        "custom, density: exp(-10^6*(s - 70)^2) + exp(-10^6*(s - p)^2)",
        "mean(L)",
        lambda: 36,
    ),
    "custom, a power-law tail": ("custom, density: (1 + s)^-2.25", "mean(L)", lambda: 4),
    "custom, overflowing far out": ("custom, density: s^9*exp(-s)", SURVIVAL, lambda: 1.3**-10),
    "nested": (
        "gamma, shape: p, scale: 1",
        "mean(exp(-a*L*inner))",
        lambda: (1 + 0.1 * (1 - mp.exp(-3))) ** -2,
    ),
}


@pytest.mark.parametrize(("kernel", "mean", "expected"), CASES.values(), ids=CASES)
def test_mean_matches_an_independent_value(model_from, kernel, mean, expected):
    model = model_from(MODEL.format(kernel=kernel, mean=mean))
    assert average(model)[0] == pytest.approx(float(expected()), rel=1e-12, abs=0)


@pytest.mark.parametrize("inner", ["weibull, shape: 2, scale: 6", "triangular, min: 0, mode: 0, max: 6"])
def test_a_mean_inside_a_mean_reads_the_outer_lag(model_from, inner):
    model = model_from(f"""
        delays: {{L: {{family: gamma, shape: 2, scale: 1}}, M: {{family: {inner}}}}}
        equations: {{x: mean(x(t - L)) - mean(x(t - M))}}
        history: {{x: 1}}
    """)
    kernel = stats.weibull_min(2, scale=6) if "weibull" in inner else stats.triang(0, scale=6)

    def over_outer(m):  # the mean of 1/(1 + m L), by the exponential integral
        return (1 - special.hyperu(1, 1, 1 / m) / m) / m

    first, second = lag_symbol("L"), lag_symbol("M")
    nested = Mean(Mean(1 / (1 + first * second), second), first)
    assert evaluate(model, [nested], np.zeros((0, 1)))[0, 0] == pytest.approx(kernel.expect(over_outer), rel=1e-7)


def test_table(tmp_path):
    (tmp_path / "lags.csv").write_text("lag,weight\n1,1\n4,3\n")
    text = MODEL.format(kernel="table, file: lags.csv", mean=SURVIVAL)
    (tmp_path / "model.yaml").write_text(text)
    expected = (np.exp(-0.3) + 3 * np.exp(-1.2)) / 4
    assert average(epilag.load_model(tmp_path / "model.yaml"))[0] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("kernel", "mean"),
    [
        ("gamma, shape: p, scale: q", "mean(exp(L))"),
        ("lognormal, meanlog: 0, sdlog: 1", "mean(exp(a*L))"),
        ("custom, density: (1 + s)^-2", "mean(L)"),
        ("custom, density: (1 + s)^-4", "mean(L^3)"),
    ],
)
def test_a_divergent_mean_is_not_a_number(model_from, kernel, mean):
    assert np.isnan(average(model_from(MODEL.format(kernel=kernel, mean=mean)))[0])


@pytest.mark.parametrize(
    ("kernel", "mean", "name", "slope"),
    [
        ("gamma, shape: p, scale: q", SURVIVAL, "p", -np.log(1.9) / 1.9**2),
        ("gamma, shape: 1, scale: q", "mean(where(L > p, 1, 0))", "p", -np.exp(-2 / 3) / 3),
        ("weibull, shape: 1, scale: 1, max: q", "mean(exp(L))", "q", (1 - 4 * np.exp(-3)) / (1 - np.exp(-3)) ** 2),
        ("triangular, min: 1, mode: p, max: 7", "mean(L)", "p", 1 / 3),
        ("uniform, min: p, max: q", "mean(L^2)", "q", 8 / 3),
    ],
)
def test_a_complex_step_gives_the_derivative(model_from, kernel, mean, name, slope):
    model = model_from(MODEL.format(kernel=kernel, mean=mean))
    assert average(model, step=name)[0].imag / 1e-30 == pytest.approx(slope, rel=1e-11)


def test_a_point_does_not_depend_on_its_batch(model_from):
    model = model_from(MODEL.format(kernel="weibull, shape: p, scale: q, max: 9", mean=SURVIVAL))
    table = pd.DataFrame(np.random.default_rng(1).uniform(0.1, 6, (300, 3)), columns=["a", "p", "q"])
    together = average(model, table)
    assert [average(model, table.iloc[[row]])[0] for row in (0, 17, 299)] == list(together[[0, 17, 299]])
