"""Points sorted into cases that share one structure, so that the algebra is done once for each case.

A case is the points whose parameters have the same signs. A parameter that is 0 leaves the equations, which is how
a model enters a family at some points only. An exponent is also compared with 1. Which case a point is in, and so
what is proved of it, does not depend on the other points.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from epilag.analysis.steady import means
from epilag.model.expressions.symbols import Mean, parameter, values_in
from epilag.model.model import Model
from epilag.model.points import Points
from epilag.theory.families.normal_form import NormalForm, Substitution, normal_form_of
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.prover import is_defined
from epilag.theory.signs.values import UNPROVED, Values, Verdicts

_NEGATIVE, _ZERO, _POSITIVE, _FRACTION, _ONE, _ABOVE_ONE = range(6)
_BLOCK = 16_384  # points judged together, which bounds the memory
_QUADRATURE = 1e-9  # ten times the error that a kernel average may have


@dataclass(frozen=True)
class Signs:
    """Each parameter as a function of a positive symbol, which SymPy can reason about, and the way back."""

    forward: Mapping[sp.Symbol, sp.Expr]
    backward: Mapping[sp.Symbol, sp.Expr]

    def assume(self, expression: sp.Basic) -> Any:
        return expression.xreplace(self.forward)

    def restore(self, expression: sp.Basic) -> Any:
        return expression.xreplace(self.backward)

    def bind(self, values: Values) -> Values:
        """The values, with those of the positive symbols too."""
        for symbol, meaning in self.backward.items():
            values = values.with_column(symbol, values.evaluate(meaning), values.enclose(meaning))
        return values


@dataclass(frozen=True)
class SignCase:
    """Valid points with one normal form. Expressions are in the model's parameters, or in the symbols of `signs`."""

    points: Points
    form: NormalForm
    signs: Signs
    values: Values
    constant_total: bool = False  # whether the form holds only for histories with the model's own total

    def take(self, index: Any) -> "SignCase":
        return replace(self, points=self.points.take(index), values=self.values.take(index))

    def decide(self, claim: sp.Basic) -> Verdicts:
        return self.values.decide(self.signs.restore(claim))

    def compare(self, expression: sp.Expr, relation: str) -> Verdicts:
        """Whether the expression stands in a relation, such as ">=", to 0."""
        assumed = self.signs.assume(expression)
        if not is_defined(assumed) or assumed.is_extended_real is False:
            return np.full(self.values.size, UNPROVED)
        return self.decide(sp.Rel(assumed, 0, relation))


def sign_cases_of(points: Points) -> Iterator[SignCase | str]:
    """The cases of the valid points. In place of one that has no normal form comes the reason."""
    for block, substitution, signs in points_by_signs(points):
        form = normal_form_of(points.model, substitution)
        yield form if isinstance(form, str) else SignCase(block, form, signs, values_at(block, form.averages))


def points_by_signs(points: Points) -> Iterator[tuple[Points, Substitution, Signs]]:
    """The valid points of each case, in blocks, with what replaces the parameters that are 0, 1 or formulas there."""
    model, points = points.model, points.take(points.valid)
    formulas = _formulas(model, points.given)
    symbols, exponents = _symbols(model, formulas)
    classes = np.zeros((len(points), 1 + len(symbols)), np.int8)
    for column, symbol in zip(classes.T, symbols, strict=False):
        value = points[symbol.name]
        column[:] = np.sign(value) + _ZERO
        if symbol in exponents:
            column[value > 0] = np.sign(value[value > 0] - 1) + _ONE
    _, first, cases = np.unique(classes.view(f"V{classes.shape[1]}").ravel(), return_index=True, return_inverse=True)
    for case, pattern in enumerate(classes[first].tolist()):
        substitution, signs = _assumptions(formulas, tuple(zip(symbols, pattern, strict=False)))
        members = np.flatnonzero(cases == case)
        for start in range(0, len(members), _BLOCK):
            yield points.take(members[start : start + _BLOCK]), substitution, signs


@lru_cache(maxsize=64)
def _formulas(model: Model, given: frozenset[str]) -> Substitution:
    """The parameters that follow from others, in terms of those that do not. So beta: R0*gamma is exact at R0 = 1."""
    found: dict[sp.Symbol, sp.Expr] = {}
    for name, formula in model.formulas.items():
        if name not in given:
            found[parameter(name)] = formula.xreplace(found)
    return tuple(found.items())


@lru_cache(maxsize=64)
def _symbols(model: Model, formulas: Substitution) -> tuple[list[sp.Symbol], set[sp.Symbol]]:
    """The parameters that the dynamics read, and those among them that are in an exponent of a compartment."""
    stages = (part for stage in model.stages.values() for part in (stage.duration, stage.loss))
    fields = (field for kernel in model.kernels.values() for field in kernel.fields.values())
    dynamics = sp.Tuple(*model.dynamics(), *stages, *fields).xreplace(dict(formulas))
    exponents = sp.Tuple(*(power.exp for power in dynamics.atoms(sp.Pow) if values_in(power.base)))
    return [symbol for symbol in model.symbols if dynamics.has(symbol)], exponents.free_symbols


@lru_cache(maxsize=1024)
def _assumptions(formulas: Substitution, classes: tuple[tuple[sp.Symbol, int], ...]) -> tuple[Substitution, Signs]:
    fixed = {symbol: sp.S(int(kind == _ONE)) for symbol, kind in classes if kind in (_ZERO, _ONE)}
    known = {symbol: formula.xreplace(fixed) for symbol, formula in formulas} | fixed
    forward, backward = {}, {}
    for symbol, kind in classes:
        size = sp.Symbol(f"{symbol.name}+", positive=True)
        maps = {_NEGATIVE: (-size, -symbol), _POSITIVE: (size, symbol), _ABOVE_ONE: (1 + size, symbol - 1)}
        maps[_FRACTION] = (1 / (1 + size), 1 / symbol - 1)
        if kind in maps:
            forward[symbol], backward[size] = maps[kind]
    assumed = {symbol: value.xreplace(forward) for symbol, value in known.items()}
    return tuple(known.items()), Signs(forward | assumed, backward)


def values_at(points: Points, averages: Substitution = ()) -> Values:
    """The parameters at the points, and symbols that stand for constant expressions, such as kernel averages."""
    values = Values(dict(zip(points.model.symbols, points.values, strict=True)), len(points))
    for symbol, average in averages:
        if isinstance(average, Mean):
            column = means.evaluate(points.model, [average], points.values, values.columns)[0]
            values = values.with_column(symbol, column, Interval.around(column, _QUADRATURE))
        else:
            values = values.with_column(symbol, values.evaluate(average), values.enclose(average))
    return values
