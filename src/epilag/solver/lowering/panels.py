"""Cut a kernel into panels on which its density is resolved to the tolerance, for each parameter point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import AGE
from epilag.model.kernels import Kernel
from epilag.model.points import Points
from epilag.solver.averages.kronrod import ABSCISSAS, DISCREPANCY, LOWER, MASSES, PANEL_WIDTH, TAIL, UPPER, WEIGHTS
from epilag.solver.lowering.kinks import is_curved, linear_zeros
from epilag.solver.lowering.zeros import scan_zeros

Indices = NDArray[np.intp]
Density = Callable[[Indices, Floats], Floats]

# A tail is kept this far because the solution may have been that much larger when it happened.
_NO_MASS = 1e-250
_GRADING = 4  # the ratio of neighbouring panels beside a singular end


@dataclass(frozen=True)
class Panels:
    """The panels of a kernel at many points, and for each point where its own are and what they add up to."""

    table: Floats
    first: Indices
    count: Indices
    mass: Floats  # of the density as written; NaN if it is no density
    centre: Floats
    spread: Floats
    bulk: Floats  # the lag beyond which a thousandth of the mass lies,
    core: Floats  # and far less than the tolerance
    effective: Floats  # and too little to matter to any past that a number can hold
    longest: Floats


class _Intervals(NamedTuple):
    owner: Indices
    lower: Floats
    upper: Floats
    masses: Floats


def cut_kernel(kernel: Kernel, kinks: Sequence[sp.Expr], points: Points, rtol: float) -> Panels:
    """At the zeros of the `kinks`, the density or the integrand is not smooth."""
    if kernel.atoms:
        lags, weights = np.array(kernel.atoms).T
        return _tabulate([_atoms(np.zeros(len(lags), np.intp), lags, weights)], 1, np.zeros(len(points), np.intp), rtol)
    symbols = sorted(sp.Tuple(*kernel.fields.values(), *kinks).free_symbols - {AGE}, key=str)
    _, chosen, inverse = np.unique(_keys(points.evaluate(symbols)), return_index=True, return_inverse=True)
    distinct = points.take(chosen)
    values, function = distinct.evaluate(symbols), vectorise([kernel.density], [AGE, *symbols])

    def density(owner: Indices, lags: Floats) -> Floats:
        return function(lags, *values[:, owner, None])[0]

    with np.errstate(all="ignore"):
        lower, upper, *known = distinct.evaluate([kernel.lower, kernel.upper, *linear_zeros(kinks, AGE)])
        breakpoints = kernel.breakpoints(distinct.evaluate)
        first_cuts = _scanned_cuts(density, lower, upper, known) if breakpoints is None else breakpoints
        upper = np.where(np.isinf(upper), np.nanmax(first_cuts, axis=0, initial=0), upper)
        if any(is_curved(kink, AGE) for kink in kinks):
            known += list(scan_zeros(kinks, AGE, distinct, lower, upper))
        cuts = np.sort(np.clip(np.vstack([lower, upper, *known, *first_cuts]), lower, upper), axis=0).T
        # A kernel of no width is a fixed delay.
        single_lag = upper - lower <= 1e-12 * upper
        if breakpoints is not None and len(first_cuts):
            single_lag |= np.nanmax(first_cuts, axis=0) - np.nanmin(first_cuts, axis=0) <= 1e-9 * first_cuts[-1]
            lower = np.where(single_lag, np.clip(np.nanmean(first_cuts, axis=0), lower, upper), lower)
        owner, place = np.nonzero((cuts[:, 1:] > cuts[:, :-1]) & ~single_lag[:, None])
        intervals = _refine(density, owner, cuts[owner, place], cuts[owner, place + 1], len(distinct), 0.01 * rtol)
        intervals.append(_atoms(np.flatnonzero(single_lag), lower[single_lag], np.ones(single_lag.sum())))
        return _tabulate(intervals, len(distinct), inverse, rtol)


def _keys(values: Floats) -> NDArray[np.void]:
    rows = np.ascontiguousarray(np.vstack([values, np.zeros(values.shape[1])]).T)
    return rows.view(f"V{rows.shape[1] * 8}")[:, 0]


def _scanned_cuts(density: Density, lower: Floats, upper: Floats, known: list[Floats]) -> Floats:
    """First cuts for a density that the user wrote: where a fine scan sees it pass each of a few levels."""
    levels, found = np.array([_NO_MASS, 1e-100, 1e-40, 1e-16, 1e-7, 1e-2]), []
    for owner, (start, stop) in enumerate(zip(lower, upper, strict=True)):
        bounded = np.isfinite(stop)
        grid = np.linspace(start, stop, 4097)[1:-1] if bounded else start + np.logspace(-6, 15, 8193)
        grid = np.union1d(grid, [edge[owner] for edge in known if start < edge[owner] < stop])
        heights = np.nan_to_num(density(np.array([owner]), grid[None])[0], nan=0.0, posinf=0.0)
        # On a logarithmic grid, height times lag is what measures mass.
        masses = heights if bounded else heights * (grid - start)
        band = np.searchsorted(levels * masses.max(), masses)
        rises, falls = np.flatnonzero(np.diff(band) > 0), np.flatnonzero(np.diff(band) < 0) + 1
        cuts = grid[np.concatenate([rises, falls, [-1] if band[-1] and not bounded else []]).astype(int)]
        peak = grid[masses.argmax()]
        # Near an end, grading does better than these cuts.
        near_end = (cuts - start < (peak - start) / 4) | (bounded & (stop - cuts < (stop - peak) / 4))
        found.append([*cuts[~near_end], peak if not bounded else start])
    width = max(map(len, found))
    return np.array([cuts + cuts[-1:] * (width - len(cuts)) for cuts in found]).T


def _masses(density: Density, owner: Indices, lower: Floats, upper: Floats) -> Floats:
    width = (upper - lower)[:, None]
    return density(owner, lower[:, None] + width * ABSCISSAS) * WEIGHTS * np.abs(width)


def _atoms(owner: Indices, lags: Floats, masses: Floats) -> _Intervals:
    return _Intervals(owner, lags, lags, masses[:, None] * (np.arange(len(ABSCISSAS)) == 0))


def _refine(density: Density, owner: Indices, lower: Floats, upper: Floats, count: int, tol: float) -> list[_Intervals]:
    """Split panels until each is resolved. Toward a singular edge they shrink by a fixed ratio, and end in an atom."""
    done, settled = [], np.zeros(count)
    span, at_lower, at_upper = upper - lower, np.ones(len(owner), bool), np.ones(len(owner), bool)
    while len(owner):
        masses = _masses(density, owner, lower, upper)
        mass, width = _sums(masses), upper - lower
        allowed = tol * (settled + np.bincount(owner, mass, count))[owner]
        wide = (lower > 0) & (upper > 8 * lower) & at_lower & at_upper
        split = (np.abs(_sums(masses * DISCREPANCY)) > 20 * allowed) | wide
        split &= (width > 1e-12 * upper) & (width > 1e-200) & (np.bincount(owner, minlength=count) < 1000)[owner]
        edge, other = np.where(at_lower, lower, upper), np.where(at_lower, upper, lower)
        tip = np.flatnonzero(split & (at_lower != at_upper) & (mass * width < allowed * span) & (width < 1e-3 * span))
        lag, tip_mass, uncertainty = _power_law(density, owner[tip], edge[tip], other[tip])
        ended = (tip_mass > 0) & ((uncertainty < allowed[tip]) | (width[tip] < 1e-7 * edge[tip]))
        done += [
            _Intervals(*(a[~split] for a in (owner, lower, upper, masses))),
            _atoms(owner[tip][ended], lag[ended], tip_mass[ended]),
        ]
        settled += np.bincount(owner[~split], mass[~split], count) + np.bincount(
            owner[tip][ended], tip_mass[ended], count
        )
        split[tip[ended]] = False

        middle = np.where(at_lower != at_upper, edge + (other - edge) / _GRADING, (lower + upper) / 2)
        middle = np.where(wide, np.sqrt(lower) * np.sqrt(upper), middle)
        owner, span = np.tile(owner[split], 2), np.tile(span[split], 2)
        lower, upper = np.append(lower[split], middle[split]), np.append(middle[split], upper[split])
        at_lower, at_upper = np.append(at_lower[split], wide[split]), np.append(wide[split], at_upper[split])
    return done


def _power_law(density: Density, owner: Indices, edge: Floats, other: Floats) -> tuple[Floats, Floats, Floats]:
    """The centre, the mass and its error, of a panel on which the density is a power of the distance from `edge`.

    The rule errs on a power by a fixed share, so it gives the true ratio of each graded panel's mass to the last's.
    """
    ends = [edge + (other - edge) / _GRADING**depth for depth in range(3)]
    inner = [_masses(density, owner, edge, end).sum(axis=1) for end in ends]
    outer = [_masses(density, owner, ends[depth + 1], ends[depth]).sum(axis=1) for depth in range(2)]
    rough, mass = outer[0] / (1 - inner[1] / inner[0]), outer[0] + outer[1] / (1 - inner[2] / inner[1])
    power = np.log(inner[1] / inner[2]) / np.log(_GRADING)
    return edge + (other - edge) * power / (power + 1), np.where(power > 1e-6, mass, np.nan), np.abs(mass - rough)


def _tabulate(intervals: list[_Intervals], kernels: int, inverse: Indices, rtol: float) -> Panels:
    owner, lower, upper, masses = (np.concatenate(parts) for parts in zip(*intervals, strict=True))
    mass = _sums(masses)
    total = np.bincount(owner, mass, kernels)
    faulty = np.bincount(owner, _sums(np.minimum(masses, 0)), kernels) < -1e-12 * total
    # A density that is not integrable has been graded down to nothing and still holds mass there.
    slivers = (lower < upper) & (upper - lower <= 1e-12 * upper + 1e-200) & (mass > 1e-6 * total[owner])
    faulty[owner[slivers]] = True
    total[faulty | ~np.isfinite(total) | (total <= 0)] = np.nan
    order = np.lexsort((lower, owner))
    order = order[mass[order] > _NO_MASS * total[owner[order]]]
    owner = owner[order]
    table = np.empty((len(order), PANEL_WIDTH))
    table[:, LOWER], table[:, UPPER], table[:, MASSES:] = lower[order], upper[order], masses[order] / total[owner, None]

    count = np.bincount(owner, minlength=kernels)
    first = np.cumsum(count) - count
    place = np.arange(len(owner)) - first[owner]
    padded = np.zeros((kernels, count.max(initial=0)))
    padded[owner, place] = _sums(table[:, MASSES:])
    table[:, TAIL] = np.cumsum(padded[:, ::-1], axis=1)[:, ::-1][owner, place]

    measures: list[Any] = [first, count, total, *_measures(table, owner, kernels, rtol)]
    return Panels(table, *(column[inverse] for column in measures))


def _measures(table: Floats, owner: Indices, kernels: int, rtol: float) -> list[Floats]:
    """Each kernel's centre, spread, and the lags from its bulk to its longest."""
    lags = table[:, [LOWER]] + (table[:, [UPPER]] - table[:, [LOWER]]) * ABSCISSAS
    # A heavy tail is left out of the centre and the spread.
    masses = table[:, MASSES:] * (table[:, [TAIL]] > 1e-4)
    share = np.bincount(owner, _sums(masses), kernels)
    centre = np.bincount(owner, _sums(masses * lags), kernels) / share
    spread = np.sqrt(np.bincount(owner, _sums(masses * (lags - centre[owner, None]) ** 2), kernels) / share)
    following = np.append(np.where(owner[1:] == owner[:-1], table[1:, TAIL], 0.0), 0.0)[: len(table), None]
    beyond = following + np.cumsum(table[:, : MASSES - 1 : -1], axis=1)
    ends, reaches = np.column_stack([np.zeros(len(table)), lags[:, :-1], table[:, UPPER]]), np.zeros((4, kernels))
    for reach, mass in zip(reaches, (1e-3, 1e-2 * rtol, 1e-15 * _NO_MASS, -np.inf), strict=True):
        np.maximum.at(reach, owner, ends[np.arange(len(table)), np.einsum("ij->i", (beyond > mass).view(np.int8))])
    return [centre, spread, *reaches]


def _sums(rows: NDArray[Any]) -> NDArray[Any]:
    """Several times faster than `sum` on short rows."""
    return np.einsum("ij->i", rows)
