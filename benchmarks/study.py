"""Whole studies, with every table, figure and page.

`python benchmarks/study.py COMMIT` times the million-point study and `make results` against those of a commit.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import yaml
from processes import Cost, cost_of
from row import Row
from solver import desolve_microseconds
from sweep import MODELS, RANGES, T_END

ROOT = Path(__file__).parents[1]


def _run(folder: Path, count: int, tree: Path = ROOT) -> tuple[Cost, int]:
    """The cost on two cores, and the bytes of the tables."""
    ranges = {name: {"min": low, "max": high} for name, (low, high) in RANGES.items()}
    design = {"sobol": {"count": count, "seed": 1, "ranges": ranges}}
    study = {"model": str(MODELS / "sweep.yaml"), "design": design, "t_end": T_END}
    (folder / "sweep.yaml").write_text(yaml.safe_dump(study))
    cost = cost_of(["-m", "epilag", "run", "sweep.yaml", "--cores", 2], folder, PYTHONPATH=str(tree / "src"))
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


def _million_points(tree: Path) -> Cost:
    """With a warm compile cache."""
    with tempfile.TemporaryDirectory() as folder:
        _run(Path(folder), 64, tree)
        return _run(Path(folder), 10**6, tree)[0]


def _make_results(tree: Path) -> Cost:
    """As in a fresh clone after installation: no results, and an empty compile cache."""
    for made in ("results", ".snakemake"):
        shutil.rmtree(tree / made, ignore_errors=True)
    make = ["make", "results", "CORES=2", f"BIN={Path(sys.executable).parent}", "--assume-old=.venv/installed"]
    with tempfile.TemporaryDirectory() as cache:
        arguments = ["-c", "import os, sys; os.execvp('make', sys.argv[1:])", *make]
        return cost_of(arguments, tree, PYTHONPATH=str(tree / "src"), EPILAG_CACHE=cache)


COMPARISONS: dict[str, tuple[str, Callable[[Path], Cost]]] = {
    "million": ("A study of 1,000,000 points", _million_points),
    "results": ("`make results`", _make_results),
}


def _export(commit: str, tree: Path) -> Path:
    tree.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", "src"], cwd=tree, check=True)
    return tree


def against_commit(commit: str, names: list[str], turns: int, folder: Path) -> Iterator[Row]:
    """HEAD and the commit take turns, each in a copy of its own, with the libraries of this Python."""
    trees = _export("HEAD", folder / "head"), _export(commit, folder / "other")
    for what, measure in map(COMPARISONS.__getitem__, names):
        pairs = [[measure(tree) for tree in trees] for _ in range(turns)]
        ratios = [now.seconds / then.seconds for now, then in pairs]
        now, then = pairs[ratios.index(statistics.median_high(ratios))]
        yield Row(
            f"{what}, against {commit}",
            f"{now.seconds / then.seconds:.2f}×",
            f"{now.seconds:.0f} s and {then.seconds:.0f} s on two cores; {now.cpu_seconds:.0f} and "
            f"{then.cpu_seconds:.0f} CPU-seconds; {now.megabytes:.0f} MB and {then.megabytes:.0f} MB",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="such as the last release")
    parser.add_argument("--only", nargs="+", choices=COMPARISONS, default=list(COMPARISONS))
    parser.add_argument("--turns", type=int, default=1, help="the pair with the median ratio is shown")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for row in against_commit(options.commit, options.only, options.turns, Path(folder)):
            print(row, flush=True)


if __name__ == "__main__":
    main()
