"""`epilag models`: the catalogue."""

from epilag.errors import InputError, shortened, suggestion
from epilag.files.document import read_document
from epilag.model.load import catalogue


def models(name: str | None) -> None:
    paths = catalogue()
    if name is None:
        width = max(map(len, paths))
        for each, path in paths.items():
            print(f"{each:{width}}  {read_document(path)['description']}")
    elif name in paths:
        print(paths[name].read_text(encoding="utf-8"), end="")
    else:
        raise InputError(f"'{shortened(name)}' is not in the catalogue. {suggestion(name, paths)}")
