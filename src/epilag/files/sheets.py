"""Tables of numbers as spreadsheets write them: CSV in its dialects, xlsx and Parquet."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epilag import limits
from epilag.errors import InputError, Place, located, shortened
from epilag.files.cells import NumberReader, is_numeric
from epilag.files.text import decode, plain, read_bytes

Floats = NDArray[np.float64]
Row = tuple[int, list[Any]]  # its line and its cells, where an empty cell is ""
Naming = Callable[[str], str]  # the name that a heading stands for; it raises InputError for an unknown one

_DELIMITERS = (";", "\t", ",", "|", " ")
_CODE_PAGES = ("cp1252", "cp1253", "cp1251", "cp932", "cp936")  # Western, Greek, Cyrillic, Japanese, Chinese
_HEADER_ROWS = 50
_SAMPLE_BYTES = 200_000
_TOO_LARGE = f"the table has more than the limit of {limits.TABLE_CELLS:,} cells. Split it."


@dataclass(frozen=True)
class Sheet:
    """A table's columns. One whose heading is missing, or stands for nothing, has the name ""."""

    header: Place
    headings: tuple[str, ...]  # as they are written
    names: tuple[str, ...]
    columns: Floats  # a row a column
    lines: Sequence[int]  # of the table's rows


def read_sheet(path: Path, name_of: Naming) -> Sheet:
    """Read a table, whose kind is told from its content. Rows above the header and empty rows are skipped."""
    content = read_bytes(path, limits.TABLE_BYTES)
    with located(Place(path)):
        if content.startswith(b"PAR1"):
            return _read_parquet(path, name_of)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("is an old or an encrypted Excel file. Save it as xlsx or CSV.")
        if content.startswith(b"PK\x03\x04"):
            return _read_rows(path, iter(_workbook_rows(content, name_of)), name_of, ".", commas=True)
        code_page, delimiter = _dialect(content[:_SAMPLE_BYTES], name_of)
        text = decode(content, code_page)
        mark = "," if delimiter == ";" and ";" in text else "."
        commas = mark == "," or ('"' if delimiter == "," else ",") in text
        return _read_rows(path, _text_rows(text, delimiter), name_of, mark, commas)


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    comment: Row | None = None
    started = False
    try:
        for cells in reader:
            if not any(cells := [cell.strip() for cell in cells]):
                continue
            if cells[0][:2] in ("#", "# "):
                comment = reader.line_num, [cells[0][2:], *cells[1:]][cells[0] == "#" and delimiter == " " :]
                continue
            # NumPy writes the header as a comment.
            if not started and comment and len(comment[1]) == len(cells) and _heads(comment[1], cells):
                yield comment
            started = True
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"is not a table, near line {reader.line_num}: {error}. Save it as CSV or xlsx.") from None


def _heads(above: list[Any], below: list[Any]) -> bool:
    return not any(map(is_numeric, above)) and all(map(is_numeric, below))


def _dialect(start: bytes, name_of: Naming) -> tuple[str, str]:
    """The code page and the delimiter under which the table makes most sense."""
    if b"\0" not in start and b"\n" in start[:-1] and len(start) == _SAMPLE_BYTES:
        start = start[: start.rindex(b"\n")]  # so that no character is cut in two

    def merit(dialect: tuple[str, str]) -> tuple[int, ...]:
        rows = list(itertools.islice(_text_rows(decode(start, dialect[0]), dialect[1]), _HEADER_ROWS))
        (all_known, known), position = _best_header(rows, name_of)
        widths = [sum(cell != "" for cell in cells) for _, cells in rows[max(position, 0) :][:2]]
        fits, splits = len(set(widths)) == 1, any(width > 1 for width in widths[-1:])
        return all_known, fits and splits, known, fits if known else splits

    return max(itertools.product(_CODE_PAGES[:1] if start.isascii() else _CODE_PAGES, _DELIMITERS), key=merit)


def _best_header(rows: list[Row], name_of: Naming) -> tuple[tuple[bool, int], int]:
    """The merit of the likeliest header (whether all its headings are known, and how many are) and its position.

    With no known heading, the header is the row above the first number, and -1 stands for none.
    """
    best, position = (False, 0), 0
    for index, (_, cells) in enumerate(rows):
        filled = [cell for cell in cells if cell != ""][: limits.PARAMETERS]
        if best[1] and all(map(is_numeric, filled)):
            break
        known = sum(_is_known(cell, name_of) for cell in filled)
        if (known == len(filled), known) >= best and known:
            best, position = (known == len(filled), known), index
    if not best[1]:
        position = next((index for index, (_, cells) in enumerate(rows) if any(map(is_numeric, cells))), 1) - 1
    return best, position


def _is_known(cell: Any, name_of: Naming) -> bool:
    with suppress(InputError):
        return isinstance(cell, str) and not is_numeric(cell) and bool(name_of(cell))
    return False


def _split_header(rows: Iterator[Row], name_of: Naming) -> tuple[Row, Iterable[Row]]:
    first = list(itertools.islice(rows, _HEADER_ROWS))
    if not first:
        raise InputError("the table is empty. Give it a header, and a row of numbers under it.")
    _, position = _best_header(first, name_of)
    for line, cells in first[: max(position, 0)]:
        if len(cells) > 1 and _is_known(cells[0], name_of) and is_numeric(cells[1]):
            raise InputError(f"line {line} gives '{cells[0]}' a value above the header. Give it a column instead.")
    header = first[position] if position >= 0 else (first[0][0], [])
    return header, itertools.chain(first[position + 1 :], rows)


def _names(headings: Iterable[Any], name_of: Naming, header: Place) -> tuple[str, ...]:
    with located(header):
        names = [name_of(str(heading)) if heading != "" else "" for heading in headings]
    for name in filter(None, names):
        if names.count(name) > 1:
            raise header.error(f"two columns stand for '{name}'. Keep one of them.")
    return tuple(names)


def _read_rows(path: Path, rows: Iterator[Row], name_of: Naming, usual_mark: str, commas: bool) -> Sheet:
    (line, headings), body = _split_header(rows, name_of)
    header = Place(path, line)
    names = _names(headings, name_of, header)
    first = list(itertools.islice(body, 1))
    if not first:
        raise header.error("the table has no rows under its header. Add a row of numbers.")
    pairs = itertools.zip_longest(headings, first[0][1], fillvalue="")
    filled = [at for at, cells in enumerate(pairs) if cells != ("", "")]
    names, written = (tuple(str(row[at]) if at < len(row) else "" for at in filled) for row in (names, headings))
    reader, values, lines = NumberReader(usual_mark), array("d"), array("q")
    for line, cells in itertools.chain(first, body):
        numbers = reader.read_simple(cells, commas) if len(cells) == len(filled) == filled[-1] + 1 else None
        values.extend(numbers or _numbers(cells, dict(zip(filled, names, strict=True)), reader, Place(path, line)))
        lines.append(line)
        if len(values) > limits.TABLE_CELLS:
            raise InputError(_TOO_LARGE)
    reader.finish()
    columns = np.frombuffer(values).reshape(len(lines), -1).T
    skip = not written[0] and any(written) and _numbers_rows(columns[0])
    return Sheet(header, written[skip:], names[skip:], columns[skip:], lines)


def _numbers_rows(column: Floats) -> bool:
    """Whether a column counts the rows, as the first one that pandas and R write does."""
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _numbers(cells: list[Any], names: dict[int, str], reader: NumberReader, row: Place) -> list[float]:
    for at, cell in enumerate(cells):
        if cell != "" and at not in names:
            raise row.error(
                f"'{shortened(str(cell))}' stands under no heading. Remove it. "
                "For decimal commas, separate the columns with semicolons."
            )
    return [
        reader.read(cells[at] if at < len(cells) else "", replace(row, key=f"column {name or at + 1}"))
        for at, name in names.items()
    ]


def _workbook_rows(content: bytes, name_of: Naming) -> list[Row]:
    """The rows of the one worksheet that holds the table."""
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limits.WORKBOOK_BYTES:
            limit = limits.WORKBOOK_BYTES // 10**6
            raise InputError(f"unzipped, the workbook is larger than the limit of {limit} MB. Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):
            sheets = _worksheets(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises almost anything
        raise InputError(f"is not a readable xlsx file ({shortened(str(error))}). Save it as xlsx or CSV.") from None
    merits = {title: _best_header(rows[:_HEADER_ROWS], name_of)[0] for title, rows in sheets.items()}
    best = [title for title, merit in merits.items() if merit == max(merits.values())]
    if len(best) > 1:
        raise InputError(f"the sheets '{best[0]}' and '{best[1]}' could each be the table. Keep one of them.")
    return sheets[best[0]] if best else []


def _worksheets(book: Any) -> dict[str, list[Row]]:
    sheets: dict[str, list[Row]] = {}
    count = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
            # Empty cells and rows count too, as a few bytes can place a cell a long way off.
            count += max(len(row), 10)
            if count > limits.TABLE_CELLS:
                raise InputError(_TOO_LARGE)
            cells = row and [plain(c).strip() if isinstance(c, str) else "" if c is None else c for c in row]
            if cells.count("") < len(cells):
                sheets.setdefault(sheet.title, []).append((line, cells))
    return sheets


def _read_parquet(path: Path, name_of: Naming) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(path)
        if file.metadata.num_rows * file.metadata.num_columns > limits.TABLE_CELLS:
            raise InputError(_TOO_LARGE)
        fields = [field for field in file.schema_arrow if not re.fullmatch(r"__index_level_\d+__", field.name)]
        names = _names((field.name.strip() for field in fields), name_of, Place(path))
        for field in fields:
            if not any(test(field.type) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)):
                raise InputError(f"the column '{field.name}' holds {field.type}. Store it as numbers.")
        table = file.read([field.name for field in fields])
        columns = np.array([column.cast(pa.float64(), safe=False).to_numpy() for column in table.columns])
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"is not a readable Parquet file ({shortened(str(error))}).") from None
    if not columns.size:
        raise InputError("the table has no rows. Add a row of numbers.")
    for row, column in np.argwhere(~np.isfinite(columns.T))[:1]:
        cause = "the cell is empty, NaN or infinite. Write a number, or remove the row."
        raise InputError(cause, path, key=f"row {row + 1}, column {names[column]}")
    return Sheet(Place(path), names, names, columns, range(1, columns.shape[1] + 1))
