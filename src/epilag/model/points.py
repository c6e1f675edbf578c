"""Parameter points: the `parameters` argument of every public function, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from epilag.errors import InputError, shortened
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.names import Names
from epilag.model.model import Model

OK = "ok"


@dataclass(frozen=True)
class Points:
    """Values of all of a model's parameters at many points. A point that makes no sense is marked as invalid."""

    model: Model
    ids: NDArray[np.int64]
    values: Floats  # a row a parameter, in the model's order, and a column a point
    given: frozenset[str]  # set by the caller; the other parameters have their defaults or follow their formulas
    faults: NDArray[np.int16]  # indices into `causes`, where 0 is OK
    causes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, name: str) -> Floats:
        return self.values[list(self.model.parameters).index(name)]

    @property
    def valid(self) -> NDArray[np.bool_]:
        return self.faults == 0

    @property
    def status(self) -> NDArray[np.object_]:
        return np.array(self.causes, dtype=object)[self.faults]

    def evaluate(self, expressions: Sequence[sp.Expr]) -> Floats:
        """Expressions in parameters, with a row an expression and a column a point."""
        columns = vectorise(expressions, self.model.symbols)(*self.values)
        return columns if len(self.values) else np.repeat(columns[:, None], len(self), axis=1)

    def take(self, index: Any) -> "Points":
        """The points at a slice, a mask or an array of positions."""
        return Points(self.model, self.ids[index], self.values[:, index], self.given, self.faults[index], self.causes)

    def with_values(self, changes: Mapping[str, ArrayLike]) -> "Points":
        """The same points with some parameters changed. Those defined from them follow."""
        given = {name: self[name] for name in self.given}
        return _complete(self.model, self.ids, given | _as_numbers(self.model, changes))


Parameters: TypeAlias = Mapping[str, float] | pd.DataFrame | Points | None


def resolve_points(model: Model, parameters: Parameters) -> Points:
    """Read None, a dict of overrides or a DataFrame with a row a point.

    An invalid row of a DataFrame gets a status. An invalid single point raises InputError.
    """
    if not isinstance(model, Model):
        raise InputError(f"the model is a {type(model).__name__}. Pass what epilag.load_model returns.")
    if isinstance(parameters, Points):
        return parameters
    if isinstance(parameters, pd.DataFrame):
        if parameters.columns.has_duplicates:
            raise InputError(f"the column '{parameters.columns[parameters.columns.duplicated()][0]}' appears twice.")
        columns = {str(name): column.to_numpy() for name, column in parameters.items() if name != "point"}
        return _complete(model, _ids(parameters), _as_numbers(model, columns))
    if parameters is not None and not isinstance(parameters, Mapping | pd.Series):
        raise InputError("parameters must be None, a dict of overrides, or a DataFrame with a row a point.")
    overrides = {} if parameters is None else dict(parameters)
    if several := [name for name, value in overrides.items() if np.ndim(value)]:
        raise InputError(f"the parameter '{several[0]}' has several values. Pass a DataFrame with a row a point.")
    points = _complete(model, np.zeros(1, np.int64), _as_numbers(model, overrides))
    if not points.valid[0]:
        raise InputError(f"{points.status[0]}.", model.name)
    return points


def _ids(table: pd.DataFrame) -> NDArray[np.int64]:
    if "point" not in table.columns:
        return np.arange(len(table), dtype=np.int64)
    if not pd.api.types.is_integer_dtype(table["point"]) or not table["point"].is_unique:
        raise InputError("the column 'point' must hold a different whole number in each row.")
    return table["point"].to_numpy(np.int64)


def parameter_name(model: Model, name: str) -> str:
    """The parameter that a name stands for, under any of its spellings."""
    return name if name in model.parameters else Names(model.parameters).require(name, f"a parameter of {model.name}")


def _as_numbers(model: Model, given: Mapping[Any, Any]) -> dict[str, Floats]:
    numbers = {}
    for key, value in given.items():
        name = parameter_name(model, str(key))
        if name in numbers:
            raise InputError(f"the parameter '{name}' is given twice, once as '{key}'.")
        array = np.asarray(value)
        try:
            if array.dtype.kind in "cmM":
                raise TypeError(f"it is {array.dtype}")
            numbers[name] = array.astype(np.float64, copy=False)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"the parameter '{name}' is not a real number: {shortened(str(error))}.") from None
    return numbers


def _complete(model: Model, ids: NDArray[np.int64], given: Mapping[str, Floats]) -> Points:
    values = np.empty((len(model.parameters), len(ids)))
    rows = dict(zip(model.parameters, values, strict=True))
    for name, row in rows.items():
        row[:] = given.get(name, model.parameters[name])
    for name, formula in model.formulas.items():
        if name not in given:
            symbols = sorted(formula.free_symbols, key=str)
            rows[name][:] = vectorise([formula], symbols)(*(rows[symbol.name] for symbol in symbols))[0]

    broken = {f"invalid: {name} is not a finite number": ~np.isfinite(row) for name, row in rows.items()}
    margins = vectorise([condition.margin for condition in model.conditions], model.symbols)(*values)
    for condition, margin in zip(model.conditions, margins, strict=True):
        holds = margin > 0 if condition.strict else margin >= 0
        broken[f"invalid: {condition.cause}"] = ~(holds & np.isfinite(margin))
    faults = np.zeros(len(ids), np.int16)
    for code, where in reversed(list(enumerate(broken.values(), start=1))):
        faults[where] = code
    return Points(model, ids, values, frozenset(given), faults, (OK, *broken))
