"""What an expression holds, and expressions with parts replaced.

SymPy walks a shared part again wherever it stands. The force of infection of an age group stands in many terms, so
here each distinct part is visited once.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache

import sympy as sp

REMEMBERED = 1 << 17  # parts in a cache, which is enough for fifty age groups


class Expressions(tuple[sp.Expr, ...]):
    """A tuple that remembers its hash, so that a cache finds thousands of expressions at once."""

    @staticmethod
    def of(expressions: Iterable[sp.Expr]) -> "Expressions":
        return expressions if isinstance(expressions, Expressions) else Expressions(expressions)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()


@lru_cache(maxsize=REMEMBERED)
def symbols_in(expression: sp.Basic) -> frozenset[sp.Symbol]:
    """The free symbols."""
    if expression.is_Add or expression.is_Mul or expression.is_Pow or isinstance(expression, sp.Tuple | sp.Abs):
        return frozenset().union(*map(symbols_in, expression.args))
    return frozenset(expression.free_symbols)


def replaced(expression: sp.Basic, rule: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """As `xreplace`."""
    done = dict(rule)

    def visit(part: sp.Basic) -> sp.Basic:
        if (new := done.get(part)) is None:
            arguments = list(map(visit, part.args))
            new = part if tuple(arguments) == part.args else part.func(*arguments)
            done[part] = new
        return new

    return visit(expression) if rule else expression
