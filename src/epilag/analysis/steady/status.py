"""Why a point has no steady-state result."""

from dataclasses import replace
from enum import IntEnum

import numpy as np
import pandas as pd
import sympy as sp
from numpy.typing import NDArray

from epilag.analysis.steady.counters import without_counters
from epilag.model.expressions.symbols import parts_in, values_in
from epilag.model.model import Model
from epilag.model.points import Points

Faults = NDArray[np.int16]
ROUNDED = "A rate holds floor, ceil or mod of a compartment"


class Fault(IntEnum):
    NONE = 0
    INVALID = 1  # the point's own status says why
    UNDEFINED = 2
    NO_EQUILIBRIUM = 3
    NONE_FOUND = 4
    NO_DISEASE_FREE = 5
    UNSETTLED = 6
    NOT_SMOOTH = 7
    SELF_SUSTAINING = 8
    NEGATIVE = 9
    NO_DERIVATIVE = 10
    NO_THRESHOLD = 11
    SLOW_DECLINE = 12
    GROWTH_UNCONFIRMED = 13


_CAUSES = {
    Fault.UNDEFINED: "undefined: a rate or a conserved total is not a finite number at these parameter values",
    Fault.NO_EQUILIBRIUM: "no equilibrium: there is none",
    Fault.NONE_FOUND: "no equilibrium: a search found none",
    Fault.NO_DISEASE_FREE: "no disease-free state: no equilibrium without infection was found",
    Fault.UNSETTLED: "no disease-free state: without infection the model settles at no level that its start fixes",
    Fault.NOT_SMOOTH: "no R0: the rates have no derivative at the disease-free state",
    Fault.SELF_SUSTAINING: "no R0: the infected multiply without new infections; add that term to new_infections",
    Fault.NEGATIVE: "no R0: new infections are negative at the disease-free state",
    Fault.NO_DERIVATIVE: "no elasticity: the quantity is zero or infinite, or has no derivative here",
    Fault.NO_THRESHOLD: (
        "no R0: R0 - 1 and the growth rate would differ in sign; look for a delayed loss of the infected, "
        "and declare a fixed period under stages"
    ),
    Fault.SLOW_DECLINE: "no growth rate: infection declines, but the tail of a kernel leaves it no exponential rate",
    Fault.GROWTH_UNCONFIRMED: "no growth rate: the rightmost characteristic root could not be confirmed",
}


def starting_faults(points: Points) -> Faults:
    return np.where(points.valid, Fault.NONE, Fault.INVALID).astype(np.int16)


def status_column(points: Points, faults: Faults) -> pd.Categorical:
    """The status of each of the points, with categories that depend on the model alone."""
    codes = np.where(faults > Fault.INVALID, len(points.causes) + faults - Fault.UNDEFINED, points.faults)
    return pd.Categorical.from_codes(codes, categories=[*points.causes, *_CAUSES.values()])


def rounds_a_compartment(model: Model) -> bool:
    """Whether a rate holds floor, ceil or mod of a compartment. No analysis follows its endless jumps."""
    return any(values_in(step) for rate in model.dynamics() for step in parts_in(rate, sp.floor, sp.ceiling))


def applicable(points: Points, needs_infection: bool) -> tuple[Points, dict[str, str]]:
    """The points without the model's counters, or none and the attributes of an empty table if it rules this out."""
    points = replace(points, model=without_counters(points.model))
    if points.model.pulses:
        return points.take(slice(0)), {"note": "The model has pulses, so it has no steady state and no R0."}
    if not points.model.autonomous:
        return points.take(slice(0)), {"note": "The model depends on t, so it has no steady state and no R0."}
    if rounds_a_compartment(points.model):
        return points.take(slice(0)), {"note": f"{ROUNDED}, so R0, equilibria and roots are not computed."}
    if needs_infection and not points.model.new_infections:
        return points.take(slice(0)), {"note": "The model has no new_infections, so it has no R0."}
    return points, {}
