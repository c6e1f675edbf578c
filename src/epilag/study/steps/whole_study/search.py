"""The findings of the search for a counterexample, over the design and by an optimiser within its ranges."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilag.model.model import Model
from epilag.study.steps import Pieces
from epilag.study.tables import read_batches, read_points
from epilag.theory.counterexamples.convergence import Settings
from epilag.theory.counterexamples.findings import Sample, search
from epilag.theory.counterexamples.optimiser import Box


def compute(
    model: Model,
    folder: Path,
    t_end: float,
    rtol: float,
    histories: Mapping[str, Any] | None,
    design: Mapping[str, Any],
) -> Pieces:
    def lookup(ids: NDArray[np.int64]) -> pd.DataFrame:
        return read_points(folder / "parameters.parquet", ids, ["point", *design["names"]]).drop(columns="point")

    box = Box({name: tuple(design["ranges"][name]) for name in design["names"]})
    sample = Sample(design["size"], box, design["seed"] or 0, read_batches(folder / "convergence.parquet"), lookup)
    yield "search", search(model, sample, Settings(t_end, rtol, histories))
