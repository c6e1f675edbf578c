"""Numba's type for a vector of all lanes, and the meaning of the operators and of `lanes` on it."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model

from epilag.solver.llvm import lanes, values
from epilag.solver.llvm.pointers import Pointer, define, element, type_calls
from epilag.solver.llvm.structs import LANES
from epilag.solver.llvm.values import DOUBLE, WORD, Value, pick

_VECTOR = ir.VectorType(DOUBLE, LANES)
_ROW = Pointer(types.float64, 1)


class Vector(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


class LaneIterator(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("LaneIterator", types.int64)


@register_model(Vector)
@register_model(LaneIterator)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR if isinstance(kind, Vector) else WORD.as_pointer())


def _value(context: Any, builder: Any, kind: Any, raw: Any) -> Value:
    """A vector, a row loaded, or a number copied to every lane."""
    if isinstance(kind, Vector):
        return Value(builder, raw)
    if kind == _ROW:
        return Value(builder, builder.load(builder.bitcast(raw, _VECTOR.as_pointer()), align=8))
    return Value.broadcast(builder, context.cast(builder, raw, kind, types.float64), LANES)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        result = emit(*(_value(context, builder, *pair) for pair in zip(signature.args, operands, strict=True)))
        return result.raw if isinstance(result, Value) else result

    return lower


def _extend(function: Callable[..., Any], arity: int, result: types.Type, emit: Callable[..., Any]) -> None:
    """Give one of Python's operators its meaning where an operand is a vector or a row."""
    type_calls(function, lambda *kinds: result(*kinds) if Vector() in kinds or _ROW in kinds else None)
    operands = (Vector, Pointer, types.Number)
    for kinds in [(a,) for a in operands] if arity == 1 else [(a, b) for a in operands for b in operands]:
        if set(kinds) != {types.Number}:
            lower_builtin(function, *kinds)(_lowering(emit))


def _comparison(sign: str) -> Callable[[Value, Value], Any]:
    return lambda a, b: a.builder.zext(a.builder.bitcast(a.compare(sign, b).raw, ir.IntType(LANES)), WORD)


def _fold(combine: Callable[[Value, Value], Value]) -> Callable[[Value], Any]:
    def emit(a: Value) -> Any:
        while (size := a.raw.type.count) > 1:
            halves = (pick(a.builder, a.raw, a.raw, half) for half in (range(size // 2), range(size // 2, size)))
            a = combine(*map(a.holding, halves))
        return a.builder.extract_element(a.raw, WORD(0))

    return emit


def _wrapped(a: Value, size: Value) -> Any:
    builder, words = a.builder, a.vector_of(WORD)
    last = builder.sub(builder.fptosi(size.raw, words), a.all(WORD, 1))
    return builder.sitofp(builder.and_(builder.fptosi(a.raw, words), last), _VECTOR)


def _where(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    mask = builder.bitcast(builder.trunc(operands[0], ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
    return builder.select(mask, *(_value(context, builder, signature.args[i], operands[i]).raw for i in (1, 2)))


def _store_signature(array: Any, index: Any, value: Any) -> Any:
    whole_row = isinstance(array, Pointer) and isinstance(index, (types.SliceType, types.Integer)[array.ndim - 1])
    return types.none(array, index, value) if whole_row and value in (Vector(), _ROW) else None


@lower_builtin(operator.setitem, Pointer, types.Any, Vector)
@lower_builtin(operator.setitem, Pointer, types.Any, Pointer)
def _store(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    row = builder.bitcast(element(context, builder, signature, operands), _VECTOR.as_pointer())
    builder.store(_value(context, builder, signature.args[2], operands[2]).raw, row, align=8)
    return context.get_dummy_value()


def _iterate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    return cgutils.alloca_once_value(builder, operands[0])


@lower_builtin("iternext", LaneIterator)
@iternext_impl(RefType.UNTRACKED)
def _next_lane(context: Any, builder: Any, signature: Any, operands: Any, result: Any) -> None:
    mask = builder.load(operands[0])
    result.set_valid(builder.icmp_unsigned("!=", mask, WORD(0)))
    result.yield_(builder.cttz(mask, ir.IntType(1)(0)))
    builder.store(builder.and_(mask, builder.sub(mask, WORD(1))), operands[0])


for _function in (operator.add, operator.sub, operator.mul, operator.truediv):
    _extend(_function, 2, Vector(), _function)
for _name, _sign in (("eq", "=="), ("ne", "!="), ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _extend(getattr(operator, _name), 2, types.int64, _comparison(_sign))
_extend(operator.neg, 1, Vector(), operator.neg)
_extend(abs, 1, Vector(), abs)
type_calls(operator.setitem, _store_signature)

for _name in ("maximum", "minimum", "rough_log2", "rough_exp2"):
    define(getattr(lanes, _name), Vector(), _lowering(getattr(values, _name)))
define(lanes.total, types.float64, _lowering(_fold(operator.add)))
define(lanes.greatest, types.float64, _lowering(_fold(values.maximum)))
define(lanes.wrapped, Vector(), _lowering(_wrapped))
define(lanes.every, Vector(), _lowering(lambda a: a))
define(lanes.where, lambda _, a, b: Vector()(types.int64, a, b), _where)
define(lanes.lanes_in, lambda _: LaneIterator()(types.int64), _iterate)
