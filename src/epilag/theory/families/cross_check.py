"""The papers' R0 held against that of `find_thresholds`, which is found in another way.

The two may differ with no fault, because `new_infections` says what counts as a new infection. If infected births
are listed there, R0 has another value, on the same side of 1. So where the values differ, the analysis is asked
again, with new infections counted as the papers count them.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.analysis.steady.status import applicable
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import state
from epilag.model.model import FrozenDict, Model
from epilag.model.points import Points
from epilag.theory.families.normal_form import NormalForm
from epilag.theory.signs.values import Mask

R0_DIFFERS = "no verdict: the R0 of the theorems is not that of find_thresholds, which is a fault in epilag"
_TOLERANCE = 1e-7  # relative, and well above the error of a mean


def analysed_r0(points: Points) -> Floats:
    """The column `r0` of `find_thresholds`, which is NaN where there is none."""
    if not points.model.new_infections:
        return np.full(len(points), np.nan)
    return find_threshold(applicable(points, needs_infection=True)[0]).r0


def r0_differs(points: Points, form: NormalForm, own: Floats, analysed: Floats) -> Mask:
    """Where the analysis contradicts the papers' R0, `own`. Where it has no R0 at all, it contradicts nothing."""
    differs = ~np.isnan(own) & ~_close(own, analysed)
    if differs.any():
        own, analysed = own[differs], analysed[differs]
        recounted = analysed_r0(replace(points.take(differs), model=_counted_as_in_papers(points.model, form)))
        across_one = (np.minimum(own, analysed) < 1 - _TOLERANCE) & (np.maximum(own, analysed) > 1 + _TOLERANCE)
        differs[differs] = across_one | ~(_close(own, recounted) | (np.isnan(analysed) & np.isnan(recounted)))
    return differs


def _close(first: Floats, second: Floats) -> Mask:
    return np.isclose(first, second, rtol=_TOLERANCE, atol=_TOLERANCE**2)


def _counted_as_in_papers(model: Model, form: NormalForm) -> Model:
    """The model with all of I' as new infections, but for the removal."""
    name, removal = form.infectious, form.removal
    if name in model.stages:
        return _with_new_infections(model, name, model.stages[name].inflow)
    for symbol, average in reversed(form.averages):
        removal = removal.xreplace({symbol: average})
    return _with_new_infections(model, name, model.equations[name] + removal * state(name))


@lru_cache(maxsize=64)
def _with_new_infections(model: Model, name: str, term: sp.Expr) -> Model:
    """Remembered, since the analysis does its algebra once for each Model object."""
    return replace(model, new_infections=FrozenDict({name: term}))
