"""All that a functional reads of a solution around some times t, and the integrals that it takes of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Self, TypeAlias

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.normal_form import NormalForm
from epilag.theory.functionals.lags import Lags

Solution: TypeAlias = Callable[[Floats], Mapping[str, Floats]]  # each compartment, by history and time

_ORDER = 6  # Gauss nodes in a panel


@dataclass(frozen=True)
class WindowSettings:
    """What is to be read of a solution."""

    form: NormalForm
    period: float | None  # the infectious period, if it is fixed
    ahead: bool  # if not, S is read at t for t + τ, which spares solving that far


@dataclass(frozen=True)
class Window:
    """The leading axes of each array are the history and those of t. Then come the lag τ, and the age s.

    Ages run from 0 to τ, or where the infectious period is fixed (and τ is 0), to that period.
    """

    present: Mapping[str, Floats]
    S: Floats
    I: Floats
    I_lagged: Floats  # I(t - τ)
    S_ahead: Floats  # S(t + τ), which today's I will infect
    I_aged: Floats  # I(t - s)
    S_met: Floats  # S(t - s + τ), which that I infects
    lag_weights: Floats
    age_weights: Floats
    panels: int

    @classmethod
    def around(cls, solution: Solution, settings: WindowSettings, stencil: Floats, rule: Lags, panels: int) -> Self:
        """The window at a row of times for each step of a finite difference."""
        form, period, ahead = settings.form, settings.period, rule.lags * settings.ahead
        t, spans = stencil[..., None], rule.lags if period is None else np.array([period])
        # The solution has a kink or a jump at time 0, and again after each fixed lag, so the ages are cut there.
        cut = np.where(spans > 0, t - (t[0] - t[0] % spans), 0)[..., None]
        nodes, weights = composite_gauss(panels)
        rest = spans[:, None] - cut
        ages = np.concatenate([cut * nodes, cut + rest * nodes], axis=-1)
        aged = t[..., None] - ages

        times = [stencil, t - rule.lags, t + ahead, aged, aged + ahead[:, None]]
        values = solution(np.concatenate([each.ravel() for each in times]))
        ends = np.cumsum([each.size for each in times])

        def read(name: str, which: int) -> Floats:
            return values[name][:, ends[which] - times[which].size : ends[which]].reshape(-1, *times[which].shape)

        S, I = form.susceptible, form.infectious
        present = {name: read(name, 0) for name in form.roles}
        age_weights = np.concatenate([cut * weights, rest * weights], axis=-1)
        around = read(I, 1), read(S, 2), read(I, 3), read(S, 4)
        return cls(present, present[S], present[I], *around, rule.weights, age_weights, panels)

    def mean(self, by_lag: Floats) -> Floats:
        """The average over τ."""
        return (by_lag * self.lag_weights).sum(axis=-1)

    def memory(self, by_age: Floats) -> Floats:
        """The average over τ of the integral over s."""
        return self.mean(np.where(self.age_weights == 0, 0, by_age * self.age_weights).sum(axis=-1))

    def potential(self, response: Callable[[Floats], Floats], origin: Floats) -> Floats:
        """The integral of 1 - response(origin)/response(x) from `origin` to S, taken in log x."""
        nodes, weights = composite_gauss(2 * self.panels)
        length = np.log(self.S / origin)
        x = origin * np.exp(length[..., None] * nodes)
        return length * ((1 - response(origin) / response(x)) * x * weights).sum(axis=-1)


@cache
def composite_gauss(panels: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_ORDER)
    return ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel(), np.tile(weights, panels) / (2 * panels)
