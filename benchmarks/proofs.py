"""The cost of proving theorems for a model that is in none of the papers: once, and then at each point."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from row import Row
from solver import desolve_microseconds
from sweep import MODELS

import epilag

POINTS = 100_000
STABILITY_POINTS = 10_000  # its cost is in proportion to the points, and all of them would take too long


def proofs_for_any_model(folder: Path) -> Iterator[Row]:
    model = epilag.load_model(MODELS / "six_compartments.yaml")
    factors = 10 ** np.random.default_rng(1).uniform(-0.5, 0.5, (POINTS, len(model.parameters)))
    points = pd.DataFrame(factors * list(model.parameters.values()), columns=list(model.parameters))

    def timed(function: Callable[..., pd.DataFrame], some: pd.DataFrame | None) -> tuple[float, pd.DataFrame]:
        start = time.process_time()
        table = function(model, some)
        return time.process_time() - start, table

    first, table = timed(epilag.check_theorems, None)
    proved = ", ".join(dict.fromkeys(table.query("verdict == 'applies'")["conclusion"]))
    yield Row(
        "Proving a model of six compartments, in deSolve runs",
        f"{1e6 * first / desolve_microseconds(folder):,.0f}",
        f"{first:.1f} s; proved: {proved}",
    )

    analyses = epilag.find_thresholds, epilag.find_equilibria
    for function in (*analyses, epilag.permanence_bounds):  # pays for algebra and compilation
        function(model, points[:10])
    stability = sum(timed(function, points[:STABILITY_POINTS])[0] for function in analyses) / STABILITY_POINTS
    theorems, table = timed(epilag.check_theorems, points)
    bounds, _ = timed(epilag.permanence_bounds, points)
    fates = table.query("verdict == 'applies' and conclusion in ('disease_free_global', 'endemic_global')")
    yield Row(
        f"Its theorems at {POINTS:,} points, as a share of their stability analysis",
        f"{theorems / POINTS / stability:.2f}",
        f"{1e6 * theorems / POINTS:.0f} µs a point against {1e6 * stability:.0f} µs; "
        f"the fate is proved at {fates['point'].nunique():,} points",
    )
    yield Row(
        "Its bounds, as a share of the same",
        f"{bounds / POINTS / stability:.2f}",
        f"{1e6 * bounds / POINTS:.0f} µs a point",
    )
