"""Is the answer proved, and by which theorem?"""

from collections.abc import Iterator

import pandas as pd

from epilag.report.counts import Counts
from epilag.report.wording import at_points, listed
from epilag.theory.citations import AUTHORS

_CLAIMS = {
    "disease_free_global": "the disease dies out",
    "endemic_global": "the solution converges to the endemic equilibrium",
    "permanent": "the infection stays above a positive level in the long term, but not that it converges",
}
_LOCAL = {"disease_free_local": "disease-free", "endemic_local": "endemic"}
_STEPS = {"sample": "In the sample", "optimiser": "At the least stable points that the optimiser found"}


def proof(counts: Counts) -> Iterator[str]:
    if counts.theorems.empty:
        unchecked = (counts.failures["table"] == "theorems").any()
        if unchecked:
            yield "No. The theorems could not be checked at every point, and none covers a point that was checked."
        else:
            yield "No. None of the theorems that epilag knows covers this model with these parameter values."
    else:
        yield from _global(counts)
        if counts.results.size == 1:
            yield from _local(counts)
    if counts.results.has("search"):
        steps = counts.results.read("search")
        if steps["runs"].any():
            yield "Where no theorem proves global stability, epilag searched for a counterexample."
        yield from search_conclusions(steps)


def search_conclusions(steps: pd.DataFrame) -> Iterator[str]:
    for step in steps.dropna(subset="conclusion").itertuples():
        yield f"{_STEPS[step.step]}: {step.conclusion[0].lower()}{step.conclusion[1:]}"


def _global(counts: Counts) -> Iterator[str]:
    size, proved = counts.results.size, counts.proved
    for conclusion, claim in _CLAIMS.items():
        if count := proved[conclusion]:
            # Over a design, each result may cover only some of the points.
            cited = _cite(counts.theorems, conclusion, "and" if size == 1 else "or")
            yield f"It is proved{at_points(count, size)} that {claim} ({cited})."
            yield from _histories(counts.theorems, conclusion)
    if rest := size - proved.total():
        where = " at any point" if rest == size > 1 else at_points(rest, size)
        yield f"Neither extinction nor persistence is proved{where}."


def _histories(theorems: pd.DataFrame, conclusion: str) -> Iterator[str]:
    covered = _applying(theorems, conclusion)["histories"].dropna().unique()
    if len(covered) > 1:
        yield f"Depending on the theorem and the point, this holds for {', or for '.join(covered)}."
    else:
        yield f"This holds for {covered[0] if len(covered) else 'every history that the theorem covers'}."


def _applying(theorems: pd.DataFrame, conclusion: str) -> pd.DataFrame:
    """The results with this conclusion that apply at some point."""
    return theorems[(theorems["conclusion"] == conclusion) & (theorems["verdict"] == "applies")]


def _local(counts: Counts) -> Iterator[str]:
    if not counts.proved["disease_free_global"] and not counts.proved["endemic_global"]:
        for conclusion, kind in _LOCAL.items():
            if cited := _cite(counts.theorems, conclusion, "and"):
                yield f"The {kind} equilibrium is proved to be locally stable ({cited})."


def _cite(theorems: pd.DataFrame, conclusion: str, joint: str) -> str:
    sources = _applying(theorems, conclusion).groupby("source", observed=True, sort=False)["result"]
    return f"; {joint} ".join(f"{listed(names.unique(), joint)} of {AUTHORS[source]}" for source, names in sources)
