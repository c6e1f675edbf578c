"""Arithmetic on all lanes at once, as explicit SIMD vectors.

In compiled code a row of a struct behaves like a NumPy view: `rows[i] = a * rows[j] + b` and `row[:] = x` act on every
lane. A comparison gives a mask, which is an integer with one bit a lane. Every lane passes through the same
instructions, so a run's result cannot depend on which lane it was given. The public functions here exist in
compiled code only.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from epilag.solver.native import LANES, Pointer, element

Mask: TypeAlias = Any  # an integer in compiled code

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(_WORD, LANES)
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
        super().__init__(manager, kind, _VECTOR if isinstance(kind, Vector) else _WORD.as_pointer())


def _all(kind: ir.VectorType, number: float) -> ir.Constant:
    return ir.Constant(kind, [number] * LANES)


def _vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A row loaded, or a number copied to every lane."""
    if isinstance(kind, Vector):
        return value
    if kind == _ROW:
        return builder.load(builder.bitcast(value, _VECTOR.as_pointer()), align=8)
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def define(function: Callable[..., Any], arity: int, result: types.Type, emit: Callable[..., Any]) -> None:
    """Give a function its meaning on vectors, where any operand is one."""

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            return result(*args) if any(isinstance(kind, Vector) or kind == _ROW for kind in args) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_vector(context, builder, *pair) for pair in zip(signature.args, values, strict=True)))

    operands = (Vector, Pointer, types.Number)
    for kinds in [(a,) for a in operands] if arity == 1 else [(a, b) for a in operands for b in operands]:
        if set(kinds) != {types.Number}:
            lower_builtin(function, *kinds)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.zext(
        builder.bitcast(builder.fcmp_ordered(sign, a, b), ir.IntType(LANES)), _WORD
    )


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _absolute(builder: Any, a: Any) -> Any:
    return builder.bitcast(builder.and_(builder.bitcast(a, _WORDS), _all(_WORDS, 2**63 - 1)), _VECTOR)


def _log2(builder: Any, a: Any) -> Any:
    scaled = builder.fmul(builder.sitofp(builder.bitcast(a, _WORDS), _VECTOR), _all(_VECTOR, 2.0**-52))
    return builder.fsub(scaled, _all(_VECTOR, 1023.0))


def _exp2(builder: Any, a: Any) -> Any:
    scaled = builder.fmul(builder.fadd(a, _all(_VECTOR, 1023.0)), _all(_VECTOR, 2.0**52))
    return builder.bitcast(builder.fptosi(scaled, _WORDS), _VECTOR)


def _wrapped(builder: Any, a: Any, size: Any) -> Any:
    last = builder.sub(builder.fptosi(size, _WORDS), _all(_WORDS, 1))
    return builder.sitofp(builder.and_(builder.fptosi(a, _WORDS), last), _VECTOR)


def pick(builder: Any, a: Any, b: Any, places: Iterable[int]) -> Any:
    """A vector of the numbers at some places in `a` followed by `b`."""
    chosen = list(places)
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(chosen))(chosen))


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, a: Any) -> Any:
        while (size := a.type.count) > 1:
            a = combine(builder, pick(builder, a, a, range(size // 2)), pick(builder, a, a, range(size // 2, size)))
        return builder.extract_element(a, _WORD(0))

    return emit


def total(a: Any) -> Any:
    """The sum over the lanes."""


def greatest(a: Any) -> Any:
    """The largest number in any lane."""


def wrapped(a: Any, size: Any) -> Any:
    """Whole numbers modulo a power of two."""


def maximum(a: Any, b: Any) -> Any:
    """The larger in each lane, or `b` where either is NaN."""


def minimum(a: Any, b: Any) -> Any:
    """The smaller in each lane, or `b` where either is NaN."""


def rough_log2(a: Any) -> Any:
    """log2, joined by straight lines between the powers of two."""


def rough_exp2(a: Any) -> Any:
    """The inverse of rough_log2."""


def where(mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes of the mask, and `b` in the others."""


def every(a: Any) -> Any:
    """A number copied to every lane, or a row as it is now."""


def lanes_in(mask: Any) -> Any:
    """The lanes of a mask, one after another."""


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    define(getattr(operator, _name), 2, Vector(), _arithmetic(_instruction))
for _name, _sign in (("eq", "=="), ("ne", "!="), ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    define(getattr(operator, _name), 2, types.int64, _comparison(_sign))
define(maximum, 2, Vector(), _choice(">"))
define(minimum, 2, Vector(), _choice("<"))
define(total, 1, types.float64, _fold(_arithmetic("fadd")))
define(greatest, 1, types.float64, _fold(_choice(">")))
define(wrapped, 2, Vector(), _wrapped)
define(operator.neg, 1, Vector(), lambda builder, a: builder.fneg(a))
define(abs, 1, Vector(), _absolute)
define(rough_log2, 1, Vector(), _log2)
define(rough_exp2, 1, Vector(), _exp2)


@infer_global(every)
class _EveryTyping(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        return Vector()(*args)


@lower_builtin(every, types.Any)
def _every(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _vector(context, builder, signature.args[0], values[0])


@infer_global(where)
class _WhereTyping(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        return Vector()(types.int64, *args[1:])


@lower_builtin(where, types.int64, types.Any, types.Any)
def _where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    mask = builder.bitcast(builder.trunc(values[0], ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
    return builder.select(mask, *(_vector(context, builder, signature.args[i], values[i]) for i in (1, 2)))


@infer_global(operator.setitem)
class _StoreTyping(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        array, index, value = args
        whole_row = isinstance(array, Pointer) and isinstance(index, (types.SliceType, types.Integer)[array.ndim - 1])
        return types.none(*args) if whole_row and (isinstance(value, Vector) or value == _ROW) else None


@lower_builtin(operator.setitem, Pointer, types.Any, Vector)
@lower_builtin(operator.setitem, Pointer, types.Any, Pointer)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row = builder.bitcast(element(context, builder, signature, values), _VECTOR.as_pointer())
    builder.store(_vector(context, builder, signature.args[2], values[2]), row, align=8)
    return context.get_dummy_value()


@infer_global(lanes_in)
class _IteratorTyping(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        return LaneIterator()(types.int64)


@lower_builtin(lanes_in, types.int64)
def _iterate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return cgutils.alloca_once_value(builder, values[0])


@lower_builtin("iternext", LaneIterator)
@iternext_impl(RefType.UNTRACKED)
def _next_lane(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    mask = builder.load(values[0])
    result.set_valid(builder.icmp_unsigned("!=", mask, _WORD(0)))
    result.yield_(builder.cttz(mask, ir.IntType(1)(0)))
    builder.store(builder.and_(mask, builder.sub(mask, _WORD(1))), values[0])
