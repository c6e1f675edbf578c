"""The characteristic matrices of many equilibria, in numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from epilag.analysis.spectrum.compiled import layout
from epilag.analysis.spectrum.compiled.layout import Block, Integers
from epilag.analysis.spectrum.kernels import Inputs, evaluate_factor
from epilag.analysis.spectrum.leading_order import limits_at_zero
from epilag.analysis.spectrum.linearise import ONE, Factor, linearise
from epilag.analysis.spectrum.switches import Switch
from epilag.analysis.steady.parameter_cases import Mask
from epilag.analysis.steady.parts import REMEMBERED
from epilag.analysis.steady.rows import unknown
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import Mean
from epilag.model.model import Model
from epilag.model.points import Points


@dataclass(frozen=True)
class _Numbered:
    """The linearisation with its terms and factors numbered."""

    entries: Integers
    members: Integers
    factors: tuple[Factor, ...]
    numbers: tuple[sp.Expr, ...]  # the coefficients, their magnitudes and the lags
    slopes: tuple[tuple[int, sp.Expr], ...]  # the parts of the linearisation that a switch can change, with their rows
    rates: tuple[tuple[int, sp.Expr], ...]  # and of the equations


class Matrices(NamedTuple):
    """The whole matrix at each equilibrium.

    Where the model has no linearisation, two parts of it may still have their own: the infected compartments that are
    empty, and the rest of the model while those stay empty. If either is unstable, so is the equilibrium.
    """

    whole: Block
    smooth: Mask  # by equilibrium: whether the model has a linearisation
    known: Mask  # by equilibrium and compartment: whether the compartment belongs to a part that has one
    empty: Mask  # by equilibrium: whether it has none, and a rate is 0/0


def evaluate_matrix(points: Points, states: Floats, differentiated: bool) -> Matrices:
    """The characteristic matrix at one state a point."""
    model = points.model
    symbolic, plan = linearise(model, differentiated), _numbered(model, differentiated)
    levels = dict(zip(map(unknown, model.compartments), states, strict=True))
    sides = {switch.side: np.full(len(points), float(switch.only or 1)) for switch in symbolic.switches}
    inputs = Inputs(model, points.values, levels | sides)
    numbers, size = _evaluated(plan.numbers, inputs), len(plan.entries)
    on_a_switch = _on_a_switch(inputs, plan, symbolic.switches)
    smooth = np.asarray(np.isfinite(numbers[:size]).all(axis=0) & ~on_a_switch.any(axis=0))
    known, empty = np.repeat(smooth[:, None], len(states), axis=1), np.zeros(len(points), bool)
    if len(index := np.flatnonzero(~smooth)):
        numbers[:, index], known[index] = _parts(numbers[:, index], plan, inputs.take(index), on_a_switch[:, index])
        empty[index] = np.isnan(inputs.take(index)(symbolic.rates)).any(axis=0)
    coefficients, magnitudes, lags = np.split(numbers.T, [size, 2 * size], axis=1)
    factors = np.zeros((len(points), len(plan.factors), layout.FIELDS))
    panels = [np.zeros((0, layout.LEGENDRE + layout.NODES))]
    for number, factor in enumerate(plan.factors):
        factors[:, number], rows = evaluate_factor(factor, inputs)
        factors[:, number, [layout.FIRST, layout.LAST]] += sum(map(len, panels))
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
    return Matrices(whole, smooth, known, empty)


def _evaluated(expressions: Sequence[sp.Expr], inputs: Inputs) -> Floats:
    numbers = inputs(expressions)
    _take_limits(numbers, expressions, inputs, [unknown(name) for name in inputs.model.compartments])
    return numbers


def _take_limits(numbers: Floats, expressions: Sequence[sp.Expr], inputs: Inputs, rising: list[sp.Symbol]) -> None:
    """Replace each number that is not finite by its limit as the empty ones of the `rising` compartments tend to 0."""
    missing = ~np.isfinite(numbers)
    if missing.any():
        rows, columns = np.flatnonzero(missing.any(axis=1)), np.flatnonzero(missing.any(axis=0))
        limits, place = (
            limits_at_zero([expressions[row] for row in rows.tolist()], inputs.take(columns), rising),
            np.ix_(rows, columns),
        )
        numbers[place] = np.where(missing[place], limits, numbers[place])


def _parts(numbers: Floats, plan: _Numbered, inputs: Inputs, on_a_switch: Mask) -> tuple[Floats, Mask]:
    """The numbers of the two parts that `Matrices` describes, and the compartments of those that have a matrix."""
    names, infected = inputs.model.compartments, inputs.model.new_infections
    absent = np.array([(inputs.others[unknown(name)] == 0) & (name in infected) for name in names])
    coefficients, (in_row, in_column) = numbers[: len(plan.entries)], absent[plan.entries[:, :2].T]

    def usable(entries: Mask, rows: Mask) -> Mask:
        return np.asarray(~(entries & ~np.isfinite(coefficients)).any(axis=0) & ~(on_a_switch & rows).any(axis=0))

    absent_known = usable(in_row, absent)
    _take_limits(numbers, plan.numbers, inputs, [unknown(name) for name in names if name not in infected])
    apart = ~(in_row & ~in_column & (coefficients != 0)).any(axis=0)  # the rest does not fill the empty compartments
    rest_known = usable(~in_row & ~in_column, ~absent) & apart
    absent_known &= apart
    coefficients[in_row & ~absent_known] = 0
    return np.where(np.isfinite(numbers), numbers, 0), np.where(absent, absent_known, rest_known).T


@lru_cache(maxsize=32)
def _numbered(model: Model, differentiated: bool) -> _Numbered:
    symbolic = linearise(model, differentiated)
    terms = list(dict.fromkeys([ONE, *(term for _, _, term in symbolic.entries)]))
    factors = list(dict.fromkeys(factor for term in terms for factor in term.factors))
    members = np.full((len(terms), max(len(term.factors) for term in terms)), layout.NO_FACTOR)
    for row, term in zip(members, terms, strict=True):
        row[: len(term.factors)] = [factors.index(factor) for factor in term.factors]
    entries = np.array([(row, column, terms.index(term)) for row, column, term in symbolic.entries], np.int64)
    coefficients = list(symbolic.entries.values())
    sides = [switch.side for switch in symbolic.switches]
    slopes = [(row, coefficient) for (row, _, _), coefficient in symbolic.entries.items()]
    slopes += [(row, Mean(f.weight, f.variable)) for row, _, term in symbolic.entries for f in term.factors]
    return _Numbered(
        entries=entries.reshape(-1, 3),
        members=members,
        factors=tuple(factors),
        numbers=(*coefficients, *map(_magnitude, coefficients), *(term.lag for term in terms)),
        slopes=tuple((row, part) for row, part in slopes if sides and part.has(*sides)),
        rates=tuple((row, rate) for row, rate in enumerate(symbolic.rates) if sides and rate.has(*sides)),
    )


@lru_cache(maxsize=REMEMBERED)
def _magnitude(expression: sp.Expr) -> sp.Expr:
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_magnitude, expression.args), evaluate=False)
    return abs(expression) if expression.is_Number else sp.Abs(expression, evaluate=False)


def _on_a_switch(inputs: Inputs, plan: _Numbered, switches: Sequence[Switch]) -> Mask:
    """By row and equilibrium, whether the rate jumps or a slope that can be reached changes as a near tie is tipped.

    Each tie is tipped alone, and all are tipped together.
    """
    found = np.zeros((len(inputs.model.compartments), len(inputs)), bool)
    two_sided = [switch for switch in switches if not switch.only]
    for numbered, movable in ((plan.rates, switches), (plan.slopes, two_sided)):
        if numbered and movable:
            rows, parts = zip(*numbered, strict=True)
            usual, sizes = _evaluated(parts, inputs), _evaluated([_magnitude(part) for part in parts], inputs)
            for tipped in (*([switch] for switch in movable), movable):
                other = _evaluated(parts, inputs.having({one.side: -inputs.others[one.side] for one in tipped}))
                np.logical_or.at(found, list(rows), np.abs(other - usual) > 1e-8 * sizes)
    return found
