"""Call a step: once, or on some points a batch at a time, so that memory does not grow with their number."""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilag.model.model import Model
from epilag.model.points import resolve_points
from epilag.study.steps import Pieces
from epilag.study.tables import ROW_GROUP, read_points

if TYPE_CHECKING:
    from epilag.study.steps.pipeline import Step

Numbers = range | NDArray[np.int64]
Lookup = Callable[[NDArray[np.int64]], pd.DataFrame]


def compute_once(step: "Step", settings: Mapping[str, Any], model: Model, folder: Path) -> Pieces:
    """Call a step on a whole study. It is shown the study's folder only if it needs other steps' tables."""
    return _call(step, settings, model, *([folder] if step.needs else []))


def compute_batches(
    step: "Step", settings: Mapping[str, Any], model: Model, ids: Numbers, parameters_at: Lookup
) -> Iterator[tuple[int, Pieces]]:
    """For each batch, how many points are done once it is, and its pieces."""
    histories = settings.get("histories") or {"count": 0}
    size = max(1, import_module(step.module).BATCH // (1 + histories["count"]))
    # Points are looked up about a row group at a time, so that small batches do not read the same group again.
    stride = size * max(1, ROW_GROUP // size)
    # With no points there is still one batch, which gives each table its columns.
    for first in range(0, max(len(ids), 1), stride):
        some = ids[first : first + stride]
        rows = parameters_at(np.arange(some.start, some.stop) if isinstance(some, range) else some)
        for start in range(0, max(len(rows), 1), size):
            batch = rows[start : start + size]
            yield first + start + len(batch), _call(step, settings, resolve_points(model, batch))


def stored_points(folder: Path, design: Mapping[str, Any]) -> Lookup:
    """Looks up the varied parameters in parameters.parquet, reading only the row groups that hold the points."""
    return lambda ids: read_points(folder / "parameters.parquet", ids, ["point", *design["names"]])


def _call(step: "Step", settings: Mapping[str, Any], *arguments: Any) -> Pieces:
    return import_module(step.module).compute(*arguments, **{name: settings[name] for name in step.reads})
