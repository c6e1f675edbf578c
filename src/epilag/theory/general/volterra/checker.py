"""The condition on the parameters under which a certificate proves that the endemic equilibrium attracts.

It takes as given that the system is permanent, and so has a positive equilibrium. All algebra here is exact.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from epilag.model.expressions.symbols import Mean, lag_of, state
from epilag.theory.general.volterra.certificate import Certificate, Claim, Move, NoFunctional
from epilag.theory.general.volterra.ratios import (
    Ratio,
    factors_with,
    name_of,
    readings,
    starred,
    undelayed,
    varies_only_with,
)
from epilag.theory.general.volterra.system import System, unmarked, weight_symbol
from epilag.theory.signs import algebra
from epilag.theory.signs.prover import NO_PROOF, Proof, prove_positive, prove_smooth

Requirement = tuple[str, sp.Basic]  # what is wrong where a condition fails, and the condition


def check(system: System, certificate: Certificate) -> dict[str, sp.Basic]:
    """The conditions on the parameters, by what is wrong without them. Raises NoFunctional if one is false."""
    found: dict[str, sp.Basic] = {}
    for fault, condition in _Checker(system, certificate).requirements():
        if (condition := sp.S(condition)) is sp.false:
            raise NoFunctional(fault)
        if condition is not sp.true:
            found[fault] = found.get(fault, sp.true) & unmarked(condition)
    return found


def sign_of(system: System, amount: sp.Expr) -> Proof:
    """Conditions for amount >= 0 and amount > 0, term by term in the weights and the equilibrium's values."""
    terms = system.terms(amount)
    if not all(product.is_positive for product in terms):
        return NO_PROOF
    proofs = [prove_positive(system.signed(coefficient), ()) for coefficient in terms.values()]
    weak = sp.And(*(proof.weak for proof in proofs))
    return Proof(weak, weak & sp.Or(*(proof.strict for proof in proofs)))


class _Checker:
    def __init__(self, system: System, certificate: Certificate) -> None:
        self.system, self.form, self.certificate = system, system.form, certificate
        self.falls = {ratio: self._sign(ratio, -amount) for ratio, amount in certificate.coefficients(system).items()}

    def _sign(self, claim: Claim, amount: sp.Expr) -> Proof:
        defined = _is_defined(sp.Tuple(*self.certificate.reductions.get(claim, {}).values()))
        return sign_of(self.system, self.certificate.as_checked(self.system, claim, amount)) & Proof(defined, defined)

    def requirements(self) -> Iterator[Requirement]:
        yield from self._functional()
        yield from self._inequalities()
        for ratio, proof in self.falls.items():
            yield f"a term of the derivative in {ratio.names} may be positive", proof.weak
        yield from self._uninfected_are_fixed()
        yield from self._infected_are_fixed()

    def _functional(self) -> Iterator[Requirement]:
        """Every g has a positive argument, and every weight is positive."""
        system, form, certificate = self.system, self.form, self.certificate
        for name, flows in system.flows.items():
            for flow in flows:
                yield f"a term in the equation of {name} may change its sign", _is_positive(flow.ratio.shape)
        for name, p in certificate.responses.items():
            yield f"the response of {name} reads more", name in form.uninfected and readings(p) == (state(name),)
            yield f"the incidence may not rise with {name}", _is_positive(p) & _rises(p, state(name)).strict

        places = {name: place for place, name in enumerate(form.infected)}
        graph = np.zeros((len(places), len(places)))
        for flow, source in system.links:
            graph[places[source], places[flow.compartment]] = 1
        connected = connected_components(graph, connection="strong")[0] == 1
        yield "the infected compartments do not all lead to each other", connected
        yield "the weights are not those of the uninfected", certificate.weights.keys() == set(form.uninfected)
        for name, weight in certificate.weights.items():
            explicit = not weight.has(*map(weight_symbol, form.uninfected))
            positive = self._sign(name, weight).strict & _is_defined(weight) & explicit
            yield f"the weight of {name} may not be positive", positive

    def _inequalities(self) -> Iterator[Requirement]:
        """No replacement or move makes the bound on V' smaller than V'."""
        for flow, simpler in self.certificate.replaced.items():
            name, shape = flow.compartment, flow.ratio.shape
            allowed = simpler == self.certificate.response(name) or (simpler == 1 and name in self.form.uninfected)
            yield f"a term of {name} cannot be replaced", allowed and readings(shape) == (state(name),)
            fault = f"a nonlinear term in the equation of {name} may favour large values of {name}"
            yield fault, _rises(-flow.sign * shape / simpler, state(name)).weak
        for move, amount in self.certificate.moves.items():
            yield "a move has a negative amount", sign_of(self.system, amount).weak
            yield _not_saturating(move.source), _is_valid(move)

    def _uninfected_are_fixed(self) -> Iterator[Requirement]:
        """Where V' = 0, every uninfected compartment is at the equilibrium."""
        free = set(self.form.uninfected)
        for ratio in self.certificate.forcing:
            yield f"the derivative may be 0 away from the equilibrium of {ratio.names}", self._is_strict(ratio)
            free.discard(fixed_by(self.certificate, ratio, set(self.form.uninfected) - free))
        yield f"the derivative may be 0 away from the equilibrium of {', '.join(sorted(free))}", not free

    def _infected_are_fixed(self) -> Iterator[Requirement]:
        """Then each term of an infected x is x/x*, so x is constant. All x/x* are equal, and so they are 1."""
        system, form = self.system, self.form
        gains = set()
        for flow in (flow for name in form.infected for flow in system.flows[name]):
            name, ratio, read = flow.compartment, flow.ratio, system.infected_readings(flow.ratio)
            fault = f"the derivative may be 0 away from the equilibrium of {name}"
            if flow in self.certificate.replaced or factors_with(starred(ratio.shape, form.uninfected)) == state(name):
                gains.add(undelayed(ratio.shape))
            elif flow.sign > 0 and len(read) == 1:
                yield fault, self._is_strict(ratio.over(state(name)))
                yield _not_saturating(ratio), _saturates(ratio.shape, read[0])
                gains.add(undelayed(ratio.shape))
            else:
                yield fault, False

        def fixes_the_scale(name: str) -> bool:
            infections = [flow for flow in system.flows[name] if system.infected_readings(flow.ratio)]
            return bool(infections) and all(f.sign < 0 and undelayed(f.ratio.shape) in gains for f in infections)

        yield "no uninfected compartment is depleted by infection alone", any(map(fixes_the_scale, form.uninfected))

    def _is_strict(self, ratio: Ratio) -> sp.Basic:
        return self.falls.get(ratio, NO_PROOF).strict


def fixed_by(certificate: Certificate, ratio: Ratio, known: set[str]) -> str:
    """The compartment that is at the equilibrium if the ratio is 1 and the known ones are, or "" if none must be."""
    shape = factors_with(starred(ratio.shape, known))
    for name in map(name_of, readings(shape)):
        if {shape, 1 / shape} & {state(name), certificate.response(name)}:
            return name
    return ""


def _is_valid(move: Move) -> sp.Basic:
    shape, read = move.source.shape, readings(move.source.shape)
    if move.kind == "delay":
        lags = [lag_of(reading) for reading in read if not isinstance(reading, Mean)]
        return sp.S(move.by in lags and all((lag - move.by).expand().is_nonnegative for lag in lags))
    if move.kind == "mean":
        return sp.S(isinstance(shape, Mean) and shape == move.by and shape.lag not in move.source.lags)
    return _saturates(shape, move.by) if varies_only_with(shape, move.by) else sp.false


def _saturates(shape: sp.Expr, reading: sp.Expr) -> sp.Basic:
    """The shape rises with the reading, and no faster than in proportion."""
    rest, variables = _in_variables(shape)
    variable = variables[readings(shape).index(reading)]
    part = factors_with(rest, variable)
    return _slope(part, variable).weak & _slope(-part / variable, variable).weak


def _rises(shape: sp.Expr, value: sp.Expr) -> Proof:
    variable = _variable(name_of(value), 0)
    return _slope(shape.xreplace({value: variable}), variable)


def _is_positive(shape: sp.Expr) -> sp.Basic:
    """Each factor is smooth and positive, where the compartments are."""
    factors = sp.Mul.make_args(_in_variables(shape)[0])
    return sp.And(*(prove_positive(f, _variables(f)).strict & prove_smooth(f, _variables(f)) for f in factors))


@lru_cache(maxsize=1024)
def _slope(function: sp.Expr, variable: sp.Symbol) -> Proof:
    """Of a function that is known to be smooth."""
    return prove_positive(algebra.factor(function.diff(variable)), _variables(function))


def _variable(name: str, place: int) -> sp.Symbol:
    return sp.Symbol(f"{name} {place}*", positive=True)


def _in_variables(shape: sp.Expr) -> tuple[sp.Expr, list[sp.Symbol]]:
    """The shape with a variable of its own for each reading."""
    variables = [_variable(name_of(reading), place) for place, reading in enumerate(readings(shape))]
    return shape.xreplace(dict(zip(readings(shape), variables, strict=True))), variables


def _variables(expression: sp.Expr) -> tuple[sp.Symbol, ...]:
    """Those of readings, and the equilibrium's values, which may be any positive numbers too."""
    return tuple(sorted((symbol for symbol in expression.free_symbols if symbol.name.endswith("*")), key=str))


def _is_defined(expression: sp.Basic) -> sp.Basic:
    divisors = {
        power.base for power in expression.atoms(sp.Pow) if not (power.exp.is_positive or power.base.is_positive)
    }
    return sp.And(*(prove_positive(divisor**2, _variables(divisor)).strict for divisor in divisors))


def _not_saturating(ratio: Ratio) -> str:
    return f"a term in {ratio.names} may fall as infection grows, or rise faster than in proportion"
