"""The constants of a run: whatever depends on parameters alone is computed before the run starts.

So delays and kernels are run-time values, and one compilation serves a whole sweep.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from epilag.solver.codegen import Sources
from epilag.solver.compiler.functions import Operand
from epilag.solver.native import Ints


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


def longest(lags: list[sp.Expr]) -> sp.Expr:
    return sp.Max(0, *lags, evaluate=False) if lags else sp.S.Zero
