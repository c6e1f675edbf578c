"""Liu and Zhang. The paper has no numbers, so its formulas are checked at values of no special kind."""

from collections.abc import Iterator

import numpy as np

from epilag.theory.claims.checks import Claim, above, below, equal, has_roots, holds, in_our_copy
from epilag.theory.claims.example import Checks, Example
from epilag.theory.functionals.formulas import volterra

_RATES = "beta alpha mu gamma delta tau"


def checks() -> Checks:
    at = Example("liu_zhang", "sir_vertical", beta=0.93, alpha=0.47, mu=0.06, gamma=0.21, delta=0.62, tau=3.7)
    fading, horizontal, undelayed = at.but(beta=0.29), at.but(delta=1), at.but(tau=0)
    yield at, _equilibria(at)
    yield fading, _extinction(fading)
    yield at, _local_stability(at)
    yield at, _global_stability(at)
    yield horizontal, _corollary(horizontal)
    yield undelayed, _without_delay(undelayed)


def _equilibria(at: Example) -> Iterator[Claim]:
    beta, alpha, mu, gamma, delta, _ = at.values(_RATES)
    (S, I), loss = at.state("endemic", "S I"), gamma + mu * delta
    yield equal("R0", beta / ((1 + alpha) * loss), at.r0)
    yield equal("E0 = (1, 0)", [1, 0], at.state("disease_free", "S I"))
    yield equal("S*", loss / (beta - alpha * loss), S)
    yield equal("I*", mu * (beta - (1 + alpha) * loss) / ((gamma + mu) * (beta - alpha * loss)), I)
    rate, note = beta * S * I / (1 + alpha * S) - loss * I, in_our_copy("has S(t - τ) for S·I(t - τ)")
    yield equal("(2): dI/dt = 0 at E*", 0, [rate, float(at.rate("I", S=S, I=I))], note)
    yield below("Theorem 2.1: E0 is unstable for R0 > 1", 0, at.abscissa("disease_free"), strict=True)


def _extinction(at: Example) -> Iterator[Claim]:
    beta, alpha, mu, gamma, delta, tau = at.values(_RATES)
    slope, loss = beta / (1 + alpha), gamma + mu * delta
    roots = at.roots("disease_free")
    yield has_roots(
        "(5): the characteristic equation at E0", lambda z: (z + mu) * (z + loss - slope * np.exp(-z * tau)), roots
    )
    yield equal("Theorem 2.1: ω² = (γ + μδ)²(R0² - 1)", loss**2 * (at.r0**2 - 1), slope**2 - loss**2)
    yield above("Theorem 2.1: E0 is stable for R0 < 1", 0, at.abscissa("disease_free"), strict=True)
    S, I = np.linspace(0, 1, 21)[:, None], np.linspace(0, 1, 21)
    limit, note = (slope - loss) * I, in_our_copy("has dS/dt for dI/dt")
    yield above("Theorem 2.1: dI/dt ≤ βI(t - τ)/(1 + α) - (γ + μδ)I", limit, at.rate("I", S=S, I=I), note)
    yield at.converges("Theorem 2.1: the solution tends to E0", "disease_free")


def _coefficients(at: Example) -> tuple[float, float, float, float]:
    """A, B, C and D of (6)."""
    (beta, alpha, mu, gamma, delta, _), (S, I) = at.values(_RATES), at.state("endemic", "S I")
    loss, slope = gamma + mu * delta, beta * I / (1 + alpha * S) ** 2
    return loss + mu + slope, mu * loss + (mu + gamma) * slope, loss, mu * loss


def _local_stability(at: Example) -> Iterator[Claim]:
    (beta, alpha, mu, _, delta, tau), (S, I) = at.values(_RATES), at.state("endemic", "S I")
    (A, B, C, D), roots = _coefficients(at), at.roots("endemic")
    yield has_roots(
        "(6): the characteristic equation at E*", lambda z: z**2 + A * z + B - (C * z + D) * np.exp(-z * tau), roots
    )
    printed = mu**2 + 2 * mu * delta * beta * I / (1 + alpha * S) ** 2 + (beta * I) ** 2 / (1 + alpha * S) ** 4
    yield equal("Theorem 2.2: A² - 2B - C²", printed, A**2 - 2 * B - C**2)
    yield above("Theorem 2.2: E* is stable", 0, at.abscissa("endemic"), strict=True)


def _global_stability(at: Example) -> Iterator[Claim]:
    (beta, alpha, mu, _, delta, _), (S_star,) = at.values(_RATES), at.state("endemic", "S")
    yield at.derivative("Theorem 2.3: dV/dt", "V")
    yield at.falls("Theorem 2.3: dV/dt ≤ 0 in the two quadrants", "V")
    yield below("H(x) = x - 1 - ln x ≥ 0", 0, volterra(np.geomspace(0.1, 10, 21)), in_our_copy("has ≤ for ≥"))
    S = np.linspace(0.05, 1, 20)
    ratio = (S_star / (1 + alpha * S_star)) / (S / (1 + alpha * S))
    yield equal("Theorem 2.3: 1 - f(S*, I*)/f(S, I*)", (S - S_star) / (S * (1 + alpha * S_star)), 1 - ratio)
    yield below("Theorem 2.4: lim inf I > 0", 0, at.tail("min", "I"), strict=True)
    yield below("Theorem 2.5: lim inf S ≥ μδ/(μ + β)", mu * delta / (mu + beta), at.tail("min", "S"))
    yield at.converges("The conjecture: the solution tends to E*", "endemic")


def _corollary(at: Example) -> Iterator[Claim]:
    yield holds("Corollary 2.1 applies for δ = 1", at.applies("Corollary 2.1", "endemic_global"))
    yield at.falls("Corollary 2.1: dV/dt ≤ 0", "V")


def _without_delay(at: Example) -> Iterator[Claim]:
    _, _, mu, gamma, delta, _ = at.values(_RATES)
    A, B, C, D = _coefficients(at)
    printed = sorted([-mu, (gamma + mu * delta) * (at.r0 - 1)])
    yield equal("τ = 0: the roots at E0 are -μ and (γ + μδ)(R0 - 1)", printed, np.sort(at.roots("disease_free").real))
    yield has_roots(
        "(7): the characteristic equation at E* for τ = 0", lambda z: z**2 + (A - C) * z + B - D, at.roots("endemic")
    )
    yield at.converges("τ = 0: the solution of Hu's system (1) tends to E*", "endemic")
