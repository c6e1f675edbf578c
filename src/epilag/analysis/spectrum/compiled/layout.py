"""The arrays that the root search reads and writes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epilag.model.expressions.evaluate import Floats

Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]

# A panel is a polynomial density on centre ± half. Its Legendre coefficients follow, and the first is its mass.
CENTRE, HALF, DEGREE, LEGENDRE = range(4)
NODES = 16

# A factor is a kernel's Laplace transform at stretch λ + shift. The kernel is a gamma density if the shape is positive,
# and otherwise the panels from first to last. A whole shape has a pole, and no root is sought within radius of it.
# The transform is not known left of the edge. Right of one_sign, it is the transform of a measure of one sign.
# It does not exist left of the branch point, which a heavy tail or a fractional shape has.
STRETCH, SHIFT, SHAPE, SCALE, FIRST, LAST, POLE, RADIUS, EDGE, ONE_SIGN, BRANCH = range(FIELDS := 11)

# The rows of `Work.bounds`: of a term's modulus and its derivative's, above the present point and on the whole line.
SIZE, STEEPNESS, LINE_SIZE, LINE_STEEPNESS = range(4)

# The relative error that the coefficients are taken to have. A root's error is how far that could move it.
ROUNDING = 2e-13
NO_FACTOR = -1
_GUESSES = 8192


class Block(NamedTuple):
    """A square characteristic matrix at many equilibria, which run along the first axis of the arrays so marked.

    The matrix is λ on the diagonal of the differential rows, plus a coefficient times a term T(λ) for each entry.
    A term is exp(-λ lag) times its factors, and term 0 is 1. A divided term stands for (T(λ) - T(0)) / λ.
    """

    differential: NDArray[np.bool_]
    entries: Integers  # row, column and term of each entry, sorted by term and column
    members: Integers  # the factors of each term, padded with NO_FACTOR
    divided: NDArray[np.bool_]
    panels: Floats
    coefficients: Floats  # equilibrium, entry
    magnitudes: Floats  # equilibrium, entry: what a coefficient would be if nothing in it cancelled
    lags: Floats  # equilibrium, term
    factors: Floats  # equilibrium, factor, field


class Work(NamedTuple):
    """Scratch space for one equilibrium at a time."""

    values: Complexes  # of each term
    slopes: Complexes
    bounds: Floats
    at_zero: Floats  # T, T' and T'' of each divided term
    bessel: Complexes
    matrix: Complexes
    inverse: Complexes
    responses: Floats  # |inverse times a column of one term's coefficients|, at the last entry of that column
    majorant: Floats
    guesses: Complexes
    roots: Complexes  # the roots and poles found in the closed upper half-plane, from right to left
    orders: Integers  # their multiplicities: negative for a pole, and 0 in an empty place
    errors: Floats


def workspace(block: Block, wanted: int) -> Work:
    """Scratch space for finding the `wanted` rightmost roots of a block."""
    size, terms, capacity = len(block.differential), len(block.members), 2 * wanted + 64
    return Work(
        values=np.zeros(terms, complex),
        slopes=np.zeros(terms, complex),
        bounds=np.zeros((4, terms)),
        at_zero=np.zeros((3, terms)),
        bessel=np.zeros(NODES + 1, complex),
        matrix=np.zeros((size, size), complex),
        inverse=np.zeros((size, size), complex),
        responses=np.zeros((len(block.entries), size)),
        majorant=np.zeros((size, size)),
        guesses=np.empty(_GUESSES, complex),
        roots=np.zeros(capacity, complex),
        orders=np.zeros(capacity, np.int64),
        errors=np.zeros(capacity),
    )
