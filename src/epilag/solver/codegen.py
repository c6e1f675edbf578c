"""The only generated code: a model's own expressions as small Numba functions.

The source holds numbers, row indices and the names of mathematical functions, and nothing that the user wrote. Models
of one structure therefore share it, and it is cached under its hash.
"""

import contextlib
import hashlib
import math
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import cache, reduce
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

import sympy as sp

from epilag.errors import InputError
from epilag.solver.routines import compiled, solver_cache

_FUNCTIONS = {getattr(sp, name): name for name in ("exp", "log", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")}
_FUNCTIONS |= {sp.Abs: "abs", sp.Min: "minimum", sp.Max: "maximum"}

# The same names serve a function of numbers and one of vectors.
_IMPORTS = "from math import *\nfrom epilag.solver.native import Floats, Row, Rows\n"
_ON_NUMBERS = """\
from builtins import max as maximum, min as minimum
from epilag.solver.elementary import choose as where
"""
_ON_VECTORS = """\
from epilag.solver.elementary import exp, log
from epilag.solver.lanes import every, maximum, minimum, where
"""


class Writer:
    """Turns expressions into assignments, each subexpression once.

    `leaves` gives the source of whatever varies. A part without any of them is a constant of the run: it is computed
    beforehand, and `constant` gives its source.
    """

    def __init__(self, leaves: Mapping[sp.Basic, str], constant: Callable[[sp.Expr], str]) -> None:
        self.leaves, self.constant = leaves, constant
        self.lines: list[str] = []
        self._names: dict[sp.Basic, str] = {}
        self._varying: dict[sp.Basic, bool] = {}

    def write(self, node: sp.Basic) -> str:
        if node.is_Number and node.is_finite and math.isfinite(node):
            return f"({float(node)!r})"
        if node not in self._names:
            source = self._source(node)
            self._names[node] = f"v{len(self._names)}"
            self.lines.append(f"{self._names[node]} = {source}")
        return self._names[node]

    def _varies(self, node: sp.Basic) -> bool:
        if node not in self._varying:
            self._varying[node] = node in self.leaves or any(map(self._varies, node.args))
        return self._varying[node]

    def _source(self, node: sp.Basic) -> str:
        if node in self.leaves:
            return self.leaves[node]
        if isinstance(node, sp.Expr) and not self._varies(node):
            return self.constant(node)
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul:
            return self._product(node)
        if node.is_Pow:
            return self._power(*node.args)
        if isinstance(node, sp.Piecewise):
            source = "nan"
            for value, condition in reversed(node.args):
                branch = self.write(value)
                source = branch if condition == sp.true else f"where({self.write(condition)}, {branch}, {source})"
            return source
        if isinstance(node, sp.exp) and (power := self._whole_power(node.args[0])):
            return power
        if isinstance(node, sp.log) and sp.S.One in sp.Add.make_args(node.args[0]):
            return f"log1p({self.write(node.args[0] - 1)})"
        return self._applied(node, [self.write(argument) for argument in node.args])

    @staticmethod
    def _applied(node: sp.Basic, arguments: list[str]) -> str:
        if node.func in _FUNCTIONS:
            name = _FUNCTIONS[node.func]
            return reduce(lambda a, b: f"{name}({a}, {b})", arguments) if arguments[1:] else f"{name}({arguments[0]})"
        if node.is_Relational:
            return f" {node.rel_op} ".join(arguments)
        if isinstance(node, sp.And | sp.Or):
            return (" & " if isinstance(node, sp.And) else " | ").join(arguments)
        if isinstance(node, sp.Not):
            return f"~{arguments[0]}"
        if isinstance(node, sp.ITE):
            return "({0} & {1}) | (~{0} & {2})".format(*arguments)
        if node in (sp.true, sp.false):
            return "-1" if node else "0"
        raise InputError(f"the solver cannot evaluate '{node}'. Write it with other functions.")

    def _sum(self, node: sp.Expr) -> str:
        terms, parts = list(node.args), []
        # a - a*exp(x) has no digits left when x is tiny, as it is in a deep trough.
        for term in node.args:
            for factor in sp.Mul.make_args(term):
                base, exponent = factor.as_base_exp()
                if term in terms and self._varies(exponent) and not self._varies(base) and -term / factor in terms:
                    terms.remove(term)
                    terms.remove(-term / factor)
                    parts.append(f"{self.write(term / factor)} * expm1({self.write(exponent * sp.log(base))})")
        fixed = sp.Add(*(term for term in terms if not self._varies(term)))
        parts += [self.write(term) for term in terms if self._varies(term)]
        return " + ".join([self.write(fixed), *parts] if fixed != 0 else parts)

    def _product(self, node: sp.Expr) -> str:
        if node.could_extract_minus_sign():
            return f"-{self.write(-node)}"
        fixed = sp.Mul(*(factor for factor in node.args if not self._varies(factor)))
        above, below = [self.write(fixed)] if fixed != 1 else [], []
        for factor in filter(self._varies, node.args):
            if factor.is_Pow and factor.exp.is_negative:
                below.append(self.write(factor.base**-factor.exp))
            else:
                above.append(self.write(factor))
        if below:
            # Dividing first keeps x*y/(x + y) from underflowing.
            above[-1:] = [f"({above[-1] if above else 1.0} / ({' * '.join(below)}))"]
        return " * ".join(above)

    def _whole_power(self, exponent: sp.Expr) -> str:
        """exp(n log a + b) as aⁿ exp(b) for a small whole n, as in an Erlang density; else nothing."""
        for term in sp.Add.make_args(exponent):
            count, factor = term.as_coeff_Mul()
            if isinstance(factor, sp.log) and count in range(1, 5):
                return f"{self._power(factor.args[0], count)} * exp({self.write(exponent - term)})"
        return ""

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent == sp.S.Half:
            return f"sqrt({self.write(base)})"
        if exponent.is_Integer and 0 < abs(exponent) <= 4:
            product = " * ".join([self.write(base)] * abs(int(exponent)))
            return product if exponent > 0 else f"1.0 / ({product})"
        return f"{self.write(base)} ** {self.write(exponent)}"


def fill(arguments: str, writer: Writer, outputs: list[sp.Expr]) -> int:
    """The address of a function on vectors that fills a row of `out` for each output."""
    stores = [f"out[{row}] = every({writer.write(output)})" for row, output in enumerate(outputs)]
    return _compile(_ON_VECTORS, f"{arguments}, out: Rows", [*writer.lines, *stores, "return 0.0"])


def choice(arguments: str, writers: list[tuple[Writer, sp.Expr]]) -> int:
    """The address of a function on numbers that returns the one output that `which` selects."""
    lines = []
    for index, (writer, output) in enumerate(writers):
        result = writer.write(output)
        lines += [f"if which == {index}:", *(f"    {line}" for line in (*writer.lines, f"return {result}"))]
    return _compile(_ON_NUMBERS, arguments, [*lines, "return nan"])


def _compile(imports: str, arguments: str, lines: list[str]) -> int:
    body = "".join(f"    {line}\n" for line in lines)
    return compiled(_load(f"{_IMPORTS}{imports}\n\ndef function({arguments}) -> float:\n{body}")).address


@cache
def _load(text: str) -> Callable[..., float]:
    """Numba caches only what stands in a file."""
    name = f"epilag_generated_{hashlib.sha256(text.encode()).hexdigest()[:24]}"
    path = solver_cache() / "models" / f"{name}.py"
    _store(path, text)
    spec: Any = spec_from_file_location(name, path)
    module = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.function


def _store(path: Path, text: str) -> None:
    """Write whole or not at all, and with a fixed date, by which Numba knows the file: jobs may race to write it."""
    with contextlib.suppress(OSError):
        if path.read_text() == text:
            return
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(dir=path.parent)
    with os.fdopen(handle, "w") as file:
        file.write(text)
    os.utime(draft, (10**9, 10**9))
    Path(draft).replace(path)
