"""The elasticities of a study, reduced to a row for each quantity and parameter."""

import numpy as np
import pandas as pd

from epilag.report.results import Results
from epilag.study.tables import spread

_MOST_POINTS = 1_000


def median_elasticities(results: Results) -> pd.DataFrame:
    """The median `elasticity` over the kept points, and its quartiles `low` and `high`.

    Where a point has several endemic equilibria, the one of highest prevalence counts.
    """
    if not results.has("elasticities"):
        return pd.DataFrame({"quantity": [], "parameter": [], "elasticity": [], "low": [], "high": []})
    kept = spread(results.size, results.study.trajectories)
    rows = results.at("elasticities", kept[spread(len(kept), _MOST_POINTS)])
    rows = rows.sort_values("equilibrium", kind="stable").drop_duplicates(
        ["point", "quantity", "parameter"], keep="last"
    )
    values = rows[np.isfinite(rows["elasticity"])].groupby(["quantity", "parameter"], observed=True)["elasticity"]
    quantiles = {"elasticity": values.median(), "low": values.quantile(0.25), "high": values.quantile(0.75)}
    return pd.DataFrame(quantiles).reset_index()
