"""What all papers have in common: a family of systems, and some points that belong to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.incidence import positive
from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.threshold import ABOVE, AT_MOST, BELOW, ThresholdSystem
from epilag.theory.families.transmission import X, Y
from epilag.theory.signs.prover import is_defined
from epilag.theory.signs.switch_points import SwitchPoint
from epilag.theory.signs.values import PROVED, REFUTED, UNPROVED, Mask, Verdicts, all_of
from epilag.theory.signs.witnesses import find_witness
from epilag.theory.statements import Bound, Finding, Result

THRESHOLDS = {name: name for name in (BELOW, AT_MOST, ABOVE)}
SHARED_CONSTANTS = ("R0", "S0", "S*", "I*", "R*")


class Family(ThresholdSystem, ABC):
    """A paper's system at some points. A subclass states the paper; the methods here are what it argues with."""

    source: ClassVar[str]
    hypotheses: ClassVar[dict[str, str]]  # the statement of each, by name
    results: ClassVar[tuple[Result, ...]]
    constant_names: ClassVar[tuple[str, ...]] = ()
    without_density: ClassVar[str] = ""  # what to add to a verdict if the lags have no density
    history_condition: ClassVar[str] = ""  # what a history must meet where `restricts_histories`

    @classmethod
    @abstractmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        """What must be 0 at a point of the family. Raises Mismatch if no point can be one."""

    @abstractmethod
    def judge(self) -> dict[str, Finding]:
        """The verdicts on the hypotheses. A result that needs one which is left out is not listed."""

    @abstractmethod
    def bounds(self) -> Iterator[Bound]: ...

    def own_constants(self) -> tuple[Floats, ...]:
        """The values of `constant_names`."""
        return ()

    @cached_property
    def findings(self) -> dict[str, Finding]:
        with np.errstate(all="ignore"):
            return self.judge()

    @property
    def stated(self) -> list[Result]:
        return [result for result in self.results if self.findings.keys() >= set(result.needs)]

    def meets(self, *hypotheses: str) -> Verdicts:
        return all_of(*(self.findings[name].verdicts for name in hypotheses))

    def verdict(self, conclusion: str) -> Verdicts:
        """The best verdict of the results with this conclusion."""
        found = [self.meets(*result.needs) for result in self.stated if result.conclusion == conclusion]
        return np.max([self.everywhere(REFUTED), *found], axis=0)

    def constants(self) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            values = (self.r0, self.disease_free, *self.endemic, *self.own_constants())
        return dict(zip((*SHARED_CONSTANTS, *self.constant_names), values, strict=True))

    def everywhere(self, verdict: np.int8) -> Verdicts:
        return np.full(len(self.points), verdict)

    def signs(self, above_zero: list[sp.Expr], nonnegative: list[sp.Expr]) -> Finding:
        """That some rates are above 0, and that others are at least 0."""
        compare = self.case.compare
        strict = (compare(rate, ">") for rate in above_zero)
        return Finding(all_of(*strict, *(compare(rate, ">=") for rate in nonnegative)))

    def at_most(self, value: sp.Expr, *limits: sp.Expr) -> Finding:
        verdicts = all_of(*(self.case.compare(limit - value, ">=") for limit in limits))
        return Finding(verdicts, self.value(value), np.min([self.value(limit) for limit in limits], axis=0))

    def proved_if(self, condition: sp.Basic) -> Finding:
        """A hypothesis for which a condition is sufficient."""
        return Finding(np.maximum(self.case.decide(condition), UNPROVED))

    def refute(self, finding: Finding, violation: sp.Expr, about_endemic: bool = False) -> Finding:
        """Search the points that are still open for S and I at which `violation` is positive."""
        where = finding.open
        if not where.any() or not is_defined(violation):
            return finding
        if not about_endemic:
            # No search is needed where this part of the hypothesis is proved.
            proof = positive(-self.case.signs.assume(violation))
            where = where & (self.case.decide(proof.weak) != PROVED)
        size = np.where(np.isfinite(self.disease_free) & (self.disease_free > 0), self.disease_free, 1.0)
        values, scales = self.case.values, {X: size, Y: size}
        if about_endemic:
            values, scales = self.at_endemic, {X: self.endemic[0], Y: self.endemic[1]}
            where = where & np.isfinite(self.endemic[1])
        susceptible, infectious = find_witness(values, violation, scales, where)
        return finding.or_refuted(np.isfinite(susceptible), susceptible, infectious)

    def refute_by_limit(self, finding: Finding, limit: sp.Expr) -> Finding:
        """Refute that a limit as S falls to 0, which is a function of I, is 0."""
        if limit in (0, sp.nan):
            return finding
        sign = self.case.values.sign(self.case.signs.restore(limit).xreplace({Y: sp.S.One}))
        return finding.or_refuted((np.abs(sign) == 1) | (limit == sp.oo), 0.0, float(limit.has(Y)))

    def refute_at_switch_point(self, finding: Finding, fault: Callable[[SwitchPoint], sp.Basic]) -> Finding:
        """Refute a hypothesis where the pieces of the incidence meet with a fault."""
        if (switch := self.proofs.switch_point) is None:
            return finding
        faulty = self.case.decide(fault(switch)) == PROVED
        return finding.or_refuted(faulty, self.value(switch.place[X]), self.value(switch.place[Y]))

    @property
    def has_density(self) -> Mask:
        transmission = self.form.transmission
        return (self.value(transmission.longest) > self.value(transmission.shortest)) & transmission.has_density

    @property
    def restricts_histories(self) -> Mask:
        """Where a history that is merely non-negative can take a compartment below 0."""
        return np.zeros(len(self.points), bool)

    def bounds_on_all(self, result: str, where: Mask, log_lower: tuple[Any, Any, Any] = (np.nan,) * 3) -> list[Bound]:
        """Lower bounds on S, I and R, with S0 as the upper bound on each."""
        susceptible, infectious, *recovered = self.form.roles
        found = [
            Bound(result, susceptible, where, self.disease_free, log_lower[0]),
            Bound(result, infectious, where, self.disease_free, log_lower[1]),
        ]
        if recovered:
            filled = self.case.compare(self.form.recovery, ">") == PROVED
            found.append(
                Bound(result, recovered[0], where & filled & self.counts_recovered, self.disease_free, log_lower[2])
            )
        return found

    @property
    def counts_recovered(self) -> Mask:
        """Where the model's R is no larger than the paper's, so that the bound on the population covers it."""
        return np.ones(len(self.points), bool)
