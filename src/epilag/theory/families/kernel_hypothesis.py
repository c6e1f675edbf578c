"""The hypothesis on the kernel: its range is bounded, and no lag has a negative weight."""

import numpy as np
import sympy as sp

from epilag.model.expressions.symbols import AGE
from epilag.model.kernels import Kernel
from epilag.theory.families.sign_cases import Setting
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.minimum import Owners, enclose_minimum
from epilag.theory.signs.prover import prove_positive
from epilag.theory.signs.values import PROVED, UNPROVED, Mask, Values, Verdicts, all_of
from epilag.theory.statements import Finding


def judge_kernel(setting: Setting) -> Finding:
    """An unbounded range is beyond the papers' proofs, which leaves them open."""
    transmission = setting.outline.transmission
    custom = {lag: kernel for lag, kernel in transmission.kernels.items() if kernel.may_be_negative}
    weights = [arrival.weight for arrival in transmission.arrivals]
    weights += [kernel.density.xreplace({AGE: lag}) for lag, kernel in custom.items()]
    bounded = np.full(len(setting.points), UNPROVED if transmission.longest == sp.oo else PROVED)
    return Finding(all_of(bounded, *(_never_negative(setting, weight) for weight in weights)))


def _never_negative(setting: Setting, weight: sp.Expr) -> Verdicts:
    """By sign analysis, or else by intervals."""
    transmission = setting.outline.transmission
    assumed = setting.signs.assume(weight.xreplace(transmission.lags_in_range()))
    variables = tuple(sorted(assumed.free_symbols & transmission.positions, key=str))
    verdicts = setting.decide(prove_positive(assumed, variables).weak)
    if not variables:
        return verdicts
    proved, (lag, *others) = verdicts == PROVED, weight.free_symbols & transmission.kernels.keys()
    if not others and transmission.longest != sp.oo and not proved.all():
        proved[~proved] = _positive_in_range(setting.values.take(~proved), weight, lag, transmission.kernels[lag])
    return np.where(proved, PROVED, UNPROVED)


def _positive_in_range(values: Values, weight: sp.Expr, lag: sp.Symbol, kernel: Kernel) -> Mask:
    def estimate(owners: Owners, cell: list[Interval]) -> Interval:
        some, (side,) = values.take(owners), cell
        whole, middle = some.enclose(weight, {lag: side}), some.enclose(weight, {lag: Interval.at(side.middle)})
        return Interval(whole.low, middle.high)

    lags = values.enclose(kernel.lower).hull(values.enclose(kernel.upper))
    return enclose_minimum(estimate, [lags], tolerance=0.0, target=np.zeros(values.size)).low > 0
