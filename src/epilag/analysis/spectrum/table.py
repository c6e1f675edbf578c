"""The table of characteristic roots."""

from numbers import Integral

import numpy as np
import pandas as pd

from epilag.analysis.equilibria.states import UNNUMBERED, find_states
from epilag.analysis.spectrum.spectra import NO_ROOT, find_spectra
from epilag.analysis.spectrum.stability import reasons_for, with_reasons
from epilag.analysis.steady.status import applicable, status_column
from epilag.errors import InputError
from epilag.model.model import Model
from epilag.model.points import Parameters, resolve_points

MOST_ROOTS = 1000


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
    listed = np.where(spectra.smooth[:, None], spectra.roots, NO_ROOT)
    equilibria, ranks = np.nonzero(~np.isnan(listed) | (np.arange(count) == 0))
    failed = np.flatnonzero(states.faults)
    owners = np.r_[states.owner[equilibria], failed]
    roots = np.r_[listed[equilibria, ranks], np.full(len(failed), NO_ROOT)]
    reasons = pd.Series(reasons_for(spectra, np.isnan(listed[:, 0]))[equilibria]).reindex(range(len(owners)))
    status = with_reasons(status_column(points, states.faults)[owners], reasons)
    numbers = np.r_[states.number[equilibria], np.full(len(failed), UNNUMBERED)]
    table = pd.DataFrame(
        {"point": points.ids[owners], "equilibrium": numbers, "real": roots.real, "imag": roots.imag, "status": status}
    ).sort_values("point", kind="stable", ignore_index=True)
    table.attrs.update(note)
    return table
