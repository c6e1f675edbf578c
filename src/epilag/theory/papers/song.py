"""Song, Ma and Takeuchi, "Permanence of a delayed SIR epidemic model with density dependent birth rate".

    S' = b (1 - beta1 N/(1 + N)) - beta S I(t - h) - mu1 S
    I' = beta S I(t - h) - (mu2 + lambda) I
    R' = lambda I - mu3 R

In the outline, recruitment is b (1 - beta1) and crowding is b beta1. Another number in place of the 1 in 1 + N is a
change of units.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.family import Family
from epilag.theory.families.normal_form import Outline, Requirement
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
    constant_names = ("rho", "d")

    @classmethod
    def requirements(cls, outline: Outline) -> Iterator[Requirement]:
        constant_exit_rate(outline)
        form = require_saturation(outline.transmission.incidence, _FORM)
        for coefficient in (form.in_s, form.in_i, form.in_both):
            yield Requirement(coefficient, f"the incidence is not {_FORM}")
        yield one_delay(outline)
        yield from lasting_immunity(outline)

    @cached_property
    def beta(self) -> sp.Expr:
        return require_saturation(self.f, _FORM).beta

    @cached_property
    def s0(self) -> sp.Expr:
        outline = self.outline
        if outline.crowding == 0:
            return outline.recruitment / outline.susceptible_loss
        lead = outline.recruitment - outline.susceptible_loss * outline.half
        births = outline.recruitment * outline.half + outline.crowding
        return (lead + sp.sqrt(lead**2 + 4 * outline.susceptible_loss * births)) / (2 * outline.susceptible_loss)

    @cached_property
    def endemic(self) -> tuple[Floats, Floats, Floats]:
        """I* is the positive root of (mu2 + lambda) W I^2 + P I + Q."""
        outline = self.outline
        s_star = outline.removal / self.beta
        w = 1 + self.recovered_per_case if outline.crowding != 0 else sp.S.One
        shortfall = outline.susceptible_loss * s_star - outline.recruitment
        p = self.value(shortfall * w + outline.removal * (outline.half + s_star))
        q = self.value(shortfall * (outline.half + s_star) - outline.crowding)
        leading, exists = self.value(outline.removal * w), self.thresholds[ABOVE].proved
        with np.errstate(all="ignore"):
            root = np.sqrt(p**2 - 4 * leading * q)
            infectious = np.where(exists, np.where(p > 0, -2 * q / (p + root), (root - p) / (2 * leading)), np.nan)
        return (
            np.where(exists, self.value(s_star), np.nan),
            infectious,
            infectious * self.value(self.recovered_per_case),
        )

    def judge(self) -> dict[str, Finding]:
        outline = self.outline
        rates = [outline.recruitment, outline.susceptible_loss, outline.removal, outline.half, self.beta]
        deaths = [outline.removal - outline.recovery]
        if outline.recovered:
            rates += [outline.recovery, outline.recovered_loss]
            deaths += [outline.recovered_loss]
        return {
            ABOVE: self.thresholds[ABOVE],
            "rates": self.signs([*rates, *outline.follower_rates], [outline.crowding]),
            "deaths": self.at_most(outline.susceptible_loss, *map(algebra.expand, deaths)),
        }

    @cached_property
    def _wait(self) -> tuple[Floats, Floats]:
        """The level rho I* and the time d that make v2 = rho I* exp(-(mu2 + lambda)(d + h)) largest in Lemma 2.3.

        With z = S*/q, which runs from 1/R0 to 1, rho I* = mu1 (z R0 - 1)/beta and d = -log(1 - z)/(z mu1 R0).
        The logarithm of v2 is concave in z.
        """
        r0, mu, removal = self.r0, self.value(self.outline.susceptible_loss), self.value(self.outline.removal)

        def rising(excess: Floats) -> np.ndarray:
            z = (1 + excess) / r0
            return mu * r0**2 * z**2 > excess * removal * (z / (1 - z) + np.log1p(-z))

        excess = bisect(rising, np.zeros_like(r0), r0 - 1, steps=56)
        return mu * excess / self.value(self.beta), -np.log1p(-(1 + excess) / r0) / (mu * (1 + excess))

    def bounds(self) -> Iterator[Bound]:
        outline, permanent = self.outline, self.verdict("permanent") == PROVED
        yield from self.bounds_on_all("Lemma 2.1", ~permanent & (self.verdict("bounded") == PROVED))
        level, wait = self._wait
        v1 = self.value(outline.recruitment / (self.f.xreplace({X: 1, Y: self.s0}) + outline.susceptible_loss))
        v2 = np.log(level) - self.value(outline.removal) * (wait + self.value(outline.transmission.longest))
        v3 = v2 + np.log(self.value(self.recovered_per_case))
        yield from self.bounds_on_all("Theorem 2.4", permanent, (np.log(v1), v2, v3))

    def own_constants(self) -> tuple[Floats, ...]:
        (level, wait), permanent = self._wait, self.verdict("permanent") == PROVED
        return np.where(permanent, level / self.endemic[1], np.nan), np.where(permanent, wait, np.nan)
