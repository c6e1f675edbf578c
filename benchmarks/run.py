"""Print the table of docs/benchmarks.md. Run it when the machine has nothing else to do."""

import argparse
import contextlib
import tempfile
from pathlib import Path

from ages import fifty_ages, sixteen_ages
from analysis import stability_and_theorems
from processes import first_result, memory_at_ten_times_the_span
from proofs import proofs_for_any_model
from solver import against_peers, work_precision
from stiff import stiff_against_lsoda
from study import a_million_points
from threads import on_two_threads

BENCHMARKS = {
    "peers": against_peers,
    "stiff": stiff_against_lsoda,
    "threads": on_two_threads,
    "start": first_result,
    "memory": memory_at_ten_times_the_span,
    "analysis": stability_and_theorems,
    "proofs": proofs_for_any_model,
    "ages": sixteen_ages,
    "fifty_ages": fifty_ages,
    "study": a_million_points,
    "plot": work_precision,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS))
    names = parser.parse_args().only
    print("| Measure | Result | From |\n|---|---|---|")
    # JiTCDDE builds with setuptools, which would read a pyproject.toml in the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in names:
            for row in BENCHMARKS[name](Path(folder)):
                print(row, flush=True)


if __name__ == "__main__":
    main()
