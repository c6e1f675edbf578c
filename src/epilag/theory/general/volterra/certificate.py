"""A Volterra functional as data, and its derivative.

With P = p(x)/p(x*) for a rising function p, compartment x adds c ∫(1 - 1/P) dx to V. As its flows add up to 0,

    c (1 - 1/P) Σ flow * m = Σ c * flow * [g(m) - g(m/P)].

So V' is a sum of multiples of g. Each move takes a multiple from one g to another, and V' can only grow by it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from epilag.model.expressions.symbols import state
from epilag.theory.general.volterra.ratios import ONE, Ratio
from epilag.theory.general.volterra.system import Flow, Relation, System, weight_symbol

Claim = Ratio | str  # that the coefficient of a g is not positive, or that a compartment's weight is positive
Multipliers = Mapping[Relation, sp.Expr]


class NoFunctional(Exception):
    """No functional was found, or a certificate is no proof. The message says why."""


@dataclass(frozen=True)
class Move:
    """One of three ways from g(source) to g(target).

    delay       `by` is a lag. V gains the integral of g over that lag.
    saturation  `by` is a reading u, and the source lies between 1 and u, so that g(source) ≤ g(u).
    mean        `by` is a mean of u, and g(mean of u) ≤ mean of g(u) by Jensen's inequality.
    """

    kind: Literal["delay", "saturation", "mean"]
    source: Ratio
    by: sp.Expr

    @property
    def target(self) -> Ratio:
        if self.kind == "delay":
            return self.source.advanced(self.by)
        if self.kind == "mean":
            return Ratio.of(self.by.body, (*self.source.lags, self.by.lag), self.source.weight)
        return self.source.with_shape(self.by)


@dataclass(frozen=True)
class Certificate:
    """Amounts are written with a weight symbol for each compartment, and `weights` has only the infected's."""

    responses: Mapping[str, sp.Expr]  # p, where it is not the compartment itself
    replaced: Mapping[Flow, sp.Expr]  # terms in their own compartment alone, whose m is replaced by 1 or by P
    moves: Mapping[Move, sp.Expr] = field(default_factory=dict)  # with their amounts
    weights: Mapping[str, sp.Expr] = field(default_factory=dict)  # of the uninfected
    reductions: Mapping[Claim, Multipliers] = field(default_factory=dict)  # for claims that need weights or relations
    forcing: tuple[Ratio, ...] = ()  # each has a negative coefficient, and fixes one more uninfected compartment

    def response(self, name: str) -> sp.Expr:
        return self.responses.get(name, state(name))

    def contributions(self, system: System) -> Iterator[tuple[Ratio, sp.Expr, int]]:
        """Each multiple of a g in V' before the moves, and its sign."""
        for name, flows in system.flows.items():
            for flow in flows:
                m = Ratio.of(self.replaced[flow]) if flow in self.replaced else flow.ratio
                amount = weight_symbol(name) * flow.size
                yield m, amount, flow.sign
                yield m.over(self.response(name)), -amount, -flow.sign

    def coefficients(self, system: System) -> dict[Ratio, sp.Expr]:
        """The coefficient of each g in the upper bound on V'."""
        found: dict[Ratio, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for ratio, amount, _ in self.contributions(system):
            found[ratio] += amount
        for move, amount in self.moves.items():
            found[move.source] -= amount
            found[move.target] += amount
        return {ratio: amount for ratio, amount in found.items() if ratio != ONE and amount != 0}

    def reduced(self, system: System, amount: sp.Expr, multipliers: Multipliers) -> sp.Expr:
        """The same amount, with the weights of the uninfected written out and multiples of relations added."""
        total = amount + sp.Add(*(factor * system.relations[key] for key, factor in multipliers.items()))
        return total.xreplace({weight_symbol(name): weight for name, weight in self.weights.items()})

    def as_checked(self, system: System, claim: Claim, amount: sp.Expr) -> sp.Expr:
        """A weight, or minus a coefficient, in the form whose terms the checker signs."""
        return self.reduced(system, amount, self.reductions[claim]) if claim in self.reductions else amount
