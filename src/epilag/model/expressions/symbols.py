"""The vocabulary of a model's SymPy expressions.

A parameter is a real symbol. A compartment is an undefined function of time, so `S(t)` is its present value and
`S(t - lag)` a past one. `outflow(X)` is such a function too. `Mean(body, lag)` averages over a kernel.
"""

from functools import lru_cache
from itertools import product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

TIME = sp.Symbol("t", real=True)
AGE = sp.Symbol("s#", real=True)  # the variable of a kernel's density; no parameter can have this name
_OUTFLOW = "outflow of "
_REMEMBERED = 2**16  # expressions. A model with many groups asks about the same ones again and again.


class Mean(sp.Function):
    """`Mean(body, lag)`: the average of `body` as the symbol `lag` runs over its kernel."""

    nargs = 2
    is_real = True

    @property
    def body(self) -> sp.Expr:
        return self.args[0]

    @property
    def lag(self) -> sp.Symbol:
        return self.args[1]

    @property
    def delay(self) -> str:
        """The name of the kernel. Primes on the symbol only tell nested means over one kernel apart."""
        return self.lag.name.rstrip("'")

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self.body.free_symbols - {self.lag}

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        """The derivative of the body alone: the kernel's own dependence on a parameter is not in it."""
        slope = self.body.diff(variable)
        return Mean(slope, self.lag) if slope.has(self.lag) else slope

    def _latex(self, printer: Any, exp: str = "") -> str:
        """SymPy leaves it to a function to print its own power."""
        power = f"^{{{exp}}}" if exp else ""
        return rf"\left\langle {printer._print(self.body)} \right\rangle_{{{printer._print(self.lag)}}}{power}"

    def _sympystr(self, printer: Any) -> str:
        return f"mean({printer._print(self.body)})"


@lru_cache(maxsize=_REMEMBERED)
def parameter(name: str) -> sp.Symbol:
    return sp.Symbol(name, real=True)


def lag_symbol(delay: str, depth: int = 0) -> sp.Symbol:
    return sp.Symbol(delay + "'" * depth, nonnegative=True)


@lru_cache(maxsize=_REMEMBERED, typed=True)
def state(name: str, lag: sp.Expr | int = 0) -> sp.Expr:
    """The value of a compartment, `lag` ago."""
    return _function(name)(TIME - lag)


@lru_cache(maxsize=_REMEMBERED)
def _function(name: str) -> Any:
    """SymPy makes a new class each time, which is slow."""
    return sp.Function(name, real=True)


def outflow(stage: str) -> sp.Expr:
    return state(_OUTFLOW + stage)


def stage_of(value: sp.Expr) -> str | None:
    """The stage whose outflow this value is, or None if it is a compartment's value."""
    return value.name.removeprefix(_OUTFLOW) if value.name.startswith(_OUTFLOW) else None


def values_in(expression: sp.Basic) -> list[sp.Expr]:
    """Every present or past value of a compartment or an outflow, in a fixed order. Each has a `name`."""
    return sorted(parts_in(expression, AppliedUndef), key=_sort_key)


def names_in(expression: sp.Basic) -> frozenset[str]:
    """The names of those values."""
    return frozenset(value.name for value in parts_in(expression, AppliedUndef))


def parts_in(expression: sp.Basic, *kinds: type) -> list[Any]:
    """The function calls and conditions of these kinds. It is `atoms`, but does not walk a long sum each time."""
    return [part for part in _calls(expression) if isinstance(part, kinds)]


@lru_cache(maxsize=_REMEMBERED)
def _calls(expression: sp.Basic) -> frozenset[sp.Basic]:
    own = [] if expression.is_Add or expression.is_Mul or expression.is_Pow else [expression]
    return frozenset(own).union(*(_calls(part) for part in expression.args if part.args))


_sort_key = lru_cache(maxsize=_REMEMBERED)(sp.default_sort_key)


@lru_cache(maxsize=_REMEMBERED)
def lag_of(value: sp.Expr) -> sp.Expr:
    return TIME - value.args[0]


@lru_cache(maxsize=_REMEMBERED, typed=True)
def shift(expression: sp.Expr, lag: sp.Expr) -> sp.Expr:
    """The expression as it stood `lag` ago."""
    if lag == 0:
        return expression
    bound = {mean.lag for mean in parts_in(expression, Mean)}
    if bound & sp.S(lag).free_symbols:
        # A mean inside must not capture the variable of a mean outside.
        primes = 1 + max(symbol.name.count("'") for symbol in bound | lag.free_symbols)
        expression = expression.xreplace({symbol: lag_symbol(symbol.name, primes) for symbol in bound})
    time = TIME - lag
    return expression.xreplace(
        {TIME: time} | {value: _value_at(value, time) for value in parts_in(expression, AppliedUndef)}
    )


@lru_cache(maxsize=_REMEMBERED)
def _value_at(value: sp.Expr, time: sp.Expr) -> sp.Expr:
    return value.xreplace({TIME: time})


def depends_on_time(expression: sp.Expr) -> bool:
    """Whether `t` appears other than as the time of a compartment's value."""
    return expression.xreplace({value: sp.Dummy(real=True) for value in values_in(expression)}).has(TIME)


def terms_of(expression: sp.Expr) -> list[sp.Expr]:
    """The additive terms, with products multiplied out and means split, and denominators left whole."""
    is_composite = expression.is_Add or expression.is_Mul or isinstance(expression, Mean)
    return list(_terms(expression)) if is_composite else [expression]


@lru_cache(maxsize=_REMEMBERED)
def _terms(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    if expression.is_Add:
        terms = [term for part in expression.args for term in terms_of(part)]
    elif expression.is_Mul:
        choices = product(*map(terms_of, expression.args))
        terms = [expression if factors == expression.args else sp.Mul(*factors) for factors in choices]
    else:
        parts = (term.as_independent(expression.lag, as_Add=False) for term in terms_of(expression.body))
        terms = [outer if inner == 1 else outer * Mean(inner, expression.lag) for outer, inner in parts]
    return tuple(sp.Add.make_args(sp.Add(*terms)))
