"""Where a table starts among rows of text: titles, then the header, perhaps units, and then the numbers."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from epilag import limits
from epilag.errors import InputError
from epilag.files.cells import is_missing, is_number

Naming = Callable[[str], str]  # the name that a heading stands for. For an unknown one it gives "", or raises.
Fit = Callable[[list[bool]], bool]  # whether a table's `Layout.numbers` are those of the table that is wanted

HEADER_ROWS = 50  # the header is sought among so many rows
_MOST_UNIT_ROWS = 3
_UNIT = re.compile(r"[/%^⁻]|\b(per|days?|d|weeks?|months?|years?|hours?|people|persons?|individuals)\b", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_named: bool = False  # its first cell is quoted and its numbers are not, which is how R writes a row's name
    may_be_cut: bool = True  # a delimiter in it may be a decimal comma, or a space between thousands


@dataclass(frozen=True)
class Layout:
    titles: Sequence[Row]
    header: Row  # with no cells if the table has none
    units: Sequence[Row]
    body: Sequence[Row]
    known: Sequence[bool]  # for each heading, whether it stands for a name

    @property
    def numbers(self) -> list[bool]:
        """For each number in the first row that has any, whether its heading is known."""
        cells = next((row.cells for row in self.body if any(map(is_number, row.cells))), [])
        return [at < len(self.known) and self.known[at] for at, cell in enumerate(cells) if is_number(cell)]


def find_layout(rows: Sequence[Row], name_of: Naming) -> Layout:
    """The header is the row with most known headings above numbers. With none, it is the row above the numbers."""
    layout = _with_known_headings(rows, name_of)
    if not layout:
        first = next((index for index, row in enumerate(rows) if any(map(is_number, row.cells))), 1)
        layout = _layout(rows, first - 1, name_of)
    if layout.titles and _has_only_units(layout.header) and not all(layout.numbers):
        higher = _layout(rows, len(layout.titles) - 1, name_of)
        is_wide = _width(higher.header) >= max(_width(layout.header), 2)
        if is_wide and higher.units and not any(map(is_number, higher.header.cells)):
            return higher
    return layout


def _with_known_headings(rows: Sequence[Row], name_of: Naming) -> Layout | None:
    best: Layout | None = None
    for index, row in enumerate(rows):
        if best and _is_data(row, best):
            break
        if any(is_known(cell, name_of) for cell in row.cells[: limits.PARAMETERS]):
            layout = _layout(rows, index, name_of)
            is_title = any(_width(below) > _width(row) for below in layout.units)
            is_remark = any(map(is_number, row.cells)) and not any(layout.numbers)
            # Of two rows that are alike the lower is the header, unless it holds units such as `d`.
            is_better = not best or (*_merit(layout), not _has_only_units(row)) > (*_merit(best), False)
            best = layout if is_better and not is_title and not is_remark else best
    return best


def is_known(cell: str, name_of: Naming) -> bool:
    with suppress(InputError):
        return bool(cell) and not is_number(cell) and bool(name_of(cell))
    return False


def _is_data(row: Row, layout: Layout) -> bool:
    """Whether a row has a number under a known heading. A row such as `N,5` is not taken for a header here."""
    under_names = (cell for cell, known in zip(row.cells, layout.known, strict=False) if known)
    return any(map(is_number, under_names)) and not any(map(is_number, layout.header.cells))


def _width(row: Row) -> int:
    return sum(map(bool, row.cells))


def _has_decimals(row: Row) -> bool:
    return any(is_number(cell) and not cell.lstrip("-").isdigit() for cell in row.cells)


def _starts_with_word(row: Row, known: list[bool]) -> bool:
    """Whether a word stands under the heading of a column of numbers."""
    return known[0] and not is_number(row.cells[0])


def _has_only_units(row: Row) -> bool:
    return all(len(cell.split()) <= 2 and (_UNIT.search(cell) or is_missing(cell)) for cell in row.cells)


def _merit(layout: Layout) -> tuple[bool, int, int]:
    filled = _width(layout.header)
    return not any(map(is_number, layout.header.cells)), sum(layout.numbers), min(filled, len(layout.numbers) + 1)


def _layout(rows: Sequence[Row], index: int, name_of: Naming) -> Layout:
    if index < 0:
        return Layout([], Row(rows[0].line, []), [], rows, [])
    header, below = rows[index], rows[index + 1 :]
    known = [is_known(cell, name_of) for cell in header.cells[: 2 * limits.PARAMETERS]]
    count = 0
    while count < min(len(below) - 1, _MOST_UNIT_ROWS) and _is_units(below[count].cells, known):
        count += 1
    if _lacks_first_heading(header.cells, known, below):
        header, known, count = Row(header.line, ["", *header.cells]), [False, *known], 0
    return Layout(rows[:index], header, below[:count], below[count:], known)


def _is_units(cells: list[str], known: list[bool]) -> bool:
    """A row of words under the header. The unit of a pure number may be written as `-` or `1`."""
    words = [cell for cell in cells if cell not in ("", "1") and not is_missing(cell)]
    if "1" in cells and not any(map(_UNIT.search, words)):
        return False
    under_names = [cell for cell, is_name in zip(cells, known, strict=False) if is_name]
    has_gap = any(is_missing(cell) and cell.strip("-–—") and cell.lower() != "none" for cell in under_names)
    if has_gap and not any(_UNIT.search(cell) for cell in under_names if cell in words):
        return False
    is_value = re.compile(r"[-+−.,]?\d(?! */[ (]*[^\W\d]|0\^)|=").match
    return any(under_names or words) and not any(is_number(word) or is_value(word) for word in words)


def _lacks_first_heading(headings: list[str], known: list[bool], below: Sequence[Row]) -> bool:
    """Whether each row starts with a name that has no heading, as R's write.table leaves it."""
    if not below or any(len(row.cells) != len(headings) + 1 for row in below):
        return False
    if all(row.is_named for row in below):
        return True
    # Without quotes, whole numbers alone could be decimals that were cut at their comma, or thousands at their space.
    cells = below[0].cells
    return (
        len(headings) > 1
        and all(row.cells[-1] and (row.cells[0].isdigit() or not is_number(row.cells[0])) for row in below)
        and any(not row.may_be_cut or _has_decimals(row) or _starts_with_word(row, known) for row in below)
        and all(is_number(cell) for cell, is_name in zip(cells[1:], known, strict=False) if is_name)
        and (is_number(cells[-1]) or not is_number(cells[-2]) or not known[-1])
        and any(map(is_number, cells[1:]))
        and (any(known) or is_number(cells[-1]))
    )
