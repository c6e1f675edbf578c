"""`epilag verify`: recompute a sample of finished tables from their own provenance, and compare.

A table that today's source made must agree in every column. One that other source made, such as an earlier release,
may word its explanations differently, and may know fewer theorems. Its numbers and verdicts are held to the same
standard.
"""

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
from epilag.study.jobs.sources import source_hash
from epilag.study.provenance import merge_settings
from epilag.study.steps import Pieces
from epilag.study.steps.batches import compute_batches, compute_once, stored_points
from epilag.study.steps.pipeline import OF_A_STUDY, Scope, Step
from epilag.study.tables import read_pieces, read_points, read_table, spread

SAMPLE = {Scope.EVERY_POINT: 200, Scope.KEPT_POINTS: 5}

# Another processor rounds differently, and an adaptive step then differs too.
_TOLERANCE = 1e-6
_SOLVER_SLACK = 100
_NOISE_COLUMNS = {"residual", "error"}
# Other source may put a curve's nodes a little further along it, or take other steps towards an equilibrium, where a
# functional is 0. Near 0 either is a large share of a value.
_ABSOLUTE_ERROR = {"boundaries", "branches", "functionals"}
_BY_SOURCE = {"hypotheses", "theorems", "bounds", "constants", "functionals"}
# Columns of prose. Where a pattern is given, what it finds is a verdict, which must agree however the rest is worded.
_PROSE = {
    **dict.fromkeys(("detail", "statement", "reason", "histories"), ""),
    "status": r"^ok$",
    "search.conclusion": r"^Counterexample",
    "formulas.text": "",
    "formulas.latex": "",
}
_OTHER_SOURCE = "Another version of epilag made this table. Run the study again, as its result may have been corrected."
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
    for step in OF_A_STUDY:
        if not step.tables or (step.asked_by and not any((folder / file).exists() for file in step.files)):
            continue
        try:
            provenance = _read_step(step, folder, settings)
            same_source = provenance.get("source") == source_hash(step)
            for table, stored, fresh in _recompute(step, folder, provenance):
                yield _compare(name, table, stored, fresh, _tolerance(provenance), same_source)
        except (InputError, OSError, pa.ArrowException) as error:
            yield Check(f"{name}/{step.name}", "FAILED", shortened(str(error), 400))


def _read_step(step: Step, folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """A step's provenance, once every page of its tables has passed its checksum and the settings fit the others'."""
    for path in (folder / file for file in step.files):
        if not path.is_file():
            raise InputError("is missing. Run the study again.", path)
        provenance = merge_settings(settings, path)
        for _ in read_pieces(path):
            pass
    return provenance


@lru_cache(maxsize=4)
def _model(text: str) -> Model:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.yaml")).write_text(text, encoding="utf-8")
        return load_model(path)


def _recompute(
    step: Step, folder: Path, provenance: Mapping[str, Any]
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """For each table, a sample of its stored rows, and the same rows as they come out now."""
    model, ids = _model(provenance["model_file"]), _sample(step, provenance)
    if model.digest != provenance["model_hash"]:
        raise InputError("the stored model does not have the stored hash.")
    pieces: Pieces
    if step.scope is Scope.WHOLE_STUDY:
        pieces = compute_once(step, provenance, model, folder)
    else:
        batches = compute_batches(step, provenance, model, ids, stored_points(folder, provenance["design"]))
        pieces = (piece for _, batch in batches for piece in batch)

    fresh = defaultdict(list)
    for table, piece in pieces:
        fresh[table].append(piece[piece["point"].isin(ids)] if _is_sampled(piece, ids) else piece)
    for table, parts in fresh.items():
        path = folder / f"{table}.parquet"
        stored = read_points(path, ids) if _is_sampled(parts[0], ids) else read_table(path)
        again = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        yield table, stored, again


def _tolerance(provenance: Mapping[str, Any]) -> float:
    return max(_TOLERANCE, _SOLVER_SLACK * provenance.get("rtol", 1e-6 * ("t_end" in provenance)))


def _compare(
    study: str, table: str, stored: pd.DataFrame, fresh: pd.DataFrame, tolerance: float, same_source: bool
) -> Check:
    subject = f"{study}/{table}"
    tolerances = defaultdict(lambda: tolerance)
    if not same_source:
        # A peak is flat, so with other steps an error of e in its height moves its time by about the root of e.
        tolerances["peak_time"] = tolerance**0.5
    if not (difference := _difference(stored, fresh, tolerances)):
        return Check(subject, _agreement(len(stored)))
    if same_source:
        return Check(subject, "FAILED", difference)
    common = _without_later_theorems(table, stored, fresh)
    old, new = (_without_explanations(table, rows) for rows in common)
    if difference := _difference(old, new, tolerances, absolute=table in _ABSOLUTE_ERROR):
        return Check(subject, "FAILED", f"{difference}. {_OTHER_SOURCE}")
    finding = _agreement(len(common[0]))
    if _difference(common[0], common[1], tolerances):
        finding += ", apart from explanations that another version of epilag wrote differently"
    if [len(rows) for rows in common] != [len(stored), len(fresh)]:
        finding += ". Rows that depend on later theorems are not compared"
    return Check(subject, finding)


def _agreement(rows: int) -> str:
    return _AGREEMENTS.get(rows, f"{rows:,} rows agree")


def _without_later_theorems(table: str, stored: pd.DataFrame, fresh: pd.DataFrame) -> list[pd.DataFrame]:
    """A later theorem adds rows under its own source, and takes the points that it covers out of a search."""
    if table in _BY_SOURCE:
        old, new = (pd.MultiIndex.from_frame(rows[["point", "source"]].astype("str")) for rows in (stored, fresh))
        fresh = fresh[new.isin(old)]
    elif table == "convergence":
        stored = stored[stored["point"].isin(fresh["point"])]
    elif table == "brackets":
        fresh = fresh[fresh["point"].isin(stored["point"])]
    elif table == "search":
        stored, fresh = (rows[rows["step"] == "sample"] for rows in (stored, fresh))
    return [rows.reset_index(drop=True) for rows in (stored, fresh)]


def _without_explanations(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    # Any state at which a hypothesis is false will do as its witness.
    rows = rows.drop(columns=[name for name in rows if table == "hypotheses" and name.startswith("witness_")])
    if table == "convergence":
        rows["distance"] += 1  # it is relative already, so its error is that of the solution
    if table == "functionals":
        # At an equilibrium, rounding decides on which side of it a solution lies.
        rows["must_fall"] &= rows["value"].abs() > _TOLERANCE**2 * rows["value"].abs().max()
    for name in rows:
        pattern = _PROSE.get(name, _PROSE.get(f"{table}.{name}"))
        # A compartment or a parameter may have one of these names, and then the column holds numbers.
        if pattern is not None and not pd.api.types.is_numeric_dtype(rows[name]):
            text = rows[name].astype("str").fillna("")
            rows[name] = text.str.extract(f"({pattern})")[0].fillna("something else")
    # A formula may take more lines or fewer.
    return rows.drop_duplicates(ignore_index=True) if table == "formulas" else rows


def _is_sampled(table: pd.DataFrame, ids: np.ndarray) -> bool:
    return "point" in table and len(ids) > 0


def _sample(step: Step, provenance: Mapping[str, Any]) -> np.ndarray:
    if "design" not in provenance:
        return np.zeros(0, np.int64)
    size = provenance["design"]["size"]
    if step.scope is Scope.KEPT_POINTS:
        kept = spread(size, provenance["trajectories"])
        return kept[spread(len(kept), SAMPLE[Scope.KEPT_POINTS])]
    drawn = np.random.default_rng(0).choice(size, min(size, SAMPLE[Scope.EVERY_POINT]), replace=False)
    return np.unique([0, size - 1, *drawn])


def _difference(
    stored: pd.DataFrame, fresh: pd.DataFrame, tolerances: Mapping[str, float], absolute: bool = False
) -> str | None:
    """The first way in which stored rows differ from recomputed ones. A later release may add columns."""
    if len(stored) != len(fresh):
        return f"{len(stored):,} rows are stored where {len(fresh):,} are computed"
    if unknown := [name for name in stored if name not in fresh]:
        return f"the column {unknown[0]} is not one of this table's"
    for name in stored.columns.difference(list(_NOISE_COLUMNS), sort=False):
        if wrong := np.flatnonzero(~_same(stored[name], fresh[name], tolerances[name], absolute)).tolist():
            place = f"point {stored['point'][wrong[0]]}" if "point" in stored else f"row {wrong[0]}"
            return f"{name} at {place} is {stored[name][wrong[0]]} and comes out as {fresh[name][wrong[0]]}"
    return None


def _same(stored: pd.Series, fresh: pd.Series, tolerance: float, absolute: bool) -> np.ndarray:
    if not pd.api.types.is_float_dtype(stored):
        return stored.astype("str").fillna("").to_numpy() == fresh.astype("str").fillna("").to_numpy()
    values = fresh.to_numpy(float)
    # Only what can change sign is allowed an absolute error. A trough of 1e-100 must agree relatively.
    share = 1 if absolute else 1e-6 * (values < 0).any()
    floor = share * tolerance * np.abs(values[np.isfinite(values)]).max(initial=0)
    return np.isclose(stored.to_numpy(float), values, rtol=tolerance, atol=floor, equal_nan=True)
