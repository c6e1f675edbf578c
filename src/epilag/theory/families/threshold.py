"""R0 and the equilibria of a normal form, from its structure alone and with rigorous enclosures."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.incidence import IncidenceProofs, per_infective, proofs_of
from epilag.theory.families.sign_cases import SignCase
from epilag.theory.families.transmission import X, Y
from epilag.theory.signs import algebra
from epilag.theory.signs.prover import is_defined
from epilag.theory.signs.values import PROVED, UNPROVED, Values
from epilag.theory.statements import Finding

S_STAR, I_STAR = sp.Symbol("S*#", positive=True), sp.Symbol("I*#", positive=True)
BELOW, AT_MOST, ABOVE = "R0 < 1", "R0 <= 1", "R0 > 1"


class ThresholdSystem:
    """A normal form at some points. Arrays have a value a point; `value` evaluates one of the normal form's rates."""

    def __init__(self, case: SignCase) -> None:
        self.case, self.form, self.points = case, case.form, case.points
        self.f = self.form.transmission.incidence

    def value(self, expression: sp.Expr) -> Floats:
        return self.case.values.evaluate(self.case.signs.restore(expression))

    def incidence(self, susceptible: Any, infectious: Any) -> Floats:
        return self.case.values.function(self.f, X, Y)(susceptible, infectious)

    def force(self, susceptible: Any) -> Floats:
        return self.case.values.function(self.k, X)(susceptible)

    @cached_property
    def proofs(self) -> IncidenceProofs:
        return proofs_of(self.case.signs.assume(self.f))

    @cached_property
    def k(self) -> sp.Expr:
        """K(X), the slope of the incidence at I = 0."""
        return self.case.signs.restore(self.proofs.force)

    @cached_property
    def s0(self) -> sp.Expr:
        return algebra.factor(self.form.recruitment / self.form.susceptible_loss)

    @cached_property
    def exit_rate(self) -> sp.Expr:
        """1 over the mean time that is spent in I."""
        removal, period = self.form.removal, self.form.period
        return removal if period is None else removal / (1 - sp.exp(-removal * period))

    @cached_property
    def k_at_s0(self) -> sp.Expr:
        """K(S0), which R0 sets against the exit rate."""
        return self.k.xreplace({X: self.s0}) if is_defined(self.s0) else sp.nan

    @cached_property
    def r0(self) -> Floats:
        return self.value(self.k_at_s0 / self.exit_rate)

    @cached_property
    def disease_free(self) -> Floats:
        return self.value(self.s0)

    @cached_property
    def thresholds(self) -> dict[str, Finding]:
        excess = self.k_at_s0 - self.exit_rate
        sure = self.case.compare(self.exit_rate, ">") == PROVED
        above, below = (np.where(sure, self.case.compare(excess, side), UNPROVED) for side in "><")
        verdicts = {BELOW: below, AT_MOST: PROVED - above, ABOVE: above}
        return {name: Finding(found, self.r0, 1.0) for name, found in verdicts.items()}

    @cached_property
    def depletion(self) -> sp.Expr:
        """(S0 - S*)/I*, where births are constant."""
        form = self.form
        back = form.waning * form.recovery / form.recovered_loss if form.waning != 0 else 0
        return algebra.factor((self.exit_rate + form.infected_births - back) / form.susceptible_loss)

    @cached_property
    def at_endemic(self) -> Values:
        """The parameters' values, with enclosures of an endemic state S_STAR, I_STAR where R0 > 1."""
        susceptible = self.s0 - self.depletion * I_STAR
        exists = self.thresholds[ABOVE].proved & (self.disease_free > 0) & (self.value(self.depletion) > 0)
        balance = (
            per_infective(self.f).xreplace({X: susceptible, Y: I_STAR}) - self.exit_rate if exists.any() else sp.nan
        )
        values = self.case.values.with_root(I_STAR, balance, self.s0 / self.depletion, exists)
        return values.with_column(S_STAR, values.evaluate(susceptible), values.enclose(susceptible))

    @cached_property
    def endemic(self) -> tuple[Floats, Floats, Floats]:
        """S*, I* and R*, which are NaN where there is none."""
        susceptible, infectious = (self.at_endemic.columns[symbol] for symbol in (S_STAR, I_STAR))
        return susceptible, infectious, infectious * self.value(self.recovered_per_infective)

    @property
    def recovered_per_infective(self) -> sp.Expr:
        """R/I at rest."""
        form = self.form
        survivors = 1 if form.period is None else self.exit_rate - form.removal
        return form.recovery * survivors / form.recovered_loss if form.recovered else sp.nan
