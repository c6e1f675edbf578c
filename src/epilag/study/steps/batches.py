"""Call a stage: once, or on some points a batch at a time, so that memory does not grow with their number."""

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

if TYPE_CHECKING:
    from epilag.study.steps.pipeline import Stage

Numbers = range | NDArray[np.int64]


def compute_once(stage: "Stage", inputs: Mapping[str, Any], model: Model, folder: Path) -> Pieces:
    """Call a stage on a whole study. It is shown the study's folder only if it needs other stages' tables."""
    return _call(stage, inputs, model, *([folder] if stage.needs else []))


def compute_batches(
    stage: "Stage",
    inputs: Mapping[str, Any],
    model: Model,
    ids: Numbers,
    parameters_at: Callable[[NDArray[np.int64]], pd.DataFrame],
) -> Iterator[tuple[int, Pieces]]:
    """For each batch, how many points are done once it is, and its pieces."""
    histories = inputs.get("histories") or {"count": 0}
    size = max(1, import_module(stage.module).BATCH // (1 + histories["count"]))
    # With no points there is still one batch, which gives each table its columns.
    for start in range(0, max(len(ids), 1), size):
        batch = ids[start : start + size]
        numbers = np.arange(batch.start, batch.stop) if isinstance(batch, range) else batch
        yield start + len(batch), _call(stage, inputs, resolve_points(model, parameters_at(numbers)))


def _call(stage: "Stage", inputs: Mapping[str, Any], *arguments: Any) -> Pieces:
    return import_module(stage.module).compute(*arguments, **{name: inputs[name] for name in stage.reads})
