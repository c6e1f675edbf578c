"""A kernel of the family `table`: its lags and weights, from a file or from two lists.

Two mistakes would change every result in silence: the columns in the other order, and weights that are cumulative.
Both are sought in the headings and in the numbers.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from epilag import limits
from epilag.errors import Place, Warnings, shortened
from epilag.files.cells import Floats
from epilag.files.document import Text, path_beside
from epilag.files.sheets import Sheet, read_sheet
from epilag.model.expressions.scope import constant
from epilag.model.kernels import Kernel, Table
from epilag.model.schema import Delay

_LAG = r"lags?|delays?|s|t|tau|τ|time|age|days?|weeks?"
_WEIGHT = r"weights?|w|p|prob(ability|abilities)?|p[md]f|mass|share|proportion|counts?|cases|freq(uency)?|density"
_SURVIVAL = r"surviv|^s\([tx]\)|^p\w*\(\w+ *[>≥]"
_FUNCTION_OF_LAG = rf"(?!(?!s\([tx]\))(?:{_LAG})\()[^\W\d]\w?\((?:{_LAG}|[xukaθ])\)"  # such as f(s)
_CUMULATIVE = r"cumul|kumul|(?<![a-z])(cum|cumsum|kum|e?cdf)(?![a-z])|running total|^p\w*\(\w+ *[<≤]|累[积積计計]"
_ROUNDING = 0.02  # by so much, shares that were rounded or cut off may miss their total
_SAY_CUMULATIVE = "If they are cumulative, add `cumulative: true` to the delay. If not, add `cumulative: false`."
_SAY_ORDER = "Write the headings 'lag' and 'weight' above the columns."


class _Evidence(IntEnum):
    """That the columns are swapped. It gives a warning, a refusal, or the other order with a warning."""

    NONE, FAINT, SOME, STRONG = range(4)


@dataclass(frozen=True)
class KernelTable:
    """The lags, and the weight of each lag alone. They are in the file's order and are not normalised."""

    lags: Floats
    weights: Floats
    file: Path | None

    def kernel(self, name: str) -> Kernel:
        weights = defaultdict(list)
        for lag, weight in zip(self.lags.tolist(), self.weights.tolist(), strict=True):
            if weight:
                weights[lag + 0.0].append(weight)
        total = math.fsum(self.weights)
        return Table(name, {}, tuple((lag, math.fsum(weights[lag]) / total) for lag in sorted(weights)))

    def entry(self) -> dict[str, Any]:
        """The delay as a model file that stands alone would give it."""
        entry = {"family": "table", "lags": tuple(self.lags.tolist()), "weights": tuple(self.weights.tolist())}
        return entry | ({"cumulative": "false"} if _seems_cumulative(self.lags, self.weights) else {})


def read_table(name: Text, delay: Delay, warnings: Warnings) -> KernelTable:
    file, sheet, is_cumulative = None, None, _boolean(delay.get("cumulative"))
    if "file" in delay and not delay.keys() & {"lags", "weights"}:
        file = path_beside(delay["file"])
        sheet = read_sheet(file, delay.get("sheet"), _role, lambda numbers: len(numbers) == 2, warnings)
        lags, weights = _columns(sheet, is_cumulative, warnings)
        places = [Place(file, line) for line in sheet.lines[: limits.KERNEL_ROWS]]
    elif not delay.keys() & {"file", "sheet"} and len(delay.get("lags", ())) == len(delay.get("weights", ())) > 0:
        lags, weights = (np.array([constant(text) for text in delay[key]]) for key in ("lags", "weights"))
        places = [text.place for text in delay["lags"]]
    else:
        raise name.error("a table delay needs either `file`, or `lags` and `weights` of equal length.")
    if len(lags) > limits.KERNEL_ROWS:
        raise name.error(f"the table has more than the limit of {limits.KERNEL_ROWS:,} lags. Merge some.")
    for lag, weight, place in zip(lags, weights, places, strict=True):
        if lag < 0 or weight < 0:
            what = f"lag {lag:g}" if lag < 0 else f"weight {weight:g}"
            raise place.error(f"the {what} is negative. Lags and weights must be 0 or more.")
    if not 0 < sum(weights.tolist()) < math.inf:
        raise name.error("the table's weights add up to 0, or overflow. Give a lag a positive weight.")
    if is_cumulative:
        weights = _differences(lags, weights, places)
    elif is_cumulative is None and (suspicion := _seems_cumulative(lags, weights)):
        cause, is_strong = suspicion
        # Under the key `weights` the user has said what the numbers are, so those are never refused.
        if is_strong and sheet:
            raise sheet.header.error(cause)
        warnings.add(sheet.header if sheet else name.place, cause)
    return KernelTable(lags, weights, file)


def _boolean(text: Text | None) -> bool | None:
    if text is not None and text.lower() not in ("true", "false", "yes", "no"):
        raise text.error("write true or false.")
    return None if text is None else text.lower() in ("true", "yes")


def _columns(sheet: Sheet, is_cumulative: bool | None, warnings: Warnings) -> tuple[Floats, Floats]:
    """The lags and the weights."""
    if len(sheet.names) != 2:
        cause = f"a kernel table needs two columns of numbers, lag and weight. This one has {len(sheet.names)}."
        raise sheet.header.error(cause)
    headings = [" ".join(parts)[:200].strip().lower() for parts in zip(sheet.headings, sheet.units, strict=True)]
    order = slice(None, None, -1 if _weights_come_first(sheet, headings, warnings) else 1)
    (lags, weights), heading = sheet.columns[order], headings[order][1]
    if is_cumulative is None and re.search(_CUMULATIVE, heading):
        cause = f"the heading '{shortened(heading)}' says that each weight adds up over the lags. {_SAY_CUMULATIVE}"
        raise sheet.header.error(cause)
    if is_cumulative is not False and re.search(_SURVIVAL, heading):
        raise sheet.header.error(
            f"'{shortened(heading)}' is cumulative: it adds up over the lags that follow. Give the share of each lag "
            "alone. If these are such shares, add `cumulative: false` to the delay."
        )
    if not is_cumulative and re.search(r"densit|\bpdf", heading) and not _is_even(np.sort(lags)):
        raise sheet.header.error(
            "a density at uneven lags is not a weight. Multiply it by the width of each lag's bin."
        )
    return lags, weights


def _role(heading: str) -> str:
    """What a whole heading stands for, apart from its unit in brackets."""
    heading = heading[:100].lower()
    if re.fullmatch(_FUNCTION_OF_LAG, heading):
        return "weight"
    word = re.sub(r" *[(\[][^,;]*[)\]]$", "", heading)
    return "lag" if re.fullmatch(_LAG, word) else "weight" if re.fullmatch(_WEIGHT, word) else ""


def _weights_come_first(sheet: Sheet, headings: list[str], warnings: Warnings) -> bool:
    first, second = map(_likely_role, headings)
    if first != second and headings[1]:  # a heading over the first column alone may be a title
        swapped = first == "weight" or second == "lag"
        if (
            _evidence_of_swap(*sheet.columns[:: -1 if swapped else 1]) >= _Evidence.SOME
            and _total(sheet.columns[int(swapped)]) == 1
        ):
            cause = "the lags look like weights, and the weights like lags. Check that the columns are not swapped."
            warnings.add(sheet.header, cause)
        return swapped
    evidence = _evidence_of_swap(*sheet.columns)
    if evidence == _Evidence.FAINT:
        warnings.add(sheet.header, f"the columns are read as lag and then weight, but may be swapped. {_SAY_ORDER}")
    if evidence == _Evidence.SOME:
        raise sheet.header.error(f"the columns may be swapped: the order is lag and then weight. {_SAY_ORDER}")
    if evidence == _Evidence.STRONG:
        warnings.add(sheet.header, f"the columns seem swapped, and are read as weight and then lag. {_SAY_ORDER}")
    return evidence == _Evidence.STRONG


def _likely_role(heading: str) -> str:
    """What the first known word of a heading stands for."""
    if re.search(_CUMULATIVE, heading) or re.match(_FUNCTION_OF_LAG, heading):
        return "weight"
    words = re.split(r"[\W_]+", re.sub(r"(/|\bper )\w+", "", heading))  # `per day` does not make a lag
    return next(filter(None, map(_role, words)), "")


def _evidence_of_swap(first: Floats, second: Floats) -> _Evidence:
    """How much the numbers speak for weights in the first column, and lags in the second.

    Lags are distinct, usually rise, and are often evenly spaced. Weights often add up to 1 or 100.
    """
    count, totals = len(first), (_total(first), _total(second))
    if len(set(second)) < count or (totals[1] == 1 and totals[0] != 1):
        return _Evidence.NONE
    first_rises, second_rises = ((np.diff(column) > 0).all() for column in (first, second))
    first_is_sorted, second_is_sorted = ((np.diff(c) >= 0).all() or (np.diff(c) <= 0).all() for c in (first, second))
    if totals[0] == 1 and totals[1] != 1 and (first.max() < 1 or count == 1):
        if second_rises and not first_rises and count > 2:
            return _Evidence.STRONG
        return _Evidence.NONE if first_rises and not second_rises else _Evidence.SOME
    if not second_is_sorted or count == 1 or (totals[1] == 100 and totals[0] != 100):
        return _Evidence.NONE
    if not first_is_sorted or len(set(first)) == 1 or (second_rises and first[0] > first[-1]):
        return _Evidence.SOME
    if not second_rises:
        return _Evidence.NONE
    if (count > 2 and first[-1] == 1) or (totals[0] == 100 and not _is_even(first)):  # cumulative shares, percentages
        return _Evidence.SOME
    if _is_even(second) and not _is_even(first):
        return _Evidence.SOME if count > 3 else _Evidence.FAINT
    shares_beside_days = first.max() < 1 and not (second % 1).any()
    return _Evidence.FAINT if count == 2 and (totals[0] == 100 or shares_beside_days) else _Evidence.NONE


def _total(column: Floats) -> int | None:
    """1 or 100, if the column adds up to that, as shares and percentages do."""
    return next((whole for whole in (1, 100) if abs(sum(column.tolist()) - whole) <= _ROUNDING * whole), None)


def _is_even(column: Floats) -> bool:
    gaps = np.diff(column)
    return bool(np.allclose(gaps, gaps[:1], rtol=1e-3, atol=0))


def _seems_cumulative(lags: Floats, weights: Floats) -> tuple[str, bool] | None:
    """What to say of weights that look cumulative, and whether they very much do."""
    weights = weights[np.argsort(lags, kind="stable")]
    steps = np.diff(weights)
    if not steps.any() or _total(weights) == 1:
        return None
    if (steps <= 0).all() and weights[0] in (1, 100) and len(set(weights)) > 2:
        advice = "Give the share of each lag alone. If these are such shares, add `cumulative: false` to the delay."
        return f"the weights fall from {weights[0]:g}, as a cumulative survival curve does. {advice}", False
    if (steps < 0).any():
        return None
    rises = int(np.count_nonzero(steps))
    if any(0.9 * whole <= weights[-1] <= (1 + _ROUNDING) * whole for whole in (1, 100)) and _total(weights) != 100:
        return f"the weights rise to {weights[-1]:g}, as cumulative shares do. {_SAY_CUMULATIVE}", rises >= 2
    if rises >= 2 and steps[-1] < 0.99 * steps.max() and _total(weights) != 100:
        is_strong = rises >= 3 and steps[-1] <= steps.max() / 2
        return f"the weights rise and then level off, as cumulative ones do. {_SAY_CUMULATIVE}", bool(is_strong)
    if rises >= 2 and weights[-1] < 1 < sum(weights.tolist()):
        return f"the weights are rising shares that add up to more than 1. {_SAY_CUMULATIVE}", False
    return None


def _differences(lags: Floats, totals: Floats, places: Sequence[Place]) -> Floats:
    order = np.lexsort((totals, lags))
    weights = np.empty_like(totals)
    weights[order] = np.diff(totals[order], prepend=0)
    for row in np.flatnonzero(weights < 0)[:1]:
        raise places[row].error(f"the weight falls at lag {lags[row]:g}, but a cumulative weight can only rise.")
    return weights
