"""Every entry of a file, written out for each of its members."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from epilag import limits
from epilag.errors import Warnings, located
from epilag.files.dates import is_date
from epilag.files.document import Text
from epilag.files.labelled import Axis
from epilag.model.declarations import Declarations, with_checked_names
from epilag.model.delays.entries import INFINITY
from epilag.model.expressions.names import Names, check_name
from epilag.model.indices.members import Indices, Member, joined_key, split_key
from epilag.model.indices.trees import Writer
from epilag.model.indices.values import flattened, names_file, read_values
from epilag.model.schema import DataEntry, PulseEntry, StageEntry, delay_keys

# Within each of these, an entry for fewer members replaces one for more.
_DECLARING = (("parameters", "delays", "definitions", "data"), ("equations", "stages"))
_REFERRING = (("new_infections",), ("history",), ("initial",), ("outputs",))
_WITH_LISTS = ("parameters", "history", "initial")


@dataclass(frozen=True)
class WrittenOut:
    declared: Declarations  # with no indices
    typed: Declarations  # as it was typed, but with lists in place of files
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the members of each name with subscripts
    keys: Mapping[str, str] = field(default_factory=dict)  # the key under which each delay was typed
    files: tuple[Path, ...] = ()
    subscripted: Mapping[str, str] = field(default_factory=dict)  # the data m_child as m[child]


class _Entry(NamedTuple):
    """What one key of the file says about one member."""

    section: str
    key: Text
    member: Member
    position: int  # among the key's members
    covers: frozenset[str]  # the names of all the key's members


def write_out(typed: Declarations, warnings: Warnings) -> WrittenOut:
    if not typed.indices:
        return WrittenOut(typed, typed)
    indices = Indices(typed.indices)
    declaring = [entry for sections in _DECLARING for entry in _chosen(typed, sections, indices)]
    shapes = _shapes(typed, indices)
    names = Names(entry.member.name for entry in declaring)
    _check_clashes(typed, shapes, declaring)
    typed, files = _with_files_read(typed, indices, warnings)
    lists = {
        (section, key): flattened(key, value, indices.free(key))
        for section in _WITH_LISTS
        for key, value in getattr(typed, section).items()
        if not isinstance(value, Text)
    }
    writer = Writer(indices, shapes, names)
    sections: dict[str, Any] = {section: {} for group in (*_DECLARING, *_REFERRING) for section in group}
    arguments = {}
    referring = [entry for group in _REFERRING for entry in _chosen(typed, group, indices)]
    for section, key, member, position, _ in (*declaring, *referring):
        if key in shapes and section != "outputs":
            raise key.error(f"'{key}' has subscripts. Write {joined_key(key, [axis.name for axis in shapes[key]])}.")
        name = Text(member.name, key.place)
        value = lists[section, key][position] if (section, key) in lists else getattr(typed, section)[key]
        if section == "definitions":
            arguments[name] = typed.arguments[key]
        sections[section][name] = _for_member(value, member, arguments.get(name, ()), writer)
    sections["pulses"] = {name: _pulse(pulse, indices, writer) for name, pulse in typed.pulses.items()}
    declared = with_checked_names(typed.model_copy(update=sections | {"arguments": arguments, "indices": {}}))
    keys = {entry.member.name: entry.key for entry in declaring if entry.section == "delays"}
    data = {e.member.name: joined_key(split_key(e.key)[0], e.member.labels) for e in declaring if e.section == "data"}
    return WrittenOut(declared, typed, _groups(typed, shapes, indices), keys, files, data)


def _pulse(pulse: PulseEntry, indices: Indices, writer: Writer) -> PulseEntry:
    def time(text: Text | None) -> Text | None:
        return text if text is None or is_date(text) else writer.written_out(text, {})

    assignments = {
        Text(entry.member.name, entry.key.place): writer.written_out(pulse.set[entry.key], entry.member.bound)
        for entry in _chosen(pulse, ["set"], indices)
    }
    times = {"every": time(pulse.every), "first": time(pulse.first), "at": list(map(time, pulse.at))}
    return pulse.model_copy(update={"set": assignments, **times})


def _for_member(value: Any, member: Member, arguments: Sequence[str], writer: Writer) -> Any:
    if isinstance(value, DataEntry):  # each member has the column of its label
        column = value.column or (value.file and member.bound and Text("_".join(member.labels), value.file.place))
        return value.model_copy(update={"column": column or None})
    if isinstance(value, StageEntry):
        return value.model_copy(update={key: writer.written_out(text, member.bound) for key, text in value if text})
    if isinstance(value, dict):
        words = [key for key, kind in delay_keys().items() if kind in ("word", "list")]
        fields = {key: text for key, text in value.items() if key not in words and text.lower() not in INFINITY}
        return value | {key: writer.written_out(text, member.bound) for key, text in fields.items()}
    return writer.written_out(value, member.bound, arguments)


def _chosen(typed: Declarations | PulseEntry, sections: Sequence[str], indices: Indices) -> list[_Entry]:
    """The entry that holds for each member, in the order of the most general keys."""
    candidates: dict[str, list[_Entry]] = defaultdict(list)
    order: dict[str, tuple[int, int]] = {}
    keys = [(section, key) for section in sections for key in getattr(typed, section)]
    count = 0
    for section, key in keys:
        members = indices.members(key)
        if (count := count + len(members)) > 2 * limits.PARAMETERS:
            raise key.error(f"written out, the model has more than the limit of {limits.PARAMETERS:,} names.")
        covers = frozenset(member.name for member in members)
        for position, member in enumerate(members):
            candidates[member.name].append(_Entry(section, key, member, position, covers))
    numbers = {key: number for number, key in enumerate(keys)}
    for name, entries in candidates.items():
        widest = max(entries, key=lambda entry: len(entry.covers))
        order[name] = numbers[widest.section, widest.key], widest.position
    return [_narrowest(candidates[name]) for name in sorted(candidates, key=order.__getitem__)]


def _narrowest(entries: list[_Entry]) -> _Entry:
    best, *others = sorted(entries, key=lambda entry: (len(entry.covers), len(entry.member.bound)))
    for other in others:
        # A plain name in another section is more likely to be a clash than a replacement.
        is_clash = other.section != best.section and not best.member.labels
        is_same = not best.member.labels or split_key(best.key)[0] == split_key(other.key)[0]
        is_narrower = best.covers < other.covers or (not best.member.bound and other.member.bound)
        if is_clash or not is_narrower or not is_same:
            advice = "Rename or remove one of them." if is_clash or not is_same else "Give that member its own entry."
            raise best.key.error(
                f"duplicate name: '{best.member.name}' is also given by {other.key.place.key} on line "
                f"{other.key.place.line}. {advice if best.covers != other.covers else 'Keep one of them.'}"
            )
    return best


def _declaring_keys(typed: Declarations) -> list[Text]:
    return [key for sections in _DECLARING for section in sections for key in getattr(typed, section)]


def _shapes(typed: Declarations, indices: Indices) -> dict[str, list[Axis]]:
    """For each name that is declared with subscripts, the index of each subscript."""
    written: dict[str, list[tuple[str, ...]]] = defaultdict(list)
    for key in _declaring_keys(typed):
        name, subscripts = split_key(key)
        if subscripts:
            with located(key.place):
                check_name(name)
            written[name].append(subscripts)
            if len(subscripts) != len(written[name][0]):
                raise key.error(f"'{name}' is also declared as {joined_key(name, written[name][0])}. Rename one.")
    return {name: [indices.spanning(column) for column in zip(*keys, strict=True)] for name, keys in written.items()}


def _check_clashes(typed: Declarations, shapes: Mapping[str, object], declaring: Sequence[_Entry]) -> None:
    indices, indexed = Names(typed.indices), Names(shapes)
    for key in dict.fromkeys(entry.key for entry in declaring):
        name, subscripts = split_key(key)
        if name in indices:
            raise key.error(f"duplicate name: '{name}' is also an index. Rename one of them.")
        if not subscripts and name in indexed:
            raise key.error(f"duplicate name: '{name}' is also declared with subscripts. Add them, or rename it.")


def _with_files_read(
    typed: Declarations, indices: Indices, warnings: Warnings
) -> tuple[Declarations, tuple[Path, ...]]:
    sections = {section: dict(getattr(typed, section)) for section in _WITH_LISTS}
    files = []
    for entries in sections.values():
        for key, value in entries.items():
            if (axes := indices.free(key)) and names_file(value):
                path, entries[key] = read_values(key, value, axes, warnings)
                files.append(path)
    return typed.model_copy(update=sections), tuple(dict.fromkeys(files))


def _groups(typed: Declarations, shapes: Mapping[str, Sequence[Axis]], indices: Indices) -> dict[str, tuple[str, ...]]:
    """The members of each name with subscripts, in the order of their labels."""
    members: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for key in _declaring_keys(typed):
        if (name := split_key(key)[0]) in shapes:
            for member in indices.members(key):
                places = zip(shapes[name], member.labels, strict=True)
                members[name][member.name] = [axis.labels.index(label) for axis, label in places]
    return {name: tuple(sorted(places, key=places.__getitem__)) for name, places in members.items()}
