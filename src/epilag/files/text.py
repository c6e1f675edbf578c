"""From a file to text, however it was saved."""

import codecs
import re
import unicodedata
from io import BytesIO
from pathlib import Path

from epilag.errors import InputError, latin_form, look_alike_cause

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff\x1a]")
_BREAKS = re.compile("\r+\n?|[\x0b\x0c\x85\u2028\u2029]")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_TYPESET = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # the full-width forms of ASCII
    | dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∙•∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("′’ʹ´ʼ", "'")
    | {"ˆ": "^", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!="}
)


def read_bytes(path: Path, limit: int, count: int | None = None) -> bytes:
    """The content of a regular file of at most `limit` bytes, or its first `count` bytes."""
    try:
        if not path.is_file():
            raise InputError(
                "this is a folder, not a file." if path.is_dir() else "there is no such file. Check the path.", path
            )
        if path.stat().st_size > limit:
            raise InputError(f"the file is larger than the limit of {limit // 10**6} MB.", path)
        with path.open("rb") as stream:
            return stream.read(count or limit)
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}.", path) from None


def decode(content: bytes, code_page: str = "cp1252") -> str:
    """Text with plain spaces and line ends. A line that is not Unicode is read in the legacy `code_page`."""
    try:
        text = content.decode(_unicode_encoding(content))
    except UnicodeDecodeError:
        text = "".join(line.decode("utf-8" if _is_utf8(line) else code_page, "replace") for line in BytesIO(content))
    return plain(_BREAKS.sub("\n", text.replace("\r\n", "\n")))


def is_legacy(content: bytes) -> bool:
    """Whether `decode` has to guess what some characters are."""
    return _unicode_encoding(content) == "utf-8" and not _is_utf8(content)


def _is_utf8(content: bytes) -> bool:
    return content.decode("utf-8", "ignore").encode() == content


def plain(text: str) -> str:
    """The text without the invisible characters and odd spaces that pasting brings along."""
    return _INVISIBLE.sub("", _SPACES.sub(" ", text))


def keyboard_form(text: str) -> str:
    """The text with the signs of typeset mathematics replaced by those of a keyboard."""
    text = _SUPERSCRIPT.sub(lambda match: f"^({unicodedata.normalize('NFKC', match[0])})", text)
    return text.translate(_TYPESET).replace("√(", " sqrt(")


def foreign_letter(number: str) -> str | None:
    """What to say of text that would be a number, if its e were the Latin letter."""
    latin = latin_form(number)
    if latin != number and re.fullmatch(r"[-+]?[\d.,]+[eE][-+]?\d*", latin):
        return f"{look_alike_cause(number, latin)} Type it again in Latin letters."
    return None


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:1000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
