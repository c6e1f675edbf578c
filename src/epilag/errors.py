"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """A fault in a file or an argument. The message names the place, the cause and the mend."""

    def __init__(self, cause: str, file: Path | str | None = None, line: int | None = None, key: str = "") -> None:
        self.cause, self.file, self.line, self.key = cause, file, line, key
        place = f"{file}, line {line}" if file and line else str(file or "")
        super().__init__(": ".join(part for part in (place, key, cause) if part))


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = sorted(known)
    nearest = [n for n in names if n.lower() == name.lower()] or difflib.get_close_matches(name, names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Known: {', '.join(names[:30])}." if names else "None is declared."
