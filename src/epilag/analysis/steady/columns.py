"""Parameter points as columns on which expressions in the state are evaluated many times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.analysis.steady.means import Array, evaluate
from epilag.analysis.steady.parameter_cases import Index, Mask
from epilag.analysis.steady.parts import Expressions, replaced, symbols_in
from epilag.analysis.steady.rows import unknown, unknowns_in
from epilag.model.expressions.symbols import Mean, parts_in
from epilag.model.model import Model

JUST_ABOVE_ZERO = 1e-60
_UNDEFINED = sp.Dummy("undefined", real=True)  # SymPy cannot sort the parts of an expression that holds its own NaN


@dataclass(frozen=True)
class Columns:
    """Some of a set of points, perhaps repeated. A mean that holds only parameters is integrated once a point."""

    model: Model
    values: Array  # parameter, point
    index: Index  # the point of each column
    totals: Mapping[sp.Symbol, Array] = field(default_factory=dict)
    averages: dict[Mean, Array] = field(default_factory=dict)

    @staticmethod
    def of(model: Model, values: Array) -> "Columns":
        return Columns(model, values, np.arange(values.shape[1]))

    def __len__(self) -> int:
        return len(self.index)

    def take(self, index: Array | slice) -> "Columns":
        return replace(self, index=self.index[index])

    def with_totals(self, totals: Mapping[sp.Symbol, Array]) -> "Columns":
        """The same columns, with a value of each conserved total for each of them."""
        spread = {symbol: np.zeros(self.values.shape[1], values.dtype) for symbol, values in totals.items()}
        for symbol, values in totals.items():
            spread[symbol][self.index] = values
        return replace(self, totals=spread)

    def evaluate(self, expressions: Sequence[sp.Expr], states: Array | None = None) -> Array:
        """A row an expression. `states` has a row a compartment, in the model's order."""
        plain, means = _constant_means(Expressions.of(expressions), self.model.symbols)
        for mean in means.values():
            if mean not in self.averages:
                self.averages[mean] = evaluate(self.model, [mean], self.values)[0]
        extra = {_UNDEFINED: np.full(len(self), np.nan)}
        extra |= {symbol: values[self.index] for symbol, values in self.totals.items()}
        extra |= {symbol: self.averages[mean][self.index] for symbol, mean in means.items()}
        if states is not None:
            extra |= dict(zip(map(unknown, self.model.compartments), np.ascontiguousarray(states), strict=True))
        return evaluate(self.model, plain, self.values.take(self.index, axis=1), extra)

    def evaluate_from_above(self, expressions: Sequence[sp.Expr], states: Array) -> Array:
        """The same, but what is not finite is taken just above the state, as the slopes of S V/(S + V) at 0 must be."""
        numbers = self.evaluate(expressions, states)
        if (rough := ~finite(numbers, 0)).any():
            numbers[:, rough] = self.take(rough).evaluate(expressions, states[:, rough] + JUST_ABOVE_ZERO)
        return numbers


def finite(array: Array, axis: int | tuple[int, ...] = (1, 2)) -> Mask:
    """Where all the numbers along these axes are finite. By default, which matrices of a stack are."""
    return np.asarray(np.isfinite(array).all(axis=axis))


@lru_cache(maxsize=4096)
def _constant_means(
    expressions: tuple[sp.Expr, ...], parameters: tuple[sp.Symbol, ...]
) -> tuple[tuple[sp.Expr, ...], dict[sp.Symbol, Mean]]:
    whole = sp.Tuple(*expressions)
    constant = [
        mean for mean in parts_in(whole, Mean) if not unknowns_in(mean) and mean.free_symbols <= set(parameters)
    ]
    names = {mean: sp.Dummy(real=True) for mean in sorted(constant, key=sp.default_sort_key)}
    plain = replaced(whole, {**names, sp.nan: _UNDEFINED, sp.zoo: _UNDEFINED})
    return Expressions(plain.args), {name: mean for mean, name in names.items() if name in symbols_in(plain)}
