"""The conjecture at each point: runs end at the endemic equilibrium if R0 > 1, or else at the disease-free one."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilag.analysis.equilibria.table import find_equilibria
from epilag.analysis.spectrum.table import find_roots
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import OK, Points
from epilag.theory.tables.theorems import check_theorems

_GLOBAL = ("disease_free_global", "endemic_global")
# A slow real root can hide a pair that is about to cross the axis, so more than the rightmost root is looked at.
_EXTRA_ROOTS = 3


@dataclass(frozen=True)
class Targets:
    """The points that no theorem on global stability covers, and the equilibrium at which their runs should end."""

    points: Points
    status: NDArray[np.object_]
    endemic: NDArray[np.bool_]
    states: Floats  # a row a point
    abscissa: Floats
    unstable: NDArray[np.bool_]
    locally_proved: NDArray[np.bool_]  # a theorem says that the endemic equilibrium is locally stable
    damping: Floats  # the least -Re λ/|λ| among the rightmost roots, which no change of units alters
    frequency: Floats  # of that root

    @classmethod
    def of(cls, candidates: Points, even_if_covered: bool = False) -> Self:
        model = candidates.model
        theorems = check_theorems(model, candidates)
        applying = theorems[theorems["verdict"] == "applies"]
        proved = applying.loc[applying["conclusion"].isin(_GLOBAL), "point"]
        points = candidates.take(~np.isin(candidates.ids, proved) | even_if_covered)
        endemic = find_threshold(points).r0 > 1

        equilibria = find_equilibria(model, points)
        wanted = pd.Series(np.where(endemic, "endemic", "disease_free"), points.ids)
        eligible = equilibria[equilibria["kind"].astype(object) == equilibria["point"].map(wanted)]
        chosen = _least(eligible, "abscissa", points)
        reported = equilibria.drop_duplicates("point").set_index("point")["status"].astype(object).reindex(points.ids)
        missing = np.where(reported == OK, "no " + wanted + " equilibrium to converge to", reported)
        status = np.where(chosen["kind"].isna(), missing, OK).astype(object)
        status[chosen["isolated"].eq(False).to_numpy(bool)] = "the equilibrium is one of a continuum, so none is global"

        roots = find_roots(model, points.take(status == OK), count=len(model.compartments) + _EXTRA_ROOTS)
        roots = roots[roots["equilibrium"] == roots["point"].map(chosen["equilibrium"])]
        size = np.maximum(np.hypot(roots["real"], roots["imag"]), np.finfo(float).tiny)
        weakest = _least(roots.assign(damping=-roots["real"] / size), "damping", points)
        return cls(
            points,
            status,
            endemic,
            chosen[list(model.compartments)].to_numpy(float),
            chosen["abscissa"].mask(chosen["stability"] == "marginal", 0.0).to_numpy(float),
            (chosen["stability"] == "unstable").to_numpy(bool),
            np.isin(points.ids, applying.loc[applying["conclusion"] == "endemic_local", "point"]),
            weakest["damping"].to_numpy(float),
            weakest["imag"].abs().to_numpy(float),
        )


def _least(table: pd.DataFrame, column: str, points: Points) -> pd.DataFrame:
    """For each point its row with the least value, or a row of nulls."""
    return table.sort_values(column, kind="stable").drop_duplicates("point").set_index("point").reindex(points.ids)
