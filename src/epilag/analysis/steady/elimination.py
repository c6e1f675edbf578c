"""The equations of a face, brought into triangular form by exact algebra, once for all points.

Every step only multiplies equations out or divides them by what cannot be zero on the face, so no root is lost.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.polys.rings import PolyElement, ring

from epilag.analysis.steady.rows import Row, less, unknown, unknowns_in

MOST_TERMS = 1500  # of one polynomial; past it, the face is searched
MOST_PRODUCTS = 60_000  # of terms, in one substitution
HIGHEST_DEGREE = 24


@dataclass(frozen=True)
class Step:
    """A polynomial to be solved for one unknown. Without an unknown it is a condition on the parameters."""

    unknown: int | None
    polynomial: PolyElement


@dataclass(frozen=True)
class Triangle:
    """Steps in the order in which they are solved. The generators of their polynomials begin with the unknowns."""

    generators: tuple[sp.Expr, ...]
    steps: tuple[Step, ...]
    algebraic: bool  # whether all the other generators are free of unknowns


def triangulate(rows: Sequence[Row], names: Sequence[str], last: Iterable[str]) -> Triangle | None:
    """Eliminate the unknowns, those in `last` last. None if the equations resist or grow too large."""
    reduced = _fewer_products(rows)
    parts = {part for row in reduced for item in row.items() for factor in item for part in _generators(factor)}
    unknowns = [unknown(name) for name in names]
    generators = (*unknowns, *sorted(parts - set(unknowns), key=sp.default_sort_key))
    _, *symbols = ring([sp.Dummy() for _ in range(len(generators) + 1)], sp.QQ)
    work = _Elimination(dict(zip(generators, symbols, strict=False)), symbols[-1] * 0, list(names), set(last))
    try:
        steps = work.run(reduced)
    except _TooLarge:
        return None
    algebraic = not any(map(unknowns_in, generators[len(names) :]))
    return None if steps is None else Triangle(generators, tuple(steps), algebraic)


def _fewer_products(rows: Sequence[Row]) -> list[Row]:
    """Add rows to each other, so that a nonlinear term such as the incidence is left in one row only."""
    rows, free = list(rows), set(range(len(rows)))
    shapes = {shape for row in rows for shape in row if unknowns_in(shape) and not shape.is_Symbol}
    for shape in sorted(shapes, key=lambda shape: (-sp.count_ops(shape), sp.default_sort_key(shape))):
        holders = [at for at in sorted(free) if shape in rows[at]]
        if safe := [at for at in holders if _is_product(rows[at][shape])]:
            pivot = min(safe, key=lambda at: (not frozenset.intersection(*map(unknowns_in, rows[at])), len(rows[at])))
            free.remove(pivot)
            for at in set(holders) - {pivot}:
                rows[at] = less(rows[at], rows[at][shape] / rows[pivot][shape], rows[pivot])
    return rows


def _is_product(coefficient: sp.Expr) -> bool:
    """Whether a coefficient is a product of what a regime knows not to be zero."""
    bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(coefficient))
    return all(base.is_Symbol or base.is_number for base in bases)


def _generators(expression: sp.Expr) -> Iterator[sp.Expr]:
    if expression.is_Add or expression.is_Mul:
        for part in expression.args:
            yield from _generators(part)
    elif expression.is_Pow and expression.exp.is_Integer:
        yield from _generators(expression.base)
    elif not expression.is_Rational:
        yield expression


class _TooLarge(Exception):
    pass


@dataclass
class _Elimination:
    symbols: dict[sp.Expr, PolyElement]
    zero: PolyElement
    names: list[str]
    last: set[str]
    nonzero: list[PolyElement] = field(default_factory=list)  # denominators, and what the unknowns were replaced by

    def __post_init__(self) -> None:
        # The unknowns that each generator stands for, as they are replaced by one another.
        self.reads = [{self.names.index(name) for name in unknowns_in(part)} for part in self.symbols] + [set()]
        self.divisible = [part.is_Symbol for part in self.symbols] + [False]

    def run(self, rows: Sequence[Row]) -> list[Step] | None:
        equations = [self.fraction(sp.Add(*(c * shape for shape, c in row.items())))[0] for row in rows]
        left = set(range(len(self.names)))
        early: list[Step] = []
        late: list[Step] = []
        while True:
            equations = sorted((self.stripped(equation) for equation in equations if equation), key=len)
            early += [Step(None, e) for e in equations if not self.read_by(e)]
            equations = [e for e in equations if self.read_by(e) & left]
            if not equations:
                return [*early, *(Step(at, self.zero) for at in sorted(left)), *late[::-1]]
            if pivot := self.linear_pivot(equations, left):
                late.append(pivot)
                equations = self.substitute(pivot, [e for e in equations if e is not pivot.polynomial])
            elif pivot := self.lone_unknown(equations, left):
                (early if len(self.read_by(pivot.polynomial) & left) == 1 else late).append(pivot)
                equations = [e for e in equations if e is not pivot.polynomial]
            else:
                return None
            left -= {pivot.unknown}

    def fraction(self, expression: sp.Expr) -> tuple[PolyElement, Counter[PolyElement]]:
        """The numerator, and the factors of the denominator with their powers."""
        if expression in self.symbols or expression.is_Rational:
            return self.symbols.get(expression) or self.zero + expression, Counter()
        if expression.is_Pow:
            (top, below), power = self.fraction(expression.base), int(expression.exp)
            if abs(power) > HIGHEST_DEGREE:
                raise _TooLarge
            if power < 0:
                self.nonzero.append(top)
                top, below = self.product(below.elements()), Counter([top])
            return self.product([top] * abs(power)), Counter(list(below.elements()) * abs(power))
        parts = [self.fraction(part) for part in expression.args]
        if expression.is_Mul:
            return self.product(top for top, _ in parts), sum((below for _, below in parts), Counter())
        common: Counter[PolyElement] = Counter()
        for _, below in parts:
            common |= below
        return sum((self.product([top, *(common - below).elements()]) for top, below in parts), self.zero), common

    def product(self, factors: Iterable[PolyElement]) -> PolyElement:
        result = self.zero + 1
        for factor in factors:
            if len(result) * len(factor) > MOST_PRODUCTS:
                raise _TooLarge
            result *= factor
        return result

    def stripped(self, polynomial: PolyElement) -> PolyElement:
        """The polynomial without the factors that cannot be zero."""
        if len(polynomial) > MOST_TERMS:
            raise _TooLarge
        polynomial = self.without_monomial(polynomial)
        for factor in map(self.without_monomial, self.nonzero):
            while len(factor) > 1 and (quotient := _exact_quotient(polynomial, factor)):
                polynomial = quotient
        return polynomial

    def without_monomial(self, polynomial: PolyElement) -> PolyElement:
        common = tuple(k * allowed for k, allowed in zip(polynomial.tail_degrees(), self.divisible, strict=True))
        return polynomial.quo_term((common, sp.QQ.one))

    def read_by(self, polynomial: PolyElement, start: int = 0) -> set[int]:
        """The unknowns in the polynomial's generators from `start` on."""
        return {
            at for reads, k in list(zip(self.reads, polynomial.degrees(), strict=True))[start:] if k > 0 for at in reads
        }

    def linear_pivot(self, equations: Sequence[PolyElement], left: set[int]) -> Step | None:
        """The cheapest unknown to replace, while there are two or more. It must not sit inside a function too."""
        steps = [
            Step(at, equation)
            for equation in equations
            for at in sorted(left - self.read_by(equation, len(self.names)))
            if equation.degree(at) == 1 and len(left) > 1
        ]
        return min(steps, key=self.cost, default=None)

    def cost(self, step: Step) -> tuple[int, ...]:
        slope = step.polynomial.coeff_wrt(step.unknown, 1)
        hidden = bool(self.read_by(step.polynomial, len(self.names)))
        varying = len(self.read_by(self.without_monomial(slope))) + bool(self.read_by(slope))
        return hidden, varying, self.names[step.unknown or 0] in self.last, len(slope) * len(step.polynomial)

    def lone_unknown(self, equations: Sequence[PolyElement], left: set[int]) -> Step | None:
        """An equation that holds one unknown, or else an unknown that one equation holds."""
        held = [self.read_by(equation) & left for equation in equations]
        steps = [Step(min(reads), e) for e, reads in zip(equations, held, strict=True) if len(reads) == 1]
        for at in sorted(left):
            holders = [e for e, reads in zip(equations, held, strict=True) if at in reads]
            steps += [Step(at, holders[0])] if len(holders) == 1 else []
        return next((step for step in steps if step.polynomial.degree(step.unknown) <= HIGHEST_DEGREE), None)

    def substitute(self, pivot: Step, equations: Sequence[PolyElement]) -> list[PolyElement]:
        at = pivot.unknown
        top, bottom = -pivot.polynomial.coeff_wrt(at, 0), pivot.polynomial.coeff_wrt(at, 1)
        self.reads = [
            reads - {at} | self.read_by(pivot.polynomial) - {at} if at in reads else reads for reads in self.reads
        ]

        def replaced(polynomial: PolyElement) -> PolyElement:
            degree = polynomial.degree(at)
            terms = ([polynomial.coeff_wrt(at, k), *[top] * k, *[bottom] * (degree - k)] for k in range(degree + 1))
            return sum(map(self.product, terms), self.zero)

        # As top = unknown * bottom and the unknown is not zero, neither of the two is zero if one is not.
        if top and any(len(self.stripped(part)) == 1 for part in (top, bottom)):
            self.nonzero = [f for f in dict.fromkeys([*map(replaced, self.nonzero), top, bottom]) if f]
        else:
            self.nonzero = [factor for factor in self.nonzero if factor.degree(at) <= 0]
        return [*map(replaced, equations)] if top else [*equations, self.stripped(bottom)]


def _exact_quotient(polynomial: PolyElement, factor: PolyElement) -> PolyElement | None:
    """The quotient if nothing is left over. It gives up at the first term that shows otherwise."""
    quotient, rest, polynomials = polynomial * 0, polynomial, polynomial.ring
    while rest:
        monomial = polynomials.monomial_div(rest.LM, factor.LM)
        if monomial is None or len(quotient) > MOST_TERMS:
            return None
        term = (monomial, rest.LC / factor.LC)
        quotient, rest = quotient + polynomials.term_new(*term), rest - factor.mul_term(term)
    return quotient
