"""The rows of an xlsx workbook, from the one visible worksheet that holds the table."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

from epilag import limits
from epilag.errors import InputError, shortened, suggestion
from epilag.files.cells import UNSAVED, exact_text
from epilag.files.layout import HEADER_ROWS, Fit, Layout, Naming, Row, find_layout
from epilag.files.text import plain

_HOW_TO_CHOOSE = "add `sheet: {}` beside the name of the file"


def workbook_rows(content: bytes, title: str | None, name_of: Naming, fits: Fit) -> tuple[list[Row], str | None]:
    """The rows of the sheet with that title, or else of the only one that fits; and perhaps a warning."""
    sheets, hidden = _read_workbook(content)
    if title is not None:
        return sheets[_sheet_named(title, sheets, hidden)], None
    layouts = {title: find_layout(rows[:HEADER_ROWS], name_of) for title, rows in sheets.items() if rows}
    fitting = [
        title for title, layout in layouts.items() if fits(layout.numbers) or _fits_without_row_numbers(layout, fits)
    ]
    similar = [title for title, layout in layouts.items() if any(layout.numbers)]
    candidates = fitting or similar or [title for title, layout in layouts.items() if layout.numbers]
    if len(candidates) > 1:
        titles = " and ".join(f"'{shortened(title)}'" for title in candidates[:10])
        advice = _HOW_TO_CHOOSE.format(candidates[0])
        raise InputError(f"the sheets {titles} could each be the table. Which one is it? To choose, {advice}.")
    if not candidates and hidden:
        raise InputError(f"no visible sheet holds a table, and the hidden sheet '{hidden[0]}' is not read. Unhide it.")
    chosen = candidates[0] if candidates else max(layouts, key=lambda title: sum(layouts[title].known), default="")
    for other in (title for title in similar if title != chosen):
        advice = _HOW_TO_CHOOSE.format(chosen)
        return sheets[chosen], f"the sheet '{chosen}' is read, and not the similar '{other}'. To confirm, {advice}."
    return sheets.get(chosen, []), None


def _fits_without_row_numbers(layout: Layout, fits: Fit) -> bool:
    return layout.header.cells[:1] == [""] and fits(layout.numbers[1:])


def _sheet_named(title: str, sheets: Mapping[str, list[Row]], hidden: list[str]) -> str:
    """Excel tells sheets apart by neither case nor outer spaces."""
    titles = {plain(other).strip().casefold(): other for other in (*hidden, *sheets)}
    found = titles.get(title.casefold())
    if found is None:
        raise InputError(f"there is no sheet '{shortened(title)}'. {suggestion(title, sheets)}")
    if found in hidden:
        raise InputError(f"the sheet '{found}' is hidden, and hidden sheets are not read. Unhide it.")
    return found


def _read_workbook(content: bytes) -> tuple[dict[str, list[Row]], list[str]]:
    """The rows of each visible sheet, and the titles of the hidden ones."""
    from openpyxl import load_workbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
            limit = limits.WORKBOOK_BYTES // 10**6
            raise InputError(f"unzipped, the workbook is larger than the limit of {limit} MB. Save it as CSV.")
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
        has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", part) for part in parts)
        to_recalculate = any(re.search(rb"""fullCalcOnLoad=["'](1|true)""", part) for part in parts)
        with warnings.catch_warnings(action="ignore"):
            # openpyxl gives either the saved values or the formulas.
            values = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            formulas = load_workbook(io.BytesIO(content), read_only=True) if has_formulas else None
            cells = itertools.count()
            sheets = {
                sheet.title: _sheet_rows(sheet, formulas and formulas[sheet.title], to_recalculate, cells)
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
        return sheets, [sheet.title for sheet in values.worksheets if sheet.title not in sheets]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises almost anything
        raise InputError(f"this is not a readable xlsx file ({shortened(str(error))}). Save it again.") from None


def _sheet_rows(values: Any, formulas: Any, to_recalculate: bool, counter: Iterator[int]) -> list[Row]:
    rows, calculated = [], []
    for line, (row, sources) in enumerate(zip(_cells(values), _cells(formulas), strict=False), start=1):
        # Empty cells and rows count too, as a few bytes can place a cell a long way off.
        if next(itertools.islice(counter, max(len(row), 10) - 1, None)) >= limits.TABLE_CELLS:
            raise InputError(f"the workbook has more than the limit of {limits.TABLE_CELLS:,} cells. Split it.")
        texts = [_text(cell.value) for cell in row]
        for at in (at for at, source in enumerate(sources) if source.data_type == "f"):
            if row[at].value is None and row[at].data_type != "str":  # a saved empty text has the type `str`
                texts[at] = UNSAVED
            calculated.append((texts, at))
        if any(texts):
            rows.append(Row(line, texts))
    # XlsxWriter saves 0 for every formula, and leaves it to Excel to calculate them.
    if to_recalculate and all(texts[at] == "0" for texts, at in calculated):
        for texts, at in calculated:
            texts[at] = UNSAVED
    return rows


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    if sheet is None:
        return itertools.repeat(())
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _text(value: Any) -> str:
    return "" if value is None else exact_text(value) if isinstance(value, float) else plain(str(value)).strip()
