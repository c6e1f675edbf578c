"""Read a study file, or a model file that stands for one, into a Study."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from epilag.errors import InputError, Place, located
from epilag.model import limits
from epilag.model.build import build_model
from epilag.model.declarations import override, renamed
from epilag.model.delays import beside
from epilag.model.document import Text, read_document
from epilag.model.load import find_model, read_declarations
from epilag.model.names import Names
from epilag.model.schema import ModelFile, place_of, validate
from epilag.model.sheets import read_sheet
from epilag.model.system import Model
from epilag.study.designs import Design, Grid, LatinHypercube, Range, Sobol, Steps, Table
from epilag.study.schema import Axis, DesignEntry, Span, StudyFile
from epilag.study.study import Histories, Study

Value = TypeVar("Value")

# These stand beside the studies' folders.
_TAKEN_NAMES = re.compile(r".*\.(html|parquet)|readme\.md", re.IGNORECASE)


def load_study(path_or_name: str | Path) -> Study:
    """Load a study that is to be run. A model file, or a name of the catalogue, is a study of its one point."""
    check_study_name(find_model(path_or_name))
    return read_study(path_or_name)


def read_study(path_or_name: str | Path) -> Study:
    """The same for a study that writes no folder, and so may have any name."""
    path = find_model(path_or_name)
    document, start = read_document(path), Place(path, 1)
    if _is_model(document):
        file, model = StudyFile.model_construct(model=Text(path.name)), build_model(read_declarations(document, path))
    else:
        file = validate(StudyFile, document, start)
        model = _overridden_model(file, path)
    with located(place_of(document, ["design"], start)):
        design = _design(file.design or DesignEntry.model_construct(), model)
    histories = Histories(**dict(file.histories)) if file.histories else Histories()
    trajectories = min(file.trajectories, design.size)
    if trajectories * (1 + histories.count) > limits.KEPT_RUNS:
        raise place_of(document, ["trajectories"], start).error(
            f"{trajectories:,} kept points with {1 + histories.count:,} histories each pass the limit of "
            f"{limits.KEPT_RUNS:,} kept series. Lower `trajectories`."
        )
    tables = [beside(file.design.table)] if file.design and file.design.table else []
    return Study(
        name=path.stem,
        description=file.description or model.description,
        model=model,
        design=design,
        t_end=file.t_end,
        histories=histories,
        trajectories=trajectories,
        rtol=file.rtol,
        boundaries=_boundaries(file.boundaries, model),
        chunk_size=file.chunk_size,
        files=tuple(dict.fromkeys(each.absolute() for each in (path, *model.files, *tables))),
    )


def load_studies(paths: Iterable[str | Path]) -> dict[str, Study]:
    """Studies by name. Two files may not share a name, even in another case, as they would share a folder."""
    studies: dict[str, Study] = {}
    for study in map(load_study, paths):
        first = studies.setdefault(study.name.casefold(), study).files[0]
        if not first.samefile(study.files[0]):
            raise InputError(
                f"has the same name as {first}, and would overwrite its results. Rename one.", study.files[0]
            )
    return {study.name: study for study in studies.values()}


def _is_model(document: Mapping[str, Any]) -> bool:
    """Whether a file is meant as a model. One with a mistyped key is taken for what its other keys suggest."""
    if "model" in document:
        return False
    return bool(document.keys() & {"equations", "stages", "new_infections"}) or not (
        document.keys() & StudyFile.model_fields.keys() - ModelFile.model_fields.keys()
        or any(key.lower().startswith("mod") for key in document)
    )


def check_study_name(path: Path) -> None:
    """A study is named after its file, and the name becomes that of a folder."""
    name = path.stem
    if not re.fullmatch(r"\w[\w\u0300-\u036f .+-]{0,99}(?<![ .])", name) or _TAKEN_NAMES.fullmatch(name):
        raise InputError(
            "the file's name is not fit to name a folder of results. Rename it: start with a letter or a digit, "
            "and use at most 100 letters, digits, spaces and the signs _ - + .",
            path,
        )


def _overridden_model(file: StudyFile, path: Path) -> Model:
    with located(file.model.place):
        source = find_model(file.model.replace("\\", "/"), path.parent)
    return build_model(override(read_declarations(read_document(source), source), file))


def _by_parameter(entries: Mapping[Text, Value], model: Model) -> dict[Text, Value]:
    parameters = Names(model.parameters)
    return renamed(entries, lambda key: parameters.require(key, f"a parameter of {model.name}"))


def _boundaries(entries: Mapping[Text, tuple[float, float]], model: Model) -> dict[str, tuple[float, float]]:
    ranges = _by_parameter(entries, model)
    for name, (low, high) in ranges.items():
        if not low < high:
            raise name.error(f"the range from {low:g} to {high:g} is empty. Write the lower end first.")
    return {str(name): ends for name, ends in ranges.items()}


def _design(entry: DesignEntry, model: Model) -> Design:
    design: Design
    if entry.table:
        design = _table(beside(entry.table), model)
    elif sampling := entry.sobol or entry.lhs:
        ranges = {str(name): _range(span) for name, span in _by_parameter(sampling.ranges, model).items()}
        design = (Sobol if entry.sobol else LatinHypercube)(ranges, sampling.count, sampling.seed)
    else:
        design = Grid({str(name): _axis(name, axis) for name, axis in _by_parameter(entry.grid or {}, model).items()})
    if design.size > limits.POINTS:
        size = f"{design.size:,}" if design.size < 10**18 else "over 1e18"
        raise InputError(
            f"has {size} points, more than the limit of {limits.POINTS:,}. Use fewer, or sample with sobol."
        )
    return design


def _range(span: Span) -> Range:
    return Range(span.min, span.max, span.scale == "log")


def _axis(name: Text, axis: Axis | list[float]) -> Steps | np.ndarray:
    if isinstance(axis, list):
        return np.array(axis)
    if axis.count > limits.POINTS:
        raise name.error(f"count is more than the limit of {limits.POINTS:,} points. Use fewer.")
    return Steps(_range(axis), axis.count)


def _table(path: Path, model: Model) -> Table:
    parameters = Names([*model.parameters, "point"])

    def name_of(heading: str) -> str:
        return parameters.find(heading, any_case=True) or parameters.require(heading, f"a parameter of {model.name}")

    sheet = read_sheet(path, name_of)
    columns = {}
    for position, (name, column) in enumerate(zip(sheet.names, sheet.columns, strict=True)):
        numbering = column - np.arange(len(column))
        if name == "point" and numbering.any():
            raise sheet.header.error(
                "points are numbered by their row, from 0, and 'point' differs. Remove that column."
            )
        if not name and not (position == 0 and numbering[0] in (0, 1) and (numbering == numbering[0]).all()):
            raise sheet.header.error(f"column {position + 1} has no heading. Write its parameter's name above it.")
        if name not in ("", "point"):
            columns[name] = column
    if not columns:
        raise sheet.header.error("no column is headed by a parameter. Write each parameter's name above its column.")
    return Table(columns)
