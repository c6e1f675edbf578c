"""Uniform persistence: the infection invades the disease-free state, and no compartment can stay empty.

On a bounded complete orbit, a compartment that is 0 at some time was 0 at all times before, and so were its gains.
If that is impossible, compactness gives a positive lower bound.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.model.expressions.symbols import state, values_in
from epilag.theory.general.normal_form import Case, Form
from epilag.theory.general.rungs.cooperative import Cooperative
from epilag.theory.general.rungs.face import Face, at_face
from epilag.theory.general.shapes import at_zero, name_of, per_capita, slope_at_zero, stays_positive, variables
from epilag.theory.general.terms import Term


@lru_cache(maxsize=256)
def linear_terms(form: Form) -> dict[str, list[tuple[Term, sp.Expr, sp.Expr]]] | None:
    """For each term of the infected, a value x and a continuous h such that its shape is close to h x near x = 0."""
    found: dict[str, list[tuple[Term, sp.Expr, sp.Expr]]] = {name: [] for name in form.infected}
    for name in form.infected:
        for term in form.terms[name]:
            infected = variables(term.shape, form.infected)
            values = [value for value in infected if term.sign > 0 or value == state(name)]
            rates = [(value, per_capita(term.shape, value)) for value in values]
            if len(infected) == 1:
                rates += [(value, slope_at_zero(term.shape, value)) for value in values]
            if not (usable := [(term, value, rate) for value, rate in rates if rate is not None]):
                return None
            found[name].append(usable[0])
    return found


def linearise(case: Case, face: Face) -> tuple[Cooperative, Cooperative] | None:
    """Two systems between which lies the linearisation of the infected at the disease-free state."""
    form = case.form
    if (terms := linear_terms(form)) is None:
        return None
    below, above = (Cooperative.empty(len(case), len(form.infected)) for _ in range(2))
    for row, name in enumerate(form.infected):
        loss = 1 / form.stages[name].time if name in form.stages else sp.S.Zero
        for term, value, rate in terms[name]:
            slope = term.coefficient * at_face(form, face, rate)
            if term.sign < 0:
                loss -= slope
            else:
                column, range_ = form.infected.index(name_of(value)), case.enclose(slope)
                below.gains[:, row, column] += np.maximum(range_.low, 0)
                above.gains[:, row, column] += range_.high
        above.loss[:, row], below.loss[:, row] = case.enclose(loss)
    return below, above


@dataclass(frozen=True)
class Supply:
    """What stays above a positive level, under a `condition` on the parameters."""

    always: tuple[str, ...]  # with or without infection
    unreached: tuple[str, str] | None  # an infected compartment, and one that it is not shown to feed
    reducible: bool  # some infected compartment does not depend on another at all
    unsupplied: tuple[str, ...]  # may come near 0, although the infection persists
    condition: sp.Basic


def transmitting(form: Form) -> tuple[str, ...]:
    """The infected, without a stage that their gains read only in denominators, as standard incidence does."""
    gains = (term.shape for name in form.infected for term in form.terms[name] if term.sign > 0)
    factors = (f for shape in gains for f in sp.Mul.make_args(shape) if not (f.is_Pow and f.exp.is_negative))
    read = {value.name for factor in factors for value in values_in(factor)}
    return tuple(name for name in form.infected if name in read or name not in form.stages) or form.infected


@lru_cache(maxsize=256)
def find_supply(form: Form) -> Supply:
    links, infected = _Links(form), transmitting(form)
    always = links.positive((), [name for name in form.compartments if name not in form.all_infected])
    feeders = {name: _closure(name, lambda n: links.feeders(n, always), infected) for name in infected}
    unreached = next(((j, i) for i in infected for j in infected if j not in feeders[i]), None)

    def read(name: str) -> set[str]:
        return {other for term in form.terms[name] if term.sign > 0 for other in term.names}

    reducible = any(_closure(name, read, infected) | {name} != set(infected) for name in infected)
    supplied = links.positive((*always, *infected), form.compartments)
    unsupplied = tuple(name for name in form.compartments if name not in supplied)
    return Supply(always, unreached, reducible, unsupplied, sp.And(*links.conditions))


def _closure(start: str, step: Callable[[str], Iterable[str]], within: Collection[str]) -> set[str]:
    """All that one step or more can reach."""
    found, waiting = set[str](), [start]
    while waiting:
        new = {name for name in step(waiting.pop()) if name in within} - found
        found |= new
        waiting += sorted(new)
    return found


class _Links:
    """Finds the gains that are positive when some compartments are, and collects the conditions for that."""

    def __init__(self, form: Form) -> None:
        self.form = form
        self.conditions: set[sp.Basic] = set()

    def _gains(self, name: str) -> list[sp.Expr]:
        return [term.shape for term in self.form.terms[name] if term.sign > 0]

    def _is_positive(self, shape: sp.Expr, values: list[sp.Expr]) -> bool:
        if (condition := stays_positive(shape, values)) is not sp.false:
            self.conditions.add(condition)
        return condition is not sp.false

    def feeders(self, name: str, positive: Collection[str]) -> Iterator[str]:
        """The compartments that are 0 if this one gains nothing."""
        for shape in self._gains(name):
            known = variables(shape, positive)
            yield from (name_of(value) for value in variables(shape) if self._is_positive(shape, [*known, value]))

    def positive(self, known: tuple[str, ...], candidates: Collection[str]) -> tuple[str, ...]:
        while name := next((n for n in candidates if n not in known and self._cannot_be_empty(n, known)), None):
            known = (*known, name)
        return known

    def _cannot_be_empty(self, name: str, positive: tuple[str, ...]) -> bool:
        form, empty = self.form, {name}
        # A stage that is 0 shows only that it gained nothing for a while.
        if name not in form.stages:
            empty |= _closure(name, lambda other: self.feeders(other, positive), form.compartments)
        if any(self._is_positive(s, variables(s, positive)) for other in sorted(empty) for s in self._gains(other)):
            return True
        if name in form.stages:
            return False
        for stage in [*form.stages] * len(form.stages):
            if all(at_zero(shape, variables(shape, empty)) == 0 for shape in self._gains(stage)):
                empty.add(stage)
        return any(total.weights.keys() <= empty for total in form.totals)
