"""Functions of straight pieces in generated code. Their table is part of that code."""

import hashlib
from typing import Any

import numpy as np
from llvmlite import ir

from epilag.solver.llvm.elementary import in_each_lane
from epilag.solver.llvm.structs import Floats
from epilag.solver.llvm.values import DOUBLE, WORD, Value


def on_piece(starts: Floats, values: Floats, slopes: Floats, chooser: Value, x: Value) -> Value:
    """value + slope (x - start) on the last piece that starts at or before `chooser`, or else on the first."""
    content = np.concatenate([starts, values, slopes], dtype=np.float64).tobytes()
    name, module = f"pieces.{hashlib.sha256(content).hexdigest()[:16]}", x.builder.module
    if name not in module.globals:
        _define(module, name, content, len(starts))
    return in_each_lane(name, chooser, x)


def _define(module: ir.Module, name: str, content: bytes, count: int) -> None:
    """A function of two numbers, which finds the piece by bisection without branches."""
    table = ir.GlobalVariable(module, ir.ArrayType(ir.IntType(8), len(content)), f"{name}.table")
    table.initializer, table.global_constant, table.align = table.value_type(bytearray(content)), True, 8
    function = ir.Function(module, ir.FunctionType(DOUBLE, [DOUBLE, DOUBLE]), name)
    builder, (chooser, x) = ir.IRBuilder(function.append_basic_block()), function.args
    numbers = builder.bitcast(table, DOUBLE.as_pointer())

    def number(piece: Any, offset: int) -> Any:
        return builder.load(builder.gep(numbers, [builder.add(piece, WORD(offset))], inbounds=True))

    piece, left = WORD(0), count
    while half := left // 2:
        reached = builder.fcmp_ordered("<=", number(piece, half), chooser)
        piece, left = builder.select(reached, builder.add(piece, WORD(half)), piece), left - half
    start, value, slope = (number(piece, column * count) for column in range(3))
    builder.ret(builder.fadd(value, builder.fmul(slope, builder.fsub(x, start))))


def floor(x: Value) -> Value:
    """A quotient such as 0.3/0.1 may be rounded to just below the whole number that it stands for."""
    return in_each_lane("llvm.floor.f64", x + 1e-15 * abs(x))
