"""The equations of a support, brought into triangular form by exact algebra, once for all points.

Every step only multiplies equations out or divides them by what cannot be zero on the support, so no root is lost.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp
from sympy.polys.rings import PolyElement

from epilag.analysis.equilibria.algebraic.polynomials import HIGHEST_DEGREE, PolynomialRing, TooLarge
from epilag.analysis.steady.rows import Row, subtract_multiple, sum_of, unknowns_in
from epilag.model.expressions.symbols import Mean

SPARE_NAMES = 160
MOST_COUPLINGS = 24  # nonlinear terms that are linked by their unknowns. Five groups that all meet have 25


@dataclass(frozen=True)
class Step:
    """A polynomial to be solved for one unknown."""

    unknown: int
    polynomial: PolyElement


@dataclass(frozen=True)
class TriangularSystem:
    """Steps in the order in which they are solved, where the conditions on the parameters are zero.

    The variables of the polynomials are the generators, which begin with the unknowns, and then the abbreviations.
    """

    generators: tuple[sp.Expr, ...]
    abbreviations: tuple[PolyElement, ...]
    conditions: tuple[PolyElement, ...]
    divisors: tuple[PolyElement, ...]  # in parameters. Where one is zero, roots may have been lost.
    steps: tuple[Step, ...]

    @property
    def algebraic(self) -> bool:
        """Whether no unknown sits inside a function."""
        return not any(map(unknowns_in, self.generators[len(self.steps) :]))

    def expression(self, polynomial: PolyElement) -> sp.Expr:
        """A polynomial without abbreviations as a SymPy expression."""
        return polynomial.as_expr(*self.generators, *[0] * (polynomial.ring.ngens - len(self.generators)))


def triangularise(rows: Sequence[Row], names: Sequence[str], last: Collection[str]) -> TriangularSystem | None:
    """Eliminate the unknowns, those in `last` last. None if the equations resist or grow too large.

    Abbreviations keep the polynomials small but hide common factors, so they are for a second attempt.
    """
    if _couplings(rows) > MOST_COUPLINGS:
        return None
    expressions = [sum_of(row) for row in _without_repeated_terms(rows)]
    for spare in (1, SPARE_NAMES):
        with suppress(TooLarge):
            return _Elimination(PolynomialRing(expressions, names, spare), names, last).run(expressions, spare > 1)
    return None


def _couplings(rows: Sequence[Row]) -> int:
    """The most nonlinear terms in several unknowns that are linked by the unknowns that they share."""
    blocks: dict[frozenset[str], int] = {}
    for names in {unknowns_in(shape) for row in rows for shape in row if len(unknowns_in(shape)) > 1}:
        linked = [block for block in blocks if block & names]
        count = 1 + sum(map(blocks.pop, linked))
        blocks[names.union(*linked)] = count
    return max(blocks.values(), default=0)


def _without_repeated_terms(rows: Sequence[Row]) -> list[Row]:
    """Add rows to each other, so that a nonlinear term such as the incidence is left in one row only."""
    rows, free = list(rows), set(range(len(rows)))
    shapes = {shape for row in rows for shape in row if unknowns_in(shape) and not shape.is_Symbol}
    for shape in sorted(shapes, key=lambda shape: (-sp.count_ops(shape), sp.default_sort_key(shape))):
        holders = [at for at in sorted(free) if shape in rows[at]]
        # It stays best in a row whose terms share an unknown, which can then be divided out.
        for pivot in sorted(
            holders, key=lambda at: (not frozenset.intersection(*map(unknowns_in, rows[at])), len(rows[at]))
        ):
            factors = {at: sp.cancel(rows[at][shape] / rows[pivot][shape]) for at in holders if at != pivot}
            if all(_is_product(sp.denom(factor)) for factor in factors.values()):
                free.remove(pivot)
                for at, factor in factors.items():
                    rows[at] = subtract_multiple(rows[at], factor, rows[pivot])
                break
    return rows


def _is_product(coefficient: sp.Expr) -> bool:
    """Whether a coefficient is a product of parameters, numbers and survival factors."""
    bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(coefficient))
    return all(base.is_Symbol or base.is_number or isinstance(base, Mean) for base in bases)


class _Elimination:
    def __init__(self, algebra: PolynomialRing, names: Sequence[str], last: Collection[str]) -> None:
        self.algebra, self.count = algebra, len(names)
        self.last = {at for at, name in enumerate(names) if name in last}
        self.left = set(range(len(names)))
        # The unknowns that each generator stands for, as they are replaced by one another.
        self.reads = [set(map(names.index, unknowns_in(part))) for part in algebra.generators]
        self.nonzero: list[PolyElement] = []  # the denominators, and what the unknowns were replaced by
        self.divisors: list[PolyElement] = []

    def run(self, expressions: Sequence[sp.Expr], abbreviate: bool) -> TriangularSystem | None:
        algebra = self.algebra
        equations = [algebra.fraction(expression)[0] for expression in expressions]
        self.nonzero = algebra.denominators
        conditions: list[PolyElement] = []
        early: list[Step] = []
        late: list[Step] = []
        while True:
            equations = sorted((algebra.stripped(e, self.nonzero) for e in equations if e), key=len)
            conditions += [e for e in equations if not self.read_by(e)]
            equations = [e for e in equations if self.read_by(e) & self.left]
            if abbreviate:
                equations, self.nonzero = list(map(algebra.abbreviated, equations)), []
            if not equations:
                steps = (*early, *(Step(at, algebra.ring.zero) for at in sorted(self.left)), *late[::-1])
                abbreviations, divisors = tuple(algebra.abbreviations), tuple(dict.fromkeys(self.divisors))
                return TriangularSystem(algebra.generators, abbreviations, tuple(conditions), divisors, steps)
            if pivot := self.linear_pivot(equations):
                late.append(pivot)
                equations = self.substitute(pivot, [e for e in equations if e is not pivot.polynomial])
            elif pivot := self.separable_step(equations):
                (early if len(self.read_by(pivot.polynomial) & self.left) == 1 else late).append(pivot)
                equations = [e for e in equations if e is not pivot.polynomial]
            else:
                return None
            self.left.remove(pivot.unknown)

    def read_by(self, polynomial: PolyElement, inside_functions: bool = False) -> set[int]:
        start = self.count if inside_functions else 0
        held = zip(self.reads[start:], polynomial.degrees()[start:], strict=False)
        return {at for reads, degree in held if degree > 0 for at in reads}

    def linear_pivot(self, equations: Sequence[PolyElement]) -> Step | None:
        """The cheapest unknown to replace, while there are two or more. It must not sit inside a function too."""
        steps = [
            Step(at, equation)
            for equation in equations
            for at in sorted(self.left - self.read_by(equation, inside_functions=True))
            if equation.degree(at) == 1 and len(self.left) > 1
        ]
        return min(steps, key=self.cost, default=None)

    def cost(self, step: Step) -> tuple[int, ...]:
        slope = step.polynomial.coeff_wrt(step.unknown, 1)
        varying = len(self.read_by(self.algebra.stripped(slope))) + bool(self.read_by(slope))
        hidden = bool(self.read_by(step.polynomial, inside_functions=True))
        # One of the infected is kept to the end: as a root of its own, a tiny endemic level keeps its digits.
        only = self.left & self.last == {step.unknown}
        return hidden, varying, only, len(self.read_by(step.polynomial)), len(slope) * len(step.polynomial)

    def separable_step(self, equations: Sequence[PolyElement]) -> Step | None:
        """An equation that holds one unknown, or else an unknown that one equation holds."""
        held = [self.read_by(equation) & self.left for equation in equations]
        steps = [Step(min(reads), e) for e, reads in zip(equations, held, strict=True) if len(reads) == 1]
        for at in sorted(self.left):
            holders = [e for e, reads in zip(equations, held, strict=True) if at in reads]
            steps += [Step(at, holders[0])] if len(holders) == 1 else []
        return next((step for step in steps if step.polynomial.degree(step.unknown) <= HIGHEST_DEGREE), None)

    def substitute(self, pivot: Step, equations: Sequence[PolyElement]) -> list[PolyElement]:
        algebra, at, read = self.algebra, pivot.unknown, self.read_by(pivot.polynomial)
        top, bottom = -pivot.polynomial.coeff_wrt(at, 0), pivot.polynomial.coeff_wrt(at, 1)
        self.reads = [(reads | read) - {at} if at in reads else reads for reads in self.reads]

        def replaced(polynomial: PolyElement) -> PolyElement:
            degree = polynomial.degree(at)
            terms = ([polynomial.coeff_wrt(at, k), *[top] * k, *[bottom] * (degree - k)] for k in range(degree + 1))
            return sum(map(algebra.product, terms), algebra.ring.zero)

        # As top = unknown * bottom and the unknown is not zero, neither of the two is zero if one is not.
        rests = [algebra.stripped(part, self.nonzero) for part in (bottom, top)]
        divisors = [rest for rest in rests if len(rest) == 1] + ([] if self.read_by(bottom) else [bottom])
        if divisors:
            self.divisors += [divisor for divisor in divisors[:1] if not divisor.is_ground]
            self.nonzero = [f for f in dict.fromkeys([*map(replaced, self.nonzero), top, bottom]) if f]
        else:
            self.nonzero = [factor for factor in self.nonzero if factor.degree(at) <= 0]
        return list(map(replaced, equations))
