"""What a model takes from the clock: data, which are functions of time, and pulses."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from epilag.model.conditions import Condition
from epilag.model.expressions.symbols import TIME


@dataclass(frozen=True)
class Series:
    """Values at two or more times, which ascend."""

    name: str
    times: tuple[float, ...]
    values: tuple[float, ...]
    between: str = "linear"  # or "step", which keeps each value until the next time
    outside: str | None = None  # "hold" or "repeat". With neither, a run must stay within the times.

    @property
    def period(self) -> float:
        """Where data are repeated, their last time is the first of the next repeat."""
        return self.times[-1] - self.times[0]

    @cached_property
    def digest(self) -> str:
        numbers = [[float(number) for number in column] for column in (self.times, self.values)]
        return hashlib.sha256(repr((numbers, self.between, self.outside)).encode()).hexdigest()[:16]

    def at(self, time: sp.Expr = TIME) -> sp.Expr:
        return Data(_Table(self), time)


class _Table(sp.AtomicExpr):
    """A series as a part of an expression. Its text holds the digest, so that a model's digest follows its data."""

    is_commutative = True
    is_number = False
    series: Series

    def __new__(cls, series: Series) -> "_Table":
        table: _Table = super().__new__(cls)
        table.series = series
        return table

    def __getnewargs__(self) -> tuple[Series]:
        return (self.series,)

    def _hashable_content(self) -> tuple[str, str]:
        return self.series.name, self.series.digest

    def _sympystr(self, printer: Any) -> str:
        return f"{self.series.name}#{self.series.digest}"


class Data(sp.Function):
    """The value of a series at a time. `Series.at` makes one."""

    nargs = 2
    is_real = True

    @property
    def series(self) -> Series:
        return self.args[0].series

    @property
    def name(self) -> str:
        return self.series.name

    @property
    def time(self) -> sp.Expr:
        return self.args[1]

    def _eval_evalf(self, precision: int) -> None:
        return None

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr | None:
        return None if self.time.has(variable) else sp.S.Zero

    def _sympystr(self, printer: Any) -> str:
        return f"{self.name}({printer._print(self.time)})"

    def _latex(self, printer: Any, exp: str = "") -> str:
        power = f"^{{{exp}}}" if exp else ""
        return rf"{printer._print(sp.Symbol(self.name))}{power}\left({printer._print(self.time)}\right)"

    def _numpycode(self, printer: Any) -> str:
        """Outside its times a series is held or repeated. The solver checks beforehand whether that is allowed."""
        series, time = self.series, f"({printer._print(self.time)})"
        times, values = ([float(number) for number in column] for column in (series.times, series.values))
        if series.outside == "repeat":
            time = f"({times[0]} + mod({time} - ({times[0]}), {float(series.period)}))"
        if series.between == "linear":
            return f"interp({time}, {times}, {values})"
        return f"take({values}, searchsorted({times[1:]}, {time}, 'right'))"


@dataclass(frozen=True)
class Pulse:
    """Sets compartments from the values just before: at `first` and then `every` so often, or else `at` some times.

    The times hold parameters only.
    """

    assignments: Mapping[str, sp.Expr]
    every: sp.Expr | None = None
    first: sp.Expr | None = None  # given whenever `every` is
    at: tuple[sp.Expr, ...] = ()

    @property
    def times(self) -> tuple[sp.Expr, ...]:
        """Every expression that says when it acts."""
        return self.at or (self.every, self.first)

    def conditions(self, name: str) -> list[Condition]:
        found = [] if self.at else [Condition(self.every, f"pulse {name}: every is not positive", True)]
        return found + [Condition(time, f"pulse {name}: a time is before 0") for time in self.at or (self.first,)]
