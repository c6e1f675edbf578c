"""R0 and the equilibria of an outline, from its structure alone and with rigorous enclosures."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.incidence import Shape, per_case, shape_of
from epilag.theory.families.sign_cases import Setting
from epilag.theory.families.transmission import X, Y
from epilag.theory.signs import algebra
from epilag.theory.signs.prover import is_defined
from epilag.theory.signs.values import PROVED, UNPROVED, Values
from epilag.theory.statements import Finding

S_STAR, I_STAR = sp.Symbol("S*#", positive=True), sp.Symbol("I*#", positive=True)
BELOW, AT_MOST, ABOVE = "R0 < 1", "R0 <= 1", "R0 > 1"


class ThresholdSystem:
    """An outline at some points. Arrays have a value a point; `value` evaluates one of the outline's rates."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.outline, self.points = setting, setting.outline, setting.points
        self.f = self.outline.transmission.incidence

    def value(self, expression: sp.Expr) -> Floats:
        return self.setting.values.evaluate(self.setting.signs.restore(expression))

    def incidence(self, susceptible: Any, infectious: Any) -> Floats:
        return self.setting.values.function(self.f, X, Y)(susceptible, infectious)

    def force(self, susceptible: Any) -> Floats:
        return self.setting.values.function(self.k, X)(susceptible)

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.setting.signs.assume(self.f))

    @cached_property
    def k(self) -> sp.Expr:
        """K(X), the slope of the incidence at I = 0."""
        return self.setting.signs.restore(self.shape.force)

    @cached_property
    def s0(self) -> sp.Expr:
        return algebra.factor(self.outline.recruitment / self.outline.susceptible_loss)

    @cached_property
    def exit_rate(self) -> sp.Expr:
        """1 over the mean time that is spent in I."""
        removal, period = self.outline.removal, self.outline.period
        return removal if period is None else removal / (1 - sp.exp(-removal * period))

    @cached_property
    def growth(self) -> sp.Expr:
        """K(S0), which R0 sets against the exit rate."""
        return self.k.xreplace({X: self.s0}) if is_defined(self.s0) else sp.nan

    @cached_property
    def r0(self) -> Floats:
        return self.value(self.growth / self.exit_rate)

    @cached_property
    def disease_free(self) -> Floats:
        return self.value(self.s0)

    @cached_property
    def thresholds(self) -> dict[str, Finding]:
        excess = self.growth - self.exit_rate
        sure = self.setting.compare(self.exit_rate, ">") == PROVED
        above, below = (np.where(sure, self.setting.compare(excess, side), UNPROVED) for side in "><")
        verdicts = {BELOW: below, AT_MOST: PROVED - above, ABOVE: above}
        return {name: Finding(found, self.r0, 1.0) for name, found in verdicts.items()}

    @cached_property
    def depletion(self) -> sp.Expr:
        """(S0 - S*)/I*, where births are constant."""
        outline = self.outline
        back = outline.waning * outline.recovery / outline.recovered_loss if outline.waning != 0 else 0
        return algebra.factor((self.exit_rate + outline.diverted - back) / outline.susceptible_loss)

    @cached_property
    def at_endemic(self) -> Values:
        """The parameters' values, with enclosures of an endemic state S_STAR, I_STAR where R0 > 1."""
        susceptible = self.s0 - self.depletion * I_STAR
        exists = self.thresholds[ABOVE].proved & (self.disease_free > 0) & (self.value(self.depletion) > 0)
        balance = per_case(self.f).xreplace({X: susceptible, Y: I_STAR}) - self.exit_rate if exists.any() else sp.nan
        values = self.setting.values.with_root(I_STAR, balance, self.s0 / self.depletion, exists)
        return values.with_column(S_STAR, values.evaluate(susceptible), values.enclose(susceptible))

    @cached_property
    def endemic(self) -> tuple[Floats, Floats, Floats]:
        """S*, I* and R*, which are NaN where there is none."""
        susceptible, infectious = (self.at_endemic.columns[symbol] for symbol in (S_STAR, I_STAR))
        return susceptible, infectious, infectious * self.value(self.recovered_per_case)

    @property
    def recovered_per_case(self) -> sp.Expr:
        """R/I at rest."""
        outline = self.outline
        survivors = 1 if outline.period is None else self.exit_rate - outline.removal
        return outline.recovery * survivors / outline.recovered_loss if outline.recovered else sp.nan
