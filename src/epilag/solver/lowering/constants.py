"""The constants of a run: whatever depends on parameters alone is computed before the run starts.

So delays and kernels are run-time values, and one compilation serves a whole sweep.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from epilag.solver.llvm.functions import Operand
from epilag.solver.llvm.structs import Ints
from epilag.solver.lowering.codegen import Sources


class Constants(dict[sp.Expr, int]):
    """Each expression that has been asked for, and its row."""

    def row(self, expression: Any) -> int:
        return self.setdefault(sp.S(expression), len(self))

    def rows(self, expressions: Iterable[Any]) -> Ints:
        return ints(map(self.row, expressions))

    def sources(self, leaves: Mapping[sp.Basic, Operand], shared: bool = False) -> Sources:
        """Each lane reads its own constants, or if they are shared, those of the first."""
        return Sources(leaves, lambda expression: Operand("constants", self.row(expression), shared=shared))


def ints(numbers: Iterable[int]) -> Ints:
    return np.fromiter(numbers, np.int64)


class _Greatest(sp.Function):
    """SymPy's own Max compares every pair of its arguments whenever it is rebuilt."""

    def _numpycode(self, printer: Any) -> str:
        return _by_halves(list(map(printer._print, self.args)))


def _by_halves(terms: list[str]) -> str:
    half = len(terms) // 2
    return f"maximum({_by_halves(terms[:half])}, {_by_halves(terms[half:])})" if half else terms[0]


def longest(lags: Iterable[sp.Expr]) -> sp.Expr:
    distinct = list(dict.fromkeys([sp.S.Zero, *lags]))
    return _Greatest(*distinct, evaluate=False) if distinct[1:] else sp.S.Zero


def shortest(lags: Iterable[sp.Expr]) -> sp.Expr:
    return -_Greatest(*dict.fromkeys([-sp.oo, *(-lag for lag in lags)]), evaluate=False)
