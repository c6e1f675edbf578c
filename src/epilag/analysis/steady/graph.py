"""The expressions of a large model, evaluated from their graph without generating code.

Code for thousands of expressions takes seconds to write, and makes one NumPy call for each operation. Here the
operations of one kind and one depth, such as all the products of a contact matrix, share a call.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epilag.analysis.steady.parts import Expressions
from epilag.model.expressions.evaluate import vectorise

MOST_INPUTS = 48  # of generated code, which is the faster at many points
BLOCK = 1 << 20  # values of nodes that are held at once

Array = NDArray[Any]
Operation = Any  # sp.Add, sp.Mul, or an expression in the symbols of `_operand`


def function_of(expressions: Sequence[sp.Expr], inputs: Sequence[sp.Symbol]) -> Callable[..., Array]:
    """As `vectorise`, for inputs that are rows of one length."""
    if len(inputs) <= MOST_INPUTS:
        return vectorise(expressions, inputs)
    return _graph(Expressions.of(expressions), tuple(inputs))


class _Graph:
    """The nodes are numbered: first the inputs, then each distinct part after its operands."""

    def __init__(self, expressions: tuple[sp.Expr, ...], inputs: tuple[sp.Symbol, ...]) -> None:
        self.nodes = {symbol: at for at, symbol in enumerate(inputs)}
        self.depths = [0] * len(inputs)
        self.constants: dict[int, float] = {}
        self.groups: dict[tuple[int, Operation, int], list[list[int]]] = defaultdict(list)
        self.outputs = np.array([self._node(sp.S(expression)) for expression in expressions], np.intp)
        ordered = sorted(self.groups.items(), key=lambda group: group[0][0])
        self.steps = [(_function(kind, count), np.array(nodes).T) for (_, kind, count), nodes in ordered]

    def _node(self, part: sp.Expr) -> int:
        if (node := self.nodes.get(part)) is not None:
            return node
        if part.is_Symbol:
            raise KeyError(f"no input is given for {part}")
        operation, arguments = _operation(part) if part.args else (None, ())
        operands = list(map(self._node, arguments))
        node = self.nodes[part] = len(self.depths)
        self.depths.append(1 + max((self.depths[at] for at in operands), default=-1))
        if operands:
            self.groups[self.depths[node], operation, len(operands)].append([node, *operands])
        else:
            self.constants[node] = float(part) if part.is_extended_real else np.nan
        return node

    def __call__(self, *rows: Array) -> Array:
        inputs = np.array(rows)
        result = np.empty((len(self.outputs), inputs.shape[1]), np.result_type(float, inputs))
        width = max(1, BLOCK // len(self.depths))
        for start in range(0, inputs.shape[1], width):
            given = inputs[:, start : start + width]
            values = np.empty((len(self.depths), given.shape[1]), result.dtype)
            values[: len(given)] = given
            values[list(self.constants)] = np.array(list(self.constants.values()))[:, None]
            with np.errstate(all="ignore"):
                for function, nodes in self.steps:
                    values[nodes[0]] = function(values[nodes[1:]])
            result[:, start : start + width] = values[self.outputs]
        return result


_graph = lru_cache(maxsize=256)(_Graph)


def _operation(part: sp.Expr) -> tuple[Operation, Sequence[sp.Expr]]:
    """What is done at a node, and to what."""
    if part.is_Add or part.is_Mul:
        return part.func, part.args
    if part.is_Pow and part.exp.is_Number:
        return _operand(0) ** part.exp, [part.base]
    if isinstance(part, sp.Piecewise):
        symbols = sorted(part.free_symbols, key=str)
        return part.xreplace({symbol: _operand(at) for at, symbol in enumerate(symbols)}), symbols
    return _applied(part.func, len(part.args)), part.args


def _function(operation: Operation, count: int) -> Callable[[Array], Array]:
    if operation is sp.Add or operation is sp.Mul:
        return np.add.reduce if operation is sp.Add else np.multiply.reduce
    function = vectorise([operation], list(map(_operand, range(count))))
    return lambda operands: function(*operands)[0]


@cache
def _applied(function: Callable[..., sp.Expr], count: int) -> sp.Expr:
    return function(*map(_operand, range(count)), evaluate=False)


@cache
def _operand(number: int) -> sp.Symbol:
    return sp.Symbol(f"operand {number}", real=True)
