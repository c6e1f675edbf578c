"""A model as the text of one file that stands alone."""

from collections.abc import Mapping
from typing import Any

import yaml

from epilag.files.document import Text
from epilag.model.declarations import Declarations
from epilag.model.delays.tables import KernelTable
from epilag.model.schema import FORMAT_VERSION, ModelFile, Section


def model_text(declared: Declarations, tables: Mapping[Text, KernelTable], used: set[str]) -> str:
    """The declarations as YAML, with a study's overrides in place and the kernel tables written in."""
    delays = {name: dict(delay) for name, delay in declared.delays.items() if name in used}
    for name in delays.keys() & tables.keys():
        delays[name] = tables[name].entry()
    definitions = {
        f"{name}({', '.join(arguments)})" if (arguments := declared.arguments[name]) else name: body
        for name, body in declared.definitions.items()
    }
    keys = sorted(ModelFile.model_fields, key=lambda key: key in ("history", "initial"))  # the start comes last
    sections = {key: getattr(declared, key) for key in keys}
    sections |= {"format_version": FORMAT_VERSION, "delays": delays, "definitions": definitions}
    return yaml.dump(_plain(sections), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10**6)


class _Dumper(yaml.SafeDumper):
    """Quotes no number and no `on`, since a model file's scalars are all read as text."""

    yaml_implicit_resolvers = {}  # noqa: RUF012


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping | Section):
        return {str(key): _plain(entry) for key, entry in dict(value).items() if entry}
    return [str(item) for item in value] if isinstance(value, tuple | list) else str(value)
