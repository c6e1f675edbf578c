"""Sliding along 0, in the sense of Filippov, "Differential equations with discontinuous righthand sides".

With X' = mu - where(X > 0, nu, 0) and nu > mu, each side of the switch drives X to the other. X then stays at 0, and
the switch is on for the share of the time that keeps it there. Here that third case is written into every expression
that reads the switch, now or in the past. The stepper puts X at exactly 0 when it arrives.
"""

from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.model.expressions.symbols import Mean, lag_of, shift, stage_of, state, values_in
from epilag.model.model import Model
from epilag.solver.lowering.cohorts import departures
from epilag.solver.lowering.kinks import INEQUALITIES, inequalities, switch_of


def with_sliding(model: Model) -> tuple[Model, list[str]]:
    """The model with the rates at 0 written out, and the compartments that have them."""
    waiting = [name for name, rate in model.equations.items() if rate.has(sp.Piecewise) and _may_slide(model, name)]
    sliding: list[str] = []
    # A rate at 0 must hold no switch that is yet to be written out. Switches that depend on each other are left.
    while ready := [name for name in waiting if not _switched(model, name).intersection(waiting) - {name}]:
        model = _slide(model, ready[0])
        sliding.append(ready[0])
        waiting.remove(ready[0])
    return model, sliding


def compared_value(inequality: sp.Basic) -> sp.Expr | None:
    """The value of a compartment that an inequality compares with 0, if it does."""
    number, value = switch_of(inequality)[0].as_coeff_Mul()
    return value if isinstance(value, AppliedUndef) and number else None


def _compared_values(expression: sp.Basic) -> list[sp.Expr]:
    return list(sp.ordered({compared_value(part) for part in expression.atoms(*INEQUALITIES)} - {None}))


def _switched(model: Model, name: str) -> set[str]:
    return {value.name for value in _compared_values(model.without_outflows(model.equations[name]))}


def _at_sign(expression: sp.Expr, value: sp.Expr, sign: int) -> sp.Expr:
    """The expression with its switches as they are where a value has a sign."""
    switched = [part for part in expression.atoms(*INEQUALITIES) if compared_value(part) == value]
    return expression.xreplace({part: part.xreplace({value: sp.S(sign)}) for part in switched})


def _may_slide(model: Model, name: str) -> bool:
    """Whether the rate jumps at 0, and holds neither its own switch's past nor the arrival of a cohort."""
    own, rate = state(name), model.without_outflows(model.equations[name])
    if [value for value in _compared_values(rate) if value.name == name] != [own]:
        return False
    if own not in map(compared_value, inequalities(rate)):
        return False
    if any((stage := stage_of(value)) and departures(model, stage) for value in values_in(model.equations[name])):
        return False
    jump = _at_sign(rate, own, 1) - _at_sign(rate, own, -1)
    try:
        jump = jump.xreplace({own: sp.S.Zero}).replace(lambda p: p.is_Pow and p.base == 0, lambda _: sp.S.Zero)
    except TypeError:  # a comparison with 0/0
        return False
    return jump != 0 and not jump.has(sp.nan, sp.zoo)


def _slide(model: Model, name: str) -> Model:
    own, rate = state(name), model.without_outflows(model.equations[name])
    above, below = _at_sign(rate, own, 1), _at_sign(rate, own, -1)
    # Where both sides lead away from 0, the switch stands as it is written.
    sides = [(1, above, above >= 0), (0, below, below <= 0)]
    sides = sides if _at_sign(rate, own, 0) == above else sides[::-1]
    share = sp.Piecewise(*((on, leaves) for on, _, leaves in sides), (below / (below - above), True))
    at_zero = sp.Piecewise(*((slope, leaves) for _, slope, leaves in sides), (0, True))

    def written_out(expression: sp.Expr) -> sp.Expr:
        for value in _compared_values(expression):
            if value.name == name:
                expression = _within(expression, value, share)
        return expression

    equations = {other: written_out(written) for other, written in model.equations.items() if other != name}
    equations[name] = sp.Piecewise((above, own > 0), (below, own < 0), (at_zero, True))
    return replace(
        model,
        equations={other: equations[other] for other in model.equations},
        stages={other: replace(stage, inflow=written_out(stage.inflow)) for other, stage in model.stages.items()},
        outputs={other: written_out(output) for other, output in model.outputs.items()},
    )


def _mixed(part: sp.Expr, value: sp.Expr, share: sp.Expr) -> sp.Expr:
    above, below, share = _at_sign(part, value, 1), _at_sign(part, value, -1), shift(share, lag_of(value))
    return sp.Piecewise((above, value > 0), (below, value < 0), (share * above + (1 - share) * below, True))


def _within(expression: sp.Expr, value: sp.Expr, share: sp.Expr) -> sp.Expr:
    """Mix the smallest parts in which the expression is linear, so that its size does not double with each switch."""

    def reads(part: sp.Basic) -> bool:
        return value in _compared_values(part)

    if not reads(expression):
        return expression
    if isinstance(expression, sp.Piecewise) and not any(reads(condition) for _, condition in expression.args):
        return sp.Piecewise(*((_within(branch, value, share), condition) for branch, condition in expression.args))
    is_linear = expression.is_Add or (expression.is_Mul and sum(map(reads, expression.args)) == 1)
    if is_linear or any(value.has(mean.lag) for mean in expression.atoms(Mean)):
        return expression.func(*(_within(part, value, share) for part in expression.args))
    return _mixed(expression, value, share)
