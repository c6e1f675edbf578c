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
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

import numba
import sympy as sp

from epilag.compiled import cache_folder, with_cache
from epilag.errors import InputError
from epilag.solver.native import LANES

_FUNCTIONS = {
    getattr(sp, name): f"math.{name}" for name in ("exp", "log", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")
} | {sp.Abs: "abs", sp.Min: "min", sp.Max: "max"}
_POINTER = numba.types.CPointer(numba.float64)
_ARGUMENT_TYPES = {"count": numba.int64, "which": numba.int64, "time": numba.float64}


def cell(array: str, row: int, index: str = "i") -> str:
    return f"{array}[{row * LANES} + {index}]"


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
            source = "math.nan"
            for value, condition in reversed(node.args):
                branch = self.write(value)
                source = branch if condition == sp.true else f"{branch} if {self.write(condition)} else {source}"
            return source
        if isinstance(node, sp.log) and sp.S.One in sp.Add.make_args(node.args[0]):
            return f"math.log1p({self.write(node.args[0] - 1)})"
        return self._applied(node, [self.write(argument) for argument in node.args])

    @staticmethod
    def _applied(node: sp.Basic, arguments: list[str]) -> str:
        if node.func in _FUNCTIONS:
            return f"{_FUNCTIONS[node.func]}({', '.join(arguments)})"
        if node.is_Relational:
            return f" {node.rel_op} ".join(arguments)
        if isinstance(node, sp.And | sp.Or):
            return (" & " if isinstance(node, sp.And) else " | ").join(arguments)
        if isinstance(node, sp.Not):
            return f"not {arguments[0]}"
        if isinstance(node, sp.ITE):
            return "{1} if {0} else {2}".format(*arguments)
        if node in (sp.true, sp.false):
            return str(bool(node))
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
                    parts.append(f"{self.write(term / factor)} * math.expm1({self.write(exponent * sp.log(base))})")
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
        return (" * ".join(above) or "1.0") + (f" / ({' * '.join(below)})" if below else "")

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent == sp.S.Half:
            return f"math.sqrt({self.write(base)})"
        if exponent.is_Integer and 0 < abs(exponent) <= 4:
            product = " * ".join([self.write(base)] * abs(int(exponent)))
            return product if exponent > 0 else f"1.0 / ({product})"
        return f"{self.write(base)} ** {self.write(exponent)}"


def loop(arguments: str, writer: Writer, outputs: list[sp.Expr]) -> str:
    """The source of a function that fills a row of `out` for each output."""
    stores = [f"{cell('out', row)} = {writer.write(output)}" for row, output in enumerate(outputs)]
    body = "".join(f"        {line}\n" for line in (*writer.lines, *stores))
    return f"def function({arguments}, out, count):\n    for i in range(count):\n{body}    return 0.0\n"


def choice(arguments: str, writers: list[tuple[Writer, sp.Expr]]) -> str:
    """The source of a function that returns the one output that `which` selects."""
    source = f"def function({arguments}):\n"
    for index, (writer, output) in enumerate(writers):
        result = writer.write(output)
        source += f"    if which == {index}:\n" + "".join(
            f"        {line}\n" for line in (*writer.lines, f"return {result}")
        )
    return source + "    return math.nan\n"


@cache
def compile_source(source: str) -> Any:
    """Compile a generated function, or load it from the cache. The result has an `address`."""
    text = f"import math\n\n\n{source}"
    name = f"epilag_generated_{hashlib.sha256(text.encode()).hexdigest()[:24]}"
    path = cache_folder() / "models" / f"{name}.py"
    _store(path, text)
    spec: Any = spec_from_file_location(name, path)
    module = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    code = module.function.__code__
    signature = numba.float64(*(_ARGUMENT_TYPES.get(a, _POINTER) for a in code.co_varnames[: code.co_argcount]))
    decorate = numba.cfunc(signature, cache=True, error_model="numpy", _nrt=False)
    return with_cache(lambda: decorate(module.function), path.parent)


def _store(path: Path, text: str) -> None:
    """Write whole or not at all, and with a fixed date, by which Numba knows the file: jobs may race to write it."""
    with contextlib.suppress(OSError):
        if path.read_text() == text:
            return
    path.parent.mkdir(exist_ok=True)
    handle, draft = tempfile.mkstemp(dir=path.parent)
    with os.fdopen(handle, "w") as file:
        file.write(text)
    os.utime(draft, (10**9, 10**9))
    Path(draft).replace(path)
