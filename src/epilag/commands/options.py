"""Values from the command line, which are written as in a file."""

from collections.abc import Sequence

from epilag.errors import Place, located, shortened
from epilag.files.document import Text
from epilag.files.text import plain
from epilag.model.expressions.scope import constant
from epilag.model.model import Model
from epilag.model.points import Points, parameter_name, resolve_points


def positive(flag: str, text: str | None, default: float) -> float:
    if text is None:
        return default
    given = Text(plain(text), Place(key=flag))
    if (value := constant(given)) <= 0:
        raise given.error(f"{value:g} is not above 0. Give a positive number.")
    return value


def chosen_point(model: Model, settings: Sequence[str]) -> Points:
    """The model's default point, changed by each `--set NAME=VALUE`."""
    overrides: dict[str, float] = {}
    for setting in settings:
        place = Place(key=f"--set {shortened(setting)}")
        key, _, value = map(str.strip, plain(setting).partition("="))
        if not key or not value or "=" in value:
            raise place.error("expected NAME=VALUE, as in --set beta=0.3. Repeat --set for each parameter.")
        with located(place):
            name = parameter_name(model, key)
        if name in overrides:
            raise place.error(f"'{name}' is set twice. Keep one.")
        overrides[name] = constant(Text(value, place))
    return resolve_points(model, overrides)
