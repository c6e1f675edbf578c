"""The search for a place where a claim is false. Floating point finds candidates, and intervals confirm them."""

from functools import cache

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.values import Mask, Values

_FIRST, _LARGEST = 2, 64  # candidates tried together; most claims that fail do so at once


@cache
def _candidates() -> Floats:
    """Pairs of factors, the nearest to 1 first: fine steps in one variable, at a few values of the other."""
    near = [1e-3, *np.arange(0.25, 12, 0.25), *np.arange(12, 64, 2)]
    fine = [-1.0, 1.0, 0.0, *(sign * power for power in near for sign in (-1, 1))]
    pairs = [pair for coarse in (0, -4, 4) for power in fine for pair in ((coarse, power), (power, coarse))]
    return 2.0 ** np.array(list(dict.fromkeys(pairs))).T


def find_witness(
    values: Values, violation: sp.Expr, scales: dict[sp.Symbol, Floats], where: Mask
) -> tuple[Floats, Floats]:
    """Values of two variables at which `violation` is surely positive, or NaN for a point where none was found."""
    found = np.full((2, values.size), np.nan)
    sizes = np.array(list(scales.values()))
    left, start, count = np.flatnonzero(where), 0, _FIRST
    while len(left) and start < _candidates().shape[1]:
        places = _candidates()[:, start : start + count, None] * sizes[:, None, left]
        owners, tried = np.nonzero(values.take(left).function(violation, *scales)(*places).T > 0)
        places, owners = places[:, tried, owners], left[owners]
        sure = values.take(owners).enclose(violation, dict(zip(scales, map(Interval.at, places), strict=True))).low > 0
        refuted, first = np.unique(owners[sure], return_index=True)
        found[:, refuted] = places[:, sure][:, first]
        left, start, count = left[np.isnan(found[0, left])], start + count, min(2 * count, _LARGEST)
    return found[0], found[1]
