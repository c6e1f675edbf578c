"""Vectors in LLVM's form, whose operators write instructions. A plain number stands for that number in every lane."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir

DOUBLE, WORD = ir.DoubleType(), ir.IntType(64)


def _arithmetic(instruction: str, reflected: bool = False) -> Callable[["Value", Any], "Value"]:
    def emit(value: "Value", other: Any) -> "Value":
        operands = (value.raw, value.like(other).raw)[:: -1 if reflected else 1]
        return value.holding(getattr(value.builder, instruction)(*operands, flags=["contract"]))

    return emit


def _comparison(sign: str) -> Callable[["Value", Any], "Value"]:
    return lambda value, other: value.compare(sign, other)


class Value:
    """A vector of numbers, or of the truths that a comparison gives."""

    def __init__(self, builder: Any, raw: Any) -> None:
        self.builder, self.raw = builder, raw

    @classmethod
    def broadcast(cls, builder: Any, number: Any, lanes: int) -> "Value":
        first = builder.insert_element(ir.VectorType(DOUBLE, lanes)(None), number, WORD(0))
        return cls(builder, pick(builder, first, first, [0] * lanes))

    def holding(self, raw: Any) -> "Value":
        return Value(self.builder, raw)

    def vector_of(self, element: Any) -> Any:
        return ir.VectorType(element, self.raw.type.count)

    def all(self, element: Any, number: float) -> Any:
        return self.vector_of(element)([number] * self.raw.type.count)

    def like(self, other: Any) -> "Value":
        return other if isinstance(other, Value) else self.holding(self.all(DOUBLE, float(other)))

    def compare(self, sign: str, other: Any) -> "Value":
        """False wherever a side is NaN."""
        return self.holding(self.builder.fcmp_ordered(sign, self.raw, self.like(other).raw))

    __add__, __radd__ = _arithmetic("fadd"), _arithmetic("fadd", True)
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", True)
    __mul__, __rmul__ = _arithmetic("fmul"), _arithmetic("fmul", True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", True)
    __lt__, __le__, __gt__, __ge__ = _comparison("<"), _comparison("<="), _comparison(">"), _comparison(">=")

    def __neg__(self) -> "Value":
        return self.holding(self.builder.fneg(self.raw))

    def __abs__(self) -> "Value":
        bits = self.builder.and_(self.builder.bitcast(self.raw, self.vector_of(WORD)), self.all(WORD, 2**63 - 1))
        return self.holding(self.builder.bitcast(bits, self.raw.type))

    def __and__(self, other: "Value") -> "Value":
        return self.holding(self.builder.and_(self.raw, other.raw))

    def __or__(self, other: "Value") -> "Value":
        return self.holding(self.builder.or_(self.raw, other.raw))

    def __invert__(self) -> "Value":
        return self.holding(self.builder.xor(self.raw, self.all(ir.IntType(1), 1)))


def pick(builder: Any, a: Any, b: Any, places: Iterable[int]) -> Any:
    """A vector of the numbers at some places in `a` followed by `b`."""
    chosen = list(places)
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(chosen))(chosen))


def where(truths: Value, a: Any, b: Any) -> Value:
    return truths.holding(truths.builder.select(truths.raw, truths.like(a).raw, truths.like(b).raw))


def maximum(a: Any, b: Any) -> Value:
    return where(a > b, a, b)


def minimum(a: Any, b: Any) -> Value:
    return where(a < b, a, b)


def rough_log2(a: Value) -> Value:
    bits = a.builder.bitcast(a.raw, a.vector_of(WORD))
    return a.holding(a.builder.sitofp(bits, a.raw.type)) * 2.0**-52 - 1023.0


def rough_exp2(a: Value) -> Value:
    bits = a.builder.fptosi(((a + 1023.0) * 2.0**52).raw, a.vector_of(WORD))
    return a.holding(a.builder.bitcast(bits, a.raw.type))
