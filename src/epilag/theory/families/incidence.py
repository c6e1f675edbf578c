"""What sign analysis proves of an incidence f(S, I), for all S, I > 0. Each answer is a condition on parameters."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import sympy as sp

from epilag.model.expressions.symbols import terms_of
from epilag.theory.families.transmission import X, Y
from epilag.theory.signs import algebra
from epilag.theory.signs.limits_at_zero import branches_of, limit_at_zero, prove_continuous
from epilag.theory.signs.prover import NO_PROOF, Proof, Variables, is_defined, prove_positive, prove_smooth
from epilag.theory.signs.switch_points import SwitchPoint, find_switch_point, without_where

VARIABLES = (X, Y)


def positive(expression: sp.Expr) -> Proof:
    return prove_positive(expression, VARIABLES)


@lru_cache(maxsize=256)
def per_infective(incidence: sp.Expr) -> sp.Expr:
    """f/I, the infections that one infectious person causes in a unit of time."""
    return sp.powsimp(sp.factor_terms(incidence) / Y, combine="exp")


class IncidenceProofs:
    """The properties that the papers ask for. Each is proved when it is first needed, and kept."""

    def __init__(self, incidence: sp.Expr) -> None:
        if incidence.has(1 / X, 1 / Y) and incidence.is_rational_function(X, Y):
            incidence = algebra.factor(incidence)  # S/(c + 1/I) is continuous at I = 0, and its parts are not
        self.incidence = without_where(incidence, VARIABLES)
        self._branches = branches_of(self.incidence, VARIABLES)

    @cached_property
    def switch_point(self) -> SwitchPoint | None:
        return find_switch_point(self.incidence, VARIABLES)

    @cached_property
    def force(self) -> sp.Expr:
        """K(S), the limit of f/I as I falls to 0. It is `oo` where f is infinitely steep there, and NaN if unknown."""
        return limit_at_zero(per_infective(self.incidence), Y)

    @cached_property
    def without_susceptibles(self) -> sp.Expr:
        return limit_at_zero(self.incidence, X)

    @cached_property
    def steep_without_susceptibles(self) -> bool:
        return limit_at_zero(self.incidence / X, X) == sp.oo

    @cached_property
    def force_without_susceptibles(self) -> sp.Expr:
        return limit_at_zero(self.force, X) if is_defined(self.force) else sp.nan

    @cached_property
    def analytic(self) -> sp.Basic:
        return prove_smooth(self.incidence, VARIABLES)

    @cached_property
    def vanishes_at_zero(self) -> sp.Basic:
        """f is positive, and tends to 0 with S, and with I at a finite slope."""
        vanishes = is_defined(self.force) and self.without_susceptibles == 0
        return positive(self.incidence).strict if vanishes else sp.false

    @cached_property
    def differentiable(self) -> sp.Basic:
        """f has continuous derivatives on S > 0, I >= 0."""
        return self.analytic & _continuous_slopes(self.incidence, (Y,))

    @cached_property
    def lipschitz(self) -> sp.Basic:
        """f is locally Lipschitz on S, I >= 0, being pieced together from functions with continuous derivatives."""
        return sp.And(*(_continuous_slopes(branch, VARIABLES) for branch in self._branches))

    @cached_property
    def slope_in_s(self) -> Proof:
        return self._on_every_branch(lambda branch: branch.diff(X))

    @cached_property
    def slope_in_i(self) -> Proof:
        return self._on_every_branch(lambda branch: branch.diff(Y))

    @cached_property
    def per_infective_falls(self) -> Proof:
        """The sign of f - I df/dI, which is positive where f/I falls."""
        return self._on_every_branch(lambda branch: -per_infective(branch).diff(Y))

    @cached_property
    def piecewise_linear_in_i(self) -> sp.Basic:
        """Where f never falls with I and f/I never rises, each piece of f is proportional to I or free of it."""
        slopes = ((per_infective(branch).diff(Y), -branch.diff(Y)) for branch in self._branches)
        return sp.And(*(positive(first).weak | positive(second).weak for first, second in slopes))

    @cached_property
    def rises_in_s(self) -> sp.Basic:
        """Strictly. An analytic function that starts at 0 and never falls cannot stand still."""
        return self.slope_in_s.strict | (self.slope_in_s.weak & self.analytic & self.vanishes_at_zero)

    @cached_property
    def slope_of_force(self) -> Proof:
        if not is_defined(self.force):
            return NO_PROOF
        smooth = prove_smooth(self.force, VARIABLES)
        direct = positive(algebra.factor(self.force.diff(X))) & Proof(smooth, smooth)
        return direct | Proof(self.slope_in_s.weak, sp.false)

    def _on_every_branch(self, slope: Callable[[sp.Expr], sp.Expr]) -> Proof:
        found = Proof(sp.true, sp.true)
        for branch in self._branches:
            smooth = prove_smooth(branch, VARIABLES)
            found &= NO_PROOF if smooth is sp.false else Proof(smooth, smooth) & positive(slope(branch))
        return found


def _continuous_slopes(function: sp.Expr, vanishing: Variables) -> sp.Basic:
    continuous = prove_continuous(function, VARIABLES, vanishing)
    if continuous is sp.false:
        return sp.false
    # Multiplied out, I times I^(p - 1) is I^p.
    slopes = (sp.powsimp(sp.Add(*terms_of(function.diff(v))), combine="exp") for v in VARIABLES)
    return sp.And(continuous, *(prove_continuous(slope, VARIABLES, vanishing) for slope in slopes))


proofs_of = lru_cache(maxsize=256)(IncidenceProofs)
