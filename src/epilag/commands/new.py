"""`epilag new`: a model and a study to start from."""

import shlex
from pathlib import Path
from string import Template

from epilag.errors import InputError
from epilag.study.load import check_study_name
from epilag.study.schema import write_schemas

_TEMPLATES = Path(__file__).parent / "templates"


def new(name: str) -> None:
    model = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml")
    study = model.with_stem(f"{model.stem}_study")
    for path in (model, study):
        check_study_name(path)
        if path.exists() or path.is_symlink():
            raise InputError("this file already exists, and is not changed. Choose another name.", path)

    # The files' first lines point editors to these, for completion that works offline.
    write_schemas(model.parent / ".schemas")
    for path, template in ((model, "model.yaml"), (study, "study.yaml")):
        text = Template((_TEMPLATES / template).read_text(encoding="utf-8")).safe_substitute(model=model.name)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    print(f"Wrote {model} and {study}. Try:")
    print(f"  epilag show {shlex.quote(str(model))}\n  epilag run {shlex.quote(str(study))}")
