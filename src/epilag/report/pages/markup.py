"""HTML pages. Every value is escaped unless it comes from one of the filters here."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.etree.ElementTree import fromstring

import jinja2
import numpy as np
import pandas as pd
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from epilag.files.writing import atomic
from epilag.model.expressions.names import NAME
from epilag.report.typesetting import number, symbol_html

MOST_ROWS = 40


@dataclass(frozen=True)
class HtmlTable:
    """A table as a page shows it. Headings and `remark` may mark symbols, and cells are text or Markup."""

    title: str
    headings: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[str]]
    remark: str

    @classmethod
    def of(
        cls, title: str, columns: Mapping[str, Any], remark: str = "", total: int = 0, limit: int = MOST_ROWS
    ) -> "HtmlTable":
        """The first rows of some columns, by heading. `total` is the number of rows of which they are the start."""
        values = [list(column) for column in columns.values()]
        shown = min(len(values[0]), limit)
        if (total := max(total, len(values[0]))) > shown:
            remark = f"{remark} Only the first {shown} of {total:,} rows are shown.".strip()
        numeric = [all(isinstance(v, Real) or pd.isna(v) for v in column[:shown]) for column in values]
        rows = list(zip(*(map(cell, column[:shown]) for column in values), strict=True))
        return cls(title, list(columns), numeric, rows, remark)


def cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, Integral) else number(value, 6)


def with_symbols(text: str) -> Markup:
    """Escaped text, with each `$name$` as a symbol."""
    return Markup(re.sub(rf"\$({NAME})\$", lambda match: symbol_html(match[1]), str(escape(text))))


def with_formulas(text: str) -> Markup:
    """Escaped text, with the LaTeX between each pair of `$` as a formula."""
    return Markup().join(mathml(part, inline=True) if odd % 2 else part for odd, part in enumerate(text.split("$")))


def mathml(latex: str, inline: bool = False) -> Markup:
    """LaTeX as MathML, which browsers set without scripts or downloads. What does not convert is shown as it is."""
    try:
        converted = convert(latex)
        # The converter does not escape text, so its output must prove to be MathML and nothing else.
        if all(re.fullmatch(r"\{.*MathML\}m\w+", node.tag) for node in fromstring(converted).iter()):
            opening = "<math>" if inline else '<math displaystyle="true">'
            return Markup(re.sub(r"<math [^>]*>", opening, converted, count=1))
    except Exception:  # the converter's errors share no base class
        pass
    return Markup("<code>{}</code>").format(latex)


def link(text: str, *path: str) -> Markup:
    return Markup('<a href="{}">{}</a>').format("/".join(map(quote, path)), text)


def read_headline(page: Path) -> str:
    """A report's answer in a sentence, as plain text."""
    found = re.search(r'<p class="headline">(.*?)</p>', page.read_text(encoding="utf-8"), re.DOTALL)
    return Markup(found[1]).striptags() if found else ""


def write_page(path: Path, template: str, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "with_symbols": with_symbols,
        "with_formulas": with_formulas,
        "mathml": mathml,
        "base64": lambda data: base64.b64encode(data).decode(),
    }
    with atomic(path) as partial:
        partial.write_text(environment.get_template(template).render(values), encoding="utf-8")
