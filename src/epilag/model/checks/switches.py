"""Find a switch that holds for one instant only, which is how people try to write a pulse."""

from collections.abc import Iterator
from itertools import combinations

import sympy as sp

from epilag.errors import Warnings
from epilag.model.declarations import Declarations
from epilag.model.expressions.symbols import TIME, depends_on_time, parts_in, state, values_in
from epilag.model.model import Model


def check_switches(model: Model, declared: Declarations, warnings: Warnings) -> None:
    """Only the first is named, since one switch in a definition turns up in several equations."""
    texts = (*declared.equations.values(), *(stage.inflow for stage in declared.stages.values()))
    for text, rate in zip(texts, model.dynamics(), strict=True):
        for left, right in _equalities(rate):
            gap, names = left - right, {state(name): sp.Symbol(name) for name in model.compartments}
            condition = f"{left.xreplace(names)} == {right.xreplace(names)}"
            if not gap.has(TIME) or gap.has(sp.Min, sp.Max):
                continue
            if depends_on_time(gap):
                cause = (
                    f"the switch at {condition} lasts for one instant, so it changes nothing. To add an amount A at "
                    "t = 30, write a pulse under `pulses`, with 'at: 30'."
                )
            elif all(values_in(side) or side != 0 for side in (left, right)):  # N == 0 guards a division
                cause = (
                    f"the switch at {condition} lasts for one instant, unless the solution stays at exactly that "
                    "value. For a threshold, write >= or <=."
                )
            else:
                continue
            warnings.add(text.place, cause)
            return


def _equalities(rate: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The two sides of each `==` and `!=`, and of each window of no width, such as 30 <= t <= 30."""
    yield from (equality.args for equality in sp.ordered(parts_in(rate, sp.Eq, sp.Ne)))
    for window in sp.ordered(parts_in(rate, sp.And)):
        ends = [end for end in window.args if hasattr(end, "gts")]
        for first, second in combinations(ends, 2):
            if first.gts - first.lts + second.gts - second.lts == 0:
                yield first.canonical.args
