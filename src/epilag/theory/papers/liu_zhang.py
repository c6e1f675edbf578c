"""Liu and Zhang, "Global stability for delay SIR epidemic model with vertical transmission".

    S' = mu (1 - S) - F - mu (1 - delta) I,    I' = F - (mu delta + gamma) I,    F = beta S I(t - tau)/(1 + alpha S)

Their mu delta and mu (1 - delta) are the mortality and the loss of immunity of `constant_population`.
"""

from collections.abc import Iterator

import numpy as np

from epilag.theory.families.family import THRESHOLDS
from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.requirements import one_delay
from epilag.theory.families.threshold import ABOVE, BELOW
from epilag.theory.families.transmission import require_saturation
from epilag.theory.papers.constant_population import ConstantPopulation
from epilag.theory.signs.values import PROVED, UNPROVED
from epilag.theory.statements import Bound, Finding, Result

_FORM = "beta S I/(1 + alpha S)"
_ENDEMIC = (ABOVE, "rates")
_STABLE = "The endemic equilibrium is globally asymptotically stable."


class LiuZhang(ConstantPopulation):
    source = "liu_zhang"
    hypotheses = THRESHOLDS | {
        "rates": "beta, mu and gamma are positive, alpha >= 0 and 0 < delta <= 1",
        "delta = 1": "nobody is born infected",
        "quadrants": "the solution stays where (S - S*)(I - I*) >= 0, which is no condition on parameters",
    }
    results = (
        Result(
            "Theorem 2.1",
            "disease_free_global",
            (BELOW, "rates"),
            "The disease-free equilibrium is globally asymptotically stable.",
        ),
        Result("Theorem 2.1", "disease_free_unstable", _ENDEMIC, "The disease-free equilibrium is unstable."),
        Result("Theorem 2.2", "endemic_local", _ENDEMIC, "The endemic equilibrium is locally asymptotically stable."),
        Result("Theorem 2.3", "endemic_global", (*_ENDEMIC, "quadrants"), _STABLE),
        Result("Corollary 2.1", "endemic_global", (*_ENDEMIC, "delta = 1"), _STABLE),
        Result("Theorem 2.4", "permanent", _ENDEMIC, "In the long run I stays above a level that is not given."),
        Result("Theorem 2.5", "permanent", _ENDEMIC, "In the long run S also stays above mu delta/(mu + beta)."),
    )

    @classmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        yield from super().requirements(form)
        saturation = require_saturation(form.transmission.incidence, _FORM)
        for coefficient in (saturation.in_i, saturation.in_both):
            yield Requirement(coefficient, f"the incidence is not {_FORM}")
        yield one_delay(form)

    def judge(self) -> dict[str, Finding]:
        saturation = require_saturation(self.f, _FORM)
        positive = [self.form.recruitment, self.mortality, self.recovery, saturation.beta, *self.form.decoupled_losses]
        delta = self.value(self.mortality / (self.mortality + self.immunity_loss))
        return {
            BELOW: self.thresholds[BELOW],
            ABOVE: self.thresholds[ABOVE],
            "rates": self.signs(positive, [self.immunity_loss, saturation.in_s]),
            "delta = 1": Finding(self.case.compare(self.immunity_loss, "=="), delta, 1.0),
            "quadrants": Finding(np.full(len(self.points), UNPROVED)),
        }

    def own_bounds(self) -> Iterator[Bound]:
        beta, permanent = require_saturation(self.f, _FORM).beta, self.verdict("permanent") == PROVED
        least = self.value(self.mortality * self.s0 / (self.mortality + self.immunity_loss + beta * self.s0))
        yield Bound("Theorem 2.5", self.form.susceptible, permanent, self.disease_free, np.log(least))
        yield Bound("Theorem 2.5", self.form.infectious, permanent, self.disease_free)
