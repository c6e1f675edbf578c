"""Move records between memory and vectors, a record for each lane and a vector for each field.

A record is one cache line. Loading lines whole and transposing them is several times faster than gathering numbers.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from epilag.solver.llvm import lanes
from epilag.solver.llvm.lanes import FIELDS
from epilag.solver.llvm.pointers import define
from epilag.solver.llvm.structs import LANES
from epilag.solver.llvm.values import WORD, pick
from epilag.solver.llvm.vectors import Vector

_RECORD = ir.VectorType(ir.DoubleType(), FIELDS)
_EVEN_PAIRS = (0, 1, 4, 5, 8, 9, 12, 13)


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Three rounds transpose a square of eight. Each shuffle is one that x86 has as a single quick instruction."""
    for distance, low in ((1, (0, 8, 2, 10, 4, 12, 6, 14)), (2, _EVEN_PAIRS), (4, _EVEN_PAIRS)):
        high = [place + min(distance, 2) for place in low]
        rows = [
            pick(builder, rows[row & ~distance], rows[row | distance], high if row & distance else low)
            for row in range(FIELDS)
        ]
    return rows


def _addresses(builder: Any, memory: Any, offsets: Any) -> list[list[Any]]:
    """Each lane's record, in groups of eight."""
    whole = builder.fptosi(offsets, ir.VectorType(WORD, LANES))
    # Reading the numbers back from memory is quicker than extracting them.
    spill = cgutils.alloca_once(builder, whole.type)
    builder.store(whole, spill)
    builder.asm(ir.FunctionType(ir.VoidType(), [spill.type]), "", "r", [spill], True)
    words = builder.bitcast(spill, WORD.as_pointer())
    places = (builder.load(builder.gep(words, [WORD(lane)])) for lane in range(LANES))
    records = [builder.bitcast(builder.gep(memory, [place]), _RECORD.as_pointer()) for place in places]
    return [records[first : first + FIELDS] for first in range(0, LANES, FIELDS)]


def _joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        parts = [pick(builder, a, b, range(2 * a.type.count)) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _fetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    groups = _addresses(builder, *values)
    squares = [_transposed(builder, [builder.load(record, align=8) for record in group]) for group in groups]
    fields = [_joined(builder, list(parts)) for parts in zip(*squares, strict=True)]
    return context.make_tuple(builder, signature.return_type, fields)


def _scatter(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vectors = [builder.extract_value(values[2], field) for field in range(FIELDS)]
    for number, group in enumerate(_addresses(builder, *values[:2])):
        square = [pick(builder, v, v, range(number * FIELDS, (number + 1) * FIELDS)) for v in vectors]
        for record, address in zip(_transposed(builder, square), group, strict=True):
            builder.store(record, address, align=8)
    return context.get_dummy_value()


define(lanes.fetch, types.UniTuple(Vector(), FIELDS), _fetch)
define(lanes.scatter, types.none, _scatter)
