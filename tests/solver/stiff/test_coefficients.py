"""The coefficients of the implicit method have the order and the stability that its page states."""

import numpy as np
import pytest

from epilag.solver.stiff import tableau
from epilag.solver.stiff.tableau import DERIVATIVE, POINTS

MATRIX = np.linalg.inv(DERIVATIVE)


@pytest.mark.parametrize("power", range(1, 6))
def test_the_order_conditions(power):
    """Butcher's C(5). The last node is 1, so the last row is B(5), and the two give the order 5."""
    assert POINTS[-1] == 1
    np.testing.assert_allclose(MATRIX @ POINTS ** (power - 1), POINTS**power / power, rtol=0, atol=1e-13)
    assert tableau.FIRST_SLOPE @ POINTS**power == pytest.approx(float(power == 1), abs=1e-12)


@pytest.mark.parametrize("power", range(1, 5))
def test_the_dense_output_is_exact_for_a_quartic(power):
    np.testing.assert_allclose(tableau.DENSE @ POINTS**power, np.eye(4)[power - 1], rtol=0, atol=1e-11)
    assert tableau.ERROR @ POINTS**power == pytest.approx(0, abs=1e-13)


def test_the_estimate_bounds_the_error_of_the_dense_output():
    theta = np.linspace(0, 1, 101)
    error = np.polynomial.polynomial.polyval(theta, [0, *tableau.DENSE @ POINTS**5]) - theta**5
    assert error[-1] == pytest.approx(0, abs=1e-11)
    assert np.abs(error).max() == pytest.approx(tableau.ERROR @ POINTS**5 / 4, rel=0.01)


def test_every_decay_within_88_degrees_is_stable_and_a_fast_one_is_damped():
    def factor(z):
        return abs(np.linalg.solve(np.eye(5) - z * MATRIX, np.ones(5))[-1])

    assert (np.linalg.eigvals(DERIVATIVE).real > 0).all()  # no pole in the sector, so its edge decides
    assert max(factor(-size * np.exp(1j * np.radians(88))) for size in np.logspace(-2, 4, 2000)) < 1
    assert factor(-1e8) < 1e-7


def test_the_three_systems_solve_the_whole_one():
    rate, right = -7.0, np.array([1, -2, 3, 0.5, 4])
    parts = (tableau.TO_SYSTEMS @ right).view(complex) / (tableau.EIGENVALUES.view(complex) - rate)
    np.testing.assert_allclose((DERIVATIVE - rate * np.eye(5)) @ tableau.FROM_SYSTEMS @ parts.view(float), right)
    assert tableau.EIGENVALUES[1] == 0
