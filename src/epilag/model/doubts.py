"""Remarks on input that is valid, and yet may not say what its writer meant."""

import warnings
from collections.abc import Iterator

from epilag.errors import Place


class Doubts:
    """The doubts about one model. Each is warned of once, and kept for the report."""

    def __init__(self) -> None:
        self._texts: list[str] = []

    def add(self, place: Place, cause: str) -> None:
        # A report is passed on, so what is kept names no file.
        if (text := str(Place(key=place.key).error(cause))) not in self._texts:
            self._texts.append(text)
            warnings.warn(str(place.error(cause)), stacklevel=2)

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)
