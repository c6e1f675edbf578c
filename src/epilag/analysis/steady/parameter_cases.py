"""Points grouped by the coincidences among their parameters that change a model's structure.

With mu = 0 a population is closed, with births equal to deaths it is conserved, and with p = 1 the branch 1 - p is
empty. Each such case gets its own algebra, in which every other parameter is known not to be zero.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, compress

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.relational import Relational

from epilag.analysis.steady.graph import function_of
from epilag.analysis.steady.means import factored
from epilag.analysis.steady.parts import REMEMBERED, symbols_in
from epilag.analysis.steady.rows import (
    Row,
    at_rest,
    derivative,
    flows,
    is_mixed,
    is_product_of_symbols,
    row_of,
    sum_of,
    unknown,
    unknowns_in,
)
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import Mean, outflow, parts_in
from epilag.model.model import Model
from epilag.model.points import Points

ROUNDING = 16 * np.finfo(float).eps  # a sum is zero when it is below this share of its terms
MOST_PAIRED = 32  # parameters of which every pair is a relation. More are sorted to find the equal ones
WHOLE_POWERS = range(2, 11)  # at which a power of the state is taken as a product

Index = NDArray[np.intp]
Mask = NDArray[np.bool_]
Substitution = tuple[tuple[sp.Symbol, sp.Expr], ...]


@dataclass(frozen=True)
class ParameterCase:
    """A parameter case: a model, the values put in for some parameters, and the parameters that are negative."""

    model: Model
    substitution: Substitution = ()
    negative: frozenset[sp.Symbol] = frozenset()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.model, self.substitution, self.negative))

    def apply(self, expression: sp.Expr) -> sp.Expr:
        return _applied(self, expression) if self.substitution else expression

    def emptied(self, row: Row, empty: Iterable[str]) -> Row:
        """The row with these compartments empty. They go one by one, the infected first, so S I/(S + I) gives 0."""
        empty, infected = frozenset(empty), self.model.new_infections
        kept, changed = {}, []
        for shape, coefficient in row.items():
            if not (names := unknowns_in(shape) & empty):
                kept[shape] = coefficient
            elif not is_product_of_symbols(shape):
                order = tuple(sorted(names, key=lambda name: (name not in infected, name)))
                if (left := _emptied(self, shape, order)) is not sp.S.Zero:
                    changed.append(coefficient * left)
        return row_of(sum_of(kept) + sp.Add(*changed)) if changed else kept

    def decided(self, expression: sp.Expr) -> sp.Expr:
        """The expression without the switches that the signs of the parameters and compartments settle."""

        def decide(relation: Relational) -> sp.Basic:
            known = [s for s in relation.free_symbols if self.model.nonnegative or not unknowns_in(s)]
            signed = relation.xreplace({s: sp.Dummy(positive=True) * (-1 if s in self.negative else 1) for s in known})
            return signed if signed in (sp.true, sp.false) else relation

        return expression.replace(lambda e: isinstance(e, Relational), decide)


@lru_cache(maxsize=16384)
def _applied(case: ParameterCase, expression: sp.Expr) -> sp.Expr:
    try:
        return factored(expression.xreplace(dict(case.substitution)))
    except TypeError:  # a comparison with 1/0
        return sp.nan


@lru_cache(maxsize=REMEMBERED)
def _emptied(case: ParameterCase, shape: sp.Expr, names: tuple[str, ...]) -> sp.Expr:
    try:
        for name in names:
            if shape is sp.S.Zero:
                break
            shape = case.decided(shape.xreplace({unknown(name): sp.S.Zero}))
            shape = factored(shape.replace(lambda e: e.is_Pow and e.base == 0, lambda e: _power_of_zero(case, e)))
    except TypeError:  # a comparison with 0/0
        return sp.nan
    return shape


def _power_of_zero(case: ParameterCase, power: sp.Pow) -> sp.Expr:
    return case.decided(sp.Piecewise((0, power.exp > 0), (1, sp.Eq(power.exp, 0)), (sp.nan, True)))


def cases_of(points: Points) -> Iterator[tuple[ParameterCase, Index]]:
    """Each parameter case among the valid points, with their positions."""
    model, valid = points.model, np.flatnonzero(points.valid)
    if not len(valid):
        return iter(())
    values = points.values[:, valid]
    equal = _equal_parameters(model, values)
    relations = (*equal, *_relations(model))
    flags = np.vstack([values == 0, values < 0, *equal.values(), _hold(model, values)])
    groups: dict[ParameterCase, list[Index]] = {}
    for pattern, index in patterns(flags):
        zero, negative, holding = np.split(pattern, [len(values), 2 * len(values)])
        substitution = _substitution(model, _chosen(model.symbols, zero), _chosen(relations, holding))
        signs = frozenset(_chosen(model.symbols, negative)) & _rate_parameters(model)
        groups.setdefault(ParameterCase(model, substitution, signs), []).append(valid[index])
    return ((case, np.sort(np.concatenate(parts))) for case, parts in groups.items())


def patterns(flags: Mask) -> Iterator[tuple[Mask, Index]]:
    """Each distinct column, with the positions at which it stands."""
    varying = flags[flags.any(axis=1) & ~flags.all(axis=1)]
    order = np.lexsort(varying) if len(varying) else np.arange(flags.shape[1])
    cuts = np.flatnonzero(np.diff(varying[:, order], axis=1).any(axis=0)) + 1
    return ((flags[:, index[0]], index) for index in np.split(order, cuts) if len(index))


def _chosen(items: Sequence[sp.Expr], mask: Mask) -> tuple[sp.Expr, ...]:
    return tuple(compress(items, mask))


@lru_cache(maxsize=64)
def _rows(model: Model) -> list[Row]:
    return [row_of(at_rest(rate)) for rate in flows(model).values()]


@lru_cache(maxsize=64)
def _rate_parameters(model: Model) -> frozenset[sp.Symbol]:
    return symbols_in(sp.Tuple(*(part for row in _rows(model) for term in row.items() for part in term))) & set(
        model.symbols
    )


@lru_cache(maxsize=64)
def _exponents(model: Model) -> list[sp.Expr]:
    """The powers of the state that are given by parameters."""
    powers = (power for row in _rows(model) for shape in row for power in shape.atoms(sp.Pow))
    found = {p.exp.as_coeff_Mul()[1] for p in powers if unknowns_in(p.base) and not unknowns_in(p.exp)} - {1}
    return sorted(found, key=sp.default_sort_key)


@lru_cache(maxsize=64)
def _relations(model: Model) -> tuple[sp.Expr, ...]:
    """Sums of parameters that may matter when they vanish."""
    symbols = sorted(_rate_parameters(model), key=str)
    coefficients = {c for row in _rows(model) for c in row.values() if is_mixed(sp.Add.make_args(c))}
    factors = {f for c in coefficients for f in sp.Mul.make_args(sp.factor_terms(c)) if f.is_Add and not f.has(Mean)}
    simple = []
    if len(symbols) <= MOST_PAIRED:
        simple += [*(symbol - 1 for symbol in symbols), *(second - first for first, second in combinations(symbols, 2))]
    simple += [exponent - whole for exponent in _exponents(model) if exponent.is_Symbol for whole in WHOLE_POWERS]
    return tuple(dict.fromkeys([*simple, *sorted(factors, key=sp.default_sort_key)]))


def _equal_parameters(model: Model, values: Floats) -> dict[sp.Expr, Mask]:
    """Of many parameters, each that equals 1 or another less the last of its equals, and where that is so."""
    if len(rates := _rate_parameters(model)) <= MOST_PAIRED:
        return {}
    places = sorted(
        (at for at, symbol in enumerate(model.symbols) if symbol in rates), key=list(model.parameters).__getitem__
    )
    symbols = [*(model.symbols[at] for at in places), sp.S.One]
    numbers = np.vstack([values[places], np.ones(values.shape[1])])
    order = np.argsort(numbers, axis=0)
    rising = np.take_along_axis(numbers, order, axis=0)
    close = np.diff(rising, axis=0) < ROUNDING / 4 * (abs(rising[1:]) + abs(rising[:-1]))
    classes = np.cumsum(np.vstack([np.zeros(len(close.T), bool), ~close]), axis=0)
    last, columns = np.zeros_like(order), np.broadcast_to(np.arange(len(close.T)), order.shape)
    np.maximum.at(last, (classes, columns), order)
    partners = np.empty_like(order)
    partners[order, columns] = last[classes, columns]
    return {
        symbols[at] - symbols[other]: row == other
        for at, row in enumerate(partners)
        for other in np.unique(row[row != at])
    }


@lru_cache(maxsize=64)
def _relation_terms(model: Model) -> tuple[tuple[sp.Expr, ...], list[list[int]]]:
    terms = tuple(dict.fromkeys(term for relation in _relations(model) for term in relation.args))
    return terms, [[terms.index(term) for term in relation.args] for relation in _relations(model)]


def _hold(model: Model, values: Floats) -> Mask:
    terms, members = _relation_terms(model)
    found = np.zeros((len(members), values.shape[1]), bool)
    if terms:
        numbers = function_of(terms, model.symbols)(*values)
        sizes = ROUNDING / 4 * abs(numbers)
        for row, places in zip(found, members, strict=True):
            row[:] = abs(sum(numbers[at] for at in places)) < sum(sizes[at] for at in places)
    return found


@lru_cache(maxsize=4096)
def _substitution(model: Model, zeros: tuple[sp.Symbol, ...], relations: tuple[sp.Expr, ...]) -> Substitution:
    """The zeros, and those of the relations without which the structure would differ."""
    needed = list(relations)
    if relations:
        structure = _structure(model, _solved(zeros, relations))
        if structure == _structure(model, _solved(zeros, ())):
            needed = []
        # Most of the equal entries of a large matrix do not matter, so they are dropped many at a time.
        halvings = len(needed).bit_length() if len(_rate_parameters(model)) > MOST_PAIRED else 1
        for size in (1 << power for power in reversed(range(halvings))):
            for dropped in [set(needed[at : at + size]) for at in range(0, len(needed), size)][::-1]:
                fewer = [other for other in needed if other not in dropped]
                needed = fewer if _structure(model, _solved(zeros, fewer)) == structure else needed
    return _solved(zeros, needed)


def _solved(zeros: Sequence[sp.Symbol], relations: Sequence[sp.Expr]) -> Substitution:
    known, read = dict.fromkeys(zeros, sp.S.Zero), set[sp.Symbol]()
    for relation in relations:
        if solution := _solution(relation.xreplace(known)):
            symbol, value = solution
            if symbol in read:
                known = {other: old.xreplace({symbol: value}) for other, old in known.items()}
            known[symbol] = value
            read |= symbols_in(value)
    return tuple(sorted(known.items(), key=lambda pair: pair[0].name))


@lru_cache(maxsize=16384)
def _solution(relation: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """The first parameter for which a relation is plainly solved, and its value."""
    left = sp.expand(relation)
    for symbol in sorted(left.free_symbols, key=lambda symbol: symbol.name):
        if (slope := derivative(left, symbol)).is_Rational and slope:
            return symbol, sp.expand(symbol - left / slope)
    return None


@lru_cache(maxsize=4096)
def _structure(model: Model, substitution: Substitution) -> tuple[object, ...]:
    """Which terms vanish, how many rows are independent with and without infection, and which powers are whole."""
    shapes, known = _terms(model)[0], dict(substitution)
    typical = np.random.default_rng(0).uniform(0.3, 0.9, (len(model.symbols), 1))
    special = function_of([known.get(symbol, symbol) for symbol in model.symbols], model.symbols)(*typical)
    usual, matrix = (_coefficients(model, values) for values in (typical, special))
    matrix = np.where(np.isfinite(matrix) & (abs(matrix) > 1e-13 * abs(usual)), matrix, 0)
    matrix /= np.maximum(abs(matrix).max(axis=0), np.finfo(float).tiny)
    infected = {*model.new_infections, *(outflow(name).name for name in model.new_infections)}
    uninfected = np.array([not unknowns_in(shape) & infected for shape in shapes], bool)
    ranks = (np.linalg.matrix_rank(part, 1e-11) for part in (matrix, matrix * uninfected))
    return (matrix == 0).tobytes(), *ranks, *(e.xreplace(known).is_Integer for e in _exponents(model))


@lru_cache(maxsize=64)
def _terms(model: Model) -> tuple[list[sp.Expr], Index, tuple[sp.Expr, ...]]:
    """The shapes, the row and the shape of each term, and its coefficient with a sample lag in each mean."""
    rows = _rows(model)
    shapes = {shape: at for at, shape in enumerate(dict.fromkeys(shape for row in rows for shape in row))}
    places = np.array([(at, shapes[shape]) for at, row in enumerate(rows) for shape in row], np.intp).reshape(-1, 2)
    coefficients = (
        c.replace(Mean, lambda body, lag: body.xreplace({lag: sp.Rational(7, 9)})) if parts_in(c, Mean) else c
        for row in rows
        for c in row.values()
    )
    return list(shapes), places, tuple(coefficients)


def _coefficients(model: Model, values: Floats) -> Floats:
    shapes, places, coefficients = _terms(model)
    matrix = np.zeros((len(_rows(model)), len(shapes)))
    matrix[tuple(places.T)] = function_of(coefficients, model.symbols)(*values)[:, 0]
    return matrix
