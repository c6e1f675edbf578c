"""The numbers in a table's cells, whichever decimal mark and thousands separator they are written with.

`1,234` and `1.234` may each be a decimal or a whole number. The other cells decide, and else the table is refused.
"""

import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from epilag.errors import Place, Warnings, shortened
from epilag.files.text import foreign_letter, keyboard_form

Floats = NDArray[np.float64]

UNSAVED = "\ue003"  # stands for a workbook's formula that has no saved value. It is from Unicode's private area.

_WHOLE_PART = r"(?:\d+|[1-9]\d{0,2}(?:,\d\d){0,9}(?:[., '’]\d{3})+)"
_NUMERAL = rf"[-+−–]?(?:{_WHOLE_PART}(?:[.,]\d*)?|[.,]\d+)(?:[eEеЕ][-+−]?\d+)?"
_NUMBER = re.compile(rf"^(?:{_NUMERAL}(?: *%| */ *{_NUMERAL})?|{UNSAVED})$", re.MULTILINE)
_MISSING = re.compile(r"^(?:|[-–—?.]+|#[A-Z/0]+[!?]?|(?i:n/?a|[-+]?nan|null|none|[-+]?inf))$", re.MULTILINE)

_START, _END = r"(?<![\d.,])", r"(?![\d.,eE])"
_SPACED_THOUSANDS = re.compile(rf"{_START}[1-9]\d{{0,2}}(?:[ ']\d{{3}})+(?!\d)")
_OTHER_MARK = {".": ",", ",": "."}
# For each mark: numbers in which it surely separates thousands, and those in which it may.
_GROUPED = {
    ".": re.compile(rf"{_START}[1-9]\d{{0,2}}\.\d{{3}}(?:(?:\.\d{{3}})+{_END}|(?:\.\d{{3}})*(?=,))"),
    ",": re.compile(rf"{_START}[1-9]\d{{0,2}}(?:(?:,\d\d\d?)+,\d{{3}}{_END}|(?:,\d\d\d?)*,\d{{3}}(?=\.))"),
}
_AMBIGUOUS = {mark: re.compile(rf"{_START}[1-9]\d{{0,2}}[{mark}]\d{{3}}{_END}") for mark in ".,"}


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, and so is neither a heading nor a remark."""
    return bool(_NUMBER.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds a mark such as NA."""
    return bool(_MISSING.fullmatch(cell))


def holds_numbers(column: str) -> bool:
    """Whether a column, with a line for each cell, has more numbers than text."""
    numbers, missing = (sum(1 for _ in kind.finditer(column)) for kind in (_NUMBER, _MISSING))
    return 2 * numbers > column.count("\n") + 1 - missing


def exact_text(number: float) -> str:
    """A float with no decimal mark, so that it can be neither ambiguous nor evidence about other cells."""
    digits, _, exponent = f"{number:.16e}".partition("e")
    return f"{digits.replace('.', '')}e{int(exponent) - 16}" if exponent else digits


def thousands_warning(number: str, key: str) -> str | None:
    """What to say of a number such as 500.000, if its point is likely to separate thousands.

    1.234 is an ordinary decimal. Needless zeros make a number suspect, and so does a key that names a head count.
    """
    if re.search(r"(?:^|[. ])(?:N|N_?\w|(?i:pop\w*))(?:=|$)", key):
        pattern = r"[1-9]\d{0,2}[.,]\d{3}"
    elif re.search(r"^(history|initial|t_end)|[. ][SEI]_?0(=|$)", key):
        pattern = r"[1-9][.,]\d\d0|[1-9]\d\d?[.,]\d{3}"
    else:
        pattern = r"[1-9][.,]000|[1-9]\d\d?[.,]\d\d0"
    if not re.fullmatch(pattern, number):
        return None
    mark, value = number[-4], float(number.replace(",", "."))
    decimal = number.rstrip("0").rstrip(mark) if number.endswith("0") else f"{number}0"
    return (
        f"'{number}' is read as {value:g}. If the '{mark}' separates thousands, write {number.replace(mark, '')}. "
        f"If not, write {decimal}."
    )


@dataclass
class _Column:
    text: str  # a line for each cell, with the thousands separators that are certain taken out
    place: Callable[[int], Place]  # of the cell in a row
    decimal_marks: set[str] = field(default_factory=set)
    separators: set[str] = field(default_factory=set)
    ambiguous: dict[str, re.Match[str]] = field(default_factory=dict)  # the first such number for each mark

    def __post_init__(self) -> None:
        self.written = self.text
        self.text = self.text if self.text.isascii() else keyboard_form(self.text)
        if " " in self.text or "'" in self.text:
            self.text = _SPACED_THOUSANDS.sub(lambda match: re.sub("[ ']", "", match[0]), self.text)
        for mark in ".,":
            if mark in self.text and re.search(rf"[{mark}]\d\d\d?[.,]", self.text):
                self.text, count = _GROUPED[mark].subn(_digits, self.text)
                self.separators.update(mark if count else "")
        for mark in ".,":
            if mark in self.text and (first := _AMBIGUOUS[mark].search(self.text)):
                self.ambiguous[mark] = first
            if mark in (_AMBIGUOUS[mark].sub("", self.text) if mark in self.ambiguous else self.text):
                self.decimal_marks.add(mark)

    def place_of(self, match: re.Match[str]) -> Place:
        return self.place(match.string.count("\n", 0, match.start()))

    def values(self) -> Floats:
        text = self.text.replace(",", ".") + "\n"
        try:
            values = np.fromiter(map(float, io.StringIO(text)), float)
        except ValueError:
            values = np.fromiter(map(_quotient, io.StringIO(text)), float)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            raise self.place(row).error(_why_no_number(self.written.split("\n", row + 1)[row]))
        return values


def read_numbers(
    texts: Sequence[str], places: Sequence[Callable[[int], Place]], usual_mark: str, warnings: Warnings
) -> Iterator[Floats]:
    """The numbers in the columns of one table. `usual_mark` is the decimal mark if no cell shows which it is."""
    columns = [_Column(text, place) for text, place in zip(texts, places, strict=True)]
    separators = {mark for column in columns for mark in column.separators}
    decimal_marks = {mark for column in columns for mark in column.decimal_marks}
    for column in columns:
        values = column.values()
        for mark, first in column.ambiguous.items():
            if _separates_thousands(mark, column, decimal_marks, separators):
                column.text = _AMBIGUOUS[mark].sub(_digits, column.text)
                values = column.values()
            elif (decimal_marks | {_OTHER_MARK[other] for other in separators} or {usual_mark}) != {mark}:
                advice = f"Write {_digits(first)} or {first[0]}0."
                cause = f"'{first[0]}' is ambiguous, because the '{mark}' may separate thousands. {advice}"
                raise column.place_of(first).error(cause)
            elif mark not in column.decimal_marks:
                _warn_of_thousands(mark, column, warnings)
        yield values


def _separates_thousands(mark: str, column: _Column, decimal_marks: set[str], separators: set[str]) -> bool:
    """It does if it surely does in the same column; or if decimals use the other mark, and there is a second sign."""
    if mark in column.separators:
        return mark not in column.decimal_marks
    is_round = re.search(rf"[{mark}]000{_END}", column.text)
    return decimal_marks == {_OTHER_MARK[mark]} and (mark in separators or bool(is_round))


def _warn_of_thousands(mark: str, column: _Column, warnings: Warnings) -> None:
    key, suspect = column.place(0).key, None
    for number in _AMBIGUOUS[mark].finditer(column.text):
        if cause := thousands_warning(number[0], key):
            suspect = suspect or (column.place_of(number), cause)
        elif not number[0].endswith("0"):
            return  # a decimal such as 1.234 shows that 1.000 beside it is one too
    if suspect:
        warnings.add(*suspect)


def _digits(match: re.Match[str]) -> str:
    return re.sub("[.,]", "", match[0])


def _quotient(cell: str) -> float:
    """A number, a fraction or a percentage; and else NaN."""
    numerator, slash, denominator = cell.strip().partition("/")
    try:
        if numerator.endswith("%") and not slash:
            return float(f"{numerator[:-1].strip()}e-2")
        return float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ArithmeticError):
        return math.nan


def _why_no_number(cell: str) -> str:
    if not cell:
        return "the cell is empty. Fill it in, or remove the row."
    if cell == UNSAVED:
        return (
            "the cell has a formula with no saved value. Open the workbook in Excel or LibreOffice, let it "
            "recalculate, and save it."
        )
    return f"'{shortened(cell)}' is not a finite number. {foreign_letter(cell) or 'Write a number, or remove the row.'}"
