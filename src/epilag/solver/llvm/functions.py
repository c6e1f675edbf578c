"""A generated function while it is written: its arguments, the rows that it reads and writes, and its address."""

import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from llvmlite import ir

from epilag.solver.llvm.machine import address_of
from epilag.solver.llvm.structs import LANES
from epilag.solver.llvm.values import DOUBLE, WORD, Value

_KINDS = {"": DOUBLE.as_pointer(), "int": WORD, "float": DOUBLE}


class Operand(NamedTuple):
    """An argument that is a number, or a row of one that is an array."""

    argument: str
    row: int = 0
    stride: int = 0  # rows from one term of a sum to the next
    shared: bool = False  # whether all lanes take the row's first number


class Function:
    """`arguments` is like "rows, time: float". An argument of no type is rows of lanes. The result is a float."""

    def __init__(self, arguments: str, lanes: int = LANES) -> None:
        names, _, kinds = zip(*(argument.partition(": ") for argument in arguments.split(", ")), strict=True)
        self._function = ir.Function(ir.Module(), ir.FunctionType(DOUBLE, [_KINDS[kind] for kind in kinds]), "unnamed")
        self._arguments = dict(zip(names, self._function.args, strict=True))
        self._builder = ir.IRBuilder(self._function.append_basic_block())
        self._vector, self._term = ir.VectorType(DOUBLE, lanes), WORD(0)

    def number(self, number: float) -> Value:
        return Value(self._builder, self._vector([number] * self._vector.count))

    def load(self, operand: Operand) -> Value:
        builder, argument = self._builder, self._arguments[operand.argument]
        if argument.type == DOUBLE:
            return Value.broadcast(builder, argument, self._vector.count)
        if operand.shared:
            return Value.broadcast(builder, builder.load(self._place(operand)), self._vector.count)
        return Value(builder, builder.load(builder.bitcast(self._place(operand), self._vector.as_pointer()), align=8))

    def store(self, operand: Operand, value: Value) -> None:
        self._builder.store(value.raw, self._builder.bitcast(self._place(operand), self._vector.as_pointer()), align=8)

    def _place(self, operand: Operand) -> Any:
        builder = self._builder
        index = builder.add(builder.mul(self._term, WORD(operand.stride * LANES)), WORD(operand.row * LANES))
        return builder.gep(self._arguments[operand.argument], [index], inbounds=True)

    def sum(self, count: str, term: Callable[[], Value]) -> Value:
        """Add up as many terms as an argument says, and at least one."""
        builder, before = self._builder, self._builder.block
        loop, after = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        index, partial = builder.phi(WORD), builder.phi(self._vector)
        self._term = index
        total, following = Value(builder, partial) + term(), builder.add(index, WORD(1))
        for variable, first, then in ((index, WORD(0), following), (partial, self.number(0.0).raw, total.raw)):
            variable.add_incoming(first, before)
            variable.add_incoming(then, loop)
        builder.cbranch(builder.icmp_signed("<", following, self._arguments[count]), loop, after)
        builder.position_at_end(after)
        self._term = WORD(0)
        return total

    def return_if(self, argument: str, number: int, result: Callable[[], Value]) -> None:
        """Return a value's first lane, if an argument is a number."""
        with self._builder.if_then(self._builder.icmp_signed("==", self._arguments[argument], WORD(number))):
            self._builder.ret(self._builder.extract_element(result().raw, WORD(0)))

    def finish(self) -> int:
        """The function's address. It is cached under the hash of its code."""
        self._builder.ret(DOUBLE(0.0))
        text = str(self._function.module)
        name = f"generated.{hashlib.sha256(text.encode()).hexdigest()[:24]}"
        return address_of(name, lambda: llvm.parse_assembly(text.replace('@"unnamed"', f'@"{name}"')))
