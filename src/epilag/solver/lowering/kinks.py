"""Where a model's expressions are not smooth: the functions whose zeros steps and panels must land on."""

from collections.abc import Iterable, Iterator
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.model.expressions.symbols import TIME, Mean, values_in
from epilag.model.timed import Data
from epilag.solver.lowering.floors import Floor, with_floors
from epilag.solver.stepper.block import FLOOR_ABOVE, FLOOR_BELOW, KINK, NOT_NEGATIVE, POSITIVE, UNDER_MEAN

_PULSE_HALF_WIDTH = 8  # standard deviations of a Gaussian pulse
INEQUALITIES = (sp.StrictLessThan, sp.LessThan, sp.StrictGreaterThan, sp.GreaterThan)
_SIMPLE = {sp.sin, sp.cos, Floor}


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
    return [part for part in parts_outside_means(expression) if isinstance(part, INEQUALITIES) and part.has(TIME)]


def kinks(expression: sp.Basic, variable: sp.Symbol) -> Iterator[tuple[sp.Expr, int]]:
    """Each function of the variable at whose zeros the expression jumps, has a kink, or has the tip of a pulse.

    A floor jumps where its argument is a whole number. It gives that argument, with the kind FLOOR_BELOW.
    """
    for part in parts_outside_means(with_floors(expression)):
        if not part.has(variable):
            continue
        if isinstance(part, INEQUALITIES):
            yield switch_of(part)
            yield from _extrema(switch_of(part)[0], variable)
        elif isinstance(part, Floor):
            yield part.args[0], FLOOR_BELOW
            yield from _extrema(part.args[0], variable)
        elif isinstance(part, sp.Abs):
            yield part.args[0], KINK
        elif isinstance(part, sp.Min | sp.Max):
            for gap in (a - b for a, b in combinations(part.args, 2) if (a - b).has(variable)):
                yield gap, KINK
                yield from _extrema(gap, variable)
        elif _is_forcing(part) and not part.has(Data):
            yield from _pulse_points(part, variable)


def _is_forcing(expression: sp.Basic) -> bool:
    return not values_in(expression) and not expression.has(Mean)


def _pulse_points(part: sp.Basic, variable: sp.Symbol) -> Iterator[tuple[sp.Expr, int]]:
    """A smooth pulse or window is invisible from afar, so steps land on its tip and flanks, or on its ramps."""
    if isinstance(part, sp.exp | sp.Pow):
        yield from _extrema(part.args[0], variable)
    if isinstance(part, sp.exp):
        slope = part.args[0].diff(variable)
        if (curvature := slope.diff(variable)) != 0 and not curvature.has(variable):
            yield from ((slope + side * sp.sqrt(_PULSE_HALF_WIDTH**2 * abs(curvature)), KINK) for side in (-1, 1))
    if isinstance(part, sp.tanh | sp.atan | sp.cosh):
        yield part.args[0], KINK
    if isinstance(part, sp.Pow) and part.exp.is_negative and part.base.is_Add:
        yield from ((ramp.args[0], KINK) for ramp in sp.ordered(part.base.atoms(sp.exp)) if ramp.has(variable))


def _extrema(function: sp.Expr, variable: sp.Symbol) -> Iterator[tuple[sp.Expr, int]]:
    """The slope of a polynomial or wave. A step that lands on each extreme cannot miss a brief excursion."""
    if _is_forcing(function) and {f.func for f in function.atoms(sp.Function) if f.has(variable)} <= _SIMPLE:
        slope = function.diff(variable)
        if slope.has(variable):
            yield slope, KINK


def switches(expression: sp.Basic) -> Iterator[tuple[sp.Expr, int]]:
    """The kinks in time. One under a mean is met first at the lag 0, and from there the past has it marked."""
    for function, kind in kinks(expression, TIME):
        if kind == FLOOR_BELOW:
            yield from ((function - Floor(function), kind), (Floor(function) + 1 - function, FLOOR_ABOVE))
        else:
            yield function, kind
    yield from switches_under_means(expression)


def switches_under_means(expression: sp.Basic) -> Iterator[tuple[sp.Expr, int]]:
    for mean in parts_outside_means(expression):
        if isinstance(mean, Mean):
            for function, kind in switches(mean.body.xreplace({mean.lag: sp.S.Zero})):
                yield function, kind if kind in (FLOOR_BELOW, FLOOR_ABOVE) else UNDER_MEAN


def fixed_kinks(found: Iterable[tuple[sp.Expr, int]], variable: sp.Symbol) -> list[sp.Expr]:
    """The kink functions that hold only the variable and parameters."""
    zeros = (sp.sin(sp.pi * function) if kind == FLOOR_BELOW else function for function, kind in found)
    functions = (function for function in zeros if variable == TIME or not function.has(TIME))
    return [function for function in functions if _is_forcing(function) and function.has(variable)]


def linear_zeros(functions: Iterable[sp.Expr], variable: sp.Symbol) -> list[sp.Expr]:
    linear = (function for function in functions if not is_curved(function, variable))
    return list(dict.fromkeys(-f.xreplace({variable: sp.S.Zero}) / f.diff(variable) for f in linear))


def is_curved(function: sp.Expr, variable: sp.Symbol) -> bool:
    if function.has(Floor, Data):
        return True
    slope = function.diff(variable)
    return slope == 0 or slope.has(variable)
