"""Numbers that a table gives for labels, such as a contact matrix with an age group above and beside each number.

The labels say what each number is, so rows and columns may stand in any order. A label may itself be a number.
"""

import itertools
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from epilag import limits
from epilag.errors import InputError, Place, Warnings, located, shortened
from epilag.files.cells import is_number, read_numbers
from epilag.files.layout import HEADER_ROWS, Row
from epilag.files.sheets import DECIMAL_COMMAS, read_rows

_SIGNS_AS_WORDS = str.maketrans({"+": "plus", "<": "under", ">": "over", "≥": "from", "≤": "upto"})


def label_word(label: str) -> str:
    """A label as the end of a name: `0-4` is `0_4`, and `65+` is `65plus`."""
    text = re.sub("^[-−]", "minus", unicodedata.normalize("NFKC", label).strip())
    return re.sub(r"[\W_]+", "_", re.sub(r" *([+<>≥≤]) *", r"\1", text).translate(_SIGNS_AS_WORDS)).strip("_")


def label_key(label: str) -> str:
    """What is compared when a label is sought. Case and punctuation do not count."""
    return label_word(label[:200]).casefold()


class Axis:
    """The labels of one index."""

    def __init__(self, name: str, labels: Sequence[str]) -> None:
        self.name, self.labels = name, labels
        self._by_key = {label_key(label): label for label in labels}

    def find(self, text: str) -> str | None:
        return self._by_key.get(label_key(text))

    def count(self, cells: Sequence["_Cell"]) -> int:
        """How many of the labels stand among the cells."""
        return len({self.find(cell.text) for cell in cells} - {None})


class _Cell(NamedTuple):
    text: str
    line: int


_Grid = Sequence[Sequence[_Cell]]  # rows of equal length
_Found = dict[tuple[str, ...], _Cell]


def read_labelled(
    path: Path, title: str | None, name: str, axes: Sequence[Axis], warnings: Warnings
) -> list[tuple[float, Place]]:
    """The values of `name` for each combination of labels, with the last axis running fastest."""

    def name_of(heading: str) -> str:
        return heading if heading == name or any(axis.find(heading) for axis in axes) else ""

    with located(Place(path)):
        rows, mark, _ = read_rows(path, title, name_of, any, warnings)
        found = _Table(path, name, warnings).cells(_grid(list(itertools.islice(rows, limits.LABELLED_ROWS + 1))), axes)
    keys = list(itertools.product(*(axis.labels for axis in axes)))
    for key in keys:
        if key not in found:
            raise InputError(f"no row has the labels {', '.join(key)}. Add one.", path)
    places = [Place(path, found[key].line, f"{name}[{', '.join(key)}]") for key in keys]
    column = "\n".join(found[key].text.replace("\n", " ") for key in keys)
    (values,) = read_numbers([column], [lambda row: Place(path, places[row].line, f"column {name}")], mark, warnings)
    return list(zip(values.tolist(), places, strict=True))


def _grid(rows: list[Row]) -> _Grid:
    if not rows:
        raise InputError("the table is empty. Give it labels, and a number for each.")
    width = max(len(row.cells) for row in rows)
    if len(rows) > limits.LABELLED_ROWS or len(rows) * width > limits.LABELLED_CELLS:
        raise InputError(
            f"the table passes the limit of {limits.LABELLED_ROWS:,} rows or {limits.LABELLED_CELLS:,} cells."
        )
    # R's write.table leaves out the corner above the names of the rows.
    if rows[1:] and all(len(row.cells) == len(rows[0].cells) + 1 and row.cells[-1] for row in rows[1:]):
        is_named = all(row.is_named or not row.may_be_cut for row in rows[1:])
        if rows[0].cells[0] and (is_named or set(rows[0].cells) == {row.cells[0] for row in rows[1:]}):
            rows[0] = Row(rows[0].line, ["", *rows[0].cells])
    grid = [[_Cell(text, row.line) for text in (*row.cells, *[""] * (width - len(row.cells)))] for row in rows]
    return _transposed([column for column in _transposed(grid) if any(cell.text for cell in column)])


def _transposed(grid: _Grid) -> _Grid:
    return list(zip(*grid, strict=True))


def _has_number(cells: Sequence[_Cell]) -> bool:
    return any(is_number(cell.text) for cell in cells)


@dataclass(frozen=True)
class _Table:
    path: Path
    name: str
    warnings: Warnings

    def place(self, cell: _Cell) -> Place:
        return Place(self.path, cell.line)

    def cells(self, grid: _Grid, axes: Sequence[Axis]) -> _Found:
        if found := self.without_labels(grid, axes):
            return found
        if len(axes) == 1:
            across, down = (max(map(axes[0].count, lines)) for lines in (grid, _transposed(grid)))
            return self.vector(_transposed(grid) if across > down else grid, axes[0])
        for at, row in enumerate(grid[:HEADER_ROWS]):
            if {axis.name for axis in axes} <= {cell.text for cell in row}:
                return self.row_for_each(row, grid[at + 1 :], axes)
        if len(axes) > 2:
            names = ", ".join(axis.name for axis in axes)
            raise InputError(f"the table needs a column of labels under each of the headings {names}. Add them.")
        first, second = (max(map(axis.count, grid[:HEADER_ROWS])) / len(axis.labels) for axis in axes)
        if first > second and set(axes[0].labels).isdisjoint(axes[1].labels):
            return {key[::-1]: cell for key, cell in self.matrix(grid, axes[1], axes[0]).items()}
        return self.matrix(grid, *axes)

    def without_labels(self, grid: _Grid, axes: Sequence[Axis]) -> _Found:
        """A table of numbers alone, if it has exactly the shape that is wanted."""
        if len(axes) == 1 and len(grid[0]) == 1 and not _has_number(grid[0]) and not axes[0].count(grid[0]):
            grid = grid[1:]  # the heading of a single column
        cells, shape = [cell for row in grid for cell in row], [len(axis.labels) for axis in axes]
        if len(cells) != math.prod(shape) or not all(is_number(cell.text) for cell in cells):
            return {}
        if len(axes) > 2 or len(grid) not in ((1, *shape) if len(axes) == 1 else shape[:1]):
            return {}
        if not all(label == str(at) for axis in axes for at, label in enumerate(axis.labels, start=1)):
            order = shortened(", ".join(axes[0].labels))
            cause = f"the table has no labels, so it is read in the order {order}. To be sure, add the labels."
            self.warnings.add(self.place(cells[0]), cause)
        return dict(zip(itertools.product(*(axis.labels for axis in axes)), cells, strict=True))

    def vector(self, grid: _Grid, axis: Axis) -> _Found:
        """A column of labels, and one of numbers."""
        columns = _transposed(grid)
        at = max(range(len(columns)), key=lambda at: axis.count(columns[at]))
        start = next((number for number, cell in enumerate(columns[at]) if _has_number(grid[number])), 0)
        while start < len(grid) - 1 and not grid[start][at].text:
            start += 1
        rows = self.matched(columns[at][start:], grid[start:], axis, "row")
        value = self.value_column(grid[:start], list(rows.values()), [at])
        return {(label,): row[value] for label, row in rows.items()}

    def row_for_each(self, header: Sequence[_Cell], body: _Grid, axes: Sequence[Axis]) -> _Found:
        """A column of labels for each index, and one of numbers."""
        columns = [[cell.text for cell in header].index(axis.name) for axis in axes]
        body = [row for row in body if _has_number(row)]
        value, found = self.value_column([header], body, columns), _Found()
        for row in body:
            key = tuple(axis.find(row[at].text) or "" for axis, at in zip(axes, columns, strict=True))
            if "" in key:
                self.skip(row[columns[key.index("")]], axes[key.index("")], "row")
            elif found.setdefault(key, row[value]) is not row[value]:
                cause = f"the labels {', '.join(key)} are also on line {found[key].line}. Keep one of the rows."
                raise self.place(row[value]).error(cause)
        return found

    def value_column(self, above: _Grid, body: _Grid, of_labels: list[int]) -> int:
        """The only column of numbers, or else the one that has the name as its heading."""
        numeric = [at for at, cells in enumerate(_transposed(body)) if at not in of_labels and _has_number(cells)]
        headings = {at: [row[at].text for row in above if row[at].text] for at in numeric}
        for at in numeric[1:]:
            if not headings[at] and at > max(of_labels) and numeric[numeric.index(at) - 1] > max(of_labels):
                self.refuse_stray_number([row[at] for row in body])
        numeric = [at for at in numeric if headings[at] or at > min(of_labels)] or numeric  # pandas numbers its rows
        words = [
            (at, re.sub(r" *[(\[].*", "", cell.text))
            for row in above
            for at, cell in enumerate(row)
            if at not in of_labels
        ]
        named = [at for at, word in words if word == self.name] or [
            at for at, word in words if word.lower() == self.name.lower()
        ]
        if len(named or numeric) != 1:
            cause = f"the table has {len(numeric)} columns of numbers. Write '{self.name}' above the one to read."
            raise InputError(cause if numeric else f"no numbers stand beside the labels. Add those of {self.name}.")
        return (named or numeric)[0]

    def matrix(self, grid: _Grid, down: Axis, across: Axis) -> _Found:
        top = max(range(min(len(grid), HEADER_ROWS)), key=lambda at: across.count(grid[at]))
        header, body = grid[top], [row for row in grid[top + 1 :] if _has_number(row)]
        if not body:
            raise self.place(header[0]).error("no numbers stand under the labels. Write the labels in the first row.")
        columns = _transposed(body)
        # The labels of the rows stand to the left of the first heading, unless they are words and stand elsewhere.
        left = next((at for at, cell in enumerate(header) if across.find(cell.text)), 1)
        sides = [
            at for at, column in enumerate(columns) if at < left or (down.count(column) and not _has_number(column))
        ]
        side = max(sides, key=lambda at: down.count(columns[at]), default=-1)
        start = side + 1 if side < left else 0
        by_label = self.matched(header[start:], columns[start:], across, "column")
        if side >= 0:
            labels = columns[side]
        elif set(down.labels) == set(across.labels) and len(body) == len(down.labels):
            labels = [_Cell(label, row[0].line) for label, row in zip(by_label, body, strict=True)]
            cause = "the rows have no labels, so they are read in the order of the columns. To be sure, add them."
            self.warnings.add(self.place(body[0][0]), cause)
        else:
            raise self.place(body[0][0]).error(f"the rows have no labels. Start each with its label of {down.name}.")
        rows = self.matched(labels, _transposed(list(by_label.values())), down, "row")
        return {(label, other): cell for label, row in rows.items() for other, cell in zip(by_label, row, strict=True)}

    def matched(self, labels: Sequence[_Cell], lines: _Grid, axis: Axis, kind: str) -> dict[str, Sequence[_Cell]]:
        """The row or column of each label, in the order of the file."""
        found: dict[str, Sequence[_Cell]] = {}
        others = []
        for cell, line in zip(labels, lines, strict=True):
            if (label := axis.find(cell.text)) in found:
                raise self.place(cell).error(f"two {kind}s have the label '{label}'. Keep one of them.")
            if label:
                found[label] = line
            elif _has_number(line):
                others.append((cell, line))
        for label in axis.labels:
            if label not in found:
                other = next((cell for cell, _ in others if cell.text), None)
                instead = f", and '{shortened(other.text)}' is not one of its labels" if other else ""
                raise (self.place(other or labels[0]) if labels else Place(self.path)).error(
                    f"no {kind} has the label '{label}' of the index {axis.name}{instead}. "
                    "Write the same labels here and under `indices`."
                )
        for cell, line in others:
            if not cell.text and kind == "column":
                self.refuse_stray_number(line)
            self.skip(cell, axis, kind)
        return found

    def skip(self, label: _Cell, axis: Axis, kind: str) -> None:
        cause = f"the {kind} '{shortened(label.text)}' is skipped, because the index {axis.name} has no such label."
        self.warnings.add(self.place(label), cause)

    def refuse_stray_number(self, cells: Sequence[_Cell]) -> None:
        cell = next(cell for cell in cells if is_number(cell.text))
        raise self.place(cell).error(f"the number {cell.text} belongs to no heading. Remove it. {DECIMAL_COMMAS}")
