"""Each equation as x' = Σ flow * m, where m is 1 at the equilibrium, and what is known of the flows.

The equilibrium is never computed. Its values are positive symbols, of which only the `relations` are used.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from epilag.model.expressions.symbols import Mean, lag_symbol, shift, state
from epilag.theory.general.normal_form import Form
from epilag.theory.general.terms import Term
from epilag.theory.general.volterra.ratios import Ratio, name_of, readings, star, starred
from epilag.theory.signs import algebra

Relation = tuple[str, str]  # EQUILIBRIUM or BALANCE, and a compartment
EQUILIBRIUM, BALANCE = "equilibrium", "balance"


class Positive(sp.Function):
    """A factor that is known to be positive, such as 1 - exp(-I*), which algebra must leave whole."""

    nargs = 1
    is_positive = True


def unmarked(expression: sp.Basic) -> sp.Basic:
    return expression.replace(Positive, lambda factor: factor)


def weight_symbol(name: str) -> sp.Symbol:
    return sp.Symbol(f"c {name}", positive=True)


def age_symbol(stage: str) -> sp.Symbol:
    """The time since entry to a stage, as a lag that is uniform over its duration."""
    return lag_symbol(f"age {stage}")


@dataclass(frozen=True)
class Flow:
    """A term in the equation of a compartment."""

    compartment: str
    coefficient: sp.Expr
    sign: int
    ratio: Ratio

    @cached_property
    def level(self) -> sp.Expr:
        """The shape at the equilibrium."""
        factors = sp.Mul.make_args(starred(self.ratio.shape))
        return sp.Mul(*(f if f == 1 or _is_whole_power(f) else Positive(f) for f in factors))

    @property
    def size(self) -> sp.Expr:
        """The term at the equilibrium, with its sign."""
        return self.coefficient * self.level


@dataclass(frozen=True, eq=False)
class System:
    """The closed system of a normal form. A stage has 0 in place of its derivative: 0 = mean inflow - stage/time."""

    form: Form

    @cached_property
    def flows(self) -> Mapping[str, tuple[Flow, ...]]:
        return {name: tuple(self._flows(name)) for name in self.form.core}

    def _flows(self, name: str) -> Iterator[Flow]:
        stay, age = self.form.stages.get(name), age_symbol(name)
        for term in map(_with_whole_means, self.form.terms[name]):
            if stay is None:
                yield Flow(name, term.coefficient, term.sign, Ratio.of(term.shape, term.lags, term.weight))
            else:
                ratio = Ratio.of(shift(term.shape, age), (*term.lags, age), term.weight * sp.exp(-stay.loss * age))
                yield Flow(name, term.coefficient, term.sign, ratio)
        if stay is not None:
            yield Flow(name, -1 / Positive(stay.time), -1, Ratio(state(name)))

    def infected_readings(self, ratio: Ratio) -> list[sp.Expr]:
        return [reading for reading in readings(ratio.shape) if name_of(reading) in self.form.infected]

    @cached_property
    def links(self) -> tuple[tuple[Flow, str], ...]:
        """Each gain of an infected compartment that reads just one infected value, and whose value that is."""
        gains = (flow for name in self.form.infected for flow in self.flows[name] if flow.sign > 0)
        found = ((flow, self.infected_readings(flow.ratio)) for flow in gains)
        return tuple((flow, name_of(read[0])) for flow, read in found if len(read) == 1)

    @cached_property
    def relations(self) -> Mapping[Relation, sp.Expr]:
        """Expressions that are 0: each equation at the equilibrium, and the balance of the infected's weights.

        If the links are strongly connected, positive weights in balance exist by Kirchhoff's matrix-tree theorem.
        """
        found = {(EQUILIBRIUM, name): sp.Add(*(flow.size for flow in flows)) for name, flows in self.flows.items()}
        found |= {(BALANCE, name): sp.S.Zero for name in self.form.infected}
        for flow, source in self.links:
            if source != flow.compartment:
                weighted = weight_symbol(flow.compartment) * flow.size
                found[BALANCE, source] += weighted
                found[BALANCE, flow.compartment] -= weighted
        return found

    @cached_property
    def balance(self) -> sp.Matrix:
        """The matrix whose product with the infected's weights is 0."""
        names = self.form.infected
        return sp.Matrix([self.relations[BALANCE, name] for name in names]).jacobian(list(map(weight_symbol, names)))

    @cached_property
    def unknowns(self) -> frozenset[sp.Symbol]:
        return frozenset(symbol(name) for name in self.form.core for symbol in (star, weight_symbol))

    def terms(self, expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """For each product of weights and equilibrium values in an expression, its coefficient in the parameters."""
        factored = ((p, c if c.is_positive else algebra.factor(c)) for p, c in self._collected(expression).items())
        return {product: coefficient for product, coefficient in factored if coefficient != 0}

    def tidied(self, expression: sp.Expr) -> sp.Expr:
        """The sum of those terms, each with its minus sign in front."""
        terms = self.terms(expression).items()
        return sp.Add(*(sp.Mul(-1, -c, p) if c.could_extract_minus_sign() else c * p for p, c in terms))

    def signed(self, coefficient: sp.Expr) -> sp.Expr:
        """A factored coefficient, with the factors marked whose signs the normal form has settled."""
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(coefficient))
        return sp.Mul(*(self._settled.get(base, base) ** power for base, power in powers))

    @cached_property
    def _settled(self) -> dict[sp.Expr, sp.Expr]:
        found = {}
        for flow in (flow for flows in self.flows.values() for flow in flows):
            factors = sp.Mul.make_args(algebra.factor(flow.coefficient))
            unsigned = [factor for factor in factors if not (factor.is_positive or factor.is_negative)]
            if len(unsigned) == 1 and unsigned[0].is_Add:
                sign = flow.sign * (-1) ** sum(bool(factor.is_negative) for factor in factors)
                found[unsigned[0]] = sign * Positive(sign * unsigned[0])
                found[-unsigned[0]] = -found[unsigned[0]]
        return found

    def _collected(self, expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        if self.unknowns.isdisjoint(expression.free_symbols):
            return {sp.S.One: expression}
        found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        if expression.is_Add:
            for part in expression.args:
                for product, coefficient in self._collected(part).items():
                    found[product] += coefficient
        elif expression.is_Mul:
            first, rest = map(self._collected, expression.as_two_terms())
            for left, a in first.items():
                for right, b in rest.items():
                    found[left * right] += a * b
        else:
            found[expression] = sp.S.One
        return found


def _with_whole_means(term: Term) -> Term:
    """The normal form opens the mean in the numerator of m/(1 + m). This closes it again."""
    for mean in readings(term.shape):
        if isinstance(mean, Mean) and mean.lag in term.lags and not term.weight.has(mean.lag):
            shape = term.shape * mean / mean.body
            if mean.lag not in shape.xreplace({mean: sp.Dummy()}).free_symbols:
                term = replace(term, shape=shape, lags=tuple(lag for lag in term.lags if lag != mean.lag))
    return term


def _is_whole_power(factor: sp.Expr) -> bool:
    base, power = factor.as_base_exp()
    return bool(base.is_Symbol and power.is_Integer)
