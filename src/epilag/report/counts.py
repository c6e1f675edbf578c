"""What the tables of a study add up to. Each count is one pass over a table, in bounded memory."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epilag.model.points import OK
from epilag.report.results import Results, count_groups
from epilag.study.tables import read_aligned

_WITH_STATUS = ("outcomes", "thresholds", "equilibria", "theorems", "roots", "elasticities")
_WITHOUT_POINTS = ("boundaries", "branches")
# With these statuses, R0, the state and its stability all hold. Only the thing that is named is absent.
_HARMLESS = ("no growth rate", "no rightmost root", "no root", "no equilibrium: there is none")
_NUMBER = r"-?\b\d[\d.e+-]*"
_GLOBAL = ("disease_free_global", "endemic_global", "permanent")
_AT_THRESHOLD = 1e-9


@dataclass(frozen=True)
class Counts:
    results: Results

    @cached_property
    def points(self) -> dict[str, Counter[str]]:
        """Numbers of points by `fate`, by `predicted`, and by the `side` of 1 on which R0 lies."""
        counts: dict[str, Counter[str]] = {"fate": Counter(), "predicted": Counter(), "side": Counter()}
        for rows in self.results.batches("regions", ["fate", "predicted", "r0"]):
            for column in ("fate", "predicted"):
                counts[column].update(rows[column].value_counts().to_dict())
            excess = rows["r0"].to_numpy(float) - 1
            sides = {"above": excess > _AT_THRESHOLD, "below": excess < -_AT_THRESHOLD}
            sides |= {"at": np.abs(excess) <= _AT_THRESHOLD, "unknown": np.isnan(excess)}
            sides["extinct above"] = sides["above"] & (rows["fate"] == "extinct").to_numpy()
            counts["side"].update({side: int(where.sum()) for side, where in sides.items()})
        return counts

    @cached_property
    def runs(self) -> pd.DataFrame:
        """By fate, the runs that did not fail: their number, and the least and greatest of their outcomes."""
        outcomes = ("prevalence", "peak", "peak_time", "period", "amplitude")
        ranges = {f"{name}_{end}": (name, end) for name in outcomes for end in ("min", "max")}
        batches = self.results.batches("outcomes", ["fate", *outcomes])
        epidemic = self.results.epidemic
        marked = (
            rows.assign(uninfected=rows["peak"].eq(0) & epidemic, periodic=rows["period"].notna()) for rows in batches
        )
        sums = {name: (name, "sum") for name in ("uninfected", "periodic")}
        return count_groups(marked, ["fate"], ranges | sums).dropna(subset="fate").set_index("fate")

    @cached_property
    def theorems(self) -> pd.DataFrame:
        """The numbers of points, as `rows`, for each result, conclusion and verdict."""
        keys = ["source", "result", "conclusion", "verdict", "histories"]
        if not self.results.has_verdicts:
            return pd.DataFrame(columns=[*keys, "rows", "detail"])
        stored = [key for key in keys if self.results.has_column("theorems", key)]
        groups = self.results.count_groups("theorems", stored, detail=("detail", "first"))
        return groups.dropna(subset="source").reindex(columns=[*keys, "rows", "detail"])

    @cached_property
    def proved(self) -> Counter[str]:
        """Numbers of points by the strongest global conclusion that some theorem proves there."""
        counts = Counter[str]()
        if not self.theorems.empty:
            wanted = {self.results.path("theorems"): ["conclusion", "verdict"]}
            for (rows,) in read_aligned(wanted, self.results.size):
                rows = rows[rows["verdict"] == "applies"]
                covered = np.empty(0, np.int64)
                for conclusion in _GLOBAL:
                    more = np.union1d(covered, rows["point"][rows["conclusion"] == conclusion])
                    counts[conclusion] += len(more) - len(covered)
                    covered = more
        return counts

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The rows whose status is not ok, by table and cause.

        Each group has its numbers of `rows` and `points`, its first `point` and `status`, and whether it is `harmless`.
        """
        results = self.results
        tables = [t for t in (*_WITH_STATUS, *_WITHOUT_POINTS) if results.has(t) and results.has_column(t, "status")]
        columns = {"point": ("point", "min"), "points": ("first", "sum"), "status": ("status", "first")}
        groups = [count_groups(self._not_ok(table), ["table", "cause"], columns) for table in tables]
        found = pd.concat([rows for rows in groups if len(rows)] or groups, ignore_index=True)
        return found.assign(harmless=found["status"].astype("str").str.startswith(_HARMLESS))

    def _not_ok(self, table: str) -> Iterator[pd.DataFrame]:
        if table in _WITHOUT_POINTS:
            batches = self.results.batches(table, ["status"])
        else:
            batches = (rows for (rows,) in read_aligned({self.results.path(table): ["status"]}, self.results.size))
        for rows in batches:
            rows = rows[rows["status"] != OK].astype({"status": "str"}).reindex(columns=["point", "status"])
            # A run's status gives a time, which would make a group of every run.
            rows = rows.assign(table=table, cause=rows["status"].str.replace(_NUMBER, "", regex=True))
            yield rows.assign(first=~rows.duplicated(["point", "cause"]))

    def first_points(self, fate: str, count: int) -> list[int]:
        """The first few points that have a run of this fate."""
        found: list[int] = []
        for rows in self.results.batches("outcomes", ["point", "fate"]):
            found = list(dict.fromkeys([*found, *rows["point"][rows["fate"] == fate].unique()[:count].tolist()]))
            if len(found) >= count:
                break
        return found[:count]
