"""A model's equations as LaTeX, in the terms and the order in which its file gives them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import yaml

from epilag.model.expressions.grammar import Node, parse
from epilag.report.typesetting import symbol, word

_SIGNS = {"<": r"\lt", "<=": r"\le", ">": r"\gt", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_OPEN_ENDED = re.compile(r"\\(sum|int)_")  # these would seem to reach over what follows them
_STAGES_START = "A stage starts with those who entered it before t = 0 and have not yet left."
_WORDS = {"and": r"\;\text{and}\;", "or": r"\;\text{or}\;"}


@dataclass(frozen=True)
class Block:
    """Lines under one heading. Each has a left side, and a right side that starts with its relation."""

    title: str
    lines: Sequence[tuple[str, str]]
    remark: str = ""


def model_blocks(source: str, with_start: bool = True) -> list[Block]:
    """The blocks of a model, from the text of its file. The start is its history and its values at t = 0."""
    file = yaml.load(source, yaml.BaseLoader)
    sections = ("parameters", "data", "delays", "definitions", "equations", "stages")
    declared = frozenset(re.split(r"[(\[]", key)[0] for name in sections for key in file.get(name, ()))
    printer = _LatexPrinter(declared, indexed="indices" in file)

    def lines(section: str, left: str, relation: str = "=") -> list[tuple[str, str]]:
        entries = file.get(section, {}).items()
        return [(left.format(printer.text(name)), f"{relation} {printer.value(value)}") for name, value in entries]

    stages = [printer.stage(name, entry) for name, entry in file.get("stages", {}).items()]
    delays = [(printer.text(name), printer.kernel(entry)) for name, entry in file.get("delays", {}).items()]
    blocks = (
        Block("Equations", [*lines("equations", r"\frac{{d{}}}{{dt}}"), *(integral for integral, _ in stages)]),
        Block("Definitions", [*lines("definitions", "{}"), *(outflow for _, outflow in stages)]),
        Block("Indices", [(symbol(name), _members(entry)) for name, entry in file.get("indices", {}).items()]),
        Block("Pulses", [line for entry in file.get("pulses", {}).values() for line in printer.pulse(entry)]),
        Block("Outputs", lines("outputs", "{}")),
        Block("Delays, where ⟨ ⟩ is the mean over the delay", delays),
        Block("New infections", lines("new_infections", r"\text{{into}}\;{}", r"\text{:}\;")),
    )
    start = (
        Block("History, for t ≤ 0", lines("history", "{}(t)"), _STAGES_START * bool(stages)),
        Block("Values at t = 0", lines("initial", "{}(0)")),
    )
    return [block for block in (*blocks, *start * with_start) if block.lines]


@dataclass(frozen=True)
class _LatexPrinter:
    declared: frozenset[str]  # a declared name wins over a built-in one
    indexed: bool

    def parse(self, text: str) -> Node:
        return parse(text, indexed=self.indexed)

    def text(self, text: str) -> str:
        return self.latex(self.parse(text))

    def value(self, entry: str | list[Any]) -> str:
        return self.text(entry) if isinstance(entry, str) else _bracketed(", ".join(map(self.value, entry)))

    def latex(self, node: Node) -> str:
        operands = node.operands
        match node.kind:
            case "number":
                return _numeral(node.text)
            case "name":
                return symbol(node.text)
            case "member":
                return symbol(node.text, *(index.text.replace(" ", "") for index in operands))
            case "member_call":
                return self.latex(operands[0]) + _bracketed(", ".join(map(self.latex, operands[1:])))
            case "call":
                return self.call(node)
            case "+":
                terms = [self.grouped(term, "+") for term in operands]
                return " ".join([terms[0], *(term if term[0] == "-" else f"+ {term}" for term in terms[1:])])
            case "negate":
                return f"- {self.grouped(operands[0], '+', 'negate')}"
            case "*":
                return self.quotient(operands)
            case "^":
                base = self.latex(operands[0])
                plain = (
                    operands[0].kind in ("name", "number", "call", "member", "member_call")
                    and "^" not in base
                    and not _OPEN_ENDED.match(base)
                )
                return f"{{{base if plain else _bracketed(base)}}}^{{{self.inline(operands[1])}}}"
        joint = _WORDS.get(node.kind) or _SIGNS[node.kind]
        return f" {joint} ".join(self.grouped(operand, *_WORDS) for operand in operands)

    def grouped(self, node: Node, *loose: str) -> str:
        return _bracketed(self.latex(node)) if node.kind in loose else self.latex(node)

    def inline(self, node: Node) -> str:
        """An exponent, where a built-up fraction would be too small to read."""
        if node.kind == "*" and len(node.operands) == 2 and node.operands[1].kind == "invert":
            above, below = node.operands[0], node.operands[1].operands[0]
            return f"{self.grouped(above, '+', '*')}/{self.grouped(below, '+', '*', 'negate')}"
        return self.latex(node)

    def quotient(self, factors: Sequence[Node]) -> str:
        above = self.product([factor for factor in factors if factor.kind != "invert"])
        below = [factor.operands[0] for factor in factors if factor.kind == "invert"]
        return rf"\frac{{{above}}}{{{self.product(below)}}}" if below else above

    def product(self, factors: Sequence[Node]) -> str:
        if len(factors) == 1:
            return self.latex(factors[0])
        text = self.grouped(factors[0], "+")
        for before, factor in pairwise(factors):
            if _OPEN_ENDED.match(last := self.latex(before)):
                text = text.removesuffix(last) + _bracketed(last)
            part = self.grouped(factor, "+", "negate")
            part = _bracketed(part) if part[0] == "-" else part
            # Side by side, 2 and 3 would read as 23, 2 and a half as a mixed number, and I and (t - 1) as a past value.
            misread = part.lstrip("{")[0].isdigit() or part.startswith((r"\frac", "(t", r"\left(t"))
            text += (r" \cdot " if misread else r" \, ") + part
        return text

    def call(self, node: Node) -> str:
        arguments = list(map(self.latex, node.operands))
        listed = ", ".join(arguments)
        match "" if node.text in self.declared else node.text:
            case "exp" if "^" not in listed and r"\frac" not in listed and "e" not in self.declared:
                return f"e^{{{listed}}}"
            case "sqrt":
                return rf"\sqrt{{{listed}}}"
            case "abs":
                return rf"\left| {listed} \right|"
            case "mean":
                return rf"\left\langle {listed} \right\rangle"
            case "sum":
                return rf"\sum_{{{', '.join(arguments[1:])}}} {self.grouped(node.operands[0], '+', 'negate')}"
            case "floor" | "ceil":
                return rf"\left\l{node.text} {listed} \right\r{node.text}"
            case "integral":
                body, width = self.grouped(node.operands[0], "+", "negate"), self.grouped(node.operands[1], "+")
                return rf"\int_{{t - {width}}}^{{t}} {body}"
            case "where":
                cases = r"\begin{cases} %s & \text{if}\; %s \\ %s & \text{otherwise} \end{cases}"
                return cases % (arguments[1], arguments[0], arguments[2])
        return symbol(node.text) + _bracketed(listed)

    def stage(self, name: str, entry: Mapping[str, str]) -> tuple[tuple[str, str], tuple[str, str]]:
        """A stage as an integral, and the rate at which its survivors leave."""
        age = Node("name", next((letter for letter in "suvw" if letter not in self.declared), "age"))
        duration, inflow = self.parse(entry["duration"]), self.parse(entry["inflow"])

        def surviving(lag: Node) -> str:
            time = self.latex(Node("+", operands=(Node("name", "t"), Node("negate", operands=(lag,)))))
            entered = (
                self.latex(inflow) if inflow.kind in ("name", "member") else rf"\left[ {self.latex(inflow)} \right]"
            )
            if "loss" not in entry:
                return f"{entered}({time})"
            exponent = Node("negate", operands=(Node("*", operands=(self.parse(entry["loss"]), lag)),))
            return rf"{self.call(Node('call', 'exp', (exponent,)))} \, {entered}({time})"

        integral = rf"= \int_0^{{{self.inline(duration)}}} {surviving(age)} \, d{self.latex(age)}"
        return (f"{self.text(name)}(t)", integral), (
            rf"\mathrm{{outflow}}({self.text(name)})",
            f"= {surviving(duration)}",
        )

    def pulse(self, entry: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        if "every" in entry:
            first, every = self.text(entry.get("first", entry["every"])), self.grouped(self.parse(entry["every"]), "+")
            times = rf"{first},\; {first} + {every},\; \ldots"
        else:
            at = [entry["at"]] if isinstance(entry["at"], str) else entry["at"]
            times = r",\; ".join([*map(self.text, at[:4]), *[r"\ldots"] * (len(at) > 4)])
        for name, value in entry["set"].items():
            yield self.text(name), rf"\to {self.text(value)} \quad\text{{at}}\; t = {times}"

    def kernel(self, entry: Mapping[str, Any]) -> str:
        return rf"\sim \text{{{entry['family']}}}" + _bracketed(r",\; ".join(self.fields(entry)))

    def fields(self, entry: Mapping[str, Any]) -> Iterator[str]:
        if lags := entry.get("lags"):
            ends = (_numeral(f"{end(map(float, lags)):.6g}") for end in (min, max))
            yield r"{}\;\text{{lags from}}\;{}\;\text{{to}}\;{}".format(len(lags), *ends)
        else:
            yield from (rf"\text{{{key}}} = {self.text(value)}" for key, value in entry.items() if key != "family")


def _members(entry: str | list[str]) -> str:
    """What an index runs over: labels, a count, or the same as another index."""
    if isinstance(entry, list):
        labels = entry if len(entry) <= 6 else [*entry[:2], "", entry[-1]]
        return r"\in \{" + ", ".join(word(label) if label else r"\ldots" for label in labels) + r"\}"
    return rf"= 1, \ldots, {entry}" if entry.isdecimal() else rf"\text{{ runs as }} {symbol(entry)}"


def _bracketed(latex: str) -> str:
    return rf"\left({latex}\right)" if r"\frac" in latex or r"\begin" in latex else f"({latex})"


def _numeral(text: str) -> str:
    mantissa, _, exponent = text.lower().replace("_", "").partition("e")
    mantissa = "0" * mantissa.startswith(".") + mantissa.rstrip(".")
    if not exponent:
        return mantissa
    return rf"{mantissa} \times 10^{{{int(exponent)}}}".removeprefix(r"1 \times ")
