"""The equations of a support as numbers, and Newton's method on the logarithms of its unknowns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.means import Array
from epilag.analysis.steady.parameter_cases import Mask
from epilag.analysis.steady.rows import Row, derivative, unknown, unknowns_in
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
    def _terms(self) -> list[tuple[int, list[int]]]:
        """The row of each term, and the unknowns in it."""
        shapes = ((at, shape) for at, row in enumerate(self.rows.values()) for shape in row)
        return [(at, [self.names.index(name) for name in sorted(unknowns_in(shape))]) for at, shape in shapes]

    @cached_property
    def _expressions(self) -> tuple[sp.Expr, ...]:
        terms = (term for row in self.rows.values() for term in row.items())
        return tuple(coefficient * part for shape, coefficient in terms for part in _with_slopes(shape))

    def places(self, columns: Columns) -> list[int]:
        return [columns.model.compartments.index(name) for name in self.names]

    def states(self, columns: Columns, unknowns: Floats) -> Floats:
        """The unknowns among all the compartments, of which the others are empty."""
        states = np.zeros((len(columns.model.compartments), unknowns.shape[1]))
        states[self.places(columns)] = unknowns
        return states

    def linearise(self, columns: Columns, unknowns: Floats, strength: Strength | None = None) -> Linearised:
        """With a `strength`, the slopes have a last column for its logarithm."""
        numbers = iter(columns.evaluate(self._expressions, self.states(columns, unknowns)))
        sums = np.zeros((2, len(self.rows), len(columns)))
        slopes = np.zeros((2, len(self.rows), len(self.names) + bool(strength), len(columns)))
        with np.errstate(all="ignore"):
            for number, (row, held) in enumerate(self._terms):
                term = next(numbers)
                sides = np.array([term > 0, term <= 0])
                if strength:
                    varied = sides & strength.varied[:, number]
                    sides = np.where(varied, strength.factor, sides)
                    slopes[:, row, -1] += varied * sides * term
                sums[:, row] += sides * abs(term)
                for at in held:
                    slopes[:, row, at] += sides * next(numbers)
            value, slope = sums[0] - sums[1], slopes[0] + slopes[1]
            size = sums[0] + sums[1] + sum(np.nan_to_num(abs(slope), posinf=0).swapaxes(0, 1))
            two_sided = (sums[0] > 0) & (sums[1] > 0)
            gaps = np.where(two_sided, np.log(sums[0] / sums[1]), value / size)
            slope = np.where(two_sided[:, None], sum(slopes / sums[:, :, None]), slope / size[:, None])
            residual = np.where(value == 0, 0, abs(value) / size).max(axis=0, initial=0)
        return Linearised(
            residual, np.where(size == 0, 0, gaps).T, np.where(size[:, None] == 0, 0, slope).transpose(2, 0, 1)
        )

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


@lru_cache(maxsize=16384)
def _with_slopes(shape: sp.Expr) -> tuple[sp.Expr, ...]:
    """A shape, then its slope in the logarithm of each of its unknowns."""
    return (shape, *(x * derivative(shape, x) for x in map(unknown, sorted(unknowns_in(shape)))))


def solve(matrices: Array, sides: Array) -> Array:
    """Solve a stack of finite linear systems, by least squares where one is singular or not square."""
    if matrices.shape[1] != matrices.shape[2]:
        return np.linalg.pinv(matrices) @ sides
    with np.errstate(all="ignore"):
        singular = np.linalg.slogdet(matrices).sign == 0
    found = np.linalg.solve(np.where(singular[:, None, None], np.eye(matrices.shape[1]), matrices), sides)
    found[singular] = np.linalg.pinv(matrices[singular]) @ sides[singular]
    return found
