"""The rows of a CSV file, whose delimiter and code page are those under which its table makes most sense."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from epilag.errors import InputError
from epilag.files.cells import is_number
from epilag.files.layout import HEADER_ROWS, Naming, Row, find_layout
from epilag.files.text import decode

_DELIMITERS = (";", "\t", ",", "|", " ")
_CODE_PAGES = ("cp1252", "cp1253", "cp1251", "cp932", "cp936")  # Western, Greek, Cyrillic, Japanese, Chinese
_SAMPLE_BYTES = 200_000
_THOUSANDS = re.compile(r"\d{3}(?!\d)")
_ROW_NAME = re.compile(r'"(?![\d.]*,\d*")[^"]*"')  # and not a quoted number with a decimal comma


def delimited_rows(content: bytes, name_of: Naming, comments: list[Row]) -> tuple[Iterator[Row], str]:
    """The rows that are not empty, and the decimal mark that is usual with their delimiter.

    As the rows are read, each comment that has a number in a later cell is added to `comments`.
    """
    code_page, delimiter = _dialect(content[:_SAMPLE_BYTES], name_of)
    text = decode(content, code_page)
    return _rows(text, delimiter, comments), "," if delimiter == ";" and ";" in text else "."


def _rows(text: str, delimiter: str, comments: list[Row]) -> Iterator[Row]:
    lines = map(str.strip, io.StringIO(text)) if delimiter == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = text[:_SAMPLE_BYTES].split("\n")  # the reader does not tell which cells were quoted
    comment: Row | None = None
    started, read = False, 0
    try:
        for cells in reader:
            written, read = start[read] if read < len(start) else "", reader.line_num
            if not any(cells := [cell.strip() for cell in cells]) or cells[0].startswith("```"):  # or a code fence
                continue
            if cells[0][:2] in ("#", "# "):
                comment = Row(read, [cells[0][2:], *cells[1:]][cells[0] == "#" and delimiter == " " :])
                if any(map(is_number, cells[1:])):
                    comments.append(Row(read, cells))
                continue
            # NumPy writes the header as a comment.
            if not started and comment and len(comment.cells) == len(cells) and _is_header(comment.cells, cells):
                yield comment
            started = True
            may_be_cut = delimiter == "," or (delimiter == " " and any(map(_THOUSANDS.match, cells[1:])))
            yield Row(read, cells, written[:1] == '"' and _starts_with_name(written, cells), may_be_cut)
    except csv.Error as error:
        raise InputError(
            f"this is not a table, near line {reader.line_num}: {error}. Save it as CSV or xlsx."
        ) from None


def _starts_with_name(line: str, cells: list[str]) -> bool:
    return bool(_ROW_NAME.match(line)) and line.count('"') < 2 * sum(map(bool, cells))


def _is_header(above: list[str], below: list[str]) -> bool:
    return not any(map(is_number, above)) and all(map(is_number, below))


def _dialect(start: bytes, name_of: Naming) -> tuple[str, str]:
    """The code page and the delimiter."""
    if b"\0" not in start and b"\n" in start[:-1] and len(start) == _SAMPLE_BYTES:
        start = start[: start.rindex(b"\n")]  # so that no character is cut in two

    def merit(dialect: tuple[str, str]) -> tuple[int, ...]:
        rows = list(itertools.islice(_rows(decode(start, dialect[0]), dialect[1], []), HEADER_ROWS))
        if not rows:
            return ()
        layout = find_layout(rows, name_of)
        header, numbers, known = layout.header.cells, layout.numbers, sum(layout.known)
        first, second = [*(row.cells for row in layout.body[:2]), [], []][:2]
        # Every number is to have a heading. With no header, the first two rows are to be alike.
        above = [*(header or second or first), *[""] * len(first)]
        fits = all(above[at] or (header and not at) for at, cell in enumerate(first) if is_number(cell))
        fits = fits and (len(header) <= len(first) or any(layout.known))
        splits = sum(map(bool, first)) > 1 and bool(numbers)
        reads = any(map(is_number, first)) and sum(numbers) == known and (known > 0 or splits)
        only_remarks_unknown = bool(numbers) and all(numbers) and len(header) <= len(first)
        all_known = bool(known) and (known == sum(map(bool, header)) or only_remarks_unknown)
        only_numbers = all(map(is_number, filter(None, first)))
        return reads, all_known and fits, fits and splits, known, fits if known else splits, only_numbers

    return max(itertools.product(_CODE_PAGES[:1] if start.isascii() else _CODE_PAGES, _DELIMITERS), key=merit)
