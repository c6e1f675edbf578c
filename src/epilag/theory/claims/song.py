"""Song, Ma and Takeuchi. The paper has no numbers, so its formulas are checked at values of no special kind."""

from collections.abc import Iterator

import numpy as np

from epilag.theory.claims.checks import Claim, above, below, equal, holds, in_our_copy
from epilag.theory.claims.example import Checks, Example


def checks() -> Checks:
    at = Example("song", "sir_density_births", b=1.3, beta1=0.45, mu1=0.11, mu2=0.16, mu3=0.13, beta=0.23, h=2.5)
    yield at, _equilibria(at)
    yield at, _permanence(at)


def _equilibria(at: Example) -> Iterator[Claim]:
    b, beta1, mu1, mu2, mu3, recovery, beta = at.values("b beta1 mu1 mu2 mu3 lambda beta")
    (S0, _, _), (S, I, R) = at.state("disease_free"), at.state("endemic")
    lead = b * (1 - beta1) - mu1
    yield equal("S0", (lead + np.sqrt(lead**2 + 4 * mu1 * b)) / (2 * mu1), S0)
    yield equal("S0 = (b - bβ₁S0/(1 + S0))/μ₁", (b - b * beta1 * S0 / (1 + S0)) / mu1, S0)
    yield equal("(1.3): S* = (μ₂ + λ)/β", (mu2 + recovery) / beta, S)
    yield equal("(1.3): the threshold is S0/S*", S0 / S, at.r0)

    W = 1 + recovery / mu3
    P = (mu1 * S - b * (1 - beta1)) * W + beta * S * (1 + S)
    Q = (mu1 * S - b * (1 - beta1)) * (1 + S) - b * beta1
    root, divisor = np.sqrt(P**2 - 4 * beta * S * W * Q), 2 * beta * S * W
    yield above("Q < 0", 0, Q, strict=True)
    yield equal("I*", (root - P) / divisor, I, in_our_copy("has -P before the fraction, and not in its numerator"))
    yield equal("R* = λI*/μ₃", recovery * I / mu3, R)


def _permanence(at: Example) -> Iterator[Claim]:
    b, beta1, mu1, mu2, mu3, recovery, beta, h = at.values("b beta1 mu1 mu2 mu3 lambda beta h")
    (S0, _, _), (S_star, I_star, _), (S, I, R) = at.state("disease_free"), at.state("endemic"), at.tail("min")
    rho, d = at.constants["rho"], at.constants["d"]
    v2 = rho * I_star * np.exp(-(mu2 + recovery) * (d + h))
    q = (b * (1 - beta1) + b * beta1 / (1 + S0)) / (rho * beta * I_star + mu1)
    yield holds("Theorem 2.4 applies", at.applies("Theorem 2.4", "permanent"))
    yield above("Lemma 2.1: lim sup N ≤ S0", S0, sum(at.tail("max")))
    yield below("Lemma 2.2: lim inf S ≥ v₁", b * (1 - beta1) / (beta * S0 + mu1), S)
    yield below("Lemma 2.3: the best ρ and d have S* ≤ S^Δ", S_star, q * (1 - np.exp(-(rho * beta * I_star + mu1) * d)))
    yield equal("Lemma 2.3: v₂ is what the proof gives", v2, at.lower_bounds["I"])
    yield below("Lemma 2.3: lim inf I ≥ v₂", v2, I)
    yield below("Theorem 2.4: lim inf R ≥ λv₂/μ₃", recovery * v2 / mu3, R)
    yield at.derivative("(2.5): dV/dt", "V")
    limit = S0 + 1 + beta * S_star * h * (1 + S0)
    yield above("Lemma 2.3: V ≤ S0 + 1 + βS*h(1 + S0)", limit, at.functional("V")["value"])
