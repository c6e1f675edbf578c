"""Conditions on the parameters, without which a model makes no sense."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp

from epilag.errors import InputError
from epilag.model.expressions.symbols import Mean, lag_of, parts_in, values_in

if TYPE_CHECKING:
    from epilag.model.delays.kernel import Kernel


@dataclass(frozen=True)
class Condition:
    """What must hold of the parameters, `margin >= 0` or `margin > 0`, and what to say when it does not."""

    margin: sp.Expr
    cause: str
    strict: bool = False


def lag_conditions(expression: sp.Expr, kernels: Mapping[str, "Kernel"]) -> list[Condition]:
    """That no lag in the expression is negative, and that none falls as its kernel's variable grows."""
    shortest = {mean.lag: kernels[mean.delay].lower for mean in parts_in(expression, Mean)}
    found = []
    for lag in dict.fromkeys(map(lag_of, values_in(expression))):
        found.append(Condition(lag.xreplace(shortest), f"the delay {lag} is negative"))
        for variable in sorted(lag.free_symbols & shortest.keys(), key=str):
            slope = lag.diff(variable)
            if slope.has(*shortest):
                raise InputError(f"the lag {lag} is not of the form a + b*{variable}. Declare its own distribution.")
            found.append(Condition(slope, f"the lag {lag} falls as {variable} grows"))
    return found
