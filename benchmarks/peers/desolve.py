"""R's deSolve: `dede` with a right-hand side in C. Needs Debian's r-cran-desolve and a C compiler."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from sweep import T_END, Solver, States

HERE = Path(__file__).parent


def desolve_solvers(
    folder: Path, name: str = "sweep", start: tuple[float, ...] = (0.9, 0.05, 0.05), t_end: float = T_END
) -> dict[str, Solver]:
    """One solver for each method that may be the fastest. `name` is that of the C file."""
    shutil.copy(HERE / f"{name}.c", folder)
    subprocess.run(["R", "CMD", "SHLIB", f"{name}.c"], cwd=folder, check=True, capture_output=True)

    def with_method(method: str) -> Solver:
        def solve(points: pd.DataFrame, rtol: float) -> tuple[States, float]:
            points.to_csv(folder / "points.csv", index=False)
            command = ["Rscript", str(HERE / "sweep.R"), name, "points.csv", repr(float(rtol)), method]
            command += map(repr, (t_end, *start))
            output = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
            seconds, *rows = output.splitlines()[-len(points) - 1 :]
            return np.loadtxt(rows), float(seconds)

        return solve

    return {f"deSolve {method}": with_method(method) for method in ("lsoda", "lsode", "vode")}
