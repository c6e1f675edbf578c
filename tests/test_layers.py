"""Imports point one way."""

import ast
from pathlib import Path

import pytest

import epilag

LAYERS = ["files", "model", "solver", "analysis", "theory", "study", "report", "commands"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (f"{getattr(node, 'module', '')}.{name.name}".strip(".") for name in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_neither_a_later_one_nor_snakemake(layer):
    forbidden = ("snakemake", "epilag.cli", *(f"epilag.{later}" for later in LAYERS[LAYERS.index(layer) + 1 :]))
    found = [
        (path.name, name) for path in Path(epilag.__file__).with_name(layer).rglob("*.py") for name in imports(path)
    ]
    assert found
    assert not [(file, name) for file, name in found if name.startswith(forbidden)]
