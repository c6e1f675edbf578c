"""The grammar of expressions: text in, a syntax tree out. Nothing here evaluates anything."""

import re
from dataclasses import dataclass
from typing import NoReturn

from epilag.errors import InputError

_TOKEN = re.compile(r"\s*(?:(\d+\.?\d*(?:[eE][-+]?\d+)?|\.\d+(?:[eE][-+]?\d+)?)|([^\W\d]\w*)|(\*\*|[<>=!]=|\S))")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


@dataclass(frozen=True)
class Node:
    """`kind` is "number", "name", "call" (with the name in `text`) or an operator."""

    kind: str
    text: str = ""
    operands: tuple["Node", ...] = ()


def parse(text: str) -> Node:
    parser = _Parser(text)
    tree = parser.either()
    if parser.next.kind != "end":
        parser.unexpected()
    return tree


class _Parser:
    """Recursive descent, with a method for each level of precedence from the loosest to the tightest."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [
            Node("number", number) if number else Node("name", name) if name else Node(sign, sign)
            for number, name, sign in _TOKEN.findall(text)
        ] + [Node("end")]
        self.position = 0

    @property
    def next(self) -> Node:
        return self.tokens[self.position]

    def accept(self, *texts: str) -> str:
        found = self.next.text if self.next.text in texts else ""
        self.position += bool(found)
        return found

    def unexpected(self) -> NoReturn:
        token, before = self.next, self.tokens[self.position - 1]
        if token.kind == "'":
            raise InputError("a derivative inside an expression is a neutral term, which is not supported.")
        if token.kind in ("name", "number", "(") and before.kind in ("name", "number", ")"):
            raise InputError(f"'{before.text} {token.text}' has no operator. Write '{before.text}*{token.text}'.")
        found = "ends too early" if token.kind == "end" else f"has an unexpected '{token.text}'"
        raise InputError(f"'{self.text}' {found}.")

    def either(self) -> Node:
        operands = [self.both()]
        while self.accept("or", "|"):
            operands.append(self.both())
        return _joined("or", operands)

    def both(self) -> Node:
        operands = [self.comparison()]
        while self.accept("and", "&"):
            operands.append(self.comparison())
        return _joined("and", operands)

    def comparison(self) -> Node:
        left, links = self.sum(), []
        while sign := self.accept(*_COMPARISONS):
            right = self.sum()
            links.append(Node(sign, operands=(left, right)))
            left = right
        return _joined("and", links) if links else left

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            terms.append(self.product() if sign == "+" else Node("negate", operands=(self.product(),)))
        return _joined("+", terms)

    def product(self) -> Node:
        factors = [self.signed()]
        while sign := self.accept("*", "/"):
            factors.append(self.signed() if sign == "*" else Node("invert", operands=(self.signed(),)))
        return _joined("*", factors)

    def signed(self) -> Node:
        if sign := self.accept("+", "-"):
            return self.signed() if sign == "+" else Node("negate", operands=(self.signed(),))
        base = self.atom()
        return Node("^", operands=(base, self.signed())) if self.accept("^", "**") else base

    def atom(self) -> Node:
        token = self.next
        if token.kind not in ("number", "name", "("):
            self.unexpected()
        self.position += 1
        if token.kind == "number" or (token.kind == "name" and not self.accept("(")):
            return token
        operands = [self.either()]
        while token.kind == "name" and self.accept(","):
            operands.append(self.either())
        if not self.accept(")"):
            self.unexpected()
        return operands[0] if token.kind == "(" else Node("call", token.text, tuple(operands))


def _joined(kind: str, operands: list[Node]) -> Node:
    return operands[0] if len(operands) == 1 else Node(kind, operands=tuple(operands))
