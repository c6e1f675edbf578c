"""Stored tables: Parquet files that are sorted by point, and written and read a piece at a time."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from epilag.errors import InputError
from epilag.files.writing import atomic

FORMAT = 1
ROW_GROUP = 65_536
ALIGNED_ROWS = 400_000

Columns = Sequence[str] | None


class TableWriter:
    """Takes rows in pieces of any size and stores equal row groups, so that a file does not show how it was cut."""

    def __init__(self, path: Path, provenance: Mapping[str, Any]) -> None:
        self._path = path
        self._provenance = json.dumps({"format": FORMAT, **provenance}, sort_keys=True)
        self._waiting: pa.Table | None = None
        self._file: pq.ParquetWriter | None = None

    def write(self, piece: pd.DataFrame | pa.Table) -> None:
        if isinstance(piece, pd.DataFrame):
            piece = _widened(pa.Table.from_pandas(piece, preserve_index=False, nthreads=1))
        # An empty piece counts only while there is no other: it carries the columns, and the note that says why.
        if self._waiting is None or (len(piece) and not len(self._waiting) and not self._file):
            self._waiting = piece
        elif len(piece):
            schema = self._waiting.schema
            self._waiting = pa.concat_tables([self._waiting, piece.select(schema.names).cast(schema)])
        while len(self._waiting) >= ROW_GROUP:
            self._store(self._waiting.slice(0, ROW_GROUP))
            self._waiting = self._waiting.slice(ROW_GROUP)

    def finish(self) -> None:
        if self._waiting is None:
            raise RuntimeError(f"nothing was written to {self._path}")
        if len(self._waiting) or not self._file:
            self._store(self._waiting)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _store(self, rows: pa.Table) -> None:
        if not self._file:
            self._file = pq.ParquetWriter(
                self._path,
                rows.schema.with_metadata({**(rows.schema.metadata or {}), b"epilag": self._provenance}),
                compression="zstd",
                compression_level=1,
                use_dictionary=[field.name for field in rows.schema if not _is_number(field.type)],
                write_statistics=["point"],
                write_page_checksum=True,
            )
        self._file.write_table(rows.unify_dictionaries().combine_chunks())


def _widened(rows: pa.Table) -> pa.Table:
    """The rows with 32-bit codes for their categories, so that a later piece may bring more."""
    fields = (
        field.with_type(pa.dictionary(pa.int32(), pa.string())) if pa.types.is_dictionary(field.type) else field
        for field in rows.schema
    )
    return rows.cast(pa.schema(fields, rows.schema.metadata))


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind)


@contextmanager
def writing(path: Path, provenance: Mapping[str, Any]) -> Iterator[TableWriter]:
    """Write a table that appears at `path` only once it is whole."""
    with atomic(path) as partial:
        writer = TableWriter(partial, provenance)
        try:
            yield writer
            writer.finish()
        finally:
            writer.close()


def read_provenance(path: Path) -> dict[str, Any]:
    """What a table says of how it was made."""
    try:
        provenance = json.loads(pq.read_schema(path).metadata[b"epilag"])
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"this is not a whole Parquet file: {error}", path) from None
    except (KeyError, TypeError):
        raise InputError("this table has no provenance. Another program has written or rewritten it.", path) from None
    if provenance["format"] > FORMAT:
        raise InputError(f"this table has format {provenance['format']}. Upgrade epilag to read it.", path)
    return provenance


def count_rows(path: Path) -> int:
    return pq.read_metadata(path).num_rows


def read_pieces(path: Path, columns: Columns = None, ids: NDArray[np.int64] | None = None) -> Iterator[pa.Table]:
    """A table's row groups, or with `ids` the rows of those points. There is always a piece, if only an empty one."""
    with pq.ParquetFile(path, page_checksum_verification=True) as file:
        groups = [group for group in range(file.num_row_groups) if ids is None or _may_hold(file, group, ids)]
        for group in groups:
            piece = file.read_row_group(group, columns, use_threads=False)
            if ids is not None:
                piece = piece.filter(np.isin(file.read_row_group(group, ["point"])["point"].to_numpy(), ids))
            yield piece
        if not groups:
            yield file.schema_arrow.empty_table().select(columns or file.schema_arrow.names)


def _may_hold(file: pq.ParquetFile, group: int, ids: NDArray[np.int64]) -> bool:
    span = file.metadata.row_group(group).column(file.schema_arrow.get_field_index("point")).statistics
    if span is None or not span.has_min_max:
        return True
    return bool(np.searchsorted(ids, span.min) < np.searchsorted(ids, span.max, side="right"))


def _frame(rows: pa.Table) -> pd.DataFrame:
    return rows.to_pandas(use_threads=False)


def read_table(path: Path, columns: Columns = None) -> pd.DataFrame:
    """A whole table. This is for those that do not grow with the design."""
    return _frame(pa.concat_tables(read_pieces(path, columns)))


def read_batches(path: Path, columns: Columns = None) -> Iterator[pd.DataFrame]:
    return map(_frame, read_pieces(path, columns))


def read_points(path: Path, ids: NDArray[np.int64], columns: Columns = None) -> pd.DataFrame:
    """The rows of some points, whose numbers are sorted."""
    return _frame(pa.concat_tables(read_pieces(path, columns, np.asarray(ids))))


def read_aligned(tables: Mapping[Path, Columns], size: int) -> Iterator[list[pd.DataFrame]]:
    """Several tables of a design of `size` points, the same points of each at a time. `point` is always read."""
    step = max(1, ALIGNED_ROWS * size // max(4 * size, *map(count_rows, tables)))
    streams = [_read_ranges(path, columns, range(step, size + step, step)) for path, columns in tables.items()]
    return map(list, zip(*streams, strict=True))


def _read_ranges(path: Path, columns: Columns, stops: range) -> Iterator[pd.DataFrame]:
    pieces = read_pieces(path, None if columns is None else list(dict.fromkeys(["point", *columns])))
    rows = next(pieces)
    for stop in stops:
        while (not len(rows) or rows["point"][-1].as_py() < stop) and (piece := next(pieces, None)) is not None:
            rows = pa.concat_tables([rows, piece])
        cut = int(np.searchsorted(rows["point"].to_numpy(), stop))
        yield _frame(rows.slice(0, cut))
        rows = rows.slice(cut)


def spread(size: int, count: int) -> NDArray[np.int64]:
    """The numbers of `count` points spread evenly over a design, its first and last among them."""
    return np.linspace(0, size - 1, min(size, count)).round().astype(np.int64)
