"""Finds a certificate.

The coefficients of V' are linear in the weights, so this is a linear programme. Its tight constraints are known in
advance: every g whose argument grows with the infection must cancel exactly. Those that read an uninfected
compartment give its weight. The others are the balance of the infected's weights.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import sympy as sp

from epilag.model.expressions.symbols import Mean, lag_of, state
from epilag.theory.general.volterra.certificate import Certificate, Claim, Move, Multipliers, NoFunctional
from epilag.theory.general.volterra.checker import fixed_by, sign_of
from epilag.theory.general.volterra.ratios import (
    Ratio,
    factors_with,
    readings,
    star,
    starred,
    varies_only_with,
)
from epilag.theory.general.volterra.system import BALANCE, EQUILIBRIUM, Flow, System, weight_symbol

_MOST_MOVES = 6  # of one term
_MOST_TRIALS = 150  # of multiples of relations, in one search
_MOST_MIXED = 8  # infected compartments among which proportional weights are looked for
_Identity = tuple[Multipliers, dict[sp.Expr, sp.Expr]]  # a sum of multiples of relations, and its terms


def search(system: System) -> Certificate:
    """The one candidate. Raises NoFunctional if it plainly fails."""
    certificate = _with_moves(system, _with_responses(system))
    coefficients = certificate.coefficients(system)
    for ratio, amount in coefficients.items():
        if sign_of(system, amount).strict is sp.true:
            raise NoFunctional(f"nothing cancels a positive term of the derivative in {ratio.names}")
    certificate = replace(certificate, weights=_weights(system, coefficients))
    reducer = _Reducer(system, certificate)
    reductions: dict[Claim, Multipliers] = {name: reducer.find(name, c) for name, c in certificate.weights.items()}
    for ratio, amount in coefficients.items():
        if sign_of(system, -amount).weak is not sp.true:
            reductions[ratio] = reducer.find(ratio, -amount)
    certificate = replace(certificate, reductions=reductions)
    return replace(certificate, forcing=_forcing(system, certificate, coefficients))


def _infection(system: System, name: str) -> Flow | None:
    """The first loss of an uninfected compartment that reads an infected one."""
    return next((flow for flow in system.flows[name] if flow.sign < 0 and system.infected_readings(flow.ratio)), None)


def _with_responses(system: System) -> Certificate:
    """McCluskey's choice p(S) = f(S, I*), and a simpler m for each other term in one compartment that is not p."""
    responses = {}
    for name in system.form.uninfected:
        if flow := _infection(system, name):
            p = factors_with(starred(flow.ratio.shape, set(system.form.core) - {name}))
            if p != state(name) and readings(p) == (state(name),):
                responses[name] = p
    replaced = {}
    for name, flows in system.flows.items():
        p = responses.get(name, state(name))
        for flow in flows:
            if flow.ratio.shape != p and readings(flow.ratio.shape) == (state(name),):
                replaced[flow] = p if flow.sign > 0 or name in system.form.infected else sp.S.One
    return Certificate(responses, replaced)


def _with_moves(system: System, certificate: Certificate) -> Certificate:
    """Each positive multiple of a g is moved as far as it goes, towards the present values."""
    moves: dict[Move, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for ratio, amount, sign in certificate.contributions(system):
        for _ in range(_MOST_MOVES if sign > 0 else 0):
            if (move := _next_move(system, ratio)) is None:
                break
            moves[move] += amount
            ratio = move.target
    return replace(certificate, moves=dict(moves))


def _next_move(system: System, ratio: Ratio) -> Move | None:
    shape = ratio.shape
    if isinstance(shape, Mean):
        return Move("mean", ratio, shape)
    for reading in system.infected_readings(ratio):
        if shape != reading and varies_only_with(shape, reading):
            return Move("saturation", ratio, reading)
    lags = [lag_of(reading) for reading in readings(shape) if not isinstance(reading, Mean)]
    for least in lags:
        if least != 0 and all((lag - least).expand().is_nonnegative for lag in lags):
            return Move("delay", ratio, least)
    return None


def _weights(system: System, coefficients: dict[Ratio, sp.Expr]) -> dict[str, sp.Expr]:
    """Those of the uninfected. Each cancels the g of its infection term, or else the g of the compartment itself."""
    names, equations = system.form.uninfected, []
    if not names:
        raise NoFunctional("no uninfected compartment is depleted by infection")
    weights = set(map(weight_symbol, system.form.core))
    for name in names:
        flow = _infection(system, name)
        ratio, level = (flow.ratio, flow.level) if flow else (Ratio(state(name)), star(name))
        terms = system.terms(coefficients.get(ratio, sp.S.Zero) / level)
        equations.append(sp.Add(*(c * product for product, c in terms.items() if product in weights)))
    matrix, right = sp.linear_eq_to_matrix(equations, list(map(weight_symbol, names)))
    try:
        solution = matrix.LUsolve(right)
    except ValueError:
        raise NoFunctional("the weights of the uninfected compartments are not determined") from None
    return {name: system.tidied(weight) for name, weight in zip(names, solution, strict=True)}


class _Reducer:
    """Adds multiples of the relations to an amount, until none of its terms is plainly negative."""

    def __init__(self, system: System, certificate: Certificate) -> None:
        self.system, self.certificate, self.trials = system, certificate, _MOST_TRIALS
        # Each is minus the coefficient of g(x/x*), for an infected x.
        self.tight: dict[Claim, Multipliers] = {
            Ratio(state(name)): {(BALANCE, name): sp.S.One, (EQUILIBRIUM, name): weight_symbol(name)}
            for name in system.form.infected
        }

    def find(self, claim: Claim, amount: sp.Expr) -> Multipliers:
        start = self.tight.get(claim, {})
        if not (faults := self._faults(amount, start)):
            return start
        if not self._faults(amount, found := self._in_proportion(amount, start)):
            return found
        if (improved := self._improved(amount, start, faults)) is not None:
            return improved
        if isinstance(claim, str):
            raise NoFunctional(f"the weight of {claim} may not be positive")
        raise NoFunctional(f"a term of the derivative in {claim.names} may be positive")

    def _improved(self, amount: sp.Expr, start: Multipliers, faults: dict[sp.Expr, sp.Expr]) -> Multipliers | None:
        """Depth first, through the steps that leave fewer faults."""
        if not faults:
            return start
        for trial in self._trials(start, faults):
            if not self.trials:
                break
            self.trials -= 1
            left = self._faults(amount, trial)
            if len(left) < len(faults) and (found := self._improved(amount, trial, left)) is not None:
                return found
        return None

    def _reduced(self, amount: sp.Expr, multipliers: Multipliers) -> dict[sp.Expr, sp.Expr]:
        return self.system.terms(self.certificate.reduced(self.system, amount, multipliers))

    def _faults(self, amount: sp.Expr, multipliers: Multipliers) -> dict[sp.Expr, sp.Expr]:
        """The terms that are negative at every point. The sign of the others is left to each point."""
        terms = self._reduced(amount, multipliers)
        return {product: c for product, c in terms.items() if self.system.signed(c).is_negative}

    def _trials(self, start: Multipliers, faults: dict[sp.Expr, sp.Expr]) -> Iterator[Multipliers]:
        """The ways to cancel the first fault by one term of one relation."""
        product, c = next(iter(faults.items()))
        for relation, terms in self._relations:
            for pivot, d in terms.items():
                shared = (pivot.free_symbols & product.free_symbols) or pivot == 1
                if shared and not any(map(_is_weight, sp.denom(product / pivot).free_symbols)):
                    yield _combined([(sp.S.One, start), (-c * product / (d * pivot), relation)])

    @cached_property
    def _relations(self) -> list[_Identity]:
        equilibria = ({(EQUILIBRIUM, name): sp.S.One} for name in self.system.form.uninfected)
        return [self._identity(multipliers) for multipliers in (*equilibria, *self.tight.values())]

    def _identity(self, multipliers: Multipliers) -> _Identity:
        return multipliers, self._reduced(sp.S.Zero, multipliers)

    def _in_proportion(self, amount: sp.Expr, start: Multipliers) -> Multipliers:
        """Of weights that stand in a fixed proportion, only one is left in the amount."""
        for weight, (relation, terms) in reversed(self._proportions.items()):
            parts = (c * p for p, c in self._reduced(amount, start).items() if p.has(weight))
            start = _combined([(sp.S.One, start), *((-part / (terms[weight] * weight), relation) for part in parts)])
        return start

    @cached_property
    def _proportions(self) -> dict[sp.Expr, _Identity]:
        """Weights that are an earlier one times parameters: along a chain, and under proportionate mixing."""
        infected = self.system.form.infected
        scaled = [self._identity(_combined([(1 / star(n), self.tight[Ratio(state(n))])])) for n in infected]
        candidates = list(scaled)
        for (first, left), (second, right) in combinations(scaled[:_MOST_MIXED], 2):
            if pivot := next((p for p in left if p in right and not _is_weight(p)), None):
                candidates.append(self._identity(_combined([(sp.S.One, first), (-left[pivot] / right[pivot], second)])))
        pairs = [each for each in candidates if len(each[1]) == 2 and all(map(_is_weight, each[1]))]
        found, reached = {}, set()
        for root in map(weight_symbol, infected):
            reached.add(root)
            while pair := next((each for each in pairs if len(each[1].keys() - reached) == 1), None):
                (weight,) = pair[1].keys() - reached
                found[weight] = pair
                reached.add(weight)
        return found


def _is_weight(product: sp.Expr) -> bool:
    return bool(product.is_Symbol and product.name.startswith("c "))


def _combined(parts: list[tuple[sp.Expr, Multipliers]]) -> Multipliers:
    found: dict = defaultdict(lambda: sp.S.Zero)
    for factor, multipliers in parts:
        for relation, multiplier in multipliers.items():
            found[relation] += factor * multiplier
    return {relation: multiplier for relation, multiplier in found.items() if multiplier != 0}


def _forcing(system: System, certificate: Certificate, coefficients: dict[Ratio, sp.Expr]) -> tuple[Ratio, ...]:
    """Ratios that fix the uninfected one by one. Those whose coefficient is plainly negative are preferred."""
    candidates = [ratio for ratio in coefficients if not system.infected_readings(ratio)]
    candidates.sort(key=lambda ratio: (ratio in certificate.reductions, ratio.shape in map(state, system.form.core)))
    chosen: dict[str, Ratio] = {}
    while found := next(((n, r) for r in candidates if (n := fixed_by(certificate, r, set(chosen)))), None):
        chosen[found[0]] = found[1]
    return tuple(chosen.values())
