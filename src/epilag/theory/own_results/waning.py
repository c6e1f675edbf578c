"""Theorems B and C, on the SIRS system of Enatsu et al. With R eliminated it is that of Liu and Zhang.

B: the endemic equilibrium attracts for every delay, unless the incidence saturates strongly in S.
C: it is locally stable for every rate of waning and every kernel.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from epilag.theory.families.kernel_hypothesis import judge_weights
from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.threshold import ABOVE, S_STAR
from epilag.theory.families.transmission import X, Y, saturation_of
from epilag.theory.own_results.base import ATTRACTS, GLOBALLY_STABLE, LOCALLY_STABLE, OwnResult
from epilag.theory.papers.enatsu import Enatsu
from epilag.theory.signs import algebra
from epilag.theory.signs.values import PROVED, Mask, all_of, verdicts_of
from epilag.theory.statements import Finding, Result

_INCIDENCE = ("f", "H1(i)", "H1(ii)", "H2(i)", "H2(ii)")
_PERMANENT = (ABOVE, "rates", "kernel", *_INCIDENCE)  # the hypotheses of their Theorem 4.1


class Waning(OwnResult):
    hypotheses = {name: Enatsu.hypotheses[name] for name in _PERMANENT} | {
        "weights": "the lags have non-negative weights",
        "slopes": "f is smooth, and at the endemic equilibrium df/dS > 0 or df/dI < f/I",
        "product": "f = h(I) S/(1 + alpha_S S) has alpha_S >= 0",
        "weak saturation": "1 + alpha_S S* <= 2 (mu + delta)(mu + gamma)/(delta gamma)",
    }
    results = (
        Result(
            "Theorem B",
            "endemic_global",
            (*_PERMANENT, "product", "weak saturation"),
            ATTRACTS,
            ("slopes", GLOBALLY_STABLE),
        ),
        Result("Theorem C", "endemic_local", (ABOVE, "rates", "weights", *_INCIDENCE, "slopes"), LOCALLY_STABLE),
    )
    history_condition = Enatsu.history_condition

    @classmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        yield from Enatsu.requirements(form)

    @cached_property
    def paper(self) -> Enatsu:
        return Enatsu(self.case)

    def judge(self) -> dict[str, Finding]:
        found = {name: self.paper.standing[name] for name in _PERMANENT}
        found["weights"] = judge_weights(self.case)
        smooth = self.proved_if(self.proofs.analytic)
        found["slopes"] = Finding(all_of(smooth.verdicts, self.strict_slope_at_endemic().verdicts))
        if (alpha := _saturation_in_s(self.f)) is not None:
            found["product"], found["weak saturation"] = self.signs([], [alpha]), self._weak_saturation(alpha)
        return found

    def _weak_saturation(self, alpha: sp.Expr) -> Finding:
        paper, values = self.paper, self.at_endemic
        delta, size = paper.immunity_loss, 1 + alpha * S_STAR
        top, bottom = 2 * (paper.mortality + delta) * self.form.removal, delta * paper.recovery
        sign = values.sign(top - size * bottom)
        # As S* < S0, this settles most points, with or without an endemic equilibrium.
        always = self.case.compare(top - size.xreplace({S_STAR: self.s0}) * bottom, ">=") == PROVED
        limit = np.divide(self.value(top), self.value(bottom))
        return Finding(verdicts_of(always | (sign >= 0), sign < 0), values.evaluate(size), limit)

    @property
    def restricts_histories(self) -> Mask:
        return self.paper.restricts_histories


@lru_cache(maxsize=256)
def _saturation_in_s(f: sp.Expr) -> sp.Expr | None:
    """The alpha_S of an incidence h(I) S/(1 + alpha_S S), or None if it has another form."""
    product = algebra.factor(f) if f.is_rational_function(X, Y) else sp.factor_terms(f)
    in_s = product.as_independent(X, as_Add=False)[1]
    saturation = None if in_s.has(Y) else saturation_of(in_s * Y)
    return None if saturation is None else saturation.in_s
