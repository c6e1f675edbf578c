"""Song, Ma and Takeuchi, "Permanence of a delayed SIR epidemic model with density dependent birth rate".

    S' = b (1 - beta1 N/(1 + N)) - beta S I(t - h) - mu1 S
    I' = beta S I(t - h) - (mu2 + lambda) I
    R' = lambda I - mu3 R

In the normal form, recruitment is b (1 - beta1) and crowding is b beta1. Another number in place of the 1 in 1 + N is a
change of units.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.family import SHARED_CONSTANTS, Family
from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.requirements import constant_exit_rate, lasting_immunity, one_delay
from epilag.theory.families.threshold import ABOVE
from epilag.theory.families.transmission import X, Y, require_saturation
from epilag.theory.signs import algebra
from epilag.theory.signs.values import PROVED, bisect
from epilag.theory.statements import Bound, Finding, Result

_FORM = "mass action, beta S I"
_STANDING = ("rates", "deaths")


class Song(Family):
    source = "song"
    hypotheses = {  # noqa: RUF012
        ABOVE: "R0 > 1, that is, S0 > S*",
        "rates": "b, beta, lambda and the death rates are positive, and 0 <= beta1 < 1",
        "deaths": "mu1 <= min(mu2, mu3)",
    }
    results = (
        Result("Lemma 2.1", "bounded", _STANDING, "In the long run S + I is at most S0."),
        Result("Condition (1.3)", "endemic_exists", (ABOVE, "rates"), "There is exactly one endemic equilibrium."),
        Result(
            "Theorem 2.4",
            "permanent",
            (ABOVE, *_STANDING),
            "In the long run S and I stay above v1 and v2 of Lemmas 2.2 and 2.3, whatever the delay.",
        ),
    )
    constant_names = (*SHARED_CONSTANTS, "rho", "d")

    @classmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        constant_exit_rate(form)
        saturation = require_saturation(form.transmission.incidence, _FORM)
        for coefficient in (saturation.in_s, saturation.in_i, saturation.in_both):
            yield Requirement(coefficient, f"the incidence is not {_FORM}")
        yield one_delay(form)
        yield from lasting_immunity(form)

    @cached_property
    def beta(self) -> sp.Expr:
        return require_saturation(self.f, _FORM).beta

    @cached_property
    def s0(self) -> sp.Expr:
        form = self.form
        if form.crowding == 0:
            return form.recruitment / form.susceptible_loss
        lead = form.recruitment - form.susceptible_loss * form.half_saturation
        births = form.recruitment * form.half_saturation + form.crowding
        return (lead + sp.sqrt(lead**2 + 4 * form.susceptible_loss * births)) / (2 * form.susceptible_loss)

    @cached_property
    def endemic(self) -> tuple[Floats, Floats, Floats]:
        """I* is the positive root of (mu2 + lambda) W I^2 + P I + Q."""
        form = self.form
        s_star = form.removal / self.beta
        w = 1 + self.recovered_per_infective if form.crowding != 0 else sp.S.One
        shortfall = form.susceptible_loss * s_star - form.recruitment
        p = self.value(shortfall * w + form.removal * (form.half_saturation + s_star))
        q = self.value(shortfall * (form.half_saturation + s_star) - form.crowding)
        leading, exists = self.value(form.removal * w), self.thresholds[ABOVE].proved
        with np.errstate(all="ignore"):
            root = np.sqrt(p**2 - 4 * leading * q)
            infectious = np.where(exists, np.where(p > 0, -2 * q / (p + root), (root - p) / (2 * leading)), np.nan)
        return (
            np.where(exists, self.value(s_star), np.nan),
            infectious,
            infectious * self.value(self.recovered_per_infective),
        )

    def judge(self) -> dict[str, Finding]:
        form = self.form
        rates = [form.recruitment, form.susceptible_loss, form.removal, form.half_saturation, self.beta]
        deaths = [form.removal - form.recovery]
        if form.recovered:
            rates += [form.recovery, form.recovered_loss]
            deaths += [form.recovered_loss]
        return {
            ABOVE: self.thresholds[ABOVE],
            "rates": self.signs([*rates, *form.decoupled_losses], [form.crowding]),
            "deaths": self.at_most(form.susceptible_loss, *map(algebra.expand, deaths)),
        }

    @cached_property
    def _level_and_time(self) -> tuple[Floats, Floats]:
        """The level rho I* and the time d that make v2 = rho I* exp(-(mu2 + lambda)(d + h)) largest in Lemma 2.3.

        With z = S*/q, which runs from 1/R0 to 1, rho I* = mu1 (z R0 - 1)/beta and d = -log(1 - z)/(z mu1 R0).
        The logarithm of v2 is concave in z.
        """
        r0, mu, removal = self.r0, self.value(self.form.susceptible_loss), self.value(self.form.removal)

        def rising(excess: Floats) -> np.ndarray:
            z = (1 + excess) / r0
            return mu * r0**2 * z**2 > excess * removal * (z / (1 - z) + np.log1p(-z))

        excess = bisect(rising, np.zeros_like(r0), r0 - 1, steps=56)
        return mu * excess / self.value(self.beta), -np.log1p(-(1 + excess) / r0) / (mu * (1 + excess))

    def own_bounds(self) -> Iterator[Bound]:
        form, permanent = self.form, self.verdict("permanent") == PROVED
        yield from self.bounds_on_all("Lemma 2.1", ~permanent & (self.verdict("bounded") == PROVED))
        level, wait = self._level_and_time
        v1 = self.value(form.recruitment / (self.f.xreplace({X: 1, Y: self.s0}) + form.susceptible_loss))
        v2 = np.log(level) - self.value(form.removal) * (wait + self.value(form.transmission.longest))
        v3 = v2 + np.log(self.value(self.recovered_per_infective))
        yield from self.bounds_on_all("Theorem 2.4", permanent, (np.log(v1), v2, v3))

    def own_constants(self) -> tuple[Floats, ...]:
        (level, wait), permanent = self._level_and_time, self.verdict("permanent") == PROVED
        return np.where(permanent, level / self.endemic[1], np.nan), np.where(permanent, wait, np.nan)
