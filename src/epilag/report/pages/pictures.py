"""The figures that the step `plots` has stored, as a page embeds them."""

import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from epilag.study.layout import CAPTIONS_FILE, FIGURE_FOLDER


@dataclass(frozen=True)
class StoredFigure:
    name: str
    title: str
    caption: str
    png: bytes

    @property
    def size(self) -> tuple[int, int]:
        """In pixels, from the PNG's header."""
        return struct.unpack(">II", self.png[16:24])


def stored_figures(folder: Path) -> Iterator[StoredFigure]:
    for name, words in json.loads((folder / CAPTIONS_FILE).read_bytes())["captions"].items():
        yield StoredFigure(
            name, words["title"], words["caption"], (folder / FIGURE_FOLDER / f"{name}.png").read_bytes()
        )
