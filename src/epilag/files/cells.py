"""The number in a table's cell, whichever decimal mark and grouping it is written with."""

import math
import re
from typing import Any

from epilag.errors import Place, shortened
from epilag.files.text import typed

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d*)?")
_MARKED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL_COMMA = re.compile(r"-?(?![1-9]\d{0,2},\d{3}$)\d+(,\d+)?([eE][-+]?\d+)?")  # and not ambiguous
_OTHER_MARK = {".": ",", ",": "."}


def thousands_warning(number: str, key: str) -> str | None:
    """What to say of a number such as 500.000, if its point is likely to separate thousands.

    1.234 is an ordinary decimal. Needless zeros make a number suspect, and so does a key that names a head count.
    """
    if re.search(r"(?:^|[. ])(?:N|N_?\w|(?i:pop\w*))(?:=|$)", key):
        pattern = r"[1-9]\d{0,2}\.\d{3}"
    elif re.search(r"^(history|initial|t_end)|[. ][SEI]_?0(=|$)", key):
        pattern = r"[1-9]\.\d\d0|[1-9]\d\d?\.\d{3}"
    else:
        pattern = r"[1-9]\.000|[1-9]\d\d?\.\d\d0"
    if not re.fullmatch(pattern, number):
        return None
    plain = f"{float(number):g}" if number.endswith("0") else f"{number}0"
    return (
        f"'{number}' is read as {float(number):g}, with a decimal point. If the point separates thousands, write "
        f"{number.replace('.', '')}. If not, write {plain}."
    )


def is_numeric(cell: Any) -> bool:
    """Whether a cell looks like a number, and so is no heading."""
    return isinstance(cell, int | float) or bool(re.fullmatch(r"[-+−.,]?\d[-+−.,\d /%eE']*", str(cell)))


class NumberReader:
    """Reads the cells of one table.

    `1,234` and `1.234` may each hold a decimal mark or a thousands separator. They are read as decimals, and
    `finish` refuses that unless the table's other cells, or failing those its dialect, use the same mark.
    """

    def __init__(self, usual_mark: str) -> None:
        self.usual_mark = usual_mark
        self.marks: set[str] = set()
        self.doubtful: dict[str, tuple[str, Place]] = {}

    def read(self, cell: Any, place: Place) -> float:
        if cell == "":
            raise place.error("the cell is empty. Fill it in, or remove the row.")
        text = typed(cell) if isinstance(cell, str) else None
        try:
            value = self._quotient(text, place) if text else float(cell) if type(cell) in (int, float) else math.nan
        except (ValueError, ArithmeticError):
            value = math.nan
        if not math.isfinite(value):
            raise place.error(f"'{shortened(str(cell))}' is not a finite number. Write a number, or remove the row.")
        return value

    def read_simple(self, cells: list[Any], commas: bool) -> list[float] | None:
        """A whole row, quickly, if it is as most are. `commas` says whether a cell of the table may hold one."""
        if commas:
            if not all(isinstance(cell, str) and _DECIMAL_COMMA.fullmatch(cell) for cell in cells):
                return None
            self.marks.update("," for cell in cells if "," in cell)
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            numbers = list(map(float, cells))
        except ValueError:
            return None
        return numbers if math.isfinite(sum(numbers)) else None

    def _quotient(self, text: str, place: Place) -> float:
        if text.endswith("%"):
            return float(self._numeral(text[:-1], place) + "e-2")
        numerator, slash, denominator = text.partition("/")
        return float(self._numeral(numerator, place)) / (float(self._numeral(denominator, place)) if slash else 1)

    def _numeral(self, text: str, place: Place) -> str:
        """The number as Python writes it."""
        text = text.strip()
        if match := _AMBIGUOUS.fullmatch(text):
            self.doubtful.setdefault(match[1], (text, place))
            return text.replace(",", ".")
        if match := _MARKED_THOUSANDS.fullmatch(text):
            self.marks.add(_OTHER_MARK[match[1]])
            text = text.replace(match[1], "")
        elif _SPACED_THOUSANDS.fullmatch(text):
            text = re.sub("[ ']", "", text)
        self.marks.update(mark for mark in ".," if mark in text)
        if not _PLAIN.fullmatch(text := text.replace(",", ".")):
            raise ValueError(text)
        return text

    def finish(self) -> None:
        for mark, (text, place) in self.doubtful.items():
            if (self.marks or {self.usual_mark}) != {mark}:
                mend = f"Write {text.replace(mark, '')} or {text}0."
                raise place.error(f"'{text}' is ambiguous, as the '{mark}' may separate thousands. {mend}")
