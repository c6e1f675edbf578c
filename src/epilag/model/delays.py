"""From the entries under `delays` to kernels."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from epilag import limits
from epilag.errors import InputError, Place, shortened, suggestion
from epilag.files.document import Text
from epilag.files.sheets import read_sheet
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.scope import constant
from epilag.model.expressions.symbols import AGE, parameter
from epilag.model.kernels import FAMILIES, Kernel
from epilag.model.schema import Delay

_HEADINGS = {
    "lag": r"lags?|delays?|s|t|tau|τ|time|age|days?|weeks?",
    "weight": r"weights?|w|p|prob(ability|abilities)?|p[md]f|mass|share|proportion|counts?|cases|frequency|density",
}
_OTHER_FAMILIES = {
    "exponential": "Use gamma, with shape: 1 and the mean as its scale.",
    "erlang": "Use gamma, with the number of stages as its shape.",
    "normal": "Use custom, with density: exp(-(s - m)^2/(2*sd^2)).",
    "discrete": "Use fixed for one lag, and table for several.",
}
_INFINITY = ("inf", ".inf", "+inf", "+.inf", "infinity", "∞")


def fields_of(name: Text, delay: Delay) -> tuple[str, dict[str, Text]]:
    """A delay's family, and those of its fields that are expressions."""
    if delay.family is None:
        raise name.error(f"the key 'family' is missing. Add one of {', '.join(FAMILIES)}.")
    family = delay.family.lower()
    if family not in FAMILIES:
        advice = _OTHER_FAMILIES.get(family) or suggestion(family, FAMILIES)
        raise delay.family.error(f"unknown family '{shortened(family)}'. {advice}")
    required = tuple(key for key, entry in FAMILIES[family].KEYS.items() if entry.required)
    optional = tuple(key for key, entry in FAMILIES[family].KEYS.items() if not entry.required)
    given = {key: value for key, value in delay if value is not None and key != "family"}
    for key in sorted(given.keys() - {*required, *optional}):
        place = getattr(given[key], "place", name.place)
        raise place.error(f"a {family} delay has no '{key}'. Its keys are {', '.join(required + optional)}.")
    for key in required:
        if key not in given:
            raise name.error(f"the key '{key}' is missing. A {family} delay needs {', '.join(required)}.")
    if "max" in optional and given.get("max", "").lower() in _INFINITY:
        del given["max"]
    return family, {} if family == "table" else given


def table_file(delay: Delay) -> Path | None:
    """The file of a table kernel, which is relative to the file that names it."""
    return None if delay.file is None else beside(delay.file)


def beside(relative: Text) -> Path:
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


def table_rows(name: Text, delay: Delay) -> list[tuple[float, float]]:
    """A table kernel's lags and weights, as they are given."""
    if (path := table_file(delay)) and delay.lags is None and delay.weights is None:
        rows = _file_rows(path)
    elif not path and delay.lags and delay.weights and len(delay.lags) == len(delay.weights):
        rows = [(constant(a), constant(b), a.place) for a, b in zip(delay.lags, delay.weights, strict=True)]
    else:
        raise name.error("a table delay needs either `file`, or `lags` and `weights` of equal length.")
    if len(rows) > limits.KERNEL_ROWS:
        raise name.error(f"the table has more than the limit of {limits.KERNEL_ROWS:,} lags. Merge some.")
    for lag, weight, place in rows:
        if lag < 0 or weight < 0:
            what = f"lag {lag:g}" if lag < 0 else f"weight {weight:g}"
            raise place.error(f"the {what} is negative. Lags and weights are 0 or more.")
    if not 0 < sum(weight for _, weight, _ in rows) < math.inf:
        raise name.error("the table's weights add up to 0, or overflow. Give a lag a positive weight.")
    return [(lag, weight) for lag, weight, _ in rows]


def _file_rows(path: Path) -> list[tuple[float, float, Place]]:
    sheet = read_sheet(path, _role)
    if len(sheet.names) != 2:
        raise sheet.header.error(f"a kernel table has two columns, lag and weight. This has {len(sheet.names)}.")
    roles = [next(filter(None, map(_role, re.split(r"[\W_]+", heading[:100]))), "") for heading in sheet.headings]
    swapped = (roles[0] == "weight" or roles[1] == "lag") and roles[0] != roles[1]
    lags, weights = sheet.columns[:: -1 if swapped else 1, : limits.KERNEL_ROWS + 1].tolist()
    heading = sheet.headings[0 if swapped else 1].lower()
    if re.search(r"cumul|\bcdf|surviv", heading):
        raise sheet.header.error(f"'{shortened(heading)}' adds up over the lags. Give the share of each lag alone.")
    gaps = np.diff(np.sort(lags))
    if re.search(r"densit|\bpdf", heading) and not np.allclose(gaps, gaps[:1], rtol=1e-3, atol=0):
        raise sheet.header.error("a density at uneven lags is no weight. Multiply it by the width of each lag's bin.")
    return [(lag, weight, Place(path, line)) for lag, weight, line in zip(lags, weights, sheet.lines, strict=False)]


def _role(heading: str) -> str:
    """What a heading stands for. A column with an unknown heading is known by its position."""
    word = re.sub(r" *[(\[].*", "", heading[:100].lower())
    return next((role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, word)), "")


def table_kernel(name: str, rows: Sequence[tuple[float, float]]) -> Kernel:
    weights = defaultdict(list)
    for lag, weight in rows:
        if weight:
            weights[lag + 0.0].append(weight)
    total = math.fsum(weight for _, weight in rows)
    return Kernel(name, "table", {}, tuple((lag, math.fsum(weights[lag]) / total) for lag in sorted(weights)))


def check_density(kernel: Kernel, values: Mapping[str, float]) -> None:
    """Refuse a custom density that, on a fine mesh and at these values, cannot be normalised."""
    symbols = [parameter(name) for name in values]
    lower, upper = vectorise([kernel.lower, kernel.upper], symbols)(*values.values())
    if lower == upper:
        return
    function = vectorise([kernel.density], [AGE, *symbols])

    def density(lags: Floats) -> Floats:
        return function(lags, *values.values())[0]

    bounded = np.isfinite(upper)
    offsets = np.linspace(0, upper - lower, 20_001)[1:-1] if bounded else np.geomspace(1e-6, 1e6, 100_001)
    lags = lower + offsets
    heights = density(lags)
    if not bounded and np.isfinite(heights).any():
        # Far out, a power times an exponential is infinity times zero.
        last = np.flatnonzero(np.isfinite(heights))[-1]
        heights[last + 1 :] = np.where(heights[last] == 0, 0, np.nan)
    _check_heights(lags, heights)
    _check_ends(density, lower, upper)


def _check_heights(lags: Floats, heights: Floats) -> None:
    for lag in lags[~np.isfinite(heights)][:1]:
        raise InputError(f"the density is not finite at s = {lag:.4g}. Mend it, or narrow `min` and `max`.")
    for lag in lags[heights < -1e-12 * abs(heights).max()][:1]:
        raise InputError(f"the density is negative at s = {lag:.4g}. Mend it, or narrow `min` and `max`.")
    if not heights.any():
        raise InputError("the density has no mass: it is 0 from `min` to `max`. Mend it, or move them.")


def _check_ends(density: Callable[[Floats], Floats], lower: float, upper: float) -> None:
    """The mass within a factor e of a distance d from an end is about d times the density, and has to vanish."""
    width = upper - lower if np.isfinite(upper) else max(lower, 1.0)
    near, far = width * np.array([1e-6, 1e-9]), width * np.array([1e9, 1e12])
    ends = [(near, lower + near, "`min`"), (near, upper - near, "`max`") if upper < np.inf else (far, far, "infinity")]
    for distances, lags, end in ends:
        outer, inner = distances * density(lags)
        if inner > 0 and outer > 0 and inner >= 0.999 * outer:
            raise InputError(f"the density has infinite mass towards {end}. Mend it, or bound it with `min` and `max`.")
