"""Totals that are constant or converge, and compartments that were eliminated by one."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from epilag.model.expressions.symbols import TIME, lag_of, shift, state, values_in
from epilag.theory.general.terms import Term, Terms, coefficient_of, gather
from epilag.theory.signs import algebra


@dataclass(frozen=True)
class Total:
    """N = Σ weight * compartment has N' = rate * (value - N). With a rate of 0 it is conserved."""

    weights: Mapping[str, sp.Expr]
    rate: sp.Expr
    value: sp.Expr

    @property
    def sum(self) -> sp.Expr:
        return sp.Add(*(weight * state(name) for name, weight in self.weights.items()))


def find_totals(derivatives: Mapping[str, Terms]) -> Iterator[tuple[dict[str, sp.Expr], sp.Expr, sp.Expr]]:
    """The weights, the rate m and the inflow A of each sum with N' = A - m N. Its weights are positive numbers."""
    names = list(derivatives)
    losses = [-coefficient_of(derivatives[name], state(name)) for name in names]
    leaks = [-sp.Add(*(coefficient_of(terms, state(name)) for terms in derivatives.values())) for name in names]
    rates = (part for loss in (*losses, *leaks) for part in (loss, *sp.Add.make_args(loss)) if part.is_positive)
    for rate in dict.fromkeys([sp.S.Zero, *rates]):
        rows: dict[tuple, list[sp.Expr]] = defaultdict(lambda: [sp.S.Zero] * len(names))
        for column, name in enumerate(names):
            for term in (*derivatives[name], Term(rate, state(name))):
                for part in sp.Add.make_args(term.coefficient) if term.names else ():
                    number, monomial = part.as_coeff_Mul(rational=True)
                    rows[term.shape, term.weight, monomial][column] += number
        matrix = sp.Matrix([[0] * len(names), *rows.values()])
        for vector in matrix.to_DM().to_field().nullspace().to_Matrix().tolist():
            first = next(filter(None, vector))
            weights = {name: entry / first for name, entry in zip(names, vector, strict=True) if entry}
            inflow = sp.Add(*(c * coefficient_of(derivatives[name], sp.S.One) for name, c in weights.items()))
            if min(weights.values()) > 0 and (rate == 0) == (algebra.expand(inflow) == 0):
                yield weights, rate, algebra.expand(inflow)


def replace_sum(rate: sp.Expr, whole: sp.Expr, value: sp.Expr) -> sp.Expr:
    """The rate with `value` for each multiple of the sum `whole` in it, now or at one past time."""
    first = values_in(whole)[0]

    def rewrite(node: sp.Expr) -> sp.Expr:
        for lag in dict.fromkeys(lag_of(v) for v in values_in(node) if v.name == first.name):
            past = shift(whole, lag)
            multiple = node.coeff(shift(first, lag)) / whole.coeff(first)
            if multiple != 0 and not multiple.has(TIME):
                rest = node - sp.Add(*(multiple * part for part in sp.Add.make_args(past)))
                if not rest.has(*values_in(past)):
                    node = rest + multiple * shift(value, lag)
        return node

    if not whole.is_Add:
        return rate.xreplace({v: shift(value, lag_of(v)) for v in values_in(rate) if v.name == first.name})
    return rate.replace(lambda node: node.is_Add and node.has(TIME), rewrite)


def with_constant_births(name: str, terms: Terms, total: Total) -> Terms:
    """A member's terms, with an inflow that all other members give alike written as a share of the total."""
    shares = [algebra.expand(coefficient_of(terms, state(n)) / c) for n, c in total.weights.items() if n != name]
    for share in shares:
        if share != 0 and not share.is_negative and all((other - share).is_nonnegative for other in shares):
            members = (Term(-share * weight, state(member)) for member, weight in total.weights.items())
            return gather([*terms, *members, Term(share * total.value, sp.S.One)])
    return terms


def find_eliminated(rates: Mapping[str, sp.Expr], infected: Collection[str]) -> list[tuple[sp.Expr, sp.Expr]]:
    """The sum and the size of each factor like 1 - I or N - S - I, which stands for a compartment of its own."""
    found: dict[sp.Expr, sp.Expr] = {}
    for name, rate in rates.items():
        for product in sorted(rate.atoms(sp.Mul), key=sp.default_sort_key):
            if name not in infected and state(name) in product.args:
                continue  # logistic growth
            for factor in product.args:
                values = values_in(factor)
                if (
                    not factor.is_Add
                    or len(set(map(lag_of, values))) != 1
                    or not any(v.name in infected for v in values)
                ):
                    continue
                slopes = [factor.diff(value) for value in values]
                if any(
                    slope.has(TIME) or not (slope / slopes[0]).is_Rational or slope / slopes[0] < 0 for slope in slopes
                ):
                    continue
                size = algebra.expand(-factor.xreplace(dict.fromkeys(values, sp.S.Zero)) / slopes[0])
                if size.is_positive:
                    whole = sp.Add(*(s / slopes[0] * state(v.name) for s, v in zip(slopes, values, strict=True)))
                    found.setdefault(whole, size)
    return list(found.items())
