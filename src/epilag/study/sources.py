"""A hash of the source that a module runs, found by following its imports."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class _Source:
    digest: str
    imports: frozenset[Path]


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


def _files_of(module: str, package: Path) -> Iterator[Path]:
    """The files that importing a dotted name runs: its own and those of the packages above it."""
    parts = module.split(".")
    if parts[0] == package.name:
        for depth in range(1, len(parts) + 1):
            base = package.parent.joinpath(*parts[:depth])
            yield from (path for path in (base / "__init__.py", base.with_suffix(".py")) if path.is_file())


@cache
def _read(path: Path, package: Path) -> _Source:
    tree = ast.parse(path.read_bytes())
    modules, literals = set(), set()
    for node in _running(tree):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            above = path.relative_to(package.parent).parts[: -node.level] if node.level else ()
            modules |= {".".join(filter(None, (*above, node.module, alias.name))) for alias in node.names}
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            literals.add(node.value.split("/")[0])
    digest = hashlib.sha256(ast.dump(tree).encode())
    for file in _data_files(path.parent, literals):
        digest.update(file.name.encode() + file.read_bytes())
    return _Source(digest.hexdigest(), frozenset(file for name in modules for file in _files_of(name, package)))


def _running(node: ast.AST) -> Iterator[ast.AST]:
    """Walk a syntax tree, cutting out of it what has no effect: docstrings, and imports for the type checker."""
    if isinstance(body := getattr(node, "body", None), list):
        body[:] = [statement for statement in body if not _is_idle(statement)]
    yield node
    for child in ast.iter_child_nodes(node):
        yield from _running(child)


def _is_idle(statement: ast.stmt) -> bool:
    match statement:
        case ast.Expr(value=ast.Constant()) | ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=[]):
            return True
    return False


def _data_files(folder: Path, literals: set[str]) -> list[Path]:
    """The files beside a module that it names, or whose folder it names. A package is code, and is left to imports."""
    named = [path for path in folder.iterdir() if path.name in literals and not (path / "__init__.py").exists()]
    files = (file for path in named for file in (path, *path.rglob("*")) if file.is_file())
    return sorted(file for file in files if file.suffix not in (".py", ".pyc"))
