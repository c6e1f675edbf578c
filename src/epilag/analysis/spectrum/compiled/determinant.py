"""The characteristic function D(λ) = det Δ(λ) of a block, compiled."""

import math

from epilag.analysis.spectrum.compiled.layout import Block, Complexes, Work
from epilag.analysis.spectrum.compiled.transforms import evaluate_terms, modulus, reciprocal
from epilag.compiled import routine


@routine
def _taxicab(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@routine
def _invert(matrix: Complexes, inverse: Complexes) -> complex:
    """Gauss-Jordan elimination on an identity matrix. Returns a positive multiple of the determinant."""
    size, direction = len(matrix), 1 + 0j
    for column in range(size):
        best = column
        for row in range(column + 1, size):
            if _taxicab(matrix[row, column]) > _taxicab(matrix[best, column]):
                best = row
        pivot = matrix[best, column]
        direction *= pivot * ((1.0 if best == column else -1.0) / _taxicab(pivot))
        over = reciprocal(pivot)
        for k in range(size):
            matrix[best, k], matrix[column, k] = matrix[column, k], matrix[best, k] * over
            inverse[best, k], inverse[column, k] = inverse[column, k], inverse[best, k] * over
        for row in range(size):
            multiple = matrix[row, column]
            if row != column and _taxicab(multiple) != 0:
                for k in range(column + 1, size):
                    matrix[row, k] -= multiple * matrix[column, k]
                for k in range(size):
                    inverse[row, k] -= multiple * inverse[column, k]
    return direction


@routine
def characteristic(block: Block, at: int, work: Work, point: complex) -> tuple[complex, complex, float]:
    """A positive multiple of D, D'/D, and the factor by which D magnifies relative errors in the entries of Δ.

    The last is infinite where Δ is singular. The inverse of Δ and the terms are left in `work`.
    """
    evaluate_terms(block, at, work, point)
    matrix, inverse, entries = work.matrix, work.inverse, block.entries
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            matrix[row, column] = inverse[row, column] = 0j
        inverse[row, row] = 1 + 0j
        if block.differential[row]:
            matrix[row, row] = point
    for entry in range(len(entries)):
        matrix[entries[entry, 0], entries[entry, 1]] += block.coefficients[at, entry] * work.values[entries[entry, 2]]
    direction = _invert(matrix, inverse)

    log_slope, condition = 0j, 0.0
    for row in range(len(matrix)):
        if block.differential[row]:
            log_slope += inverse[row, row]
            condition += _taxicab(inverse[row, row] * point)
    for entry in range(len(entries)):
        share, term = inverse[entries[entry, 1], entries[entry, 0]], entries[entry, 2]
        log_slope += block.coefficients[at, entry] * share * work.slopes[term]
        size = _taxicab(work.values[term]) + _taxicab(work.slopes[term] * point)
        condition += block.magnitudes[at, entry] * _taxicab(share) * size
    return direction, log_slope, condition if modulus(log_slope) < math.inf else math.inf
