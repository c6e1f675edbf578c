"""The table of characteristic roots."""

from numbers import Integral

import numpy as np
import pandas as pd

from epilag.analysis.equilibria.states import find_states
from epilag.analysis.spectrum.spectra import find_spectra
from epilag.analysis.steady.status import applicable, status_column
from epilag.errors import InputError
from epilag.model.model import Model
from epilag.model.points import Parameters, resolve_points

MOST_ROOTS = 1000
_NOT_SMOOTH = "undetermined: the rates have no derivative at this equilibrium"
_UNCONFIRMED = "undetermined: the count of roots could not be confirmed"
_OUT_OF_REACH = "no rightmost root: none lies right of the axis, or where the kernels' transforms are known"
_NONE = "no root: conserved totals fix this equilibrium"
_CAUSES = (_NOT_SMOOTH, _UNCONFIRMED, _NONE, _OUT_OF_REACH)


def find_roots(model: Model, parameters: Parameters = None, count: int = 10) -> pd.DataFrame:
    """The `count` rightmost characteristic roots of each equilibrium, from right to left.

    The columns are `point`, `equilibrium` (as in `find_equilibria`), `real`, `imag` and `status`. Both roots of a
    conjugate pair are listed, and a multiple root as often as it counts. No root right of a listed one is missing.
    There are fewer if the equilibrium has no more, or no more are confirmed; with none, it has one row of nulls.
    """
    if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= count <= MOST_ROOTS:
        raise InputError(f"count is {count!r}. Give a whole number from 1 to {MOST_ROOTS}.")
    points, note = applicable(resolve_points(model, parameters), needs_infection=False)
    states = find_states(points)
    spectra = find_spectra(points.take(states.owner), states.values, int(count))
    equilibria, ranks = np.nonzero(~np.isnan(spectra.roots) | (np.arange(count) == 0))
    barren = np.flatnonzero(states.faults)
    owners = np.r_[states.owner[equilibria], barren]
    roots = np.r_[spectra.roots[equilibria, ranks], np.full(len(barren), complex(np.nan, np.nan))]
    status = status_column(points, states.faults)[owners].add_categories(_CAUSES)
    causes = np.select([~spectra.smooth, spectra.lines > 0, spectra.lines == -np.inf], range(3), 3)
    missing = np.flatnonzero(np.isnan(roots[: len(equilibria)]))
    status[missing] = np.array(_CAUSES)[causes[equilibria[missing]]]
    numbers = np.r_[states.number[equilibria], np.full(len(barren), -1)]
    table = pd.DataFrame(
        {"point": points.ids[owners], "equilibrium": numbers, "real": roots.real, "imag": roots.imag, "status": status}
    ).sort_values("point", kind="stable", ignore_index=True)
    table.attrs.update(note)
    return table
