"""The demography that Enatsu et al. and Liu and Zhang share: births and deaths balance, so S + I + R tends to S0.

    S' = mu S0 - mu S - F + delta R,    I' = F - (mu + gamma) I,    R' = gamma I - (mu + delta) R

With R = S0 - S - I this is Enatsu's limit system (4.11), which is also Liu and Zhang's system (2):

    S' = (mu + delta)(S0 - S) - F - delta I

The papers have S0 = 1. Any other value is a change of units.
"""

from collections.abc import Iterator

import sympy as sp

from epilag.theory.families.family import Family
from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.requirements import constant_births, constant_exit_rate
from epilag.theory.signs import algebra
from epilag.theory.signs.values import PROVED, Mask, all_of


class ConstantPopulation(Family):
    history_condition = "that has S + I <= S0 at t = 0"

    @classmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        constant_exit_rate(form)
        yield constant_births(form)
        if form.waning == 0:
            return
        susceptible, infectious, recovered = form.roles
        yield Requirement(form.infected_births, f"{susceptible}' has terms in both {infectious} and {recovered}")
        deaths = {infectious: form.removal - form.recovery, recovered: form.recovered_loss - form.waning}
        for name, rate in deaths.items():
            reason = f"{name} dies at the rate {algebra.expand(rate)}, and {susceptible} at {form.susceptible_loss}"
            yield Requirement(algebra.expand(rate - form.susceptible_loss), reason)

    @property
    def mortality(self) -> sp.Expr:
        """Enatsu's mu."""
        return self.form.susceptible_loss - self.form.infected_births

    @property
    def immunity_loss(self) -> sp.Expr:
        """Enatsu's delta."""
        return self.form.waning + self.form.infected_births

    @property
    def recovery(self) -> sp.Expr:
        """Enatsu's gamma, whether or not the model has an equation for R."""
        return algebra.expand(self.form.removal - self.mortality)

    @property
    def restricts_histories(self) -> Mask:
        """With R eliminated, S' has the term -delta I, and the R that it stands for must start at 0 or above."""
        return self.case.compare(self.form.infected_births, "==") != PROVED

    @property
    def counts_recovered(self) -> Mask:
        form = self.form
        margins = self.recovery - form.recovery, form.recovered_loss - self.mortality - self.immunity_loss
        return all_of(*(self.case.compare(algebra.expand(margin), ">=") for margin in margins)) == PROVED
