"""The kinks and jumps of a right-hand side, made visible so that an equilibrium which sits on one can be told."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

_NEAR = 1e-10  # of the size of a comparison's two sides
_TINY = 1e-300


class Switch(NamedTuple):
    """A comparison of states. Setting `side` to 1 or -1 decides it where it is a near tie, and nowhere else."""

    side: sp.Symbol
    only: int  # the one side that states which are not negative can reach, or 0 if they reach both


def expose_switches(rates: Sequence[sp.Expr], signed: bool) -> tuple[list[sp.Expr], list[Switch]]:
    """The rates with every abs, min and max of a state written as a choice, and a switch in each comparison."""
    switches: dict[sp.Expr, Switch] = {}

    def tipped(relation: Relational) -> sp.Basic:
        gap = relation.lhs - relation.rhs
        if gap not in switches:
            switches[gap] = Switch(sp.Symbol(f"side#{len(switches)}", real=True), 0 if signed else _sign(gap))
        size = sp.Add(*(sp.Abs(part, evaluate=False) for part in sp.Add.make_args(gap)))
        return relation.func(gap + switches[gap].side * (_NEAR * size + _TINY), 0, evaluate=False)

    def exposed(part: sp.Basic) -> sp.Basic:
        if not part.has(AppliedUndef) or isinstance(part, AppliedUndef):
            return part
        inner = [exposed(argument) for argument in part.args]
        if isinstance(part, Relational):
            return tipped(part.func(*inner, evaluate=False))
        if isinstance(part, sp.Abs):
            return larger(inner[0], -inner[0])
        if isinstance(part, sp.Min | sp.Max):
            result, sign = inner[0], 1 if isinstance(part, sp.Max) else -1
            for other in inner[1:]:
                result = sign * larger(sign * result, sign * other)
            return result
        return part.func(*inner) if inner != list(part.args) else part

    def larger(first: sp.Expr, second: sp.Expr) -> sp.Expr:
        return sp.Piecewise((first, tipped(sp.Gt(first, second, evaluate=False))), (second, True))

    return [exposed(rate) for rate in rates], list(switches.values())


def _sign(gap: sp.Expr) -> int:
    """The sign of a gap when all states and parameters are positive, or 0 if that does not settle it."""
    positive = gap.xreplace({part: sp.Dummy(positive=True) for part in gap.atoms(AppliedUndef, sp.Symbol)})
    return 1 if positive.is_positive else -1 if positive.is_negative else 0
