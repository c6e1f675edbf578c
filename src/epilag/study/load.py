"""Read a study file, or a model file that stands for one, into a Study."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from epilag import limits
from epilag.errors import InputError, Place, Warnings, located, shortened
from epilag.files.document import Text, path_beside, read_document
from epilag.files.sheets import read_sheet
from epilag.model.build import build_model
from epilag.model.checks.names import check_columns
from epilag.model.declarations import override, renamed
from epilag.model.expressions.names import PARAMETER_CLASHES, Names
from epilag.model.load import find_model, read_declarations
from epilag.model.model import Model
from epilag.model.schema import ModelFile, place_of, validate
from epilag.study.designs import Design, Grid, LatinHypercube, Range, Sobol, Steps, Table
from epilag.study.schema import Axis, DesignEntry, Span, StudyFile
from epilag.study.study import Histories, Study

Value = TypeVar("Value")

# These stand beside the studies' folders.
_TAKEN_NAMES = re.compile(r".*\.(html|parquet)|readme\.md", re.IGNORECASE)
_UNIT = re.compile(r"(?: +\([^()]*\)| *\[[^\[\]]*\])$")  # after a heading, as in `tau (days)`


def load_study(path_or_name: str | Path) -> Study:
    """Load a study that is to be run. A model file, or a name of the catalogue, is a study of its one point."""
    path = find_model(path_or_name)
    check_study_name(path)
    return read_study(path)


def read_study(path_or_name: str | Path) -> Study:
    """The same for a study that writes no folder, and so may have any name."""
    path = find_model(path_or_name)
    document, start = read_document(path), Place(path, 1)
    if _is_model(document):
        file, model = StudyFile.model_construct(model=Text(path.name)), build_model(read_declarations(document, path))
    else:
        file = validate(StudyFile, document, start)
        model = _overridden_model(file, path)
    warnings = Warnings()
    with located(place_of(document, ["design"], start)):
        design = _design(file.design or DesignEntry.model_construct(), model, warnings)
    histories = Histories(**dict(file.histories)) if file.histories else Histories()
    trajectories = min(file.trajectories, design.size)
    for key, points, limit in (
        ("trajectories", trajectories, limits.KEPT_RUNS),
        ("histories", design.size, limits.RUNS),
    ):
        if points * (1 + histories.count) > limit:
            cause = f"{points:,} points with {1 + histories.count:,} histories each pass the limit of {limit:,} runs."
            raise place_of(document, [key], start).error(f"{cause} Lower `{key}`.")
    tables = [path_beside(file.design.table)] if file.design and file.design.table else []
    boundaries = _boundaries(file.boundaries, model)
    for name in boundaries:
        check_columns([name], [*model.compartments, *sorted(PARAMETER_CLASHES - {"point"})], warnings)
    for varied in design.names:
        if varied in model.unused_parameters:
            cause = f"the design varies {varied}, but the results do not depend on it."
            warnings.add(place_of(document, ["design"], start), cause)
    warnings.announce()
    return Study(
        name=path.stem,
        description=file.description or model.description,
        model=model,
        design=design,
        t_end=file.t_end,
        histories=histories,
        trajectories=trajectories,
        rtol=file.rtol,
        boundaries={str(name): ends for name, ends in boundaries.items()},
        search=file.search,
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
                f"this file has the same name as {first}, and would overwrite its results. Rename one.", study.files[0]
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


def _boundaries(entries: Mapping[Text, tuple[float, float]], model: Model) -> dict[Text, tuple[float, float]]:
    ranges = _by_parameter(entries, model)
    for name, (low, high) in ranges.items():
        if not low < high:
            raise name.error(f"the range from {low:g} to {high:g} is empty. Write the lower end first.")
    return ranges


def _design(entry: DesignEntry, model: Model, warnings: Warnings) -> Design:
    design: Design
    if entry.table:
        design = _table(path_beside(entry.table), entry.sheet, model, warnings)
    elif sampling := entry.sobol or entry.lhs:
        ranges = {str(name): _range(span) for name, span in _by_parameter(sampling.ranges, model).items()}
        design = (Sobol if entry.sobol else LatinHypercube)(ranges, sampling.count, sampling.seed)
    else:
        design = Grid({str(name): _axis(name, axis) for name, axis in _by_parameter(entry.grid or {}, model).items()})
    if design.size > limits.POINTS:
        size = f"{design.size:,}" if design.size < 10**18 else "over 1e18"
        raise InputError(
            f"the design has {size} points, more than the limit of {limits.POINTS:,}. Use fewer, or use `sobol`."
        )
    return design


def _range(span: Span) -> Range:
    return Range(span.min, span.max, span.scale == "log")


def _axis(name: Text, axis: Axis | list[float]) -> Steps | np.ndarray:
    if isinstance(axis, list):
        for value in (value for value, count in Counter(axis).items() if count > 1):
            name.place.warn(
                f"{value:g} is listed twice, and so runs twice. If the list has decimal commas, write decimal points."
            )
        return np.array(axis)
    return Steps(_range(axis), axis.count)


def _table(path: Path, title: str | None, model: Model, warnings: Warnings) -> Table:
    parameters = Names(model.parameters)

    def name_of(heading: str) -> str:
        heading = _UNIT.sub("", heading[:300])
        found = parameters.find(heading, any_case=True) or ("point" if heading.lower() == "point" else None)
        if not found:
            cause = f"'{shortened(heading)}' is not a parameter of {model.name}."
            raise InputError(f"{cause} {parameters.nearest(heading)} Rename or remove the column.")
        return found

    sheet = read_sheet(path, title, name_of, lambda known: bool(known) and all(known), warnings)
    if "" in sheet.names:
        raise sheet.header.error(
            f"column {sheet.names.index('') + 1} has no heading. Write its parameter's name above it. "
            "If the numbers have decimal commas, separate the columns with semicolons."
        )
    for heading in sheet.headings:
        if unit := _UNIT.search(heading[:300]):
            warnings.add(sheet.header, f"'{shortened(unit[0].strip())}' is skipped as a unit. No number is converted.")
    columns = dict(zip(sheet.names, sheet.columns, strict=True))
    if "point" in columns and (columns.pop("point") != np.arange(len(sheet.lines))).any():
        raise sheet.header.error(
            "points are numbered by their row, from 0, but 'point' has other numbers. Remove that column."
        )
    if not columns:
        raise sheet.header.error(
            "no column has a parameter as its heading. Write each parameter's name above its column."
        )
    return Table(columns)
