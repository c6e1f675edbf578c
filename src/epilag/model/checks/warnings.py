"""Remarks on input that is valid, and yet may not say what its writer meant."""

from epilag.errors import Place


class Doubts:
    """The doubts about one model. They wait until it has loaded, so that a fault stays the only message."""

    def __init__(self) -> None:
        self._found: dict[tuple[Place, str], None] = {}

    def add(self, place: Place, cause: str) -> None:
        self._found[place, cause] = None

    def announce(self) -> tuple[str, ...]:
        """Warn of each, and return them without file and line, for a report that is passed on."""
        for place, cause in self._found:
            place.warn(cause)
        return tuple(str(Place(key=place.key).error(cause)) for place, cause in self._found)
