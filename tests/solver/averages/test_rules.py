"""The identities that the tables of numbers must meet."""

import numpy as np
import pytest

from epilag.solver.averages.kronrod import ABSCISSAS, DISCREPANCY, WEIGHTS
from epilag.solver.stepper.tableau import ERROR, MATRIX, NODES, QUARTIC, SLOPES


def trees(order):
    """Rooted trees, each a sorted tuple of its branches."""
    if order == 1:
        return {()}
    return {tuple(sorted((*b, a))) for part in range(1, order) for a in trees(part) for b in trees(order - part)}


def size(tree):
    return 1 + sum(map(size, tree))


def density(tree):
    return size(tree) * np.prod([density(branch) for branch in tree])


def stage_values(tree):
    return np.prod([np.ones(SLOPES), *(MATRIX @ stage_values(branch) for branch in tree)], axis=0)


def order_of(weights, theta=1):
    def holds(order):
        return all(abs(weights @ stage_values(tree) - theta**order / density(tree)) < 1e-13 for tree in trees(order))

    return next(order for order in range(1, 8) if not holds(order)) - 1


def test_the_pair_has_orders_five_and_four():
    np.testing.assert_allclose(MATRIX.sum(axis=1), NODES, atol=1e-14)
    assert (order_of(MATRIX[-1]), order_of(MATRIX[-1] - ERROR)) == (5, 4)


@pytest.mark.parametrize("theta", [0.2, 0.5, 0.9])
def test_the_dense_output_has_order_four(theta):
    first, last, rest = np.eye(SLOPES)[0], np.eye(SLOPES)[-1], 1 - theta
    hermite = theta**2 * (3 - 2 * theta) * MATRIX[-1] + theta * rest * (rest * first - theta * last)
    assert order_of(hermite + (theta * rest) ** 2 * QUARTIC, theta) == 4


def test_the_kronrod_rule_has_degree_23_and_its_gauss_rule_13():
    powers = ABSCISSAS ** np.arange(24)[:, None]
    np.testing.assert_allclose(powers @ WEIGHTS, 1 / np.arange(1, 25), rtol=1e-14)
    discrepancies = np.abs(powers @ (WEIGHTS * DISCREPANCY))
    assert discrepancies[:14].max() < 1e-15 < 1e-9 < discrepancies[14]
