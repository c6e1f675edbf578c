"""The vocabulary of a model's SymPy expressions.

A parameter is a real symbol. A compartment is an undefined function of time, so `S(t)` is its present value and
`S(t - lag)` a past one. `outflow(X)` is such a function too. `Mean(body, lag)` averages over a kernel.
"""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

TIME = sp.Symbol("t", real=True)
AGE = sp.Symbol("s#", real=True)  # the variable of a kernel's density; no parameter can have this name
_OUTFLOW = "outflow of "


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


def parameter(name: str) -> sp.Symbol:
    return sp.Symbol(name, real=True)


def lag_symbol(delay: str, depth: int = 0) -> sp.Symbol:
    return sp.Symbol(delay + "'" * depth, nonnegative=True)


def state(name: str, lag: sp.Expr | int = 0) -> sp.Expr:
    """The value of a compartment, `lag` ago."""
    return sp.Function(name, real=True)(TIME - lag)


def outflow(stage: str) -> sp.Expr:
    return state(_OUTFLOW + stage)


def stage_of(value: sp.Expr) -> str | None:
    """The stage whose outflow this value is, or None if it is a compartment's value."""
    return value.name.removeprefix(_OUTFLOW) if value.name.startswith(_OUTFLOW) else None


def values_in(expression: sp.Basic) -> list[sp.Expr]:
    """Every present or past value of a compartment or an outflow, in a fixed order. Each has a `name`."""
    return sorted(expression.atoms(AppliedUndef), key=sp.default_sort_key)


def lag_of(value: sp.Expr) -> sp.Expr:
    return TIME - value.args[0]


def shift(expression: sp.Expr, lag: sp.Expr) -> sp.Expr:
    """The expression as it stood `lag` ago."""
    bound = {mean.lag for mean in expression.atoms(Mean)}
    if bound & sp.S(lag).free_symbols:
        # A mean inside must not capture the variable of a mean outside.
        primes = 1 + max(symbol.name.count("'") for symbol in bound | lag.free_symbols)
        expression = expression.xreplace({symbol: lag_symbol(symbol.name, primes) for symbol in bound})
    return expression.xreplace({TIME: TIME - lag})


def depends_on_time(expression: sp.Expr) -> bool:
    """Whether `t` appears other than as the time of a compartment's value."""
    return expression.xreplace({value: sp.Dummy(real=True) for value in values_in(expression)}).has(TIME)


def terms_of(expression: sp.Expr) -> list[sp.Expr]:
    """The additive terms, with products multiplied out and means split, and denominators left whole."""
    if expression.is_Add:
        terms = [term for part in expression.args for term in terms_of(part)]
    elif expression.is_Mul:
        terms = [sp.S.One]
        for factor in expression.args:
            terms = [term * part for part in terms_of(factor) for term in terms]
    elif isinstance(expression, Mean):
        parts = (term.as_independent(expression.lag, as_Add=False) for term in terms_of(expression.body))
        terms = [outer if inner == 1 else outer * Mean(inner, expression.lag) for outer, inner in parts]
    else:
        return [expression]
    return list(sp.Add.make_args(sp.Add(*terms)))
