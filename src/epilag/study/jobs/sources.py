"""A hash of the source that a module runs, found by following its imports."""

import ast
import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from epilag.study.steps.pipeline import Step

PACKAGE = Path(__file__).parents[2]
# Every step's rows pass through these, whatever it imports itself.
_COMMON_MODULES = ("epilag.study.designs", "epilag.study.steps.batches")

# A comment, which is dropped, or else a string, a line's indentation or a word. Python's own tokenizer, and a dump of
# the syntax tree, would add two seconds to every run.
_STRING = r"""\"{3}[\s\S]*?\"{3}|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
_TOKEN = re.compile(rf"""#.*|({_STRING}|\n *(?=[^\s#])|[^\s#"']+)""")


@dataclass(frozen=True)
class _Source:
    digest: str
    imports: frozenset[Path]


@cache
def source_hash(step: Step) -> str:
    return source_digest([step.module, *_COMMON_MODULES])[:16]


def source_digest(modules: Iterable[str], package: Path = PACKAGE) -> str:
    """A hash of some modules, all that they import from the package, and the data files that they name."""
    sources = sorted(source_files(modules, package))
    return hashlib.sha256("".join(_read(path, package).digest for path in sources).encode()).hexdigest()


def source_files(modules: Iterable[str], package: Path = PACKAGE) -> set[Path]:
    found: set[Path] = set()
    waiting = {path for module in modules for path in _files_of(module, package)}
    while waiting:
        found |= waiting
        waiting = {imported for path in waiting for imported in _read(path, package).imports} - found
    return found


@cache
def _files_of(module: str, package: Path) -> tuple[Path, ...]:
    """The files that importing a dotted name runs: its own and those of the packages above it."""
    parts = module.split(".")
    if parts[0] != package.name:
        return ()
    base = package.parent.joinpath(*parts)
    own = (path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file())
    return (*_files_of(".".join(parts[:-1]), package), *own)


@cache
def _read(path: Path, package: Path) -> _Source:
    text = path.read_text(encoding="utf-8")
    lines, modules = text.split("\n"), set()
    for node in _statements(ast.parse(text)):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            above = path.relative_to(package.parent).parts[: -node.level] if node.level else ()
            modules |= {".".join(filter(None, (*above, node.module, alias.name))) for alias in node.names}
        elif _is_docstring(node) and not lines[node.lineno - 1][: node.col_offset].strip():
            lines[node.lineno - 1 : node.end_lineno] = [""] * len(lines[node.lineno - 1 : node.end_lineno])
    tokens = list(filter(None, _TOKEN.findall("\n" + "\n".join(lines))))
    digest = hashlib.sha256("\0".join(tokens).encode())
    for file in _data_files(path.parent, {token.strip('"').split("/")[0] for token in tokens if token[0] == '"'}):
        digest.update(file.name.encode() + file.read_bytes())
    return _Source(digest.hexdigest(), frozenset(file for name in modules for file in _files_of(name, package)))


def _statements(node: ast.AST) -> Iterator[Any]:
    """The statements under a node, apart from those that only the type checker runs."""
    typing_only = isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING"
    for block in ("body", "handlers", "cases", "orelse", "finalbody")[typing_only:]:
        for statement in getattr(node, block, ()):
            yield statement
            yield from _statements(statement)


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)


def _data_files(folder: Path, literals: set[str]) -> list[Path]:
    """The files beside a module that it names, or whose folder it names. A package is code, and is left to imports."""
    named = [path for path in folder.iterdir() if path.name in literals and not (path / "__init__.py").exists()]
    files = (file for path in named for file in (path, *path.rglob("*")) if file.is_file())
    return sorted(file for file in files if file.suffix not in (".py", ".pyc"))
