"""The cost of stability and of theorems, on the solver's sweep."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
from row import Row
from solver import desolve_microseconds
from sweep import MODELS, sweep_points

import epilag

POINTS = 100_000


def stability_and_theorems(folder: Path) -> Iterator[Row]:
    model = epilag.load_model(MODELS / "sweep.yaml")
    points = sweep_points(model, POINTS)

    def timed(*functions: Callable[..., pd.DataFrame]) -> tuple[float, pd.DataFrame]:
        """Microseconds a point, once a few points have paid for algebra and compilation, and the last table."""
        for function in functions:
            function(model, points[:10])
        start = time.process_time()
        tables = [function(model, points) for function in functions]
        return 1e6 * (time.process_time() - start) / POINTS, tables[-1]

    stability, equilibria = timed(epilag.find_thresholds, epilag.find_equilibria)
    theorems, _ = timed(epilag.check_theorems, epilag.permanence_bounds)
    undetermined = (equilibria["stability"] == "undetermined").sum()
    yield Row(
        "R0, equilibria and confirmed stability, in deSolve runs",
        f"{stability / desolve_microseconds(folder):.2f}",
        f"{stability:.0f} µs a point; {undetermined} of {len(equilibria):,} equilibria undetermined",
    )
    yield Row("Theorems and bounds, as a share of that", f"{theorems / stability:.2f}", f"{theorems:.1f} µs a point")
