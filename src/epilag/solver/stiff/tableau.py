"""Collocation at the five nodes of the explicit method that follow 0, so that both read the past in the same way.

A step is the polynomial u(θ) of degree 5 that starts at the state, and satisfies the equations at each node. Its
unknowns are the increments u(node) - u(0). Every matrix here acts on those.
"""

import numpy as np
from numpy.polynomial import polynomial

from epilag.solver.stepper.tableau import END, NODES, TERMS

POINTS = NODES[1 : END + 1].copy()
_POWERS = np.arange(1, END + 1)
# Row k gives the coefficient of θ^(k + 1). Products of differences keep more digits than an inverse would.
_BASIS = [np.delete(NODES[: END + 1], node) for node in _POWERS]
_COEFFICIENTS = np.array(
    [polynomial.polyfromroots(zeros)[1:] / np.prod(point - zeros) for point, zeros in zip(POINTS, _BASIS, strict=True)]
).T

# u'(θ) at each node, which is the inverse of the Runge-Kutta matrix, and at 0.
DERIVATIVE = (_POWERS * POINTS[:, None] ** (_POWERS - 1)) @ _COEFFICIENTS
FIRST_SLOPE = _COEFFICIENTS[0].copy()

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
