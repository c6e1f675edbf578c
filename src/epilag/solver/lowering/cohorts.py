"""Where and when a cohort that `initial` puts into a stage arrives, as it passes whole through outflows."""

from collections import defaultdict

import sympy as sp

from epilag.errors import InputError
from epilag.model.expressions.symbols import TIME, Mean, lag_of, shift, stage_of, values_in
from epilag.model.model import Model


def cohort(stage: str) -> sp.Symbol:
    """The size of the cohort that starts in a stage."""
    return sp.Symbol(f"cohort of {stage}", real=True)


def arrivals(model: Model, rate: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The impulses that a rate holds: for each time, how much arrives then."""
    found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for value in values_in(rate):
        stage = stage_of(value)
        if not stage or not (leaving := departures(model, stage)):
            continue
        marker = sp.Dummy(real=True)
        marked = rate.xreplace({value: marker})
        share = marked.diff(marker)
        if share.has(marker) or any(mean.has(marker) for mean in marked.atoms(Mean)):
            raise InputError(
                f"a cohort from 'initial' leaves through outflow({stage}) all at once, so that outflow must enter "
                "each equation linearly and outside any mean. Give the stage an inflow in its history instead.",
                model.name,
            )
        for time, size in leaving.items():
            found[time + lag_of(value)] += model.without_outflows(share) * shift(size, lag_of(value))
    return dict(found)


def departures(model: Model, name: str) -> dict[sp.Expr, sp.Expr]:
    """For each time, how much leaves a stage at once."""
    stage = model.stages[name]
    entering = arrivals(model, stage.inflow)
    if name in model.initial:
        entering[sp.S.Zero] = cohort(name)
    survival = sp.exp(-stage.loss * stage.duration)
    return {time + stage.duration: survival * shift(size, stage.duration) for time, size in entering.items()}


def with_cohorts(model: Model, formula: sp.Expr) -> sp.Expr:
    """The formula, in which each integral of an outflow also counts the cohorts that leave within its window."""

    def counted(body: sp.Expr, lag: sp.Symbol) -> sp.Expr:
        mean, rate = Mean(body, lag), body.xreplace({lag: sp.S.Zero})
        kernel = model.kernels[mean.delay]
        for time, size in arrivals(model, rate).items():
            if kernel.family != "uniform" or size.has(TIME) or sp.expand(shift(rate, lag) - body) != 0:
                raise InputError(
                    "a cohort from 'initial' leaves through an outflow all at once, so an output may integrate only a "
                    "constant share of that outflow. Give the stage an inflow in its history instead.",
                    model.name,
                )
            inside = (TIME - time >= kernel.lower) & (TIME - time < kernel.upper)
            mean += sp.Piecewise((size / (kernel.upper - kernel.lower), inside), (0, True))
        return mean

    return formula.replace(Mean, counted) if model.initial.keys() & model.stages.keys() else formula
