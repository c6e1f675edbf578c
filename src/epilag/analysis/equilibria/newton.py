"""The equations of a support as numbers, and Newton's method on the logarithms of its unknowns."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.means import Array
from epilag.analysis.steady.parameter_cases import Index, Mask
from epilag.analysis.steady.parts import Expressions
from epilag.analysis.steady.rows import Row, derivative, is_product_of_symbols, unknown, unknowns_in
from epilag.model.expressions.evaluate import Floats

CONVERGED = 4e-15  # the residual of a root that rounding lets nothing improve
LONGEST_STEP = 3.0  # in the logarithm of any unknown


@dataclass(frozen=True)
class Linearised:
    """Equations near a state. `gaps` are log(gains / losses), and `slopes` are in the unknowns' logarithms."""

    residual: Floats  # column: the largest of an equation's value over the size of its terms
    gaps: Floats  # column, equation
    slopes: Floats  # column, equation, unknown


@dataclass(frozen=True)
class Strength:
    """A factor on some terms, such as those of transmission."""

    factor: Floats  # column
    varied: Mask  # 2, term, column: whether the factor is on the term when it is a gain, and when it is a loss


@dataclass(frozen=True, eq=False)
class Equations:
    rows: Mapping[str, Row]  # by the compartment or the total that each balances
    names: Sequence[str]  # the unknowns

    @cached_property
    def _layout(self) -> "_Layout":
        size, place = len(self.names), {name: at for at, name in enumerate(self.names)}
        shapes = [(at, shape) for at, row in enumerate(self.rows.values()) for shape in row]
        held = [(number, place[n]) for number, (_, shape) in enumerate(shapes) for n in sorted(unknowns_in(shape))]
        rows = np.array([row for row, _ in shapes], np.intp)
        terms, unknowns = np.array(held, np.intp).reshape(-1, 2).T
        cells, of_slope = np.unique(rows[terms] * size + unknowns, return_inverse=True)
        cell_rows, cell_unknowns = np.divmod(cells, max(size, 1))
        by_row, by_cell, cells_by_row = (
            _Sums(rows, len(self.rows)),
            _Sums(of_slope, len(cells)),
            _Sums(cell_rows, len(self.rows)),
        )
        return _Layout(terms, cell_rows, cell_unknowns, by_row, by_cell, cells_by_row)

    @cached_property
    def _expressions(self) -> tuple[sp.Expr, ...]:
        terms = [(shape, c, c * shape) for row in self.rows.values() for shape, c in row.items()]
        slopes = (term if slope == shape else c * slope for shape, c, term in terms for slope in _slopes(shape))
        return Expressions((*(term for _, _, term in terms), *slopes))

    def places(self, columns: Columns) -> list[int]:
        return [columns.model.compartments.index(name) for name in self.names]

    def states(self, columns: Columns, unknowns: Floats) -> Floats:
        """The unknowns among all the compartments, of which the others are empty."""
        states = np.zeros((len(columns.model.compartments), unknowns.shape[1]))
        states[self.places(columns)] = unknowns
        return states

    def linearise(self, columns: Columns, unknowns: Floats, strength: Strength | None = None) -> Linearised:
        """With a `strength`, the slopes have a last column for its logarithm."""
        numbers, layout = columns.evaluate(self._expressions, self.states(columns, unknowns)), self._layout
        terms, slopes = np.split(numbers, [len(numbers) - len(layout.terms)])
        rows = layout.rows
        with np.errstate(all="ignore"):
            sides = np.stack([terms > 0, terms <= 0], axis=1)  # term, gain or loss, column
            if strength:
                varied = sides & strength.varied.swapaxes(0, 1)
                sides = np.where(varied, strength.factor, sides)
            sums, cells = (
                layout.by_row(sides * abs(terms)[:, None]),
                layout.by_cell(sides[layout.terms] * slopes[:, None]),
            )
            size = sums[:, 0] + sums[:, 1] + layout.cells_by_row(_finite_size(cells))
            places = rows, layout.unknowns
            if strength:
                last = layout.by_row(varied * sides * terms[:, None])
                cells, size = np.concatenate([cells, last]), size + _finite_size(last)
                rows = np.append(rows, np.arange(len(last)))
                places = rows, np.append(layout.unknowns, np.full(len(last), len(self.names)))
            value, two_sided = sums[:, 0] - sums[:, 1], np.asarray((sums > 0).all(axis=1))
            gaps = np.where(two_sided, np.log(sums[:, 0] / sums[:, 1]), value / size)
            shares = cells / sums[rows]
            slope = np.where(two_sided[rows], shares[:, 0] + shares[:, 1], (cells[:, 0] + cells[:, 1]) / size[rows])
            residual = np.where(value == 0, 0, abs(value) / size).max(axis=0, initial=0)
        matrices = np.zeros((len(self.rows), len(self.names) + bool(strength), len(columns)))
        matrices[places] = np.where(size[rows] == 0, 0, slope)
        return Linearised(residual, np.where(size == 0, 0, gaps).T, matrices.transpose(2, 0, 1))

    def iterate(self, columns: Columns, unknowns: Floats, steps: int) -> tuple[Floats, Floats]:
        """The best unknowns that Newton's method meets in so many steps, and their residual. None changes sign."""
        best, least, active = unknowns.copy(), np.full(len(columns), np.inf), np.arange(len(columns))
        for _ in range(steps + 1):
            here = self.linearise(columns.take(active), unknowns)
            better = here.residual < least[active]
            best[:, active[better]], least[active[better]] = unknowns[:, better], here.residual[better]
            going = (here.residual > CONVERGED) & finite(here.slopes) & finite(here.gaps, 1)
            if not going.any() or not self.names:
                break
            active, step = active[going], solve(here.slopes[going], -here.gaps[going, :, None])[..., 0].T
            with np.errstate(all="ignore"):
                unknowns = unknowns[:, going] * np.exp(step * np.minimum(1, LONGEST_STEP / abs(step).max(axis=0)))
        return best, least


class _Sums:
    """Adds up the rows of an array by their groups, in their order. One call adds a member to every group."""

    def __init__(self, groups: Index, count: int) -> None:
        order = np.argsort(groups, kind="stable")
        ranks = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
        members = (order[ranks == rank] for rank in range(ranks.max(initial=-1) + 1))
        self.count, self.layers = count, [(groups[index], index) for index in members]

    def __call__(self, array: Floats) -> Floats:
        sums = np.zeros((self.count, *array.shape[1:]))
        for groups, index in self.layers:
            sums[groups] += array[index]
        return sums


class _Layout(NamedTuple):
    """Where the terms and their slopes belong. A cell is an entry of the Jacobian that is not always zero."""

    terms: Index  # of each slope
    rows: Index  # of each cell
    unknowns: Index  # of each cell
    by_row: _Sums  # of terms
    by_cell: _Sums  # of slopes
    cells_by_row: _Sums


def _finite_size(cells: Floats) -> Floats:
    """The size of the slope of gains and losses together, or 0 where it is not finite."""
    size = abs(cells[:, 0] + cells[:, 1])
    return np.where(size < np.inf, size, 0)


@lru_cache(maxsize=16384)
def _slopes(shape: sp.Expr) -> tuple[sp.Expr, ...]:
    """The slope of a shape in the logarithm of each of its unknowns."""
    if is_product_of_symbols(shape):
        return (shape,) * len(unknowns_in(shape))
    return tuple(x * derivative(shape, x) for x in map(unknown, sorted(unknowns_in(shape))))


def solve(matrices: Array, sides: Array) -> Array:
    """Solve a stack of finite linear systems, by least squares where one is singular or not square."""
    if matrices.shape[1] != matrices.shape[2]:
        return np.linalg.pinv(matrices) @ sides
    with suppress(np.linalg.LinAlgError):
        return np.linalg.solve(matrices, sides)
    with np.errstate(all="ignore"):
        singular = np.linalg.slogdet(matrices).sign == 0
    found = np.linalg.solve(np.where(singular[:, None, None], np.eye(matrices.shape[1]), matrices), sides)
    found[singular] = np.linalg.pinv(matrices[singular]) @ sides[singular]
    return found
