"""Where and when a cohort that `initial` puts into a stage arrives, as it passes whole through outflows."""

from collections import defaultdict

import sympy as sp

from epilag.errors import InputError
from epilag.model.expressions.symbols import Mean, lag_of, shift, stage_of, values_in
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
