"""The ways in which something printed is compared with something computed. Of many values, the worst is kept."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

EXACT = 1e-9  # the relative difference allowed between two formulas
SIMULATED = 1e-5  # and where one side comes from a simulation


@dataclass(frozen=True)
class Claim:
    """That `printed` stands in `relation` to `computed`."""

    claim: str
    printed: float
    relation: str
    computed: float
    reproduced: bool
    note: str

    def __post_init__(self) -> None:
        # A computation that failed must not pass for a fault of the paper.
        if not np.isfinite([self.printed, self.computed]).all():
            raise ArithmeticError(f"{self.claim}: {self.printed} cannot be compared with {self.computed}")


def in_our_copy(reading: str) -> str:
    """The note on a formula that is checked as the paper uses it, and not as the extracted text has it."""
    return f"Our copy, which is extracted text, {reading}. That may be a fault of the extraction, and not of the paper."


def digits(claim: str, printed: str, computed: float, note: str = "") -> Claim:
    """A positive number whose printed digits are cut off, not rounded."""
    shown = Decimal(printed)
    unit = 10.0 ** int(shown.as_tuple().exponent)
    return Claim(claim, float(shown), "≈", computed, 0 <= computed - float(shown) < unit, note)


def equal(claim: str, printed: ArrayLike, computed: ArrayLike, note: str = "", tolerance: float = EXACT) -> Claim:
    """Equality to a share of the largest value, or to the tolerance itself where 0 is printed."""
    left, right = _flat(printed, computed)
    worst, scale = np.argmax(np.abs(left - right)), np.abs(left).max() or 1.0
    return Claim(claim, left[worst], "=", right[worst], abs(left[worst] - right[worst]) <= tolerance * scale, note)


def below(claim: str, printed: ArrayLike, computed: ArrayLike, note: str = "", strict: bool = False) -> Claim:
    """A printed lower bound."""
    return _bound(claim, printed, "<" if strict else "≤", computed, note)


def above(claim: str, printed: ArrayLike, computed: ArrayLike, note: str = "", strict: bool = False) -> Claim:
    """A printed upper bound."""
    return _bound(claim, printed, ">" if strict else "≥", computed, note)


def holds(claim: str, found: Any, note: str = "") -> Claim:
    """A statement, with 1 for true and 0 for false."""
    return equal(claim, 1, float(found), note)


def has_roots(claim: str, equation: Callable[[Any], Any], roots: ArrayLike, note: str = "") -> Claim:
    """That the library's roots solve a printed equation. Computed is the largest relative step of Newton's method."""
    at = np.asarray(roots, complex)
    nudge = 1e-6 * np.abs(at)
    slope = (equation(at + nudge) - equation(at - nudge)) / (2 * nudge)
    return equal(claim, 0, np.abs(equation(at) / (slope * at)), note, tolerance=1e-8)


def _bound(claim: str, printed: ArrayLike, relation: str, computed: ArrayLike, note: str) -> Claim:
    left, right = _flat(printed, computed)
    room = right - left if relation in "<≤" else left - right
    worst = np.argmin(room)
    slack = EXACT * max(np.abs(left).max(), np.abs(right).max())
    met = room[worst] > 0 if relation in "<>" else room[worst] >= -slack
    return Claim(claim, left[worst], relation, right[worst], met, note)


def _flat(*sides: ArrayLike) -> list[Any]:
    return [side.astype(float).ravel() for side in np.broadcast_arrays(*sides)]
