"""The only generated code: a model's own expressions as small functions on vectors.

The code holds numbers, row indices and the names of mathematical functions, and nothing that the user wrote. Models
of one structure therefore share it.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.errors import InputError
from epilag.model.expressions.symbols import TIME
from epilag.model.timed import Data
from epilag.solver.llvm.elementary import exp, in_each_lane, log, sqrt
from epilag.solver.llvm.functions import Function, Operand
from epilag.solver.llvm.piecewise import floor, on_piece
from epilag.solver.llvm.values import Value, maximum, minimum, where
from epilag.solver.lowering.floors import STEP_FUNCTIONS, Floor, with_floors


class Least(sp.Function):
    """The least of its arguments. SymPy's own Min spends long on comparing them."""

    @classmethod
    def eval(cls, first: sp.Expr, *others: sp.Expr) -> sp.Expr | None:
        return None if others else first


class Size(sp.Function):
    """The absolute value. SymPy's own Abs spends long on looking for the sign of what varies."""

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return None if argument.atoms(AppliedUndef) else sp.Abs(argument)


_FUNCTIONS: dict[type, Callable[..., Value]] = {
    **{getattr(sp, n): partial(in_each_lane, n) for n in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")},
    sp.exp: exp,
    sp.log: log,
    sp.Abs: abs,
    Size: abs,
    Floor: floor,
    sp.Not: operator.invert,
    sp.ITE: lambda condition, a, b: (condition & a) | (~condition & b),
}
_CHAINS = {sp.Min: minimum, Least: minimum, sp.Max: maximum, sp.And: operator.and_, sp.Or: operator.or_}


@dataclass(frozen=True)
class Sources:
    """Where generated code finds its inputs.

    `leaves` holds whatever varies. An inequality among them is true where its operand is positive. A part without any
    of them is a constant of the run: it is computed beforehand, and `constant` says where it is put. Data take their
    piece at the time `chooser`, if that is given, and else at the time at which they are read.
    """

    leaves: Mapping[sp.Basic, Operand]
    constant: Callable[[sp.Expr], Operand]
    chooser: Operand | None = None


def fill(arguments: str, sources: Sources, outputs: Iterable[sp.Expr]) -> int:
    """The address of a function that fills a row of one more argument for each output."""
    function = Function(f"{arguments}, out")
    for row, value in enumerate(list(map(_Writer(function, sources).write, outputs))):
        function.store(Operand("out", row), value)
    return function.finish()


def add_up(arguments: str, sources: Sources, used: sp.Symbol, weight: sp.Symbol, term: sp.Expr) -> int:
    """The address of a function that also takes a count and a row, and puts there the weighted sum of the terms."""
    function = Function(f"{arguments}, count: int, out")
    write = _Writer(function, sources).write

    def weighted() -> Value:
        """A term that is not in use, or has no weight, may well be undefined."""
        return where((write(used) > 0.0) & ~write(weight).compare("==", 0.0), write(weight) * write(term), 0.0)

    function.store(Operand("out"), function.sum("count", weighted))
    return function.finish()


def choice(arguments: str, sources: Sources, outputs: Iterable[sp.Expr]) -> int:
    """The address of a function on one lane, which returns the output that the argument `which` selects."""
    function = Function(arguments, lanes=1)
    for index, output in enumerate(outputs):
        function.return_if("which", index, partial(_Writer(function, sources).write, output))
    return function.finish()


class _Writer:
    """Turns expressions into instructions, each subexpression once."""

    def __init__(self, function: Function, sources: Sources) -> None:
        self.function, self.sources = function, sources
        self._values: dict[sp.Basic, Value] = {}
        self._varying: dict[sp.Basic, bool] = {}

    def write(self, node: sp.Basic) -> Value:
        if node.is_Number and node.is_finite and math.isfinite(node):
            return self.function.number(float(node))
        if node not in self._values:
            self._values[node] = self._value(node)
        return self._values[node]

    def _varies(self, node: sp.Basic) -> bool:
        if node not in self._varying:
            self._varying[node] = node in self.sources.leaves or any(map(self._varies, node.args))
        return self._varying[node]

    def _value(self, node: sp.Basic) -> Value:
        if node in self.sources.leaves:
            value = self.function.load(self.sources.leaves[node])
            return value > 0.0 if node.is_Relational else value
        if isinstance(node, sp.Expr) and not self._varies(node):
            return self.function.load(self.sources.constant(node))
        if isinstance(node, STEP_FUNCTIONS):
            return self.write(with_floors(node))
        if isinstance(node, Data):
            return self._data(node)
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul:
            return self._product(node)
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sp.Piecewise):
            value = self.function.number(math.nan)
            for branch, condition in reversed(node.args):
                chosen = self.write(branch)
                value = chosen if condition == sp.true else where(self.write(condition), chosen, value)
            return value
        if isinstance(node, sp.exp) and (power := self._whole_power(node.args[0])):
            return power
        if isinstance(node, sp.log) and sp.S.One in sp.Add.make_args(node.args[0]):
            return in_each_lane("log1p", self.write(node.args[0] - 1))
        return self._applied(node, [self.write(argument) for argument in node.args])

    def _applied(self, node: sp.Basic, arguments: list[Value]) -> Value:
        if node.func in _FUNCTIONS:
            return _FUNCTIONS[node.func](*arguments)
        if node.func in _CHAINS:
            return reduce(_CHAINS[node.func], arguments)
        if node.is_Relational:
            return arguments[0].compare(node.rel_op, arguments[1])
        if node in (sp.true, sp.false):
            return self.function.number(float(bool(node))) > 0.0
        raise InputError(f"the solver cannot evaluate '{node}'. Write it with other functions.")

    def _data(self, node: Data) -> Value:
        series, time = node.series, self.write(node.time)
        chooser = time
        if self.sources.chooser:
            chooser = self.function.load(self.sources.chooser) + self.write(node.time - TIME)
        times, values = np.asarray(series.times, float), np.asarray(series.values, float)
        if series.outside == "repeat":
            passed = series.period * floor((chooser - times[0]) / series.period)
            chooser, time = maximum(chooser - passed, times[0]), time - passed
        slopes = np.diff(values) / np.diff(times) * (series.between == "linear")
        # The first and the last value are held. The last step of a run may reach past the end of its data.
        return on_piece(np.r_[times[0], times], np.r_[values[0], values], np.r_[0, slopes, 0], chooser, time)

    def _sum(self, node: sp.Expr) -> Value:
        terms, parts = list(node.args), []
        # a - a*exp(x) has no digits left when x is tiny, as it is in a deep trough.
        for term in node.args:
            for factor in sp.Mul.make_args(term):
                base, exponent = factor.as_base_exp()
                if term in terms and self._varies(exponent) and not self._varies(base) and -term / factor in terms:
                    terms.remove(term)
                    terms.remove(-term / factor)
                    power = where(self.write(exponent).compare("==", 0.0), 0.0, self.write(exponent * sp.log(base)))
                    parts.append(self.write(term / factor) * in_each_lane("expm1", power))
        fixed = sp.Add(*(term for term in terms if not self._varies(term)))
        parts += [self.write(term) for term in terms if self._varies(term)]
        return reduce(operator.add, [self.write(fixed), *parts] if fixed != 0 else parts)

    def _product(self, node: sp.Expr) -> Value:
        if node.could_extract_minus_sign():
            return -self.write(-node)
        fixed = sp.Mul(*(factor for factor in node.args if not self._varies(factor)))
        above, below = [self.write(fixed)] if fixed != 1 else [], []
        for factor in filter(self._varies, node.args):
            if factor.is_Pow and factor.exp.is_negative:
                below.append(self.write(factor.base**-factor.exp))
            else:
                above.append(self.write(factor))
        if below:
            # Dividing first keeps x*y/(x + y) from underflowing.
            above[-1:] = [(above[-1] if above else self.function.number(1.0)) / reduce(operator.mul, below)]
        return reduce(operator.mul, above)

    def _whole_power(self, exponent: sp.Expr) -> Value | None:
        """exp(n log a + b) as aⁿ exp(b) for a small whole n, as in an Erlang density; else nothing."""
        for term in sp.Add.make_args(exponent):
            count, factor = term.as_coeff_Mul()
            if isinstance(factor, sp.log) and count in range(1, 5):
                return self._power(factor.args[0], count) * exp(self.write(exponent - term))
        return None

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Value:
        if exponent == sp.S.Half:
            return sqrt(self.write(base))
        if exponent.is_Integer and 0 < abs(exponent) <= 4:
            product = reduce(operator.mul, [self.write(base)] * abs(int(exponent)))
            return product if exponent > 0 else 1.0 / product
        return in_each_lane("pow", self.write(base), self.write(exponent))
