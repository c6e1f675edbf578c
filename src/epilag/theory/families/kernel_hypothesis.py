"""The hypothesis on the kernel: its range is bounded, and no lag has a negative weight."""

import numpy as np
import sympy as sp

from epilag.model.expressions.symbols import AGE
from epilag.model.kernels import Kernel
from epilag.theory.families.sign_cases import SignCase
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.minimum import Owners, enclose_minimum
from epilag.theory.signs.prover import prove_positive
from epilag.theory.signs.values import PROVED, UNPROVED, Mask, Values, Verdicts, all_of
from epilag.theory.statements import Finding


def judge_kernel(case: SignCase) -> Finding:
    """An unbounded range is beyond the papers' proofs, which leaves them open."""
    bounded = UNPROVED if case.form.transmission.longest == sp.oo else PROVED
    return Finding(np.minimum(bounded, judge_weights(case).verdicts))


def judge_weights(case: SignCase) -> Finding:
    """That no lag has a negative weight."""
    transmission = case.form.transmission
    custom = {lag: kernel for lag, kernel in transmission.kernels.items() if kernel.may_be_negative}
    weights = [weighted.weight for weighted in transmission.weighted_lags]
    weights += [kernel.density.xreplace({AGE: lag}) for lag, kernel in custom.items()]
    return Finding(all_of(*(_never_negative(case, weight) for weight in weights)))


def _never_negative(case: SignCase, weight: sp.Expr) -> Verdicts:
    """By sign analysis, or else by intervals."""
    transmission = case.form.transmission
    assumed = case.signs.assume(weight.xreplace(transmission.lags_in_range()))
    variables = tuple(sorted(assumed.free_symbols & transmission.positions, key=str))
    verdicts = case.decide(prove_positive(assumed, variables).weak)
    if not variables:
        return verdicts
    proved, (lag, *others) = verdicts == PROVED, weight.free_symbols & transmission.kernels.keys()
    if not others and transmission.longest != sp.oo and not proved.all():
        proved[~proved] = _positive_in_range(case.values.take(~proved), weight, lag, transmission.kernels[lag])
    return np.where(proved, PROVED, UNPROVED)


def _positive_in_range(values: Values, weight: sp.Expr, lag: sp.Symbol, kernel: Kernel) -> Mask:
    def estimate(owners: Owners, cell: list[Interval]) -> Interval:
        some, (side,) = values.take(owners), cell
        whole, middle = some.enclose(weight, {lag: side}), some.enclose(weight, {lag: Interval.at(side.middle)})
        return Interval(whole.low, middle.high)

    lags = values.enclose(kernel.lower).hull(values.enclose(kernel.upper))
    return enclose_minimum(estimate, [lags], tolerance=0.0, target=np.zeros(values.size)).low > 0
