"""A model as the text of one file that stands alone."""

import re
from collections.abc import Mapping
from typing import Any

import yaml

from epilag.files.document import Text
from epilag.model.delays.tables import KernelTable
from epilag.model.indices.entries import WrittenOut
from epilag.model.schema import FORMAT_VERSION, ModelFile, Section
from epilag.model.timed import Series

_POSITIONS = {"format_version": -2, "description": -2, "indices": -1, "history": 1, "initial": 1}


def model_text(
    written: WrittenOut, tables: Mapping[Text, KernelTable], data: Mapping[str, Series], used: set[str]
) -> str:
    """The declarations as they were typed, with a study's overrides in place and all tables written in."""
    declared = written.typed
    member = {written.keys.get(name, name): name for name in written.declared.delays if name in used}
    delays = {
        key: tables[member[key]].entry() if member[key] in tables else dict(delay)
        for key, delay in declared.delays.items()
        if key in member
    }
    definitions = {
        f"{name}({', '.join(arguments)})" if (arguments := declared.arguments[name]) else name: body
        for name, body in declared.definitions.items()
    }
    series = {
        written.subscripted.get(name, name): {
            "times": [repr(time).removesuffix(".0") for time in entry.times],
            "values": [repr(value).removesuffix(".0") for value in entry.values],
            "between": entry.between,
            "outside": entry.outside,
        }
        for name, entry in data.items()
    }
    keys = sorted(ModelFile.model_fields, key=lambda key: _POSITIONS.get(key, 0))
    sections = {key: getattr(declared, key) for key in keys}
    sections |= {"format_version": FORMAT_VERSION, "delays": delays, "definitions": definitions, "data": series}
    return yaml.dump(_plain(sections), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10**6)


class _Dumper(yaml.SafeDumper):
    """Quotes no number and no `on`, since a model file's scalars are all read as text."""

    yaml_implicit_resolvers = {}  # noqa: RUF012

    def represent_list(self, items: Any) -> yaml.SequenceNode:
        """A list of plain words or numbers takes one line, so that a matrix has a line for each row."""
        is_flat = all(isinstance(item, str) and re.fullmatch(r"[-+.\w]+", item) for item in items)
        return self.represent_sequence("tag:yaml.org,2002:seq", items, flow_style=is_flat)


_Dumper.add_representer(list, _Dumper.represent_list)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping | Section):
        return {str(key): _plain(entry) for key, entry in dict(value).items() if entry}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return str(value).lower() if isinstance(value, bool) else str(value)
