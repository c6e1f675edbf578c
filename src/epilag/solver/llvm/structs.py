"""What compiled code has beyond plain Python: structs of arrays, and calls by address.

A struct is passed as one pointer, and its arrays are bare pointers that index as NumPy's do. This compiles several
times faster than tuples of Numba arrays, and it lets the stepper, the quadrature, the observers and each model's
right-hand side be compiled and cached apart.
"""

from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

LANES = 16


class Array(NamedTuple):
    """Numbers in memory. With two dimensions, each row holds LANES of them."""

    dtype: np.dtype
    ndim: int


Floats = Annotated[NDArray[np.float64], Array(np.dtype(np.float64), 1)]
Ints = Annotated[NDArray[np.int64], Array(np.dtype(np.int64), 1)]
Row = Floats  # one number a lane
Rows = Annotated[NDArray[np.float64], Array(np.dtype(np.float64), 2)]


def kind_of(annotation: Any) -> Any:
    """`int`, `float`, an Array, or a struct's class."""
    return get_args(annotation)[1] if get_args(annotation) else annotation


class Struct:
    """Base of the dataclasses that compiled code reads. It may write into their arrays, but not to their fields."""

    kinds: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        cls.kinds = {name: kind_of(annotation) for name, annotation in cls.__annotations__.items()}

    @cached_property
    def _words(self) -> NDArray[np.int64]:
        words = np.zeros(len(self.kinds), np.int64)
        for index, (name, kind) in enumerate(self.kinds.items()):
            value = getattr(self, name)
            if isinstance(kind, Array):
                if value.dtype != kind.dtype or not value.flags.c_contiguous:
                    raise TypeError(f"{name} must be a contiguous array of {kind.dtype}")
                words[index] = value.ctypes.data
            elif kind is float:
                words.view(np.float64)[index] = value
            else:
                words[index] = value if kind is int else value.address
        return words

    @property
    def address(self) -> int:
        return self._words.ctypes.data


def call(address: int, arguments: tuple[Any, ...]) -> Any:
    """Call the compiled function at an address. It returns a float. This exists in compiled code only."""


def fetch_and_add(counter: Ints) -> Any:
    """Add LANES to a counter that threads share, and return what it held. This exists in compiled code only."""
