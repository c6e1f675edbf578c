"""Narrow the interval of each compartment.

While all values lie in a box, x' = P - Q x with P and Q in known ranges. So x approaches the interval from
min P/max Q to max P/min Q, at a known rate. A stage is its inflow times the mean time spent in it.
"""

from collections.abc import Collection
from functools import lru_cache, reduce

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import state
from epilag.theory.general.bounds.ranges import Box, Ranges, factors, plus, times
from epilag.theory.general.terms import Term
from epilag.theory.signs.intervals import Interval

_ROUNDING = 1e-12  # each new end is moved outwards by this share, which is far more than its rounding error
_ROUNDS = 8
_ZERO = Interval.at(np.float64(0))


def in_the_limit(ranges: Ranges, box: Box) -> Box:
    """From bounds on each lim inf and lim sup, better ones."""
    for _ in range(_ROUNDS):
        box = after(ranges, box, box.keys(), None)
    return box


def after(ranges: Ranges, box: Box, names: Collection[str], wait: Floats | None) -> Box:
    """Where these compartments lie once all values have been in the box for `wait`, and for each stage's duration."""
    narrower = dict(box)
    for name in names:
        gain, loss = _gain_and_loss(ranges, name, box)
        if stay := ranges.case.form.stages.get(name):
            reached = times(gain, ranges.constant(stay.time))
        else:
            reached = Interval(gain.low / loss.high, gain.high / loss.low)
            if wait is not None:
                low = _relaxed(box[name].low, reached.low, loss.high * wait)
                reached = Interval(low, _relaxed(box[name].high, reached.high, loss.low * wait))
        narrower[name] = _common(box[name], reached)
    for total in ranges.case.form.totals:
        size, weights = _outwards(ranges.constant(total.value)), {n: float(w) for n, w in total.weights.items()}
        for name, weight in weights.items():
            others = (times(Interval.at(w), narrower[other]) for other, w in weights.items() if other != name)
            rest = _outwards(reduce(plus, others, _ZERO))
            left = Interval((size.low - rest.high) / weight, (size.high - rest.low) / weight)
            narrower[name] = _common(narrower[name], left)
    return narrower


@lru_cache(maxsize=4096)
def own_factor(name: str, term: Term) -> sp.Expr | None:
    """The compartment's present value, if it is a factor of the term."""
    return state(name) if state(name) in factors(term.shape) else None


def _gain_and_loss(ranges: Ranges, name: str, box: Box) -> tuple[Interval, Interval]:
    """P and Q. A loss of which the compartment is no factor is taken from P."""
    gain = loss = taken = _ZERO
    for term in ranges.case.form.terms[name]:
        if term.sign > 0:
            gain = plus(gain, ranges.of_term(term, box))
        elif name not in ranges.case.form.stages and (own := own_factor(name, term)) is not None:
            loss = plus(loss, ranges.of_term(term, box, own))
        else:
            taken = plus(taken, ranges.of_term(term, box))
    if taken is not _ZERO:
        gain, taken = _outwards(gain), _outwards(taken)
        gain = Interval(gain.low - taken.high, np.maximum(gain.high - taken.low, 0))
    return gain, loss


def _relaxed(start: Floats, limit: Floats, e_folds: Floats) -> Floats:
    return start * np.exp(-e_folds) - limit * np.expm1(-e_folds)


def _outwards(found: Interval) -> Interval:
    return Interval(found.low * (1 - _ROUNDING), found.high * (1 + _ROUNDING))


def _common(known: Interval, new: Interval) -> Interval:
    new = _outwards(new)
    return Interval(np.fmax(known.low, new.low), np.fmin(known.high, new.high))
