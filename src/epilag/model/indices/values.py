"""A value for each member of a key, from one expression, a list or a file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from epilag.errors import Warnings
from epilag.files.document import Text, path_beside
from epilag.files.labelled import Axis, read_labelled
from epilag.model.indices.members import split_key
from epilag.model.schema import ONE_VALUE

_FILE = re.compile(r".*[^.]\.[^\W\d]\w{1,7}", re.DOTALL)  # no expression ends in a point and a word, but for 1.e5


def names_file(value: Any) -> bool:
    return isinstance(value, dict) or (
        isinstance(value, str) and bool(_FILE.fullmatch(value)) and not re.search(r"\d\.[eE]\d+$", value)
    )


def read_values(key: Text, value: Any, axes: Sequence[Axis], warnings: Warnings) -> tuple[Path, list[Any]]:
    """The file that a value names, and its numbers as the nested lists that could stand in its place."""
    entry = value if isinstance(value, dict) else {"file": value}
    path = path_beside(entry["file"])
    numbers = read_labelled(path, entry.get("sheet"), split_key(key)[0], axes, warnings)
    nested: list[Any] = [Text(repr(number).removesuffix(".0"), place) for number, place in numbers]
    for axis in reversed(axes[1:]):
        nested = [nested[start : start + len(axis.labels)] for start in range(0, len(nested), len(axis.labels))]
    return path, nested


def flattened(key: Text, value: Any, axes: Sequence[Axis]) -> list[Text]:
    """The items of nested lists, which have one level for each index."""
    if not axes:
        if not isinstance(value, Text):
            raise key.error("the lists are nested deeper than the key has indices." if "[" in key else ONE_VALUE)
        return [value]
    axis = axes[0]
    if not isinstance(value, list):
        raise value.error(f"expected a list here, with a value for each label of '{axis.name}'. Write a list of rows.")
    if len(value) != len(axis.labels):
        place = value[0].place if isinstance(value[0], Text) else key.place
        raise place.error(
            f"the list has {len(value)} entries, and the index '{axis.name}' has {len(axis.labels)} labels. "
            "Give one for each, with decimal points."
        )
    return [text for item in value for text in flattened(key, item, axes[1:])]
