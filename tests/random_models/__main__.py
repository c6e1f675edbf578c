"""Cross-check many random models. The exit status is 1 if any result contradicts another."""

import argparse
import gc
import os
import secrets
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from . import checks
from .generator import random_model


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.random_models", description=__doc__)
    parser.add_argument("--models", type=int, default=300, help="default: 300")
    parser.add_argument("--seed", type=int, help="that of the first model (default: a fresh one)")
    parser.add_argument("--cores", type=int, help="default: all")
    parser.add_argument("--proofs", action="store_true", help="check only the theorems, bounds and functionals")
    parser.add_argument("--show", action="store_true", help="print the first model's file, and stop")
    options = parser.parse_args()
    first = secrets.randbelow(10**9) if options.seed is None else options.seed
    if options.show:
        print(random_model(first).text())
        return 0
    os.environ["OMP_NUM_THREADS"] = "1"
    seeds, totals, contradicted = range(first, first + options.models), Counter(), 0
    print(f"Seeds {seeds[0]} to {seeds[-1]}", flush=True)
    with ProcessPoolExecutor(options.cores, get_context("spawn"), gc.set_threshold, (200_000,)) as pool:
        for seed, future in [(seed, pool.submit(checks.cross_check, seed, options.proofs)) for seed in seeds]:
            error = future.exception()
            found, counts = (["".join(traceback.format_exception(error))], {}) if error else future.result()
            totals.update(counts)
            contradicted += bool(found)
            print("\n".join(f"seed {seed}: {line}" for line in found or ["agrees"]), flush=True)
    for what in dict.fromkeys(what for what, _ in totals):
        undecided, asked = totals[what, "undecided"], totals[what, "asked"]
        print(f"{what}: {undecided} of {asked} undecided ({undecided / max(asked, 1):.1%})")
    print(f"{contradicted} of {len(seeds)} models show a contradiction.")
    return int(contradicted > 0)


if __name__ == "__main__":
    sys.exit(main())
