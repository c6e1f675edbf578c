"""The one error that bad input raises, the warnings on doubtful input, and the places that both point to."""

import difflib
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# Cyrillic and Greek letters that are drawn as Latin ones. Small Greek letters are names in their own right.
_LATIN = str.maketrans("АВЕКМНОРСТУХЅІЈаеорсухѕіјһԁкΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEKMHOPCTYXSIJaeopcyxsijhdkABEZHIKMNOPTYXo")


class InputError(ValueError):
    """An error in a file or an argument. The message names the place, the cause and how to correct it."""

    def __init__(self, cause: str, file: Path | str | None = None, line: int | None = None, key: str = "") -> None:
        self.cause, self.file, self.line, self.key = cause, file, line, key
        place = f"{file}, line {line}" if file and line else str(file or "")
        message = ": ".join(part for part in (place, shortened(key, 120), cause) if part)
        # A message quotes the user's text, which must not steer a terminal.
        super().__init__("".join(char if char.isprintable() else ascii(char)[1:-1] for char in message))


@dataclass(frozen=True)
class Place:
    """Where something is written: a file, a line and the keys that lead to it."""

    file: Path | str | None = None
    line: int | None = None
    key: str = ""

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line, self.key)

    def warn(self, cause: str) -> None:
        warnings.warn(str(self.error(cause)), stacklevel=1)


class Warnings:
    """The warnings about one input. They wait until it has loaded, so that an error stays the only message."""

    def __init__(self) -> None:
        self._found: dict[tuple[Place, str], None] = {}

    def add(self, place: Place, cause: str) -> None:
        self._found[place, cause] = None

    def announce(self) -> tuple[str, ...]:
        """Show each, and return them without file and line, for a report that is passed on."""
        for place, cause in self._found:
            place.warn(cause)
        return tuple(str(Place(key=place.key).error(cause)) for place, cause in self._found)


@contextmanager
def located(place: Place) -> Iterator[None]:
    """Give this place to any InputError that has none yet."""
    try:
        yield
    except InputError as error:
        if error.file or error.key:
            raise
        raise place.error(error.cause) from None


def shortened(text: str, length: int = 60) -> str:
    """The user's text at a length fit for a message."""
    return text if len(text) <= length else text[: length - 3] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = sorted(known)
    if advice := look_alike_advice(name, names):
        return advice
    name = unicodedata.normalize("NFKC", name[:100])
    nearest = [n for n in names if n.lower() == name.lower()] or difflib.get_close_matches(name, names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"The known names are: {', '.join(names[:30])}." if names else "None is declared."


def latin_form(text: str) -> str:
    """The text with a Latin letter for each letter that only looks like one."""
    return text.translate(_LATIN)


def look_alike_advice(name: str, known: Iterable[str]) -> str | None:
    """What to say of a name that differs from a known one only by letters that look the same."""
    twin = next((other for other in known if other != name and latin_form(other) == latin_form(name)), None)
    return twin and f"{look_alike_cause(name, twin)} Type it again with the same letters."


def look_alike_cause(text: str, twin: str) -> str:
    typed, meant = next(pair for pair in zip(text, twin, strict=True) if pair[0] != pair[1])
    return f"It looks like '{shortened(twin)}', but has the {_letter(typed)} in place of the {_letter(meant)}."


def _letter(letter: str) -> str:
    return f"{unicodedata.name(letter).split()[0].title()} letter '{letter}' (U+{ord(letter):04X})"
