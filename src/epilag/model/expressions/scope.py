"""The meaning of names: a syntax tree in, a SymPy expression out."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import sympy as sp

from epilag.errors import InputError, Place, Warnings, located, look_alike_advice, shortened
from epilag.files.document import Text
from epilag.files.text import keyboard_form
from epilag.model.expressions.arithmetic import (
    COMPARISONS,
    FUNCTIONS,
    OPERATORS,
    Extent,
    check_extent,
    check_model_size,
    checked,
    choose,
    compare,
    extreme,
    number,
)
from epilag.model.expressions.grammar import Node, parse
from epilag.model.expressions.mistakes import name_advice, warnings_about
from epilag.model.expressions.names import Names, normal_form, spellings
from epilag.model.expressions.symbols import (
    TIME,
    Mean,
    depends_on_time,
    lag_symbol,
    outflow,
    parameter,
    parts_in,
    shift,
    state,
    terms_of,
    values_in,
)
from epilag.model.timed import Series

Factors = tuple[sp.Expr, ...]  # of a term. They are multiplied once, at the end, as SymPy is slow at it.
Local = Mapping[str, sp.Expr]  # the arguments of the function that is being written out

_FORMS = {name: f"{name}(x)" for name in FUNCTIONS} | {
    "min": "min(a, b)",
    "max": "max(a, b)",
    "where": "where(condition, a, b)",
    "mean": "mean(expression)",
    "outflow": "outflow(stage)",
    "mod": "mod(x, period)",
    "integral": "integral(expression, length of time)",
}


@dataclass(frozen=True)
class Definition:
    """A named term, which has no arguments, or a function."""

    arguments: tuple[str, ...]
    body: Node
    place: Place


@dataclass
class Scope:
    """The declared names of one model file. Without any, it reads constants."""

    parameters: frozenset[str] = frozenset()
    compartments: frozenset[str] = frozenset()
    stages: frozenset[str] = frozenset()
    delays: frozenset[str] = frozenset()
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    fixed: Mapping[str, Text] = field(default_factory=dict)  # the values of the delays of the family `fixed`
    warnings: Warnings = field(default_factory=Warnings)
    data: Mapping[str, Series] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.names = Names([*self.parameters, *self.compartments, *self.delays, *self.definitions, *self.data])
        self.used: set[str] = set()
        self.windows: dict[sp.Expr, str] = {}  # for each length of an integral, the name of a uniform delay over it
        self._open: list[str] = []
        self._depth = self._deepest = self._size = self._total = 0
        self._named: dict[str, tuple[sp.Expr, int, int]] = {}  # each named term, with its size and depth
        self._named_terms: dict[str, list[Factors]] = {}
        self._place = Place()

    def read(self, text: Text, local: Local | None = None) -> sp.Expr:
        """The expression that a value in the file stands for."""
        with self._reading(text):
            expression = self._expression(parse(text), local or {})
        self.warn_of_mistakes(text)
        unprimed = {m.lag: lag_symbol(m.delay, m.lag.name.count("'") - 1) for m in parts_in(expression, Mean)}
        return expression.xreplace(unprimed) if unprimed else expression

    def warn_of_mistakes(self, text: Text) -> None:
        for cause in warnings_about(text, keyboard_form(text), text.place.key):
            self.warnings.add(text.place, cause)

    def written_terms(self, text: Text) -> list[sp.Expr]:
        """The additive terms as they are written. SymPy would merge those of `0.5*I - 0.2*I`."""
        with self._reading(text):
            return [sp.Mul(*factors) for factors in self._terms(parse(text))]

    @contextmanager
    def _reading(self, text: Text) -> Iterator[None]:
        self._place, self._size = text.place, 0
        with located(text.place):
            yield

    def _terms(self, node: Node) -> list[Factors]:
        name = self.names.find(node.text) if node.kind == "name" else None
        if name and name in self.definitions:
            if name not in self._named_terms:
                self._named_terms[name] = [(sp.Mul(*term),) for term in self._terms(self.definitions[name].body)]
            return self._named_terms[name]
        if node.kind not in ("+", "negate", "*"):
            return [(term,) for term in terms_of(self._expression(node, {}))]
        groups = [self._terms(operand) for operand in node.operands]
        check_extent(Extent(0, 0, (math.prod if node.kind == "*" else sum)(map(len, groups))))
        if node.kind == "*":
            return [tuple(itertools.chain(*terms)) for terms in itertools.product(*groups)]
        return [(-sp.Mul(*term),) if node.kind == "negate" else term for group in groups for term in group]

    def _expression(self, node: Node, local: Local) -> sp.Expr:
        self._count(1, 1)
        self._depth += 1
        try:
            expression = self._evaluate(node, local)
        finally:
            self._depth -= 1
        checked(expression)
        return expression

    def _count(self, size: int, depth: int) -> None:
        """Add parts that reach so far below the present one."""
        self._size, self._total = self._size + size, self._total + size
        self._deepest = max(self._deepest, self._depth + depth)
        try:
            check_extent(Extent(self._size, self._depth + depth, 0))
            check_model_size(self._total)
        except InputError as error:
            raise self._place.error(error.cause) from None

    def _evaluate(self, node: Node, local: Local) -> sp.Expr:
        if node.kind == "number":
            return self._number(node.text, local)
        if node.kind in ("name", "call"):
            return self._reference(node, local)
        if node.kind not in OPERATORS:
            raise InputError("a comparison is not a number. Write where(condition, a, b), as in where(t < 30, 1, 0).")
        if node.kind == "^" and self._is_euler(node.operands[0], local):
            return FUNCTIONS["exp"](self._expression(node.operands[1], local))
        return OPERATORS[node.kind](*(self._expression(operand, local) for operand in node.operands))

    def _number(self, text: str, local: Local) -> sp.Expr:
        tail = text.lstrip("0123456789._")
        if tail and text != f"1{tail}" and (twin := self._find(tail, local)):
            self.warnings.add(self._place, f"'{text}' is read as a number. For a multiple of {twin}, write the '*'.")
        return number(text)

    def _is_euler(self, node: Node, local: Local) -> bool:
        return node.kind == "name" and normal_form(node.text) == "e" and not self._find("e", local)

    def _condition(self, node: Node, local: Local) -> sp.Basic:
        if node.kind in ("and", "or"):
            return (sp.And if node.kind == "and" else sp.Or)(*(self._condition(n, local) for n in node.operands))
        if node.kind not in COMPARISONS:
            raise InputError("the first argument of where must be a comparison, as in where(t < 30, a, b).")
        return compare(node.kind, *(self._expression(operand, local) for operand in node.operands))

    def _find(self, text: str, local: Local) -> str | None:
        if text in local or text in self.names.declared:
            return text if text in local else self.names.declared[text]
        found = Names(local).find(text) or self.names.find(text)
        if found and found != text and spellings(text) == {"pi"}:
            self.warnings.add(self._place, f"'{text}' is read as 3.14159..., and not as the declared '{found}'.")
            return None
        return found

    def _reference(self, node: Node, local: Local) -> sp.Expr:
        name = self._find(node.text, local)
        if name is None:
            return self._built_in(node, local)
        values = [self._expression(operand, local) for operand in node.operands]
        arguments = self.definitions[name].arguments if name in self.definitions and name not in local else ()
        if arguments and (values or arguments != ("t",)):
            return self._expand(name, values)
        present = local[name] if name in local else self._declared(name)
        if not values:
            # Inside a function of t, a bare `S` is `S(t)` at that function's own time.
            return shift(present, TIME - local["t"]) if "t" in local and name not in local else present
        if len(values) > 1 or not (present.has(TIME) or present == 0 or name in self.definitions):
            raise InputError(f"'{name}' is not a function and has no past. For a product, write '{name}*(...)'.")
        return shift(present, _lag(name, values[0]))

    def _declared(self, name: str) -> sp.Expr:
        self.used.add(name)
        if name in self.definitions:
            return self._named_term(name)
        if name in self.data:
            return self.data[name].at(TIME)
        if name in self.fixed:
            with self._inside(name, self.fixed[name].place):
                return self._expression(parse(self.fixed[name]), {})
        return (parameter if name in self.parameters else state if name in self.compartments else lag_symbol)(name)

    def _named_term(self, name: str) -> sp.Expr:
        """It is worked out once, but counts towards the limits each time."""
        if name in self._named:
            self._count(*self._named[name][1:])
        else:
            size, deepest, self._deepest = self._size, self._deepest, self._depth
            expression = self._expand(name, [TIME] * len(self.definitions[name].arguments))
            self._named[name] = expression, self._size - size, self._deepest - self._depth
            self._deepest = max(deepest, self._deepest)
        return self._named[name][0]

    def _expand(self, name: str, values: list[sp.Expr]) -> sp.Expr:
        self.used.add(name)
        definition = self.definitions[name]
        if len(values) != len(definition.arguments):
            raise InputError(
                f"'{name}' is declared as {name}({', '.join(definition.arguments)}). Give it exactly those arguments."
            )
        arguments = dict(zip(definition.arguments, values, strict=True))
        with self._inside(name, definition.place):
            expression = self._expression(definition.body, arguments)
        if "t" in arguments and values_in(expression):
            _lag(name, arguments["t"])
        return expression

    @contextmanager
    def _inside(self, name: str, place: Place) -> Iterator[None]:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise InputError(f"circular definition: {circle}. Define one of them without the others.")
        self._open.append(name)
        try:
            with located(place):
                yield
        finally:
            self._open.pop()

    def _built_in(self, node: Node, local: Local) -> sp.Expr:
        name, operands = normal_form(node.text), node.operands
        if name in ("t", "pi", "π") and not operands:
            return TIME if name == "t" else sp.pi
        if name not in _FORMS:
            raise self._unknown(node, local)
        if name == "where" and len(operands) == 3:
            return choose(self._condition(operands[0], local), *(self._expression(n, local) for n in operands[1:]))
        values = [self._expression(operand, local) for operand in operands if name != "where"]
        if name in ("min", "max") and len(values) > 1:
            return extreme(name, values)
        if name in FUNCTIONS and len(values) == 1:
            return FUNCTIONS[name](values[0])
        if name == "mean" and len(values) == 1:
            return self._mean(values[0])
        if name == "mod" and len(values) == 2:
            return values[0] - values[1] * FUNCTIONS["floor"](values[0] / values[1])
        if name == "integral" and len(values) == 2:
            return self._integral(*values)
        if name == "outflow" and len(values) == 1:
            return self._outflow(values[0])
        raise InputError(f"'{name}' is a function, and is written {_FORMS[name]}.")

    def _unknown(self, node: Node, local: Local) -> InputError:
        name = shortened(node.text)
        if name.lower() in ("nan", "inf", "infinity"):
            return InputError(f"'{name}' is not a finite number. Write a number.")
        if name in ("t", "pi"):
            return InputError(f"'{name}' is not a function. For a product, write '{name}*(...)'.")
        if advice := look_alike_advice(name, [*self.names.declared.values(), *local, *_FORMS]):
            return InputError(f"unknown name '{name}'. {advice}")
        if not self.names.declared and not node.operands:
            return InputError(f"'{name}' is not a number. Write one, or arithmetic such as 1/14.")
        advice = name_advice(name, bool(node.operands), self.names, self.compartments)
        advice = (
            advice or f"{self.names.nearest(name, [*local, *(_FORMS if node.operands else ())])} If new, declare it."
        )
        return InputError(f"unknown {'function' if node.operands else 'name'} '{name}'. {advice}")

    def _outflow(self, value: sp.Expr) -> sp.Expr:
        if values_in(value) != [value] or value.name not in self.stages:
            raise InputError(f"outflow takes a stage. The stages are: {', '.join(sorted(self.stages)) or 'none'}.")
        return shift(outflow(value.name), TIME - value.args[0])

    def _mean(self, body: sp.Expr) -> sp.Expr:
        free = sorted(name for name in self.delays if lag_symbol(name) in body.free_symbols)
        if len(free) > 1:
            raise InputError(
                f"mean averages over one delay, but this one holds {' and '.join(free)}. "
                f"Nest them: define G as the mean over {free[0]}, and write mean(G(t - {free[1]}))."
            )
        if not free:
            if self.fixed or body == 0:
                return body
            raise InputError("mean holds no delay. Declare one under `delays`, such as L, and write mean(I(t - L)).")
        return _averaged(body, free[0])

    def _integral(self, body: sp.Expr, length: sp.Expr) -> sp.Expr:
        """The length times a mean, and so never the difference of a running total."""
        if parts_in(length, Mean) or any(symbol.name not in self.parameters for symbol in length.free_symbols):
            raise InputError("the length of an integral must hold only numbers and parameters, as in integral(F, 7).")
        if length.is_negative:
            raise InputError("the length of an integral is negative. integral(F, 7) covers the last 7 units of time.")
        if length == 0 or not body.has(TIME):
            return length * body
        if length not in self.windows:
            names = (f"U{number or ''}" for number in itertools.count())
            self.windows[length] = next(n for n in names if n not in self.names and n not in self.windows.values())
        return length * _averaged(shift(body, lag_symbol(self.windows[length])), self.windows[length])


def _averaged(body: sp.Expr, delay: str) -> sp.Expr:
    # A bound lag is always primed, so it can never capture a free one that is put in later.
    depth = 1 + max((mean.lag.name.count("'") for mean in parts_in(body, Mean) if mean.delay == delay), default=0)
    bound = lag_symbol(delay, depth)
    return Mean(body.xreplace({lag_symbol(delay): bound}), bound)


def constant(text: Text) -> float:
    """The value of an expression with no names in it, such as `1/14`."""
    scope = Scope()
    value = scope.read(text)
    if not value.is_number:
        raise text.error("'t' is not a number. Write one, or arithmetic such as 1/14.")
    scope.warnings.announce()
    return float(value)


def _lag(name: str, time: sp.Expr) -> sp.Expr:
    """The lag in `name(time)`."""
    if not depends_on_time(time):
        raise InputError(f"'{name}(...)' needs a time such as t - tau. For a product, write '{name}*(...)'.")
    lag = TIME - time
    if values_in(lag):
        raise InputError(f"the lag of '{name}' depends on the state. State-dependent delays are not supported.")
    if lag.has(Mean):
        raise InputError(
            f"the lag of '{name}' holds a mean. Average the past value instead, as in mean({name}(t - L))."
        )
    if lag.has(TIME):
        raise InputError(f"the lag of '{name}' depends on t. Time-dependent delays are not supported.")
    if lag.is_nonpositive and lag != 0:
        raise InputError(f"'{name}(t + {-lag})' lies in the future. A past value is written '{name}(t - {-lag})'.")
    return lag
