"""Find the capacities in a model's equations, such as the 1 of p(1 - p), and write the equations in the distances.

A distance is linear in the compartments: 1 - p, K - N, N - I or 1 - S - I. It gets a name as if it were a compartment.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.model.expressions.symbols import TIME, Mean, lag_of, stage_of, state, terms_of, values_in
from epilag.solver.lowering.codegen import Size
from epilag.solver.lowering.structure import vanishes

_ANY = "any compartment"
_FEW_TERMS = 6  # more are not put over a common denominator
_FEW_OPERATIONS, _LOW_POWER = 30, 4  # a larger sum is not factored


@dataclass(frozen=True)
class Capacity:
    """The distance to it is the constant, plus each member times its coefficient."""

    constant: sp.Expr
    members: tuple[tuple[str, sp.Expr], ...]

    @cached_property
    def name(self) -> str:
        return sp.sstr(sp.Add(*(part for part in self.parts(sp.Symbol) if part != 0), evaluate=False), order="none")

    def parts(self, value_of: Callable[[str], sp.Expr] = state) -> list[sp.Expr]:
        return [self.constant, *(coefficient * value_of(name) for name, coefficient in self.members)]

    def distance(self, value_of: Callable[[str], sp.Expr] = state) -> sp.Expr:
        return sp.Add(*self.parts(value_of))

    def scale(self) -> sp.Expr:
        """The size of the numbers whose difference the distance is."""
        return sp.Add(*map(Size, self.parts()))


@dataclass(frozen=True)
class _LinearPart:
    """Those terms of a sum that add up to `factor` times a linear function of compartments, all read in one way."""

    factor: sp.Expr
    reading: sp.Expr  # a value of _ANY at some lag, or the mean of one
    constant: sp.Expr
    coefficients: Mapping[str, sp.Expr]

    def read(self, name: str) -> sp.Expr:
        return _renamed(self.reading, name)


def with_hidden_factors(rate: sp.Expr) -> sp.Expr:
    """The same rate, in which births less deaths, such as b N - (d + c N) N, are written as N (b - d - c N)."""

    def hides_a_factor(total: sp.Expr) -> bool:
        values = values_in(total) if total.is_Add else []
        if len(values) != 1 or total.has(Mean, sp.Piecewise) or _curved_parts(total, values[0].name):
            return False
        is_nested = any(inner.has(TIME) for inner in total.atoms(sp.Add) - {total})
        is_small = sp.count_ops(total) <= _FEW_OPERATIONS and all(
            power.exp.is_Integer and abs(power.exp) <= _LOW_POWER for power in total.atoms(sp.Pow)
        )
        return is_nested and is_small and vanishes(total, [values[0].name])

    return rate.replace(hides_a_factor, sp.factor)


def find_capacities(rates: Mapping[str, sp.Expr]) -> list[Capacity]:
    """Each difference that the rates spell out, or that a compartment's own rate holds multiplied out."""
    found: list[Capacity] = []
    for name, rate in rates.items():
        for constant, coefficients in _differences(name, rate):
            signs = {term.could_extract_minus_sign() for c in (constant, *coefficients.values()) for term in _terms(c)}
            if len(signs) == 2 and len(coefficients) + (constant != 0) > 1:
                found.append(_normalised(constant, coefficients))
    distinct = {frozenset([one.distance(), -one.distance()]): one for one in found}
    return sorted(distinct.values(), key=lambda one: (-len(one.members), one.name))


def with_distances(expression: sp.Expr, capacities: Sequence[Capacity]) -> sp.Expr:
    """The same expression, in which terms that add up to a multiple of a distance are written as that."""

    def regroup(total: sp.Expr) -> sp.Expr:
        for part in _linear_parts(total):
            for capacity in capacities:
                if (multiple := _multiple(part, capacity)) is not None:
                    taken = {part.factor * part.read(name) for name, _ in capacity.members}
                    taken |= {part.factor} if capacity.constant != 0 else set()
                    rest = [term for term in sp.Add.make_args(total) if _split(term)[1] not in taken]
                    return multiple * part.factor * part.read(capacity.name) + regroup(sp.Add(*rest))
        return total

    return expression.replace(lambda node: node.is_Add, regroup)


def rate_of_distance(
    capacity: Capacity, rates: Mapping[str, sp.Expr], capacities: Sequence[Capacity]
) -> tuple[sp.Expr, list[sp.Expr]]:
    """The terms of a distance's rate that vanish with the distances, and the others: its sources.

    Sources that cancel would leave only rounding, so members are replaced by distances wherever fewer sources remain.
    """
    names = {one.name for one in capacities}
    vanishing, sources = _sorted_terms(sp.Add(*(c * rates[name] for name, c in capacity.members)), names)
    for other in sorted(capacities, key=lambda one: one != capacity):
        if not any(term.has(state(name).func) for term in sources for name, _ in other.members):
            continue
        # A lone member is large when its own distance is small, so nothing is lost by replacing it.
        most = len(sources) - (other != capacity or len(other.members) > 1)
        replaced = [term for term in sources if not any(_curved_parts(term, name) for name, _ in other.members)]
        kept = sp.Add(*(term for term in sources if term not in replaced))
        forms = [form for plain in eliminations(sp.Add(*replaced), other) for form in _expansions(plain)]
        if options := [_sorted_terms(kept + form, names) for form in forms]:
            more, fewer = min(options, key=lambda option: len(option[1]))
            if len(fewer) <= most:
                vanishing, sources = vanishing + more, fewer
    return vanishing, sources


def eliminations(expression: sp.Expr, capacity: Capacity) -> Iterator[sp.Expr]:
    """The expression with each member in turn written in the distance and the other members."""
    for name, coefficient in capacity.members:
        values = [value for value in values_in(expression) if value.name == name]
        if values and coefficient.is_number:  # a parameter may be 0
            solved = state(name) + (state(capacity.name) - capacity.distance()) / coefficient
            yield expression.xreplace({value: solved.xreplace({TIME: value.args[0]}) for value in values})


def _differences(name: str, rate: sp.Expr) -> Iterator[tuple[sp.Expr, Mapping[str, sp.Expr]]]:
    for total in rate.atoms(sp.Add):
        terms = {_split(term)[1] for term in sp.Add.make_args(total)}
        for part in _linear_parts(total):
            if part.factor == 1 and terms <= {sp.S.One, *map(part.read, part.coefficients)}:
                yield part.constant, part.coefficients
            elif name in part.coefficients and (part.factor != 1 or total != rate):
                yield part.constant, part.coefficients
                yield part.constant, {name: part.coefficients[name]}
    # No difference is spelled out in log(K/N) or in 2p/(1 + p) - p, but the rate vanishes at the capacity.
    own = [value for value in values_in(rate) if value.name == name]
    for level in {sp.S.One, *(level for value in own for level in _levels(rate, value))}:
        if vanishes(rate.xreplace({value: level - value for value in own}), [name]):
            yield level, {name: sp.S.NegativeOne}


def _levels(rate: sp.Expr, value: sp.Expr) -> Iterator[sp.Expr]:
    """Where each log(k x^n) and each a - b x^n is 0, for the value x."""
    ratios = [logarithm.args[0] for logarithm in rate.atoms(sp.log)]
    pairs = (total.args for total in rate.atoms(sp.Add) if len(total.args) == 2)
    ratios += [-a / b for a, b in pairs if a.could_extract_minus_sign() != b.could_extract_minus_sign()]
    for ratio in ratios:
        if values_in(ratio) == [value] and (ratio.has(sp.Pow) or rate.has(sp.log)):
            x = sp.Dummy(positive=True)
            factor, power = sp.expand_power_base(ratio.xreplace({value: x}), force=True).as_independent(x, as_Add=False)
            base, exponent = sp.powsimp(power).as_base_exp()
            if base == x and _split(factor * exponent)[1] == 1:
                yield sp.powdenest(factor ** (-1 / exponent), force=True)


def _curved_parts(expression: sp.Expr, name: str) -> list[sp.Expr]:
    """The parts that make an expression other than a rational function of a compartment."""
    parts = [
        part for part in expression.atoms(sp.Function, sp.Min, sp.Max) if not isinstance(part, Mean | AppliedUndef)
    ]
    parts += [power for power in expression.atoms(sp.Pow) if not power.exp.is_Integer]
    return [part for part in parts if part.has(state(name).func)]


def _normalised(constant: sp.Expr, coefficients: Mapping[str, sp.Expr]) -> Capacity:
    """r - r N/K becomes K - N, which is exactly 0 where N = K."""
    unknowns = {name: sp.Dummy(real=True) for name in sorted(coefficients)}
    written = constant + sp.Add(*(coefficients[name] * unknown for name, unknown in unknowns.items()))
    bare = sp.factor(written).as_independent(*unknowns.values(), as_Add=False)[1]
    constant = bare.xreplace(dict.fromkeys(unknowns.values(), sp.S.Zero))
    sign = -1 if (constant if constant != 0 else sp.cancel(written / bare)).could_extract_minus_sign() else 1
    return Capacity(sign * constant, tuple((name, sign * bare.diff(unknown)) for name, unknown in unknowns.items()))


def _linear_parts(total: sp.Expr) -> list[_LinearPart]:
    terms = _collected(sp.Add.make_args(total))
    found: dict[tuple[sp.Expr, sp.Expr], dict[str, sp.Expr]] = defaultdict(dict)
    for product, coefficient in terms.items():
        for factor in sp.Mul.make_args(product):
            reading, power = factor.as_base_exp()
            value = reading.body if isinstance(reading, Mean) else reading
            if isinstance(value, AppliedUndef) and not stage_of(value) and power.is_Integer and power > 0:
                found[product / reading, _renamed(reading, _ANY)][value.name] = coefficient
    return [_LinearPart(*key, terms.get(key[0], sp.S.Zero), coefficients) for key, coefficients in found.items()]


def _multiple(part: _LinearPart, capacity: Capacity) -> sp.Expr | None:
    """How many times the part holds the distance, if it does."""
    if any(name not in part.coefficients for name, _ in capacity.members):
        return None
    pairs = [(part.coefficients[name], coefficient) for name, coefficient in capacity.members]
    pairs += [(part.constant, capacity.constant)] if capacity.constant != 0 else []
    multiples = {held / own for held, own in pairs}
    multiples = set(map(sp.cancel, multiples)) if any(multiple.has(sp.Add) for multiple in multiples) else multiples
    return multiples.pop() if len(multiples) == 1 else None


def _expansions(expression: sp.Expr) -> Iterator[sp.Expr]:
    yield sp.expand_multinomial(expression)
    if len(sp.Add.make_args(expression)) <= _FEW_TERMS:
        numerator, denominator = expression.as_numer_denom()
        if denominator.has(TIME):
            yield sp.expand_multinomial(numerator) / denominator


def _sorted_terms(expression: sp.Expr, names: set[str]) -> tuple[sp.Expr, list[sp.Expr]]:
    terms = [coefficient * product for product, coefficient in _collected(_terms(expression)).items()]
    sources = [term for term in terms if not vanishes(term, names)]
    return sp.Add(*(term for term in terms if term not in sources)), sources


def _terms(expression: sp.Expr) -> list[sp.Expr]:
    return [term for term in terms_of(expression) if term != 0]


def _collected(terms: Iterable[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """For each product of factors that vary, its constant coefficient."""
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for coefficient, product in map(_split, terms):
        found[product] += coefficient
    return {product: coefficient for product, coefficient in found.items() if coefficient != 0}


def _split(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The constant factors of a term, and the rest."""
    return term.as_independent(TIME, *filter(_is_lag, term.free_symbols), as_Add=False)


def _is_lag(symbol: sp.Symbol) -> bool:
    """Unlike a parameter, a kernel's variable is declared non-negative."""
    return bool(symbol.is_nonnegative)


def _renamed(reading: sp.Expr, name: str) -> sp.Expr:
    return reading.xreplace({value: state(name, lag_of(value)) for value in reading.atoms(AppliedUndef)})
