"""Enatsu et al., on their system (5.1) with the values (5.3)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from epilag.model.expressions.evaluate import Floats
from epilag.theory.claims.checks import SIMULATED, Claim, above, below, digits, equal, holds, in_our_copy
from epilag.theory.claims.example import Checks, Example
from epilag.theory.functionals.formulas import volterra

PRINTED_V1, PRINTED_DELTA = "0.512", "0.013"


def checks() -> Checks:
    values = {"tau": 0.1, "alpha_S": 0.1, "alpha_I": 0.1, "gamma": 0.01, "mu": 0.02}
    second = Example("enatsu", "sirs_waning", **values, beta=0.06, delta=0.007)
    first, third = second.but(beta=0.02, delta=0.07), second.but(delta=0.07)
    yield first, _figure_1(first)
    yield second, _endemic_figure(second, "Figure 2", ("0.544", "0.332", "0.123"))
    yield third, _endemic_figure(third, "Figure 3", ("0.548", "0.406", "0.045"))
    delayed = second.but(tau=8)
    for example, claims in (
        (second, _critical_waning),
        (second, _separate_constants),
        (second.but(alpha_S=20, beta=6), _corollary),
        (second, _condition),
        (second.but(beta=6), _lemma),
        (delayed, _permanence),
        (delayed, _endemic_functionals),
    ):
        yield example, claims(example)


def _figure_1(at: Example) -> Iterator[Claim]:
    mu, beta, alpha_s = at.values("mu beta alpha_S")
    yield digits("Figure 1: R0", "0.606", at.r0)
    yield equal("Figure 1: E0 = (1, 0, 0)", [1, 0, 0], at.state("disease_free"))
    yield holds("Figure 1: Theorem 1.1 applies", at.applies("Theorem 1.1", "disease_free_global"))
    yield at.converges("Figure 1: the solution tends to E0", "disease_free")
    yield at.derivative("Theorem 3.1: dV0/dt", "V0")
    yield at.falls("Theorem 3.1: dV0/dt ≤ 0", "V0")
    root = brentq(lambda v: mu - beta * v / (1 + alpha_s * v) - mu * v, 0, 1)
    yield digits("The printed ṽ₁ as the root for β = 0.02", PRINTED_V1, root, "The value belongs to Figure 1's β.")


def _endemic_figure(at: Example, figure: str, printed: tuple[str, ...]) -> Iterator[Claim]:
    yield digits(f"{figure}: R0", "1.818", at.r0)
    for name, shown, value in zip(("S*", "I*", "R*"), printed, at.state("endemic"), strict=True):
        yield digits(f"{figure}: {name}", shown, value)
    yield at.converges(f"{figure}: the solution tends to E*", "endemic")
    covered = at.applies("Corollary 5.1", "endemic_global")
    if at.values("delta")[0] < float(PRINTED_DELTA):
        yield holds(f"{figure}: δ < δ*, so Corollary 5.1 applies", covered)
    else:
        yield holds(f"{figure}: δ ≥ δ*, so Corollary 5.1 does not apply", not covered)


def _incidence(at: Example, S: Floats | float, I: Floats | float) -> Floats:
    """f(S, I), read off the model's equation for I."""
    return at.rate("I", S=S, I=I) + sum(at.values("mu gamma")) * I


def _printed_constants(at: Example, v1: float) -> tuple[float, float, float]:
    """C̃₀, C̃₁ and C̃₂ of (5.2)."""
    (beta, a_s, a_i), I = at.values("beta alpha_S alpha_I"), at.state("endemic")[1]
    return (1 + a_s * v1) * (1 + a_i * I) / beta, beta / ((1 + a_s * v1) * (1 + a_i) ** 2), (1 + a_s) * a_i / beta


def _delta_star(at: Example, v1: float, constants: ArrayLike | None = None) -> float:
    """The δ at which (II) is an equality, by default with the constants of (5.2), from which I* cancels."""
    (mu, gamma), I = at.values("mu gamma"), at.state("endemic")[1]
    product = np.prod(np.asarray(_printed_constants(at, v1) if constants is None else constants))
    size = float(4 * product * (mu + gamma) * _incidence(at, v1, I) / I)
    return (size + np.sqrt(size**2 + 4 * size * mu)) / 2


class _Grid:
    """The incidence over v₁ ≤ S ≤ 1 and 0 < I ≤ 1, and the secants that condition (I) and Lemma 4.1 speak of."""

    def __init__(self, at: Example) -> None:
        self.S_star, self.I_star, _ = at.state("endemic")
        self.S, self.I = np.linspace(at.constants["v1"], 1, 60)[:, None], np.linspace(0.001, 1, 60)
        S, I, I_star = self.S, self.I, self.I_star
        self.f, self.f_at_star = _incidence(at, S, I), _incidence(at, S, I_star)
        self.f_star = _incidence(at, self.S_star, I_star)
        self.secant_in_s = (self.f_at_star - self.f_star) / ((S - self.S_star) * I_star)
        self.secant_in_i = (self.f - self.f_at_star) / (I - I_star)
        self.secant_of_inverse = (I / self.f - I_star / self.f_at_star) / (I - I_star)

    @property
    def best_constants(self) -> list[float]:
        return [1 / self.secant_in_s.max(), self.secant_in_i.min(), self.secant_of_inverse.min()]

    def sides_of_4_9(self, c0: float) -> tuple[Floats, Floats]:
        """The right side and the left."""
        gap = 1 - self.f_star / self.f_at_star
        return -c0 * self.f_at_star / (self.S_star * self.I_star) * gap**2, (1 - self.S / self.S_star) * gap


def _critical_waning(at: Example) -> Iterator[Claim]:
    mu, gamma, delta, beta, alpha_s = at.values("mu gamma delta beta alpha_S")
    v1, I = at.constants["v1"], at.state("endemic")[1]
    yield from at.meets("The incidence of (5.1)", "H1(i) H1(ii) H2(i) H2(ii)")
    yield equal("R0 = β/((μ + γ)(1 + α_S))", beta / ((mu + gamma) * (1 + alpha_s)), at.r0)
    yield above(
        "Lemma 2.2: I* < μ/(μ + γ - γδ/(μ + δ))", mu / (mu + gamma - gamma * delta / (mu + delta)), I, strict=True
    )
    yield digits("ṽ₁ (v1)", PRINTED_V1, v1, "The printed value is the root for β = 0.02, not for the stated 0.06.")
    yield digits("δ* (delta*) from (5.2)", PRINTED_DELTA, _delta_star(at, v1), "It inherits the value of ṽ₁.")
    yield digits("δ* from (5.2) with the printed ṽ₁", PRINTED_DELTA, _delta_star(at, float(PRINTED_V1)))
    note = "The proof needs only the product C₁C₂ at one S. Bounding that gives the computed δ*, which verdicts use."
    yield below("δ* from (5.2) is within what the proof gives", _delta_star(at, v1), at.constants["delta*"], note)


def _corollary(at: Example) -> Iterator[Claim]:
    note = "Without its factor ṽ₁, C̃₁ makes (5.2) claim more than the proof gives when α_S is large."
    printed = _delta_star(at, at.constants["v1"])
    yield below("δ* from (5.2) is within what the proof gives, at a large α_S", printed, at.constants["delta*"], note)


def _separate_constants(at: Example) -> Iterator[Claim]:
    v1, trial = at.constants["v1"], at
    for _ in range(3):  # the constants move a little with δ
        trial = at.but(delta=_delta_star(trial, v1, _Grid(trial).best_constants))
    note = "Computed is δ* from (II) with the best three constants that Lemma 4.1 allows, each on its own."
    yield below(
        "δ* from (5.2) is within what separate constants give", _delta_star(at, v1), trial.values("delta"), note
    )


def _condition(at: Example) -> Iterator[Claim]:
    grid, (c0, c1, c2) = _Grid(at), _printed_constants(at, at.constants["v1"])
    note = in_our_copy("has this quotient upside down; (4.9) and C̃₀ itself fit the form that is checked")
    yield below("Condition (I): C̃₀ ≤ (S - S*)I*/(f(S, I*) - f(S*, I*))", c0, 1 / grid.secant_in_s, note)
    note = "The slope is about proportional to S, so C̃₁ needs a factor ṽ₁. The printed δ* is found without it."
    yield below("(5.2): C̃₁ ≤ the secant slope of f in I", c1, grid.secant_in_i, note)
    note = in_our_copy("has f/I for I/f; the proof of Lemma 4.1 and C̃₂ itself use I/f")
    yield below("Condition (I): C̃₂ ≤ the secant slope of I/f in I", c2, grid.secant_of_inverse, note)


def _lemma(at: Example) -> Iterator[Claim]:
    grid = _Grid(at)
    yield above("Lemma 4.1: (4.9) for the greatest C₀", *grid.sides_of_4_9(at.constants["C0"]))
    y, y_tilde = grid.I / grid.I_star, grid.f / grid.f_at_star
    gain = volterra(y) - volterra(y_tilde)
    split = (y_tilde - 1) * (y - y_tilde) / y_tilde + volterra(y / y_tilde)
    yield equal("Lemma 4.1: the identity for g(y) - g(ỹ)", split, gain)
    yield below("Lemma 4.1: (4.10) for the greatest C₁C₂", at.constants["C1C2"] * grid.I_star * (y - 1) ** 2, gain)


def _permanence(at: Example) -> Iterator[Claim]:
    mu, gamma, delta, h = at.values("mu gamma delta tau")
    S, I, R = at.tail("min")
    yield equal("Lemma 2.1: S + I + R tends to 1", 1, S + I + R, tolerance=SIMULATED)
    v2 = at.constants["q"] * at.state("endemic")[1] * np.exp(-(mu + gamma) * at.constants["rho"] * h)
    yield below("Theorem 4.1: lim inf S ≥ v₁", at.constants["v1"], S)
    yield below("Theorem 4.1: lim inf I ≥ v₂", v2, I)
    yield below("Theorem 4.1: lim inf R ≥ v₃", gamma * v2 / (mu + delta), R)
    note = "(4.4) holds only after h + ρh, so the proof gives ρ + 1 for ρ. No run is known to break the printed bound."
    yield equal("Theorem 4.1: v₂ is what the proof gives", v2, at.lower_bounds["I"], note)


def _endemic_functionals(at: Example) -> Iterator[Claim]:
    yield at.derivative("(4.6): dV/dt", "V")
    yield at.derivative("(4.13): dV*/dt", "V*")
    yield at.falls("Theorem 1.2: dV*/dt ≤ 0", "V*")
