"""Theorem A: with a fixed infectious period, the endemic equilibrium attracts whenever R0 > 1.

    S' = Lambda - mu1 S - f(S, I),    I(t) = integral of exp(-mu2 s) f(S, I)(t - s) over 0 < s < tau

This is the system of Raji-allah and Talibi Alaoui, with any incidence that rises with S and saturates in I.
"""

from collections.abc import Iterator

from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.requirements import fixed_period
from epilag.theory.families.threshold import ABOVE
from epilag.theory.own_results.base import ATTRACTS, OwnResult
from epilag.theory.papers.enatsu import Enatsu
from epilag.theory.papers.raji_allah import RajiAllah
from epilag.theory.signs.values import Mask
from epilag.theory.statements import Finding, Result

_MONOTONE = ("H1(i)", "H1(ii)", "H2(i)")
_NEEDS = (ABOVE, "rates", "f", *_MONOTONE, "start")


class FixedPeriod(OwnResult):
    hypotheses = {name: Enatsu.hypotheses[name] for name in (ABOVE, "f", *_MONOTONE)} | {
        "rates": "Lambda, tau and the death rates are positive",
        "start": RajiAllah.hypotheses["start"],
    }
    results = (
        Result("Theorem A", "permanent", _NEEDS, "In the long run S and I stay above a positive level."),
        Result("Theorem A", "endemic_global", _NEEDS, ATTRACTS),
    )
    history_condition = RajiAllah.history_condition

    @classmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        yield from fixed_period(form)

    def judge(self) -> dict[str, Finding]:
        form, monotone = self.form, self.monotone_incidence()
        positive = [form.recruitment, form.susceptible_loss, form.removal, form.period, *form.decoupled_losses]
        return {
            ABOVE: self.thresholds[ABOVE],
            "rates": self.signs(positive, []),
            "f": self.regular_incidence(),
            **{name: monotone[name] for name in _MONOTONE},
            "start": RajiAllah(self.case).start(),
        }

    @property
    def restricts_histories(self) -> Mask:
        return RajiAllah(self.case).restricts_histories
