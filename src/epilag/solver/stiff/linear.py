"""Complex linear systems, in all lanes at once.

Rows are never exchanged. So the result does not depend on the units of the compartments, which may differ by hundreds
of powers of ten. A pivot close to 0 makes Newton's method fail, and in the shorter step that follows it is far from 0.
"""

from epilag.solver.llvm.lanes import every
from epilag.solver.llvm.routines import inlined, routine
from epilag.solver.llvm.structs import Rows


@routine
def factorise(matrix: Rows, size: int) -> None:
    """Replace a matrix by its LU factors, with the reciprocals of the pivots on the diagonal."""
    for column in range(size):
        upper = matrix[2 * size * column :]
        pivot = upper[2 * column :]
        scale = 1.0 / (pivot[0] * pivot[0] + pivot[1] * pivot[1])
        pivot[0], pivot[1] = scale * pivot[0], -scale * pivot[1]
        for row in range(column + 1, size):
            entries = matrix[2 * size * row :]
            multiplier = entries[2 * column :]
            if abs(multiplier[0]) + abs(multiplier[1]) > 0.0:  # most compartments do not act on most others
                _multiply(multiplier, pivot)
                for other in range(column + 1, size):
                    _subtract_product(entries[2 * other :], multiplier, upper[2 * other :])


@routine
def substitute(factors: Rows, vector: Rows, size: int) -> None:
    """Replace a right-hand side by the solution."""
    for row in range(size):
        for column in range(row):
            _subtract_product(vector[2 * row :], factors[2 * (size * row + column) :], vector[2 * column :])
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            _subtract_product(vector[2 * row :], factors[2 * (size * row + column) :], vector[2 * column :])
        _multiply(vector[2 * row :], factors[2 * (size * row + row) :])


@inlined
def _multiply(target: Rows, factor: Rows) -> None:
    real, imaginary = every(target[0]), every(target[1])
    target[0], target[1] = real * factor[0] - imaginary * factor[1], real * factor[1] + imaginary * factor[0]


@inlined
def _subtract_product(target: Rows, a: Rows, b: Rows) -> None:
    target[0], target[1] = target[0] - a[0] * b[0] + a[1] * b[1], target[1] - a[0] * b[1] - a[1] * b[0]
