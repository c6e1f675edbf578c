"""Numba's types for the structs and arrays of `structs`, and the meaning of its calls."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import lower_builtin, lower_getattr_generic, models, register_model

from epilag.solver.llvm.structs import LANES, Array, call, fetch_and_add, kind_of


class Pointer(types.Type):
    def __init__(self, dtype: types.Type, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"Pointer({dtype}, {ndim})")


class StructPointer(types.Type):
    def __init__(self, name: str, fields: tuple[tuple[str, types.Type], ...]) -> None:
        self.fields = dict(fields)
        super().__init__(name)


@cache
def type_of(annotation: Any) -> types.Type:
    kind = kind_of(annotation)
    if isinstance(kind, Array):
        return Pointer(numba.from_dtype(kind.dtype), kind.ndim)
    if kind in (int, float):
        return types.int64 if kind is int else types.float64
    return StructPointer(kind.__name__, tuple((name, type_of(field)) for name, field in kind.kinds.items()))


def type_calls(function: Callable[..., Any], signature_for: Callable[..., Any]) -> None:
    """`signature_for` takes the types of a call's arguments, and gives its signature, or None to leave it to others."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, args: Any, _: Any) -> Any:
            return signature_for(*map(types.unliteral, args))

    infer_global(function, types.Function(Typing))


def define(function: Callable[..., Any], signature_for: Callable[..., Any], lower: Callable[..., Any]) -> None:
    """Give a stub its meaning."""
    type_calls(function, signature_for)
    lower_builtin(function, types.VarArg(types.Any))(lower)


@register_model(Pointer)
@register_model(StructPointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        target = manager.lookup(kind.dtype).get_value_type() if isinstance(kind, Pointer) else ir.IntType(64)
        super().__init__(manager, kind, target.as_pointer())


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = StructPointer

    def generic_resolve(self, struct: StructPointer, name: str) -> types.Type | None:
        return struct.fields.get(name)


@lower_getattr_generic(StructPointer)
def _field(context: Any, builder: Any, struct: StructPointer, value: Any, name: str) -> Any:
    word = builder.gep(value, [ir.IntType(64)(list(struct.fields).index(name))])
    field = builder.load(builder.bitcast(word, context.get_value_type(struct.fields[name]).as_pointer()))
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field


def _indexed(array: Any, index: Any) -> types.Type | None:
    """The type of `array[i]`, `array[i:]` or `array[row, lane]`."""
    if not isinstance(array, Pointer):
        return None
    if isinstance(index, types.SliceType):
        return array
    return Pointer(array.dtype, 1) if array.ndim == 2 and isinstance(index, types.Integer) else array.dtype


def element(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address that an index points to."""
    array, kind = signature.args[:2]
    index, lane = values[1], ir.IntType(64)(0)
    if isinstance(kind, types.SliceType):
        index = context.make_helper(builder, kind, index).start
    elif isinstance(kind, types.BaseTuple):
        index, lane = builder.extract_value(index, 0), builder.extract_value(index, 1)
    stride = ir.IntType(64)(LANES if array.ndim == 2 else 1)
    return builder.gep(values[0], [builder.add(builder.mul(index, stride), lane)], inbounds=True)


def _get_signature(array: Any, index: Any) -> Any:
    result = _indexed(array, index)
    return result and result(array, index)


def _set_signature(array: Any, index: Any, _: Any) -> Any:
    result = _indexed(array, index)
    return types.none(array, index, result) if isinstance(result, types.Number) else None


@lower_builtin(operator.getitem, Pointer, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = element(context, builder, signature, values)
    return address if isinstance(signature.return_type, Pointer) else builder.load(address)


@lower_builtin(operator.setitem, Pointer, types.Any, types.Number)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], element(context, builder, signature, values))
    return context.get_dummy_value()


def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    operands = [builder.extract_value(values[1], index) for index in range(len(signature.args[1]))]
    kind = ir.FunctionType(ir.DoubleType(), [operand.type for operand in operands])
    return builder.call(builder.inttoptr(values[0], kind.as_pointer()), operands)


def _fetch_and_add(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.atomic_rmw("add", values[0], ir.IntType(64)(LANES), "monotonic")


type_calls(operator.getitem, _get_signature)
type_calls(operator.setitem, _set_signature)
define(call, types.float64, _call)
define(fetch_and_add, types.int64, _fetch_and_add)
