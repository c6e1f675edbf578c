"""The characteristic matrix Δ(λ) of a model, symbolically.

A perturbation exp(λt) of a past value brings in exp(-λ lag), and a mean over it the Laplace transform of the kernel.
A stage's row is its integral equation, which has no λ of its own and so none of the false roots of its derivative.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.analysis.spectrum.switches import Switch, expose_switches
from epilag.analysis.steady.means import FRACTION, UNIT
from epilag.analysis.steady.parts import replaced, symbols_in
from epilag.analysis.steady.rows import derivative, flows, unknown
from epilag.errors import InputError
from epilag.model.expressions.symbols import Mean, lag_of, parts_in, terms_of, values_in
from epilag.model.model import Model


class Factor(NamedTuple):
    """The mean of weight exp(-(stretch λ + shift) variable), as the variable runs over its kernel."""

    variable: sp.Symbol
    weight: sp.Expr
    stretch: sp.Expr
    shift: sp.Expr

    @property
    def delay(self) -> str:
        return self.variable.name.rstrip("'")


class Term(NamedTuple):
    """exp(-λ lag) times the factors."""

    lag: sp.Expr
    factors: tuple[Factor, ...] = ()


ONE = Term(sp.S.Zero)
_expanded = lru_cache(maxsize=256)(sp.expand)


@dataclass(frozen=True)
class Linearisation:
    """Δ has λ on the diagonal of each differential row, and for each entry a coefficient times a term."""

    differential: tuple[bool, ...]
    entries: Mapping[tuple[int, int, Term], sp.Expr]  # by row, column and term
    rates: tuple[sp.Expr, ...]  # the right-hand sides and inflows at a steady state
    switches: tuple[Switch, ...]


@lru_cache(maxsize=4096)
def at_equilibrium(expression: sp.Expr) -> sp.Expr:
    """The expression at an equilibrium."""
    still = replaced(expression, {value: unknown(value.name) for value in values_in(expression)})
    return still.replace(Mean, _mean) if parts_in(still, Mean) else still


@lru_cache(maxsize=32)
def linearise(model: Model, differentiated: bool = False) -> Linearisation:
    """With `differentiated`, each stage is a differential equation, which has a false root at minus its loss."""
    derivatives = flows(model)
    sides = [derivatives[name] for name in model.compartments] if differentiated else model.dynamics()
    written = [model.without_outflows(side) for side in sides]
    rates, switches = expose_switches(written, signed=not model.nonnegative)
    entries: dict[tuple[int, int, Term], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for row, (name, rate) in enumerate(zip(model.compartments, rates, strict=True)):
        scale, residence = sp.S.One, []
        if not differentiated and (stage := model.stages.get(name)):
            entries[row, row, ONE] += 1
            scale, residence = stage.duration, [Factor(FRACTION, sp.S.One, stage.duration, stage.loss * stage.duration)]
        for source, slope, term in _responses(rate):
            whole = Term(_expanded(term.lag), (*term.factors, *residence))
            entries[row, model.compartments.index(source), whole] -= scale * slope
    return Linearisation(
        differential=tuple(differentiated or name in model.equations for name in model.compartments),
        entries={place: coefficient for place, coefficient in entries.items() if coefficient != 0},
        rates=tuple(map(at_equilibrium, rates)),
        switches=tuple(switches),
    )


def is_residence(factor: Factor) -> bool:
    """Whether the factor is the average over the time spent in a stage."""
    return factor.delay == UNIT.name


def _mean(body: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    outer, inner = body.as_independent(variable, as_Add=False)
    return outer * Mean(inner, variable) if inner.has(variable) else body


@lru_cache(maxsize=4096)
def _stand_in(part: sp.Expr) -> sp.Symbol:
    """The same symbol in every rate, so that a flow which two rates share is differentiated once."""
    return sp.Dummy(real=True)


def _responses(expression: sp.Expr) -> Iterator[tuple[str, sp.Expr, Term]]:
    """The chain rule: for each way in which the expression reads a compartment, its name, a slope and a term."""
    means = sorted((mean for mean in parts_in(expression, Mean) if mean.has(AppliedUndef)), key=sp.default_sort_key)
    values = values_in(expression)
    # A compartment that is read at only one time needs no stand-in but its value at rest.
    counts = Counter(value.name for value in values)
    stand_ins = {value: unknown(value.name) if counts[value.name] == 1 else _stand_in(value) for value in values}
    stand_ins |= {mean: _stand_in(mean) for mean in means}
    plain = replaced(expression, stand_ins)
    steady_values = {dummy: at_equilibrium(part) for part, dummy in stand_ins.items() if dummy.is_Dummy}
    read = {part: dummy for part, dummy in stand_ins.items() if dummy in symbols_in(plain)}
    slopes = replaced(sp.Tuple(*(derivative(plain, dummy) for dummy in read.values())), steady_values)
    for part, slope in zip(read, slopes, strict=True):
        if isinstance(part, Mean):
            for name, weight, term in _responses(part.body):
                yield from ((name, slope * share, new) for share, new in _averaged(weight, term, part.lag))
        else:
            yield part.name, slope, Term(lag_of(part))


def _averaged(weight: sp.Expr, term: Term, variable: sp.Symbol) -> Iterator[tuple[sp.Expr, Term]]:
    """The mean of a weight times a term, as shares of new terms."""
    if any(part.has(variable) for factor in term.factors for part in factor[1:]):
        raise InputError(
            f"a mean inside the mean over {variable} is weighted by {variable} in a way that does not factor. "
            "Such a model can be simulated, but has no characteristic equation here."
        )
    lag = sp.expand(term.lag)
    stretch = lag.diff(variable)
    if stretch == 0:
        yield _mean(weight, variable), term
        return
    constant, varying = weight.as_independent(variable, as_Add=False)
    for piece in terms_of(varying):
        share, rest, shift = _without_exponentials(piece, variable)
        factors = (*term.factors, Factor(variable, rest, stretch, shift))
        yield constant * share, Term(lag.xreplace({variable: 0}), factors)


def _without_exponentials(product: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The share, rest and shift for which the product is share rest exp(-shift variable)."""
    share, rest, shift = sp.S.One, sp.S.One, sp.S.Zero
    for part in sp.Mul.make_args(product):
        if not part.has(variable):
            share *= part
        elif isinstance(part, sp.exp) and not part.has(Mean) and _is_linear(part.exp, variable):
            share, shift = share * part.xreplace({variable: 0}), shift - part.exp.diff(variable)
        else:
            rest *= part
    return share, rest, shift


def _is_linear(expression: sp.Expr, variable: sp.Symbol) -> bool:
    return bool(expression.is_polynomial(variable)) and not expression.diff(variable).has(variable)
