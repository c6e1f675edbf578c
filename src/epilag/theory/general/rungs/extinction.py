"""The infection dies out if, in the long run, it is below a cooperative linear system that decays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import state
from epilag.theory.general.normal_form import Case
from epilag.theory.general.rungs.cooperative import Cooperative, decays
from epilag.theory.general.rungs.face import logistic_root
from epilag.theory.general.rungs.regularity import floor_of
from epilag.theory.general.shapes import ceiling, is_concave, name_of, per_capita, slope_at_zero, variables
from epilag.theory.general.terms import coefficient_of

_MARGIN = 1e-11  # relative, so that rounding cannot spoil a strict inequality


@dataclass(frozen=True)
class Comparison:
    system: Cooperative  # in the order of the form's infected compartments
    vector: Floats  # the certificate, for `decays`


def sharpen(case: Case, upper: Mapping[str, Floats]) -> dict[str, Floats]:
    """Better upper bounds on the uninfected, from their own equations without the losses to infection."""
    form, upper = case.form, dict(upper)
    for name in form.uninfected:
        kept = tuple(t for t in form.terms[name] if t.sign > 0 or t.shape in (state(name), state(name) ** 2))
        if name not in form.stages and (root := logistic_root(name, kept)) is not None:
            upper[name] = np.fmin(upper[name], case.enclose(root).high)
    names = [n for n in form.uninfected if coefficient_of(form.terms[n], state(n)).is_negative and n not in form.stages]
    if not names:
        return upper
    system, inflow = Cooperative.empty(len(case), len(names)), np.zeros((len(case), len(names)))
    for row, name in enumerate(names):
        for term in form.terms[name]:
            size = case.enclose(term.coefficient).high
            if term.shape == state(name):
                system.loss[:, row] = -size
            elif term.sign > 0 and variables(term.shape, names) == [term.shape]:
                system.gains[:, row, names.index(name_of(term.shape))] += size
            elif term.sign > 0:
                inflow[:, row] += size * ceiling(case, term.shape, upper)
    known = np.stack([upper[name] for name in names], axis=1)
    vector = system.solve(inflow + _MARGIN * system.loss * np.fmax(known, system.solve(inflow)))
    lowered = np.where(decays(system, vector, inflow)[:, None], np.minimum(vector, known), known)
    return {**upper, **dict(zip(names, lowered.T, strict=True))}


@lru_cache(maxsize=4096)
def linear_bound(shape: sp.Expr, infected: tuple[str, ...]) -> tuple[sp.Expr, sp.Expr] | None:
    """An infected value x and a function h with shape ≤ h x."""
    for value in variables(shape, infected):
        if (rate := per_capita(shape, value)) is not None:
            return value, rate
    for value in variables(shape, infected):
        if (slope := slope_at_zero(shape, value)) is not None and is_concave(shape, value):
            return value, slope
    return None


def compare(case: Case, upper: Mapping[str, Floats]) -> Comparison:
    """Each gain at its greatest rate, and of the losses only those at a constant rate."""
    form = case.form
    system = Cooperative.empty(len(case), len(form.infected))
    for row, name in enumerate(form.infected):
        if stay := form.stages.get(name):
            system.loss[:, row] = case.enclose(1 / stay.time).low
        for term in form.terms[name]:
            if term.sign < 0:
                if term.shape == state(name):
                    system.loss[:, row] = -case.enclose(term.coefficient).high
            elif bound := linear_bound(term.shape, form.infected):
                system.gains[:, row, form.infected.index(name_of(bound[0]))] += case.enclose(
                    term.coefficient
                ).high * greatest_rate(case, bound[1], upper)
            else:
                system.gains[:, row, row] = np.inf
    return Comparison(system, system.suggest())


def greatest_rate(case: Case, rate: sp.Expr, upper: Mapping[str, Floats]) -> Floats:
    top = ceiling(case, rate, upper)
    for factor in sp.Mul.make_args(rate):
        if factor.is_Pow and factor.exp == -1 and (floor := floor_of(case, factor.base)) is not None:
            top = np.fmin(top, np.where(floor > 0, ceiling(case, rate / factor, upper) / floor, np.inf))
    return top
