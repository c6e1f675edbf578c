"""A finished study, as its report reads it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from numpy.typing import NDArray

from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.report.groups import grouped
from epilag.study import tables
from epilag.study.study import Study
from epilag.study.tables import Columns

_MOST_DRAWN_POINTS = 8
_MOST_ELASTICITY_POINTS = 1_000


@dataclass(frozen=True)
class Results:
    study: Study
    folder: Path

    @property
    def model(self) -> Model:
        return self.study.model

    @property
    def size(self) -> int:
        return self.study.design.size

    @property
    def epidemic(self) -> bool:
        """False for a plain DDE, where a word such as "disease" would be wrong."""
        return bool(self.model.new_infections)

    @cached_property
    def varied(self) -> list[str]:
        return [name for name, span in sorted(self.study.design.ranges.items()) if span.min < span.max]

    @cached_property
    def infected(self) -> list[str]:
        """The compartments whose sum is the column `prevalence`."""
        names = self.model.compartments
        return [name for name in names if name in self.model.new_infections] or [min(names)]

    @cached_property
    def shown(self) -> list[str]:
        """The compartments, with each indexed one as its total."""
        return list(grouped(self.model, self.model.compartments))

    @cached_property
    def shown_infected(self) -> list[str]:
        return list(grouped(self.model, self.infected))

    @cached_property
    def has_verdicts(self) -> bool:
        """Whether some source of theorems covers some point."""
        return self.has("theorems") and any(
            rows["source"].notna().any() for rows in self.batches("theorems", ["source"])
        )

    @property
    def quantity(self) -> str:
        """What a sentence calls the column `prevalence`."""
        return "prevalence" if self.epidemic else f"${self.infected[0]}$"

    @cached_property
    def drawn_points(self) -> NDArray[np.int64]:
        """The kept points that a figure draws one by one."""
        return self._kept(_MOST_DRAWN_POINTS)

    def _kept(self, most: int) -> NDArray[np.int64]:
        kept = tables.spread(self.size, self.study.trajectories)
        return kept[tables.spread(len(kept), most)]

    @cached_property
    def summary(self) -> pd.Series:
        return self.read("summary").iloc[0]

    @cached_property
    def elasticities(self) -> pd.DataFrame:
        """The median `elasticity` over the kept points, and its quartiles `low` and `high`.

        Where a point has several endemic equilibria, the one of highest prevalence counts.
        """
        if not self.has("elasticities"):
            return pd.DataFrame({"quantity": [], "parameter": [], "elasticity": [], "low": [], "high": []})
        rows = self.at("elasticities", self._kept(_MOST_ELASTICITY_POINTS))
        rows = rows.sort_values("equilibrium", kind="stable")
        rows = rows.drop_duplicates(["point", "quantity", "parameter"], keep="last")
        values = rows[np.isfinite(rows["elasticity"])].groupby(["quantity", "parameter"], observed=True)["elasticity"]
        quantiles = {"elasticity": values.median(), "low": values.quantile(0.25), "high": values.quantile(0.75)}
        return pd.DataFrame(quantiles).reset_index()

    def path(self, table: str) -> Path:
        return self.folder / f"{table}.parquet"

    def has(self, table: str) -> bool:
        """Whether the table is there and has rows."""
        return self.path(table).is_file() and tables.count_rows(self.path(table)) > 0

    def has_column(self, table: str, column: str) -> bool:
        """Tables of the first release lack some columns."""
        return column in pq.read_schema(self.path(table)).names

    def note(self, table: str) -> str:
        """Why a table is empty, or what it leaves out."""
        return self.head(table, 0).attrs.get("note", "")

    def read(self, table: str) -> pd.DataFrame:
        return tables.read_table(self.path(table))

    def head(self, table: str, rows: int) -> pd.DataFrame:
        return next(self.batches(table)).head(rows)

    def batches(self, table: str, columns: Columns = None) -> Iterator[pd.DataFrame]:
        return tables.read_batches(self.path(table), columns)

    def at(self, table: str, ids: NDArray[np.int64], columns: Columns = None) -> pd.DataFrame:
        return tables.read_points(self.path(table), ids, columns)

    def with_point_values(
        self, table: str, columns: Columns, source: str, column: str
    ) -> Iterator[tuple[pd.DataFrame, Floats]]:
        """A table in batches, and for each row its point's value in a table that has a row a point.

        The two are never merged, since a parameter may have the name of a result's column.
        """
        wanted = {self.path(table): columns, self.path(source): [column]}
        for rows, points in tables.read_aligned(wanted, self.size):
            yield rows, points[column].to_numpy(float)[np.searchsorted(points["point"], rows["point"])]

    def count_groups(self, table: str, keys: Sequence[str], **columns: tuple[str, str]) -> pd.DataFrame:
        """`count_groups` of a stored table, of which only the columns in question are read."""
        read = dict.fromkeys([*keys, *(column for column, _ in columns.values())])
        return count_groups(self.batches(table, list(read)), keys, columns)


def count_groups(
    batches: Iterable[pd.DataFrame], keys: Sequence[str], columns: Mapping[str, tuple[str, str]]
) -> pd.DataFrame:
    """Group a stream of rows by some keys, in their order of appearance, and count each group as `rows`.

    Each of `columns` names a column of the stream and one of "min", "max", "sum" and "first".
    """

    def grouped(rows: pd.DataFrame, reductions: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
        return rows.groupby(list(keys), observed=True, dropna=False, sort=False).agg(**reductions).reset_index()

    reductions = {"rows": ("rows", "sum"), **columns}
    total = None
    for batch in batches:
        if batch.empty and total is not None:
            continue
        part = grouped(batch.assign(rows=1), reductions)
        again = {name: (name, how) for name, (_, how) in reductions.items()}
        total = part if total is None else grouped(pd.concat([total, part]), again)
    return total
