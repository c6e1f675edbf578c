"""One expression for one member: a syntax tree with subscripts and sums in, one with plain names out."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from operator import eq, ge, gt, le, lt, ne

from epilag.errors import InputError, located, shortened, suggestion
from epilag.files.document import Text
from epilag.files.labelled import Axis
from epilag.model.expressions.arithmetic import Extent, check_extent, check_model_size
from epilag.model.expressions.grammar import Node, Parsed, parse
from epilag.model.expressions.names import NAME, Names
from epilag.model.indices.members import Bound, Indices, joined_key, member_name

_ABSENT = Node("number", "0")  # a neighbour off the end. It is told from a typed 0 by `is`.
_TESTS = {"<": lt, "<=": le, ">": gt, ">=": ge, "==": eq, "!=": ne}
_TERM = rf"([-+]?) *({NAME}|[0-9]{{1,9}}) *"


class Writer:
    """`shapes` holds the indices of each name that has subscripts. `names` are all the names, written out."""

    def __init__(self, indices: Indices, shapes: Mapping[str, Sequence[Axis]], names: Names) -> None:
        self.indices, self.shapes, self.names = indices, shapes, names
        self._indexed = cache(Names(shapes).find)
        self._parse = cache(lambda text: parse(text, indexed=True))
        self._arguments: Collection[str] = ()
        self._size = self._total = 0

    def written_out(self, text: Text, bound: Bound, arguments: Collection[str] = ()) -> Text:
        """The `arguments` of a function hide the indices of the same name."""
        self._arguments, self._size = arguments, 0
        with located(text.place):
            tree = self._tree(self._parse(text), bound)
            self._total += self._size
            check_model_size(self._total)
        return Parsed.of(text, tree)

    def _tree(self, node: Node, bound: Bound) -> Node:
        self._size += 1
        check_extent(Extent(self._size, 0, 0))
        if node.kind == "member":
            return self._member(node, bound)
        if node.kind == "member_call":
            if (member := self._member(node.operands[0], bound)) is _ABSENT:
                return member
            return Node("call", member.text, tuple(self._tree(operand, bound) for operand in node.operands[1:]))
        if node.kind in ("name", "call") and node.text not in self._arguments:
            if node.text in self.indices.axes:
                return self._index_as_number(node, bound)
            if name := self._indexed(node.text):
                raise InputError(f"'{name}' has subscripts. Write {self._form(name)}, and sum(...) for a total.")
        if self._calls(node, "sum"):
            return self._sum(node.operands, bound)
        if node.kind in _TESTS and (positions := self._positions(node.operands, bound)):
            return Node(node.kind, operands=positions)
        if self._calls(node, "where") and len(node.operands) == 3:
            # The branch that is not taken may divide by a neighbour that does not exist.
            holds = _truth(self._tree(node.operands[0], bound))
            if holds is not None:
                return self._tree(node.operands[1 if holds else 2], bound)
        operands = tuple(self._tree(operand, bound) for operand in node.operands)
        vanishes = node.kind in ("*", "negate") or any(self._calls(node, name) for name in ("outflow", "mean"))
        if vanishes and any(operand is _ABSENT for operand in operands):
            return _ABSENT
        return Node(node.kind, node.text, operands) if operands else node

    def _calls(self, node: Node, function: str) -> bool:
        """A declared name wins over a built-in one."""
        is_call = node.kind == "call" and node.text == function
        return is_call and function not in self._arguments and function not in self.names.declared

    def _form(self, name: str) -> str:
        return joined_key(name, [axis.name for axis in self.shapes[name]])

    def _sum(self, operands: Sequence[Node], bound: Bound) -> Node:
        over = [operand.text for operand in operands[1:] if operand.kind == "name"]
        if not over or len(over) < len(operands) - 1:
            raise InputError("a sum is written sum(expression, index), as in sum(I[b], b).")
        for at, index in enumerate(over):
            if index not in self.indices.axes:
                raise InputError(
                    f"the sum runs over '{index}', which is no index. {suggestion(index, self.indices.axes)}"
                )
            if index in bound or index in over[:at]:
                raise InputError(
                    f"the sum runs over '{index}', which is already in use here. Declare a second index with the same "
                    f"labels, as in '{index}2: {index}', and sum over that."
                )
        choices = itertools.product(*(self.indices.axes[index].labels for index in over))
        terms = tuple(self._tree(operands[0], {**bound, **dict(zip(over, labels, strict=True))}) for labels in choices)
        return Node("+", operands=terms)

    def _label_of(self, index: str, bound: Bound) -> str:
        if index not in bound:
            raise InputError(
                f"the index '{index}' is neither in the key nor summed over. Add it to the key, write "
                f"sum(..., {index}), or write one of its labels."
            )
        return bound[index]

    def _index_as_number(self, node: Node, bound: Bound) -> Node:
        label = self._label_of(node.text, bound)
        if node.operands:
            raise InputError(f"the index '{node.text}' is not a function. For a product, write '{node.text}*(...)'.")
        if node.text not in self.indices.counted:
            raise InputError(f"the index '{node.text}' has labels, so it is no number. Use a parameter x[{node.text}].")
        return Node("number", label)

    def _positions(self, sides: Sequence[Node], bound: Bound) -> tuple[Node, ...]:
        """In `a == b` and `a < senior`, the places of both labels in their index."""
        indices = [side.text for side in sides if side.kind == "name" and side.text in self.indices.axes]
        if not set(indices) - self.indices.counted - set(self._arguments):
            return ()
        if any(side.kind not in ("name", "number") for side in sides):
            raise InputError(f"the index '{indices[0]}' can be compared only with another index, or with a label.")
        axis = self.indices.spanning(indices)
        labels = [self._label(side.text, axis, bound, f"the index {indices[0]}") for side in sides]
        return tuple(Node("number", str(axis.labels.index(label))) for label in labels)

    def _member(self, node: Node, bound: Bound) -> Node:
        name, subscripts = self._indexed(node.text), [operand.text for operand in node.operands]
        if name is None:
            raise InputError(self._not_indexed(node.text))
        if len(subscripts) != len(self.shapes[name]):
            raise InputError(f"'{name}' is declared as {self._form(name)}. Give it exactly that many subscripts.")
        labels = [self._label(s, axis, bound, name) for s, axis in zip(subscripts, self.shapes[name], strict=True)]
        if "" in labels:
            return _ABSENT
        if (member := member_name(name, labels)) not in self.names.declared and member not in self.names:
            raise InputError(f"{joined_key(name, labels)} has no entry. Add one, or one for {self._form(name)}.")
        return Node("name", member)

    def _not_indexed(self, name: str) -> str:
        if name in self.names:
            return f"'{name}' is declared without subscripts. Remove them. A past value needs round brackets."
        advice = suggestion(name, self.shapes)
        return f"'{shortened(name)}' is not declared with subscripts. A function needs round brackets. {advice}"

    def _label(self, subscript: str, axis: Axis, bound: Bound, owner: str) -> str:
        """The label of `axis` that a subscript stands for. It is "" for a neighbour off the end."""
        if subscript in self.indices.axes:
            if (label := self._label_of(subscript, bound)) not in axis.labels:
                raise InputError(f"{owner} has no member '{label}', which the index '{subscript}' runs over.")
            return label
        terms = re.findall(_TERM, subscript) if re.fullmatch(rf"{_TERM}(?:(?=[-+]){_TERM})*", subscript) else []
        if any(word in self.indices.axes for _, word in terms):
            return self._neighbour(subscript, terms, axis, bound, owner)
        if not (found := axis.find(subscript)):
            advice = suggestion(subscript, [*axis.labels, *self.indices.axes])
            raise InputError(f"'{shortened(subscript)}' is neither an index nor a label of {owner}. {advice}")
        return found

    def _neighbour(self, subscript: str, terms: list[tuple[str, str]], axis: Axis, bound: Bound, owner: str) -> str:
        labelled = [word for _, word in terms if word in self.indices.axes.keys() - self.indices.counted]
        steps = terms[1:] if labelled else terms
        if (labelled and terms[0] != ("", labelled[0])) or not all(
            word.isdigit() or word in self.indices.counted for _, word in steps
        ):
            raise InputError(f"the subscript '{shortened(subscript)}' is not an index plus or minus a whole number.")
        number = sum(int(sign + (word if word.isdigit() else self._label_of(word, bound))) for sign, word in steps)
        if labelled:
            number += axis.labels.index(self._label(labelled[0], axis, bound, owner))
            return axis.labels[number] if 0 <= number < len(axis.labels) else ""
        if axis.name not in self.indices.counted:
            raise InputError(f"{owner} has the labels of '{axis.name}', and '{shortened(subscript)}' is a number.")
        return str(number) if str(number) in axis.labels else ""


def _truth(condition: Node) -> bool | None:
    """Whether a comparison of two whole numbers holds. Any other condition is left to SymPy."""
    if condition.kind in _TESTS and all(side.kind == "number" and side.text.isdigit() for side in condition.operands):
        return bool(_TESTS[condition.kind](*(float(side.text) for side in condition.operands)))
    return None
