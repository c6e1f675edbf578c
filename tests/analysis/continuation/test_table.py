"""Thresholds, folds and Hopf points against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import epilag
from epilag.analysis.continuation.table import trace_branches

SCALAR = "parameters: {a: 0, b: 1, tau: 1}\nequations: {x: -a*x - b*x(t - tau)}\nhistory: {x: 0.1}"
CLOSE = {"rtol": 1e-8}


def first_delay(a, b):
    """The delay and frequency at which x' = -a x - b x(t - tau) loses stability."""
    frequency = np.sqrt(b**2 - a**2)
    return np.arccos(-a / b) / frequency, frequency


def zeros(function, low, high):
    grid = np.linspace(low, high, 20001)
    values = function(grid)
    return [brentq(function, grid[i], grid[i + 1], xtol=1e-14) for i in np.flatnonzero(values[1:] * values[:-1] < 0)]


@pytest.fixture(scope="module")
def scalar(model_from):
    return model_from(SCALAR)


def test_hutchinsons_equation_has_a_hopf_point_every_full_turn(model_from):
    model = model_from("parameters: {r: 0.5, K: 3e6, tau: 1}\nequations: {N: r*N*(1 - N(t - tau)/K)}\nhistory: {N: 1}")
    table = epilag.find_boundaries(model, {"tau": (0, 100)})
    np.testing.assert_allclose(table["tau"], (np.pi / 2 + 2 * np.pi * np.arange(8)) / 0.5, **CLOSE)
    np.testing.assert_allclose(table[["frequency", "N"]], [[0.5, 3e6]] * 8, **CLOSE)
    assert list(table["changes_stability"]) == [True] + [False] * 7
    assert set(table["kind"]) == {"hopf"}


def test_mackey_and_glass(model_from):
    model = model_from("""
        parameters: {beta: 0.2, gamma: 0.1, n: 10, tau: 2}
        equations: {x: beta*x(t - tau)/(1 + x(t - tau)^n) - gamma*x}
        history: {x: 0.5}
    """)
    table = epilag.find_boundaries(model, {"tau": (0, 17)}).query("x > 0 and changes_stability")
    np.testing.assert_allclose(table[["tau", "frequency"]], [first_delay(0.1, 0.4)], **CLOSE)


def test_nicholsons_blowflies_have_one_threshold_and_a_hopf_point(model_from):
    model = model_from("""
        parameters: {p: 2, delta: 0.2, tau: 15}
        equations: {N: p*N(t - tau)*exp(-N(t - tau)/600) - delta*N}
        history: {N: 100}
    """)
    table = epilag.find_boundaries(model, {"p": (0.01, 5)}).query("changes_stability")
    hopf = brentq(lambda p: first_delay(0.2, 0.2 * (np.log(p / 0.2) - 1))[0] - 15, 1.5, 5)
    assert list(table["kind"]) == ["threshold", "hopf"]
    np.testing.assert_allclose(table["p"], [0.2, hopf], **CLOSE)


@pytest.mark.parametrize("excess", [1, 1e-5])
def test_a_coefficient_that_falls_with_the_delay_loses_and_regains_stability(model_from, excess):
    """The second window is much narrower than the spacing of the first nodes."""
    model = model_from("""
        parameters: {p: 30, tau: 1}
        equations: {x: -0.1*x - p*exp(-6*tau)*x(t - tau)}
        history: {x: 0.1}
    """)

    def spare(tau, p):
        return first_delay(0.1, p * np.exp(-6 * tau))[0] - tau

    p = brentq(lambda p: spare(np.linspace(0.1, 0.3, 2001), p).min(), 10, 40) * (1 + excess)
    expected = zeros(lambda tau: spare(tau, p), 0.01, 0.5)
    assert len(expected) == 2
    np.testing.assert_allclose(epilag.find_boundaries(model, {"tau": (0, 7)}, {"p": p})["tau"], expected, **CLOSE)


def test_stability_switches_of_a_delayed_oscillator(model_from):
    """λ² + 0.1 λ + 1 + 0.4 exp(-λτ) = 0 has two frequencies, of which one stabilises."""
    model = model_from("parameters: {tau: 1}\nequations: {x: y, y: -0.1*y - x - 0.4*x(t - tau)}\nhistory: {x: 1, y: 0}")
    frequencies = np.sqrt(np.roots([1, -1.99, 0.84]))
    angles = -np.angle(frequencies**2 - 1 - 0.1j * frequencies) % (2 * np.pi)
    delays = ((angles + 2 * np.pi * np.arange(9)[:, None]) / frequencies).ravel()
    order = np.argsort(delays)[: (delays < 30).sum()]
    pairs = np.r_[0, np.cumsum(np.tile([1, -1], 9)[order])]  # unstable pairs between the crossings
    table = epilag.find_boundaries(model, {"tau": (0, 30)})
    np.testing.assert_allclose(table["tau"], delays[order], **CLOSE)
    assert np.array_equal(table["changes_stability"], np.minimum(pairs[:-1], pairs[1:]) == 0)
    assert table["changes_stability"].sum() == 3


def test_the_shape_of_a_gamma_kernel(model_from):
    model = model_from("""
        parameters: {k: 3}
        delays: {L: {family: gamma, shape: k, scale: 2/k}}
        equations: {x: -1.5*mean(x(t - L))}
        history: {x: 1}
    """)
    shape = brentq(lambda k: k / 2 * np.tan(np.pi / 2 / k) - 1.5 * np.cos(np.pi / 2 / k) ** k, 1.5, 20)
    table = epilag.find_boundaries(model, {"k": (0, 12)})
    np.testing.assert_allclose(table[["k", "frequency"]], [[shape, shape / 2 * np.tan(np.pi / 2 / shape)]], **CLOSE)


def test_a_lognormal_kernel_whose_stable_roots_do_not_exist(model_from):
    model = model_from("""
        parameters: {b: 1}
        delays: {L: {family: lognormal, meanlog: 0, sdlog: 0.3}}
        equations: {x: -b*mean(x(t - L))}
        history: {x: 1}
    """)
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    lags, weights = np.exp(0.3 * nodes), weights / weights.sum()
    frequency = brentq(lambda w: weights @ np.cos(w * lags), 1, 2)
    table = epilag.find_boundaries(model, {"b": (0.1, 4)})
    np.testing.assert_allclose(table["b"], [frequency / (weights @ np.sin(frequency * lags))], **CLOSE)


def treatment_fold(k):
    """The least beta of an endemic state of sir_saturated_treatment."""
    # beta(I) = mu m / (mu - m I) with m = mu + gamma + r / (1 + k I), and 1/beta = 1/m - I/mu peaks at the fold.
    level = brentq(lambda i: 0.8 * k / (0.2 * (1 + k * i) + 0.8) ** 2 - 10, 0, 1)
    return 1 / (1 / (0.2 + 0.8 / (1 + k * level)) - 10 * level)


@pytest.mark.parametrize("k", [40, 12.6, 1e5])
def test_a_backward_bifurcation_has_its_fold_however_small(k):
    table = epilag.find_boundaries(epilag.load_model("sir_saturated_treatment"), {"beta": (0.1, 1.5)}, {"k": k})
    table = table.query("kind != 'hopf'")
    assert list(table["kind"]) == ["fold", "threshold"]
    np.testing.assert_allclose(table["beta"], [treatment_fold(k), 1], rtol=1e-10)


def test_a_fold_at_the_kink_of_a_limited_treatment(model_from):
    model = model_from("""
        parameters: {beta: 0.9}
        equations: {S: 0.1 - 0.1*S - beta*S*I(t - 1), I: 'beta*S*I(t - 1) - 0.2*I - min(0.8*I, 0.004)'}
        new_infections: {I: beta*S*I(t - 1)}
        history: {S: 0.9, I: 0.1}
    """)
    table = epilag.find_boundaries(model, {"beta": (0.5, 1.5)}).query("kind != 'hopf'")
    assert list(table["kind"]) == ["threshold", "fold"]
    np.testing.assert_allclose(table["beta"], [1, 1 / 0.95], rtol=1e-6)


def test_an_unstable_disease_free_state_has_no_hopf_points():
    table = epilag.find_boundaries(epilag.load_model("seir_latent"), {"tau": (0, 200)})
    assert list(table["kind"]) == ["threshold"]
    np.testing.assert_allclose(table["tau"], np.log(0.5 / 0.21) / 0.01, **CLOSE)


def test_a_second_strain_invades_and_then_replaces_the_first(model_from):
    model = model_from("""
        parameters: {b: 0.3}
        definitions: {F: 0.5*S*I(t - 2)/(1 + 5*I(t - 2))}
        equations: {S: 0.1 - 0.1*S - F - b*S*J, I: F - 0.2*I, J: b*S*J - 0.2*J}
        new_infections: {I: F, J: b*S*J}
        history: {S: 1, I: 0.1, J: 0.1}
    """)
    table = epilag.find_boundaries(model, {"b": (0, 1)})
    np.testing.assert_allclose(table["b"], [0.2, 0.2 / 0.7, 0.5], **CLOSE)
    assert list(table["changes_stability"]) == [False, True, True]


def test_the_threshold_of_a_closed_epidemic_follows_its_start(model_from):
    model = model_from("""
        parameters: {v: 0}
        equations: {S: -0.5*S*I(t - 2), I: 0.5*S*I(t - 2) - 0.2*I, R: 0.2*I}
        new_infections: {I: 0.5*S*I(t - 2)}
        history: {S: 0.99 - v, I: 0.01, R: v}
    """)
    np.testing.assert_allclose(epilag.find_boundaries(model, {"v": (0, 0.9)})["v"], [0.6], **CLOSE)


def test_a_hopf_curve_and_a_threshold_line_in_two_parameters(scalar):
    table = epilag.find_boundaries(scalar, {"a": (-0.8, 2), "b": (-1, 4)})
    hopf, threshold = (table.query("kind == @kind") for kind in ("hopf", "threshold"))
    assert table["curve"].nunique() == 2
    np.testing.assert_allclose(np.c_[first_delay(hopf["a"], hopf["b"])], np.c_[np.ones(len(hopf)), hopf["frequency"]])
    np.testing.assert_allclose(threshold["a"] + threshold["b"], 0, atol=1e-10)
    assert (hopf["a"].min(), hopf["a"].max()) == (-0.8, 2)
    assert hopf["a"].diff().abs().max() < 0.1
    assert table["changes_stability"].all()


def test_a_fold_curve_ends_on_the_threshold():
    table = epilag.find_boundaries(epilag.load_model("sir_saturated_treatment"), {"beta": (0.3, 1.5), "k": (1, 60)})
    fold = table.query("kind == 'fold'")
    assert fold["curve"].nunique() == 1
    np.testing.assert_allclose(fold["beta"], [treatment_fold(max(k, 12.5 + 1e-9)) for k in fold["k"]], **CLOSE)
    assert (fold["k"].min(), fold["k"].max()) == pytest.approx((12.5, 60), rel=1e-4)
    assert set(table["status"]) == {"ok"}


def test_a_closed_curve_is_traced_once(model_from):
    model = model_from("parameters: {p: 0, q: 0}\nequations: {x: -2*exp(-p^2 - q^2)*x(t - 1)}\nhistory: {x: 1}")
    table = epilag.find_boundaries(model, {"p": (-1, 1), "q": (-2, 1)})
    np.testing.assert_allclose(table["p"] ** 2 + table["q"] ** 2, np.log(4 / np.pi), **CLOSE)
    turns = np.unwrap(np.arctan2(table["q"], table["p"]))
    assert abs(turns[-1] - turns[0]) == pytest.approx(2 * np.pi)


def test_the_hopf_curve_of_a_closed_population_meets_its_scalar_equation():
    table = epilag.find_boundaries(epilag.load_model("sirs_fixed_immunity"), {"beta": (0.1, 1), "omega": (0, 80)})
    hopf = table.query("kind == 'hopf'")
    z, force = 1j * hopf["frequency"], (hopf["beta"] - 0.2) / (1 + 0.2 * hopf["omega"])
    assert len(hopf) > 20
    np.testing.assert_allclose(z + force, -0.2 * force * (1 - np.exp(-z * hopf["omega"])) / z, **CLOSE)
    np.testing.assert_allclose(table.query("kind == 'threshold'")["beta"], 0.2, **CLOSE)


def test_the_branches_turn_at_the_fold_and_change_stability_there():
    table = trace_branches(epilag.load_model("sir_saturated_treatment"), "beta", (0.3, 1.5), {"tau": 20})
    free, endemic = (table.query("kind == @kind") for kind in ("disease_free", "endemic"))
    assert endemic["branch"].nunique() == 1
    assert endemic["I"].is_monotonic_increasing or endemic["I"].is_monotonic_decreasing
    assert endemic["beta"].min() == pytest.approx(treatment_fold(40), rel=1e-10)
    assert list(free["stability"].drop_duplicates()) == ["stable", "marginal", "unstable"]
    assert list(endemic.query("I > 1e-6").sort_values("I")["stability"].unique()) == ["unstable", "marginal", "stable"]


def test_what_cannot_be_decided_is_a_row_without_a_kind(model_from):
    model = model_from("parameters: {tau: 1}\nequations: {x: -x(t - tau) + 0.5*abs(x)}\nhistory: {x: 1}")
    table = epilag.find_boundaries(model, {"tau": (0, 3)})
    assert list(table["tau"]) == [0, 3]
    assert table["kind"].isna().all()
    assert table["status"].str.startswith("undetermined").all()


def test_a_range_without_a_crossing_is_empty_and_says_so(scalar):
    table = epilag.find_boundaries(scalar, {"tau": (0, 1)})
    assert table.empty
    assert list(table)[:4] == ["kind", "curve", "tau", "frequency"]
    assert "No root crosses" in table.attrs["note"]


@pytest.mark.parametrize(
    ("ranges", "parameters", "cause"),
    [
        ({}, None, "one or two"),
        ({"a": (0, 1), "b": (0, 1), "tau": (0, 1)}, None, "one or two"),
        ({"tua": (0, 1)}, None, "tau"),
        ({"tau": (2, 1)}, None, "lower first"),
        ({"tau": (0, np.inf)}, None, "finite"),
        ({"tau": 3}, None, "two numbers"),
        ({"tau": (-2, -1)}, None, "negative"),
        ({"tau": (0, 1)}, pd.DataFrame({"a": [0, 1]}), "one point"),
    ],
)
def test_bad_ranges_are_refused_with_the_cause(scalar, ranges, parameters, cause):
    with pytest.raises(epilag.InputError, match=cause):
        epilag.find_boundaries(scalar, ranges, parameters)


@pytest.mark.filterwarnings("ignore:.*looks like a stage")
def test_stages_written_by_hand_are_followed_whatever_their_start(model_from):
    model = model_from("""
        parameters: {omega: 20}
        definitions: {F: 0.8*S*I}
        equations: {S: 0.2*I(t - omega) - F, E: F - F(t - 3), I: F(t - 3) - 0.2*I, R: 0.2*I - 0.2*I(t - omega)}
        new_infections: {E: F, I: 0}
        history: {S: 0.99, E: 0, I: 0.01, R: 0}
    """)
    table = epilag.find_boundaries(model, {"omega": (1, 40)})
    assert list(table["kind"]) == ["hopf"]
    root, omega, force = 1j * table["frequency"][0], table["omega"][0], 0.8 * table["I"][0]
    latency = np.exp(-3 * root)
    balance = (root + force) * (root + 0.2 - 0.2 * latency) + 0.2 * force * latency * (1 - np.exp(-omega * root))
    assert abs(balance) < 1e-10


@pytest.mark.parametrize(("name", "ends", "threshold"), [("beta", (0.5, 3), 1), ("b", (0.5, 3), 1)])
def test_an_empty_population_with_standard_incidence_is_judged_without_infection(model_from, name, ends, threshold):
    model = model_from("""
        parameters: {beta: 2, b: 2}
        definitions: {F: beta*S*I/(S + I)}
        equations: {S: (S + I)*(b - S - I) - S - F, I: F - I}
        new_infections: {I: F}
        history: {S: 1, I: 0.1}
    """)
    table = epilag.find_boundaries(model, {name: ends})
    np.testing.assert_allclose(table[name], [threshold], **CLOSE)
    assert list(table["status"]) == ["ok"]


def test_a_fold_is_found_in_a_continuum_of_disease_free_states(model_from):
    """The hosts are constant without infection. The vectors satisfy M + C = 2 M (3 - M), which folds at C = 25/8."""
    model = model_from("""
        parameters: {C: 1}
        definitions: {V: 0.1*(M - Y)*I/N, H: 0.1*Y*(N - I)/N}
        equations: {M: 2*M(t - 0.1)^2*(3 - M)/(M(t - 0.1) + C) - M, Y: V - Y, I: H - I, N: -0.01*I}
        new_infections: {Y: V, I: H}
        history: {M: 2, Y: 0, I: 0.01, N: 1}
    """)
    table = epilag.find_boundaries(model, {"C": (1, 4)})
    assert list(table["kind"]) == ["fold"]
    np.testing.assert_allclose(table[["C", "M"]], [[25 / 8, 5 / 4]], rtol=1e-7)


@pytest.mark.filterwarnings("ignore:.*looks like a stage")
def test_isolation_for_a_fixed_time_has_one_hopf_point_and_no_other_row(model_from):
    model = model_from("""
        parameters: {kappa: 10}
        definitions: {F: 3*S*I}
        equations:
          S: I - F + 0.4*F(t - 0.5 - kappa)
          I: F - I - 0.4*F(t - 0.5)
          Q: 0.4*F(t - 0.5) - 0.4*F(t - 0.5 - kappa)
        new_infections: {I: F - 0.4*F(t - 0.5)}
        history: {S: 1, I: 0, Q: 0}
        initial: {S: 0.99, I: 0.01}
    """)
    table = epilag.find_boundaries(model, {"kappa": (1, 15)})
    assert list(table["kind"]) == ["hopf"]
    z, kappa, flow = 1j * table["frequency"][0], table["kappa"][0], 1 / 0.6
    force = 3 * (1 - flow / 3) / (1 + 0.4 * flow * kappa)
    stay, back = 1 - 0.4 * np.exp(-0.5 * z), 1 - 0.4 * np.exp(-(0.5 + kappa) * z)
    assert abs((z + force * back) * (z + 1 - flow * stay) + (flow * back - 1) * force * stay) < 1e-9


def test_among_thousands_of_unstable_roots_only_a_real_one_that_crosses_is_listed(model_from):
    model = model_from("""
        parameters: {a: 1}
        equations: {x: -700*a*x(t - 9) - x, y: (a - 1.3)*y - y^3}
        history: {x: 1, y: 1}
    """)
    table = epilag.find_boundaries(model, {"a": (1, 2)})
    assert list(table["kind"]) == ["threshold"]
    assert list(table["changes_stability"]) == [False]
    np.testing.assert_allclose(table["a"], [1.3], **CLOSE)
    assert "Hopf points are not listed" in table.attrs["note"]


def test_the_first_hopf_points_are_listed_on_the_way_to_a_million_unstable_roots(scalar):
    table = epilag.find_boundaries(scalar, {"tau": (0, 3e6)})
    assert 45 <= len(table) <= 50
    np.testing.assert_allclose(table["tau"], np.pi / 2 + 2 * np.pi * np.arange(len(table)), rtol=1e-6)


def test_a_threshold_curve_changes_stability_up_to_a_corner_where_all_rates_vanish(model_from):
    model = model_from("""
        parameters: {beta: 0.5, gamma: 0.2}
        equations: {S: -beta*S*I(t - 3), I: beta*S*I(t - 3) - gamma*I, R: gamma*I}
        new_infections: {I: beta*S*I(t - 3)}
        history: {S: 0.99, I: 0.01, R: 0}
    """)
    table = epilag.find_boundaries(model, {"beta": (0, 1), "gamma": (0, 0.5)})
    np.testing.assert_allclose(table["beta"], table["gamma"], atol=1e-10)
    assert table["gamma"].min() == 0
    assert table["changes_stability"].all()


def test_a_failure_that_fills_the_box_is_reported_once(model_from):
    model = model_from("parameters: {tau: 1, c: 0.5}\nequations: {x: -x(t - tau) + c*abs(x)}\nhistory: {x: 1}")
    table = epilag.find_boundaries(model, {"tau": (0, 3), "c": (0.1, 0.5)})
    assert table[["curve", "tau", "c"]].to_numpy().tolist() == [[0, 0, 0.1], [0, 3, 0.5]]
    assert table["status"].str.contains("no derivative").all()


@pytest.mark.parametrize(
    ("vectors", "hosts", "threshold"),
    [("b*(M - Y)*I/N", "b*(N - I)*Y/M", np.sqrt(2)), ("b*(M - Y)*Y/M + 0.1*M*I", "b*(N - I)*I/N", 1)],
)
def test_one_empty_population_beside_another_adds_no_failure(model_from, vectors, hosts, threshold):
    model = model_from(f"""
        parameters: {{b: 1}}
        definitions: {{F: {vectors}, G: {hosts}}}
        equations: {{N: N*(1 - 2*N), M: 3*M(t - 0.5)*exp(-M(t - 0.5)) - M, Y: F - Y, I: G - 2*I}}
        new_infections: {{Y: F, I: G}}
        history: {{N: 1, M: 1, I: 0.1, Y: 0}}
    """)
    table = epilag.find_boundaries(model, {"b": (0.5, 4)})
    assert set(table["status"]) == {"ok"}
    np.testing.assert_allclose(table.query("changes_stability")["b"].min(), threshold, **CLOSE)
    assert "0/0" in table.attrs["note"]
