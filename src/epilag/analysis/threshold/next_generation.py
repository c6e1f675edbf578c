"""The next-generation matrix in symbols: new infections F and transitions V at a state without infection."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from epilag.analysis.steady.infection import infected_in
from epilag.analysis.steady.means import factored
from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.parts import Expressions
from epilag.analysis.steady.rows import (
    Row,
    at_rest,
    dependencies,
    derivative,
    is_product_of_symbols,
    residence,
    row_of,
    split_term,
    sum_of,
    unknown,
    unknowns_in,
)
from epilag.analysis.steady.transit import departed, in_transit
from epilag.model.expressions.symbols import Mean, lag_of, parts_in, shift, stage_of, state, terms_of, values_in
from epilag.model.model import Model

_NEW = sp.Dummy("new", positive=True)  # marks a flow of newly infected, wherever a delay lets it arrive
_JUST_ABOVE_ZERO = sp.Rational(1, 10**100)


@dataclass(frozen=True)
class NextGenerationMatrix:
    """R0 is the spectral radius of V⁻¹ F. The entries hold parameters and the uninfected compartments."""

    names: tuple[str, ...]
    infections: sp.ImmutableMatrix
    transitions: sp.ImmutableMatrix
    has_zero_roots: bool  # perhaps, from a stage written by hand or from those who never go on to infect

    @cached_property
    def entries(self) -> Expressions:
        """Those of F and then those of V, row by row."""
        return Expressions((*self.infections.flat(), *self.transitions.flat()))

    @cached_property
    def infectious(self) -> list[int]:
        """The columns in which F is not zero, which are all that the spectral radius needs."""
        return sorted({column for _, column in self.infections.todok()})


@lru_cache(maxsize=256)
def next_generation_matrix(case: ParameterCase) -> NextGenerationMatrix:
    names = sorted(infected_in(case))
    stages = _stages_written_by_hand(case)
    rates = [case.apply(at_rest(stages.get(name) or _balance(case.model, name))) for name in names]
    old = [rate.xreplace({_NEW: sp.S.Zero}) for rate in rates]
    new = [rate.xreplace({_NEW: sp.S.One}) - rest for rate, rest in zip(rates, old, strict=True)]
    infections, transitions = (
        sp.ImmutableMatrix([_slopes(case, row_of(rate), names) for rate in side])
        for side in (new, [-rate for rate in old])
    )
    return _without_dead_ends(NextGenerationMatrix(tuple(names), infections, transitions, bool(stages)))


def _without_dead_ends(whole: NextGenerationMatrix) -> NextGenerationMatrix:
    """Without those who never go on to infect. They may have no way out, as a count of the dead has none."""
    kept, size = set(whole.infectious), len(whole.names)
    links = whole.transitions.todok()
    while more := {k for at, k in links if at in kept} - kept:
        kept |= more
    if len(kept) == size:
        return whole
    at = sorted(kept)
    names = tuple(whole.names[k] for k in at)
    return _without_dead_ends(
        NextGenerationMatrix(names, whole.infections.extract(at, at), whole.transitions.extract(at, at), True)
    )


def _balance(model: Model, name: str) -> sp.Expr:
    rate = _rates_with_new_marked(model)[name]
    return residence(model.stages[name]) * rate - state(name) if name in model.stages else rate


def _stages_written_by_hand(case: ParameterCase) -> dict[str, sp.Expr]:
    """Balances in place of equations that add up to nothing at rest. Together they hold what is in transit."""
    rates = {
        name: _rates_with_new_marked(case.model)[name] for name in sorted(infected_in(case) - set(case.model.stages))
    }
    rows = {name: row_of(case.apply(at_rest(rate)).xreplace({_NEW: sp.S.One})) for name, rate in rates.items()}
    found = {}
    for name, weights in dependencies(rows).items():
        if stock := -in_transit(sp.Add(*(weight * rates[member] for member, weight in weights.items()))):
            found[name] = stock - sp.Add(*(weight * state(member) for member, weight in weights.items()))
    return found


@lru_cache(maxsize=256)
def is_cooperative(case: ParameterCase) -> bool:
    """Whether it is plain that, while infection is rare, no infected lower the rate of others or their own later.

    Then R0 - 1 and the growth rate have one sign by the Perron-Frobenius theorem.
    """
    model = case.model
    rates = {**model.equations, **{name: stage.inflow for name, stage in model.stages.items()}}
    return not case.negative and all(
        _is_cooperative(case, term, None if name in model.stages else state(name))
        for name in infected_in(case)
        for term in terms_of(case.apply(model.without_outflows(rates[name])))
    )


def _is_cooperative(case: ParameterCase, term: sp.Expr, own: sp.Expr | None) -> bool:
    """Whether a term is of second order in the infected, or linear in their own present value, or positive."""
    plain = term.replace(Mean, lambda body, lag: body) if parts_in(term, Mean) else term
    infected = [value for value in values_in(plain) if value.name in infected_in(case)]
    powers = {base: power for base, power in plain.as_powers_dict().items() if base in infected}
    if not powers or not all(sp.S(power).is_Integer and power > 0 for power in powers.values()):
        return False
    if all(map(_is_plainly_positive, sp.Mul.make_args(plain))):
        return True
    parts = (*values_in(plain), *sorted(plain.free_symbols, key=lambda symbol: symbol.name))
    positive = {part: sp.Symbol(f"x{at}", positive=True) for at, part in enumerate(parts)}
    factor = plain / sp.Mul(*(base**power for base, power in powers.items()))
    if factor.has(sp.Piecewise, sp.Min, sp.Max):
        return False
    factor = factor.xreplace(positive | dict.fromkeys(infected, sp.S.Zero))
    harmless = sum(powers.values()) > 1 or own in powers or bool(factor.is_nonnegative)
    return harmless and not factor.has(sp.nan, sp.zoo)


def _is_plainly_positive(factor: sp.Expr) -> bool:
    """A positive number, a value, a power of a parameter, or a survival factor."""
    if isinstance(factor, sp.exp):
        return bool(factor.exp.is_polynomial()) and not values_in(factor)
    if factor.is_Number:
        return bool(factor.is_positive)
    return isinstance(factor, sp.Symbol | AppliedUndef) or (
        factor.is_Pow and factor.base.is_Symbol and factor.exp.is_Integer
    )


@lru_cache(maxsize=64)
def _rates_with_new_marked(model: Model) -> dict[str, sp.Expr]:
    """Each equation and inflow, with the new infections marked.

    Those who leave a stage were new infections when they entered it, so they are marked too. If they were not,
    a latent stage would put transmission into V.
    """
    rates = {**model.equations, **{name: stage.inflow for name, stage in model.stages.items()}}
    rest = {name: terms_of(factored(rate - model.new_infections.get(name, 0))) for name, rate in rates.items()}
    losses = {name: [term for term in rest[name] if term.could_extract_minus_sign()] for name in model.new_infections}
    staged = [
        new
        for name, infections in model.new_infections.items()
        for new in terms_of(factored(infections))
        if any(_is_delayed_share(term, new) for term in losses[name])
    ]
    marked = {
        name: _NEW * model.new_infections.get(name, 0)
        + sp.Add(*(_NEW * term if any(_is_delayed_share(term, new) for new in staged) else term for term in terms))
        for name, terms in rest.items()
    }

    def without_outflows(rate: sp.Expr) -> sp.Expr:
        survivors = {}
        for value in values_in(rate):
            if name := stage_of(value):
                stage = model.stages[name]
                left = shift(without_outflows(marked[name]), stage.duration + lag_of(value))
                survivors[value] = sp.exp(-stage.loss * stage.duration) * left
        return rate.xreplace(survivors)

    return {name: without_outflows(rate) for name, rate in marked.items()}


@lru_cache(maxsize=16384)
def _shapes_at_rest(term: sp.Expr) -> frozenset[sp.Expr]:
    return frozenset(row_of(at_rest(term)))


def _is_delayed_share(term: sp.Expr, new: sp.Expr) -> bool:
    """Whether a term is a share of that term of new infections, some time later."""
    same = _shapes_at_rest(term) == _shapes_at_rest(new) and split_term(term)[0] != split_term(new)[0]
    return same and departed(term) != term and at_rest(new).free_symbols <= at_rest(term).free_symbols


def _slopes(case: ParameterCase, row: Row, names: list[str]) -> list[sp.Expr]:
    if any(shape.has(Relational) for shape in row):
        return [_slope(case, row, name) for name in names]
    parts = ({shape: c for shape, c in row.items() if name in unknowns_in(shape)} for name in names)
    return [_slope(case, part, name) if part else sp.S.Zero for part, name in zip(parts, names, strict=True)]


def _slope(case: ParameterCase, row: Row, name: str) -> sp.Expr:
    """The derivative as one infected compartment rises from zero while the others are empty."""
    symbol = unknown(name)
    if all(is_product_of_symbols(shape) and name in unknowns_in(shape) for shape in row):
        rest = case.emptied({_without(shape, symbol): c for shape, c in row.items()}, infected_in(case))
        if not (slope := sum_of(rest)).has(Relational, Mean, sp.nan, sp.zoo):
            return slope
    alone = sum_of(case.emptied(row, infected_in(case) - {name}))
    if name not in unknowns_in(alone):
        return sp.S.Zero
    sides = {relation: _just_above_zero(case, relation, symbol) for relation in alone.atoms(Relational)}
    inside = row_of(alone.xreplace(sides))
    slope = sp.Add(*(coefficient * _slope_at_zero(shape, symbol) for shape, coefficient in inside.items()))
    jump = sum_of(case.emptied(inside, [name])) if sides else sp.S.Zero
    return case.decided(sp.Piecewise((slope, sp.Eq(jump, 0)), (sp.nan, True)))


def _without(product: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    return sp.Mul(*(factor for factor in sp.Mul.make_args(product) if factor != symbol), evaluate=False)


@lru_cache(maxsize=4096)
def _slope_at_zero(shape: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """The slope of x^p g(x) is the limit of x^(p - 1) g(x), which needs no derivative of g."""
    size = sp.Dummy(positive=True)
    shape = shape.xreplace({symbol: size}).replace(
        lambda e: e.is_Pow and e.base.has(size) and e.base != size,
        lambda e: sp.expand_power_base(sp.factor_terms(e.base) ** e.exp, deep=False),
    )
    shape = factored(shape)
    has_power = any(factor.as_base_exp()[0] == size for factor in sp.Mul.make_args(shape))
    terms = terms_of(shape / size if has_power else derivative(shape, size))
    slope = sp.Add(*(sp.powsimp(term, combine="exp") for term in terms))
    steep = {power: sp.oo for power in slope.atoms(sp.Pow) if power.base == size and power.exp.is_negative}
    return factored(slope.xreplace({**steep, size: sp.S.Zero}))


def _just_above_zero(case: ParameterCase, relation: Relational, symbol: sp.Symbol) -> sp.Basic:
    """A condition as it stands when the symbol is barely positive."""
    try:
        at_zero = factored((relation.lhs - relation.rhs).xreplace({symbol: sp.S.Zero}))
    except TypeError:  # a comparison with 0/0
        at_zero = sp.nan
    if at_zero == 0 or at_zero.has(sp.nan, sp.zoo):
        return case.decided(relation.xreplace({symbol: _JUST_ABOVE_ZERO}))
    return case.decided(relation.func(at_zero, 0))
