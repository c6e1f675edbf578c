import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator


@pytest.fixture(scope="session")
def collocated():
    """The rightmost roots of x' = Σ A x(t - lag) by Chebyshev collocation, which shares nothing with the product."""

    def roots(terms, count, nodes=60):
        size, span = len(np.atleast_2d(terms[0][1])), max(lag for lag, _ in terms)
        times = span * (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
        weights = (-1.0) ** np.arange(nodes + 1) * np.r_[0.5, np.ones(nodes - 1), 0.5]
        basis = BarycentricInterpolator(times, np.eye(nodes + 1), wi=weights)
        slopes = np.outer(1 / weights, weights) / (times[:, None] - times + np.eye(nodes + 1))
        generator = np.kron(slopes - np.diag(slopes.sum(axis=1)), np.eye(size))
        generator[:size] = sum(np.kron(basis(-lag), matrix) for lag, matrix in terms)
        values = np.linalg.eigvals(generator)
        values = values[abs(values) * span < nodes]  # the mesh does not resolve the others
        return values[np.lexsort([-values.imag, -values.real])][:count]

    return roots
