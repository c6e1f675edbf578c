"""What only a new process shows: the time to a first result, and peak memory."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from row import Row
from sweep import MODELS, T_END

SIMULATE = """
import sys, epilag, sweep
model = epilag.load_model(sys.argv[1])
table = epilag.simulate(model, [float(sys.argv[2])], sweep.sweep_points(model, int(sys.argv[3])))
assert (table["status"] == "ok").all()
"""
# A process inherits its parent's peak memory, so a small one stands between.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float  # of the process and all its descendants
    megabytes: float  # of the largest among them


def cost_of(arguments: Sequence[object], folder: Path, **environment: str) -> Cost:
    start = time.perf_counter()
    command = [sys.executable, "-c", METER, sys.executable, *map(str, arguments)]
    output = subprocess.check_output(command, cwd=folder, env=os.environ | environment, text=True)
    return Cost(time.perf_counter() - start, *map(float, output.split()))


def _simulate(model: Path, t_end: float, points: int, **environment: str) -> Cost:
    return cost_of(["-c", SIMULATE, model, t_end, points], MODELS.parent, **environment)


def first_result(folder: Path) -> Iterator[Row]:
    text = (MODELS / "sweep.yaml").read_text()
    (folder / "new.yaml").write_text(text.replace("alpha*I(t - tau)", "alpha*S"))
    for what, model, cache in (
        ("The first result on a machine, which compiles the stepper", MODELS / "sweep.yaml", "cache"),
        ("The same with a kernel, which compiles the quadrature too", MODELS / "sweep_gamma.yaml", "other"),
        ("A new model's first result", folder / "new.yaml", "cache"),
        ("The same again", folder / "new.yaml", "cache"),
    ):
        cost = _simulate(model, T_END, 1, EPILAG_CACHE=str(folder / cache))
        imports = cost_of(["-c", "import pandas, sympy"], folder).seconds
        yield Row(what, f"{cost.seconds:.1f} s", f"a new process; pandas and SymPy alone import in {imports:.1f} s")


def memory_at_ten_times_the_span(_: Path) -> Iterator[Row]:
    _simulate(MODELS / "sweep.yaml", T_END, 1)
    short, long = (_simulate(MODELS / "sweep.yaml", t_end, 20_000).megabytes for t_end in (T_END, 10 * T_END))
    yield Row("Peak memory at ten times the time span", f"{long / short:.2f}×", f"{short:.0f} MB and {long:.0f} MB")
