"""`mod`, `floor` and `ceil`, all written with one function that the solver holds fixed during a step."""

from typing import Any

import sympy as sp

STEP_FUNCTIONS = (sp.floor, sp.ceiling)  # a model writes `mod` with the first


class Floor(sp.Function):
    """Unlike SymPy's own, it keeps its argument as it is, and has the slope 0."""

    is_real = True

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.floor(argument) if argument.is_number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero

    def _numpycode(self, printer: Any) -> str:
        return f"floor({printer._print(self.args[0])})"


def with_floors(expression: sp.Basic) -> sp.Basic:
    if not expression.has(*STEP_FUNCTIONS):
        return expression
    return expression.replace(lambda part: isinstance(part, STEP_FUNCTIONS), _as_floor)


def _as_floor(part: sp.Expr) -> sp.Expr:
    return Floor(part.args[0]) if isinstance(part, sp.floor) else -Floor(-part.args[0])
