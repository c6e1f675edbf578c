"""`epilag simulate`: one point's time series as CSV."""

import math
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from epilag import limits
from epilag.commands.export import write_csv
from epilag.commands.options import chosen_point, positive
from epilag.errors import InputError
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import OK
from epilag.study.load import read_study


def simulate(
    file: str, settings: Sequence[str], t_end: str | None, step: str | None, rtol: str | None, out: Path | None
) -> int:
    study = read_study(file)
    point = chosen_point(study.model, settings)
    end = positive("--t-end", t_end, study.t_end)
    times = _times(end, positive("--step", step, end / 1000))
    tolerance = positive("--rtol", rtol, study.rtol)

    from epilag.solver.driver import series  # only now, so that an error in the options does not wait for Numba
    from epilag.solver.driver.ensemble import check_start

    for note in check_start(point):
        warnings.warn(note, stacklevel=1)
    table = series.simulate(study.model, times, point, tolerance)
    if (status := table["status"].iloc[0]) != OK:
        print(f"error: the run failed: {status}", file=sys.stderr)
        return 1
    write_csv(
        [pa.Table.from_pandas(table[["t", *study.model.compartments, *study.model.outputs]], preserve_index=False)], out
    )
    return 0


def _times(end: float, step: float) -> Floats:
    """The multiples of `step` below `end`, and then `end`."""
    if end / step > limits.OUTPUT_ROWS:
        cause = (
            f"{end / step:.3g} output times are more than the limit of {limits.OUTPUT_ROWS:,} rows. Take a longer step."
        )
        raise InputError(cause, key="--step")
    multiples = np.arange(math.ceil(end / step * (1 - 1e-12))) * step
    # Rounding to the step's own digits prints 3*0.1 as 0.3.
    return np.append(np.round(multiples, min(300, 12 - math.ceil(math.log10(end)))), end)
