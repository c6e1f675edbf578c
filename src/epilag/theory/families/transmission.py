"""The term that moves people from S to I, split into an incidence function and a distribution of lags."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy.core.relational import Relational

from epilag.analysis.steady.means import factored
from epilag.model.expressions.symbols import Mean, lag_of, state, values_in
from epilag.model.kernels import Kernel
from epilag.theory.signs import algebra
from epilag.theory.signs.prover import SWITCHES

X, Y = sp.Symbol("x#", positive=True), sp.Symbol("y#", positive=True)  # the arguments of an incidence f(S, I)
TOTAL_WEIGHT = sp.Symbol("weight#", real=True)


class Mismatch(Exception):
    """Why a model is not in a family."""


@dataclass(frozen=True)
class WeightedLag:
    lag: sp.Expr
    weight: sp.Expr


@dataclass(frozen=True)
class Transmission:
    """F = the sum over `weighted_lags` of <weight f(S(t), I(t - lag))>, where the weights average to 1."""

    incidence: sp.Expr  # f(X, Y), with the transmission rate in it
    weighted_lags: tuple[WeightedLag, ...]
    kernels: Mapping[sp.Symbol, Kernel]  # what each symbol in a lag or a weight is averaged over
    total_weight: sp.Expr  # in means over one lag each. Unless it is 1, the incidence holds TOTAL_WEIGHT for it

    @property
    def longest(self) -> sp.Expr:
        """The papers' h, which is infinite for an unbounded kernel."""
        if any(kernel.upper == sp.oo for kernel in self.kernels.values()):
            return sp.oo
        return sp.Max(*self.lags_at_ends)

    @property
    def shortest(self) -> sp.Expr:
        return sp.S.Zero if self.longest == sp.oo else sp.Min(*self.lags_at_ends)

    @property
    def lags_at_ends(self) -> set[sp.Expr]:
        lags = {weighted.lag for weighted in self.weighted_lags}
        for symbol, kernel in self.kernels.items():
            lags = {lag.xreplace({symbol: end}) for lag in lags for end in (kernel.lower, kernel.upper)}
        return lags

    @property
    def positions(self) -> set[sp.Symbol]:
        return set(map(_position, self.kernels))

    def lags_in_range(self) -> dict[sp.Symbol, sp.Expr]:
        """Each distributed lag as a function of one of the `positions`, which takes it over the kernel's range."""
        found = {}
        for symbol, kernel in self.kernels.items():
            w = _position(symbol)
            found[symbol] = kernel.lower + w if kernel.upper == sp.oo else (kernel.lower + kernel.upper * w) / (1 + w)
        return found

    @property
    def has_density(self) -> bool:
        def is_distributed(lag: sp.Expr) -> bool:
            return any(lag.has(symbol) and not kernel.atoms for symbol, kernel in self.kernels.items())

        return all(is_distributed(weighted.lag) for weighted in self.weighted_lags)


def _position(lag: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"position of {lag.name}#", positive=True)


def unwrap_means(expression: sp.Expr) -> sp.Expr:
    """Put each mean's body in its place. The result is to be averaged over its lags as a whole."""
    means = {mean: sp.Dummy() for mean in expression.atoms(Mean) if values_in(mean)}
    flat = expression.xreplace(means)
    # A comparison has no slope, and is not linear either.
    nonlinear = [*(flat.diff(mark) for mark in means.values()), *flat.atoms(Relational)]
    if any(part.has(*means.values()) for part in nonlinear):
        raise Mismatch("a function is applied to a mean, where the papers average the incidence itself")
    return flat.xreplace({mark: unwrap_means(mean.body) for mean, mark in means.items() if flat.has(mark)})


def at_zero(expression: sp.Expr, values: list[sp.Expr]) -> sp.Expr:
    """The expression with some compartments empty. Powers of them are taken to be positive powers."""
    emptied = expression.xreplace(dict.fromkeys(values, sp.S.Zero))
    return emptied.replace(lambda e: e.is_Pow and e.base == 0, lambda _: sp.S.Zero)


def read_transmission(
    term: sp.Expr, susceptible: str, infectious: str, kernels: Mapping[sp.Symbol, Kernel]
) -> Transmission:
    """Split a term whose means are unwrapped."""
    if past := [value for value in values_in(term) if value.name == susceptible and lag_of(value) != 0]:
        raise Mismatch(f"the incidence reads {past[0]}, where the papers read the present {susceptible}")
    sources = [value for value in values_in(term) if value.name == infectious]
    uninfected = at_zero(term.xreplace({state(susceptible): X}), sources)
    # Whether min(0, cap) is 0 depends on the parameters, so the papers' hypotheses decide it.
    known = uninfected is not sp.nan and not uninfected.has(*SWITCHES)
    if not sources or (known and algebra.cancel(uninfected) != 0):
        raise Mismatch(f"infection goes on when {infectious} is 0")
    kernels = {symbol: kernels[symbol] for symbol in sorted(kernels, key=str) if term.has(symbol)}
    lags = [lag_of(source) for source in sources]
    if any(lag.diff(symbol).has(symbol) for lag in lags for symbol in kernels):
        raise Mismatch("a lag is not linear in its distributed delay")

    parts = [at_zero(term, [other for other in sources if other != source]) for source in sources]
    if len(parts) > 1 and (sp.nan in parts or algebra.cancel(term - sp.Add(*parts)) != 0):
        raise Mismatch(f"the incidence mixes {sources[0]} with {sources[1]}")
    parts = [part.xreplace({state(susceptible): X, source: Y}) for part, source in zip(parts, sources, strict=True)]
    if len(parts) == 1 and not parts[0].has(*kernels):
        return Transmission(parts[0], (WeightedLag(lags[0], sp.S.One),), kernels, sp.S.One)

    shape = algebra.factor(parts[0]).as_independent(X, Y, as_Add=False)[1]
    weights = [algebra.factor(part / shape) for part in parts]
    if shape.has(*kernels) or any(weight.has(X, Y) for weight in weights):
        raise Mismatch("the form of the incidence changes with the lag")
    rate, average = algebra.factor(sp.Add(*weights)).as_independent(*kernels, as_Add=False)
    if average != 1:
        rate *= TOTAL_WEIGHT
    for symbol in kernels:
        average = Mean(average, symbol) if average.has(symbol) else average
    weighted_lags = tuple(WeightedLag(lag, weight / rate) for lag, weight in zip(lags, weights, strict=True))
    return Transmission(rate * shape, weighted_lags, kernels, factored(average))


@dataclass(frozen=True)
class Saturation:
    """The incidence f = beta S I/(1 + in_s S + in_i I + in_both S I), which holds those that the papers name."""

    beta: sp.Expr
    in_s: sp.Expr
    in_i: sp.Expr
    in_both: sp.Expr


@lru_cache(maxsize=256)
def saturation_of(incidence: sp.Expr) -> Saturation | None:
    if not incidence.is_rational_function(X, Y):
        return None
    top, bottom = sp.fraction(algebra.cancel(incidence / (X * Y)))
    divisor = sp.Poly(bottom, X, Y)
    constant, *others = (divisor.coeff_monomial(monomial) for monomial in (1, X, Y, X * Y))
    if top.has(X, Y) or constant == 0 or max(divisor.degree_list()) > 1:
        return None
    return Saturation(*(algebra.factor(coefficient / constant) for coefficient in (top, *others)))


def require_saturation(incidence: sp.Expr, form: str) -> Saturation:
    if (saturation := saturation_of(incidence)) is None:
        raise Mismatch(f"the incidence is not {form}")
    return saturation


def readable(reason: str) -> str:
    """A reason, with the expressions in it as a model file has them."""
    reason = re.sub(r"\(-(\w+) \+ t\)", r"(t - \1)", reason)
    return re.sub(r"(mean|weight)\d*#", "mean(...)", reason).replace("(t)", "").replace("**", "^")
