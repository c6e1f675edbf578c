"""McCluskey. The paper has no numbers, so its formulas are checked on Example 4, with a truncated gamma kernel."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from epilag.theory.claims.checks import Claim, above, below, equal, has_roots, holds
from epilag.theory.claims.example import Checks, Example

_RATES = "Lambda mu_S mu_I gamma beta"
_STANDING = "H1 H2 H3 H4 H5 H6"


def checks() -> Checks:
    at = Example("mccluskey", "sir_general_incidence", Lambda=2.1, mu_S=0.023, mu_I=0.051, mu_R=0.03, beta=0.53)
    fading = at.but(beta=0.17)
    yield at, _endemic(at)
    yield fading, _extinction(fading)
    for label, model, further in (
        ("Example 1", "mass_action", "H7.1"),
        ("Example 2", "saturating", "H7.1 H7.2"),
        ("Example 3, with a = S²/(1 + S) and b = ln(1 + I),", "separable", "H7.1"),
    ):
        example = Example("mccluskey", model)
        yield example, example.meets(label, f"{_STANDING} {further}")
    yield at, at.meets("Example 4, with (H1) relaxed,", f"{_STANDING} H7.2")
    flat = Example("mccluskey", "inflected")
    yield flat, _inflection(flat)


def _transform(at: Example, z: Any) -> Any:
    """The integral of k(τ) exp(-zτ), by Gauss's rule on the model's own density."""
    (h,), (nodes, weights) = at.values("h"), np.polynomial.legendre.leggauss(60)
    lags = h * (nodes + 1) / 2
    masses = weights * at.density(lags)
    return np.exp(-np.multiply.outer(z, lags)) @ masses / masses.sum()


def _endemic(at: Example) -> Iterator[Claim]:
    (births, mu_s, mu_i, gamma, beta), (S, I) = at.values(_RATES), at.state("endemic", "S I")
    loss, f, f1, f2 = mu_i + gamma, S * I / (S + I), (I / (S + I)) ** 2, (S / (S + I)) ** 2
    yield equal("E0 = (Λ/μ_S, 0)", [births / mu_s, 0], at.state("disease_free", "S I"))
    yield equal("(2): R0 = βf₂(E0)/(μ_I + γ)", beta / loss, at.r0)
    yield above("lim sup (S + I) ≤ Λ/μ_S", births / mu_s, sum(at.tail("max", "S I")))
    yield equal("Theorem 3.1: S* = (Λ - (μ_I + γ)I*)/μ_S", (births - loss * I) / mu_s, S)
    yield above("Theorem 3.1: I* < Λ/(μ_I + γ)", births / loss, I, strict=True)
    yield equal("(15): Λ = μ_S S* + βf(S*, I*)", births, mu_s * S + beta * f)
    yield equal("(16): (μ_I + γ)I* = βf(S*, I*)", loss * I, beta * f)
    yield above("(7) and (11): βf₂(E*) ≤ μ_I + γ", loss, beta * f2)

    def equation(z: Any) -> Any:
        return (z + mu_s + beta * f1) * (z + loss) - (z + mu_s) * beta * f2 * _transform(at, z)

    yield has_roots("(10): the characteristic equation at E*", equation, _without_recovered(at, "endemic"))
    yield above("Theorem 4.2: E* is stable", 0, at.abscissa("endemic"), strict=True)
    yield from _global_stability(at, "Theorem 6.1", "V", "endemic")


def _extinction(at: Example) -> Iterator[Claim]:
    _, mu_s, mu_i, gamma, beta = at.values(_RATES)

    def equation(z: Any) -> Any:
        return (z + mu_s) * (z + mu_i + gamma - beta * _transform(at, z))

    yield has_roots("(5): the characteristic equation at E0", equation, _without_recovered(at, "disease_free"))
    yield above("Theorem 4.1: E0 is stable", 0, at.abscissa("disease_free"), strict=True)
    yield from _global_stability(at, "Theorem 5.1", "U", "disease_free")


def _global_stability(at: Example, theorem: str, name: str, kind: str) -> Iterator[Claim]:
    yield holds(f"{theorem} applies", at.applies(theorem, f"{kind}_global"))
    yield at.derivative(f"{theorem}: d{name}/dt", name)
    yield at.falls(f"{theorem}: d{name}/dt ≤ 0", name)
    yield below(f"{theorem}: {name} ≥ 0", 0, at.functional(name)["value"])
    yield at.converges(f"{theorem}: the solution tends to the equilibrium", kind)


def _without_recovered(at: Example, kind: str) -> Any:
    """The paper leaves out the equation for R, and with it the root -μ_R."""
    roots = at.roots(kind)
    return roots[~np.isclose(roots, -at.values("mu_R")[0])]


def _inflection(at: Example) -> Iterator[Claim]:
    """a(S) = (S - 1)³ + 1 rises strictly and b(I) = I, so Example 3 covers it. The parameters put E* at S = 1."""
    births, mu_s, mu_i, gamma, _ = at.values(_RATES)
    S, I, step = 1.0, (births - mu_s) / (mu_i + gamma), 1e-20j
    rates = [at.rate(name, S=S, I=I) for name in "SI"]
    yield equal("Example 3, with a = (S - 1)³ + 1 and b = I, has E* at S = 1", 0, rates)
    # The slopes of dI/dt are βf₁ and, at E*, β(f₂ - f/I).
    in_s, in_i = (at.rate("I", S=S + step, I=I) / step).real, (at.rate("I", S=S, I=I + step) / step).real
    note = "A strictly rising a can have a' = 0 at S*. With b linear, (H4) then fails. Example 3 needs a' > 0."
    yield below("Example 3, with a = (S - 1)³ + 1 and b = I, meets (H4)", 0, max(in_s, -in_i), note, strict=True)
