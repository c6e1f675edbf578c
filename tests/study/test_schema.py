import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from epilag.model.expressions.names import COMPARTMENT_CLASHES
from epilag.model.kernels import FAMILIES
from epilag.model.load import catalogue
from epilag.model.schema import ModelFile
from epilag.study.schema import StudyFile, write_schemas

ROOT = Path(__file__).parents[2]
REMAKE = "python -c \"from epilag.study.schema import *; write_schemas(Path('schemas'))\""


def faults(kind, text):
    schema = json.loads((ROOT / f"schemas/{kind}.schema.json").read_text())
    return [fault.message for fault in jsonschema.Draft202012Validator(schema).iter_errors(yaml.safe_load(text))]


@pytest.mark.parametrize("name", ["model.schema.json", "study.schema.json"])
def test_the_stored_schemas_have_not_drifted(name, tmp_path):
    write_schemas(tmp_path)
    assert (ROOT / "schemas" / name).read_text() == (tmp_path / name).read_text(), f"Run {REMAKE}"


def test_an_editor_accepts_the_catalogue_and_the_default_studies():
    for path in catalogue().values():
        assert not faults("model", path.read_text(encoding="utf-8"))
    for path in (ROOT / "config/studies").glob("*.yaml"):
        assert not faults("study", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "text",
    [
        "design: {grid: {a: 1, b: [1, 1/2], c: {min: 1e-3, max: 1, count: 3, scale: log}}}",
        "design: {sobol: {count: 8, ranges: {a: [0, 1], b: {min: 0, max: 1}}}}",
        "boundaries: {a: [0, 1], b: {min: 0, max: 1}}",
    ],
)
def test_an_editor_accepts_every_form_of_a_range(text):
    assert not faults("study", f"model: m\n{text}")


@pytest.mark.parametrize(
    ("kind", "text"),
    [("model", "equation: {x: 0}"), ("model", "delays: {L: {family: gama}}"), ("study", "t_end: 1")],
)
def test_an_editor_marks_a_fault(kind, text):
    assert faults(kind, text)


def test_the_references_name_every_key_and_every_reserved_name():
    model, study = ((ROOT / f"docs/{kind}-file.md").read_text(encoding="utf-8") for kind in ("model", "study"))
    assert not [
        key
        for key in (
            *ModelFile.model_fields,
            *(key for family in FAMILIES.values() for key in family.KEYS),
            *COMPARTMENT_CLASHES,
        )
        if f"`{key}`" not in model
    ]
    assert not [key for key in StudyFile.model_fields if f"`{key}`" not in study]
