"""Raji-allah and Talibi Alaoui, "Dynamics of a delayed epidemic model with Beddington-DeAngelis incidence rate and a
constant infectious period".

    S' = Lambda - mu1 S - F,    F = beta S I/(1 + alpha1 I + alpha2 S)
    I(t) = integral of exp(-mu2 s) F(t - s) over 0 < s < tau    (30)
    R' = exp(-mu2 tau) F(t - tau) - mu3 R
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import TIME
from epilag.theory.families.family import SHARED_CONSTANTS, THRESHOLDS, Family
from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.requirements import fixed_period
from epilag.theory.families.threshold import ABOVE, BELOW
from epilag.theory.families.transmission import Saturation, X, Y, require_saturation
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.values import PROVED, Mask, bisect, verdicts_of
from epilag.theory.statements import Bound, Finding, Result

_FORM = "beta S I/(1 + alpha1 I + alpha2 S)"
_ENDEMIC = (ABOVE, "rates")
_STABLE = "The endemic equilibrium is globally asymptotically stable."
_CELLS = 256  # of the enclosure of the integral (30) over a history that varies


class RajiAllah(Family):
    source = "raji_allah"
    hypotheses = THRESHOLDS | {
        "rates": "Lambda, beta, tau and the death rates are positive, and alpha1, alpha2 >= 0",
        "deaths": "mu1 <= min(mu2, mu3), which the bound (4) needs",
        "start": "I(0) is at least the integral (30) over the history, as it is in a stage",
        "saturation": "beta <= alpha1 mu1",
        "shrinking": "the brackets of iteration (32) shrink",
    }
    results = (
        Result("Bound (4)", "bounded", ("rates", "deaths", "start"), "In the long run S + I is at most S0."),
        Result("Section 2", "endemic_exists", _ENDEMIC, "There is exactly one endemic equilibrium."),
        Result(
            "Theorem 3.1",
            "permanent",
            (*_ENDEMIC, "deaths", "start"),
            "In the long run S, I and R stay above y1, y2 and y3.",
        ),
        Result(
            "Theorem 4.1",
            "disease_free_local",
            (BELOW, "rates"),
            "The disease-free equilibrium is locally asymptotically stable.",
        ),
        Result("Theorem 4.1", "disease_free_unstable", _ENDEMIC, "The disease-free equilibrium is unstable."),
        Result(
            "Theorem 4.2",
            "disease_free_global",
            (BELOW, "rates", "start"),
            "The disease-free equilibrium is globally asymptotically stable.",
        ),
        Result("Theorem 5.1", "endemic_local", _ENDEMIC, "The endemic equilibrium is locally asymptotically stable."),
        Result(
            "Theorem 5.2",
            "endemic_global",
            (*_ENDEMIC, "saturation", "start"),
            f"{_STABLE} The paper's iteration stalls here; the fluctuation lemma closes the gap.",
            ("shrinking", _STABLE),
        ),
    )
    constant_names = (*SHARED_CONSTANTS, "level", "eta", "lambda")
    history_condition = "that has I(0) at least the integral (30) over it"

    @classmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        yield from fixed_period(form)
        saturation = require_saturation(form.transmission.incidence, _FORM)
        yield Requirement(saturation.in_both, f"the incidence is not {_FORM}")

    @cached_property
    def saturation(self) -> Saturation:
        return require_saturation(self.f, _FORM)

    def judge(self) -> dict[str, Finding]:
        form, saturation = self.form, self.saturation
        positive = [form.recruitment, form.susceptible_loss, form.removal, form.period, saturation.beta]
        deaths = [form.removal, *([form.recovered_loss] if form.recovered else [])]
        slope, limit = saturation.beta - saturation.in_s * self.exit_rate, saturation.in_i * form.susceptible_loss
        return {
            BELOW: self.thresholds[BELOW],
            ABOVE: self.thresholds[ABOVE],
            "rates": self.signs([*positive, *form.decoupled_losses], [saturation.in_s, saturation.in_i]),
            "deaths": self.at_most(form.susceptible_loss, *deaths),
            "start": self.start(),
            "saturation": self.at_most(saturation.beta, limit),
            "shrinking": Finding(self.case.compare(limit - slope, ">"), self.value(slope), self.value(limit)),
        }

    def start(self) -> Finding:
        """Written as the equation of system (2), I keeps any difference from (30), which fades at the rate mu2.

        A surplus changes nothing in the long run. A deficit can take I below 0.
        """
        model, form = self.points.model, self.form
        if form.infectious in model.stages:
            return Finding(np.full(len(self.points), PROVED))
        past = self.f.xreplace({X: model.history[form.susceptible], Y: model.history[form.infectious]})
        start = model.initial.get(form.infectious, model.history[form.infectious]).xreplace({TIME: sp.S.Zero})
        if not past.has(TIME):
            return self.at_most(past / self.exit_rate, start)
        age, values = sp.Symbol("age#", real=True), self.case.values
        part = (past * sp.exp(form.removal * TIME)).xreplace({TIME: -age * form.period}) * form.period / _CELLS
        total = Interval.at(0.0)
        for cell in range(_CELLS):
            total += values.enclose(part, {age: Interval(cell / _CELLS, (cell + 1) / _CELLS)})
        room = values.enclose(start) - total
        return Finding(verdicts_of(room.low > 0, room.high < 0), total.middle, self.value(start))

    @property
    def restricts_histories(self) -> Mask:
        return np.full(len(self.points), self.form.infectious not in self.points.model.stages)

    def corrected(self, result: Result) -> Mask:
        """The hypothesis `deaths` is an addition, and so is `start` unless I is a stage. See docs/errata.md."""
        added = ("deaths" in result.needs) | (("start" in result.needs) & self.restricts_histories)
        stalls = self.findings["saturation"].proved & ~self.findings["shrinking"].proved
        return added | (("saturation" in result.needs) & stalls)

    @property
    def counts_recovered(self) -> Mask:
        return self.case.compare(1 - self.form.recovery, ">=") == PROVED

    @cached_property
    def rates(self) -> "Rates":
        form, saturation = self.form, self.saturation
        rates = (
            form.recruitment,
            form.susceptible_loss,
            form.removal,
            saturation.beta,
            saturation.in_i,
            saturation.in_s,
        )
        return Rates(*map(self.value, (*rates, form.period)))

    def own_bounds(self) -> Iterator[Bound]:
        permanent, rates = self.verdict("permanent") == PROVED, self.rates
        yield from self.bounds_on_all("Bound (4)", ~permanent & (self.verdict("bounded") == PROVED))
        y2 = rates.log_y2(rates.best_level)
        share = self.value(self.form.recovery / self.form.recovered_loss)
        y3 = y2 + np.log(share * rates.per_infective(rates.y1, np.exp(y2))) - rates.mu2 * rates.tau
        yield from self.bounds_on_all("Theorem 3.1", permanent, (np.log(rates.y1), y2, y3))

    def own_constants(self) -> tuple[Floats, ...]:
        level = np.where(self.verdict("permanent") == PROVED, self.rates.best_level, np.nan)
        return level, self.rates.eta(level), self.rates.wait(level)


@dataclass(frozen=True)
class Rates:
    """The paper's parameters, and the constants of the proof of Theorem 3.1. Its I* is called the level here."""

    births: Floats
    mu1: Floats
    mu2: Floats
    beta: Floats
    alpha1: Floats
    alpha2: Floats
    tau: Floats

    def per_infective(self, susceptible: Floats, infectious: Floats) -> Floats:
        return self.beta * susceptible / (1 + self.alpha1 * infectious + self.alpha2 * susceptible)

    @cached_property
    def stay(self) -> Floats:
        """The mean time in I."""
        return -np.expm1(-self.mu2 * self.tau) / self.mu2

    @cached_property
    def y1(self) -> Floats:
        s0 = self.births / self.mu1
        return self.births / (self.mu1 + self.beta * s0 / (1 + self.alpha1 * s0))

    @cached_property
    def ceiling(self) -> Floats:
        """The proof works for any level below this one, where p of (6) can no longer exceed 1."""
        excess = self.beta * self.births * self.stay - self.mu1 - self.alpha2 * self.births
        return excess / (self.beta + self.mu1 * self.alpha1)

    @cached_property
    def _outflow(self) -> Floats:
        """The most that can leave I at the end of the period, in the long run."""
        s0 = self.births / self.mu1
        return np.exp(-self.mu2 * self.tau) * s0 * self.per_infective(s0, s0)

    def eta(self, level: Floats) -> Floats:
        """A time in which I cannot fall from the level to half of it."""
        return np.minimum(self.tau, level / (2 * (self.mu2 * level + self._outflow)))

    def wait(self, level: Floats) -> Floats:
        """The infimum of the lambda for which (6) holds."""
        room = (self.ceiling - level) * (self.beta + self.mu1 * self.alpha1) / (self.beta * self.births * self.stay)
        return np.maximum(self.tau, -np.log(room) / (self.mu1 + self.beta * level / (1 + self.alpha1 * level)))

    def log_y2(self, level: Floats, whole: bool = True) -> Floats:
        """The least of the I_k of (13) to (15). Unless `whole`, N is not rounded, which makes it smooth."""
        periods = self.wait(level) / self.tau
        steps = 2 * (np.floor(periods) if whole else periods) + 2
        survival = -self.mu2 * self.tau
        first = np.log(level / 2) + np.minimum(
            0, np.log(self.per_infective(self.y1, level / 2) * self.eta(level)) + survival
        )
        # Step (15) is 1/I_k = (1/I_(k-1) + damping) exp(fall), so many steps are a geometric series.
        fall = -np.log(self.per_infective(self.y1, 0 * level) * self.tau / 2) - survival
        damping, size = self.alpha1 / (1 + self.alpha2 * self.y1), np.maximum(np.abs(fall), 1e-300)
        series = np.maximum(fall, 0) * (steps - 1) + np.log(np.expm1(-steps * size) / np.expm1(-size))
        return np.minimum(first, -np.logaddexp(steps * fall - first, np.log(damping) + fall + series))

    @cached_property
    def best_level(self) -> Floats:
        """The level that makes y2 largest. For a given N that is the highest one, so only N is in question."""

        def level_at(depth: Floats) -> Floats:
            return self.ceiling * np.exp(depth)

        def rising(depth: Floats) -> Mask:
            return self.log_y2(level_at(depth + 1e-6), whole=False) > self.log_y2(level_at(depth), whole=False)

        def highest(periods: Floats) -> Floats:
            return level_at(bisect(lambda depth: self.wait(level_at(depth)) < periods * self.tau, deepest, top, 36))

        deepest, top = np.full(len(self.tau), -40.0), np.zeros(len(self.tau))
        smooth = level_at(bisect(rising, deepest, top, 20))
        periods = np.floor(self.wait(smooth) / self.tau)
        as_in_paper = self.ceiling * self.mu1 * self.alpha1 / (self.beta + self.mu1 * self.alpha1)
        levels = np.array([smooth, as_in_paper, highest(periods), highest(periods + 1)])
        best = np.argmax(np.nan_to_num(self.log_y2(levels), nan=-np.inf), axis=0)
        return np.take_along_axis(levels, best[None], axis=0)[0]
