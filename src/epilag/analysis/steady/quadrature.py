"""Adaptive Clenshaw-Curtis quadrature of many integrals at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epilag.model.expressions.evaluate import Floats

DEGREE = 32
FIRST_PANELS = 4
TOLERANCE = 3e-14  # of one panel, relative to the integral of the absolute value
MOST_HALVINGS = 48
MOST_PANELS = 1024

# (the integral of each panel, its nodes in [0, 1]) -> values by component, panel and node
Integrand = Callable[[NDArray[np.intp], Floats], NDArray[Any]]


def _rules() -> tuple[Floats, Floats, Floats]:
    """Nodes and weights on [0, 1], and the weights that give the interpolant's last two Chebyshev coefficients."""
    orders = np.arange(DEGREE + 1)
    halved = np.where(orders % DEGREE, 1.0, 0.5)
    coefficients = np.cos(np.pi * np.outer(orders, orders) / DEGREE) * np.outer(halved, halved) * 2 / DEGREE
    weights = (coefficients[::2] / (1.0 - orders[::2, None] ** 2)).sum(axis=0)
    return (1 - np.cos(np.pi * orders / DEGREE)) / 2, weights, coefficients[-2:]


NODES, WEIGHTS, TAILS = _rules()


def integrate(integrand: Integrand, count: int) -> tuple[NDArray[Any], Floats, Floats]:
    """`count` integrals over [0, 1]: their values, the integrals of the absolute value, and the error left unresolved.

    The nodes include a panel's ends, so no kink hides between two panels. Only real parts steer the refinement.
    """
    owner = np.repeat(np.arange(count), FIRST_PANELS)
    width = 1 / FIRST_PANELS
    left = np.tile(np.arange(FIRST_PANELS) * width, count)
    total: Any = 0.0
    size: Any = 0.0
    unresolved: Any = 0.0
    for depth in range(MOST_HALVINGS + 1):
        values = integrand(owner, left[:, None] + width * NODES) * width
        sizes = (np.abs(values.real) * WEIGHTS).sum(axis=-1)
        errors = sum(np.abs((values.real * tail).sum(axis=-1)) for tail in TAILS)
        rough = errors > TOLERANCE * (size + _by_owner(sizes, owner, count))[:, owner] + np.finfo(float).tiny
        split = rough.any(axis=0) & (np.bincount(owner)[owner] < MOST_PANELS) & (depth < MOST_HALVINGS)
        done = ~split
        total = total + _by_owner((values[:, done] * WEIGHTS).sum(axis=-1), owner[done], count)
        size = size + _by_owner(sizes[:, done], owner[done], count)
        unresolved = unresolved + _by_owner((errors * rough)[:, done], owner[done], count)
        if not split.any():
            break
        width /= 2
        owner, left = np.repeat(owner[split], 2), (left[split, None] + [0, width]).ravel()
    return total, size, unresolved


def _by_owner(panels: NDArray[Any], owner: NDArray[np.intp], count: int) -> NDArray[Any]:
    sums = np.zeros((len(panels), count), panels.dtype)
    for row, values in zip(sums, panels, strict=True):
        np.add.at(row, owner, values)
    return sums
