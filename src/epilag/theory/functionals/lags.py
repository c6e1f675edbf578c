"""The distribution of the incidence's lag at one point, as quadrature rules of any size."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import sympy as sp
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from epilag.model.expressions.evaluate import Floats
from epilag.model.kernels import Kernel
from epilag.model.points import Points
from epilag.solver.averages.kronrod import ABSCISSAS, LOWER, MASSES, POINTS, TAIL, UPPER, WEIGHTS
from epilag.solver.lowering.panels import cut_kernel
from epilag.theory.families.transmission import TOTAL_WEIGHT, Transmission
from epilag.theory.signs.values import Values

ORDER = 8  # nodes in each piece of a rule
_NEGLIGIBLE = 1e-12  # of a kernel's mass
_SUBPANELS = 16
_LONG_TAIL = 300  # mean lags


@dataclass(frozen=True)
class Lags:
    """Ascending lags, with weights that sum to 1."""

    lags: Floats
    weights: Floats

    @classmethod
    def of(cls, transmission: Transmission, point: Points, values: Values) -> Self:
        """A fine discrete version of the distribution, however many kernels and fixed lags make it up."""
        lags, weights = [], []
        for weighted in transmission.weighted_lags:
            symbols = [symbol for symbol in transmission.kernels if sp.Tuple(weighted.lag, weighted.weight).has(symbol)]
            parts = _SUBPANELS if len(symbols) == 1 else 1
            rules = [_discretise(transmission.kernels[symbol], point, parts) for symbol in symbols]
            grid = np.ix_(*(nodes for nodes, _ in rules))
            unscaled = weighted.weight.xreplace({TOTAL_WEIGHT: sp.S.One})
            lag, weight = (values.function(part, *symbols)(*grid) for part in (weighted.lag, unscaled))
            for share in np.ix_(*(shares for _, shares in rules)):
                weight = weight * share
            lags.append(lag.ravel())
            weights.append(weight.ravel())
        distinct, places = np.unique(np.concatenate(lags), return_inverse=True)
        masses = np.bincount(places, np.concatenate(weights))
        if not masses.any():
            # The kernel is no distribution. The solver says so, whatever lag it is asked for.
            return cls(np.zeros(1), np.ones(1))
        return cls(distinct[masses != 0], masses[masses != 0] / masses.sum())

    @classmethod
    def of_kernel(cls, kernel: Kernel, point: Points) -> Self:
        lags, masses = _discretise(kernel, point, _SUBPANELS)
        distinct, places = np.unique(lags[masses > 0], return_inverse=True)
        return cls(distinct, np.bincount(places, masses[masses > 0]) / masses.sum())

    @property
    def has_long_tail(self) -> bool:
        return self.lags[-1] > _LONG_TAIL * (self.lags @ self.weights) and self.weights[-1] < _NEGLIGIBLE**0.5

    def coarsened(self, pieces: int, kinks: ArrayLike = ()) -> "Lags":
        """A Gauss rule for each of so many pieces, longer where there is less mass, and cut again at `kinks`."""
        if len(self.lags) <= pieces * ORDER or (self.weights < 0).any():
            return self
        effort = np.cumsum(self.weights**0.2 * np.gradient(self.lags) ** 0.8)
        # A long tail would take all the pieces, so the mass has an equal say.
        shares = (effort / effort[-1] + np.cumsum(self.weights)) / 2
        cuts = np.searchsorted(shares, np.arange(1, pieces) / pieces)
        cuts = np.union1d(cuts, np.searchsorted(self.lags, kinks))
        rules = map(_gauss_rule, np.split(self.lags, cuts), np.split(self.weights, cuts))
        return Lags(*map(np.concatenate, zip(*rules, strict=True)))


def _discretise(kernel: Kernel, point: Points, parts: int) -> tuple[Floats, Floats]:
    """The solver's panels, each cut into equal parts on which its density is interpolated."""
    table = cut_kernel(kernel, (), point, 1e-8).table
    table = table[table[:, TAIL] > _NEGLIGIBLE]
    is_atom = table[:, LOWER] == table[:, UPPER]
    atoms, panels = table[is_atom], table[~is_atom]
    places = ((np.arange(parts)[:, None] + ABSCISSAS) / parts).ravel()
    coarse, fine = (legvander(2 * x - 1, POINTS - 1) for x in (ABSCISSAS, places))
    heights = fine @ np.linalg.solve(coarse, (panels[:, MASSES:] / WEIGHTS).T)
    masses = np.maximum(heights.T, 0) * np.tile(WEIGHTS, parts) / parts
    lags = panels[:, [LOWER]] + (panels[:, [UPPER]] - panels[:, [LOWER]]) * places
    return np.append(atoms[:, LOWER], lags), np.append(atoms[:, MASSES], masses)


def _gauss_rule(lags: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Golub and Welsch's method, with the orthogonal polynomials taken from a QR factorisation."""
    if len(lags) <= ORDER:
        return lags, weights
    scaled = 2 * (lags - lags[0]) / (lags[-1] - lags[0]) - 1
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * legvander(scaled, ORDER - 1)).Q
    nodes, vectors = np.linalg.eigh(basis.T @ (lags[:, None] * basis))
    return nodes, weights.sum() * vectors[0] ** 2
