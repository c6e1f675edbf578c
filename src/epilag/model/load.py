"""Find a model file and read it into a Model."""

from pathlib import Path
from typing import Any

from epilag.errors import InputError, Place, shortened, suggestion
from epilag.files.document import Text, read_document
from epilag.model.build import build_model
from epilag.model.declarations import Declarations, declare
from epilag.model.model import Model
from epilag.model.schema import ModelFile, validate

CATALOGUE = Path(__file__).parent / "catalogue"


def load_model(path_or_name: str | Path) -> Model:
    """Load a model file, or a model of the catalogue by its name. An error in it raises `InputError`."""
    path = find_model(path_or_name)
    return build_model(read_declarations(read_document(path), path))


def catalogue() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CATALOGUE.glob("*.yaml"))}


def find_model(path_or_name: str | Path, folder: Path = Path()) -> Path:
    """The file of that path in `folder`, or else the catalogue's model of that name."""
    if not isinstance(path_or_name, str | Path):
        raise InputError(f"expected a path or a model's name, not a {type(path_or_name).__name__}.")
    path, name = folder / path_or_name, str(path_or_name)
    try:
        if path.is_file() or (name not in catalogue() and path.exists()):
            return path
        nearby = [other.name for other in path.parent.glob("*.y*ml")]
    except (OSError, ValueError):
        nearby = []
    if name in catalogue():
        for other in (path.with_name(other) for other in nearby if Path(other).stem == name):
            if _is_another_model(other, catalogue()[name]):
                Place(other).warn(f"this file is not read: '{name}' is the catalogue's model. Write '{other.name}'.")
        return catalogue()[name]
    exact = [other for other in nearby if Path(other).stem == path.name]
    advice = f"Did you mean '{exact[0]}'?" if exact else suggestion(path.name, [*nearby, *catalogue()])
    advice = advice if advice.startswith("Did") else "`epilag models` lists the catalogue."
    raise InputError(f"'{shortened(name, 200)}' is neither a file nor a model of the catalogue. {advice}")


def _is_another_model(path: Path, original: Path) -> bool:
    """A study often has the name of its model, and a copy that is not edited does no harm."""
    try:
        return "equations" in read_document(path) and path.read_bytes() != original.read_bytes()
    except InputError:
        return False


def read_declarations(document: dict[Text, Any], path: Path) -> Declarations:
    for key in document:
        if key == "model":
            raise key.error("this is a study file. Give the model file that it names.")
    return declare(validate(ModelFile, document, Place(path, 1)), path)
