"""YAML as people type it, read into dicts, lists and text that knows its line.

Every scalar stays text, so `no`, `on`, `010` and `1e-3` mean what they say. An empty value is None.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import yaml

from epilag import limits
from epilag.errors import InputError, Place, shortened, suggestion
from epilag.files.text import decode, is_legacy, read_bytes

# Stand-ins, from Unicode's private area, for characters that YAML would take for its own syntax.
_COMMA, _COLON, _PLAIN = "\ue000", "\ue001", "\ue002"
_OPEN, _CLOSE = "\ue004", "\ue005"
_RESTORE = str.maketrans({_COMMA: ",", _COLON: ":", _PLAIN: None, _OPEN: "[", _CLOSE: "]"})
_SUBSCRIPTS = re.compile(r"(?<=\w)\[([^\[\]{}\n:#\"']*)\]")  # as in C[a, b], which would end an entry between braces
_DESCRIPTION = re.compile(r"^(description *: +)([^\s'\"|>{#&!].*)$", re.MULTILINE)
# The start of `- mu*S` or `[a + b]*I`, which YAML would take for a list.
_NOT_A_LIST = re.compile(r"(?<=\S: ) *(?=- |[\[{][^\n:,#]{0,200}[\]}] *[-+*/^×·−])")
_WIDE_COLON = "[：﹕︓∶꞉]"
# Where any character may stand: in a description, a file's name, quotes or a comment.
_FREE_TEXT = re.compile(
    r"^([ \t]*)description[\"']? *:.*(?:\n(?:\1[ \t].*|$))*|\b(?:description|model|file|table|sheet) *:\s[^,}\n]*"
    r"|\"[^\"]*\"|(?<![\w)])'[^'\n]*'|(?:^|\s)#.*",
    re.MULTILINE,
)
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "map", "seq"))}
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

# What to advise when YAML rejects a line that matches.
_ADVICE = (
    (r"^(<{7}|={7}|>{7})", "Resolve the merge conflict."),
    (r"^[^#]*[，、]", "The line has a full-width comma. Type a plain comma ','."),
    (r"^[^:#]*=", "Write 'name: value', with a colon in place of '='."),
    (r"\w:[^\s/\\]", "Put a space after each colon."),
    (r"^```", "Remove this line. It was copied from a web page, and is not part of the file."),
    (r"^ *[-+] [^:]*$", "If this line continues an expression, indent it further than its key."),
    (r",\s*,", "Remove the extra comma."),
    (r": +[\[*&@%`|'\"]", "Put the whole value in quotes."),
    (r"\{[^}]*$", "Close the '{', and put a comma between its entries."),
    (r"\{", "Put a comma between the entries, and quotes around a value that holds '[' or '{'."),
    (r"", "Write 'name: value', and indent the entries of a section equally."),
)


class Text(str):
    """A key or a value, with its place in a file."""

    place: Place

    def __new__(cls, text: str, place: Place = Place()) -> Self:  # noqa: B008 (frozen)
        self = super().__new__(cls, text)
        self.place = place
        return self

    def error(self, cause: str) -> InputError:
        return self.place.error(cause)


def read_document(path: Path) -> dict[Any, Any]:
    """The mapping that a YAML file holds."""
    content = read_bytes(path, limits.YAML_BYTES)
    text = decode(content)
    if odd := yaml.reader.Reader.NON_PRINTABLE.search(text):
        cause = f"the file holds the control character {odd[0]!a}. Save the file as plain text."
        raise InputError(cause, path, text.count("\n", 0, odd.start()) + 1)
    _check_colons(text, path)
    try:
        documents = _Composer(path, yaml.parse(_escaped(text), _LOADER)).documents()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, path, text.split("\n")) from None
    if len(documents) > 1:
        raise InputError(
            "the file holds several YAML documents. Remove the '---' between them, or split the file.", path
        )
    if not documents:
        raise InputError("the file is empty. `epilag new NAME` writes one to start from.", path)
    if not isinstance(documents[0], dict):
        raise InputError("expected lines of the form 'key: value'. `epilag new NAME` writes an example.", path, 1)
    if is_legacy(content):
        Place(path).warn("the file is not UTF-8, and is read as Windows-1252. Save it as UTF-8.")
    return documents[0]


def path_beside(relative: Text) -> Path:
    """The file that a path in a YAML file points to."""
    path = Path(relative.place.file or "").parent / relative.replace("\\", "/")
    try:
        if path.is_file():
            return path
        advice = suggestion(path.name, [other.name for other in path.parent.glob(f"*{path.suffix}")])
    except (OSError, ValueError):
        advice = ""
    advice = advice if advice.startswith("Did") else "A path is relative to this file."
    raise relative.error(f"there is no file '{shortened(str(path), 200)}'. {advice}")


def _check_colons(text: str, path: Path) -> None:
    """YAML takes a full-width colon for a letter, and would then complain of something else."""
    code = _FREE_TEXT.sub(lambda match: "\n" * match[0].count("\n"), text) if re.search(_WIDE_COLON, text) else ""
    if colon := re.search(_WIDE_COLON, code):
        cause = f"'{colon[0]}' is a full-width colon (U+{ord(colon[0]):04X}). Type a plain colon ':' and then a space."
        raise InputError(cause, path, code.count("\n", 0, colon.start()) + 1)


def _escaped(text: str) -> str:
    """The text with tabs as spaces, and with mathematics and prose shielded from YAML's syntax."""
    text = "\n".join(map(_escape_arguments, text.expandtabs(4).split("\n")))
    text = _SUBSCRIPTS.sub(lambda match: _OPEN + match[1].replace(",", _COMMA) + _CLOSE, text)
    text = _NOT_A_LIST.sub(_PLAIN, text)
    return _DESCRIPTION.sub(lambda match: match[1] + _PLAIN + match[2].replace(":", _COLON), text)


def _escape_arguments(line: str) -> str:
    """Hide the commas of `f(x, y)`, which would end an entry between braces."""
    characters = list(line)
    waiting: list[list[int]] = []
    for sign in re.finditer(r"[(),:]", line):
        if sign[0] == "(":
            waiting.append([])
        elif sign[0] == ":":
            waiting.clear()
        elif waiting and sign[0] == ",":
            waiting[-1].append(sign.start())
        elif waiting:
            for position in waiting.pop():
                characters[position] = _COMMA
    return "".join(characters)


def _syntax_error(error: yaml.MarkedYAMLError, path: Path, lines: list[str]) -> InputError:
    # An unclosed bracket or quote, or a key with no colon, is noticed only on a later line.
    started_earlier = error.context_mark and "block" not in (error.context or "block")
    mark = error.context_mark if started_earlier else error.problem_mark
    number = min(mark.line if mark else 0, len(lines) - 1)
    if "mapping values" in (error.problem or "") and number and re.search(r"^[^:#]*=|^[^:#]*:\S", lines[number - 1]):
        number -= 1
    advice = next(advice for pattern, advice in _ADVICE if re.search(pattern, lines[number][:500]))
    if len({line[0] for line in lines[max(number - 1, 0) : number + 1] if line[:1].isspace()}) > 1:
        advice = "Indent with spaces alone, not with tabs here and spaces there."
    return InputError(
        f"'{shortened(lines[number].strip())}' is not valid YAML ({error.problem}). {advice}", path, number + 1
    )


class _Composer:
    """Builds values from YAML's events, and counts them as it goes so that no alias can expand without bound."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self.path, self.events = path, events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def documents(self) -> list[Any]:
        values = [self.value(event, "", 0) for event in self.events if isinstance(event, yaml.NodeEvent)]
        return [value for value in values if value is not None]

    def value(self, event: Any, key: str, depth: int) -> Any:
        place = Place(self.path, event.start_mark.line + 1, key)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise place.error(f"the alias '*{shortened(str(event.anchor))}' is not defined above this line.")
            value, size = self.anchors[event.anchor]
            self.add(size, place)
            return value
        if event.tag not in _PLAIN_TAGS:
            raise place.error(f"the YAML tag '{shortened(str(event.tag))}' is not allowed. Remove it.")
        if depth > limits.YAML_DEPTH:
            raise place.error(f"the entry is nested deeper than the limit of {limits.YAML_DEPTH} levels.")
        before = self.count
        if isinstance(event, yaml.ScalarEvent):
            self.add(1 + len(event.value) // 100, place)
            value = _scalar(event, place)
        else:
            self.add(1, place)
            collect = self.mapping if isinstance(event, yaml.MappingStartEvent) else self.sequence
            value = collect(place, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.count - before)
        return value

    def add(self, count: int, place: Place) -> None:
        self.count += count
        if self.count > limits.YAML_VALUES:
            raise place.error(
                f"the file, with its aliases written out, passes the limit of {limits.YAML_VALUES:,} values."
            )

    def members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def sequence(self, place: Place, depth: int) -> list[Any]:
        items: list[Any] = []
        ends, spaced, halves = 0, False, 0
        for event in self.members():
            item = self.value(event, place.key, depth)
            if items and event.start_mark.index > ends + 1:
                spaced = True
            elif items and _is_decimal_comma(items[-1], item):
                halves += 1
            items.append(item)
            ends = event.end_mark.index
        cause = "the list seems to hold decimal commas. Write 0.5 for 0,5, and a space after each comma."
        padded = any(re.match(r"0\d", item) for item in items if isinstance(item, str))
        if halves and (padded or (spaced and 2 * halves == len(items))):
            raise place.error(cause)
        if halves and spaced:
            place.warn(cause)
        return items

    def mapping(self, place: Place, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        lines: dict[str, int | None] = {}
        for event in self.members():
            key = self.key(event, place, depth)
            if key in entries:
                raise key.error(f"duplicate key: '{shortened(key)}' is also on line {lines[key]}. Keep one of them.")
            value = self.value(next(self.events), key.place.key, depth)
            if value is None and entries and _is_decimal_comma(before := next(reversed(entries.values())), key):
                raise before.error(f"'{before},{key}' has a comma. Write a decimal point, and no thousands separator.")
            entries[key], lines[key] = value, key.place.line
        merged = entries.pop("<<") if isinstance(entries.get("<<"), dict) else {}
        return merged | entries

    def key(self, event: Any, parent: Place, depth: int) -> Text:
        place = replace(parent, line=event.start_mark.line + 1)
        if not isinstance(event, yaml.ScalarEvent):
            raise place.error("a key must be a name. Remove the extra brackets.")
        if not (name := _text(event)):
            raise place.error("a key is empty, or is '?'. If that was a Greek letter, save the file as UTF-8.")
        self.add(1, place)
        return Text(name, replace(place, key=f"{parent.key}.{name}" if parent.key else name))


def _text(event: Any) -> str:
    text = event.value.translate(_RESTORE).strip()
    curly = not event.style and re.fullmatch("“([^“”]*)”|‘([^‘’]*)’", text)
    return text[1:-1] if curly else text


def _scalar(event: Any, place: Place) -> Text | None:
    text = _text(event)
    return None if not text or (not event.style and text in ("~", "null")) else Text(text, place)


def _is_decimal_comma(before: Any, after: Any) -> bool:
    """Whether two neighbours are the halves of a number such as 0,5."""
    both_text = isinstance(before, str) and isinstance(after, str)
    return both_text and bool(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", f"{before},{after}"))
