"""The keys of a model file. schemas/model.schema.json is generated from these classes."""

import re
from collections.abc import Collection, Sequence
from typing import Annotated, Any, Literal, TypeVar, cast

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from epilag.errors import InputError, Place, shortened, suggestion
from epilag.files.document import Text
from epilag.model.expressions.mistakes import key_advice
from epilag.model.kernels import FAMILIES

FORMAT_VERSION = 1
DAYS_IN = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
UNITS = tuple(DAYS_IN)
_SPACE = "Put a space after the colon."
ONE_VALUE = "expected one value, not a list or further keys. To vary a parameter, use a study's `design`."


def text_of(value: Any) -> Text:
    if not isinstance(value, Text):
        raise ValueError(ONE_VALUE)
    return value


def _single_line(value: Any) -> str:
    """Text on one line, with nothing in it that could steer a terminal."""
    if not isinstance(value, str):
        raise ValueError("expected text. Put it in quotes.")
    return " ".join("".join(char if char.isprintable() else " " for char in value).split())


Word = Annotated[Text, PlainValidator(text_of), WithJsonSchema({"type": "string"})]
Expression = Annotated[Text, PlainValidator(text_of), WithJsonSchema({"type": ["string", "number"]})]
Prose = Annotated[str, BeforeValidator(_single_line)]


def _values(value: Any) -> Any:
    """One expression; or for a key with subscripts, nested lists or a file. `declarations` sees which key it is."""
    if isinstance(value, list) and value:
        return [_values(item) if isinstance(item, list) else text_of(item) for item in value]
    if isinstance(value, dict) and "file" in value:
        given = _given_entries(value, ("file", "sheet"))
        return {key: text_of(item) for key, item in (given | {"file": value["file"]}).items()}
    return text_of(value)


def _index(value: Any) -> Any:
    if not value or not all(isinstance(item, Text) for item in (value if isinstance(value, list) else [value])):
        raise ValueError("expected a list of labels, a count, or the name of another index.")
    return value


def _unit(value: Any) -> str:
    if (unit := text_of(value).lower().removesuffix("s")) not in UNITS:
        raise ValueError(f"unknown unit of time '{shortened(value)}'. Write one of {', '.join(UNITS)}.")
    return unit


_FILE = {
    "properties": {"file": {"type": "string"}, "sheet": {"type": ["string", "number"]}},
    "additionalProperties": False,
}
Values = Annotated[
    Any, PlainValidator(_values), WithJsonSchema({"type": ["string", "number", "array", "object"]} | _FILE)
]
Index = Annotated[Any, PlainValidator(_index), WithJsonSchema({"type": ["array", "integer", "string"]})]
Unit = Annotated[str, PlainValidator(_unit), WithJsonSchema({"enum": [*UNITS, *(f"{unit}s" for unit in UNITS)]})]


class Section(BaseModel):
    """A mapping with fixed keys. A key with nothing after it counts as absent."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, entries: Any) -> Any:
        return _given_entries(entries, cls.model_fields)


def _given_entries(entries: Any, keys: Collection[str]) -> dict[str, Any]:
    if not isinstance(entries, dict):
        raise ValueError(f"expected entries of the form 'key: value', with keys among {', '.join(keys)}.")
    for key in entries:
        if key not in keys:
            advice = _SPACE if ":" in key else key_advice(key) or suggestion(key, keys)
            raise key.error(f"unknown key '{shortened(key)}'. {advice}")
    return {key: value for key, value in entries.items() if value is not None}


def delay_keys() -> dict[str, str]:
    """The kind of each key that a delay may have, in the order in which the keys are printed."""
    first = {"family": "word", "min": "time", "mode": "time", "max": "time"}
    return first | {name: key.kind for family in FAMILIES.values() for name, key in family.all_keys().items()}


def _delay(entries: Any) -> dict[str, Any]:
    if isinstance(entries, str):
        raise ValueError("expected a distribution with its `family`. A single lag goes under `parameters`.")
    kinds = delay_keys()
    given = _given_entries(entries, kinds)
    for key, value in given.items():
        place = cast(Text, key).place
        if (kinds[key] == "list") != isinstance(value, list):
            raise place.error("expected a list, such as [1, 2, 3]." if kinds[key] == "list" else ONE_VALUE)
        if not all(isinstance(item, Text) for item in (value if isinstance(value, list) else [value])):
            raise place.error(ONE_VALUE)
    return {str(key): given[key] for key in kinds if key in given}


def _delay_schema() -> dict[str, Any]:
    expression = {"type": ["string", "number"]}
    types: dict[str, Any] = {
        "list": {"type": "array", "items": expression},
        "word": {"type": ["string", "number", "boolean"]},
    }
    keys: dict[str, Any] = {"family": {"enum": list(FAMILIES)}}
    for family, kernel in FAMILIES.items():
        for name, key in kernel.all_keys().items():
            entry = keys.setdefault(name, {**types.get(key.kind, expression), "description": ""})
            entry["description"] = f"{entry['description']} {family}: {key.meaning}.".strip()
    return {
        "type": "object",
        "description": "A distribution of lags.",
        "properties": keys,
        "additionalProperties": False,
    }


# The keys of a delay are those of the kernel families. Each value is a Text, or a list of them.
Delay = Annotated[dict[str, Any], PlainValidator(_delay), WithJsonSchema(_delay_schema())]


class StageEntry(Section):
    """A compartment that everyone leaves after a fixed time."""

    inflow: Expression = Field(description="The rate of entry")
    duration: Expression = Field(description="The time spent in the stage")
    loss: Expression | None = Field(None, description="The rate, for each individual, of leaving early")


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


class DataEntry(Section):
    """A function of time, from a file or from two lists."""

    file: Word | None = Field(None, description="A CSV or xlsx file, relative to this one")
    sheet: Expression | None = Field(None, description="The worksheet to read, if the file has several")
    column: Expression | None = Field(None, description="The heading of the values, if it is not the data's name")
    times: list[Expression] = Field([], description="Times or dates, in place of a file")
    values: list[Expression] = Field([], description="A value for each of `times`")
    between: Annotated[Literal["linear", "step"], BeforeValidator(_lower_case)] = "linear"
    outside: Annotated[Literal["hold", "repeat"] | None, BeforeValidator(_lower_case)] = Field(
        None, description="What holds before the first time and after the last. Without it, a run there is refused."
    )


class PulseEntry(Section):
    """A jump of some compartments at given times."""

    every: Expression | None = Field(None, description="The time from one pulse to the next")
    first: Expression | None = Field(None, description="The time or date of the first pulse; `every` unless given")
    at: Annotated[list[Expression], BeforeValidator(_listed, json_schema_input_type=list[Expression] | Expression)] = (
        Field([], description="Times or dates, in place of `every`")
    )
    set: dict[Word, Expression] = Field(min_length=1, description="Each new value, from the values just before")


class Overridable(Section):
    """The keys that a model file and a study file share."""

    format_version: Annotated[Word | None, WithJsonSchema({"const": FORMAT_VERSION})] = None
    description: Prose = Field("", description="A line of text for the report")
    parameters: dict[Word, Values] = Field(
        {}, description="Numbers, or expressions in other parameters. With subscripts, also lists or files"
    )
    delays: dict[Word, Delay] = Field({}, description="Distributed delays, for use inside mean(...)")
    definitions: dict[Word, Expression] = Field({}, description="Named terms such as F, and functions such as f(x, y)")
    history: dict[Word, Values] = Field({}, description="Each compartment up to t = 0, in t and parameters")
    initial: dict[Word, Values] = Field({}, description="Values at t = 0 that differ from the history")


class ModelFile(Overridable):
    """A delayed epidemic model."""

    indices: dict[Word, Index] = Field({}, description="For each index its labels, a count, or another index")
    equations: dict[Word, Expression] = Field({}, description="d/dt of each compartment")
    stages: dict[Word, StageEntry] = Field({}, description="Compartments that everyone leaves after a fixed time")
    new_infections: dict[Word, Expression] = Field(
        {}, description="Every infected compartment, and what infection adds to it (which may be 0)"
    )
    start: Word | None = Field(None, description="The date of t = 0, for data and pulses with dates")
    data: dict[Word, DataEntry] = Field({}, description="Functions of time, from tables")
    pulses: dict[Word, PulseEntry] = Field({}, description="Jumps of compartments at given times")
    outputs: dict[Word, Expression] = Field({}, description="Further columns of the results, such as weekly cases")
    nonnegative: bool | None = Field(None, description="No compartment can be negative, as `new_infections` implies")
    labels: dict[Word, Prose] = Field({}, description="What to call a compartment or a parameter in figures")
    unit: Unit | None = Field(None, description="The unit of time, for dates and for the axes of figures")


_BOUNDS = {
    "greater_than": "the value must be above {gt:g}. Give a larger one.",
    "greater_than_equal": "the value must be at least {ge:g}. Give a larger one.",
    "less_than_equal": "the value is above the limit of {le:,}. Give a smaller one.",
    "too_short": "this is empty. Give it at least one entry.",
    "too_long": "this has more than {max_length} entries. Remove the others.",
}

Schema = TypeVar("Schema", bound=Section)


def validate(schema: type[Schema], document: dict[Any, Any], start: Place) -> Schema:
    """The document as an instance of its schema, or else an InputError for its first error."""
    _check_version(document.get("format_version"))
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        error = failure.errors()[0]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError) and cause.file:
        raise cause
    place = place_of(document, error["loc"], start)
    if error["type"] == "missing":
        raise place.error(f"the key '{error['loc'][-1]}' is missing. Add it.")
    if error["input"] is None:
        raise place.error(f"the key has no value. {_SPACE if ':' in place.key else 'Write one, as in name: value.'}")
    if error["type"] == "dict_type":
        raise place.error("expected entries of the form 'name: value', with a space after each colon and no dashes.")
    if error["type"] in _BOUNDS:
        raise place.error(_BOUNDS[error["type"]].format(**error["ctx"]))
    raise place.error(str(cause) if cause else re.sub("^Input should", "the value should", error["msg"]) + ".")


def _check_version(version: Any) -> None:
    """This comes before the keys are checked, since a later format may have keys that are unknown here."""
    if not isinstance(version, Text) or version in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
        return
    advice = "Upgrade epilag." if re.fullmatch(r"[1-9]\d*", version) else f"Write {FORMAT_VERSION}."
    raise version.error(f"the file has format {shortened(version)}, and this epilag reads {FORMAT_VERSION}. {advice}")


def place_of(value: Any, keys: Sequence[int | str], place: Place) -> Place:
    """The place of the last of `keys` that the document has."""
    for step in keys:
        if isinstance(value, dict) and step in value:
            place, value = next(key for key in value if key == step).place, value[step]
        elif isinstance(value, list) and isinstance(step, int):
            value = value[step]
            place = getattr(value, "place", place)
    return place
