"""Raji-allah and Talibi Alaoui. The paper has no numbers, so its formulas are checked at values of no special kind."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from epilag.theory.claims.checks import Claim, above, below, equal, has_roots, holds, in_our_copy
from epilag.theory.claims.example import Checks, Example
from epilag.theory.tables.brackets import iterate_brackets

_RATES = "Lambda mu1 mu2 mu3 beta alpha1 alpha2 tau"
_EXTRA_ROOT = "At this rate I approaches the integral (30). A stage equals that integral, so it has no such root."


def checks() -> Checks:
    values = dict(zip(_RATES.split(), (1.3, 0.11, 0.19, 0.14, 0.31, 0.53, 0.23, 2.9), strict=True))
    at = Example("raji_allah", "sir_fixed_period", **values)
    for claims in (_equilibria, _permanence, _identities, _endemic_roots):
        yield at, claims(at)
    for example, claims in (
        (Example("raji_allah", "period_by_hand"), _positivity),
        (at.but(mu3=0.01), _population),
        (at.but(alpha1=0), _level),
        (at.but(beta=0.09), _extinction),
        (at.but(beta=1.2, alpha1=13), _iteration),
        (at.but(mu1=0.125, beta=0.5, alpha1=4, alpha2=0), _stalled_iteration),
    ):
        yield example, claims(example)


def _leaving(at: Example) -> float:
    """1 - exp(-μ₂τ)."""
    mu2, tau = at.values("mu2 tau")
    return 1 - np.exp(-mu2 * tau)


def _printed_level(at: Example) -> float:
    """The I* of section 3, which is no equilibrium."""
    births, mu1, mu2, _, beta, a1, a2, _ = at.values(_RATES)
    return mu1 * a1 * (beta * births * _leaving(at) - mu1 * mu2 - mu2 * a2 * births) / (mu2 * (beta + mu1 * a1) ** 2)


def _equilibria(at: Example) -> Iterator[Claim]:
    (births, mu1, mu2, mu3, beta, a1, a2, _), e, (S, I, R) = at.values(_RATES), _leaving(at), at.state("endemic")
    divisor, excess = (beta + mu1 * a1) * e - mu2 * a2, beta * births * e - births * mu2 * a2 - mu1 * mu2
    yield equal("R0", beta * births * e / (mu2 * mu1 + mu2 * births * a2), at.r0)
    yield equal("E₁ = (Λ/μ₁, 0, 0)", [births / mu1, 0, 0], at.state("disease_free"))
    yield equal("S₂", (mu2 + births * a1 * e) / divisor, S)
    yield equal("I₂", excess / divisor * e / mu2, I)
    yield equal("R₂", excess / divisor * (1 - e) / mu3, R)
    yield below("Theorem 4.1: E₁ is unstable for R0 > 1", 0, at.abscissa("disease_free"), strict=True)


def _positivity(at: Example) -> Iterator[Claim]:
    note = "System (2) keeps I non-negative only if I(0) is at least the integral (30) over the history."
    infectious = at.series(np.linspace(0, 1, 21))["I"]
    yield below("Solutions of (2) with the initial conditions (3) keep I ≥ 0", 0, infectious, note)


def _population(at: Example) -> Iterator[Claim]:
    (births, mu1), note = at.values("Lambda mu1"), "The bound needs μ₁ ≤ min(μ₂, μ₃), which is not stated."
    yield above("(4): lim sup N ≤ Λ/μ₁, where μ₃ < μ₁", births / mu1, sum(at.tail("max")), note)


def _level(at: Example) -> Iterator[Claim]:
    note = "With α₁ = 0 it is 0 and gives no bound. Any level for which p can exceed 1 will do."
    yield below("Section 3: I* > 0 for R0 > 1, where α₁ = 0", 0, _printed_level(at), note, strict=True)


def _permanence(at: Example) -> Iterator[Claim]:
    (births, mu1, mu2, mu3, beta, a1, a2, tau), (S, I, R) = at.values(_RATES), at.tail("min")
    S0, y2 = births / mu1, at.lower_bounds["I"]
    y1 = births * (1 + a1 * S0) / (mu1 + (mu1 * a1 + beta) * S0)
    yield above("(4): lim sup N ≤ Λ/μ₁", S0, sum(at.tail("max")))
    yield below("(5): lim inf S ≥ y₁", y1, S)
    yield below("Theorem 3.1: lim inf I ≥ y₂", y2, I, "The paper leaves η open. y₂ is that of permanence_bounds.")
    yield below("Theorem 3.1: lim inf R ≥ y₃", beta * np.exp(-mu2 * tau) * y1 * y2 / (mu3 * (1 + a1 * y2 + a2 * y1)), R)
    yield at.derivative("(10): dV/dt", "V", in_our_copy("has exp(-μ₂t) for exp(-μ₂τ)"))


def _identities(at: Example) -> Iterator[Claim]:
    (births, mu1, mu2, _, beta, a1, a2, tau), e, level = at.values(_RATES), _leaving(at), _printed_level(at)
    divisor = mu1 + a2 * births + level * (beta + mu1 * a1)
    ratio = beta * births * e / (mu2 * divisor)
    middle = ((beta + mu1 * a1) ** 2 * level / (mu1 * a1) + mu1 + a2 * births) / divisor
    yield equal("The identity before (6)", middle, ratio, in_our_copy("does not divide the middle term in I* by μ₁α₁"))
    yield below("The inequality before (6)", 1, ratio, strict=True)
    m = births * (1 + a1 * level) / (beta * level + mu1 * (1 + a1 * level))
    yield equal("(11): the factor is p of (6)", ratio, beta * e * m / (mu2 * (1 + a1 * level + a2 * m)))

    growth, w = np.linspace(0, 3, 31)[:, None], np.linspace(0, 6, 121)
    decay = np.exp(-(growth + mu2) * tau)
    right = (1 - 2 * np.cos(w * tau) * decay + decay**2) / e**2
    yield above("Lemma 4.1", (1 + growth / mu2) ** 2 + (w / mu2) ** 2, right, "On a grid of γ and w.")
    u = np.geomspace(0.01, 30, 50)
    yield below("Lemma 4.1: ψ₁ > 0", 0, 1 - u**2 * np.exp(-u) / (1 - np.exp(-u)) ** 2, strict=True)
    yield below("Lemma 4.1: ψ₂ > 0", 0, 1 - u * np.exp(-u) / (1 - np.exp(-u)), strict=True)


def _extinction(at: Example) -> Iterator[Claim]:
    births, mu1, mu2, mu3, beta, _, a2, tau = at.values(_RATES)
    slope, roots = beta * births / (mu1 + births * a2), at.roots("disease_free")

    def g(z: Any) -> Any:
        return z + mu2 - slope + slope * np.exp(-(mu2 + z) * tau)

    yield has_roots("(18): the characteristic equation at E₁", lambda z: (z + mu1) * (z + mu3) * g(z), roots)
    yield equal("(19) has the root -μ₂ of system (2)", 0, g(-mu2), _EXTRA_ROOT)
    yield equal("Theorem 4.1: g(0) = μ₂(1 - R0)", mu2 * (1 - at.r0), g(0))
    yield above("Theorem 4.1: E₁ is stable for R0 < 1", 0, at.abscissa("disease_free"), strict=True)
    yield at.converges("Theorem 4.2: the solution tends to E₁", "disease_free")


def _endemic_roots(at: Example) -> Iterator[Claim]:
    (births, mu1, mu2, mu3, beta, a1, a2, tau), e, (S, I, _) = at.values(_RATES), _leaving(at), at.state("endemic")
    l1, l2 = beta * np.array([I * (1 + a1 * I), S * (1 + a2 * S)]) / (1 + a1 * I + a2 * S) ** 2
    p1, p0, q1 = mu1 + mu2 + l1 - l2, mu2 * (mu1 + l1) - mu1 * l2, l2 * (1 - e)

    def equation(z: Any) -> Any:
        return z**2 + p1 * z + p0 + (q1 * z + mu1 * q1) * np.exp(-z * tau)

    roots = at.roots("endemic")
    yield has_roots("(23): the characteristic equation at E₂", lambda z: (z + mu3) * equation(z), roots)
    yield equal("(24) has the root -μ₂ of system (2)", 0, equation(-mu2), _EXTRA_ROOT)
    yield above("Theorem 5.1: E₂ is stable", 0, at.abscissa("endemic"), strict=True)
    crowding = a1 * (mu1 + births * a2)
    yield equal("Theorem 5.1: μ₂/l₂", e * (beta + crowding * at.r0) / (beta + crowding), mu2 / l2)

    g, w = roots[roots.imag > 0].real, roots[roots.imag > 0].imag
    size, decay, cross = (g + mu1) ** 2 + w**2, np.exp(-(g + mu2) * tau), (g + mu1) * (g + mu2) + w**2
    yield equal("(27)", w / size * (mu2 - mu1) * l1 - w, -l2 * np.sin(w * tau) * decay)
    yield equal("(28)", g + mu2 + cross / size * l1, l2 * (1 - np.cos(w * tau) * decay))
    t1 = (cross**2 + w**2 * (mu2 - mu1) ** 2) * l1**2 / size**2
    t2 = 2 * (mu2 * (g + mu1) * (g + mu2) + w**2 * mu1 + g * cross) * l1 / size
    yield equal("(29)", (g + mu2) ** 2 + w**2 + t1 + t2, l2**2 * (1 - 2 * np.cos(w * tau) * decay + decay**2))


def _brackets(at: Example, name: str) -> Any:
    table = iterate_brackets(at.model, at.point)
    return table.loc[table["compartment"] == name, ["lower", "upper"]].to_numpy()


def _iteration(at: Example) -> Iterator[Claim]:
    (births, mu1, mu2, _, beta, a1, a2, _), e, (S, I, R) = at.values(_RATES), _leaving(at), at.state("endemic")
    yield holds("Theorem 5.2 applies", at.applies("Theorem 5.2", "endemic_global"))
    yield at.converges("Theorem 5.2: the solution tends to E₂", "endemic")
    inflow = beta * S * I / (1 + a1 * I + a2 * S)
    yield equal("(31), which is an equality at E₂", e / mu2 * inflow, I, in_our_copy("has β twice in the last line"))
    yield equal("The bound on dS/dt after (31) is 0 at E₂", 0, births - mu1 * S - inflow, in_our_copy("has μ₁ for μ₁S"))

    upper, slope = _brackets(at, "S")[:, 1], (beta * e - mu2 * a2) / (a1 * e)
    following = ((1 - slope / mu1) * (births + mu2 / (a1 * e)) + slope**2 * upper[:-1] / mu1) / mu1
    yield equal("(34): the step of the upper bracket on S", following, upper[1:])
    limits = [_brackets(at, name)[-1] for name in "SIR"]
    note = in_our_copy("has S₂ for I₂ as the limit of the upper bracket on I")
    yield equal("(32), (35) and (36): the brackets close on E₂", [[S], [I], [R]], limits, note)


def _stalled_iteration(at: Example) -> Iterator[Claim]:
    note = "Here the slope of (34) is 1, so the brackets never shrink and the proof needs α₁μ₁ > β or α₂ > 0."
    yield equal("(35), where α₁μ₁ = β and α₂ = 0", at.state("endemic")[0], _brackets(at, "S")[-1, 1], note)
