"""The terms in which a source states its hypotheses, results and bounds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points
from epilag.theory.signs.values import PROVED, REFUTED, UNPROVED, Mask, Verdicts

CONCLUSIONS = (
    "bounded",
    "disease_free_local",
    "disease_free_unstable",
    "disease_free_global",
    "endemic_exists",
    "endemic_local",
    "endemic_global",
    "permanent",
)


def histories_covered(conclusion: str, condition: str) -> str | None:
    """In words, the histories that a conclusion is about. One about an equilibrium or its neighbourhood has none."""
    if conclusion not in ("bounded", "disease_free_global", "endemic_global", "permanent"):
        return None
    infected = "with some infection" if conclusion in ("endemic_global", "permanent") else ""
    return " ".join(filter(None, ["every non-negative history", infected, condition]))


@dataclass(frozen=True)
class Result:
    """A theorem, or one of its conclusions. It says `stronger[1]` where the hypothesis `stronger[0]` holds as well."""

    name: str
    conclusion: str
    needs: tuple[str, ...]
    says: str
    stronger: tuple[str, str] | None = None


@dataclass(frozen=True)
class Finding:
    """The verdict on a hypothesis at each point, the two sides if it is an inequality, and (S, I) where it fails."""

    verdicts: Verdicts
    value: Any = np.nan
    limit: Any = np.nan
    witness: tuple[Any, Any] = (np.nan, np.nan)

    @property
    def proved(self) -> Mask:
        return self.verdicts == PROVED

    @property
    def open(self) -> Mask:
        return self.verdicts == UNPROVED

    def or_proved(self, where: Any) -> "Finding":
        return replace(self, verdicts=np.where(self.open & where, PROVED, self.verdicts))

    def or_refuted(self, where: Any, susceptible: Any, infectious: Any) -> "Finding":
        where = self.open & where
        places = np.where(where, susceptible, self.witness[0]), np.where(where, infectious, self.witness[1])
        return replace(self, verdicts=np.where(where, REFUTED, self.verdicts), witness=places)


@dataclass(frozen=True)
class NoVerdict:
    """Points that get a status in place of verdicts, bounds and constants."""

    points: Points
    status: str


@dataclass(frozen=True)
class Bound:
    """Limits on a compartment in the long run, which `result` gives at the points `where` it applies."""

    result: str
    compartment: str
    where: Mask
    upper: Floats
    log_lower: Floats | float = np.nan  # the natural logarithm, since troughs underflow
