"""Does the disease persist?"""

from collections.abc import Iterator

from epilag.report.counts import Counts
from epilag.report.results import Results
from epilag.report.typesetting import format_r0, number
from epilag.report.wording import at_points, counted, listed, out_of

_DISEASE = {"endemic": "becomes endemic", "oscillating": "oscillates", "extinct": "dies out"}
_SOLUTION = {"endemic": "settles away from zero", "oscillating": "oscillates", "extinct": "decays to zero"}
_PREDICTED = {
    "extinct": "a stable disease-free state",
    "endemic": "a stable endemic state",
    "oscillating": "oscillations around an unstable state",
    "bistable": "more than one possible fate",
}
_PLAIN_PREDICTED = {"extinct": "a stable state at zero", "endemic": "a stable state away from zero"}


def headline(counts: Counts) -> str:
    """The answer in a sentence. It leaves out "in the simulation" only where theorems cover every point."""
    if counts.results.summary["theorem_disagree"] or counts.results.summary["conflicts"]:
        return "The computation contradicts a theorem. Do not use either result until you know why."
    size, proved = counts.results.size, counts.proved
    if proved.total() < size:
        return _simulated_headline(counts)
    points = {"persists": size - proved["disease_free_global"], "dies out": proved["disease_free_global"]}
    return f"The disease {_by_points({verb: verb for verb in points}, points, size)}, and this is proved."


def _simulated_headline(counts: Counts) -> str:
    results, fates = counts.results, counts.points["fate"]
    open_points = fates["failed"] + fates["undecided"]
    if fates["failed"] == results.size:
        return "Every run failed, so the simulation gives no answer."
    if counts.runs["uninfected"].sum() == counts.runs["rows"].sum():
        return "No run has any infection, so the simulation gives no answer."
    if open_points == results.size:
        return f"The fate is still undecided at $t$ = {number(results.study.t_end)}."
    if results.size == 1 and fates["mixed"]:
        return "The fate depends on the history."
    verbs = _verbs(results) | {"mixed": "has a fate that depends on the history"}
    rest = f" It gives no answer at {counted(open_points, 'point')}." * bool(open_points)
    return f"In the simulation, {_subject(results)} {_by_points(verbs, fates, results.size)}.{rest}"


def _subject(results: Results) -> str:
    return "the disease" if results.epidemic else "the solution"


def _verbs(results: Results) -> dict[str, str]:
    return _DISEASE if results.epidemic else _SOLUTION


def _by_points(phrases: dict[str, str], counts: dict[str, int], size: int) -> str:
    """As in "dies out at 3 of the 8 points and oscillates at 5"."""
    found = [(phrase, counts[key]) for key, phrase in phrases.items() if counts[key]]
    if size == 1:
        return found[0][0]
    (phrase, count), *rest = found
    return listed(
        [f"{phrase} at {out_of(count, size, 'point')}", *(f"{phrase} at {count:,}" for phrase, count in rest)]
    )


def persistence(counts: Counts) -> Iterator[str]:
    yield from _threshold(counts)
    yield from _simulation(counts)
    results, predicted = counts.results, counts.points["predicted"]
    if predicted["unknown"] < results.size:
        phrases = _PREDICTED if results.epidemic else _PREDICTED | _PLAIN_PREDICTED
        yield f"The characteristic roots predict {_by_points(phrases, predicted, results.size)}."
    if below := results.summary["below_threshold"]:
        yield f"In {counted(below, 'run')} the disease persists although $R_0$ < 1."
        yield "So $R_0$ alone does not decide the fate."
    extinct = counts.points["side"]["extinct above"]
    if extinct and not results.summary["threshold_disagree"] and not counts.runs["uninfected"].any():
        yield f"The disease dies out{at_points(extinct, results.size)} although $R_0$ > 1."
        yield "$R_0$ > 1 means that an outbreak can start. It does not mean that the outbreak lasts."
    if several := results.summary["multistable"]:
        yield f"Different histories end in different states{at_points(several, results.size)}."


def _threshold(counts: Counts) -> Iterator[str]:
    results, sides = counts.results, counts.points["side"]
    low, high = (format_r0(results.summary[end]) for end in ("r0_min", "r0_max"))
    if not results.has("thresholds"):
        yield results.note("thresholds") or "The model has no $R_0$."
    elif sides["unknown"] == results.size:
        yield "$R_0$ could not be computed. The warning above says why."
    elif results.size == 1:
        meanings = {
            "above": "above 1, so a small outbreak grows",
            "below": "below 1, so a small outbreak fades",
            "at": "exactly the threshold",
        }
        yield f"$R_0$ = {low}, which is {_by_points(meanings, sides, 1)}."
    else:
        phrases = {"above": "above 1", "below": "below 1", "at": "equal to 1", "unknown": "not known"}
        found = _by_points(phrases, sides, results.size)
        yield f"$R_0$ {f'is {low}' if low == high else f'ranges from {low} to {high}'}. It is {found}."


def _simulation(counts: Counts) -> Iterator[str]:
    results, summary = counts.results, counts.results.summary
    total, time = summary["runs"], f"$t$ = {number(results.study.t_end)}"
    found = [(verb, summary[fate]) for fate, verb in _verbs(results).items() if summary[fate]]
    if found:
        (verb, count), *rest = found
        parts = [f"{verb} in {out_of(count, total, 'run')}", *(f"{verb} in {count:,}" for verb, count in rest)]
        yield f"In the simulation up to {time}, {_subject(results)} {listed(parts) if total > 1 else verb}."
    if uninfected := int(counts.runs["uninfected"].sum()):
        yield f"However, there is no infection at the start of {out_of(uninfected, total, 'run')}."
    if count := summary["undecided"]:
        yield f"The fate of {out_of(count, total, 'run')} is undecided at {time}. A larger t_end may decide it."
    if count := summary["failed"]:
        yield f"The simulation failed in {out_of(count, total, 'run')}."
