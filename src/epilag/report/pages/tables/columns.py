"""Columns of stored tables, under the headings that a page gives them."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

FEW_POINTS = 3  # a design of so many is listed point by point


def words(column: Iterable[Any]) -> list[Any]:
    """The values of a column of keys, such as `disease_free`, as words."""
    return [value.replace("_", " ") if isinstance(value, str) else value for value in column]


def plain_columns(rows: pd.DataFrame, *names: str) -> dict[str, Any]:
    return {"$R_0$" if name == "r0" else name.replace("_", " ").capitalize(): rows[name] for name in names}


def symbol_columns(rows: pd.DataFrame, names: Iterable[str]) -> dict[str, Any]:
    # The space keeps the heading of a parameter called R_0 apart from that of the number.
    return {f"${name}$ ": rows[name] for name in names}
