"""From the entries under `data` to series: times and values, from two lists or from the columns of a file."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from epilag import limits
from epilag.errors import InputError, Place, Warnings, located, shortened, suggestion
from epilag.files.cells import is_number, read_numbers
from epilag.files.dates import is_date, read_dates
from epilag.files.document import Text, path_beside
from epilag.files.labelled import label_key
from epilag.files.layout import HEADER_ROWS, Row
from epilag.files.sheets import DECIMAL_COMMAS, read_rows
from epilag.model.expressions.scope import constant
from epilag.model.schema import DAYS_IN, DataEntry
from epilag.model.timed import Series

_TIME_HEADINGS = ("t", "time", "day", "days", "week", "weeks")
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)")


@dataclass(frozen=True)
class Calendar:
    """Turns dates into times."""

    start: datetime | None
    unit: str

    def times(self, dates: Sequence[Text]) -> list[float]:
        if self.start is None:
            raise dates[0].error(f"'{dates[0]}' is a date, and the model has no `start`. Give the date of t = 0 there.")
        seconds = 86_400 * DAYS_IN[self.unit]
        return [(date - self.start).total_seconds() / seconds for date in read_dates(dates)]


def read_series(name: Text, entry: DataEntry, calendar: Calendar, warnings: Warnings) -> tuple[Series, Path | None]:
    path = None
    if entry.file and not entry.times and not entry.values:
        path = path_beside(entry.file)
        with located(Place(path)):
            cells, times, values = _from_file(path, name, entry, calendar, warnings)
    elif not (entry.file or entry.column or entry.sheet) and len(entry.times) == len(entry.values) > 0:
        cells, values = entry.times, list(map(_number, entry.values))
        times = calendar.times(cells) if any(map(is_date, cells)) else list(map(_number, cells))
    else:
        raise name.error("data need either `file`, or `times` and `values` of equal length.")
    if len(times) < 2:
        raise name.error("data need values at two times or more. A single value goes under `parameters`.")
    order = sorted(range(len(times)), key=times.__getitem__)
    for first, second in itertools.pairwise(order):
        if times[first] == times[second]:
            raise cells[second].error(f"the time {cells[second]} is given twice. Keep one value for each time.")
    if order not in (sorted(order), sorted(order, reverse=True)):
        warnings.add(cells[0].place, "the times are not in order, and are sorted. Check that none is mistyped.")
    times, values = ([column[at] + 0.0 for at in order] for column in (times, values))
    if entry.outside == "repeat" and values[0] != values[-1]:
        warnings.add(
            name.place,
            f"the data repeat every {times[-1] - times[0]:g}, so their last time is also the first of the next repeat, "
            "but the two values differ. If a row is missing, add one with the first value.",
        )
    return Series(str(name), tuple(times), tuple(values), entry.between, entry.outside), path


def _number(text: Text) -> float:
    """Thousands of plain numbers need no parser."""
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?", text) and math.isfinite(float(text)):
        return float(text)
    return constant(text)


def _from_file(
    path: Path, name: str, entry: DataEntry, calendar: Calendar, warnings: Warnings
) -> tuple[list[Text], list[float], list[float]]:
    """The cells of the times, the times, and the values."""
    wanted = entry.column or name

    def name_of(heading: str) -> str:
        return heading if label_key(heading) == label_key(wanted) else ""

    found, mark, _ = read_rows(path, entry.sheet, name_of, any, warnings)
    header, body = _header_and_body(list(itertools.islice(found, limits.DATA_ROWS + HEADER_ROWS)), wanted)
    width = max(len(row.cells) for row in (header, *body))
    if len(body) > limits.DATA_ROWS or len(body) * width > limits.TABLE_CELLS:
        raise InputError(
            f"the table has more than the limit of {limits.DATA_ROWS:,} rows of data. Keep those you need."
        )
    headings = [*header.cells, *[""] * width][:width]
    columns = {
        at: [
            Text("".join(row.cells[at : at + 1]), Place(path, row.line, f"column {heading or at + 1}")) for row in body
        ]
        for at, heading in enumerate(headings)
    }
    # Only a column with a number or a date is a candidate. R and pandas number the rows under an empty heading.
    filled = [at for at, cells in columns.items() if any(is_number(cell) or is_date(cell) for cell in cells)]
    for at in filled[1:] if header.cells else ():
        for cell in (cell for cell in columns[at] if not headings[at] and is_number(cell)):
            raise cell.error(f"the number belongs to no heading. Remove it. {DECIMAL_COMMAS}")
    clock = _time_column(columns, headings, filled)
    numeric = [at for at in filled if at != clock and not is_date(columns[at][0]) and (headings[at] or at > clock)]
    value = _value_column(headings, numeric, entry.column, name, Place(path, header.line))

    cells = [Text(_COMPACT_DATE.sub(r"\1-\2-\3", c), c.place) if _is_compact_date(c) else c for c in columns[clock]]
    is_dated = any(map(is_date, cells))
    if not is_dated and re.search("date|datum", headings[clock].lower()) and re.match(r"\d{5}", cells[0]):
        raise cells[0].error(f"'{cells[0]}' looks like a spreadsheet's number for a date. Format the column as dates.")
    read = [columns[value], *(() if is_dated else [cells])]
    texts = ["\n".join(cell.replace("\n", " ") for cell in column) for column in read]
    places = [[cell.place for cell in column].__getitem__ for column in read]
    values, *times = (numbers.tolist() for numbers in read_numbers(texts, places, mark, warnings))
    return cells, calendar.times(cells) if is_dated else times[0], values


def _is_compact_date(cell: str) -> bool:
    return bool(_COMPACT_DATE.fullmatch(cell))


def _header_and_body(rows: list[Row], wanted: str) -> tuple[Row, list[Row]]:
    """Titles, units and remarks have fewer than two numbers or dates, and stand before or after the data."""
    counts = [sum(is_number(cell) or is_date(cell) for cell in row.cells) for row in rows]
    named = [at for at, row in enumerate(rows[:HEADER_ROWS]) if label_key(wanted) in map(label_key, row.cells)]
    top = next((at for at in named if is_number(wanted) or not counts[at]), -1)
    first = next((at for at, count in enumerate(counts) if at > top and count > 1), None)
    if first is None:
        raise InputError("no row has a time and a value. Give the table a column of each.")
    if top < 0:
        above = [at for at in range(first) if not counts[at]]
        top = max(above, key=lambda at: sum(map(bool, rows[at].cells)), default=-1)
    body = [row for row, count in zip(rows[top + 1 :], counts[top + 1 :], strict=True) if count]
    if top < 0:
        return Row(rows[0].line, []), body
    is_shifted = all(row.is_named and len(row.cells) == len(rows[top].cells) + 1 for row in body)  # by R's write.table
    return Row(rows[top].line, [""] * is_shifted + rows[top].cells), body


def _time_column(columns: dict[int, list[Text]], headings: list[str], filled: list[int]) -> int:
    """The column of dates; or else one with a heading such as `t`; or else the first."""
    dated = [at for at in filled if is_date(columns[at][0]) or all(map(_is_compact_date, columns[at]))]
    if len(dated) > 1:
        raise columns[dated[1]][0].error("the table has two columns of dates. Keep one of them.")
    named = [at for at in filled if headings[at].lower() in _TIME_HEADINGS]
    if not dated and not named and not headings[filled[0]] and any(headings) and len(filled) > 2:
        raise columns[filled[0]][0].error("the first column has no heading. Write 't' above the column of times.")
    if not dated and not named and any(columns[at][0] for at in range(filled[0])):
        cell = next(columns[at][0] for at in range(filled[0]) if columns[at][0])
        raise cell.error(f"'{shortened(cell)}' is neither a time nor a date. Write 't' above the column of times.")
    return (dated or named or filled)[0]


def _value_column(headings: list[str], numeric: list[int], column: Text | None, name: str, header: Place) -> int:
    wanted = column or name
    named = [at for at, heading in enumerate(headings) if heading == wanted] or [
        at for at, heading in enumerate(headings) if label_key(heading) == label_key(wanted)
    ]
    if len(named) > 1:
        raise header.error(f"two columns have the heading '{wanted}'. Keep one of them.")
    if column and not named:
        raise header.error(f"there is no column '{shortened(column)}'. {suggestion(column, filter(None, headings))}")
    if not named and len(numeric) != 1:
        raise header.error(f"the table has {len(numeric)} columns of values. Name the one for '{name}' as `column`.")
    return (named or numeric)[0]
