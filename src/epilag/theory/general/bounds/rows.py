"""The bounds that follow from boundedness and persistence."""

from collections.abc import Iterator, Mapping

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.theory.general.bounds.infection import log_lower_bounds
from epilag.theory.general.bounds.narrowing import in_the_limit
from epilag.theory.general.bounds.ranges import Ranges
from epilag.theory.general.normal_form import Case
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.values import Mask, scatter
from epilag.theory.statements import Bound

_LOG_SMALLEST = -450.0  # a smaller bound is not passed on to other compartments, as a product might underflow
_BLOCK = 8192  # points whose arrays fit in the processor's cache together


def long_run_bounds(
    case: Case, upper: Mapping[str, Floats], bounded: Mask, permanent: Mask, results: tuple[str, str]
) -> Iterator[Bound]:
    """A bound for each compartment of the model but the counters.

    Args:
        case: the points and their normal form.
        upper: a bound on the lim sup of each compartment, which may be infinite.
        bounded: where the form's compartments are proved non-negative and bounded.
        permanent: where the infection is also proved to persist.
        results: the names of those two results.
    """
    names = [name for name in case.points.model.compartments if name in case.form.compartments]
    for result, where, persists in zip(
        results, (bounded & ~permanent, bounded & permanent), (False, True), strict=True
    ):
        if not where.any():
            continue
        places = np.flatnonzero(where)
        blocks = [
            _bounds(
                case.take(block),
                {name: np.broadcast_to(upper[name], len(case))[block] for name in case.form.compartments},
                persists,
            )
            for block in np.split(places, range(_BLOCK, len(places), _BLOCK))
        ]
        for name in names:
            log_lower, top = (scatter(ends, where) for ends in np.concatenate([b[name] for b in blocks], axis=1))
            yield Bound(result, name, where & np.isfinite(top), top, log_lower)


@np.errstate(all="ignore")
def _bounds(case: Case, upper: Mapping[str, Floats], persists: bool) -> dict[str, tuple[Floats, Floats]]:
    """The logarithm of the lower bound, and the upper bound."""
    ranges = Ranges(case)
    box = in_the_limit(ranges, {name: Interval(np.zeros(len(case)), top) for name, top in upper.items()})
    logs = log_lower_bounds(ranges, box) if persists else {}
    if logs:
        lows = {name: np.where(log > _LOG_SMALLEST, np.exp(log), 0) for name, log in logs.items()}
        box = in_the_limit(ranges, {n: Interval(np.fmax(low, lows.get(n, 0)), high) for n, (low, high) in box.items()})
    return {name: (np.fmax(np.log(box[name].low), logs.get(name, np.nan)), box[name].high) for name in upper}
