"""Fixed delays, against closed forms and collocation."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import lambertw

import epilag

SCALAR = """
    parameters: {a: 0, b: -1, tau: 1}
    equations: {x: a*x + b*x(t - tau)}
    history: {x: 0.1}
"""


def roots_of(model, parameters=None, count=10, equilibrium=0):
    table = epilag.find_roots(model, parameters, count).query("equilibrium == @equilibrium")
    return (table["real"] + 1j * table["imag"]).to_numpy()


def lambert_roots(a, b, tau, count):
    roots = a + lambertw(b * tau * np.exp(-a * tau), np.arange(-count, count + 1)) / tau
    return roots[np.lexsort([-roots.imag, -roots.real.round(13)])][:count]


def linear_model(model_from, terms):
    size = len(terms[0][1])
    rows = (
        " + ".join(f"({m[row, j]:.17g})*x{j}(t - {lag})" for lag, m in terms for j in range(size) if m[row, j])
        for row in range(size)
    )
    equations = "".join(f"\n  x{row}: {text}" for row, text in enumerate(rows))
    return model_from(f"equations:{equations}\nhistory: {{{', '.join(f'x{j}: 1' for j in range(size))}}}")


@pytest.fixture(scope="module")
def scalar(model_from):
    return model_from(SCALAR)


def test_scalar_roots_are_the_branches_of_lamberts_function(scalar):
    random = np.random.default_rng(1)
    points = pd.DataFrame({"a": random.uniform(-2, 2, 300), "b": random.uniform(-3, 3, 300)})
    points["tau"] = 10 ** random.uniform(-3, 2, 300)
    table = epilag.find_roots(scalar, points, count=7)
    found = (table["real"] + 1j * table["imag"]).to_numpy().reshape(-1, 7)
    expected = [lambert_roots(*row, 7) for row in points.to_numpy()]
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize(("b", "verdict"), [(-0.999, "stable"), (-1.001, "unstable"), (0.999, "stable")])
def test_a_delay_of_ten_thousand_lifetimes_is_judged_by_roots_near_the_axis(scalar, b, verdict):
    row = epilag.find_equilibria(scalar, {"a": -1, "b": b, "tau": 1e4}).iloc[0]
    root = 0j if b > 0 else 1j * np.pi / 1e4
    for _ in range(20):  # the lowest branch of λ = log(b / (λ + 1)) / τ
        root = np.log(complex(b) / (root + 1)) / 1e4
    assert row["stability"] == verdict
    assert (row["abscissa"], row["frequency"]) == pytest.approx((root.real, abs(root.imag)), rel=1e-8)


def test_one_root_shows_instability_where_the_count_runs_out_of_steps(scalar):
    point = {"a": -1, "b": -5, "tau": 1e9}  # |b| > |a| is unstable at long delays, here with a billion roots
    row = epilag.find_equilibria(scalar, point).iloc[0]
    assert row["stability"] == "unstable"
    assert np.isnan(row["abscissa"])
    assert epilag.find_roots(scalar, point)["status"][0].startswith("no rightmost root: one root shows")


@pytest.mark.parametrize("b", [-800, 800])
def test_the_rightmost_of_thousands_of_unstable_roots(scalar, b):
    np.testing.assert_allclose(roots_of(scalar, {"a": -0.7, "b": b, "tau": 9}, 3), lambert_roots(-0.7, b, 9, 3))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(scalar, unit):
    found = roots_of(scalar, {"a": -0.3 * unit, "b": -unit, "tau": 1 / unit})
    np.testing.assert_allclose(found / unit, lambert_roots(-0.3, -1, 1, 10), rtol=1e-11)


def test_a_double_root_is_listed_twice(scalar):
    found = roots_of(scalar, {"b": -np.exp(-1)}, 4)
    np.testing.assert_allclose(found[:2], -1, rtol=1e-7)
    np.testing.assert_allclose(found[2], lambertw(-np.exp(-1), 1), rtol=1e-12)


def test_a_zero_delay_leaves_the_one_root_of_the_ode(scalar):
    np.testing.assert_allclose(roots_of(scalar, {"a": 0.5, "b": -2, "tau": 0}), [-1.5])


def test_a_root_on_the_axis_is_marginal_and_its_neighbours_are_not(scalar):
    table = epilag.find_equilibria(scalar, pd.DataFrame({"tau": np.pi / 2 + np.array([-1e-9, 0, 1e-9])}))
    assert list(table["stability"]) == ["stable", "marginal", "unstable"]


@pytest.mark.parametrize(("size", "seed"), [(1, 0), (2, 1), (2, 2), (3, 3), (5, 4), (12, 5)])
def test_random_systems_with_two_delays_agree_with_collocation(model_from, collocated, size, seed):
    random = np.random.default_rng(seed)
    kept = random.random((3, size, size)) < 2 / size
    terms = list(zip((0, 0.7, 2.3), (random.normal(size=kept.shape) * kept).round(2), strict=True))
    terms[0][1][np.diag_indices(size)] -= 1.005
    found = roots_of(linear_model(model_from, terms), count=12)
    np.testing.assert_allclose(found, collocated(terms, 12, 40), rtol=1e-8)


def test_a_system_without_delays_has_its_eigenvalues_and_no_more(model_from):
    matrix = np.random.default_rng(7).normal(size=(5, 5)).round(2) * [1e-3, 0.1, 1, 10, 1e3]
    found = roots_of(linear_model(model_from, [(0, matrix)]))
    np.testing.assert_allclose(np.sort_complex(found), np.sort_complex(np.linalg.eigvals(matrix)), rtol=1e-9)


def test_identical_patches_repeat_their_roots(model_from):
    """Coupling all to all leaves one mode in phase, and five equal modes out of phase."""
    terms = [(0, 0.1 * np.ones((6, 6)) - 0.6 * np.eye(6)), (1, -np.eye(6))]
    found = roots_of(linear_model(model_from, terms), count=12)
    expected = [*lambert_roots(0, -1, 1, 2), *np.tile(lambert_roots(-0.6, -1, 1, 2), 5)]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_a_point_does_not_depend_on_its_batch():
    model, random = epilag.load_model("sir_general_incidence"), np.random.default_rng(3)
    points = pd.DataFrame({"beta": random.uniform(0.05, 1, 40), "h": random.uniform(0, 30, 40)})
    whole = epilag.find_roots(model, points, count=2)
    for index in (0, 17, 39):
        alone = epilag.find_roots(model, points.iloc[[index]], count=2)
        assert np.array_equal(alone[["real", "imag"]], whole.loc[whole["point"] == index, ["real", "imag"]])
