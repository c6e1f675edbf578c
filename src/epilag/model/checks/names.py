"""Warnings about declared names: those that nothing uses, and those that are easily confused."""

from collections.abc import Iterable

from epilag.errors import Warnings, latin_form, look_alike_cause
from epilag.files.document import Text
from epilag.model.declarations import Declarations
from epilag.model.expressions.names import COMPARTMENT_CLASHES
from epilag.model.model import Model


def check_names(model: Model, declared: Declarations, used: set[str], warnings: Warnings) -> None:
    """`used` holds the names that some expression of the file mentions."""
    unused = model.unused_parameters
    for name in declared.parameters:
        if name in unused:
            warnings.add(name.place, f"nothing uses the parameter {name}.")
    for name in declared.delays:
        if name not in used:
            warnings.add(name.place, f"nothing uses the delay {name}. Use it in a term such as mean(I(t - {name})).")
    for name in declared.data:
        if name not in model.data:
            warnings.add(name.place, f"nothing uses the data {name}.")
    check_columns(declared.parameters, ["point"], warnings)
    check_columns([*declared.compartments, *declared.outputs], ["t", *sorted(COMPARTMENT_CLASHES)], warnings)
    seen: dict[str, str] = {}
    for name in (*declared.parameters, *declared.delays, *declared.definitions, *declared.compartments):
        if (first := seen.setdefault(latin_form(name), name)) != name:
            warnings.add(name.place, f"{look_alike_cause(name, first)} They are two different names. Rename one.")


def check_columns(names: Iterable[Text], others: Iterable[str], warnings: Warnings) -> None:
    """Warn of names that differ only by case, from one another or from the other columns of their table."""
    seen = {_column_key(other): other for other in others}
    for name in names:
        if (first := seen.setdefault(_column_key(name), name)) != name:
            warnings.add(
                name.place,
                f"the result columns '{first}' and '{name}' differ only by case. DuckDB and other SQL tools confuse "
                f"such columns. If you use one of these tools, rename '{name}'.",
            )


def _column_key(name: str) -> bytes:
    """SQL ignores the case of ASCII letters alone."""
    return name.encode().lower()
