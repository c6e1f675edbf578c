"""The steps of the workflow, a module each. Each has `compute`, which yields pieces of its tables by name.

Read `pipeline` first: it lists the steps. `batches` calls one. The folders sort the steps by what they are called on:
`every_point`, `kept_points`, `whole_study` and `all_studies`. The steps that draw and write pages are in `report`.
"""

from collections.abc import Iterator
from typing import TypeAlias

import pandas as pd

Pieces: TypeAlias = Iterator[tuple[str, pd.DataFrame]]


def noted(table: pd.DataFrame, note: str) -> pd.DataFrame:
    """The table, which says why if it is empty."""
    if table.empty:
        table.attrs.setdefault("note", note)
    return table
