"""The stages of a study, a module each. Each has `compute`, which yields pieces of its tables by name."""

from collections.abc import Iterator
from typing import TypeAlias

import pandas as pd

Pieces: TypeAlias = Iterator[tuple[str, pd.DataFrame]]


def noted(table: pd.DataFrame, note: str) -> pd.DataFrame:
    """The table, which says why if it is empty."""
    if table.empty:
        table.attrs.setdefault("note", note)
    return table
