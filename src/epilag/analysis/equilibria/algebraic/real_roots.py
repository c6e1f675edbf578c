"""Enclosures of all the positive roots of many polynomials whose coefficients are known within error bounds.

Row k of `coefficients` multiplies x^k, and each column is a polynomial. `errors` bounds each entry's error.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epilag.analysis.steady.parameter_cases import Index, Mask
from epilag.model.expressions.evaluate import Floats

EPSILON = np.finfo(float).eps
SAFETY_FACTOR = 3.0  # on the estimate of a radius, which is then checked


class Enclosures(NamedTuple):
    """Intervals, by column and in rising order. Outside them a column has no positive root, unless it is undecided."""

    owner: Index
    centre: Floats  # 0 for a root that may be on either side of zero
    radius: Floats
    simple: Mask  # whether the interval holds exactly one root. If not, it may hold none or several.
    undecided: Mask  # of each column


def positive_roots(coefficients: Floats, errors: Floats, largest: Floats) -> Enclosures:
    """A leading coefficient of unknown sign may add a huge root. That column is decided up to `largest` only."""
    coefficients, errors = coefficients.copy(), errors + 2 * len(errors) * EPSILON * abs(coefficients)  # Horner's share
    with np.errstate(all="ignore"):
        vanishing = np.ones(coefficients.shape[1], bool)
        for power in range(len(coefficients) - 1, 0, -1):
            vanishing &= abs(coefficients[power]) <= errors[power]
            errors[power - 1, vanishing] += (abs(coefficients[power]) + errors[power])[vanishing] * largest[vanishing]
            coefficients[power, vanishing] = errors[power, vanishing] = 0
        found = _enclose(coefficients, errors)
    unknown = (vanishing & (abs(coefficients[0]) <= errors[0])) | ~np.isfinite(errors).all(axis=0)
    return found._replace(undecided=found.undecided | unknown)


def _enclose(coefficients: Floats, errors: Floats) -> Enclosures:
    """A polynomial is monotone between the roots of its derivative, so each such interval has one root or none."""
    if len(coefficients) <= 2:
        return _enclose_linear(coefficients, errors)
    turns = _enclose(_derivative(coefficients), _derivative(errors))
    owner, nodes, widths, noise, signs = _nodes(coefficients, errors, turns)
    crossing = np.flatnonzero((owner[1:] == owner[:-1]) & (signs[1:] * signs[:-1] < 0))
    rising = coefficients[:, owner[crossing]] * signs[crossing + 1]
    roots = bisect(lambda x: _horner(rising, x) > 0, nodes[crossing], nodes[crossing + 1])
    touching = np.flatnonzero((signs == 0) & (nodes < np.inf) & coefficients[:, owner].any(axis=0))

    # Each candidate lies between two nodes, and must take on their signs within its radius.
    before, after = np.append(crossing, touching - 1), np.append(crossing, touching) + 1
    column, centre = owner[after], np.append(roots, nodes[touching])
    own, own_errors = coefficients[:, column], errors[:, column]
    noise = np.append(_horner(own_errors[:, : len(roots)], roots), noise[touching])
    slope, bend = abs(_horner(_derivative(own), centre)), abs(_horner(_derivative(_derivative(own)), centre))
    radius = SAFETY_FACTOR * np.fmin(noise / slope, np.sqrt(noise / bend))
    radius[len(roots) :] += widths[touching]
    checked = np.ones(len(column), bool)
    for side, node in ((-1, before), (1, after)):
        end = centre + side * radius
        value = signs[node] * _horner(own, end)
        reached = (side * (end - nodes[node]) >= 0) & (signs[node] != 0)
        checked &= reached | (value > _horner(own_errors, abs(end))) | ((side < 0) & (centre == 0))
    undecided = turns.undecided.copy()
    undecided[column[~checked]] = True
    order = np.lexsort([centre, column])
    return Enclosures(column[order], centre[order], radius[order], order < len(roots), undecided)


def _enclose_linear(coefficients: Floats, errors: Floats) -> Enclosures:
    slope = abs(coefficients[1:]).sum(axis=0) - errors[1:].sum(axis=0)
    root, clear = -coefficients[0] / coefficients[-1], abs(coefficients[0]) > errors[0]
    radius = (errors[0] + abs(root) * errors[-1]) / slope + np.where(clear, 0, abs(root))
    column = np.flatnonzero((slope > 0) & np.where(clear, coefficients[0] * np.sign(coefficients[-1]) < 0, radius > 0))
    undecided = np.zeros(len(root), bool)
    undecided[column] = ~np.isfinite(radius[column])
    return Enclosures(column, np.where(clear, root, 0)[column], radius[column], clear[column], undecided)


def _nodes(coefficients: Floats, errors: Floats, turns: Enclosures) -> tuple[Index, Floats, Floats, Floats, Floats]:
    """Zero, the turning points and infinity, in order.

    Each has its column, place and radius, a bound on the polynomial's error there, and its sign, which is 0 if unknown.
    """
    own, own_errors, far = coefficients[:, turns.owner], errors[:, turns.owner], turns.centre + turns.radius
    slope = abs(_horner(_derivative(own), turns.centre)) + _horner(_derivative(own_errors), far)
    slope += turns.radius * _horner(_derivative(_derivative(abs(own))), far)
    value, noise = _horner(own, turns.centre), _horner(own_errors, far) + turns.radius * slope
    every, given = np.arange(coefficients.shape[1]), errors != 0
    lowest, highest = given.argmax(axis=0), len(given) - 1 - given[::-1].argmax(axis=0)
    values = np.concatenate([coefficients[lowest, every], value, coefficients[highest, every]])
    noise = np.concatenate([errors[lowest, every], noise, errors[highest, every]])
    owner, zeros = np.concatenate([every, turns.owner, every]), np.zeros(len(every))
    places, radii = np.concatenate([zeros, turns.centre, zeros + np.inf]), np.concatenate([zeros, turns.radius, zeros])
    signs, order = np.where(abs(values) > noise, np.sign(values), 0), np.argsort(owner, kind="stable")
    return owner[order], places[order], radii[order], noise[order], signs[order]


def _derivative(coefficients: Floats) -> Floats:
    return np.arange(1.0, len(coefficients))[:, None] * coefficients[1:]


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
