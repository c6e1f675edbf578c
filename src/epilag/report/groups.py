"""Indexed compartments, which figures and pages show by their totals."""

from collections.abc import Sequence

import pandas as pd

from epilag.model.model import Model


def grouped(model: Model, names: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Some compartments, by the names under which they are shown. A group stands for its members if all are there."""
    whole = {group: members for group, members in model.groups.items() if set(members) <= set(names)}
    shown_as = {member: group for group, members in whole.items() for member in members}
    return {shown: whole.get(shown, (shown,)) for shown in (shown_as.get(name, name) for name in names)}


def with_totals(model: Model, rows: pd.DataFrame, suffix: str = "") -> pd.DataFrame:
    """The table with a further column for each group. `suffix` ends the names of its columns, as in `S_final`."""
    totals = {
        group + suffix: rows[[member + suffix for member in members]].sum(axis=1, skipna=False)
        for group, members in model.groups.items()
    }
    return rows.assign(**totals)
