"""Where a model's expressions are not smooth: the functions whose zeros steps and panels must land on."""

from collections.abc import Iterator
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.model.symbols import TIME, Mean, values_in
from epilag.solver.block import KINK, NOT_NEGATIVE, POSITIVE, UNDER_MEAN

_INEQUALITIES = (sp.StrictLessThan, sp.LessThan, sp.StrictGreaterThan, sp.GreaterThan)


def parts_outside_means(expression: sp.Basic) -> Iterator[sp.Basic]:
    """Every part, without looking into a mean or into the time of a value."""
    walk = sp.preorder_traversal(expression)
    for part in walk:
        yield part
        if isinstance(part, Mean | AppliedUndef):
            walk.skip()


def switch_of(inequality: sp.Basic) -> tuple[sp.Expr, int]:
    """The function that is positive where an inequality holds, and the kind of switch that it makes."""
    return inequality.gts - inequality.lts, NOT_NEGATIVE if "=" in inequality.rel_op else POSITIVE


def inequalities(expression: sp.Basic) -> list[sp.Basic]:
    return [part for part in parts_outside_means(expression) if isinstance(part, _INEQUALITIES) and part.has(TIME)]


def corners(expression: sp.Basic, variable: sp.Symbol) -> Iterator[tuple[sp.Expr, int]]:
    """Each function of the variable at whose zeros the expression jumps, has a kink, or has the tip of a pulse."""
    for part in parts_outside_means(expression):
        if not part.has(variable):
            continue
        if isinstance(part, _INEQUALITIES):
            yield switch_of(part)
        elif isinstance(part, sp.Abs):
            yield part.args[0], KINK
        elif isinstance(part, sp.Min | sp.Max):
            yield from ((a - b, KINK) for a, b in combinations(part.args, 2) if (a - b).has(variable))
        elif isinstance(part, sp.exp | sp.Pow) and not values_in(part) and not part.has(Mean):
            # A smooth pulse such as exp(-(t - 500)^2) is invisible from afar, so steps land where it turns.
            slope = part.args[0].diff(variable)
            if slope.has(variable) and {f.func for f in slope.atoms(sp.Function)} <= {sp.sin, sp.cos}:
                yield slope, KINK


def switches(expression: sp.Basic) -> Iterator[tuple[sp.Expr, int]]:
    """The corners in time. One under a mean is met first at the lag 0, and from there the past has it marked."""
    yield from corners(expression, TIME)
    for mean in parts_outside_means(expression):
        if isinstance(mean, Mean):
            yield from ((function, UNDER_MEAN) for function, _ in switches(mean.body.xreplace({mean.lag: sp.S.Zero})))


def linear_zeros(functions: Iterator[tuple[sp.Expr, int]], variable: sp.Symbol) -> list[sp.Expr]:
    """The zeros of those functions that are linear in the variable, and otherwise hold parameters only."""
    zeros = []
    for function, _ in functions:
        if values_in(function) or function.has(Mean) or (variable != TIME and function.has(TIME)):
            continue
        slope = function.diff(variable)
        if slope != 0 and not slope.has(variable):
            zeros.append(-function.xreplace({variable: sp.S.Zero}) / slope)
    return list(dict.fromkeys(zeros))
