"""A table of numbers, from a CSV, xlsx or Parquet file. Columns of text and rows of units are skipped."""

import itertools
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from epilag import limits
from epilag.errors import InputError, Place, Warnings, located, shortened
from epilag.files.cells import Floats, holds_numbers, is_number, read_numbers
from epilag.files.delimited import delimited_rows
from epilag.files.layout import HEADER_ROWS, Fit, Layout, Naming, Row, find_layout, is_known
from epilag.files.text import read_bytes
from epilag.files.workbooks import workbook_rows

_BLOCK_ROWS = 10_000
_TOO_LARGE = f"the table has more than the limit of {limits.TABLE_CELLS:,} cells. Split it."
DECIMAL_COMMAS = "If the numbers have decimal commas, separate the columns with semicolons."


@dataclass(frozen=True)
class Sheet:
    """A table's columns of numbers. One whose heading is missing, or stands for nothing, has the name ""."""

    header: Place
    headings: tuple[str, ...]  # as they are written
    units: tuple[str, ...]  # what stands between each heading and its numbers
    names: tuple[str, ...]
    columns: Floats  # a row for each column
    lines: Sequence[int]  # of the table's rows


def read_sheet(path: Path, title: str | None, name_of: Naming, fits: Fit, warnings: Warnings) -> Sheet:
    """Read a table, whose kind is told from its content.

    From a workbook, read the sheet with that `title`, or else the only one that `fits`.
    """
    with located(Place(path)):
        if title is None and _is_parquet(path):
            return _read_parquet(path, name_of, warnings)
        return _sheet_of(path, *read_rows(path, title, name_of, fits, warnings), name_of, fits, warnings)


def _is_parquet(path: Path) -> bool:
    return read_bytes(path, limits.TABLE_BYTES, 4) == b"PAR1"


def read_rows(
    path: Path, title: str | None, name_of: Naming, fits: Fit, warnings: Warnings
) -> tuple[Iterator[Row], str, list[Row]]:
    """The rows of a CSV or xlsx file, its usual decimal mark, and the comments that are met as the rows are read."""
    content = read_bytes(path, limits.TABLE_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or an encrypted Excel file. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        rows, warning = workbook_rows(content, title, name_of, fits)
        if warning:
            warnings.add(Place(path), warning)
        return iter(rows), ".", []
    if title is not None:
        raise InputError("this is not an xlsx file, so it has no sheets. Remove the key `sheet`.")
    if content.startswith(b"PAR1"):
        raise InputError("a table with labels is not read from Parquet. Save it as CSV or xlsx.")
    comments: list[Row] = []
    return *delimited_rows(content, name_of, comments), comments


def _sheet_of(
    path: Path,
    rows: Iterator[Row],
    usual_mark: str,
    comments: list[Row],
    name_of: Naming,
    fits: Fit,
    warnings: Warnings,
) -> Sheet:
    layout = _checked_layout(list(itertools.islice(rows, HEADER_ROWS)), path, name_of, warnings)
    header = Place(path, layout.header.line)
    lines, texts = _columns(itertools.chain(layout.body, rows))
    width = max(len(texts), len(layout.header.cells))
    texts += ["\n" * (len(lines) - 1)] * (width - len(texts))
    headings = _padded(layout.header.cells, width)

    kept: list[int] = []
    skipped: list[int] = []
    filled = [at for at in range(width) if headings[at] or texts[at].strip()]
    for at in filled:
        heading, text = headings[at], texts[at]
        if at == filled[0] and not heading and _names_rows(text, at, layout, fits, header, warnings):
            continue
        is_data = is_known(heading, name_of) or holds_numbers(text)
        (kept if is_data else skipped).append(at)
        if not heading and (not is_data or text.startswith("\n")):
            _refuse_stray_number(text, lines, path, at)
    if skipped and width > len(layout.header.cells) > 0:
        # A decimal comma pushes a number into the remarks, and the remark out of the table.
        for at in skipped:
            _refuse_stray_number(_where_filled(texts[at], texts[len(layout.header.cells)]), lines, path, at)
    _warn_of_text([f"'{shortened(headings[at])}'" if headings[at] else str(at + 1) for at in skipped], header, warnings)
    _warn_of_comments([row for row in comments if row.line > layout.header.line], kept, path, warnings)

    def place(key: str, row: int) -> Place:
        return Place(path, lines[row], key)

    names = _names([headings[at] for at in kept], name_of, header)
    places = [partial(place, f"column {name or at + 1}") for at, name in zip(kept, names, strict=True)]
    columns = list(read_numbers([texts[at] for at in kept], places, usual_mark, warnings))
    units = tuple(" ".join(_padded(row.cells, width)[at] for row in layout.units) for at in kept)
    return Sheet(
        header,
        tuple(headings[at] for at in kept),
        units,
        names,
        np.array(columns).reshape(len(kept), len(lines)),
        lines,
    )


def _checked_layout(rows: list[Row], path: Path, name_of: Naming, warnings: Warnings) -> Layout:
    if not rows:
        raise InputError("the table is empty. Give it a header, and a row of numbers under it.")
    layout = find_layout(rows, name_of)
    for line, cells, *_ in layout.titles:
        if len(cells) > 1 and is_known(cells[0], name_of) and is_number(cells[1]):
            raise InputError(f"line {line} gives '{cells[0]}' a value above the header. Give it a column instead.")
    if not layout.body:
        raise InputError("the table has no rows under its header. Add a row of numbers.", path, layout.header.line)
    for line, cells, *_ in layout.units:
        units = shortened(", ".join(filter(None, cells)))
        warnings.add(Place(path, line), f"the row '{units}' is skipped as a row of units. No number is converted.")
    return layout


def _columns(rows: Iterator[Row]) -> tuple[Sequence[int], list[str]]:
    """The rows' lines, and each column as one text with a line for each cell. That takes far less memory than cells."""
    lines = array("q")
    columns: list[list[str]] = []
    while block := list(itertools.islice(rows, _BLOCK_ROWS)):
        for row in block:
            while not row.cells[-1]:
                row.cells.pop()
        width = max(len(columns), *(len(row.cells) for row in block))
        if (len(lines) + len(block)) * width > limits.TABLE_CELLS:
            raise InputError(_TOO_LARGE)
        columns += [["\n" * (len(lines) - 1)] if lines else [] for _ in range(width - len(columns))]
        for column, cells in zip(columns, zip(*(_padded(row.cells, width) for row in block), strict=True), strict=True):
            text = "\n".join(cells)
            column.append(text if text.count("\n") < len(cells) else "\n".join(c.replace("\n", " ") for c in cells))
        lines.extend(row.line for row in block)
    return lines, ["\n".join(column) for column in columns]


def _padded(cells: list[str], width: int) -> list[str]:
    return cells if len(cells) == width else [*cells, *[""] * width][:width]


def _names_rows(text: str, at: int, layout: Layout, fits: Fit, header: Place, warnings: Warnings) -> bool:
    """Whether a first column with no heading holds the names of the rows, as R and pandas write them."""
    if not layout.header.cells or (is_number(text.partition("\n")[0]) and fits(layout.numbers)):  # it is needed
        return False
    if all(row.is_named for row in layout.body):
        return True
    cells = text.split("\n")
    if not all(re.fullmatch(r"\d{1,18}", cell) for cell in cells) or len(set(cells)) < len(cells):
        return False
    if int(cells[0]) > 1 or (np.diff(np.array(cells, np.int64)) != 1).any():
        warnings.add(header, f"column {at + 1} has no heading, and is skipped as the numbers of the rows.")
    return True


def _refuse_stray_number(text: str, lines: Sequence[int], path: Path, at: int) -> None:
    for line, cell in zip(lines, text.split("\n"), strict=True):
        if is_number(cell):
            cause = f"the number in column {at + 1} belongs to no heading. Remove it. {DECIMAL_COMMAS}"
            raise InputError(cause, path, line)


def _where_filled(text: str, other: str) -> str:
    """A column in the rows where another is not empty."""
    return "\n".join(cell if beside else "" for cell, beside in zip(text.split("\n"), other.split("\n"), strict=True))


def _warn_of_text(labels: list[str], header: Place, warnings: Warnings) -> None:
    if len(labels) == 1:
        warnings.add(header, f"the column {labels[0]} is skipped, because it holds text and not numbers.")
    elif labels:
        warnings.add(
            header, f"the columns {', '.join(labels[:20])} are skipped, because they hold text and not numbers."
        )


def _warn_of_comments(comments: list[Row], kept: list[int], path: Path, warnings: Warnings) -> None:
    """In a first column of text, `# ` may start a remark in a row of data. Before a number it can only be a comment."""
    lines = [row.line for row in comments if any(is_number(row.cells[at]) for at in kept if at < len(row.cells))]
    if lines and 0 not in kept:
        others = f" So are {len(lines) - 1} more such rows." if len(lines) > 2 else f" So is line {lines[-1]}."
        cause = f"this row starts with '#', so it is skipped as a comment.{others if lines[1:] else ''}"
        warnings.add(Place(path, lines[0]), f"{cause} If a row holds data, remove its '#'.")


def _names(headings: Iterable[str], name_of: Naming, header: Place) -> tuple[str, ...]:
    with located(header):
        names = [name_of(heading) if heading else "" for heading in headings]
    for name in filter(None, names):
        if names.count(name) > 1:
            raise header.error(f"two columns stand for '{name}'. Keep one of them.")
    return tuple(names)


def _read_parquet(path: Path, name_of: Naming, warnings: Warnings) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(path)
        if file.metadata.num_rows * file.metadata.num_columns > limits.TABLE_CELLS:
            raise InputError(_TOO_LARGE)
        kept, skipped = [], []
        for field in (field for field in file.schema_arrow if not re.fullmatch(r"__index_level_\d+__", field.name)):
            if any(test(field.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)):
                kept.append(field.name)
            elif is_known(field.name.strip(), name_of):
                raise InputError(f"the column '{field.name}' holds {field.type}. Store it as numbers.")
            else:
                skipped.append(f"'{shortened(field.name)}'")
        headings = tuple(heading.strip() for heading in kept)
        names = _names(headings, name_of, Place(path))
        columns = np.array([column.cast(pa.float64(), safe=False).to_numpy() for column in file.read(kept).columns])
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"this is not a readable Parquet file ({shortened(str(error))}).") from None
    if not columns.size:
        raise InputError("the table has no rows of numbers. Add one.")
    for row, column in np.argwhere(~np.isfinite(columns.T))[:1]:
        cause = "the cell is empty, NaN or infinite. Write a number, or remove the row."
        raise InputError(cause, path, key=f"row {row + 1}, column {headings[column]}")
    _warn_of_text(skipped, Place(path), warnings)
    return Sheet(Place(path), headings, ("",) * len(names), names, columns, range(1, columns.shape[1] + 1))
