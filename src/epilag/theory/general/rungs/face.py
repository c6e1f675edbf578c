"""Without infection none arises, and the other compartments converge to one state.

They must then follow a linear system. It converges, whatever its delays, if the system with the absolute values of
its gains decays. One that grows logistically is allowed too, if it has a constant inflow.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.model.expressions.symbols import Mean, lag_of, state
from epilag.theory.general.normal_form import Case, Form
from epilag.theory.general.rungs.cooperative import Cooperative, decays
from epilag.theory.general.shapes import at_zero, name_of, plain, variables
from epilag.theory.general.terms import Term, Terms, coefficient_of, gather
from epilag.theory.signs.values import Mask


@dataclass(frozen=True)
class Face:
    rows: Mapping[str, Terms]  # linear. That of a stage is what it holds, less itself. A conserved total takes one.
    state: Mapping[str, sp.Expr]  # the disease-free value of each uninfected compartment


@lru_cache(maxsize=256)
def find_face(form: Form) -> Face | tuple[str, Term]:
    """The system without infection, or a term that stands in the way."""
    rows: dict[str, Terms] = {}
    for name in form.compartments:
        left = []
        for term in form.terms[name]:
            shape = at_zero(term.shape, variables(term.shape, form.all_infected))
            if shape == 0:
                continue
            if name in form.all_infected or shape.has(sp.nan):
                return name, term
            factor, shape = shape.as_independent(*variables(shape), as_Add=False) if variables(shape) else (shape, 1)
            if shape not in (1, state(name) ** 2) and variables(shape) != [shape]:
                return name, term
            left.append(replace(term.times(factor), shape=sp.S(shape)))
        left = list(gather(left))
        if coefficient_of(left, state(name) ** 2) != 0:
            if name in form.stages or (root := logistic_root(name, tuple(left))) is None:
                return name, next(term for term in left if term.shape == state(name) ** 2)
            # Its only bounded complete orbit is that of y' = root - y.
            left = [Term(root, sp.S.One), Term(sp.S.NegativeOne, state(name))]
        if stay := form.stages.get(name):
            left = [*(term.times(stay.time) for term in left), Term(sp.S.NegativeOne, state(name))]
        if name not in form.all_infected:
            rows[name] = gather(left)
    eliminated = {}
    for total in form.totals:
        members = {name: weight for name, weight in total.weights.items() if name in rows}
        if total.rate == 0 and (first := next((n for n in members if n not in form.stages), None)):
            weight = members.pop(first)
            eliminated[first] = total.value / weight, {other: -share / weight for other, share in members.items()}
            del rows[first]
            rows = {other: _without(terms, first, *eliminated[first]) for other, terms in rows.items()}
    values = _equilibrium(rows)
    for name, (constant, shares) in eliminated.items():
        values[name] = constant + sp.Add(*(share * values[other] for other, share in shares.items()))
    return Face(rows, values)


def logistic_root(name: str, terms: Terms) -> sp.Expr | None:
    """The positive equilibrium, if the terms are s + r y - a y² with s > 0 and a > 0."""
    shapes = (sp.S.One, state(name), state(name) ** 2)
    inflow, growth, crowding = (coefficient_of(terms, shape) for shape in shapes)
    if not (inflow.is_positive and crowding.is_negative and all(term.shape in shapes for term in terms)):
        return None
    return (growth + sp.sqrt(growth**2 - 4 * inflow * crowding)) / (-2 * crowding)


def _without(terms: Terms, name: str, constant: sp.Expr, shares: Mapping[str, sp.Expr]) -> Terms:
    found = []
    for term in terms:
        if name not in term.names:
            found.append(term)
            continue
        found.append(Term(term.coefficient * constant, sp.S.One))
        value = term.shape.body if isinstance(term.shape, Mean) else term.shape
        found += [replace(term.times(share), shape=state(other, lag_of(value))) for other, share in shares.items()]
    return gather(found)


def _equilibrium(rows: Mapping[str, Terms]) -> dict[str, sp.Expr]:
    """Gaussian elimination. Where the system converges, no pivot is 0."""
    left = {name: dict.fromkeys(["", *rows], sp.S.Zero) for name in rows}
    for name, terms in rows.items():
        for term in terms:
            left[name][name_of(term.shape) if term.names else ""] += term.coefficient
    for name, pivot in left.items():
        for other, row in left.items():
            if other != name and row[name] != 0:
                ratio = row[name] / pivot[name]
                row.update({key: row[key] - ratio * entry for key, entry in pivot.items()} | {name: sp.S.Zero})
    return {name: -row[""] / row[name] for name, row in left.items()}


def converges(case: Case, face: Face) -> Mask:
    names = list(face.rows)
    if not names:
        return np.ones(len(case), bool)
    system = Cooperative.empty(len(case), len(names))
    for row, name in enumerate(names):
        system.loss[:, row] = -case.enclose(coefficient_of(face.rows[name], state(name))).high
        for term in face.rows[name]:
            if term.names and term.shape != state(name):
                system.gains[:, row, names.index(name_of(term.shape))] += abs(case.enclose(term.coefficient)).high
    return decays(system, system.suggest())


def at_face(form: Form, face: Face, shape: sp.Expr) -> sp.Expr:
    """A shape's value at the disease-free state."""
    expression, meanings = plain(at_zero(shape, variables(shape, form.all_infected)))
    return expression.xreplace({symbol: face.state[name_of(value)] for symbol, value in meanings.items()})
