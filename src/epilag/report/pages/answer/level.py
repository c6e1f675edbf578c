"""At what level?"""

from collections.abc import Iterator

import pandas as pd

from epilag.report.counts import Counts
from epilag.report.results import Results
from epilag.report.typesetting import number
from epilag.report.wording import listed, number_range

_MOST_SUMMED = 4


def level(counts: Counts) -> Iterator[str]:
    results = counts.results
    quantity = results.quantity
    sentences = [*_equilibria(results, quantity), *_runs(counts, quantity)]
    yield from sentences
    if results.epidemic and any(quantity in sentence for sentence in sentences):
        names = [f"total ${name}$" if name in results.model.groups else f"${name}$" for name in results.shown_infected]
        total = (
            " + ".join(names) if len(names) <= _MOST_SUMMED else f"the sum of the {len(names)} infected compartments"
        )
        yield f"Here prevalence means {total}."


def _equilibria(results: Results, quantity: str) -> Iterator[str]:
    if results.size > 1 or not results.has("equilibria"):
        return
    table = results.read("equilibria").dropna(subset="kind")
    states = table[table["kind"] == "endemic"] if results.epidemic else table
    kind, complete = "endemic " * results.epidemic, table["complete"].all()
    if states.empty:
        if not table.empty:
            yield f"There is no {kind}equilibrium." if complete else f"No {kind}equilibrium was found."
        return
    remarks = states["stability"].astype(str).where(states["isolated"], "not isolated")
    levels = states[results.infected].sum(axis=1, skipna=False)
    found = [f"{number(value)} ({remark})" for value, remark in zip(levels, remarks, strict=True)]
    which = f"{kind}equilibrium" if len(found) == 1 else f"{len(found)} {kind}equilibria"
    yield f"At the {which}{' that a search found' * (not complete)}, {quantity} is {listed(found)}."
    if len(states) == 1 and 1 < len(results.infected) <= _MOST_SUMMED:
        # Hosts and vectors, or cells and virions, are not counted in one unit.
        each = listed(f"${name}$ is {number(states[name].iloc[0])}" for name in results.infected)
        yield f"At that equilibrium, {each}."


def _runs(counts: Counts, quantity: str) -> Iterator[str]:
    runs = counts.runs
    if "endemic" in runs.index:
        row = runs.loc["endemic"]
        yield f"In {_those(row['rows'], 'settle')}, the final {quantity} is {_range(row, 'prevalence')}."
    if "oscillating" in runs.index:
        yield from _oscillation(runs.loc["oscillating"], quantity)
    # A run that only climbs to its level has no peak to speak of.
    settled = runs["prevalence_max"].get("endemic", 0)
    if counts.results.epidemic and (peak := runs["peak_max"].max()) > 1.001 * settled:
        if counts.results.summary["runs"] == 1:
            yield f"Prevalence reaches its peak of {number(peak)} at $t$ = {number(runs['peak_time_max'].iloc[0])}."
        else:
            yield f"The highest prevalence in any run is {number(peak)}."


def _oscillation(row: pd.Series, quantity: str) -> Iterator[str]:
    which, irregular = _those(row["rows"], "oscillate"), row["rows"] - row["periodic"]
    if pd.notna(row["amplitude_max"]):
        yield f"In {which}, the amplitude of {quantity} is {_range(row, 'amplitude')}."
    if not row["periodic"]:
        yield "No regular period was found."
    else:
        yield f"The period is {_range(row, 'period')}."
        if irregular:
            yield f"No regular period was found in {irregular:,.0f} of these runs."


def _those(count: float, verb: str) -> str:
    return f"the run that {verb}s" if count == 1 else f"the {count:,.0f} runs that {verb}"


def _range(row: pd.Series, name: str) -> str:
    return number_range(row[f"{name}_min"], row[f"{name}_max"])
