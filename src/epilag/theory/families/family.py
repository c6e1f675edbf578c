"""What all papers have in common: a family of systems, and some points that belong to it."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.incidence import per_infective, positive
from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.threshold import ABOVE, AT_MOST, BELOW, I_STAR, S_STAR, ThresholdSystem
from epilag.theory.families.transmission import X, Y
from epilag.theory.signs.limits_at_zero import prove_continuous
from epilag.theory.signs.prover import is_defined
from epilag.theory.signs.switch_points import SwitchPoint
from epilag.theory.signs.values import PROVED, UNPROVED, Mask, all_of
from epilag.theory.signs.witnesses import find_witness
from epilag.theory.source import Source
from epilag.theory.statements import Bound, Finding

THRESHOLDS = {name: name for name in (BELOW, AT_MOST, ABOVE)}
SHARED_CONSTANTS = ("R0", "S0", "S*", "I*", "R*")


class Family(ThresholdSystem, Source):
    """A paper's system at some points. A subclass states the paper; the methods here are what it argues with."""

    constant_names: ClassVar[tuple[str, ...]] = SHARED_CONSTANTS
    total_condition = "that has the total of the model's own start, and no eliminated compartment below 0"

    @classmethod
    @abstractmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        """What must be 0 at a point of the family. Raises Mismatch if no point can be one."""

    def own_constants(self) -> tuple[Floats, ...]:
        """The values of the `constant_names` that come after the shared ones."""
        return ()

    def constants(self) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            values = (self.r0, self.disease_free, *self.endemic, *self.own_constants())
        return dict(zip(self.constant_names, values, strict=True))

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
        """Refute a hypothesis where the incidence has a fault at its switch point."""
        if (switch := self.proofs.switch_point) is None:
            return finding
        faulty = self.case.decide(fault(switch)) == PROVED
        return finding.or_refuted(faulty, self.value(switch.place[X]), self.value(switch.place[Y]))

    def regular_incidence(self) -> Finding:
        """That f is non-negative and locally Lipschitz, and is 0 where S or I is."""
        found = self.proved_if(self.proofs.lipschitz & self.proofs.vanishes_at_zero)
        found = found.or_refuted(self.proofs.force == sp.oo, self.disease_free, 0.0)
        found = found.or_refuted(self.proofs.steep_without_susceptibles, 0.0, self.disease_free)
        found = self.refute_at_switch_point(found, lambda switch: switch.jumps(0))
        return self.refute(self.refute_by_limit(found, self.proofs.without_susceptibles), -self.f)

    def monotone_incidence(self) -> dict[str, Finding]:
        """(H1) and (H2) of Enatsu et al."""
        proofs, f = self.proofs, self.f
        finite = proofs.force not in (sp.oo, sp.nan)
        saturates = self.proved_if(proofs.per_infective_falls.weak & finite)
        saturates = saturates.or_refuted(proofs.force == sp.oo, self.disease_free, 0.0)
        continuous = prove_continuous(proofs.force, (X,), (X,)) & (proofs.force_without_susceptibles == 0)
        force = self.refute_by_limit(
            self.proved_if(proofs.slope_of_force.weak & continuous), proofs.force_without_susceptibles
        )
        rises = self.refute_at_switch_point(
            self.proved_if(proofs.rises_in_s),
            lambda switch: switch.exists & any(not side.has(X) for side in switch.sides),
        )
        return {
            "H1(i)": self.refute(rises, -f.diff(X)),
            "H1(ii)": self.refute(self.proved_if(proofs.slope_in_i.weak), -f.diff(Y)),
            "H2(i)": self.refute(saturates, per_infective(f).diff(Y)),
            "H2(ii)": self.refute(force, -self.k.diff(X)),
        }

    def strict_slope_at_endemic(self) -> Finding:
        """That df/dS > 0 or df/dI < f/I at the endemic equilibrium, which is McCluskey's (H4)."""
        found = self.proved_if(self.proofs.slope_in_s.strict | self.proofs.per_infective_falls.strict)
        if not found.open.any():
            return found
        slopes = (self.f.diff(X), -per_infective(self.f).diff(Y))
        signs = np.array([self.at_endemic.sign(slope.xreplace({X: S_STAR, Y: I_STAR})) for slope in slopes])
        return found.or_proved((signs > 0).any(axis=0)).or_refuted((signs <= 0).all(axis=0), *self.endemic[:2])

    @property
    def needs_remark(self) -> Mask:
        """Where the lags have no density, as two of the papers assume."""
        transmission = self.form.transmission
        return ~((self.value(transmission.longest) > self.value(transmission.shortest)) & transmission.has_density)

    @property
    def restricts_total(self) -> Mask:
        return np.full(len(self.points), self.case.constant_total)

    def bounds(self) -> Iterator[Bound]:
        """Those of the paper, but for a compartment that the model has eliminated."""
        return (bound for bound in self.own_bounds() if bound.compartment in self.points.model.compartments)

    def own_bounds(self) -> Iterator[Bound]:
        yield from ()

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
