"""What compiled code needs beyond plain Numba: structs of arrays, and calls by address.

A struct is passed as one pointer, and its arrays are bare pointers that index as NumPy's do. This compiles several
times faster than tuples of Numba arrays, and it lets the stepper, the quadrature, the observers and each model's
right-hand side be compiled and cached apart.
"""

import operator
from functools import cached_property
from typing import Annotated, Any, ClassVar, get_args

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, lower_builtin, lower_getattr_generic, models, register_model
from numpy.typing import NDArray

LANES = 16


class Pointer(types.Type):
    """Numbers in memory. With two dimensions, each row holds LANES of them."""

    def __init__(self, dtype: types.Type, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"Pointer({dtype}, {ndim})")


class StructPointer(types.Type):
    def __init__(self, name: str, fields: tuple[tuple[str, types.Type], ...]) -> None:
        self.fields = dict(fields)
        super().__init__(name)


Floats = Annotated[NDArray[np.float64], Pointer(types.float64, 1)]
Ints = Annotated[NDArray[np.int64], Pointer(types.int64, 1)]
Row = Floats  # one number a lane
Rows = Annotated[NDArray[np.float64], Pointer(types.float64, 2)]


def type_of(annotation: Any) -> types.Type:
    if annotation in (int, float):
        return types.int64 if annotation is int else types.float64
    return get_args(annotation)[1] if get_args(annotation) else annotation.numba_type


class Struct:
    """Base of the dataclasses that compiled code reads. It may write into their arrays, but not to their fields."""

    numba_type: ClassVar[StructPointer]

    def __init_subclass__(cls) -> None:
        cls.numba_type = StructPointer(cls.__name__, tuple((n, type_of(a)) for n, a in cls.__annotations__.items()))

    @cached_property
    def _words(self) -> NDArray[np.int64]:
        words = np.zeros(len(self.numba_type.fields), np.int64)
        for index, (name, kind) in enumerate(self.numba_type.fields.items()):
            value = getattr(self, name)
            if isinstance(kind, Pointer):
                if value.dtype != kind.dtype.name or not value.flags.c_contiguous:
                    raise TypeError(f"{name} must be a contiguous array of {kind.dtype}")
                words[index] = value.ctypes.data
            elif isinstance(kind, StructPointer):
                words[index] = value.address
            else:
                words.view(kind.name)[index] = value
        return words

    @property
    def address(self) -> int:
        return self._words.ctypes.data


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


@infer_global(operator.getitem)
class _GetTyping(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        result = _indexed(*args)
        return result and result(*args)


@infer_global(operator.setitem)
class _SetTyping(AbstractTemplate):
    def generic(self, args: Any, _: Any) -> Any:
        result = _indexed(*args[:2])
        return types.none(*args[:2], result) if isinstance(result, types.Number) else None


@lower_builtin(operator.getitem, Pointer, types.Any)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = element(context, builder, signature, values)
    return address if isinstance(signature.return_type, Pointer) else builder.load(address)


@lower_builtin(operator.setitem, Pointer, types.Any, types.Number)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], element(context, builder, signature, values))
    return context.get_dummy_value()


@intrinsic
def call(_: Any, address: Any, arguments: Any) -> Any:
    """Call the compiled function at an address with a tuple of arguments. It returns a float."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        kind = ir.FunctionType(ir.DoubleType(), [operand.type for operand in operands])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), operands)

    return types.float64(address, arguments), generate


@intrinsic
def take_tickets(_: Any, counter: Any) -> Any:
    """Add LANES to a counter that threads share, and return what it held."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", values[0], ir.IntType(64)(LANES), "monotonic")

    return types.int64(counter), generate
