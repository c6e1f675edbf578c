"""Collocation at the five nodes of the explicit method that follow 0, so that both read the past in the same way.

A step is the polynomial u(θ) of degree 5 that starts at the state, and satisfies the equations at each node. Its
unknowns are the increments u(node) - u(0). Every matrix here acts on those.
"""

import numpy as np
from numpy.polynomial import polynomial

from epilag.solver.stepper.tableau import END, NODES, TERMS

POINTS = NODES[1 : END + 1].copy()
_GAPS = NODES[: END + 1, None] - NODES[: END + 1] + np.eye(END + 1)
_PRODUCTS = _GAPS.prod(axis=1)

# u'(θ) at 0, and at each node, which is the inverse of the Runge-Kutta matrix. These are the derivatives of Lagrange's
# polynomials, in the form that keeps every digit.
_SLOPES = _PRODUCTS[:, None] / _PRODUCTS / _GAPS
np.fill_diagonal(_SLOPES, (1 / _GAPS).sum(axis=1) - 1)
FIRST_SLOPE, DERIVATIVE = _SLOPES[0, 1:].copy(), _SLOPES[1:, 1:].copy()

# Row k gives u's coefficient of θ^(k + 1).
_COEFFICIENTS = np.array([polynomial.polyfromroots(np.delete(POINTS, node)) for node in range(END)]).T / _PRODUCTS[1:]

# The past holds quartics. This one meets u at Chebyshev's points, stretched to reach both ends of the step. It is
# within 0.0025 times u's highest coefficient of u, and four times that bound serves as the error of the step.
_CHEBYSHEV = np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
_DROPPED = polynomial.polyfromroots((1 + _CHEBYSHEV / _CHEBYSHEV[0]) / 2)[1:]
DENSE = (_COEFFICIENTS - np.outer(_DROPPED, _COEFFICIENTS[-1]))[:-1]
ERROR = 0.01 * _COEFFICIENTS[-1]

# In the eigenvectors of DERIVATIVE, Newton's system falls apart into one real system, which comes first, and two pairs
# of conjugate ones. One of each pair is solved, and counts twice. Real and imaginary parts alternate.
SYSTEMS = 3
_VALUES, _VECTORS = np.linalg.eig(DERIVATIVE)
_KEPT = np.argsort(_VALUES.imag)[-SYSTEMS:]
EIGENVALUES = _VALUES[_KEPT].view(float)
TO_SYSTEMS = np.linalg.inv(_VECTORS)[_KEPT].T.copy().view(float).T.copy()
FROM_SYSTEMS = (_VECTORS[:, _KEPT].conj() * [1, 2, 2]).copy().view(float)
