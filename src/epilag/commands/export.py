"""`epilag export`: a table as CSV."""

import re
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from epilag.errors import InputError, shortened, suggestion
from epilag.files.writing import atomic
from epilag.study.tables import read_pieces

# A spreadsheet runs a cell that starts like this as a formula. A leading apostrophe keeps it text.
_FORMULA = r"^(\s*[-=+@]|[\t\r])"


def export(path: Path, table: str | None, out: Path | None) -> None:
    source = _table_file(path, table)
    try:
        write_csv(read_pieces(source), out)
    except pa.ArrowException as error:
        raise InputError(f"this is not a whole Parquet table: {shortened(str(error), 200)}", source) from None


def _table_file(path: Path, table: str | None) -> Path:
    if path.is_dir():
        tables = {file.stem: file for file in sorted(path.glob("*.parquet"))}
        if not tables:
            raise InputError("this folder holds no tables. Give a study's folder, such as results/NAME.", path)
        if table is None:
            raise InputError(f"this is a folder, so name one of its tables too: {', '.join(tables)}.", path)
        if (name := table.removesuffix(".parquet")) not in tables:
            raise InputError(f"this folder has no table '{shortened(name)}'. {suggestion(name, tables)}", path)
        return tables[name]
    if table is not None:
        raise InputError(f"this is not a folder of tables. To write a file, give --out {shortened(table)}.", path)
    if path.is_file():
        return path
    if not any(path.parent.glob("*.parquet")):
        raise InputError("there is no such file or folder. Check the path.", path)
    return _table_file(path.parent, path.name)


def write_csv(pieces: Iterable[pa.Table], out: Path | None) -> None:
    """Write a table a piece at a time, to a file or else to standard output."""
    if out is not None and (out.is_dir() or out.suffix.lower() in (".parquet", ".xlsx", ".yaml", ".yml")):
        raise InputError("the output is CSV. Give --out the name of a .csv file.", out)
    if out is None:
        _write(pieces, sys.stdout.buffer)
    elif out.exists() and (out.is_symlink() or not out.is_file()):
        with out.open("wb") as stream:  # a pipe or a device, which must not be replaced
            _write(pieces, stream)
    else:
        with atomic(out) as partial, partial.open("wb") as stream:
            _write(pieces, stream)


def _write(pieces: Iterable[pa.Table], stream: IO[bytes]) -> None:
    for number, piece in enumerate(pieces):
        if number == 0 and not len(piece) and (note := piece.to_pandas().attrs.get("note")):
            warnings.warn(f"the table is empty. {note}", stacklevel=1)
        if number == 0:
            stream.write(",".join(map(_heading, piece.column_names)).encode() + b"\n")
        escaped = pa.table([_escape_formulas(column) for column in piece.columns], piece.column_names)
        pyarrow.csv.write_csv(escaped, stream, pyarrow.csv.WriteOptions(include_header=False))


def _heading(name: str) -> str:
    name = re.sub(_FORMULA, r"'\1", name)
    return name if re.fullmatch(r"\w+", name) else '"' + name.replace('"', '""') + '"'


def _escape_formulas(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
    return pc.replace_substring_regex(column, _FORMULA, r"'\1", max_replacements=1) if is_text else column
