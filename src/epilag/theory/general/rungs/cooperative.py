"""Cooperative linear systems xᵢ' = Σⱼ gainsᵢⱼ xⱼ(past) - lossᵢ xᵢ, whose fate does not depend on the delays.

Floating point suggests a vector. The checks add and multiply only non-negative numbers, so ROUND_UP covers their
rounding.
"""

from dataclasses import dataclass

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.theory.signs.values import Mask

ROUND_UP = 1 + 2.0**-40
_SMALLEST = 1e-250  # far above an underflow


@dataclass(frozen=True)
class Cooperative:
    gains: Floats  # by point, row and column
    loss: Floats  # by point and row

    @staticmethod
    def empty(points: int, size: int) -> "Cooperative":
        return Cooperative(np.zeros((points, size, size)), np.zeros((points, size)))

    def solve(self, inflow: Floats) -> Floats:
        """The equilibrium with a constant inflow, or NaN."""
        identity = np.eye(self.loss.shape[1])
        matrix = self.loss[:, :, None] * identity - self.gains
        usable = np.isfinite(matrix).all(axis=(1, 2))
        matrix[~usable] = identity
        usable &= np.linalg.slogdet(matrix).sign != 0
        matrix[~usable] = identity
        return np.where(usable[:, None], np.linalg.solve(matrix, inflow[:, :, None])[:, :, 0], np.nan)

    def suggest(self) -> Floats:
        """A vector that is positive if the system decays. If it grows, the negative part shows that."""
        vector = self.solve(np.where(self.loss > 0, self.loss, 1.0))
        # A second step of inverse iteration makes the margin of each row a like share of its size.
        better = self.solve(np.where(self.loss > 0, self.loss, 1.0) * np.abs(vector))
        return np.where(np.isfinite(better), better, vector)

    def radius(self) -> Floats:
        """The spectral radius of gains/loss in floating point, for the reader only."""
        matrix = self.gains / self.loss[:, :, None]
        usable = np.isfinite(matrix).all(axis=(1, 2))
        matrix[~usable] = 0
        roots = matrix[:, 0] if matrix.shape[1] == 1 else np.linalg.eigvals(matrix)
        return np.where(usable, np.abs(roots).max(axis=1), np.nan)


def decays(system: Cooperative, vector: Floats, inflow: Floats | float = 0.0) -> Mask:
    """Whether vector > 0 and gains·vector + inflow < loss·vector. Bounded solutions then end below the vector."""
    gained = (system.gains * vector[:, None, :]).sum(axis=2) + inflow
    lost = system.loss * vector
    rows = (vector > 0) & np.isfinite(lost) & (gained * ROUND_UP + _SMALLEST < lost)
    return rows.all(axis=1) & (system.gains >= 0).all(axis=(1, 2))


def grows(system: Cooperative, vector: Floats) -> Mask:
    """Whether vector ≥ 0 is not 0, and gains·vector > loss·vector in each row where it is positive."""
    gained = (system.gains * vector[:, None, :]).sum(axis=2)
    rows = (vector > 0) & np.isfinite(gained) & (gained > system.loss * vector * ROUND_UP + _SMALLEST)
    return (rows | (vector == 0)).all(axis=1) & rows.any(axis=1) & (system.gains >= 0).all(axis=(1, 2))
