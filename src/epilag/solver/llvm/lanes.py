"""Arithmetic on all lanes at once, as explicit SIMD vectors.

In compiled code a row of a struct behaves like a NumPy view: `rows[i] = a * rows[j] + b` and `row[:] = x` act on every
lane. A comparison gives a mask, which is an integer with one bit a lane. Every lane passes through the same
instructions, so a run's result cannot depend on which lane it was given. The functions here exist in compiled
code only, and `vectors` and `transpose` give them their meaning.
"""

from typing import Any, TypeAlias

Mask: TypeAlias = Any  # an integer in compiled code

FIELDS = 8  # numbers in a record, which is one cache line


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


def fetch(memory: Any, offsets: Any) -> Any:
    """The fields of the records at a vector of offsets, as a tuple of vectors."""


def scatter(memory: Any, offsets: Any, fields: Any) -> Any:
    """The reverse of `fetch`."""
