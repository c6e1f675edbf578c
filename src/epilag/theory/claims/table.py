"""The table of claims."""

import pandas as pd

from epilag.theory.claims import enatsu, liu_zhang, mccluskey, raji_allah, song

_PAPERS = (enatsu, song, liu_zhang, mccluskey, raji_allah)


def check_claims() -> pd.DataFrame:
    """A row for each claim: whether `printed` stands in `relation` to `computed`, `at` which model and parameters."""
    rows = [
        {
            "source": example.source,
            "claim": claim.claim,
            "printed": float(claim.printed),
            "relation": claim.relation,
            "computed": float(claim.computed),
            "verdict": "reproduced" if claim.reproduced else "differs",
            "note": claim.note,
            "at": str(example),
        }
        for paper in _PAPERS
        for example, claims in paper.checks()
        for claim in claims
    ]
    return pd.DataFrame(rows)
