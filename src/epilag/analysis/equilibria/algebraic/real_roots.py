"""All the positive roots of many polynomials, to the accuracy of their coefficients, however far apart in size."""

from collections.abc import Callable

import numpy as np

from epilag.analysis.steady.parameter_cases import ROUNDING, Index, Mask
from epilag.model.expressions.evaluate import Floats


def positive_roots(coefficients: Floats, sizes: Floats) -> tuple[Index, Floats]:
    """The column of each root and its value, in rising order. A multiple root is given once.

    Row k multiplies x^k, and `sizes` holds the sum of the absolute values that went into it. A polynomial is monotone
    between the roots of its derivative, so each such interval has one root or none.
    """
    with np.errstate(all="ignore"):
        if len(coefficients) <= 2:
            root = -coefficients[0] / coefficients[-1]
            column = np.flatnonzero((root > 0) & (root < np.inf))
            return column, root[column]
        powers = np.arange(1.0, len(coefficients))[:, None]
        column, turns = positive_roots(powers * coefficients[1:], powers * sizes[1:])
        value, size = _horner(coefficients[:, column], turns), _horner(sizes[:, column], turns)
        signs = np.where(abs(value) <= ROUNDING * size, 0, np.sign(value))
        every, given = np.arange(coefficients.shape[1]), coefficients != 0
        lowest, highest = given.argmax(axis=0), len(given) - 1 - given[::-1].argmax(axis=0)
        owner = np.concatenate([every, column, every])
        order = np.argsort(owner, kind="stable")
        owner, nodes = owner[order], np.concatenate([np.zeros(len(every)), turns, np.full(len(every), np.inf)])[order]
        ends = np.sign(coefficients[lowest, every]), np.sign(coefficients[highest, every])
        sides = np.concatenate([ends[0], signs, ends[1]])[order]
        crossing = np.flatnonzero((owner[1:] == owner[:-1]) & (sides[1:] * sides[:-1] < 0))
        rising = coefficients[:, owner[crossing]] * sides[crossing + 1]
        roots = bisect(lambda x: _horner(rising, x) > 0, nodes[crossing], nodes[crossing + 1])
    columns, values = np.append(owner[crossing], column[signs == 0]), np.append(roots, turns[signs == 0])
    order = np.lexsort([values, columns])
    return columns[order], values[order]


def root_errors(coefficients: Floats, errors: Floats, roots: Floats) -> Floats:
    """How far the errors of a column's coefficients can move its root, which may be a double one."""
    noise, powers = _horner(errors, abs(roots)), np.arange(len(coefficients))[:, None]
    slope = abs(_horner(powers * coefficients, roots) / roots)
    bend = abs(_horner(powers * (powers - 1) * coefficients, roots) / roots**2)
    return np.fmin(2 * noise / slope, np.sqrt(2 * noise / bend))


def _horner(coefficients: Floats, x: Floats) -> Floats:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def bisect(beyond: Callable[[Floats], Mask], low: Floats, high: Floats) -> Floats:
    """The first float past `low` at which `beyond` holds. Halving on the bits takes 63 steps at most."""
    first, last = low.copy().view(np.int64), high.copy().view(np.int64)
    while (gap := last - first).max(initial=0) > 1:
        middle = last - (gap >> 1)
        past = beyond(middle.view(np.float64)) | (gap <= 1)
        first, last = np.where(past, first, middle), np.where(past, middle, last)
    return last.view(np.float64)
