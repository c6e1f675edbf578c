"""What a model file declares: its keys read as names, with a study's overrides laid over them."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field

from epilag import limits
from epilag.errors import InputError, located, shortened
from epilag.files.document import Text
from epilag.files.text import keyboard_form
from epilag.model.delays.kernel import MOMENTS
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
from epilag.model.indices.members import Indices, joined_key, split_key
from epilag.model.kernels import FAMILIES
from epilag.model.schema import ONE_VALUE, Delay, ModelFile, Overridable, Word, delay_keys

Value = TypeVar("Value")

_BY_COMPARTMENT = ("new_infections", "history", "initial")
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
    """A model file in which each key is a checked name, spelled as it was first declared.

    With `indices`, a key may still have subscripts. `indices.entries` writes those out.
    """

    path: Path
    arguments: dict[Word, tuple[str, ...]]  # of each definition. A named term has none.
    # A study's new keys with their members, which would be ignored in silence if nothing read them.
    must_use: dict[Word, set[str]] = Field({})

    @property
    def compartments(self) -> list[Text]:
        return [*self.equations, *self.stages]


def declare(file: ModelFile, path: Path) -> Declarations:
    """A key of the file that holds no names passes through as it is."""
    keyed = partial(_keyed, indexed=bool(file.indices))
    equations, stages = keyed(file.equations, _differentiated), keyed(file.stages, _undated)
    if not equations and not stages:
        raise InputError("the key 'equations' is missing or empty. Give d/dt of each compartment there.", path, 1)
    named: dict[str, Any] = {
        "equations": equations,
        "stages": stages,
        "parameters": keyed(file.parameters, str.strip),
        "delays": keyed(file.delays, str.strip),
        "definitions": keyed(file.definitions, _defined),
        "data": keyed(file.data, _undated),
        "outputs": keyed(file.outputs, _undated),
        "pulses": {name: p.model_copy(update={"set": keyed(p.set, _undated)}) for name, p in file.pulses.items()},
    }
    if file.indices:
        compartments = _Spelling([*equations, *stages], Indices(file.indices))
        named |= {key: renamed(keyed(getattr(file, key), _undated), compartments.of) for key in _BY_COMPARTMENT}
    arguments = keyed(_arguments_by_key(file), _defined)
    return _checked(Declarations.model_construct(**dict(file) | named, path=path, arguments=arguments))


def override(base: Declarations, study: Overridable) -> Declarations:
    """A study's entry replaces the parameter, delay or definition of its name. A new name has to be used."""
    keyed, indices = partial(_keyed, indexed=bool(base.indices)), Indices(base.indices)
    known = _Spelling([*base.parameters, *base.delays, *base.definitions], indices)
    changes: dict[str, dict[Text, Any]] = {
        section: renamed(keyed(getattr(study, section), name_of), known.of)
        for section, name_of in (("parameters", str.strip), ("delays", str.strip), ("definitions", _defined))
    }
    for name, delay in changes["delays"].items():
        covering = [key for key in base.delays if indices.names(name) <= indices.names(key)]
        if "family" not in delay and covering:
            narrowest = min(covering, key=lambda key: len(indices.names(key)))
            changes["delays"][name] = _changed_delay(base.delays[narrowest], delay)
    changed = [name for entries in changes.values() for name in entries]
    sections: dict[str, Any] = {
        section: _without(getattr(base, section), changed, entries, indices) | entries
        for section, entries in changes.items()
    }
    compartments = _Spelling(base.compartments, indices)
    for section in ("history", "initial"):
        entries = renamed(keyed(getattr(study, section), _undated), compartments.of)
        sections[section] = _without(getattr(base, section), entries, entries, indices) | entries
    sections["arguments"] = base.arguments | renamed(keyed(_arguments_by_key(study), _defined), known.of)
    new = [name for name in changed if name in changes["delays"] or not known.has(name)]
    sections["must_use"] = {name: indices.names(name) for name in new}
    return _checked(base.model_copy(update=sections))


class _Spelling:
    """Keys as the model declares them. With `β[a]` declared, `beta[b]` is `β[b]` and `beta_child` is `β[child]`."""

    def __init__(self, keys: Sequence[Text], indices: Indices) -> None:
        self.indexed = Names(split_key(key)[0] for key in keys if "[" in key)
        self.keys = {
            member.name: joined_key(split_key(key)[0], member.labels)
            for key in sorted(keys, key=lambda key: "[" not in key)
            for member in indices.members(key)
        }
        self.members = Names(self.keys)

    def of(self, key: str) -> str:
        name, subscripts = split_key(key)
        if subscripts:
            return joined_key(self.indexed.find(name) or name, subscripts)
        return self.keys[found] if (found := self.members.find(key)) else key

    def has(self, key: str) -> bool:
        return split_key(key)[0] in self.indexed if "[" in key else bool(self.members.find(key))


def _without(
    entries: Mapping[Text, Value], changed: Iterable[Text], in_place: Container[Text], indices: Indices
) -> dict[Text, Value]:
    """The entries, but for those whose members one of the `changed` keys gives anew."""
    given = [indices.names(key) for key in changed]

    def is_replaced(key: Text) -> bool:
        members = indices.names(key)
        return any(members <= names for names in given)

    return {key: value for key, value in entries.items() if key in in_place or not is_replaced(key)}


def _checked(declared: Declarations) -> Declarations:
    """With indices, the names are checked when they have been written out."""
    for section in ("parameters", "history", "initial"):
        for key, value in getattr(declared, section).items():
            if not isinstance(value, Text) and "[" not in key:
                raise key.error(ONE_VALUE)
    return declared if declared.indices else with_checked_names(declared)


def with_checked_names(declared: Declarations) -> Declarations:
    _check_names(declared)
    pulses = {
        name: p.model_copy(update={"set": _by_compartment(p.set, declared)}) for name, p in declared.pulses.items()
    }
    sections = {key: _by_compartment(getattr(declared, key), declared) for key in _BY_COMPARTMENT}
    return declared.model_copy(update={"pulses": pulses, **sections})


def _keyed(entries: Mapping[Text, Value], name_of: Callable[[str], str], indexed: bool) -> dict[Text, Value]:
    """The entries under their names, each followed by its subscripts: `dS[a]/dt` becomes `S[a]`."""

    def key_of(key: str) -> str:
        rest, subscripts = split_key(key)
        if subscripts and not indexed:
            raise InputError(f"'{shortened(key)}' has subscripts, and the model has no `indices`. Declare them.")
        return joined_key(name_of(rest), subscripts)

    return renamed(entries, key_of)


def _changed_delay(delay: Delay, changes: Delay) -> Delay:
    """What a model says about its own table does not hold for a study's other one."""
    dropped: tuple[str, ...] = ("sheet", "cumulative") if changes.keys() & {"file", "weights"} else ()
    family = FAMILIES.get(delay.get("family", "").lower())
    pairs = (family.BY_MOMENTS if family else (), tuple(MOMENTS))
    for given, other in (pairs, pairs[::-1]):  # mean and sd replace shape and scale, and the other way round
        dropped += other if given and changes.keys() >= set(given) else ()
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


def _arguments_by_key(file: Overridable) -> dict[Text, tuple[str, ...]]:
    return {key: _arguments(key) for key in file.definitions}


def _arguments(key: Text) -> tuple[str, ...]:
    match = re.fullmatch(rf"[^(]*(?:\(({NAME}(?:,{NAME})*)\))?", _compact(split_key(key)[0]))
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
        (list(declared.data), limits.DATA, "series of data"),
        (list(declared.outputs), limits.OUTPUTS, "outputs"),
        (list(declared.pulses), limits.PULSES, "pulses"),
    ):
        if len(names) > limit:
            raise names[limit].error(f"the model has more than the limit of {limit:,} {kind}.")
    seen: dict[str, Text] = {}
    for name in (*declared.parameters, *declared.delays, *declared.definitions, *declared.data, *declared.compartments):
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
    for name in (*declared.outputs, *declared.pulses):
        with located(name.place):
            check_name(name)
    columns = Names([*declared.parameters, *declared.compartments]) if declared.outputs else ()
    for name in (name for name in declared.outputs if name in columns):
        raise name.error(f"duplicate name: '{name}' is also a compartment or a parameter. Rename the output.")
    for clashing in (
        [name for name in declared.parameters if name in PARAMETER_CLASHES],
        [name for name in (*declared.compartments, *declared.outputs) if name in COMPARTMENT_CLASHES],
    ):
        for name in clashing:
            raise name.error(
                f"'{name}' clashes with a column of the result tables. Rename it, for example to '{name}_'."
            )
