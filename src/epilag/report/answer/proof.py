"""Is the answer proved, and by which theorem?"""

from collections.abc import Iterator

import pandas as pd

from epilag.report.answer.wording import listed, sentence, share
from epilag.report.census import Census
from epilag.theory.citations import AUTHORS

_CLAIMS = {
    "disease_free_global": "the disease dies out from every admissible history",
    "endemic_global": "every admissible history with infection leads to the endemic equilibrium",
    "permanent": "the infection stays above a positive level in the long run",
}


def proof(census: Census) -> Iterator[str]:
    results, proved = census.results, census.proved
    if census.theorems.empty:
        yield "No. None of the theorems that epilag knows covers this model, so the answer rests on computation."
        return
    for conclusion, claim in _CLAIMS.items():
        if count := proved[conclusion]:
            where = "" if results.size == 1 else f"at {share(count, results.size, 'point')} "
            only = ", but not that it settles" if conclusion == "permanent" else ""
            joint = "and" if results.size == 1 else "or"
            cited = listed(_citations(census.theorems, conclusion), joint)
            yield sentence(f"{where}it is proved by {cited} that {claim}{only}")
    if rest := results.size - proved.total():
        where = "" if results.size == 1 else f" at {share(rest, results.size, 'point')}"
        yield f"No theorem proves extinction or persistence{where}. The table of hypotheses shows what is lacking."
    if results.has("search"):
        yield from results.whole("search")["conclusion"].dropna()


def _citations(theorems: pd.DataFrame, conclusion: str) -> list[str]:
    rows = theorems[(theorems["conclusion"] == conclusion) & (theorems["verdict"] == "applies")]
    return [f"{row.result} of {AUTHORS[row.source]}" for row in rows.itertuples()]
