"""Two threads against one, beside two processes that share nothing, which show what the machine's second core gives."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from row import Row
from sweep import MODELS, T_END, sweep_points

import epilag

POINTS, TURNS = 20_000, 150


@cache
def _problem() -> tuple[epilag.Model, pd.DataFrame]:
    model = epilag.load_model(MODELS / "sweep.yaml")
    return model, sweep_points(model, POINTS)


def _seconds(threads: int) -> float:
    model, points = _problem()
    start = time.perf_counter()
    epilag.simulate(model, [T_END], points, threads=threads)
    return time.perf_counter() - start


def on_two_threads(_: Path) -> Iterator[Row]:
    with ProcessPoolExecutor(2) as pool:

        def apart() -> float:
            """The time for one sweep at the speed of both processes together."""
            return 1 / sum(1 / seconds for seconds in pool.map(_seconds, (1, 1)))

        apart()
        turns = np.array([(_seconds(1), _seconds(2), apart()) for _ in range(TURNS)])
    for what, column in (
        ("Two threads against one", 1),
        ("Two processes against one, which is the machine's limit", 2),
    ):
        alone, shared = 1e3 * turns[:, 0], 1e3 * turns[:, column]
        best = f"at best {alone.min():.0f} ms and {shared.min():.0f} ms, or {alone.min() / shared.min():.2f}×"
        yield Row(what, f"{np.median(alone / shared):.2f}×", best)
