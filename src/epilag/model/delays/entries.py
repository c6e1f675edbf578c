"""From the entries under `delays` to kernels."""

from collections.abc import Callable, Mapping

import numpy as np

from epilag.errors import InputError, shortened, suggestion
from epilag.files.document import Text
from epilag.model.delays.kernel import MOMENTS
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import AGE, parameter
from epilag.model.kernels import FAMILIES, Kernel
from epilag.model.schema import Delay

_OTHER_FAMILIES = {
    "exponential": "Use gamma, with shape: 1 and the mean as its scale.",
    "erlang": "Use gamma, with the number of stages as its shape.",
    "normal": "Use custom, with density: exp(-(s - m)^2/(2*sd^2)).",
    "discrete": "Use fixed for one lag, and table for several.",
}
INFINITY = ("inf", ".inf", "+inf", "+.inf", "infinity", "∞")


def fields_of(name: Text, delay: Delay) -> tuple[str, dict[str, Text]]:
    """A delay's family, and those of its fields that are expressions."""
    if "family" not in delay:
        raise name.error(f"the key 'family' is missing. Add one of {', '.join(FAMILIES)}.")
    family = delay["family"].lower()
    if family not in FAMILIES:
        advice = _OTHER_FAMILIES.get(family) or suggestion(family, FAMILIES)
        raise delay["family"].error(f"unknown family '{shortened(family)}'. {advice}")
    keys, own = FAMILIES[family].all_keys(), FAMILIES[family].BY_MOMENTS
    by_moments = bool(own and delay.keys() & MOMENTS.keys())
    required = [key for key, entry in keys.items() if entry.required and key not in (own if by_moments else MOMENTS)]
    for key in (key for key in own if by_moments and key in delay):
        raise delay[key].error(f"a {family} delay takes either {' and '.join(own)}, or mean and sd. Keep one pair.")
    for key in sorted(delay.keys() - {"family", *keys}):
        place = getattr(delay[key], "place", name.place)
        raise place.error(f"a {family} delay has no '{key}'. Its keys are {', '.join(keys)}.")
    for key in required:
        if key not in delay:
            raise name.error(f"the key '{key}' is missing. A {family} delay needs {', '.join(required)}.")
    fields = {key: text for key, text in delay.items() if key in keys and keys[key].kind not in ("word", "list")}
    if "max" not in required and fields.get("max", "").lower() in INFINITY:
        del fields["max"]
    return family, fields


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
        raise InputError(
            f"the density is not finite at s = {lag:.4g}. Correct it, or narrow the range from `min` to `max`."
        )
    for lag in lags[heights < -1e-12 * abs(heights).max()][:1]:
        raise InputError(
            f"the density is negative at s = {lag:.4g}. Correct it, or narrow the range from `min` to `max`."
        )
    if not heights.any():
        raise InputError("the density has no mass: it is 0 from `min` to `max`. Correct it, or change `min` and `max`.")


def _check_ends(density: Callable[[Floats], Floats], lower: float, upper: float) -> None:
    """The mass within a factor e of a distance d from an end is about d times the density, and has to vanish."""
    width = upper - lower if np.isfinite(upper) else max(lower, 1.0)
    near, far = width * np.array([1e-6, 1e-9]), width * np.array([1e9, 1e12])
    ends = [(near, lower + near, "`min`"), (near, upper - near, "`max`") if upper < np.inf else (far, far, "infinity")]
    for distances, lags, end in ends:
        outer, inner = distances * density(lags)
        if inner > 0 and outer > 0 and inner >= 0.999 * outer:
            raise InputError(
                f"the density has infinite mass towards {end}. Correct it, or limit it with `min` and `max`."
            )
