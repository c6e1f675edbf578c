"""The indices with their labels, and the members that a key such as `C[a, b]` stands for."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from epilag import limits
from epilag.errors import InputError, located, shortened, suggestion
from epilag.files.document import Text
from epilag.files.labelled import Axis, label_key, label_word
from epilag.model.expressions.names import check_name

Bound = Mapping[str, str]  # the label that each index stands for


class Member(NamedTuple):
    name: str  # written out, such as C_child_adult
    labels: tuple[str, ...]
    bound: Bound


def split_key(key: str) -> tuple[str, tuple[str, ...]]:
    """A key without its square brackets, and the subscripts between them."""
    match = re.fullmatch(r"([^\[\]]*)\[([^\[\]]*)\]([^\[\]]*)", key)
    return (match[1] + match[3], tuple(part.strip() for part in match[2].split(","))) if match else (key, ())


def joined_key(name: str, subscripts: Sequence[str]) -> str:
    return f"{name}[{','.join(subscripts)}]" if subscripts else name


def member_name(name: str, labels: Iterable[str]) -> str:
    return "_".join([name, *labels])


class Indices:
    """A file's `indices`. Each label is kept as the word with which it ends a name."""

    def __init__(self, entries: Mapping[Text, Text | list[Text]]) -> None:
        if len(entries) > limits.INDICES:
            raise list(entries)[limits.INDICES].error(f"the model has more than the limit of {limits.INDICES} indices.")
        self.axes: dict[str, Axis] = {}
        self.counted: set[str] = set()
        for name in entries:
            with located(name.place):
                check_name(name)
                entry = _original(name, entries)
                self.axes[name] = Axis(name, _listed(entry, entries) if isinstance(entry, list) else _counted(entry))
                self.counted.update(() if isinstance(entry, list) else [name])

    def free(self, key: str) -> list[Axis]:
        """The indices that a key runs over."""
        return [self.axes[subscript] for subscript in dict.fromkeys(split_key(key)[1]) if subscript in self.axes]

    def members(self, key: Text) -> list[Member]:
        """With the last index running fastest. A key with no subscripts is its own only member."""
        name, subscripts = split_key(key)
        if not subscripts:
            return [Member(key, (), {})]
        with located(key.place):
            fixed = {subscript: self.label(subscript) for subscript in subscripts if subscript not in self.axes}
        axes = self.free(key)
        if math.prod(len(axis.labels) for axis in axes) > limits.PARAMETERS:
            raise key.error(f"'{key}' has more than the limit of {limits.PARAMETERS:,} members.")
        found = []
        for chosen in itertools.product(*(axis.labels for axis in axes)):
            bound = {axis.name: label for axis, label in zip(axes, chosen, strict=True)}
            labels = tuple(bound.get(subscript) or fixed[subscript] for subscript in subscripts)
            found.append(Member(member_name(name, labels), labels, bound))
        return found

    def names(self, key: Text) -> set[str]:
        return {member.name for member in self.members(key)}

    def label(self, subscript: str) -> str:
        found = [label for axis in self.axes.values() if (label := axis.find(subscript))]
        if not found:
            if re.split("[-+]", subscript)[0].strip() in self.axes:
                raise InputError("a key cannot name a neighbour. Shift the subscripts on the right-hand side instead.")
            known = [*self.axes, *(label for axis in self.axes.values() for label in axis.labels)]
            raise InputError(
                f"'{shortened(subscript)}' is neither an index nor a label. {suggestion(subscript, known)}"
            )
        return label_word(subscript) if label_word(subscript) in found else found[0]

    def spanning(self, subscripts: Sequence[str]) -> Axis:
        """The shortest index that holds the labels of all these subscripts. Its order says who is whose neighbour."""
        own = [self.axes[subscript] for subscript in subscripts if subscript in self.axes]
        labels = [label for axis in own for label in axis.labels]
        labels += [self.label(subscript) for subscript in subscripts if subscript not in self.axes]
        holding = [axis for axis in (*own, *self.axes.values()) if set(labels) <= set(axis.labels)]
        return min(holding, key=lambda axis: len(axis.labels), default=Axis(subscripts[0], [*dict.fromkeys(labels)]))


def _original(name: Text, entries: Mapping[Text, Text | list[Text]]) -> Text | list[Text]:
    """An index's entry, or that of the index which it repeats."""
    entry = entries[name]
    for _ in entries:
        if isinstance(entry, list) or entry not in entries:
            return entry
        entry = entries[entry]
    raise InputError("the index is defined by itself. Give its labels, as in [child, adult].")


def _counted(entry: Text) -> list[str]:
    if not re.fullmatch(r"[1-9][0-9]*", entry):
        raise entry.error(
            f"'{shortened(entry)}' is neither another index nor a count of 1 or more. "
            "Write labels as a list, as in [child, adult]."
        )
    _check_count(int(entry[:20]))
    return [str(number) for number in range(1, int(entry) + 1)]


def _listed(labels: list[Text], indices: Mapping[Text, object]) -> list[str]:
    _check_count(len(labels))
    seen: set[str] = set()
    for label in labels:
        if not label_word(label):
            raise label.error(f"the label '{shortened(label)}' has no letter or digit. Rename it.")
        if label in indices:
            raise label.error(f"'{label}' is both a label and an index. Rename one of them.")
        if label_key(label) in seen:
            raise label.error(f"the label '{shortened(label)}' is given twice, apart from case and punctuation.")
        seen.add(label_key(label))
    return [label_word(label) for label in labels]


def _check_count(count: int) -> None:
    if count > limits.LABELS:
        raise InputError(f"the index has more than the limit of {limits.LABELS:,} labels. Merge some.")
