"""Is the answer proved, and by which theorem?"""

from collections.abc import Iterator

import pandas as pd

from epilag.report.counts import Counts
from epilag.report.wording import listed, out_of, sentence
from epilag.theory.citations import AUTHORS

_CLAIMS = {
    "disease_free_global": "the disease dies out from every history that the theorem covers",
    "endemic_global": "every history that the theorem covers leads to the endemic equilibrium",
    "permanent": "the infection stays above a positive level in the long run, but not that it settles",
}
_LOCAL = {"disease_free_local": "disease-free", "endemic_local": "endemic"}
_STEPS = {"sample": "In the sample", "optimiser": "At the optimiser's least stable points"}


def proof(counts: Counts) -> Iterator[str]:
    if counts.theorems.empty:
        yield "No: none of the theorems that epilag knows covers this model with these values."
    else:
        yield from _global(counts)
        if counts.results.size == 1:
            yield from _local(counts)
    if counts.results.has("search"):
        steps = counts.results.read("search")
        if steps["runs"].any():
            yield "A search for a counterexample followed the runs that no theorem covers, some for longer."
        yield from search_conclusions(steps)


def search_conclusions(steps: pd.DataFrame) -> Iterator[str]:
    for step in steps.dropna(subset="conclusion").itertuples():
        yield f"{_STEPS[step.step]}: {step.conclusion[0].lower()}{step.conclusion[1:]}"


def _global(counts: Counts) -> Iterator[str]:
    size, proved = counts.results.size, counts.proved
    for conclusion, claim in _CLAIMS.items():
        if count := proved[conclusion]:
            where = f"at {out_of(count, size, 'point')} " * (size > 1)
            # Over a design, each result may cover only some of the points.
            cited = _cite(counts.theorems, conclusion, "and" if size == 1 else "or")
            yield sentence(f"{where}it is proved that {claim} ({cited})")
            yield from _histories(counts.theorems, conclusion)
    if rest := size - proved.total():
        where = f" at {out_of(rest, size, 'point') if rest < size else 'any point'}" * (size > 1)
        yield f"No theorem that epilag knows proves extinction or persistence{where}."


def _histories(theorems: pd.DataFrame, conclusion: str) -> Iterator[str]:
    rows = theorems[(theorems["conclusion"] == conclusion) & (theorems["verdict"] == "applies")]
    if covered := list(dict.fromkeys(text.rstrip(".") for text in rows["histories"].dropna())):
        yield f"That covers {'; or '.join(text[0].lower() + text[1:] for text in covered)}."


def _local(counts: Counts) -> Iterator[str]:
    if not counts.proved["disease_free_global"] and not counts.proved["endemic_global"]:
        for conclusion, kind in _LOCAL.items():
            if cited := _cite(counts.theorems, conclusion, "and"):
                yield f"The {kind} equilibrium is proved to be locally stable ({cited})."


def _cite(theorems: pd.DataFrame, conclusion: str, joint: str) -> str:
    """The results with this conclusion that apply at some point."""
    rows = theorems[(theorems["conclusion"] == conclusion) & (theorems["verdict"] == "applies")]
    papers = rows.groupby("source", observed=True, sort=False)["result"]
    return f"; {joint} ".join(f"{listed(names, joint)} of {AUTHORS[source]}" for source, names in papers)
