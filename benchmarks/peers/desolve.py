"""R's deSolve: `dede` with a right-hand side in C. Needs Debian's r-cran-desolve and a C compiler."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from sweep import Solver, States

HERE = Path(__file__).parent


def desolve_solvers(folder: Path) -> dict[str, Solver]:
    """One solver for each method that may be the fastest."""
    shutil.copy(HERE / "sweep.c", folder)
    subprocess.run(["R", "CMD", "SHLIB", "sweep.c"], cwd=folder, check=True, capture_output=True)

    def with_method(method: str) -> Solver:
        def solve(points: pd.DataFrame, rtol: float) -> tuple[States, float]:
            points.to_csv(folder / "points.csv", index=False)
            command = ["Rscript", str(HERE / "sweep.R"), "sweep.so", "points.csv", repr(float(rtol)), method]
            output = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
            seconds, *rows = output.splitlines()[-len(points) - 1 :]
            return np.loadtxt(rows), float(seconds)

        return solve

    return {f"deSolve {method}": with_method(method) for method in ("lsoda", "lsode", "vode")}
