import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import lambertw

import epilag
from epilag.analysis.equilibria.states import DISEASE_FREE, ENDEMIC, OTHER, find_states
from epilag.analysis.steady.status import Fault
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.points import resolve_points

STRAINS = """
    parameters: {mu: 0.02, b1: 0.5, b2: 0.4, a: 3}
    definitions: {F1: b1*S*I1(t - 1)/(1 + a*I1(t - 1)), F2: b2*S*I2}
    equations: {S: mu - mu*S - F1 - F2, I1: F1 - 0.12*I1, I2: F2 - 0.12*I2}
    new_infections: {I1: F1, I2: F2}
    history: {S: 0.9, I1: 0.01, I2: 0.01}
"""


def states_of(model, parameters=None):
    return find_states(resolve_points(model, parameters))


def endemic(model, parameters=None):
    states = states_of(model, parameters)
    return states.values[:, states.kind == ENDEMIC]


def scattered(model, decades, count):
    random = np.random.default_rng(0)
    return pd.DataFrame({k: v * 10 ** random.uniform(-decades, decades, count) for k, v in model.parameters.items()})


def test_the_sirs_equilibrium_is_exact_over_six_decades_of_every_parameter():
    model = epilag.load_model("sirs_waning")
    p = scattered(model, 3, 500).assign(alpha_S=0.0)
    states, leaving = states_of(model, p), p.mu + p.gamma
    level = (p.beta - leaving) / (p.beta * (1 + p.gamma / (p.mu + p.delta)) + p.alpha_I * leaving)
    assert states.complete.all()
    assert list(states.owner[states.kind == ENDEMIC]) == list(p.index[level > 0])
    np.testing.assert_allclose(states.values[1, states.kind == ENDEMIC], level[level > 0], rtol=1e-11)


@pytest.mark.parametrize("excess", [1e-3, 1e-7, 1e-11])
@pytest.mark.parametrize(
    ("incidence", "slope"),
    [("beta*S*I(t - 1)", 6), ("beta*S*(1 - exp(-I(t - 1)))", 6.5), ("beta*S*log(1 + I)", 6.5), ("beta*S*I/(S + I)", 1)],
)
def test_a_tiny_endemic_level_is_found_to_the_digits_that_r0_has(sir, incidence, slope, excess):
    (level,) = endemic(sir(incidence, "beta: 1"), {"beta": 0.12 * (1 + excess)})[1]
    assert level == pytest.approx(excess / slope, rel=10 * excess + 1e-15 / excess, abs=0)


@pytest.mark.parametrize("incidence", ["b*S*I(t - 1)", "b*S*I*exp(-3*I(t - 1))", "b*S*I/(S + I)"])
def test_at_r0_of_one_there_is_only_the_disease_free_state(sir, incidence):
    assert list(states_of(sir(incidence, "b: 0.12")).kind) == [DISEASE_FREE]


@pytest.mark.parametrize("distance", [1e-2, 1e-6, 1e-11])
def test_both_equilibria_are_listed_up_to_the_fold(sir, distance):
    # As S = 1 - 6 I, the endemic levels solve beta (1 - 6 I)(1 + 24 I) = 0.12. The left side peaks at I = 1/16.
    model, fold = sir("beta*S*I(t - 1)*(1 + 24*I)", "beta: 1"), 0.12 / (25 / 16)
    states = states_of(model, pd.DataFrame({"beta": fold * np.array([1 + distance, 1, 1 - distance])}))
    spread = 5 / 48 * np.sqrt(distance / (1 + distance))
    assert states.complete.all()
    assert list(states.owner[states.kind == ENDEMIC]) == [0, 0, 1]
    np.testing.assert_allclose(states.values[1, states.kind == ENDEMIC], 1 / 16 + np.array([-1, 1, 0]) * spread, 1e-9)


@pytest.mark.parametrize("distance", [1e-2, 1e-6, 1e-10])
def test_a_scan_finds_both_equilibria_up_to_the_fold(sir, distance):
    # beta (1 - 6 I) exp(24 I) = 0.12 has Lambert's two branches as roots, which meet at I = 1/8.
    model, fold = sir("beta*S*I(t - 1)*exp(24*I)", "beta: 1"), 0.48 * np.exp(-3)
    levels = [1 / 6 + lambertw(-np.exp(-1) / (1 + distance), branch).real / 24 for branch in (-1, 0)]
    if distance < 1e-8:  # where SciPy's lower branch is not accurate
        levels = 1 / 8 + np.array([-1, 1]) * np.sqrt(2 * distance) / 24
    np.testing.assert_allclose(endemic(model, {"beta": fold * (1 + distance)})[1], levels, rtol=1e-8)
    assert not endemic(model, {"beta": fold * (1 - distance)}).size
    assert not states_of(model).complete[0]


@pytest.mark.parametrize(("q", "count", "complete"), [(0.5, 1, False), (1.5, 2, False), (2, 2, True)])
def test_an_incidence_that_is_a_power(sir, q, count, complete):
    model = sir("3*S*I(t - 1)^q", "q: 1.7")
    peak = max(q - 1, 1e-9) / (6 * q)
    brackets = [(1e-30, peak), (peak, 1 / 6)][-count:]
    levels = [brentq(lambda x: 3 * (1 - 6 * x) * x ** (q - 1) - 0.12, *ends, xtol=1e-300) for ends in brackets]
    np.testing.assert_allclose(endemic(model, {"q": q})[1], levels, rtol=1e-12)
    assert states_of(model, {"q": q}).complete[0] == complete


def test_a_treatment_with_a_capacity_has_equilibria_on_both_sides_of_its_kink(sir):
    states = states_of(sir("0.7*S*I(t - 1)", "k: 0.005", "min(0.5*I, k)"))
    below = (1 - 0.62 / 0.7) * 0.02 / 0.62
    above = np.sort(np.roots([0.7 * 6, 0.12 - 0.7 * 0.75, 0.005]))
    np.testing.assert_allclose(states.values[1], [0, below, *above], rtol=1e-12)
    assert states.complete[0]


@pytest.mark.parametrize(("switch", "levels"), [(0.05, [0.52 / 6]), (0.1, []), (0.2, [0.76 / 6])])
def test_a_root_counts_only_on_its_own_side_of_a_jump(sir, switch, levels):
    found = endemic(sir("where(I > c, 0.25, 0.5)*S*I(t - 1)", "c: 1"), {"c": switch})[1]
    np.testing.assert_allclose(found, levels, rtol=1e-13)


def test_two_strains_have_boundary_equilibria_and_one_inside(model_from):
    states = states_of(model_from(STRAINS))
    first = 0.38 / (3 + 0.36)
    expected = [[1, 0, 0], [1 - 6 * first, first, 0], [0.3, 0, 0.7 / 6], [0.3, 1 / 12, 1 / 30]]
    np.testing.assert_allclose(
        sorted(states.values.T.tolist(), key=lambda x: x[2]), sorted(expected, key=lambda x: x[2])
    )
    assert states.complete[0]


def test_equal_strains_have_a_continuum_that_one_state_stands_for(model_from):
    states = states_of(model_from(STRAINS), {"a": 0, "b2": 0.5})
    ((susceptible, first, second),) = states.values.T[~states.isolated]
    assert (susceptible, first + second) == pytest.approx((0.24, 0.76 / 6))
    assert not states.complete[0]


@pytest.mark.parametrize(("size", "complete"), [(2, True), (4, False)])
def test_groups_reach_the_fixed_point_of_the_monotone_iteration(groups, size, complete):
    matrix = np.random.default_rng(size).uniform(0.05, 0.3, (size, size))
    level = np.ones(size)
    for _ in range(300):
        level = matrix @ level / (matrix @ level + 0.2)
    states = states_of(groups(matrix))
    np.testing.assert_allclose(states.values.T, [np.zeros(size), level], rtol=1e-12)
    assert states.complete[0] == complete


@pytest.mark.parametrize("size", [2, 3])
def test_groups_leave_the_disease_free_state_exactly_at_the_threshold(groups, size):
    model, excess = groups(np.ones((size, size))), np.array([-1e-9, 0, 1e-9])
    states = states_of(model, pd.DataFrame(dict.fromkeys(model.parameters, 0.2 / size * (1 + excess))))
    assert list(states.owner) == [0, 1, 2, 2]
    np.testing.assert_allclose(states.values[:, -1], 1e-9, rtol=1e-5)


def test_two_bistable_groups_that_barely_touch_have_every_pair_of_their_states(model_from):
    model = model_from("""
        definitions:
          F(x, y): 0.1*(1 - 6*x)*(x*exp(12*x) + 1e-9*y)
        equations: {I: "F(I, J) - 0.12*I", J: "F(J, I) - 0.12*J"}
        new_infections: {I: "F(I, J)", J: "F(J, I)"}
        history: {I: 0.1, J: 0.1}
    """)
    alone = [0, *(1 / 6 + lambertw(-2.4 * np.exp(-2), branch).real / 12 for branch in (-1, 0))]
    found = sorted(states_of(model).values.T.round(6).tolist())
    np.testing.assert_allclose(found, [[first, second] for first in alone for second in alone], atol=1e-6)


def test_rounding_never_loses_an_equilibrium_in_silence(groups):
    # Two groups have one endemic equilibrium if R0 > 1 and else none. Here R0 reaches a million.
    model = groups([[0.3, 0.1], [0.2, 0.4]])
    points = resolve_points(model, scattered(model, 6, 400))
    states = find_states(points)
    counts = np.bincount(states.owner[states.kind == ENDEMIC], minlength=len(points))
    np.testing.assert_array_equal(counts, find_threshold(points).r0 > 1)


def test_a_large_model_with_head_counts_is_solved_completely(model_from):
    model = model_from("""
        parameters: {B: 1000, mu: 4e-5, beta: 0.5, eta: 0.5, p: 0.6, s: 0.2, g: 0.1, d: 0.01, v: 1e-3, e: .8, w: 2e-3}
        definitions: {force: beta*(I(t - 1) + eta*A)/(S + V + E + I + A + R)}
        equations:
          S: B - force*S - (mu + v)*S + w*R
          V: v*S - (1 - e)*force*V - mu*V
          E: force*S + (1 - e)*force*V - (s + mu)*E
          I: p*s*E - (g + d + mu)*I
          A: (1 - p)*s*E - (g + mu)*A
          R: g*(I + A) - (mu + w)*R
        new_infections: {E: force*S + (1 - e)*force*V, I: 0, A: 0}
        history: {S: 1e6, V: 0, E: 0, I: 1, A: 0, R: 0}
    """)
    for p in (0.6, 1):
        states = states_of(model, {"p": p})
        s, v, e, i, a, r = states.values[:, -1]
        force = 0.5 * (i + 0.5 * a) / (s + v + e + i + a + r)
        gains = [1000 + 0.002 * r, 0.001 * s, force * (s + 0.2 * v), p * 0.2 * e, (1 - p) * 0.2 * e, 0.1 * (i + a)]
        losses = (np.array([force + 0.001, 0.2 * force, 0.2, 0.11, 0.1, 0.002]) + 4e-5) * states.values[:, -1]
        np.testing.assert_allclose(gains, losses, rtol=1e-12)
        assert states.kind[-1] == ENDEMIC
        assert states.complete[0]


def test_a_logistic_host_has_an_extinct_state_even_with_standard_incidence(model_from):
    model = model_from("""
        parameters: {K: 1e7}
        definitions: {N: S + I, F: 2*S*I(t - 2)/N}
        equations: {S: 0.5*N*(1 - N/K) - F - 0.1*S, I: F - 0.2*I}
        new_infections: {I: F}
        history: {S: 5e6, I: 10}
    """)
    states = states_of(model)
    assert list(states.kind) == [DISEASE_FREE, OTHER, ENDEMIC]
    np.testing.assert_allclose(states.values.T, [[8e6, 0], [0, 0], [0.1 * 6.2e6, 0.9 * 6.2e6]], rtol=1e-13)


def test_imported_infection_leaves_an_endemic_state_alone(sir):
    states = states_of(sir("0.06*S*I(t - 1) + e*S", "e: 0.001"))
    assert list(states.kind) == [ENDEMIC]
    assert states.values[1, 0] == pytest.approx(max(np.roots([0.36, 0.066, -0.001])), rel=1e-13)


@pytest.mark.parametrize(
    ("equations", "expected", "complete"),
    [
        ("x: y, y: x^3 - x(t - 1) - y", [[-1, 0], [0, 0], [1, 0]], True),
        ("x: y(t - 1) - x, y: x*(5 - x^2) - y", [[-2, -2], [0, 0], [2, 2]], True),
        ("x: -1 - x(t - 1), y: log(2) - y*x", [[-1, -np.log(2)]], True),
        ("x: tanh(y(t - 1))/tanh(1) - x, y: x - y", [[-1, -1], [0, 0], [1, 1]], False),
        ("x: tanh(y(t - 1)) - x, y: x - y", [[0, 0]], False),
        ("x: sinh(y)/sinh(1) - x^3, y: sinh(x)/sinh(1) - y^3", [[-1, -1], [0, 0], [1, 1]], False),
    ],
)
def test_a_plain_dde_has_equilibria_of_either_sign(model_from, equations, expected, complete):
    states = states_of(model_from(f"equations: {{{equations}}}\nhistory: {{x: 1, y: 0}}"))
    near = (abs(states.values) < 3).all(axis=0)
    np.testing.assert_allclose(states.values.T[near], expected, rtol=1e-12)
    assert set(states.kind) == {OTHER}
    assert states.complete[0] == complete


def test_a_large_plain_dde_keeps_its_origin(model_from):
    ring = ", ".join(f"x{k}: x{(k + 1) % 12}(t - 1) + x{(k + 5) % 12} - 3*x{k}" for k in range(12))
    states = states_of(model_from(f"equations: {{{ring}}}\nhistory: {{{', '.join(f'x{k}: 1' for k in range(12))}}}"))
    assert states.values.T.tolist() == [[0] * 12]


@pytest.mark.parametrize(("rate", "fault"), [("1 + x^2", Fault.NO_EQUILIBRIUM), ("2 + tanh(x)", Fault.NONE_FOUND)])
def test_none_is_told_from_none_found(model_from, rate, fault):
    assert states_of(model_from(f"equations: {{x: {rate}}}\nhistory: {{x: 1}}")).faults[0] == fault


def test_a_disease_that_wipes_out_its_host_is_proved_to_have_no_endemic_state(model_from):
    model = model_from("""
        parameters: {b: 0.02}
        delays: {L: {family: gamma, shape: 2, scale: 3}}
        definitions: {N: S + I + R, F: 0.5*S*I/N, G: mean(exp(-0.01*L)*F(t - L))}
        equations: {S: b*N*(1 - N/1e7) - 0.01*S - F, I: G - 0.16*I, R: 0.1*I - 0.01*R}
        new_infections: {I: G}
        history: {S: 1e6, I: 10, R: 0}
    """)
    states, susceptible = states_of(model, pd.DataFrame({"b": [0.011, 0.05]})), 0.32 * 1.03**2
    losses = susceptible * (0.01 + 0.5 * (1 - susceptible) / 11)
    assert states.complete.all()
    assert list(states.owner[states.kind == ENDEMIC]) == [1]
    assert states.values[:, -1].sum() == pytest.approx(1e7 * (1 - losses / 0.05), rel=1e-12)
