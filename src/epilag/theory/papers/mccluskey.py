"""McCluskey, "Global stability of an SIR epidemic model with delay and general nonlinear incidence".

    S' = Lambda - mu_S S - F,    I' = F - (mu_I + gamma) I,    F = <f(S, I(t - tau))>

Here f holds the paper's beta, and K(S) is its f_2(S, 0). (H1) is in the relaxed form of Example 4. The
theorems are about S and I alone, so R need not be emptied.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.theory.families.family import THRESHOLDS, Family
from epilag.theory.families.incidence import per_infective, positive
from epilag.theory.families.kernel_hypothesis import judge_kernel
from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.requirements import constant_births, constant_exit_rate, lasting_immunity
from epilag.theory.families.threshold import ABOVE, AT_MOST, BELOW, I_STAR, S_STAR
from epilag.theory.families.transmission import X, Y
from epilag.theory.signs.prover import NO_PROOF, Proof, is_defined
from epilag.theory.signs.secants import SecantSlope
from epilag.theory.signs.values import PROVED
from epilag.theory.statements import Bound, Finding, Result

_STANDING = ("rates", "exits", "kernel", "H1")


class McCluskey(Family):
    source = "mccluskey"
    hypotheses = THRESHOLDS | {
        "rates": "Lambda and mu_S are positive, and mu_R >= 0",
        "exits": "mu_S <= mu_I + gamma",
        "kernel": "the lags have non-negative weights and a bounded range (Remark 1 only sketches an unbounded one)",
        "H1": "f is differentiable on S > 0, I >= 0, is positive where both are, and tends to 0 with either",
        "H2": "f(S, I*) - f(S*, I*) has the sign of S - S*",
        "H3": "f(S, I)/f(S, I*) lies between 1 and I/I*",
        "H4": "at the endemic equilibrium, df/dS > 0 or df/dI < f/I",
        "H5": "(S - S0)(K(S) - K(S0)) >= 0, where K(S) is df/dI at I = 0",
        "H6": "f(S, I) <= I K(S)",
        "H7.1": "(S - S0)(K(S) - K(S0)) > 0 unless S = S0",
        "H7.2": "f(S, I) < I K(S)",
        "H7": "R0 < 1, or (H7.1) or (H7.2) holds",
    }
    results = (
        Result("Section 2", "bounded", _STANDING, "In the long run S + I is at most S0."),
        Result("Theorem 3.1", "endemic_exists", (ABOVE, *_STANDING), "There is an endemic equilibrium."),
        Result(
            "Theorem 4.1",
            "disease_free_local",
            (BELOW, *_STANDING),
            "The disease-free equilibrium is locally asymptotically stable.",
        ),
        Result(
            "Theorem 4.2",
            "endemic_local",
            (ABOVE, *_STANDING, "H2", "H3", "H4"),
            "The endemic equilibrium is locally asymptotically stable.",
        ),
        Result(
            "Theorem 5.1",
            "disease_free_global",
            (AT_MOST, *_STANDING, "H5", "H6", "H7"),
            "The disease-free equilibrium is globally attracting.",
            (BELOW, "The disease-free equilibrium is globally asymptotically stable."),
        ),
        Result(
            "Theorem 6.1",
            "endemic_global",
            (ABOVE, *_STANDING, "H2", "H3"),
            "The endemic equilibrium is unique and globally attracting.",
            ("H4", "The endemic equilibrium is unique and globally asymptotically stable."),
        ),
    )
    remark = "The paper's kernel is a density; for a fixed delay the same proof goes through."

    @classmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        constant_exit_rate(form)
        yield constant_births(form)
        yield from lasting_immunity(form)

    def judge(self) -> dict[str, Finding]:
        form = self.form
        found = self.thresholds | {
            "rates": self.signs([form.recruitment, form.susceptible_loss], [*form.decoupled_losses]),
            "exits": self.at_most(form.susceptible_loss, form.removal),
            "kernel": judge_kernel(self.case),
            "H1": self._h1(),
            "H2": self._h2(),
            "H3": self._h3(),
            "H4": self.strict_slope_at_endemic(),
        }
        found["H5"], found["H7.1"] = self._force_crosses()
        found["H6"], found["H7.2"] = self._below_tangent()
        found["H7"] = Finding(np.max([found[name].verdicts for name in (BELOW, "H7.1", "H7.2")], axis=0))
        return found

    def _h1(self) -> Finding:
        found = self.proved_if(self.proofs.differentiable & self.proofs.vanishes_at_zero)
        found = found.or_refuted(self.proofs.force == sp.oo, self.disease_free, 0.0)
        found = self.refute_at_switch_point(found, lambda switch: switch.jumps(0) | switch.jumps(1))
        return self.refute(self.refute_by_limit(found, self.proofs.without_susceptibles), -self.f)

    def _h2(self) -> Finding:
        found = self.proved_if(self.proofs.rises_in_s)
        if found.open.any():
            found = self._given_endemic(found, _crosses(self.proofs.incidence.xreplace({Y: I_STAR}), X, S_STAR).strict)
        rise = self.f.xreplace({Y: I_STAR}) - self.f.xreplace({X: S_STAR, Y: I_STAR})
        return self.refute(found, -(X - S_STAR) * rise, about_endemic=True)

    def _h3(self) -> Finding:
        """The ratio is beyond 1 on the side of I, and short of I/I*."""
        f, found = (
            self.proofs.incidence,
            self.proved_if(self.proofs.slope_in_i.weak & self.proofs.per_infective_falls.weak),
        )
        if found.open.any():
            found = self._given_endemic(
                found, _crosses(f, Y, I_STAR).weak & _crosses(-per_infective(f), Y, I_STAR).weak
            )
        ratio = self.f / self.f.xreplace({Y: I_STAR})
        return self.refute(found, (ratio - 1) * (ratio - Y / I_STAR), about_endemic=True)

    def _given_endemic(self, finding: Finding, condition: sp.Basic) -> Finding:
        """Try a condition that holds S* and I*, for an incidence that is not monotone."""
        holds = self.at_endemic.decide(self.case.signs.restore(condition & self.proofs.analytic)) == PROVED
        return finding.or_proved(holds & np.isfinite(self.endemic[1]))

    def _force_crosses(self) -> tuple[Finding, Finding]:
        """(H5) and (H7.1)."""
        proof, s0 = self.proofs.slope_of_force, self.case.signs.assume(self.s0)
        if proof.weak is not sp.true and is_defined(self.k_at_s0):
            centred = _crosses(self.proofs.force, X, S_STAR)
            proof |= Proof(*((side & self.proofs.differentiable).xreplace({S_STAR: s0}) for side in centred))
        violation = -(X - self.s0) * (self.k - self.k_at_s0)
        constant = is_defined(self.k) and not self.k.has(X)
        strict = self.proved_if(proof.strict).or_refuted(constant, self.disease_free / 2, 0.0)
        return self.refute(self.proved_if(proof.weak), violation), self.refute(strict, violation)

    def _below_tangent(self) -> tuple[Finding, Finding]:
        """(H6) and (H7.2)."""
        proofs = self.proofs
        if not is_defined(proofs.force):
            return self.proved_if(sp.false), self.proved_if(sp.false)
        room = proofs.force - per_infective(proofs.incidence)
        proof = (
            proofs.per_infective_falls
            if proofs.per_infective_falls.weak is sp.true
            else proofs.per_infective_falls | positive(room)
        )
        strict, violation = self.proved_if(proof.strict), self.f - Y * self.k
        if strict.open.any():
            linear = self.case.decide(positive(-room).weak) == PROVED
            strict = strict.or_refuted(linear, self.disease_free, self.disease_free)
        return self.refute(self.proved_if(proof.weak), violation), self.refute(strict, violation)

    def own_bounds(self) -> Iterator[Bound]:
        bounded = self.verdict("bounded") == PROVED
        for name in self.form.roles[:2]:
            yield Bound("Section 2", name, bounded, self.disease_free)


@lru_cache(maxsize=256)
def _crosses(function: sp.Expr, variable: sp.Symbol, centre: sp.Symbol) -> Proof:
    """That a function is below its value at `centre` on the left, and above it on the right."""
    formula = SecantSlope(function, variable, centre).formula
    return NO_PROOF if formula is None else positive(formula)
