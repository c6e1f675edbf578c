"""Counters: compartments that only keep a tally, such as cumulative cases or deaths.

No rate reads a counter, so the other compartments settle whether or not it does. They are analysed without it.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.conserved import start_value
from epilag.analysis.steady.rows import at_rest, dependencies, flows, row_of
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import values_in
from epilag.model.model import FrozenDict, Model
from epilag.model.points import Points


@lru_cache(maxsize=64)
def without_counters(model: Model) -> Model:
    """What makes up a conserved total with compartments that are read, as R does in a closed SIR, is no counter."""
    read = {value.name for rate in model.dynamics() for value in values_in(rate)}
    counters = set(model.equations) - read
    if not (model.autonomous and read and counters):
        return model
    rows = {name: row_of(at_rest(rate)) for name, rate in flows(model).items()}
    others = {name: row for name, row in rows.items() if name not in counters}
    counters = {name for name in counters if name not in dependencies(others | {name: rows[name]})}
    if not counters or (model.new_infections and set(model.new_infections) <= counters):
        return model
    equations, new_infections = (
        FrozenDict({name: rate for name, rate in rates.items() if name not in counters})
        for rates in (model.equations, model.new_infections)
    )
    return replace(model, equations=equations, new_infections=new_infections)


def counters_of(model: Model) -> list[str]:
    return [name for name in model.equations if name not in without_counters(model).equations]


def with_counters(model: Model, points: Points, states: Floats) -> dict[str, Floats]:
    """Every compartment at one equilibrium a point. A counter keeps its start, or is NaN where it moves."""
    levels = dict(zip(without_counters(model).compartments, states, strict=True))
    if counters := counters_of(model):
        columns = Columns.of(model, points.values)
        starts = columns.evaluate([start_value(model, name) for name in counters])
        levels |= dict(zip(counters, starts, strict=True))
        rates = [at_rest(model.without_outflows(model.equations[name])) for name in counters]
        still = columns.evaluate(rates, np.array([levels[name] for name in model.compartments])) == 0
        levels |= dict(zip(counters, np.where(still, starts, np.nan), strict=True))
    return {name: levels[name] for name in model.compartments}
