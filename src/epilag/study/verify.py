"""`epilag verify`: recompute a sample of finished tables from their own provenance, and compare."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from epilag.errors import InputError, shortened
from epilag.model.load import load_model
from epilag.model.model import Model
from epilag.study.steps import Pieces
from epilag.study.steps.batches import compute_batches, compute_once
from epilag.study.steps.pipeline import OF_A_STUDY, Scope, Stage
from epilag.study.tables import read_pieces, read_points, read_provenance, read_table, spread

SAMPLE = {Scope.ALL: 200, Scope.KEPT: 5}

# Another processor rounds differently, and an adaptive step then differs too.
_TOLERANCE = 1e-6
_SOLVER_SLACK = 100
_NOISE_COLUMNS = {"residual", "error"}
_SHARED_SETTINGS = ("model_hash", "design", "t_end", "rtol", "histories", "trajectories")
_AGREEMENTS = {0: "has no rows, as it should", 1: "1 row agrees"}


@dataclass(frozen=True)
class Check:
    subject: str
    finding: str
    fault: str | None = None

    def __str__(self) -> str:
        return f"{self.subject}: {self.finding}" + (f": {self.fault}" if self.fault else "")


def verify_results(folder: Path) -> list[Check]:
    """Check one study's folder, or each study in a folder of results."""
    studies = [path for path in (folder, *sorted(folder.glob("*/"))) if _is_study(path)]
    if not studies:
        raise InputError("holds no study's tables. Give a folder such as results or results/NAME.", folder)
    return [check for study in studies for check in _verify_study(study)]


def _is_study(folder: Path) -> bool:
    return any((folder / f"{table}.parquet").is_file() for table in ("parameters", "outcomes", "theorems"))


def _verify_study(folder: Path) -> Iterator[Check]:
    name, settings = folder.resolve().name, dict[str, Any]()
    for stage in OF_A_STUDY:
        if not stage.tables or (stage.asked_by and not any((folder / file).exists() for file in stage.files)):
            continue
        try:
            provenance = _read_stage(stage, folder, settings)
            for table, rows, difference in _recompute(stage, folder, provenance):
                finding = "FAILED" if difference else _AGREEMENTS.get(rows, f"{rows:,} rows agree")
                yield Check(f"{name}/{table}", finding, difference)
        except (InputError, OSError, pa.ArrowException) as error:
            yield Check(f"{name}/{stage.name}", "FAILED", shortened(str(error), 400))


def _read_stage(stage: Stage, folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """A stage's provenance, once every page of its tables has passed its checksum and the settings fit the others'."""
    for path in (folder / file for file in stage.files):
        if not path.is_file():
            raise InputError("is missing. Run the study again.", path)
        provenance = read_provenance(path)
        for key in provenance.keys() & _SHARED_SETTINGS:
            if settings.setdefault(key, provenance[key]) != provenance[key]:
                raise InputError(f"has another {key} than the tables beside it. Run the study again.", path)
        for _ in read_pieces(path):
            pass
    return provenance


@lru_cache(maxsize=4)
def _model(text: str) -> Model:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.yaml")).write_text(text, encoding="utf-8")
        return load_model(path)


def _recompute(stage: Stage, folder: Path, provenance: Mapping[str, Any]) -> Iterator[tuple[str, int, str | None]]:
    """For each table, how many rows were compared and how they differ."""
    model, ids = _model(provenance["model_file"]), _sample(stage, provenance)
    if model.digest != provenance["model_hash"]:
        raise InputError("the stored model does not have the stored hash.")
    pieces: Pieces
    if stage.scope is Scope.STUDY:
        pieces = compute_once(stage, provenance, model, folder)
    else:
        columns = ["point", *provenance["design"]["names"]]
        batches = compute_batches(
            stage, provenance, model, ids, lambda batch: read_points(folder / "parameters.parquet", batch, columns)
        )
        pieces = (piece for _, batch in batches for piece in batch)

    fresh = defaultdict(list)
    for table, piece in pieces:
        fresh[table].append(piece[piece["point"].isin(ids)] if _is_sampled(piece, ids) else piece)
    tolerance = max(_TOLERANCE, _SOLVER_SLACK * provenance.get("rtol", 1e-6 * ("t_end" in provenance)))
    for table, parts in fresh.items():
        path = folder / f"{table}.parquet"
        stored = read_points(path, ids) if _is_sampled(parts[0], ids) else read_table(path)
        again = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        yield table, len(stored), _difference(stored, again, tolerance)


def _is_sampled(table: pd.DataFrame, ids: np.ndarray) -> bool:
    return "point" in table and len(ids) > 0


def _sample(stage: Stage, provenance: Mapping[str, Any]) -> np.ndarray:
    if "design" not in provenance:
        return np.zeros(0, np.int64)
    size = provenance["design"]["size"]
    if stage.scope is Scope.KEPT:
        kept = spread(size, provenance["trajectories"])
        return kept[spread(len(kept), SAMPLE[Scope.KEPT])]
    drawn = np.random.default_rng(0).choice(size, min(size, SAMPLE[Scope.ALL]), replace=False)
    return np.unique([0, size - 1, *drawn])


def _difference(stored: pd.DataFrame, fresh: pd.DataFrame, tolerance: float) -> str | None:
    """The first way in which stored rows differ from recomputed ones. A later release may add columns."""
    if len(stored) != len(fresh):
        return f"{len(stored):,} rows are stored where {len(fresh):,} are computed"
    if unknown := [name for name in stored if name not in fresh]:
        return f"the column {unknown[0]} is not one of this table's"
    for name in stored.columns.difference(list(_NOISE_COLUMNS), sort=False):
        if wrong := np.flatnonzero(~_same(stored[name], fresh[name], tolerance)).tolist():
            place = f"point {stored['point'][wrong[0]]}" if "point" in stored else f"row {wrong[0]}"
            return f"{name} at {place} is {stored[name][wrong[0]]} and comes out as {fresh[name][wrong[0]]}"
    return None


def _same(stored: pd.Series, fresh: pd.Series, tolerance: float) -> np.ndarray:
    if not pd.api.types.is_float_dtype(stored):
        return stored.astype("str").fillna("").to_numpy() == fresh.astype("str").fillna("").to_numpy()
    values = fresh.to_numpy(float)
    # Only what can change sign is allowed an absolute error. A trough of 1e-100 must agree relatively.
    floor = 1e-6 * tolerance * np.abs(values[np.isfinite(values)]).max() if (values < 0).any() else 0
    return np.isclose(stored.to_numpy(float), values, rtol=tolerance, atol=floor, equal_nan=True)
