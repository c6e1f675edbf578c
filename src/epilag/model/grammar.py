"""The grammar of expressions: text in, a syntax tree out. Nothing here evaluates anything."""

import re
from dataclasses import dataclass
from typing import NoReturn

from epilag.errors import InputError, shortened
from epilag.model import limits
from epilag.model.names import NAME, normal_form

NEUTRAL = "a derivative inside an expression is a neutral term, and neutral equations are not supported."

_NUMBER = r"(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(rf"({_NUMBER})|({NAME})|(\*\*|&&|\|\||[<>=!]=|\S)")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_TYPESET = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # the full-width forms of ASCII
    | dict.fromkeys("−–—‐‑‒", "-")
    | dict.fromkeys("×·⋅∙•∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("′’ʹ´ʼ", "'")
    | {"ˆ": "^", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "√": " sqrt"}
)
_ADVICE = {
    "%": "Write a share as a fraction: 0.05 for 5%.",
    "=": "Give the right-hand side alone. In a condition, write '=='.",
    ",": "Write a decimal point, and no thousands separator.",
    "\\": "Write names without LaTeX, as in beta*S*I.",
    "∫": "Declare a delay, and write the integral as mean(...).",
    ":": "Start each entry on its own line, or put a comma between entries.",
}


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


def typed(text: str) -> str:
    """The text with the signs of typeset mathematics replaced by those of a keyboard."""
    return _SUPERSCRIPT.sub(lambda match: f"^({normal_form(match[0])})", text).translate(_TYPESET)


class _Parser:
    """Recursive descent, with a method for each level of precedence from the loosest to the tightest."""

    def __init__(self, text: str) -> None:
        self.text = shortened(text)
        tokens = _TOKEN.findall(typed(text))
        if len(tokens) > 2 * limits.EXPRESSION_SIZE:
            raise InputError(f"the expression is longer than the limit of {limits.EXPRESSION_SIZE:,} parts.")
        self.tokens = [
            Node("number", number) if number else Node("name", name) if name else Node(sign, sign)
            for number, name, sign in tokens
        ] + [Node("end")]
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Node:
        return self.tokens[self.position]

    def accept(self, *texts: str) -> str:
        found = self.next.text if self.next.text in texts else ""
        self.position += bool(found)
        return found

    def unexpected(self, closing: str = "") -> NoReturn:
        token, before = self.next, self.tokens[self.position - 1]
        left, right = shortened(before.text), shortened(token.text)
        if token.kind == "'" and before.kind == "name":
            raise InputError(NEUTRAL)
        if token.kind == before.kind == "number":
            raise InputError(f"'{self.text}' is not one number. Write it with no spaces and one decimal point.")
        if token.kind in ("name", "number", *_BRACKETS) and before.kind in ("name", "number", *_BRACKETS.values()):
            raise InputError(f"'{self.text}' has no '*' between '{left}' and '{right}'. Write '{left}*{right}'.")
        if token.kind == "end":
            raise InputError(f"'{self.text}' ends too early. Add the missing {repr(closing) if closing else 'value'}.")
        advice = _ADVICE.get(token.kind, "Use numbers, names, + - * / ^ and matching brackets.")
        raise InputError(f"'{self.text}' has an unexpected '{right}'. {advice}")

    def either(self) -> Node:
        operands = [self.both()]
        while self.accept("or", "|", "||"):
            operands.append(self.both())
        return _joined("or", operands)

    def both(self) -> Node:
        operands = [self.comparison()]
        while self.accept("and", "&", "&&"):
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
        self.depth += 1
        if self.depth > limits.BRACKET_DEPTH:
            raise InputError(f"the expression is nested deeper than the limit of {limits.BRACKET_DEPTH} levels.")
        if sign := self.accept("+", "-"):
            node = self.signed() if sign == "+" else Node("negate", operands=(self.signed(),))
        else:
            base = self.atom()
            node = Node("^", operands=(base, self.signed())) if self.accept("^", "**") else base
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.next
        if token.kind not in ("number", "name", *_BRACKETS):
            self.unexpected()
        self.position += 1
        if token.kind == "number" or (token.kind == "name" and not self.accept("(")):
            return token
        operands = [self.either()]
        while token.kind == "name" and self.accept(","):
            operands.append(self.either())
        closing = _BRACKETS.get(token.kind, ")")
        if not self.accept(closing):
            self.unexpected(closing)
        return Node("call", token.text, tuple(operands)) if token.kind == "name" else operands[0]


def _joined(kind: str, operands: list[Node]) -> Node:
    return operands[0] if len(operands) == 1 else Node(kind, operands=tuple(operands))
