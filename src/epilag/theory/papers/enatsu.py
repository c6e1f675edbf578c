"""Enatsu, Messina, Nakata, Muroya, Russo and Vecchio, "Global dynamics of a delayed SIRS epidemic model with a wide
class of nonlinear incidence rates".

The system is (1.2), with F = <f(S, I(t - tau))>; see `constant_population`. Condition (I) is read as the proof of
Lemma 4.1 uses it. For that, the constants of (II) and the exponent of v2, see docs/errata.md.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.family import SHARED_CONSTANTS, THRESHOLDS
from epilag.theory.families.incidence import per_infective
from epilag.theory.families.kernel_hypothesis import judge_kernel
from epilag.theory.families.threshold import ABOVE, AT_MOST, I_STAR, S_STAR
from epilag.theory.families.transmission import X, Y, saturation_of
from epilag.theory.papers.constant_population import ConstantPopulation
from epilag.theory.signs import algebra
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.secants import SecantSlope, least_product
from epilag.theory.signs.values import PROVED, Mask, Values, all_of, scatter, verdicts_of
from epilag.theory.statements import Bound, Finding, Result

V1, _DELTA = sp.Symbol("v1#", positive=True), sp.Symbol("delta#", real=True)
_BOUNDED = ("rates", "kernel", "f")
_STANDING = (*_BOUNDED, "H1(i)", "H2(i)", "H2(ii)")
_ENDEMIC = (ABOVE, *_STANDING, "H1(ii)")
_STABLE = "The endemic equilibrium is globally asymptotically stable."
_ITERATIONS = 40


class Enatsu(ConstantPopulation):
    source = "enatsu"
    hypotheses = THRESHOLDS | {
        "rates": "births, mu and gamma are positive, and delta >= 0",
        "kernel": "the lags have non-negative weights and a bounded range",
        "f": "f is non-negative and locally Lipschitz on S, I >= 0, and is 0 where S or I is",
        "H1(i)": "f rises strictly with S",
        "H1(ii)": "f never falls with I",
        "H2(i)": "f/I is bounded and never rises with I",
        "H2(ii)": "K(S), the limit of f/I at I = 0, is continuous on S >= 0 and never falls",
        "I": "the constants C0 and C1 C2 of Lemma 4.1 are positive",
        "II": "delta^2 < 4 C0 C1 C2 (mu + delta)(mu + gamma) f(v1, I*)/I*",
        "5.1": "f = beta S I/((1 + alpha_S S)(1 + alpha_I I)) has alpha_S >= 0 and alpha_I > 0",
    }
    results = (
        Result("Lemma 2.1", "bounded", _BOUNDED, "In the long run S + I is at most S0."),
        Result(
            "Theorem 1.1",
            "disease_free_global",
            (AT_MOST, *_STANDING),
            "The disease-free equilibrium is globally asymptotically stable.",
        ),
        Result("Theorem 1.2", "endemic_exists", _ENDEMIC, "There is exactly one endemic equilibrium."),
        Result("Theorem 4.1", "permanent", _ENDEMIC, "In the long run S and I stay above v1 and v2."),
        Result("Theorem 1.2", "endemic_global", (*_ENDEMIC, "I", "II"), _STABLE),
        Result("Corollary 5.1", "endemic_global", (*_ENDEMIC, "5.1", "II"), _STABLE),
    )
    constant_names = (*SHARED_CONSTANTS, "v1", "C0", "C1C2", "delta*", "q", "rho")
    remark = "The paper's kernel is a density; for fixed delays the same proof goes through."

    def judge(self) -> dict[str, Finding]:
        found = dict(self.standing)
        # The constants do not depend on the kernel.
        found["I"], found["II"] = self._conditions(self._proved(*(name for name in _ENDEMIC if name != "kernel")))
        saturation, one_lag = saturation_of(self.f), len(self.form.transmission.lags_at_ends) == 1
        if saturation and one_lag and algebra.cancel(saturation.in_both - saturation.in_s * saturation.in_i) == 0:
            found["5.1"] = self.signs([saturation.in_i], [saturation.in_s])
        return found

    @cached_property
    def standing(self) -> dict[str, Finding]:
        """The hypotheses before (I) and (II). Those two are costly, and the bounds do not need them."""
        positive = [self.form.recruitment, self.mortality, self.recovery, *self.form.decoupled_losses]
        rates = self.signs(positive, [self.immunity_loss])
        found = {AT_MOST: self.thresholds[AT_MOST], ABOVE: self.thresholds[ABOVE], "rates": rates}
        return found | {"kernel": judge_kernel(self.case), "f": self.regular_incidence(), **self.monotone_incidence()}

    def corrected(self, result: Result) -> Mask:
        """Theorem 4.1 has a mended v2, and condition (II) has mended constants."""
        return np.full(len(self.points), result.conclusion in ("permanent", "endemic_global"))

    def _proved(self, *hypotheses: str) -> Mask:
        return all_of(*(self.standing[name].verdicts for name in hypotheses)) == PROVED

    @cached_property
    def _with_v1(self) -> Values:
        """v1 solves mu S0 - K(v) S0 - mu v = 0."""
        balance = self.mortality * (self.s0 - V1) - self.k.xreplace({X: V1}) * self.s0
        return self.at_endemic.with_root(V1, balance, self.s0, np.isfinite(self.endemic[1]))

    def _lemma_constants(self, where: Mask, enough: sp.Expr = sp.nan) -> tuple[Interval, Interval]:
        """C0 and C1 C2 at some points. The search for C1 C2 ends once C0 C1 C2 can be compared with `enough`."""
        values, (susceptible, infectious) = self._with_v1.take(where), _secant_slopes(self.proofs.incidence)
        box = {X: (V1, self.case.signs.assume(self.s0)), Y: (sp.S.Zero, self.case.signs.assume(self.s0))}
        values = self.case.signs.bind(values)
        c0 = least_product(values, susceptible, box, np.full(values.size, np.nan))
        return c0, least_product(values, infectious, box, (values.enclose(enough) * c0**-1).high)

    @property
    def _weight(self) -> sp.Expr:
        """What multiplies (mu + delta) C0 C1 C2 in (II)."""
        return 4 * self.form.removal * per_infective(self.f).xreplace({X: V1, Y: I_STAR})

    def _conditions(self, ready: Mask) -> tuple[Finding, Finding]:
        proofs, delta = self.proofs, self.immunity_loss
        straight = self.case.decide(proofs.piecewise_linear_in_i) == PROVED
        first = self.proved_if(proofs.slope_in_s.strict & proofs.slope_in_i.strict & proofs.per_infective_falls.strict)
        first = first.or_refuted(ready & straight, self.disease_free, self.endemic[1])
        low, high = np.full((2, len(self.points)), np.nan)
        if (todo := ready & ~straight).any():
            factor = (self.mortality + delta) * self._weight
            c0, c12 = self._lemma_constants(todo, delta**2 / factor)
            low, high = (scatter(end, todo) for end in self._with_v1.take(todo).enclose(factor) * c0 * c12)
        square = self.case.values.enclose(delta**2)
        lasting = ready & first.proved & (self.case.compare(delta, "==") == PROVED)
        holds, fails = (low > square.high) | lasting, (high < square.low) | (ready & straight)
        limit = np.where(ready & straight, 0.0, np.where(fails, high, low))
        return first.or_proved(low > 0), Finding(verdicts_of(holds, fails), self.value(delta**2), limit)

    def _critical_waning(self, where: Mask) -> Floats:
        """delta*, at which (II) is an equality. I* moves with delta, so it is found by iteration from 0."""
        turnover = self.mortality + _DELTA
        form = replace(
            self.form,
            recruitment=turnover * self.s0,
            susceptible_loss=turnover,
            infected_births=_DELTA,
            waning=sp.S.Zero,
        )
        delta, moving = np.where(where, 0.0, np.nan), where.copy()
        for _ in range(_ITERATIONS):
            if not moving.any():
                break
            some = self.case.take(moving)
            trial = Enatsu(replace(some, form=form, values=some.values.with_column(_DELTA, delta[moving])))
            c0, c12 = trial._lemma_constants(np.ones(len(some.points), bool))
            size = trial._with_v1.enclose(trial._weight) * c0 * c12
            better = (size.low + np.sqrt(size.low**2 + 4 * size.low * trial.value(self.mortality))) / 2
            unsettled = np.abs(better - delta[moving]) > better * (size.high / size.low - 1 + 1e-12)
            delta[moving], moving[moving] = better, unsettled
        return np.where(moving, np.nan, delta)

    @cached_property
    def _level_and_time(self) -> tuple[Floats, Floats]:
        """The level q I* and the time rho h that make v2 = q I* exp(-(mu + gamma)(rho h + h)) largest under (4.1).

        With w = K(S0) q I*/mu, the logarithm of v2 is concave, and is greatest where
        (S0 - w)(S0 - S* - w) = (mu + gamma) S* w/mu, unless rho would be below 1 there.
        """
        s0, mu, h = self.disease_free, self.value(self.mortality), self.value(self.form.transmission.longest)
        gap = self.value(self.depletion) * self.at_endemic.ranges[I_STAR].low
        s_star = self.at_endemic.ranges[S_STAR].high
        removal = self.value(self.form.removal)
        middle = s0 + gap + removal * s_star / mu
        w = 2 * s0 * gap / (middle + np.sqrt(middle**2 - 4 * s0 * gap))
        wait = np.maximum(h, np.log1p(mu * (s0 - w) / (removal * w)) / mu)
        return np.where(wait > h, w, gap - s_star / np.expm1(mu * h)) * mu / self.value(self.k_at_s0), wait

    def own_bounds(self) -> Iterator[Bound]:
        permanent = self._proved(*_ENDEMIC)
        yield from self.bounds_on_all("Lemma 2.1", ~permanent & self._proved(*_BOUNDED))
        if permanent.any():
            level, wait = self._level_and_time
            h = self.value(self.form.transmission.longest)
            v2 = np.log(level) - self.value(self.form.removal) * (wait + h)
            v3 = v2 + np.log(self.value(self.recovered_per_infective))
            yield from self.bounds_on_all("Theorem 4.1", permanent, (np.log(self._with_v1.ranges[V1].low), v2, v3))

    def own_constants(self) -> tuple[Floats, ...]:
        permanent = self._proved(*_ENDEMIC)
        if not permanent.any():
            return (np.full(len(self.points), np.nan),) * (len(self.constant_names) - len(SHARED_CONSTANTS))
        c0, c12 = (scatter(np.maximum(c.low, 0), permanent) for c in self._lemma_constants(permanent))
        level, wait = self._level_and_time
        rho = wait / self.value(self.form.transmission.longest)
        found = (self._with_v1.columns[V1], c0, c12, self._critical_waning(c12 > 0), level / self.endemic[1], rho)
        return tuple(np.where(permanent, constant, np.nan) for constant in found)


@lru_cache(maxsize=256)
def _secant_slopes(f: sp.Expr) -> tuple[tuple[SecantSlope, ...], tuple[SecantSlope, ...]]:
    """The quotients that C0 and C1 C2 bound from below. A factor of f that is free of I cancels in C1 C2."""
    own = sp.factor_terms(f).as_independent(Y, as_Add=False)[1]
    c0 = SecantSlope(per_infective(f).xreplace({Y: I_STAR}), X, S_STAR, -1)
    return (c0,), (SecantSlope(own, Y, I_STAR), SecantSlope(1 / per_infective(own), Y, I_STAR))
