"""Densities as polynomials on panels, many at once. The transform of a panel is exact at every frequency."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from epilag.analysis.spectrum.compiled.layout import CENTRE, DEGREE, HALF, LEGENDRE, NODES, Integers
from epilag.model.expressions.evaluate import Floats

FAINTEST = np.exp(-150.0)  # a tail is followed this far down, since exp(-λ lag) magnifies it left of the axis
_TOLERANCE = 1e-11  # of the last coefficients, whose share in a transform is smaller still
_NEGLIGIBLE = 1e-15
_DEEPEST = 36
_MOST_PANELS = 2000

# The nodes all but reach the ends, so that no peak hides between two panels and a jump can lie on their border.
_NODES = (1 - 1e-7) * np.concatenate([[-1], legendre.Legendre.basis(NODES - 1).deriv().roots(), [1]])
_TO_COEFFICIENTS = np.linalg.inv(legendre.legvander(_NODES, NODES - 1))

# (the density of each row, lags by row and node) -> its values
Density = Callable[[Integers, Floats], Floats]


class Panels(NamedTuple):
    """Rows in the layout of the compiled search, sorted by the density that owns them. One that failed holds NaN."""

    owners: Integers
    rows: Floats


def flat_panels(owners: Integers, centres: Floats, halves: Floats | float, masses: Floats | float) -> Panels:
    """Panels of constant density. One of no width is an atom."""
    rows = np.zeros((len(owners), LEGENDRE + NODES))
    rows[:, CENTRE], rows[:, HALF], rows[:, LEGENDRE] = centres, halves, masses
    return Panels(owners, rows)


def joined(parts: list[Panels]) -> Panels:
    owners, rows = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    order = np.argsort(owners, kind="stable")
    return Panels(owners[order], rows[order])


def fit_panels(density: Density, mesh: Floats, peaks: Floats) -> Panels:
    """Halve the cells of each row of `mesh` until polynomials fit.

    Left of its peak a density is fitted to a share of its whole mass, and right of it to a share of each panel's own.
    """
    count = len(mesh)
    owners, cells = np.nonzero(mesh[:, :-1] < mesh[:, 1:])
    left, right = mesh[owners, cells], mesh[owners, cells + 1]
    parts, settled, before = [], np.zeros(count), np.full(len(owners), np.inf)
    for depth in range(_DEEPEST + 1):
        rows = _interpolated(density, owners, left, right)
        sizes = np.abs(rows[:, LEGENDRE:]).max(axis=1)
        errors = np.abs(rows[:, -2:]).sum(axis=1)
        mass = (settled + np.bincount(owners, np.nan_to_num(sizes, posinf=0), count))[owners]
        floor = mass * np.where(right <= peaks[owners], _NEGLIGIBLE, FAINTEST)
        noise = (errors < 1e-8 * sizes) & (errors > 0.3 * before * sizes)  # halving no longer helps
        blur = 1e-14 * right / (right - left)  # from the rounding of the nodes
        fits = np.isfinite(sizes) & ((errors <= (_TOLERANCE + np.minimum(blur, 1e-4)) * sizes + floor) | noise)
        kept = fits & (sizes > floor)
        parts.append(Panels(owners[kept], _trimmed(rows[kept], sizes[kept])))
        settled += np.bincount(owners[kept], sizes[kept], count)
        crowded = ~fits & (np.bincount(owners, minlength=count)[owners] > _MOST_PANELS)
        parts.append(flat_panels(owners[crowded], left[crowded], 0.0, np.nan))
        rough = ~fits & ~crowded
        owners, left, right = owners[rough], left[rough], right[rough]
        if depth == _DEEPEST or not len(owners):
            break
        middle, before = (left + right) / 2, np.repeat((errors / sizes)[rough], 2)
        owners, left, right = np.repeat(owners, 2), np.c_[left, middle].ravel(), np.c_[middle, right].ravel()
    if len(owners):
        parts.append(_lumped(density, owners, left, right, mesh))
    return joined(parts)


def _interpolated(density: Density, owners: Integers, left: Floats, right: Floats) -> Floats:
    rows = flat_panels(owners, (left + right) / 2, (right - left) / 2, 0.0).rows
    values = density(owners, rows[:, CENTRE, None] + rows[:, HALF, None] * _NODES) * (right - left)[:, None]
    # Unlike a matrix product, this rounds a row the same way in every batch.
    rows[:, LEGENDRE:] = np.einsum("pn,cn->pc", values, _TO_COEFFICIENTS)
    return rows


def _trimmed(rows: Floats, sizes: Floats) -> Floats:
    matters = np.abs(rows[:, LEGENDRE:]) > _NEGLIGIBLE * sizes[:, None]
    rows[:, DEGREE] = NODES - 1 - matters[:, ::-1].argmax(axis=1)
    return rows


def _lumped(density: Density, owners: Integers, left: Floats, right: Floats, mesh: Floats) -> Panels:
    """Panels too narrow to halve. At a point of the mesh the density may be infinite, and is taken as a power law."""
    width = right - left
    at_left, at_right = ((mesh[owners] == end[:, None]).any(axis=1) for end in (left, right))
    start, reach = np.where(at_right, right, left), np.where(at_right, -width, width)
    middle, far = density(owners, start[:, None] + reach[:, None] * [0.5, 1.0]).T
    power = np.log2(far / middle)
    singular = (at_left | at_right) & np.isfinite(power)
    mean = np.where(singular, np.where(power > -1, far / (power + 1), np.nan), middle)
    return flat_panels(owners, (left + right) / 2, width / 2, mean * width)
