"""A whole study of the sweep's model, with every table, figure and page."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import yaml
from processes import Cost, cost_of
from row import Row
from solver import desolve_microseconds
from sweep import MODELS, RANGES, T_END


def _run(folder: Path, count: int) -> tuple[Cost, int]:
    """The cost on two cores, and the bytes of the tables."""
    ranges = {name: {"min": low, "max": high} for name, (low, high) in RANGES.items()}
    design = {"sobol": {"count": count, "seed": 1, "ranges": ranges}}
    study = {"model": str(MODELS / "sweep.yaml"), "design": design, "t_end": T_END}
    (folder / "sweep.yaml").write_text(yaml.safe_dump(study))
    cost = cost_of(["-m", "epilag", "run", "sweep.yaml", "--cores", 2], folder)
    size = sum(table.stat().st_size for table in (folder / "results" / "sweep").glob("*.parquet"))
    shutil.rmtree(folder / "results")
    return cost, size


def a_million_points(folder: Path) -> Iterator[Row]:
    _run(folder, 64)  # fills the compile cache
    (small, _), (large, size) = _run(folder, 10**5), _run(folder, 10**6)
    yield Row(
        "A study of 1,000,000 points, in deSolve's CPU for the simulations alone",
        f"{large.cpu_seconds / desolve_microseconds(folder):.2f}",
        f"{large.cpu_seconds:.0f} CPU-seconds, {large.seconds:.0f} s on two cores, {size / 1e6:.0f} MB of tables",
    )
    times, memories = (
        f"{small.seconds:.0f} s and {large.seconds:.0f} s",
        f"{small.megabytes:.0f} MB and {large.megabytes:.0f} MB",
    )
    yield Row("Its time against 100,000 points", f"{large.seconds / small.seconds:.1f}×", times)
    yield Row("Its largest process against 100,000 points", f"{large.megabytes / small.megabytes:.2f}×", memories)
