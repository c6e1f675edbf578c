"""The characteristic matrices of many equilibria, in numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epilag.analysis.spectrum.compiled import layout
from epilag.analysis.spectrum.compiled.layout import Block, Integers
from epilag.analysis.spectrum.kernels import Inputs, evaluate_factor
from epilag.analysis.spectrum.linearise import ONE, Factor, level, linearise
from epilag.analysis.spectrum.switches import Switch
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import Mean
from epilag.model.model import Model
from epilag.model.points import Points


@dataclass(frozen=True)
class _Plan:
    """The linearisation with its terms and factors numbered."""

    entries: Integers
    members: Integers
    factors: tuple[Factor, ...]
    numbers: tuple[sp.Expr, ...]  # the coefficients, their magnitudes and the lags
    slopes: tuple[sp.Expr, ...]  # the parts of the linearisation that a switch can change
    rates: tuple[sp.Expr, ...]  # and of the equations


def evaluate_matrix(points: Points, states: Floats, differentiated: bool) -> tuple[Block, NDArray[np.bool_]]:
    """The whole matrix at one state a point, and whether the model has a linearisation there."""
    model = points.model
    symbolic, plan = linearise(model, differentiated), _plan(model, differentiated)
    levels = dict(zip(map(level, model.compartments), states, strict=True))
    sides = {switch.side: np.full(len(points), float(switch.only or 1)) for switch in symbolic.switches}
    inputs = Inputs(model, points.values, levels | sides)
    coefficients, magnitudes, lags = np.split(
        inputs(plan.numbers).T, [len(plan.entries), 2 * len(plan.entries)], axis=1
    )
    factors = np.zeros((len(points), len(plan.factors), layout.FIELDS))
    panels = [np.zeros((0, layout.LEGENDRE + layout.NODES))]
    for index, factor in enumerate(plan.factors):
        factors[:, index], rows = evaluate_factor(factor, inputs)
        factors[:, index, [layout.FIRST, layout.LAST]] += sum(map(len, panels))
        panels.append(rows)
    whole = Block(
        differential=np.array(symbolic.differential),
        entries=plan.entries,
        members=plan.members,
        divided=np.zeros(len(plan.members), bool),
        panels=np.concatenate(panels),
        coefficients=coefficients,
        magnitudes=np.fmax(np.abs(coefficients), np.nan_to_num(magnitudes, posinf=0)),
        lags=lags,
        factors=factors,
    )
    return whole, np.isfinite(coefficients).all(axis=1) & ~_on_a_switch(inputs, plan, symbolic.switches)


@lru_cache(maxsize=32)
def _plan(model: Model, differentiated: bool) -> _Plan:
    symbolic = linearise(model, differentiated)
    terms = list(dict.fromkeys([ONE, *(term for _, _, term in symbolic.entries)]))
    factors = list(dict.fromkeys(factor for term in terms for factor in term.factors))
    members = np.full((len(terms), max(len(term.factors) for term in terms)), -1)
    for row, term in zip(members, terms, strict=True):
        row[: len(term.factors)] = [factors.index(factor) for factor in term.factors]
    entries = np.array([(row, column, terms.index(term)) for row, column, term in symbolic.entries], np.int64)
    coefficients = list(symbolic.entries.values())
    sides = [switch.side for switch in symbolic.switches]
    weights = [Mean(factor.weight, factor.variable) for factor in factors]
    return _Plan(
        entries=entries.reshape(-1, 3),
        members=members,
        factors=tuple(factors),
        numbers=(*coefficients, *map(_magnitude, coefficients), *(term.lag for term in terms)),
        slopes=tuple(part for part in (*coefficients, *weights) if part.has(*sides)),
        rates=tuple(rate for rate in symbolic.rates if rate.has(*sides)),
    )


def _magnitude(expression: sp.Expr) -> sp.Expr:
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_magnitude, expression.args))
    return abs(expression) if expression.is_Number else sp.Abs(expression, evaluate=False)


def _on_a_switch(inputs: Inputs, plan: _Plan, switches: Sequence[Switch]) -> NDArray[np.bool_]:
    """Where tipping a near tie, alone or with all others, makes a rate jump or changes a slope that can be reached."""
    found = np.zeros(len(inputs), bool)
    two_sided = [switch for switch in switches if not switch.only]
    for parts, movable in ((plan.rates, switches), (plan.slopes, two_sided)):
        if parts and movable:
            usual, sizes = inputs(parts), inputs([_magnitude(part) for part in parts])
            for tipped in (*([switch] for switch in movable), movable):
                other = inputs.having({switch.side: -inputs.others[switch.side] for switch in tipped})(parts)
                found |= (np.abs(other - usual) > 1e-8 * sizes).any(axis=0)
    return found
