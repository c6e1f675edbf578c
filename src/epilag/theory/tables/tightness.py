"""Each bound beside the tails of simulated runs.

A bound speaks of t -> infinity, so a run may be outside it for as long as it has not settled. Only a settled run can
violate it; any other that is outside leaves the verdict `unsettled`.
"""

import numpy as np
import pandas as pd

from epilag.model.expressions.evaluate import Floats
from epilag.theory.signs.values import Mask
from epilag.theory.tables.infected_runs import infected_runs

VERDICTS = ("holds", "violated", "unsettled", "untested")
_HOLDS, _VIOLATED, _UNSETTLED, _UNTESTED = range(4)
_ERROR = 1e-4  # the share by which the solver's error may take a run past a bound
_ROUNDING = 1e-12
_REST_TOLERANCE = 1e-3  # at rest, a compartment moves over the tail by less than this share of its size, or of a breach


def compare_bounds(bounds: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """Set the table of `permanence_bounds` beside that of `classify_outcomes` for the same points.

    Returns:
        A row for each bound, with `tail_min` and `tail_max` over the point's `runs`, how many are `settled_runs`,
        how tight the bound is (`decades_below` the least value, and `upper_ratio`, the greatest value over the upper
        bound), and the `verdict`: holds, violated, unsettled, or untested if no run was solved and had infection.
    """
    table = bounds[bounds["compartment"].notna()].drop(columns="status", errors="ignore").reset_index(drop=True)
    runs = infected_runs(outcomes).sort_values("point", kind="stable")
    names = list(table["compartment"].cat.categories)
    tails = [runs[[f"{name}_{end}" for name in names]].to_numpy(float) for end in ("min", "max", "final")]

    # A pair for each bound and each run of its point.
    owners, points = runs["point"].to_numpy(), table["point"].to_numpy()
    first, stop = np.searchsorted(owners, points, "left"), np.searchsorted(owners, points, "right")
    row = np.repeat(np.arange(len(table)), stop - first)
    run = np.arange(len(row)) + (stop - np.cumsum(stop - first))[row]
    column = table["compartment"].cat.codes.to_numpy()[row]
    low, high, final = (values[run, column] for values in tails)

    lower, upper = (table[side].to_numpy()[row] for side in ("lower", "upper"))
    breach = np.fmax(lower * (1 - _ERROR) - low, high - upper * (1 + _ERROR))
    cycling = (runs["fate"] == "oscillating").to_numpy()[run]
    moving = np.bincount(run, _moves(low, high, upper), len(runs)) > 0
    settled = (runs["fate"] != "undecided").to_numpy()[run] & (cycling | ~moving[run])
    # However slowly a run drifts towards its bound, it may yet get there.
    closing = np.where(high > upper, final <= low, final >= high) & (high - low > _ROUNDING * high)
    violated = settled & (breach > 0) & (cycling | ((high - low < _REST_TOLERANCE * breach) & ~closing))

    def count(where: Mask) -> np.ndarray:
        return np.bincount(row[where], minlength=len(table))

    table["tail_min"], table["tail_max"] = np.full((2, len(table)), np.nan)
    if len(row):
        tested, starts = stop > first, np.flatnonzero(np.diff(row, prepend=-1))
        table.loc[tested, "tail_min"] = np.minimum.reduceat(low, starts)
        table.loc[tested, "tail_max"] = np.maximum.reduceat(high, starts)
    table["runs"], table["settled_runs"] = (stop - first).astype(np.int32), count(settled).astype(np.int32)
    table["decades_below"] = np.log10(table["tail_min"].where(table["tail_min"] > 0)) - table["log10_lower"]
    table["upper_ratio"] = table["tail_max"] / table["upper"]
    cases = [stop == first, count(violated) > 0, count(breach > 0) > 0]
    table["verdict"] = pd.Categorical.from_codes(np.select(cases, [_UNTESTED, _VIOLATED, _UNSETTLED], _HOLDS), VERDICTS)
    table.attrs = {"note": bounds.attrs.get("note", "No point has a bound.")} if table.empty else {}
    return table


def _moves(low: Floats, high: Floats, upper: Floats) -> Mask:
    """Whether a compartment still moves, unless it has all but vanished. In a deep trough of I, S does."""
    return (high - low > _REST_TOLERANCE * high) & (high > 1e-9 * upper)
