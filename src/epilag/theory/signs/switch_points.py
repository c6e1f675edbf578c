"""Where a function that is pieced together by `where`, `min`, `max` or `abs` passes from one formula to the other."""

from dataclasses import dataclass

import sympy as sp

from epilag.theory.signs import algebra
from epilag.theory.signs.prover import SWITCHES, Variables, inner_nodes, prove_positive, prove_smooth


@dataclass(frozen=True)
class SwitchPoint:
    """A place on each side of which, along `variable`, one of two smooth formulas holds."""

    exists: sp.Basic  # a condition on the parameters
    place: dict[sp.Symbol, sp.Expr]
    variable: sp.Symbol
    sides: tuple[sp.Expr, sp.Expr]

    def jumps(self, order: int) -> sp.Basic:
        """A condition under which the value, or a derivative, differs between the sides."""
        step = (self.sides[0] - self.sides[1]).diff(self.variable, order).xreplace(self.place)
        return self.exists & (prove_positive(step, ()).strict | prove_positive(-step, ()).strict)


def find_switch_point(expression: sp.Expr, variables: Variables) -> SwitchPoint | None:
    """That of an expression with one switch, if a linear equation gives it while the other variables are 1."""
    switches = [node for node in inner_nodes(expression, variables) if isinstance(node, SWITCHES)]
    if len(switches) != 1 or (parts := _parts(switches[0])) is None:
        return None
    margin, first, second = parts
    sides = expression.xreplace({switches[0]: first}), expression.xreplace({switches[0]: second})
    smooth = sp.And(*(prove_smooth(part, variables) for part in (margin, *sides)))
    for variable in variables:
        others = {other: sp.S.One for other in variables if other != variable}
        line = sp.numer(algebra.cancel(margin.xreplace(others)))
        slope = line.diff(variable)
        if slope != 0 and not slope.has(variable):
            root = algebra.factor(-line.xreplace({variable: sp.S.Zero}) / slope)
            return SwitchPoint(smooth & prove_positive(root, ()).strict, others | {variable: root}, variable, sides)
    return None


def without_where(expression: sp.Expr, variables: Variables) -> sp.Expr:
    """Each `where` that picks the lesser or the greater of its two values, written as `min` or `max`."""

    def rewrite(switch: sp.Piecewise) -> sp.Expr:
        if (parts := _parts(switch)) is None:
            return switch
        margin, first, second = parts
        ratio = algebra.cancel((first - second) / margin)
        if prove_smooth(ratio, variables) is sp.true:
            for sign, pick in ((1, sp.Max), (-1, sp.Min)):
                if prove_positive(sign * ratio, variables).weak is sp.true:
                    return pick(first, second)
        return switch

    return expression.replace(lambda node: isinstance(node, sp.Piecewise), rewrite)


def _parts(switch: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """A margin, the switch's value where that is positive, and its value where that is negative."""
    if isinstance(switch, sp.Abs):
        return switch.args[0], switch.args[0], -switch.args[0]
    if len(switch.args) != 2:
        return None
    if isinstance(switch, sp.Piecewise):
        (first, condition), (second, _) = switch.args
        ordered = isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge)
        return (condition.gts - condition.lts, first, second) if ordered else None
    first, second = switch.args
    return first - second if isinstance(switch, sp.Max) else second - first, first, second
