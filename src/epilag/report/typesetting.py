"""Names and numbers as a paper prints them. The LaTeX here is the part that mathtext and MathML both take."""

import math
import re
import unicodedata
from contextlib import suppress

from markupsafe import Markup

from epilag.model.expressions.names import normal_form

_SUBSCRIPT_SIGNS = re.compile("[\u1d62-\u1d6a\u2080-\u2089\u2090-\u209c\u2c7c]+$")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def symbol(name: str, *indices: str) -> str:
    """A declared name as LaTeX: `mu1`, `mu_1` and `μ₁` are all μ with the subscript 1."""
    base, *subscripts = _parts(name)
    below = [
        *map(word, subscripts),
        *(index if re.fullmatch(r"\w[-+]\d+", index) else word(index) for index in indices),
    ]
    return word(base) + (f"_{{{','.join(below)}}}" if below else "")


def symbol_html(name: str) -> Markup:
    """The same for running text, where a formula's own line height would break the line."""
    base, *subscripts = (Markup("<i>{}</i>").format(p) if len(p) == 1 and p.isalpha() else p for p in _parts(name))
    return Markup("{}<sub>{}</sub>" if subscripts else "{}").format(base, Markup(",").join(subscripts))


def _parts(name: str) -> list[str]:
    """The base and the subscripts. A name that ends in `_` stays whole, or it would pass for the one without."""
    marked = name if "_" in name else _SUBSCRIPT_SIGNS.sub(r"_\g<0>", name)
    parts = normal_form(marked).split("_")
    if not all(parts):
        return [normal_form(name)]
    if numbered := re.fullmatch(r"(\D+)(\d+)", parts[0]):
        parts[:1] = numbered.groups()
    return list(map(_greek, parts))


def _greek(word: str) -> str:
    if word in (word.lower(), word.capitalize()):
        case = "SMALL" if word.islower() else "CAPITAL"
        with suppress(KeyError):
            return unicodedata.lookup(f"GREEK {case} LETTER {word.upper().replace('LAMBDA', 'LAMDA')}")
    return word


def word(text: str) -> str:
    """Upright, unless it is one letter. Signs that LaTeX would act on are left out of an index's label."""
    text = re.sub(r"[^\w+.<>-]", "", text)
    return text if (len(text) == 1 and text != "_") or text.isdigit() else r"\mathrm{" + text.replace("_", r"\_") + "}"


def number(value: float, digits: int = 4) -> str:
    """A number to some significant digits, with a true minus sign and a power of ten where it needs one."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    rounded = float(f"{value:.{digits}g}") + 0.0
    if not rounded or 1e-4 <= abs(rounded) < 1e7:
        return f"{rounded:,.{max(digits, 7)}g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    mantissa = f"{float(mantissa):.{digits}g}".replace("-", "−")
    return f"{mantissa} × 10{str(int(exponent)).translate(_SUPERSCRIPTS)}".removeprefix("1 × ")


def format_r0(value: float) -> str:
    """A value of R0, with the digits that it takes to show which side of 1 it is on."""
    return next((text for digits in range(4, 14) if (text := number(value, digits)) != "1"), "1")
