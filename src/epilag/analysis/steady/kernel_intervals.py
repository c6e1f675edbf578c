"""A kernel's range, cut into intervals on which the density is smooth in a logarithmic variable y.

A power law at either end of a range becomes an exponential in y, and y = centre + width sinh(z) makes that vanish
doubly exponentially. So one rule serves densities that are infinite at an end, narrow, unbounded or heavy-tailed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.relational import Relational

from epilag.model.expressions.symbols import AGE, Mean
from epilag.model.kernels import Evaluator, Kernel, LogScale

CENTRE = sp.Dummy("centre", real=True)
LARGEST_LOG = 600.0  # exp(y) stays well inside the range of a float
_DISTANCE = sp.Dummy("distance", positive=True)


@dataclass(frozen=True)
class KernelInterval:
    """The weight and the body in y and CENTRE, and at each point the range of y, which may be empty or infinite."""

    weight: sp.Expr
    body: sp.Expr
    lower: NDArray[Any]
    upper: NDArray[Any]
    centre: NDArray[Any]
    width: NDArray[Any]
    reach: NDArray[Any]  # how far from the centre an infinite range is followed


def log_variable(lag: sp.Symbol) -> sp.Symbol:
    """The variable y. Each lag has its own, so that a mean inside another can read the outer lag."""
    return sp.Symbol(f"y of {lag.name}", real=True)


def kernel_intervals(kernel: Kernel, mean: Mean, evaluate: Evaluator) -> Iterator[KernelInterval]:
    if scale := kernel.log_scale(log_variable(mean.lag), CENTRE):
        return _in_log_scale(kernel, scale, mean, evaluate)
    return _from_end_points(kernel, mean, evaluate)


def _in_log_scale(kernel: Kernel, scale: LogScale, mean: Mean, evaluate: Evaluator) -> Iterator[KernelInterval]:
    """A family that has a variable in which its weight peaks at 0. The weight is scaled to 1 at the centre."""
    origin, stretch, shape, weight = scale
    body = mean.body.xreplace({mean.lag: sp.exp(origin + stretch * log_variable(mean.lag))})
    shape, origin, stretch, *lags = evaluate([shape, origin, stretch, kernel.upper, *kinks_of(mean.body, mean.lag)])
    top, *cuts = (np.where(np.isinf(lag), np.inf, (np.log(np.maximum(lag, 0)) - origin) / stretch) for lag in lags)
    edges = np.sort([np.full_like(top, -np.inf), *(np.fmin(cut, top) for cut in cuts), top], axis=0)
    width = 1 / np.sqrt(1 + shape.real)
    reach = LARGEST_LOG * np.maximum(width, 1 / shape.real)
    for lower, upper in pairwise(edges):
        yield KernelInterval(weight, body, lower, upper, np.minimum(top.real, 0), width, reach)


def _from_end_points(kernel: Kernel, mean: Mean, evaluate: Evaluator) -> Iterator[KernelInterval]:
    """The other families. An interval runs from each end or kink halfway to the next. y is the log of the distance."""
    y, inner = log_variable(mean.lag), (*kinks_of(kernel.density, AGE), *kinks_of(mean.body, mean.lag))
    anchors = list(dict.fromkeys([kernel.lower, *(a for a in inner if a != kernel.upper), kernel.upper]))
    places = evaluate(anchors)
    inside = (places.real >= places[0].real) & (places.real <= places[-1].real)
    places = np.where(inside, places, np.nan)  # which sorts last
    order = np.argsort(places, axis=0, kind="stable")
    gaps = np.diff(np.take_along_axis(places, order, axis=0), axis=0, prepend=np.nan, append=np.nan)
    for anchor, rank in zip(anchors, np.argsort(order, axis=0), strict=True):
        for side in (-1, 1) if anchor != sp.oo else ():
            gap = gaps[rank + (side > 0), np.arange(len(rank))]
            upper = np.where(np.isinf(gap), np.inf, np.where(gap.real > 0, np.log(gap / 2), -np.inf))
            weight = _near(kernel.density, AGE, anchor, side, y) * sp.exp(y)
            ones, centre = np.ones(len(gap)), np.where(np.isfinite(upper), upper.real, 0)
            body = _near(mean.body, mean.lag, anchor, side, y)
            yield KernelInterval(weight, body, -np.inf * ones, upper, centre, ones, LARGEST_LOG * ones)


@lru_cache(maxsize=256)
def _near(expression: sp.Expr, lag: sp.Symbol, anchor: sp.Expr, side: int, y: sp.Symbol) -> sp.Expr:
    """The expression at a distance exp(y) from the anchor, which cancels in algebra what would cancel in rounding."""
    moved = expression.xreplace({lag: anchor + side * _DISTANCE})
    tidy = moved.replace(lambda e: e.is_Add and _slope(e, _DISTANCE) is not None, sp.expand_mul)
    return tidy.xreplace({_DISTANCE: sp.exp(y)})


@lru_cache(maxsize=256)
def kinks_of(expression: sp.Expr, lag: sp.Symbol) -> tuple[sp.Expr, ...]:
    """The lags at which a comparison or a sum that is linear in the lag changes sign: jumps, kinks, poles and peaks."""
    bound = {mean.lag for mean in expression.atoms(Mean)}
    sums = {*expression.atoms(sp.Add), *(relation.lhs - relation.rhs for relation in expression.atoms(Relational))}
    sums |= {a - b for extreme in expression.atoms(sp.Min, sp.Max) for a in extreme.args for b in extreme.args}
    zeros = {-e.xreplace({lag: 0}) / slope for e in sums if (slope := _slope(e, lag)) and not e.free_symbols & bound}
    return tuple(sorted((z for z in zeros if not z.is_nonpositive), key=sp.default_sort_key))


def _slope(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr | None:
    """The slope of an expression that is linear in the variable, or else None."""
    linear = expression.has(variable) and not expression.has(Mean) and expression.is_polynomial(variable)
    return slope if linear and not (slope := expression.diff(variable)).has(variable) else None
