"""What a model file declares: its keys read as names, with a study's overrides laid over them."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from epilag import limits
from epilag.errors import InputError, located, shortened
from epilag.files.document import Text
from epilag.files.text import keyboard_form
from epilag.model.expressions.mistakes import DOT_ABOVE, equation_cause
from epilag.model.expressions.names import (
    COMPARTMENT_CLASHES,
    NAME,
    PARAMETER_CLASHES,
    Names,
    check_name,
    normal_form,
    spellings,
)
from epilag.model.schema import Delay, ModelFile, Overridable, Word, delay_keys

Value = TypeVar("Value")

_DERIVATIVES = (
    rf"d({NAME}?)_?dt",
    rf"({NAME})",
    rf"({NAME})'(?:\(t\))?",
    rf"({NAME})\(t\)'",
    rf"[d∂]({NAME})(?:\(t\))?/[d∂]t",
    rf"d/dt({NAME})(?:\(t\))?",
    rf"d/dt\(({NAME})(?:\(t\))?\)",
    rf"d\(({NAME})(?:\(t\))?\)/dt",
)


class Declarations(ModelFile):
    """A model file in which each key is a checked name, spelled as it was first declared."""

    path: Path
    arguments: dict[Word, tuple[str, ...]]  # of each definition. A named term has none.
    must_use: tuple[Word, ...] = ()  # a study's new names, which would be ignored in silence if nothing read them

    @property
    def compartments(self) -> list[Text]:
        return [*self.equations, *self.stages]


def declare(file: ModelFile, path: Path) -> Declarations:
    """A key of the file that holds no names passes through as it is."""
    equations, stages = renamed(file.equations, _differentiated), renamed(file.stages, _undated)
    if not equations and not stages:
        raise InputError("the key 'equations' is missing or empty. Give d/dt of each compartment there.", path, 1)
    named: dict[str, Any] = {
        "equations": equations,
        "stages": stages,
        "definitions": renamed(file.definitions, _defined),
    }
    declared = Declarations.model_construct(**dict(file) | named, path=path, arguments=_arguments_by_name(file))
    _check_names(declared)
    by_compartment = ("new_infections", "history", "initial")
    return declared.model_copy(update={key: _by_compartment(getattr(file, key), declared) for key in by_compartment})


def override(base: Declarations, study: Overridable) -> Declarations:
    """A study's entry replaces the parameter, delay or definition of its name. A new name has to be used."""
    known = Names([*base.parameters, *base.delays, *base.definitions])
    changes: dict[str, dict[Text, Any]] = {
        section: renamed(entries, lambda key: known.find(key) or key)
        for section, entries in (
            ("parameters", study.parameters),
            ("delays", study.delays),
            ("definitions", renamed(study.definitions, _defined)),
        )
    }
    for name, delay in changes["delays"].items():
        if "family" not in delay and name in base.delays:
            changes["delays"][name] = _changed_delay(base.delays[name], delay)
    changed = [name for entries in changes.values() for name in entries]
    sections: dict[str, Any] = {}
    for section, entries in changes.items():
        kept = {name: value for name, value in getattr(base, section).items() if name in entries or name not in changed}
        sections[section] = kept | entries
    for section in ("history", "initial"):
        sections[section] = getattr(base, section) | _by_compartment(getattr(study, section), base)
    sections["arguments"] = base.arguments | renamed(_arguments_by_name(study), lambda key: known.find(key) or key)
    sections["must_use"] = tuple(name for name in changed if name in changes["delays"] or not known.find(name))
    merged = base.model_copy(update=sections)
    _check_names(merged)
    return merged


def _changed_delay(delay: Delay, changes: Delay) -> Delay:
    """What a model says about its own table does not hold for a study's other one."""
    dropped = ("sheet", "cumulative") if changes.keys() & {"file", "weights"} else ()
    merged = {key: value for key, value in delay.items() if key not in dropped} | changes
    return {key: merged[key] for key in delay_keys() if key in merged}


def renamed(entries: Mapping[Text, Value], name_of: Callable[[Text], str]) -> dict[Text, Value]:
    """The entries under the names that their keys stand for."""
    named: dict[Text, Value] = {}
    for key, value in entries.items():
        with located(key.place):
            name = Text(name_of(key), key.place)
        if name in named:
            raise key.error(f"duplicate key: '{name}' is given twice. Keep one of them.")
        named[name] = value
    return named


def _compact(key: str) -> str:
    return re.sub(r"(?<!\w) +| +(?!\w)|(?<=\bd) +(?=.*/|t\b)|(?<=dt) +", "", keyboard_form(key[:300]))


def _differentiated(key: str) -> str:
    """The compartment in `S`, `S'`, `Ṡ`, `dS/dt` and their like."""
    text = _compact(key)
    if DOT_ABOVE in (letters := unicodedata.normalize("NFD", text)):
        text = unicodedata.normalize("NFC", letters.replace(DOT_ABOVE, "", 1)).removesuffix("(t)")
    for form in _DERIVATIVES:
        if match := re.fullmatch(form, text):
            return match[1]
    raise InputError(
        equation_cause(text)
        or f"'{shortened(key)}' is not the first derivative of a compartment. Write S, S' or dS/dt. "
        "A term that is not a derivative goes under `definitions`."
    )


def _undated(key: str) -> str:
    """The compartment in `I`, `I(t)`, `I(θ)` or `I(0)`."""
    return re.sub(r"\((t|0|θ|theta)\)$", "", _compact(key))


def _by_compartment(entries: Mapping[Text, Text], declared: Declarations) -> dict[Text, Text]:
    compartments = Names(declared.compartments)
    return renamed(entries, lambda key: compartments.require(_undated(key), "a compartment"))


def _defined(key: str) -> str:
    """The name in `F` or `f(x, y)`."""
    return _compact(key).partition("(")[0]


def _arguments_by_name(file: Overridable) -> dict[Text, tuple[str, ...]]:
    return renamed({key: _arguments(key) for key in file.definitions}, _defined)


def _arguments(key: Text) -> tuple[str, ...]:
    match = re.fullmatch(rf"[^(]*(?:\(({NAME}(?:,{NAME})*)\))?", _compact(key))
    if not match:
        raise key.error(f"'{shortened(key)}' is neither a name, such as F, nor a function, such as f(x, y).")
    arguments = tuple(match[1].split(",")) if match[1] else ()
    if len(set(map(normal_form, arguments))) < len(arguments):
        raise key.error("two arguments have the same name. Rename one.")
    return arguments


def _check_names(declared: Declarations) -> None:
    for names, limit, kind in (
        (declared.compartments, limits.COMPARTMENTS, "compartments"),
        (list(declared.parameters), limits.PARAMETERS, "parameters"),
        (list(declared.definitions), limits.DEFINITIONS, "definitions"),
        (list(declared.delays), limits.DELAYS, "delays"),
    ):
        if len(names) > limit:
            raise names[limit].error(f"the model has more than the limit of {limit:,} {kind}.")
    seen: dict[str, Text] = {}
    for name in (*declared.parameters, *declared.delays, *declared.definitions, *declared.compartments):
        with located(name.place):
            check_name(name)
        for first in filter(None, map(seen.get, spellings(name))):
            # A study's name takes the blame, as its model was sound without it.
            mine, other = (name, first) if first.place.file == declared.path else (first, name)
            raise mine.error(
                f"duplicate name: '{mine}' is also declared as {other.place.key} on line {other.place.line}"
                f"{'' if mine.place.file == other.place.file else ' of the model'}. Rename or remove one of them."
            )
        seen |= dict.fromkeys(spellings(name), name)
    for clashing in (
        [name for name in declared.parameters if name in PARAMETER_CLASHES],
        [name for name in declared.compartments if name in COMPARTMENT_CLASHES],
    ):
        for name in clashing:
            raise name.error(
                f"'{name}' clashes with a column of the result tables. Rename it, for example to '{name}_'."
            )
