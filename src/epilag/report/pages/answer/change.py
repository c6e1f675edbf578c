"""What would change the answer?"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epilag.model.points import OK
from epilag.report.counts import Counts
from epilag.report.results import Results
from epilag.report.typesetting import number
from epilag.report.wording import counted, listed

_MOST_NAMED = 3
_MOST_TIED = 6
_NEGLIGIBLE = 0.01  # of the strongest effect
_MOST_BOUNDARIES = 6
_QUANTITIES = {"r0": "$R_0$", "prevalence": "the prevalence at the endemic equilibrium"}
_BOUNDARIES = {"threshold": "threshold", "fold": "fold", "hopf": "Hopf"}


def change(counts: Counts) -> Iterator[str]:
    results = counts.results
    if results.size == 1:
        yield from _distance_to_threshold(results.summary["r0_min"])
        yield from _elasticities(results)
    else:
        yield from list(_correlations(results)) or _elasticities(results)
    if results.study.boundaries:
        yield from _boundaries(results)


def _distance_to_threshold(r0: float) -> Iterator[str]:
    """R0 is proportional to a factor on all of the new infections, so this holds for every model."""
    if 1.001 < r0 < np.inf:
        cut = f"{number(100 * (1 - 1 / r0), 3)}%" if r0 < 100 else f"a factor of {number(r0)}"
        yield f"To bring $R_0$ down to 1, reduce every rate of new infection by {cut}."
    elif 0 < r0 < 0.999:
        yield f"$R_0$ would reach 1 if every rate of new infection were multiplied by {number(1 / r0)}."


def _strongest(rows: pd.DataFrame, value: str) -> str:
    """The few strongest, and any as strong as the last of them: in a product, every factor has the elasticity 1."""
    sizes = rows[value].abs().round(6)
    rows = rows.loc[sizes[sizes >= _NEGLIGIBLE * sizes.max()].nlargest(_MOST_NAMED, keep="all").index]
    pairs = list(zip(rows["parameter"], rows[value], strict=True))
    named = [f"${name}$\N{NO-BREAK SPACE}({'+' * (size > 0)}{number(size, 2)})" for name, size in pairs[:_MOST_TIED]]
    return listed(named + [f"{len(pairs) - len(named)} more of the same size"] * (len(pairs) > len(named)))


def _elasticities(results: Results) -> Iterator[str]:
    table = results.elasticities
    groups = table[table["elasticity"].abs() > 1e-9].groupby("quantity", observed=True)
    for quantity, rows in groups:
        what = _QUANTITIES[quantity]
        yield f"{what[0].upper()}{what[1:]} is most sensitive to {_strongest(rows, 'elasticity')}."
    if len(groups):
        which = "elasticities" if results.size == 1 else "median elasticities over the kept points"
        yield f"The numbers are {which}. A value of +2 means a rise of 2% when the parameter rises by 1%."


def _correlations(results: Results) -> Iterator[str]:
    """Only a correlation whose interval leaves out zero is named."""
    if not results.has("sensitivity"):
        return
    table = results.read("sensitivity")
    table = table[(table["low"] * table["high"] > 0) & (table["quantity"] != "peak")]
    for quantity, rows in table.groupby("quantity", observed=True, sort=False):
        what = "$R_0$" if quantity == "r0" else f"the final {results.quantity}"
        yield f"Over the design, {what} is most strongly correlated with {_strongest(rows, 'prcc')}."
    if len(table):
        yield "The numbers are partial rank correlations, which lie between −1 and +1."


def _boundaries(results: Results) -> Iterator[str]:
    ranges = results.study.boundaries
    where = listed(f"${name}$ from {number(low)} to {number(high)}" for name, (low, high) in ranges.items())
    where += ", with the other parameters at their base values" * bool(set(results.varied) - set(ranges))
    everything = results.read("boundaries")
    table = everything.dropna(subset="kind")
    if everything.empty and not results.model.autonomous:
        return
    if table.empty:
        yield f"For {where}, no threshold, fold or Hopf point was found."
    elif len(ranges) == 2:
        curves = table.groupby("kind", observed=True)["curve"].nunique()
        found = listed(counted(count, f"{_BOUNDARIES[kind]} curve") for kind, count in curves.items())
        yield f"For {where}, the stability chart has {found}."
    else:
        (name,) = ranges
        rows = table.sort_values(name).head(_MOST_BOUNDARIES)
        points = [
            f"a {_BOUNDARIES[kind]} point at ${name}$ = {number(value, 5)}"
            for kind, value in zip(rows["kind"], rows[name], strict=True)
        ]
        points += [f"{len(table) - len(rows)} more"] * (len(table) > len(rows))
        yield f"For {where}, epilag found {listed(points)}."
    if (everything["status"] != OK).any():
        yield "Part of the range could not be decided, so there may be more boundaries."
    if note := results.note("boundaries"):
        yield note
