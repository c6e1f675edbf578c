"""The implicit method against deSolve's lsoda, on a stiff model, at equal error."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from peers.desolve import desolve_solvers
from row import Row
from sweep import MODELS, States, measure, tolerances

import epilag

RANGES = {"beta": (0.25, 0.35), "k": (5e4, 2e5), "tau": (8, 12)}
START, T_END = (0.99, 0.001, 0.0), 3650.0
POINTS, PEER_RTOL = 320, 1e-9


def stiff_against_lsoda(folder: Path) -> Iterator[Row]:
    model = epilag.load_model(MODELS / "stiff.yaml")
    low, high = np.array(list(RANGES.values())).T
    points = pd.DataFrame(np.random.default_rng(1).uniform(low, high, (POINTS, len(RANGES))), columns=list(RANGES))

    def solve(points: pd.DataFrame, rtol: float) -> tuple[States, float]:
        """The time includes the explicit steps that show a run to be stiff."""
        start = time.process_time()
        table = epilag.simulate(model, [T_END], points, rtol, threads=1)
        return table[["S", "I", "V"]].to_numpy(), time.process_time() - start

    reference = solve(points, 1e-11)[0]
    lsoda = desolve_solvers(folder, "stiff", START, T_END)["deSolve lsoda"]
    peer = measure("lsoda", lsoda, points, reference, PEER_RTOL, repeats=3)
    if not peer.error < 1e-4:
        raise RuntimeError(f"lsoda and epilag differ by {peer.error:.1g}")
    rtol = next(r for r in tolerances(1e-4, 1e-10) if measure("", solve, points, reference, r).error <= peer.error)
    own = measure("epilag", solve, points, reference, rtol, repeats=5)
    alone = measure("epilag", solve, points[:1], reference, rtol, repeats=5)
    yield Row(
        "A stiff sweep: times faster than deSolve's lsoda",
        f"{peer.microseconds / own.microseconds:.1f}",
        f"{own.microseconds:.0f} µs a point at an error of {own.error:.1e}, against {peer.microseconds:.0f} µs at "
        f"{peer.error:.1e}; a call for one point takes {alone.microseconds:.0f} µs",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print(*stiff_against_lsoda(Path(temporary)))
