"""Polynomials in the unknowns and the parameters, with limits on their size."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import sympy as sp
from sympy.polys.rings import PolyElement, ring

from epilag.analysis.steady.rows import unknown, unknowns_in

MOST_TERMS = 1000  # of one polynomial
MOST_PRODUCTS = 20_000  # of terms, in one multiplication
HIGHEST_DEGREE = 24


class TooLarge(Exception):
    """The algebra has outgrown its limits."""


class PolynomialRing:
    """A ring whose generators are the unknowns, then all else that is not a sum or a product, then spare names."""

    def __init__(self, expressions: Iterable[sp.Expr], names: Sequence[str], spare: int) -> None:
        unknowns = [unknown(name) for name in names]
        parts = {part for expression in expressions for part in _generators(expression)} - set(unknowns)
        self.generators = (*unknowns, *sorted(parts, key=sp.default_sort_key))
        self.ring, *symbols = ring([f"g{at}" for at in range(len(self.generators) + spare)], sp.QQ)
        self._symbols = dict(zip(self.generators, symbols, strict=False))
        self.abbreviations: dict[PolyElement, PolyElement] = {}  # what each spare name in use stands for, and the name
        self.denominators: list[PolyElement] = []

    def fraction(self, expression: sp.Expr) -> tuple[PolyElement, Counter[PolyElement]]:
        """The numerator, and the factors of the denominator with their powers."""
        if expression.is_Rational:
            return self.ring(expression), Counter()
        if expression in self._symbols:
            return self._symbols[expression], Counter()
        if expression.is_Pow:
            (top, below), power = self.fraction(expression.base), int(expression.exp)
            if abs(power) > HIGHEST_DEGREE:
                raise TooLarge
            if power < 0:
                self.denominators.append(top)
                top, below = self.product(below.elements()), Counter([top])
            return self.product([top] * abs(power)), Counter(list(below.elements()) * abs(power))
        parts = [self.fraction(part) for part in expression.args]
        if expression.is_Mul:
            return self.product(top for top, _ in parts), sum((below for _, below in parts), Counter())
        common: Counter[PolyElement] = Counter()
        for _, below in parts:
            common |= below
        return sum((self.product([top, *(common - below).elements()]) for top, below in parts), self.ring.zero), common

    def product(self, factors: Iterable[PolyElement]) -> PolyElement:
        result = self.ring.one
        for factor in factors:
            if len(result) * len(factor) > MOST_PRODUCTS:
                raise TooLarge
            result *= factor
        return result

    def stripped(self, polynomial: PolyElement, nonzero: Iterable[PolyElement] = ()) -> PolyElement:
        """The polynomial without these factors, and without the unknowns and parameters that divide it."""
        if len(polynomial) > MOST_TERMS:
            raise TooLarge
        symbols = [part.is_Symbol for part in self.generators]
        common = tuple(k * (at < len(symbols) and symbols[at]) for at, k in enumerate(polynomial.tail_degrees()))
        polynomial = polynomial.quo_term((common, sp.QQ.one))
        for factor in map(self.stripped, nonzero):
            while len(factor) > 1 and (quotient := self._exact_quotient(polynomial, factor)):
                polynomial = quotient
        return polynomial

    def _exact_quotient(self, polynomial: PolyElement, factor: PolyElement) -> PolyElement | None:
        """The quotient if nothing is left over. It gives up at the first term that shows otherwise."""
        quotient, rest = self.ring.zero, polynomial
        while rest:
            monomial = self.ring.monomial_div(rest.LM, factor.LM)
            if monomial is None or len(quotient) > MOST_TERMS:
                return None
            term = (monomial, rest.LC / factor.LC)
            quotient, rest = quotient + self.ring.term_new(*term), rest - factor.mul_term(term)
        return quotient

    def abbreviated(self, polynomial: PolyElement) -> PolyElement:
        """The polynomial with a spare name for each coefficient that is a sum of parameters."""
        moving = {at for at, part in enumerate(self.generators) if unknowns_in(part)}
        coefficients: dict[tuple[int, ...], PolyElement] = defaultdict(lambda: self.ring.zero)
        for powers, number in polynomial.terms():
            shape = tuple(k * (at in moving) for at, k in enumerate(powers))
            coefficients[shape] += self.ring.term_new(self.ring.monomial_div(powers, shape), number)
        terms = (self._name(c).mul_monom(shape) for shape, c in coefficients.items())
        return sum(terms, self.ring.zero)

    def _name(self, coefficient: PolyElement) -> PolyElement:
        if len(coefficient) > 1 and coefficient not in self.abbreviations:
            place = len(self.generators) + len(self.abbreviations)
            if place == self.ring.ngens:
                raise TooLarge
            self.abbreviations[coefficient] = self.ring.gens[place]
        return self.abbreviations.get(coefficient, coefficient)


def _generators(expression: sp.Expr) -> Iterator[sp.Expr]:
    if expression.is_Add or expression.is_Mul:
        for part in expression.args:
            yield from _generators(part)
    elif expression.is_Pow and expression.exp.is_Integer:
        yield from _generators(expression.base)
    elif not expression.is_Rational:
        yield expression
