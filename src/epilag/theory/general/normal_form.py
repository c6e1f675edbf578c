"""Any model as signed terms, however it is spelled.

Expressions are in the positive symbols of a sign case, such as `mu+`, and in positive symbols for means of parameters
and for conserved totals. A `Case` evaluates them at its points.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from epilag.analysis.steady import means
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import state
from epilag.model.model import Model
from epilag.model.points import Points
from epilag.theory.families.sign_cases import Signs, points_by_signs, values_at
from epilag.theory.general.reader import Reader, Stay
from epilag.theory.general.terms import NoForm, Term, Terms
from epilag.theory.general.totals import Total
from epilag.theory.signs import algebra
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.prover import is_defined
from epilag.theory.signs.values import PROVED, REFUTED, UNPROVED, Mask, Values, Verdicts

_UNUSABLE = (
    "a total or a mean is not known to be positive, the sign of a coefficient is not known, or the history makes an "
    "eliminated compartment negative"
)


@dataclass(frozen=True, eq=False)
class Form:
    """The normal form. Its `terms` hold exactly on every ω-limit set, where each total has its value."""

    terms: Mapping[str, Terms]  # of each derivative, or of a stage's inflow. Outflows are written as delayed inflows.
    written: Mapping[str, Terms]  # the same before totals were replaced, which hold at all times
    derivatives: Mapping[str, Terms]  # as `written`, but with the derivative of each stage. Their signs are not set.
    stages: Mapping[str, Stay]
    infected: tuple[str, ...]  # with `uninfected`, the closed system that decides the fate
    uninfected: tuple[str, ...]
    aside: tuple[str, ...]  # stages, or x' = inflow - loss x, that the closed system does not read. Sources come first.
    counters: tuple[str, ...]  # have no loss and are read by nothing. Nothing is claimed about them.
    all_infected: frozenset[str]  # with those that are set aside
    totals: tuple[Total, ...]
    restored: Mapping[str, sp.Expr]  # each compartment that the model had eliminated, and what it stands for
    constants: Mapping[sp.Symbol, sp.Expr]  # the means of parameters and the conserved totals, which must be positive
    mean_lags: tuple[sp.Expr, ...]  # must be finite
    starts: tuple[sp.Expr, ...] = ()  # values of the restored compartments in the model's own history

    @property
    def core(self) -> tuple[str, ...]:
        return (*self.uninfected, *self.infected)

    @property
    def compartments(self) -> tuple[str, ...]:
        """All but the counters."""
        return (*self.core, *self.aside)


@dataclass(frozen=True, eq=False)
class Case:
    """Points that share a normal form, with the signs of its terms."""

    points: Points
    form: Form
    signs: Signs
    values: Values  # of the model's parameters and the form's constants
    _enclosures: dict[sp.Expr, Interval] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.points)

    def take(self, index: Any) -> "Case":
        return Case(self.points.take(index), self.form, self.signs, self.values.take(index))

    def evaluate(self, expression: sp.Expr) -> Floats:
        return self.values.evaluate(self.signs.restore(expression))

    def enclose(self, expression: sp.Expr, extra: Mapping[sp.Symbol, Interval] | None = None) -> Interval:
        if extra:
            return self.values.enclose(self.signs.restore(expression), extra)
        if expression not in self._enclosures:
            self._enclosures[expression] = self.values.enclose(self.signs.restore(expression))
        return self._enclosures[expression]

    def decide(self, claim: sp.Basic) -> Verdicts:
        return self.values.decide(self.signs.restore(claim))

    def holds(self, claim: sp.Basic) -> Mask:
        return self.decide(claim) == PROVED

    def compare(self, expression: sp.Expr, relation: str) -> Verdicts:
        """Whether the expression stands in a relation, such as ">=", to 0."""
        if not is_defined(expression) or expression.is_extended_real is False:
            return np.full(len(self), UNPROVED)
        return self.decide(sp.Rel(expression, 0, relation))


@dataclass(frozen=True)
class Formless:
    """Points that have no normal form."""

    points: Points
    reason: str


def cases_of(points: Points) -> Iterator[Case | Formless]:
    """The valid points of a model that has infected compartments and does not depend on t, sorted into cases."""
    model = points.model
    if not model.autonomous or not model.new_infections:
        return
    for block, _, signs in points_by_signs(points):
        draft = _draft(model, tuple(signs.forward.items()))
        if isinstance(draft, str):
            yield Formless(block, draft)
        else:
            constants = tuple((symbol, signs.restore(meaning)) for symbol, meaning in draft.constants.items())
            yield from _by_signs_of_terms(Case(block, draft, signs, values_at(block, constants)))


def _groups(rows: np.ndarray) -> Iterator[tuple[list[int], np.ndarray]]:
    """Each distinct row of small integers, and where it stands."""
    _, first, groups = np.unique(rows.view(f"V{rows.shape[1]}").ravel(), return_index=True, return_inverse=True)
    for group, row in enumerate(rows[first].tolist()):
        yield row, np.flatnonzero(groups == group)


def _by_signs_of_terms(case: Case) -> Iterator[Case | Formless]:
    draft, points = case.form, case.points
    usable = np.ones(len(case), bool)
    for symbol in draft.constants:
        usable &= case.enclose(symbol).low > 0
    for total in draft.totals:
        usable &= case.enclose(total.value).low > 0
    for start in draft.starts:
        # A verdict that left out the model's own history would mislead.
        usable &= case.compare(start, ">=") != REFUTED
    for stay in draft.stages.values():
        usable &= case.holds(stay.duration > 0) & case.holds(stay.loss >= 0)
    for lag in draft.mean_lags:
        usable &= np.isfinite(
            means.evaluate(points.model, [case.signs.restore(lag)], points.values, case.values.columns)[0]
        )
    every = (term.coefficient for rates in (draft.terms, draft.written) for terms in rates.values() for term in terms)
    unsigned = list(dict.fromkeys(c for c in every if not (c.is_positive or c.is_negative)))
    signs = np.zeros((len(case), 1 + len(unsigned)), np.int8)
    for column, coefficient in enumerate(unsigned, 1):
        sign = case.values.sign(case.signs.restore(algebra.factor(coefficient)))
        usable &= ~np.isnan(sign)
        signs[:, column] = np.nan_to_num(sign)
    signs[:, 0] = usable
    for (is_usable, *pattern), members in _groups(signs):
        if is_usable:
            form = _signed(points.model, draft, tuple(zip(unsigned, pattern, strict=True)))
            yield Case(points.take(members), form, case.signs, case.values.take(members))
        else:
            yield Formless(points.take(members), _UNUSABLE)


@lru_cache(maxsize=256)
def _draft(model: Model, assumptions: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> Form | str:
    """The form before the signs of its terms are known, or the reason why there is none."""
    try:
        read = Reader(model, dict(assumptions))
    except NoForm as reason:
        return str(reason)
    if not model.new_infections.keys() & read.terms.keys():
        return "no infected compartment is left at these values"
    return Form(
        terms=read.terms,
        written=read.written,
        derivatives=read.derivatives,
        stages=read.stages,
        infected=(),
        uninfected=(),
        aside=(),
        counters=(),
        all_infected=frozenset(model.new_infections.keys() & read.terms.keys()),
        totals=tuple(read.totals),
        restored=read.restored,
        starts=read.starts,
        constants=read.constants,
        mean_lags=tuple(sorted(read.splitter.mean_lags, key=str)),
    )


@lru_cache(maxsize=256)
def _signed(model: Model, draft: Form, pattern: tuple[tuple[sp.Expr, int], ...]) -> Form:
    known = dict(pattern)

    def with_signs(rates: Mapping[str, Terms]) -> dict[str, Terms]:
        def signed(term: Term) -> Term:
            return replace(term, sign=known.get(term.coefficient, 1 if term.coefficient.is_positive else -1))

        return {name: tuple(term for term in map(signed, terms) if term.sign) for name, terms in rates.items()}

    terms, written = with_signs(draft.terms), with_signs(draft.written)
    unread = [name for name in terms if not any(name in t.names for each in written.values() for t in each)]
    counters = [n for n in unread if n in model.equations and not model.equations[n].has(state(n))]
    counters = [name for name in counters if not any(name in total.weights for total in draft.totals)]
    if draft.all_infected <= set(counters):
        counters = [name for name in counters if name not in draft.all_infected]
    core, aside = [name for name in terms if name not in counters], list[str]()

    def follows(name: str) -> bool:
        if any(name in term.names for other in core if other != name for term in terms[other]):
            return False
        own = [(term.shape, term.sign) for term in terms[name] if name in term.names or term.sign < 0]
        return own == ([] if name in draft.stages else [(state(name), -1)])

    while name := next(filter(follows, core), None):
        if [other for other in core if other in draft.all_infected] == [name]:
            break
        core.remove(name)
        aside.insert(0, name)
    return replace(
        draft,
        terms=terms,
        written=written,
        infected=tuple(name for name in core if name in draft.all_infected),
        uninfected=tuple(name for name in core if name not in draft.all_infected),
        aside=tuple(aside),
        counters=tuple(counters),
    )
