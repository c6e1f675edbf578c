"""No compartment turns negative: every shape is non-negative, and every loss stops when its compartment is empty."""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from epilag.model.expressions.symbols import AGE, state
from epilag.theory.general.normal_form import Case, Form
from epilag.theory.general.shapes import at_zero, sign_of
from epilag.theory.general.terms import Term
from epilag.theory.signs.prover import prove_positive


def all_terms(form: Form) -> Iterator[tuple[str, Term]]:
    """The terms as they are written, and with the totals replaced."""
    for name in form.compartments:
        for term in dict.fromkeys((*form.written[name], *form.terms[name])):
            yield name, term


@lru_cache(maxsize=256)
def conditions(form: Form) -> dict[tuple[str, Term], sp.Basic]:
    """For each term, a condition on the parameters under which it cannot make its compartment negative."""
    found = {}
    for name, term in all_terms(form):
        stops = name not in form.stages and at_zero(term.shape, [state(name)]) == 0
        found[name, term] = sign_of(term.shape).weak if term.sign > 0 or stops else sp.false
    return found


def densities(case: Case) -> sp.Basic:
    """A condition under which no density that the user typed is negative in its range."""
    position, found = sp.Symbol("position#", positive=True), []
    for kernel in case.points.model.kernels.values():
        if kernel.may_be_negative:
            reach = position if kernel.upper == sp.oo else (kernel.upper - kernel.lower) * position / (1 + position)
            density = case.signs.assume(kernel.density.xreplace({AGE: kernel.lower + reach}))
            found.append(prove_positive(density, (position,)).weak)
    return sp.And(*found)
