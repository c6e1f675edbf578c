"""Tables with a few rows for each point and source, whose text columns do not depend on the points."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epilag.model.points import OK, Points
from epilag.theory.registry import SOURCES, STATUSES, sources_at
from epilag.theory.source import Source
from epilag.theory.statements import NoVerdict

_NO_CATEGORY = -1  # the code that pandas reads as null


def tabulate(points: Points, *kinds: Callable[[Points], "TableBuilder"]) -> list[pd.DataFrame]:
    """A table of each kind, from one pass over the points."""
    tables = [kind(points) for kind in kinds]
    for found in sources_at(points):
        for table in tables:
            if isinstance(found, NoVerdict):
                table.add_status(found)
            else:
                table.extend(found)
    return [table.build() for table in tables]


class TableBuilder(ABC):
    """Collects rows. A column is text with its categories, or else numbers of a NumPy type."""

    note = "No theorem speaks of this model. `epilag show` says why."  # of an empty table

    def __init__(self, points: Points, columns: Mapping[str, Sequence[str] | type]) -> None:
        every = {"source": [source.source for source in SOURCES], **columns, "status": [*points.causes, *STATUSES]}
        self._categories = {n: pd.Index(list(dict.fromkeys(c))) for n, c in every.items() if not isinstance(c, type)}
        self._types = {"point": np.int64} | {n: c if isinstance(c, type) else np.int16 for n, c in every.items()}
        self._blocks: list[dict[str, Any]] = []
        self._append({"point": points.ids, "status": points.faults}, ~points.valid)

    @abstractmethod
    def extend(self, source: Source) -> None:
        """Add the source's rows."""

    def add_status(self, skipped: NoVerdict) -> None:
        self._append({"point": skipped.points.ids, "status": self.codes("status", [skipped.status])[0]}, True)

    def codes(self, column: str, texts: Iterable[str]) -> np.ndarray:
        return np.array([self._categories[column].get_loc(text) for text in texts], np.int16)

    def add(self, source: Source, where: Any = True, **cells: Any) -> None:
        """A row for each of the source's points `where`. A cell is a text, a number, or codes or numbers."""
        cells = {"source": source.source, **cells}
        cells = {name: self.codes(name, [cell])[0] if isinstance(cell, str) else cell for name, cell in cells.items()}
        self._append({"point": source.points.ids, "status": self.codes("status", [OK])[0], **cells}, where)

    def _append(self, cells: dict[str, Any], where: Any) -> None:
        if not np.all(where):
            cells = {name: cell[where] if np.ndim(cell) else cell for name, cell in cells.items()}
        self._blocks.append(cells)

    def build(self) -> pd.DataFrame:
        """The rows by point, and within a point in the order in which they came."""
        order = np.argsort(self._column("point"), kind="stable")
        columns: dict[str, Any] = {name: self._column(name)[order] for name in self._types}
        for name, categories in self._categories.items():
            columns[name] = pd.Categorical.from_codes(columns[name], categories, validate=False)
        table = pd.DataFrame(columns, copy=False)
        if table.empty:
            table.attrs["note"] = self.note
        return table

    def _column(self, name: str) -> np.ndarray:
        column = np.empty(sum(len(block["point"]) for block in self._blocks), self._types[name])
        missing, start = {"f": np.nan, "b": False}.get(column.dtype.kind, _NO_CATEGORY), 0
        for block in self._blocks:
            column[start : start + len(block["point"])] = block.get(name, missing)
            start += len(block["point"])
        return column
