"""What a stage's tables depend on. The same record is hashed into its cache key and stored in its tables."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, astuple
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import epilag
from epilag.study.jobs.sources import source_digest
from epilag.study.steps.pipeline import Scope, Stage

if TYPE_CHECKING:
    from epilag.study.designs import Design
    from epilag.study.study import Study

# Every stage's rows pass through these, whatever it imports itself.
_COMMON_MODULES = ("epilag.study.designs", "epilag.study.steps.batches", "epilag.study.tables")
_LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "scipy", "sympy")


def study_settings(study: "Study") -> dict[str, Any]:
    """The settings that stages can read, as JSON values."""
    return {
        "t_end": float(study.t_end),
        "rtol": float(study.rtol),
        "histories": asdict(study.histories) if study.histories.count else None,
        "boundaries": [[name, float(low), float(high)] for name, (low, high) in study.boundaries.items()],
        "search": study.search,
        "design": _describe_design(study.design),
        "doubts": sorted(study.model.doubts),
        "labels": {"study": study.name, "model": study.model.name, "description": study.description},
    }


def _describe_design(design: "Design") -> dict[str, Any]:
    ranges = {name: list(astuple(design.ranges[name])) for name in design.names}
    fields = {name: getattr(design, name) for name in ("kind", "size", "seed", "fingerprint")}
    return fields | {"names": list(design.names), "ranges": ranges}


def describe_inputs(stage: Stage, study: "Study") -> dict[str, Any]:
    """All that a stage is told of a study."""
    settings = study_settings(study)
    inputs = {"model_hash": study.model.digest} | {name: settings[name] for name in stage.reads}
    if stage.scope in (Scope.ALL, Scope.KEPT):
        inputs["design"] = settings["design"]
    if stage.scope is Scope.KEPT:
        inputs["trajectories"] = study.trajectories
    return inputs


def cache_key(stage: Stage, inputs: Mapping[str, Any], upstream: Iterable[str]) -> str:
    """A hash that changes when a stage's inputs, its source or the keys of the stages before it do."""
    text = json.dumps([stage.files, inputs, sorted(upstream), _source(stage.module)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _source(module: str) -> str:
    return source_digest([module, *_COMMON_MODULES])


def describe_software() -> dict[str, Any]:
    return {"version": epilag.__version__, "libraries": {name: version(name) for name in _LIBRARIES}}
