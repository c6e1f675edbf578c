"""The one error that bad input raises, and the places in a file that it points to."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


class InputError(ValueError):
    """A fault in a file or an argument. The message names the place, the cause and the mend."""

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
    nearest = [n for n in names if n.lower() == name.lower()] or difflib.get_close_matches(name[:100], names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Known: {', '.join(names[:30])}." if names else "None is declared."
