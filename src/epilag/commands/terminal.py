"""Numbers, paragraphs and tables, laid out for a terminal."""

import re
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

MARGIN = "  "
_WIDEST, _NARROWEST = 120, 60
_NO_BREAK_SPACE = "\0"  # a space at which no line may break
_UNBROKEN = re.compile(r"\([^()]{,40}\)| (?:[<>]=?|=) |(?<= )[-+*/] ")


def width() -> int:
    return max(_NARROWEST, min(_WIDEST, shutil.get_terminal_size((_WIDEST, 24)).columns)) - len(MARGIN)


def cell(value: Any) -> str:
    return "-" if pd.isna(value) else value if isinstance(value, str) else f"{value + 0.0:.7g}"


def wrapped(text: str, lead: str = "") -> list[str]:
    """A paragraph that hangs from `lead`. A line breaks only at a space, so a formula can still be copied."""
    hang = " " * (len(lead) if lead.strip() and len(lead) < width() // 2 else len(lead) - len(lead.lstrip()) + 2)
    text = _UNBROKEN.sub(lambda match: match[0].replace(" ", _NO_BREAK_SPACE), text)
    lines = textwrap.wrap(
        text, width(), initial_indent=lead, subsequent_indent=hang, break_on_hyphens=False, break_long_words=False
    )
    return [line.replace(_NO_BREAK_SPACE, " ") for line in lines]


def assignments(values: Iterable[tuple[str, Any]], lead: str = "") -> list[str]:
    return wrapped(", ".join(f"{name} = {cell(value)}" for name, value in values), lead)


def aligned(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> list[str]:
    """A table. One that is too wide is turned on its side, if that makes it narrower."""
    lines = [header, *([cell(value) for value in row] for row in rows)]
    upright, turned = _in_columns(lines), _in_columns(list(zip(*lines, strict=True)))
    return upright if len(upright[0]) <= max(width(), len(turned[0])) else turned


def _in_columns(lines: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)) for line in lines]
