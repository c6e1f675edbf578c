"""Does the disease persist, and at what level?"""

from collections.abc import Iterator

import pandas as pd

from epilag.report.answer.wording import listed, sentence, share, span
from epilag.report.census import Census
from epilag.report.results import Results
from epilag.report.symbols import beside_one, counted, number

_DISEASE = {"endemic": "settles at an endemic level", "oscillating": "oscillates", "extinct": "dies out"}
_SOLUTION = {"endemic": "settles away from zero", "oscillating": "oscillates", "extinct": "decays to zero"}
_PREDICTED = {
    "extinct": "the only stable equilibrium is free of infection",
    "endemic": "the only stable equilibrium is endemic",
    "oscillating": "no equilibrium is stable and an oscillation grows from one of them",
    "bistable": "more than one end is possible",
}
_PLAIN_PREDICTED = {"extinct": "the only stable equilibrium is zero", "endemic": "one non-zero equilibrium is stable"}


def headline(census: Census) -> str:
    """The answer in one sentence. It leaves out "in the simulation" only where a theorem proves it."""
    results, fates, proved = census.results, census.points["fate"], census.proved
    if census.summary["theorem_disagree"] or census.summary["conflicts"]:
        return "The computation contradicts a theorem. Trust neither until that is explained."
    everywhere = "" if results.size == 1 else f" at {share(results.size, results.size, 'point')}"
    if proved["disease_free_global"] == results.size:
        return f"The disease dies out{everywhere}, and this is proved."
    if proved["endemic_global"] + proved["permanent"] == results.size:
        return f"The disease persists{everywhere}, and this is proved."
    if fates["failed"] == results.size:
        return "Every run failed, so the simulation gives no answer."
    if not census.runs.empty and census.runs["unseeded"].sum() == census.runs["rows"].sum():
        return "No run starts with any infection, so the simulation gives no answer."
    if fates["failed"] + fates["undecided"] == results.size:
        return f"The simulation cannot tell by $t$ = {number(results.study.t_end)}."
    if results.size == 1 and fates["mixed"]:
        return "The outcome depends on the history."
    verbs = _verbs(results) | {"mixed": "has a fate that depends on the history"}
    return f"In the simulation {_subject(results)} {_at_points(verbs, fates, results.size)}."


def _subject(results: Results) -> str:
    return "the disease" if results.epidemic else "the solution"


def _verbs(results: Results) -> dict[str, str]:
    return _DISEASE if results.epidemic else _SOLUTION


def _at_points(phrases: dict[str, str], counts: dict[str, int], size: int) -> str:
    """As in "dies out at 3 of the 8 points and oscillates at 5"."""
    found = [(phrase, counts[key]) for key, phrase in phrases.items() if counts[key]]
    if size == 1:
        return found[0][0]
    (phrase, count), *rest = found
    return listed([f"{phrase} at {share(count, size, 'point')}", *(f"{phrase} at {count:,}" for phrase, count in rest)])


def persistence(census: Census) -> Iterator[str]:
    yield from _threshold(census)
    yield from _simulation(census)
    results, predicted = census.results, census.points["predicted"]
    if predicted["unknown"] < results.size:
        phrases = _PREDICTED if results.epidemic else _PREDICTED | _PLAIN_PREDICTED
        found = _at_points(phrases, predicted, results.size)
        yield f"By the characteristic roots of the equilibria that were found, {found}."
    if below := census.summary["below_threshold"]:
        yield f"In {counted(below, 'run')} the disease persists although $R_0$ < 1, so $R_0$ alone does not decide."
    if several := census.summary["multistable"]:
        where = f" at {share(several, results.size, 'point')}" * (results.size > 1)
        yield f"Different histories end in different states{where}."


def _threshold(census: Census) -> Iterator[str]:
    results, sides = census.results, census.points["side"]
    low, high = (beside_one(census.summary[end]) for end in ("r0_min", "r0_max"))
    if not results.has("thresholds"):
        yield results.note("thresholds") or "The model has no $R_0$."
    elif sides["unknown"] == results.size:
        yield "$R_0$ could not be found. The failures below say why."
    elif results.size == 1:
        meanings = {
            "above": "above 1: a few cases multiply",
            "below": "below 1: a few cases do not replace themselves",
            "at": "the threshold itself",
        }
        yield f"$R_0$ = {low}, which is {_at_points(meanings, sides, 1)}."
    else:
        found = _at_points(
            {"above": "above 1", "below": "below 1", "at": "equal to 1", "unknown": "not known"}, sides, results.size
        )
        yield f"$R_0$ {f'is {low}' if low == high else f'runs from {low} to {high}'}. It is {found}."


def _simulation(census: Census) -> Iterator[str]:
    results, summary = census.results, census.summary
    total, time = summary["runs"], f"$t$ = {number(results.study.t_end)}"
    found = [(verb, summary[fate]) for fate, verb in _verbs(results).items() if summary[fate]]
    if found:
        (verb, count), *rest = found
        parts = [f"{verb} in {share(count, total, 'run')}", *(f"{verb} in {count:,}" for verb, count in rest)]
        yield f"Simulated to {time}, {_subject(results)} {listed(parts)}."
    if unseeded := int(census.runs["unseeded"].sum()):
        yield sentence(
            f"there is never any infection in {share(unseeded, total, 'run')}, which says nothing of its fate"
        )
    if count := summary["undecided"]:
        yield sentence(f"{share(count, total, 'run')} {'is' if count == 1 else 'are'} undecided at {time}")
    if count := summary["failed"]:
        yield sentence(f"{share(count, total, 'run')} failed")


def level(census: Census) -> Iterator[str]:
    results, runs = census.results, census.runs
    total = " + ".join(f"${name}$" for name in results.infected)
    quantity = f"prevalence ({total})" if results.epidemic else total
    if results.size == 1 and results.has("equilibria"):
        yield from _equilibrium_levels(results, quantity)
    if "endemic" in runs.index:
        final = _range(runs.loc["endemic"], "prevalence")
        yield f"In {_those(runs, 'endemic', 'settle')}, the final {quantity} is {final}."
    if "oscillating" in runs.index:
        row = runs.loc["oscillating"]
        which = _those(runs, "oscillating", "oscillate")
        if pd.isna(row["period_min"]):
            yield f"In {which}, no period was measured."
        else:
            amplitude = f"the amplitude of {total} is {_range(row, 'amplitude')}"
            yield f"In {which}, the period is {_range(row, 'period')} and {amplitude}, where they could be measured."
    if results.epidemic and runs["peak_max"].max() > 0:
        peak = number(runs["peak_max"].max())
        when = f", at $t$ = {number(runs['peak_time_max'].iloc[0])}" if census.summary["runs"] == 1 else " in any run"
        yield f"The highest {quantity} is {peak}{when}."


def _those(runs: pd.DataFrame, fate: str, verb: str) -> str:
    count = runs.loc[fate, "rows"]
    return f"the run that {verb}s" if count == 1 else f"the {count:,} runs that {verb}"


def _range(row: pd.Series, name: str) -> str:
    return span(row[f"{name}_min"], row[f"{name}_max"])


def _equilibrium_levels(results: Results, quantity: str) -> Iterator[str]:
    table = results.whole("equilibria").dropna(subset="kind")
    states = table[table["kind"] == "endemic"] if results.epidemic else table
    noun = "endemic equilibrium" if results.epidemic else "equilibrium"
    if states.empty:
        if not table.empty:
            yield f"There is no {noun}." if table["complete"].all() else f"No {noun} was found."
        return
    found = [
        f"{number(value)} ({stability if isolated else 'one of a continuum'})"
        for value, stability, isolated in zip(
            results.prevalence(states), states["stability"], states["isolated"], strict=True
        )
    ]
    count = counted(len(found), noun, noun.replace("equilibrium", "equilibria")).removeprefix("1 ")
    yield f"At the {count}{'' if table['complete'].all() else ' that a search found'}, {quantity} is {listed(found)}."
