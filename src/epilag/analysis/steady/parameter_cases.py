"""Points grouped by the coincidences among their parameters that change a model's structure.

With mu = 0 a population is closed, with births equal to deaths it is conserved, and with p = 1 the branch 1 - p is
empty. Each such case gets its own algebra, in which every other parameter is known not to be zero.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, compress

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.relational import Relational

from epilag.analysis.steady.means import factored
from epilag.analysis.steady.rows import Row, at_rest, flows, is_mixed, row_of, sum_of, unknown, unknowns_in
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import Mean, outflow
from epilag.model.model import Model
from epilag.model.points import Points

ROUNDING = 16 * np.finfo(float).eps  # a sum is zero when it is below this share of its terms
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

    def apply(self, expression: sp.Expr) -> sp.Expr:
        if not self.substitution:
            return expression
        try:
            return factored(expression.xreplace(dict(self.substitution)))
        except TypeError:  # a comparison with 1/0
            return sp.nan

    def emptied(self, row: Row, empty: Iterable[str]) -> Row:
        """The row with these compartments empty. They go one by one, the infected first, so S I/(S + I) gives 0."""
        order = sorted(empty, key=lambda name: (name not in self.model.new_infections, name))
        kept, changed = {}, []
        for shape, coefficient in row.items():
            if not (names := tuple(name for name in order if name in unknowns_in(shape))):
                kept[shape] = coefficient
            elif (left := _emptied(self, shape, names)) != 0:
                changed.append(coefficient * left)
        return row_of(sum_of(kept) + sp.Add(*changed)) if changed else kept

    def decided(self, expression: sp.Expr) -> sp.Expr:
        """The expression without the switches that the signs of the parameters and compartments settle."""

        def decide(relation: Relational) -> sp.Basic:
            known = [s for s in relation.free_symbols if self.model.new_infections or not unknowns_in(s)]
            signed = relation.xreplace({s: sp.Dummy(positive=True) * (-1 if s in self.negative else 1) for s in known})
            return signed if signed in (sp.true, sp.false) else relation

        return expression.replace(lambda e: isinstance(e, Relational), decide)


@lru_cache(maxsize=16384)
def _emptied(case: ParameterCase, shape: sp.Expr, names: tuple[str, ...]) -> sp.Expr:
    try:
        for name in names:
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
    values, relations = points.values[:, valid], _relations(model)
    flags = np.concatenate([values == 0, values < 0, _hold(model, values)])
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
    return frozenset(sp.Tuple(*map(sum_of, _rows(model))).free_symbols & set(model.symbols))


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
    simple = [*(symbol - 1 for symbol in symbols), *(second - first for first, second in combinations(symbols, 2))]
    simple += [exponent - whole for exponent in _exponents(model) if exponent.is_Symbol for whole in WHOLE_POWERS]
    return tuple(dict.fromkeys([*simple, *sorted(factors, key=sp.default_sort_key)]))


@lru_cache(maxsize=64)
def _relation_terms(model: Model) -> tuple[tuple[sp.Expr, ...], list[list[int]]]:
    terms = tuple(dict.fromkeys(term for relation in _relations(model) for term in relation.args))
    return terms, [[terms.index(term) for term in relation.args] for relation in _relations(model)]


def _hold(model: Model, values: Floats) -> Mask:
    terms, members = _relation_terms(model)
    found = np.zeros((len(members), values.shape[1]), bool)
    if terms:
        numbers = vectorise(terms, model.symbols)(*values)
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
        for relation in needed[::-1]:
            fewer = [other for other in needed if other != relation]
            needed = fewer if _structure(model, _solved(zeros, fewer)) == structure else needed
    return _solved(zeros, needed)


def _solved(zeros: Sequence[sp.Symbol], relations: Sequence[sp.Expr]) -> Substitution:
    known = dict.fromkeys(zeros, sp.S.Zero)
    for relation in relations:
        left = sp.expand(relation.xreplace(known))
        for symbol in sorted(left.free_symbols, key=str):
            if (slope := left.diff(symbol)).is_Rational and slope:
                value = sp.expand(symbol - left / slope)
                known = {other: old.xreplace({symbol: value}) for other, old in known.items()} | {symbol: value}
                break
    return tuple(sorted(known.items(), key=str))


@lru_cache(maxsize=4096)
def _structure(model: Model, substitution: Substitution) -> tuple[object, ...]:
    """Which terms vanish, how many rows are independent with and without infection, and which powers are whole."""
    rows = _rows(model)
    shapes = list(dict.fromkeys(shape for row in rows for shape in row))
    typical = np.random.default_rng(0).uniform(0.3, 0.9, len(model.symbols))
    special = vectorise([dict(substitution).get(symbol, symbol) for symbol in model.symbols], model.symbols)(*typical)
    usual, matrix = (_coefficients(model, tuple(shapes), values) for values in (typical, special))
    matrix = np.where(np.isfinite(matrix) & (abs(matrix) > 1e-13 * abs(usual)), matrix, 0)
    matrix /= np.maximum(abs(matrix).max(axis=0), np.finfo(float).tiny)
    infected = {*model.new_infections, *(outflow(name).name for name in model.new_infections)}
    uninfected = np.array([not unknowns_in(shape) & infected for shape in shapes], bool)
    ranks = (np.linalg.matrix_rank(part, 1e-11) for part in (matrix, matrix * uninfected))
    return (matrix == 0).tobytes(), *ranks, *(e.xreplace(dict(substitution)).is_Integer for e in _exponents(model))


def _coefficients(model: Model, shapes: tuple[sp.Expr, ...], values: Floats) -> Floats:
    entries = sp.Tuple(*(row.get(shape, 0) for row in _rows(model) for shape in shapes))
    sampled = entries.replace(Mean, lambda body, lag: body.xreplace({lag: sp.Rational(7, 9)}))
    return vectorise(sampled, model.symbols)(*values).reshape(-1, len(shapes))
