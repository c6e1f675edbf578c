import numpy as np
import pytest

from epilag.analysis.equilibria.algebraic.real_roots import positive_roots


def roots_of(*columns):
    coefficients = np.array(columns, float).T
    return positive_roots(coefficients, 1e-15 * abs(coefficients), np.full(len(columns), 1e9))[:2]


def test_roots_that_lie_sixty_decades_apart_keep_their_digits():
    roots = [1e-30, 1e-9, 2.0, 1e30]
    _, found = roots_of(np.polynomial.polynomial.polyfromroots([*roots, -3.0]))
    np.testing.assert_allclose(found, roots, rtol=1e-14)


@pytest.mark.parametrize(("shift", "count"), [(-1e-12, 2), (0, 1), (1e-12, 0)])
def test_a_double_root_is_given_once(shift, count):
    _, found = roots_of([0.01 + shift, -0.2, 1])
    assert found == pytest.approx([0.1] * count, rel=2e-5)


def test_each_column_has_its_own_degree():
    owner, found = roots_of([-6, 11, -6, 1], [-2, 1, 0, 0], [0, 0, -5, 1], [1, 0, 0, 0], [1, 1, 1, 1])
    assert list(owner) == [0, 0, 0, 1, 2]
    np.testing.assert_allclose(found, [1, 2, 3, 2, 5], rtol=1e-14)


def test_no_polynomial_within_the_errors_has_a_root_outside_the_enclosures():
    random = np.random.default_rng(0)
    spread = 10 ** random.uniform(-4, 0, (400, 1)) * random.normal(size=(400, 4))
    coefficients = np.array([np.polynomial.polynomial.polyfromroots(roots) for roots in np.exp(spread)]).T
    errors = 1e-8 * abs(coefficients)
    found = positive_roots(coefficients, errors, np.full(400, 1e9))
    assert 50 < found.undecided.sum() < 350
    for column in np.flatnonzero(~found.undecided):
        mine = found.owner == column
        for signs in (1, -1, random.choice([-1, 1], 5)):
            roots = np.polynomial.polynomial.polyroots(coefficients[:, column] + signs * errors[:, column])
            inside = abs(roots[roots.imag == 0].real[:, None] - found.centre[mine]) <= found.radius[mine]
            assert inside.any(axis=1).all()
            assert (inside.sum(axis=0)[found.simple[mine]] == 1).all()


@pytest.mark.parametrize(("error", "undecided"), [(1e-15, False), (1e-3, True)])
def test_a_leading_coefficient_of_unknown_sign_is_dropped_only_if_its_root_is_huge(error, undecided):
    found = positive_roots(np.array([[-1.0], [1], [0]]), np.array([[0], [0], [error]]), np.array([1e9]))
    assert found.undecided[0] == undecided
