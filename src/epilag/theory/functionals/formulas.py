"""Each functional of the papers, its derivative as the paper works it out, and where the paper proves that it falls.

f(S, I) is the incidence with its rate, K(S) its slope in I at I = 0, and a star marks the endemic equilibrium.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.family import Family
from epilag.theory.functionals.window import Window
from epilag.theory.papers.enatsu import Enatsu
from epilag.theory.papers.liu_zhang import LiuZhang
from epilag.theory.signs.values import PROVED

_ON_PLANE = 1e-9  # the share by which S + I + R may miss S0


class Evaluation(NamedTuple):
    value: Floats
    derivative: Floats
    must_fall: NDArray[np.bool_] | bool = False


@dataclass(frozen=True)
class Functional:
    source: str
    name: str
    endemic: bool  # whether the paper uses it where R0 > 1, or else where R0 ≤ 1
    read: Callable[[Any, Window], Evaluation]
    looks_ahead: bool = False  # whether it reads S after t


def volterra(x: Floats) -> Floats:
    """g(x) = x - 1 - ln x."""
    return x - 1 - np.log(x)


def _enatsu_disease_free(family: Enatsu, w: Window) -> Evaluation:
    """V₀ of Theorem 3.1."""
    f, K, S0 = family.incidence, family.force, family.disease_free
    mu, removal = family.value(family.mortality), family.value(family.form.removal)
    returning = family.value(family.immunity_loss) * (S0 - w.S - w.I + _surplus(family, w))
    value = w.potential(K, S0) + w.I + K(S0) * w.memory(f(w.S_met, w.I_aged) / K(w.S_met))
    derivative = (1 - K(S0) / K(w.S)) * (returning - mu * (w.S - S0))
    derivative += K(S0) * w.mean(f(w.S_ahead, w.I[..., None]) / K(w.S_ahead)) - removal * w.I
    return Evaluation(value, derivative, _proves(family, "disease_free_global") & ((returning == 0) | (w.S <= S0)))


def _enatsu_permanence(family: Enatsu, w: Window) -> Evaluation:
    """V of (4.5), with (4.6)."""
    f, removal = family.incidence, family.value(family.form.removal)
    return Evaluation(w.I + w.memory(f(w.S_met, w.I_aged)), w.mean(f(w.S_ahead, w.I[..., None])) - removal * w.I)


def _enatsu_endemic(family: Enatsu, w: Window) -> Evaluation:
    """V* of (4.12), with (4.13). The paper works on the plane S + I + R = S0; off it there is one more term."""
    f, (S_star, I_star, _), S0 = family.incidence, family.endemic, family.disease_free
    mu, delta, surplus = family.value(family.mortality), family.value(family.immunity_loss), _surplus(family, w)
    F, I = f(S_star, I_star), w.I[..., None]
    value = _without_memory(family, w) + F * w.memory(volterra(f(w.S_met, w.I_aged) / f(w.S_met, I_star)))

    x = f(w.S, I_star) / F
    spread = volterra(I_star * f(w.S[..., None], w.I_lagged) / (I * F))
    spread -= volterra(f(w.S_ahead, I) / f(w.S_ahead, I_star))
    derivative = (1 - 1 / x) * ((mu + delta) * (S_star - w.S) - delta * (w.I - I_star - surplus))
    derivative -= F * (volterra(1 / x) + volterra(w.I / I_star) + w.mean(spread))

    least = np.minimum(w.S, w.S_ahead.min(axis=-1))
    in_range = (family.force(least) * S0 >= mu * (S0 - least)) & (w.I <= S0)  # S is at least v₁
    in_range &= (np.maximum(w.S, w.S_ahead.max(axis=-1)) <= S0) & (np.abs(surplus) <= _ON_PLANE * S0)
    return Evaluation(value, derivative, _proves(family, "endemic_global") & ((delta == 0) | in_range))


def _song(family: Family, w: Window) -> Evaluation:
    """V of (2.4), with (2.5). K(S) is βS."""
    K, S_star = family.force, family.endemic[0]
    return Evaluation(w.I + K(S_star) * w.memory(w.I_aged), (K(w.S) - K(S_star)) * w.mean(w.I_lagged))


def _liu_zhang(family: LiuZhang, w: Window) -> Evaluation:
    """V of Theorem 2.3, which falls while S - S* and I - I* have one sign, or if nobody is born infected."""
    f, (S_star, I_star, _), surplus = family.incidence, family.endemic, _surplus(family, w)
    vertical = family.value(family.immunity_loss)  # μ(1 - δ)
    mu, F = family.value(family.mortality) + vertical, f(S_star, I_star)
    value = _without_memory(family, w) + F * w.memory(volterra(w.I_aged / I_star))

    ratio = F / f(w.S, I_star)
    spread = volterra(I_star * f(w.S[..., None], w.I_lagged) / (w.I[..., None] * F))
    derivative = (1 - ratio) * (mu * (S_star - w.S) + vertical * (I_star - w.I + surplus))
    derivative -= F * (volterra(ratio) + w.mean(spread))
    in_quadrants = ((w.S - S_star) * (w.I - I_star) >= 0) & (np.abs(surplus) <= _ON_PLANE * family.disease_free)
    return Evaluation(value, derivative, _proves(family, "endemic_local") & ((vertical == 0) | in_quadrants))


def _mccluskey_disease_free(family: Family, w: Window) -> Evaluation:
    """U of Theorem 5.1."""
    f, K, S0 = family.incidence, family.force, family.disease_free
    mu, removal = family.value(family.form.susceptible_loss), family.value(family.form.removal)
    S = w.S[..., None]
    value = w.potential(K, S0) + w.I + K(S0) * w.memory(w.I_aged)
    derivative = -mu * (w.S - S0) * (1 - K(S0) / K(w.S)) + removal * w.I * (family.r0 - 1)
    derivative += K(S0) * w.mean(f(S, w.I_lagged) / K(S) - w.I_lagged)
    return Evaluation(value, derivative, _proves(family, "disease_free_global"))


def _mccluskey_endemic(family: Family, w: Window) -> Evaluation:
    """V of (19), with the derivative in terms of C(τ)."""
    f, (S_star, I_star, _) = family.incidence, family.endemic
    mu, F = family.value(family.form.susceptible_loss), f(S_star, I_star)
    value = _without_memory(family, w) + F * w.memory(volterra(w.I_aged / I_star))

    S, I = w.S[..., None], w.I[..., None]
    C = volterra(f(S, w.I_lagged) / f(S, I_star)) - volterra(w.I_lagged / I_star)
    C -= volterra(F / f(S, I_star)) + volterra(I_star * f(S, w.I_lagged) / (I * F))
    derivative = -mu * (w.S - S_star) * (1 - F / f(w.S, I_star)) + F * w.mean(C)
    return Evaluation(value, derivative, _proves(family, "endemic_global"))


def _raji_allah(family: Family, w: Window) -> Evaluation:
    """V of (10)."""
    assert family.form.period is not None
    f, loss = family.incidence, family.value(family.form.removal)
    survival = np.exp(-loss * family.value(family.form.period))
    return Evaluation(w.I - survival * w.memory(f(w.S_met, w.I_aged)), (1 - survival) * f(w.S, w.I) - loss * w.I)


def _without_memory(family: Family, w: Window) -> Floats:
    """The part without memory that the three endemic functionals share."""
    S_star, I_star, _ = family.endemic
    return w.potential(lambda S: family.incidence(S, I_star), S_star) + I_star * volterra(w.I / I_star)


def _surplus(family: Family, w: Window) -> Floats:
    """S + I + R - S0, where R feeds back. A model in which it does not is on that plane by construction."""
    form = family.form
    if form.recovered is None or family.value(form.waning) == 0:
        return np.zeros_like(w.S)
    return w.S + w.I + w.present[form.recovered] - family.disease_free


def _proves(family: Family, conclusion: str) -> NDArray[np.bool_]:
    return family.verdict(conclusion) == PROVED


FUNCTIONALS = (
    Functional("enatsu", "V0", False, _enatsu_disease_free, looks_ahead=True),
    Functional("enatsu", "V*", True, _enatsu_endemic, looks_ahead=True),
    Functional("enatsu", "V", True, _enatsu_permanence, looks_ahead=True),
    Functional("song", "V", True, _song),
    Functional("liu_zhang", "V", True, _liu_zhang),
    Functional("mccluskey", "U", False, _mccluskey_disease_free),
    Functional("mccluskey", "V", True, _mccluskey_endemic),
    Functional("raji_allah", "V", True, _raji_allah),
)
