"""The settings that a step is given. They are its rule's `params`, and they are stored in its tables."""

from collections.abc import Mapping
from dataclasses import asdict, astuple
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import epilag
from epilag.errors import InputError
from epilag.study.steps.pipeline import Scope, Step
from epilag.study.tables import read_provenance

if TYPE_CHECKING:
    from epilag.study.designs import Design
    from epilag.study.study import Study

_LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "scipy", "sympy")
_SHARED_SETTINGS = ("model_hash", "design", "t_end", "rtol", "histories", "trajectories")


def study_settings(study: "Study") -> dict[str, Any]:
    """All the settings that steps can read, as JSON values."""
    return {
        "model_hash": study.model.digest,
        "design": _describe_design(study.design),
        "trajectories": study.trajectories,
        "t_end": float(study.t_end),
        "rtol": float(study.rtol),
        "histories": asdict(study.histories) if study.histories.count else None,
        "boundaries": [[name, float(low), float(high)] for name, (low, high) in study.boundaries.items()],
        "search": study.search,
        "warnings": sorted(study.model.warnings),
        "axes": {"labels": dict(study.model.labels), "unit": study.model.unit},
        "labels": {"study": study.name, "model": study.model.name, "description": study.description},
    }


def _describe_design(design: "Design") -> dict[str, Any]:
    ranges = {name: list(astuple(design.ranges[name])) for name in design.names}
    fields = {name: getattr(design, name) for name in ("kind", "size", "seed", "fingerprint")}
    return fields | {"names": list(design.names), "ranges": ranges}


def step_settings(step: Step, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The share of a study's settings that a step is given."""
    of_points = {Scope.EVERY_POINT: ("design",), Scope.KEPT_POINTS: ("design", "trajectories")}
    return {name: settings[name] for name in ("model_hash", *step.reads, *of_points.get(step.scope, ()))}


def merge_settings(settings: dict[str, Any], table: Path) -> dict[str, Any]:
    """Add the settings that a table was made with, and return its provenance. A table with other ones is refused."""
    provenance = read_provenance(table)
    for name in _SHARED_SETTINGS:
        if name in provenance and settings.setdefault(name, provenance[name]) != provenance[name]:
            cause = f"was made with another {name} than the rest of its study."
            raise InputError(f"{cause} Delete it, and run the study again.", table)
    return provenance


def describe_software() -> dict[str, Any]:
    return {"version": epilag.__version__, "libraries": {name: version(name) for name in _LIBRARIES}}
