"""The keys of a study file. schemas/study.schema.json is generated from these classes."""

import json
import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from epilag import limits
from epilag.files.cells import thousands_warning
from epilag.model.expressions.scope import constant
from epilag.model.schema import ModelFile, Overridable, Section, Word, text_of


def _number(value: Any) -> float:
    if isinstance(value, str) and re.fullmatch(r"-?\d{1,15}(\.\d{1,20})?", value):
        if cause := thousands_warning(value, text_of(value).place.key):
            text_of(value).place.warn(cause)
        return float(value)  # a long list of plain values need not pass through SymPy
    return constant(text_of(value))


def _whole(value: Any) -> int:
    if re.fullmatch(r"\d{1,40}", text_of(value)):
        return int(value)
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", value):
        raise ValueError(f"'{value}' seems to have a thousands separator. Write the digits alone.")
    if not (number := _number(value)).is_integer():
        raise ValueError(f"{number} is not a whole number. Round it.")
    return int(number)


def _lower_case(value: Any) -> str:
    return text_of(value).lower()


def _pair(value: Any) -> Any:
    if isinstance(value, dict) and value.keys() == {"min", "max"}:
        return [value["min"], value["max"]]
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("expected the two ends of a range, as in [0, 20].")
    return value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _ends_as_keys(value: Any) -> Any:
    return dict(zip(("min", "max"), _pair(value), strict=True)) if isinstance(value, list) else value


Number = Annotated[float, BeforeValidator(_number), WithJsonSchema({"type": ["number", "string"]})]
Whole = Annotated[int, BeforeValidator(_whole), WithJsonSchema({"type": ["integer", "string"]})]
Seed = Annotated[Whole, Field(ge=0, le=2**63 - 1), WithJsonSchema({"type": "integer", "minimum": 0})]
Count = Annotated[Whole, Field(ge=1), WithJsonSchema({"type": ["integer", "string"], "minimum": 1})]
Values = Annotated[list[Number], Field(min_length=1)]


class Span(Section):
    """The range of a parameter."""

    min: Number
    max: Number
    scale: Annotated[Literal["linear", "log"], BeforeValidator(_lower_case)] = "linear"

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.max < self.min:
            raise ValueError(f"max ({self.max:g}) is below min ({self.min:g}). Swap them.")
        if not math.isfinite(self.max - self.min):
            raise ValueError("the range is wider than the largest number. Narrow it.")
        if self.scale == "log" and self.min <= 0:
            raise ValueError("a log scale cannot reach 0. Give a positive min, or use scale: linear.")
        return self


Pair = tuple[Number, Number]
Ends = Annotated[Pair, BeforeValidator(_pair, json_schema_input_type=Pair | Span)]


class Axis(Span):
    """Evenly spaced values, both ends included."""

    count: Whole = Field(ge=1, le=limits.POINTS)

    @model_validator(mode="after")
    def _has_both_ends(self) -> Self:
        if (self.count == 1) != (self.min == self.max):
            raise ValueError("min, max and count disagree. Give two different ends and a count of 2 or more.")
        return self


AxisOrValues = Annotated[
    Annotated[Axis, Tag("axis")]
    | Annotated[Values, BeforeValidator(_listed, json_schema_input_type=Values | Number), Tag("values")],
    Discriminator(lambda value: "axis" if isinstance(value, dict) else "values"),
]


class Sampling(Section):
    """Points that fill a box."""

    count: Count = Field(description="The number of points")
    seed: Seed = 0
    ranges: dict[Word, Annotated[Span, BeforeValidator(_ends_as_keys, json_schema_input_type=Span | Pair)]] = Field(
        min_length=1
    )


class DesignEntry(Section):
    """The parameter points. Give one of grid, sobol, lhs and table."""

    grid: dict[Word, AxisOrValues] | None = Field(None, description="Every combination of these values")
    sobol: Sampling | None = Field(None, description="A scrambled Sobol sequence")
    lhs: Sampling | None = Field(None, description="A Latin hypercube")
    table: Word | None = Field(None, description="A CSV, TSV, xlsx or Parquet file with a column a parameter")
    sheet: Word | None = Field(None, description="The worksheet of `table` to read, if the file has several")

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if len(kinds := [kind for kind, entry in self if entry is not None and kind != "sheet"]) > 1:
            raise ValueError(f"the design has both {kinds[0]} and {kinds[1]}. Keep one, or make two studies.")
        if self.sheet and not self.table:
            raise self.sheet.error("`sheet` names a worksheet of `table`, and there is no `table`. Remove it.")
        return self


class HistoriesEntry(Section):
    """Random admissible histories, run beside the model's own."""

    count: Whole = Field(ge=0, le=limits.HISTORIES)
    seed: Seed = 0
    hostile: bool = Field(False, description="Include spikes, oscillations and near extinction")


class StudyFile(Overridable):
    """A study of one model. Its parameters, delays, definitions, history and initial override the model's."""

    model: Word = Field(description="A name from `epilag models`, or a path relative to this file")
    design: DesignEntry | None = Field(None, description="With no design, the study is one point")
    t_end: Number = Field(1000.0, gt=0, description="The end of each simulation")
    rtol: Number = Field(1e-6, ge=1e-13, le=0.1, description="The simulation's relative tolerance")
    histories: HistoriesEntry | None = None
    trajectories: Whole = Field(20, ge=0, description="The number of points whose whole series is kept")
    boundaries: dict[Word, Ends] = Field(
        {}, max_length=2, description="One or two parameters, each with a range in which to seek changes of stability"
    )
    search: bool = Field(False, description="Seek a counterexample to global stability where no theorem applies")
    chunk_size: Count | None = Field(None, description="Points in one job. The tables do not depend on it.")


def write_schemas(folder: Path) -> None:
    """Write the JSON Schemas of both kinds of file."""
    folder.mkdir(parents=True, exist_ok=True)
    for kind, file in (("model", ModelFile), ("study", StudyFile)):
        schema = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | file.model_json_schema()
        (folder / f"{kind}.schema.json").write_text(json.dumps(schema, indent=2) + "\n", encoding="utf-8")
