"""SymPy expressions as functions on NumPy arrays."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.printing.numpy import NumPyPrinter

Floats = NDArray[np.float64]


def vectorise(expressions: Sequence[sp.Expr], inputs: Sequence[sp.Expr]) -> Callable[..., NDArray[Any]]:
    """A function of one array an input, which returns the expressions' values stacked along a new first axis.

    Inputs are symbols or compartments' values, and their arrays broadcast. What is undefined comes out as NaN.
    """
    return _vectorise(tuple(map(sp.S, expressions)), tuple(inputs))


def value_at(expression: sp.Expr, values: Mapping[str, float]) -> float:
    """An expression at one point. It is NaN if a symbol has no value."""
    symbols = sorted(expression.free_symbols, key=str)
    given = [values.get(symbol.name, np.nan) for symbol in symbols]
    coefficient, rest = expression.as_coeff_Mul()
    if rest == 1 or rest.is_Symbol:  # the usual cases need no generated code
        return float(coefficient) * (given[0] if given else 1)
    return float(vectorise([expression], symbols)(*given)[0])


@lru_cache(maxsize=1024)
def _vectorise(expressions: tuple[sp.Expr, ...], inputs: tuple[sp.Expr, ...]) -> Callable[..., NDArray[Any]]:
    # Every name is replaced first, so that no user text reaches the generated source.
    names = [sp.Symbol(f"v{index}", real=True) for index in range(len(inputs))]
    replacements = {**dict(zip(inputs, names, strict=True)), sp.zoo: sp.nan}
    renamed = [expression.xreplace(replacements) for expression in expressions]
    if unknown := sp.Tuple(*renamed).free_symbols - set(names):
        raise KeyError(f"no input is given for {unknown}")
    printer = _Printer({"fully_qualified_modules": False, "inline": True})
    function = sp.lambdify(names, renamed, modules=[np], cse=True, docstring_limit=0, printer=printer)

    def evaluate(*arrays: Any) -> NDArray[Any]:
        given = [np.asarray(array) + 0.0 if np.ndim(array) == 0 else array for array in arrays]
        with np.errstate(all="ignore"):
            columns = function(*given)
        kind = complex if any(map(np.iscomplexobj, (*given, *columns))) else float
        result: NDArray[Any] = np.empty((len(columns), *np.broadcast_shapes(*map(np.shape, given))), kind)
        for index, column in enumerate(columns):
            result[index] = column
        return result

    return evaluate


class _Printer(NumPyPrinter):
    """Prints numbers as doubles, in full. NumPy has no `log` for a Python integer beyond 64 bits."""

    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))

    def _print_Integer(self, number: sp.Integer) -> str:
        return str(number.p) if abs(number.p) < 2**31 else repr(float(number))

    def _print_floor(self, step: sp.Expr) -> str:
        """Of the real part, so that a complex step gives the slope 0."""
        return f"floor(real({self._print(step.args[0])}))"

    def _print_ceiling(self, step: sp.Expr) -> str:
        return f"ceil(real({self._print(step.args[0])}))"

    def _print_And(self, expression: sp.And) -> str:
        return self._chain("logical_and", expression)

    def _print_Or(self, expression: sp.Or) -> str:
        return self._chain("logical_or", expression)

    def _chain(self, function: str, expression: sp.Basic) -> str:
        """SymPy's own printing stacks the operands, which then cannot broadcast."""
        return reduce(lambda a, b: f"{function}({a}, {b})", map(self._print, expression.args))
