"""Global stability of a cooperative, sublinear system (Smith; Zhao and Jing).

Each uninfected compartment must be a total less one infected compartment, which leaves x' = f(values of x). Let F(x) be
f at a constant solution. The claims, for all positive values, are:

    cooperative  f[i] never falls with any value but the present one of x[i];
    sublinear    F[i] - Σ x[j] ∂F[i]/∂x[j] >= 0;
    strict       that is above 0, or else ∂F[i]/∂x[j] > 0 for a j that is nearer to an equation where it is.

Then a compact invariant set of positive solutions is one equilibrium. If the Jacobian matrix of F at 0 is irreducible
and not unstable, the infection dies out, even at R0 = 1. `monotone_argument.py` gives the proofs.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from epilag.model.expressions.symbols import Mean, lag_of, values_in
from epilag.theory.general.normal_form import Case, Form
from epilag.theory.general.terms import Term
from epilag.theory.signs.prover import Proof, is_defined, prove_positive, prove_smooth
from epilag.theory.signs.values import Mask

_LARGEST_DETERMINANT = 4  # rows. A larger one is slow to expand, and comparison misses only R0 = 1 itself.


class Moment(NamedTuple):
    """When a value is read. One lag gives several moments if it is averaged in several ways."""

    lag: sp.Expr
    mean: sp.Symbol | None = None  # the lag of the kernel, if the value is averaged by itself
    averaging: tuple[sp.Expr, ...] = ()  # the weight and the lags, if its whole term is averaged


NOW = Moment(sp.S.Zero)


@dataclass(frozen=True)
class Monotone:
    """The certificate: for each infected compartment, one that it rises with, or None if it is strictly sublinear."""

    sources: Mapping[str, str | None]


@dataclass(frozen=True, eq=False)
class Reduced:
    """The equations of the infected, with a positive variable for each compartment and moment."""

    rates: Mapping[str, sp.Expr]
    variables: Mapping[tuple[str, Moment], sp.Symbol]
    partners: Mapping[str, tuple[str, sp.Expr]]  # the uninfected compartment that falls as it rises, and how fast

    @property
    def moments(self) -> list[Moment]:
        return list(dict.fromkeys(moment for _, moment in self.variables))

    def slope(self, rate: sp.Expr, name: str, moment: Moment = NOW) -> sp.Expr:
        """The derivative by one value of an infected compartment, along the totals."""
        pairs = [(name, sp.S.One), *([self.partners[name]] if name in self.partners else [])]
        return sp.Add(*(factor * rate.diff(self.variables[each, moment]) for each, factor in pairs))

    def at_rest(self, name: str) -> sp.Expr:
        return self.rates[name].xreplace({z: self.variables[each, NOW] for (each, _), z in self.variables.items()})

    def slopes(self, name: str) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        """Those that must not be negative, each with its variable."""
        for other in self.rates:
            for moment in self.moments:
                if (other, moment) != (name, NOW) and (slope := self.slope(self.rates[name], other, moment)) != 0:
                    yield self.variables[other, moment], slope

    def sublinearity(self, name: str) -> sp.Expr:
        rate = self.at_rest(name)
        return sp.expand_mul(rate - sp.Add(*(self.variables[j, NOW] * self.slope(rate, j) for j in self.rates)))

    def link(self, name: str, source: str) -> sp.Expr:
        return self.slope(self.at_rest(name), source)

    def variables_in(self, expression: sp.Expr) -> tuple[sp.Symbol, ...]:
        return tuple(z for z in self.variables.values() if z in expression.free_symbols)

    def prove(self, expression: sp.Expr) -> Proof:
        return prove_positive(expression, self.variables_in(expression))


def settles_by_monotonicity(case: Case) -> Mask:
    """Where the only complete orbit that is bounded, and bounded away from 0, is one stable equilibrium."""
    return case.holds(_condition(case.form)) if len(case) else np.zeros(0, bool)


def dies_out_by_monotonicity(case: Case) -> Mask | None:
    """Where no bounded complete orbit has infection, given that none arises. None if the method cannot show it."""
    condition = _extinction_condition(case.form)
    return None if condition is sp.false else case.holds(condition)


@lru_cache(maxsize=256)
def _extinction_condition(form: Form) -> sp.Basic:
    """-M is an M-matrix if its determinant is not negative, and its other leading principal minors are positive."""
    if _condition(form) is sp.false or len(form.infected) > _LARGEST_DETERMINANT:
        return sp.false
    matrix = jacobian_at_zero(form)
    feeds = np.array([[bool(entry.is_positive) for entry in row] for row in matrix.tolist()])
    if not is_defined(matrix) or connected_components(feeds, connection="strong")[0] > 1:
        return sp.false
    *minors, determinant = ((-matrix[:size, :size]).det("berkowitz") for size in range(1, matrix.rows + 1))
    return sp.And(_condition(form), determinant >= 0, *(minor > 0 for minor in minors))


def jacobian_at_zero(form: Form) -> sp.Matrix:
    """M, for a form that has a reduced system."""
    system = reduced(form)
    assert system is not None
    free = {name: total.value / weight for total in form.totals for name, weight in total.weights.items()}
    free |= dict.fromkeys(form.infected, sp.S.Zero)
    values = {variable: free[name] for (name, _), variable in system.variables.items()}
    return sp.Matrix([[system.link(i, j).xreplace(values) for j in form.infected] for i in form.infected])


@lru_cache(maxsize=256)
def _condition(form: Form) -> sp.Basic:
    certificate = find_monotone(form)
    return sp.false if certificate is None else check_monotone(form, certificate)


def check_monotone(form: Form, certificate: Monotone) -> sp.Basic:
    """A condition on the parameters under which the certificate is valid."""
    system, sources = reduced(form), certificate.sources
    if system is None or sources.keys() != system.rates.keys():
        return sp.false
    claims = []
    for name, rate in system.rates.items():
        end: str | None = name
        for _ in sources:
            end = end and sources[end]
        if end is not None:
            return sp.false
        source, sublinear = sources[name], system.prove(system.sublinearity(name))
        claims += [prove_smooth(rate, system.variables_in(rate)), sublinear.weak]
        claims += [system.prove(slope).weak for _, slope in system.slopes(name)]
        claims.append(sublinear.strict if source is None else system.prove(system.link(name, source)).strict)
    return sp.And(*claims)


@lru_cache(maxsize=256)
def find_monotone(form: Form) -> Monotone | None:
    """Start from the strictly sublinear equations, and add those that rise with a compartment already taken."""
    system = reduced(form)
    if system is None or any(system.prove(s).weak is sp.false for name in system.rates for _, s in system.slopes(name)):
        return None
    sources: dict[str, str | None] = {
        name: None for name in system.rates if system.prove(system.sublinearity(name)).strict is not sp.false
    }
    for _ in system.rates:
        for name in [name for name in system.rates if name not in sources]:
            feeding = (j for j in sources if system.prove(system.link(name, j)).strict is not sp.false)
            if source := next(feeding, None):
                sources[name] = source
    return Monotone(sources) if len(sources) == len(system.rates) else None


@lru_cache(maxsize=256)
def reduced(form: Form) -> Reduced | None:
    """None unless the totals give every uninfected compartment that the infected read."""
    partners = {}
    for total in form.totals:
        infected = [name for name in total.weights if name in form.infected]
        if len(total.weights) == 2 and len(infected) == 1:
            (other,) = total.weights.keys() - set(infected)
            partners[infected[0]] = other, -total.weights[infected[0]] / total.weights[other]
    names = [*form.infected, *(other for other, _ in partners.values())]
    # A compartment that is a total by itself has been replaced by its value.
    constant = {name for total in form.totals if len(total.weights) == 1 for name in total.weights}
    read = {name for infected in form.infected for term in form.terms[infected] for name in term.names}
    if not form.infected or form.stages.keys() & set(names) or not set(names) >= read | (set(form.core) - constant):
        return None

    moments = dict.fromkeys(
        [NOW, *(m for name in form.infected for t in form.terms[name] for m in _moments(t).values())]
    )
    variables = {
        (name, moment): sp.Symbol(f"{name} {number}#", positive=True)
        for number, moment in enumerate(moments)
        for name in names
    }

    def written(term: Term) -> sp.Expr:
        return term.coefficient * term.shape.xreplace(
            {value: variables[values_in(value)[0].name, moment] for value, moment in _moments(term).items()}
        )

    return Reduced({name: sp.Add(*map(written, form.terms[name])) for name in form.infected}, variables, partners)


def _moments(term: Term) -> dict[sp.Expr, Moment]:
    """The moment of each value in a term, and of each mean of a value."""
    means = sorted(term.shape.atoms(Mean), key=sp.default_sort_key)
    found = {mean: Moment(lag_of(mean.body), mean.lag) for mean in means}
    for value in values_in(term.shape.xreplace({mean: sp.Dummy() for mean in means})):
        found[value] = Moment(lag_of(value))
    return {
        value: moment._replace(averaging=(term.weight, *term.lags)) if value.free_symbols & set(term.lags) else moment
        for value, moment in found.items()
    }
