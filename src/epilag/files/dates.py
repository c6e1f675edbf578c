"""Dates as people write them. Where day and month could be either way round, they are refused and never guessed."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from epilag.errors import shortened
from epilag.files.document import Text

_MONTHS = (
    "january januar jänner", "february februar", "march märz mrz", "april", "may mai", "june juni", "july juli",
    "august", "september", "october oktober", "november", "december dezember",
)  # fmt: skip
_CLOCK = r"(?:[ T]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.0+)?)?(?:Z|\+00:?00)?)?"
_YEAR, _WORD = r"(?P<year>\d{4}|\d\d)", r"(?P<word>[^\W\d_]{3,9})\.?"
_FORMS = [
    re.compile(form + _CLOCK)
    for form in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",
        rf"(?P<one>\d\d?)/(?P<other>\d\d?)/{_YEAR}",
        r"(?P<one>\d\d?)-(?P<other>\d\d?)-(?P<year>\d{4})",
        rf"(?P<day>\d\d?)(?:\.|st|nd|rd|th)?[- ]?{_WORD},?[- ]?{_YEAR}",
        rf"{_WORD} (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
    )
]
_WRITE = "Write dates as year-month-day, as in 2020-03-01."


def is_date(text: str) -> bool:
    """Whether a text has the form of a date. It may still name a day that does not exist."""
    return any(form.fullmatch(text) for form in _FORMS)


def read_dates(texts: Sequence[Text]) -> list[datetime]:
    """The dates of one column. One such as 25/03/2020 shows the order of day and month for all."""
    parts = [_parts(text) for text in texts]
    unordered = [(text, part) for text, part in zip(texts, parts, strict=True) if "one" in part]
    day_first, month_first = (any(int(part[key]) > 12 for _, part in unordered) for key in ("one", "other"))
    for text, part in unordered:
        if not day_first and not month_first and int(part["one"]) != int(part["other"]):
            raise text.error(f"'{text}' is ambiguous: the day or the month may come first. {_WRITE}")
        part["day"], part["month"] = (part["one"], part["other"])[:: 1 if day_first else -1]
    return [_date(text, part) for text, part in zip(texts, parts, strict=True)]


def _parts(text: Text) -> dict[str, str]:
    for form in _FORMS:
        if match := form.fullmatch(text):
            return match.groupdict("0")
    raise text.error(f"'{shortened(text)}' is not a date. {_WRITE}")


def _date(text: Text, parts: dict[str, str]) -> datetime:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900
    month = _month(parts["word"]) if "word" in parts else int(parts["month"])
    try:
        clock = timedelta(hours=int(parts["hour"]), minutes=int(parts["minute"]), seconds=int(parts["second"]))
        return datetime(year, month, int(parts["day"])) + clock
    except (ValueError, OverflowError):
        raise text.error(f"there is no such day as '{text}'. {_WRITE}") from None


def _month(word: str) -> int:
    """The number of a month's English or German name, or of the start of it; and else 0."""
    matches = (at for at, names in enumerate(_MONTHS, 1) if any(n.startswith(word.lower()) for n in names.split()))
    return next(matches, 0)
