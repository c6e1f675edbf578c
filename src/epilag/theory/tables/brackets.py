"""Raji-allah and Talibi Alaoui's iteration (32): brackets on the lim inf and lim sup of every solution."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import Parameters, Points, resolve_points
from epilag.theory.families.threshold import ABOVE
from epilag.theory.papers.raji_allah import RajiAllah
from epilag.theory.signs.values import PROVED, Mask
from epilag.theory.source import Source
from epilag.theory.tables.builder import TableBuilder, tabulate

STEPS = 200
_CLOSED = 1e-12  # a relative width at which rounding takes over


def iterate_brackets(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """`point`, `source`, `step`, `compartment`, `lower`, `upper` and `status`, for as long as the brackets shrink.

    They close on the endemic equilibrium if beta - alpha2 mu2/(1 - exp(-mu2 tau)) < alpha1 mu1. Otherwise only the
    first step says anything, and it is the only one.
    """
    return tabulate(resolve_points(model, parameters), BracketTable)[0]


class BracketTable(TableBuilder):
    note = "The iteration needs the family of Raji-allah and Talibi Alaoui, with R0 > 1 and alpha1 > 0."

    def __init__(self, points: Points) -> None:
        ends = dict.fromkeys(("lower", "upper"), np.float64)
        super().__init__(points, {"step": np.int32, "compartment": points.model.compartments, **ends})

    def extend(self, source: Source) -> None:
        if isinstance(source, RajiAllah):
            with np.errstate(all="ignore"):
                for step, (where, brackets) in enumerate(_steps(source), start=1):
                    for name, (lower, upper) in zip(source.form.roles, brackets, strict=False):
                        if name in source.points.model.compartments:
                            self.add(source, where, step=step, compartment=name, lower=lower, upper=upper)


def _steps(family: RajiAllah) -> Iterator[tuple[Mask, Floats]]:
    """The points that take each step, and their lower and upper ends for S, I and R."""
    rates, form = family.rates, family.form
    recovered = family.value(form.recovery / form.recovered_loss) * np.exp(-rates.mu2 * rates.tau)

    def infectious(susceptible: Floats) -> Floats:
        return np.maximum(((rates.beta * rates.stay - rates.alpha2) * susceptible - 1) / rates.alpha1, 0)

    def opposite(susceptible: Floats) -> Floats:
        """At this I the incidence is I/stay."""
        return np.maximum((rates.births - infectious(susceptible) / rates.stay) / rates.mu1, 0)

    upper = family.disease_free
    going = (family.meets(ABOVE, "rates", "start") == PROVED) & (rates.alpha1 > 0)
    for _ in range(STEPS):
        if not going.any():
            return
        ends = np.array([opposite(upper), upper])
        yield going, np.array([ends, infectious(ends), np.sort(infectious(ends) / rates.stay * recovered, axis=0)])
        upper = opposite(ends[0])
        going = going & (upper < ends[1] * (1 - _CLOSED))
