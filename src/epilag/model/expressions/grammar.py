"""The grammar of expressions: text in, a syntax tree out. Nothing here evaluates anything."""

import re
from dataclasses import dataclass
from typing import NoReturn

from epilag import limits
from epilag.errors import InputError, shortened
from epilag.files.document import Text
from epilag.files.text import foreign_letter, keyboard_form
from epilag.model.expressions.mistakes import NEUTRAL, check_misleading, sign_advice
from epilag.model.expressions.names import NAME

_NUMBER = r"(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_SIGN = r"\*\*|&&|\|\||[<>=!]=|\S"
_TOKEN = re.compile(rf"({_NUMBER})|({NAME})|({_SIGN})")
_INDEXED_TOKEN = re.compile(rf"({_NUMBER})|({NAME}(?: *\[[^\[\]]*\])?)|({_SIGN})")
_PLAIN_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_NAMES = ("name", "member")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BRACKETS = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Node:
    """`kind` is "number", "name", "call" (with the name in `text`) or an operator.

    In a file with indices, `I[k - 1]` is a "member" with a "subscript" as its operand, whose `text` is as it was typed.
    `I[k](t - tau)` is a "member_call", whose operands are the member and then the arguments.
    """

    kind: str
    text: str = ""
    operands: tuple["Node", ...] = ()


class Parsed(Text):
    """Text as it was typed, and the tree that it stands for once its indices are written out."""

    tree: Node

    @classmethod
    def of(cls, text: Text, tree: Node) -> "Parsed":
        parsed = cls(text, text.place)
        parsed.tree = tree
        return parsed


def parse(text: str, indexed: bool = False) -> Node:
    """If `indexed`, square brackets after a name hold subscripts. Otherwise they are like round ones."""
    if isinstance(text, Parsed):
        return text.tree
    if _PLAIN_NUMBER.fullmatch(text):  # a matrix has thousands of them
        return Node("number", str(text))
    parser = _Parser(text, indexed)
    tree = parser.either()
    if parser.next.kind != "end":
        parser.unexpected()
    return tree


class _Parser:
    """Recursive descent, with a method for each level of precedence from the loosest to the tightest."""

    def __init__(self, text: str, indexed: bool) -> None:
        self.text = shortened(text)
        keyboard = keyboard_form(text)
        tokens = (_INDEXED_TOKEN if indexed else _TOKEN).findall(keyboard)
        if len(tokens) > 2 * limits.EXPRESSION_SIZE:
            raise InputError(f"the expression is longer than the limit of {limits.EXPRESSION_SIZE:,} parts.")
        check_misleading(text, keyboard)
        self.tokens = [
            Node("number", number) if number else _name_or_member(name) if name else Node(sign, sign)
            for number, name, sign in tokens
        ] + [Node("end")]
        self.position = 0
        self.depth = 0
        self.powered = self.divided = -1  # the positions at which the last exponent and the last divisor ended

    @property
    def next(self) -> Node:
        return self.tokens[self.position]

    def accept(self, *texts: str) -> str:
        found = self.next.text if self.next.text in texts else ""
        self.position += bool(found)
        return found

    def unexpected(self, closing: str = "") -> NoReturn:
        token, before = self.next, self.tokens[self.position - 1]
        if token.kind == "end":
            raise InputError(f"'{self.text}' ends too early. Add the missing {repr(closing) if closing else 'value'}.")
        sign = "=" if token.kind == "'" and Node("=", "=") in self.tokens else token.kind
        if sign == "'" and before.kind in (*_NAMES, ")"):
            raise InputError(NEUTRAL)
        if sign in (",", ".", ";") and self.tokens[self.position + 1].kind == "end":
            raise InputError(f"'{self.text}' ends in '{sign}'. Remove that sign.")
        if token.kind == "name" and before.kind == "number" and (cause := foreign_letter(before.text + token.text)):
            raise InputError(f"'{self.text}' cannot be read. {cause}")
        if token.kind == before.kind == "number":
            raise InputError(f"'{self.text}' is not one number. Write it with no spaces and one decimal point.")
        if token.kind in (*_NAMES, "number", *_BRACKETS) and before.kind in (*_NAMES, "number", *_BRACKETS.values()):
            left, right = shortened(before.text), shortened(token.text)
            raise InputError(f"'{self.text}' has no '*' between '{left}' and '{right}'. {self.product_advice()}")
        raise InputError(f"'{self.text}' has an unexpected '{sign}'. {sign_advice(sign)}")

    def product_advice(self) -> str:
        """How to correct a missing `*`. After `/` or `^`, putting one in may give what the paper does not mean."""
        kinds = [token.kind for token in self.tokens]
        if self.powered == self.position and self.next.kind == "(":
            return "Write the power of a function or a past value as I(t - tau)^2, and a product with its '*'."
        if self.powered == self.position:
            return "Write the '*', and put the whole exponent in brackets."
        if self.divided == self.position:
            return "Write a/(b*c) or (a/b)*c, whichever is meant."
        if kinds[0] == "number" and self.position == 1 and set(kinds[1:-1]) == {"name"} and " " in self.text:
            return "Write every '*'. A unit goes in a comment, after '#'."
        return "Write every '*', as in beta*S*(1 - I)."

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
            self.divided = self.position if sign == "/" else -1
        return _joined("*", factors)

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > limits.BRACKET_DEPTH:
            raise InputError(f"the expression is nested deeper than the limit of {limits.BRACKET_DEPTH} levels.")
        if sign := self.accept("+", "-"):
            node = self.signed() if sign == "+" else Node("negate", operands=(self.signed(),))
        else:
            node = self.atom()
            if self.accept("^", "**"):
                node = Node("^", operands=(node, self.signed()))
                self.powered = self.position
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.next
        if token.kind not in ("number", *_NAMES, *_BRACKETS):
            self.unexpected()
        self.position += 1
        opening = self.accept(*_BRACKETS) if token.kind in _NAMES else token.kind
        if opening not in _BRACKETS:
            return token
        operands = [self.either()]
        while token.kind in _NAMES and self.accept(","):
            operands.append(self.either())
        if not self.accept(_BRACKETS[opening]):
            self.unexpected(_BRACKETS[opening])
        if token.kind == "member":
            return Node("member_call", operands=(token, *operands))
        return Node("call", token.text, tuple(operands)) if token.kind == "name" else operands[0]


def _name_or_member(token: str) -> Node:
    name, bracket, subscripts = token.removesuffix("]").partition("[")
    if not bracket:
        return Node("name", name)
    return Node("member", name.strip(), tuple(Node("subscript", text.strip()) for text in subscripts.split(",")))


def _joined(kind: str, operands: list[Node]) -> Node:
    return operands[0] if len(operands) == 1 else Node(kind, operands=tuple(operands))
