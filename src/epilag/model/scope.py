"""The meaning of names: a syntax tree in, a SymPy expression out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import sympy as sp

from epilag.errors import InputError, suggestion
from epilag.model.grammar import Node
from epilag.model.symbols import TIME, Mean, depends_on_time, lag_symbol, outflow, parameter, shift, state, values_in

_UNARY = {
    name: getattr(sp, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")
} | {"abs": sp.Abs, "ln": sp.log}
_OPERATORS = {
    "+": sp.Add,
    "*": sp.Mul,
    "^": sp.Pow,
    "negate": lambda x: -x,
    "invert": lambda x: 1 / x,
}
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}


@dataclass(frozen=True)
class Definition:
    arguments: tuple[str, ...]
    body: Node


@dataclass
class Scope:
    """The declared names of one model file."""

    parameters: frozenset[str]
    compartments: frozenset[str]
    stages: frozenset[str]
    delays: frozenset[str]
    definitions: Mapping[str, Definition]
    _open: list[str] = field(default_factory=list)

    def expression(self, node: Node, local: Mapping[str, sp.Expr]) -> sp.Expr:
        if node.kind == "number":
            return sp.Rational(Fraction(node.text))
        if node.kind == "name":
            return self._name(node.text, local)
        if node.kind == "call":
            return self._call(node, local)
        if node.kind not in _OPERATORS:
            raise InputError("a comparison can only be the first argument of where(condition, a, b).")
        return _OPERATORS[node.kind](*(self.expression(operand, local) for operand in node.operands))

    def _condition(self, node: Node, local: Mapping[str, sp.Expr]) -> sp.Basic:
        if node.kind in ("and", "or"):
            return (sp.And if node.kind == "and" else sp.Or)(*(self._condition(n, local) for n in node.operands))
        if node.kind not in _RELATIONS:
            raise InputError("the first argument of where must be a comparison, as in where(t < 30, a, b).")
        return _RELATIONS[node.kind](*(self.expression(operand, local) for operand in node.operands))

    def _declared(self) -> set[str]:
        return {*self.parameters, *self.compartments, *self.delays, *self.definitions}

    def _name(self, name: str, local: Mapping[str, sp.Expr]) -> sp.Expr:
        if name in local:
            return local[name]
        if name in self.parameters:
            return parameter(name)
        if name in self.compartments:
            return state(name)
        if name in self.delays:
            return lag_symbol(name)
        if name in self.definitions:
            return self._expand(name, [])
        if name in ("t", "pi"):
            return TIME if name == "t" else sp.pi
        raise InputError(f"unknown name '{name}'. {suggestion(name, self._declared())}")

    def _expand(self, name: str, values: list[sp.Expr]) -> sp.Expr:
        definition = self.definitions[name]
        if len(values) != len(definition.arguments):
            raise InputError(f"'{name}' takes the arguments ({', '.join(definition.arguments)}).")
        if name in self._open:
            raise InputError(f"circular definition: {' -> '.join([*self._open, name])}.")
        self._open.append(name)
        try:
            return self.expression(definition.body, dict(zip(definition.arguments, values, strict=True)))
        finally:
            self._open.pop()

    def _call(self, node: Node, local: Mapping[str, sp.Expr]) -> sp.Expr:
        name, operands = node.text, node.operands
        if name not in local and name not in self._declared():
            return self._built_in(name, operands, local)
        values = [self.expression(operand, local) for operand in operands]
        if name not in local and name in self.definitions and self.definitions[name].arguments:
            return self._expand(name, values)
        present = self._name(name, local)
        if len(values) != 1 or not present.has(TIME):
            raise InputError(f"'{name}' is not a function. For a product, write '{name}*(...)'.")
        return shift(present, _lag(name, values[0]))

    def _built_in(self, name: str, operands: tuple[Node, ...], local: Mapping[str, sp.Expr]) -> sp.Expr:
        if name == "where" and len(operands) == 3:
            first, second = (self.expression(operand, local) for operand in operands[1:])
            return sp.Piecewise((first, self._condition(operands[0], local)), (second, True))
        if name == "outflow" and len(operands) == 1:
            if operands[0].kind != "name" or operands[0].text not in self.stages:
                raise InputError(f"outflow takes the name of a stage. {suggestion(operands[0].text, self.stages)}")
            return outflow(operands[0].text)
        values = [self.expression(operand, local) for operand in operands]
        if name in ("min", "max") and len(values) > 1:
            return (sp.Min if name == "min" else sp.Max)(*values)
        if name in _UNARY and len(values) == 1:
            return _UNARY[name](values[0])
        if name == "mean" and len(values) == 1:
            return self._mean(values[0])
        known = {*_UNARY, "where", "outflow", "min", "max", "mean"}
        if name in known:
            raise InputError(f"'{name}' does not take {len(operands)} arguments.")
        raise InputError(f"unknown function '{name}'. {suggestion(name, known | self._declared())}")

    def _mean(self, body: sp.Expr) -> sp.Expr:
        free = sorted(name for name in self.delays if lag_symbol(name) in body.free_symbols)
        if len(free) != 1:
            raise InputError(f"mean needs exactly one declared delay inside it, and has {len(free)}.")
        # A bound lag is always primed, so it can never capture a free one that is put in later.
        depth = 1 + max((mean.lag.name.count("'") for mean in body.atoms(Mean) if mean.delay == free[0]), default=0)
        bound = lag_symbol(free[0], depth)
        return Mean(body.xreplace({lag_symbol(free[0]): bound}), bound)


def _lag(name: str, time: sp.Expr) -> sp.Expr:
    """The lag in `name(time)`."""
    if not depends_on_time(time):
        raise InputError(f"'{name}(...)' needs a time such as t - tau. For a product, write '{name}*(...)'.")
    lag = TIME - time
    if values_in(lag):
        raise InputError(f"the lag of '{name}' depends on the state. State-dependent delays are not supported.")
    if lag.has(TIME):
        raise InputError(f"the lag of '{name}' depends on t. Time-dependent delays are not supported.")
    if lag.is_negative:
        raise InputError(f"'{name}(t + {-lag})' lies in the future. A past value is written '{name}(t - {-lag})'.")
    return lag
