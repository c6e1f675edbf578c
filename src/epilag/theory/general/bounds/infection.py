"""A lower bound on the infection, by the argument of Song, Ma and Takeuchi, extended to several compartments.

Let x be the infected compartments that feed one another, v > 0 weights, m their greatest loss per head, and h the
longest lag. Suppose that x <= ε v for the time T. Then the uninfected have recovered so far that x' is at least a
cooperative linear system which grows along v, and x can fall no further. Before that it falls by at most exp(-m T).
With n compartments, infection in one reaches all others within P = (n - 1)(h + 1/m), and is thinned by at most g. So

    lim inf x >= ε g v exp(-m (max(T, P + h) + P)).

docs/methods/bounds.md has the steps. The search for ε, v and T decides how good the bound is, not whether it is true.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import Mean, lag_of, values_in
from epilag.model.model import Model
from epilag.theory.general.bounds.narrowing import Narrowing
from epilag.theory.general.bounds.ranges import Box
from epilag.theory.general.bounds.terms import terms_by_compartment
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.values import Mask

_MARGIN = 1e-9  # by which growth must exceed loss, and by which the bound's logarithm is lowered
_ROUNDS = 4  # of narrowing, while the infection is low
_LOG_LEVELS = (-48.0, 0.0)  # the range of ln ε, where v is as large as the upper bounds allow
_LOG_WAITS = (-4.0, 20.0)  # the range of the wait in each round, in units of 1/m
_SQUARINGS = 10


def log_lower_bounds(narrowing: Narrowing, box: Box) -> dict[str, Floats]:
    """For solutions that end in the box, and in which the infection persists. NaN where the argument fails."""
    model = narrowing.ranges.points.model
    names, lags = _cycle(model), _longest_lags(model)
    if not names or any(lag.has(sp.oo) for lag in lags):
        return {}
    longest = reduce(np.maximum, (narrowing.ranges.constant(lag).high for lag in lags))
    return dict(zip(names, _Argument(narrowing, box, names, longest).log_bounds(), strict=True))


@lru_cache(maxsize=64)
def _cycle(model: Model) -> tuple[str, ...]:
    """The largest set of infected compartments in which each feeds every other."""
    names = [name for name in model.equations if name in model.new_infections]
    if not names:
        return ()
    sources = {name: {term.link[0] for term in terms_by_compartment(model)[name] if term.link} for name in names}
    labels = connected_components([[j in sources[i] for j in names] for i in names], connection="strong")[1]
    return tuple(name for name, label in zip(names, labels, strict=True) if label == np.bincount(labels).argmax())


@lru_cache(maxsize=64)
def _longest_lags(model: Model) -> tuple[sp.Expr, ...]:
    """Each lag, with the kernels at both ends of their ranges."""
    rates = sp.Tuple(*map(model.without_outflows, model.dynamics()))
    lags = {sp.S.Zero, *map(lag_of, values_in(rates))}
    for mean in rates.atoms(Mean):
        if any(lag.diff(mean.lag).has(mean.lag) for lag in lags):
            return (sp.oo,)
        kernel = model.kernels[mean.delay]
        lags = {lag.xreplace({mean.lag: end}) for lag in lags for end in (kernel.lower, kernel.upper)}
    return tuple(lags)


@dataclass(frozen=True)
class _Argument:
    narrowing: Narrowing
    box: Box
    names: tuple[str, ...]
    longest: Floats

    def log_bounds(self) -> Floats:
        links, losses = self._linear_system(self.box)
        m, v, h = losses.max(axis=0), self._weights, self.longest
        least, most = (np.full(len(m), end) for end in _LOG_LEVELS)
        short, long = (np.full(len(m), end) for end in _LOG_WAITS)
        # The bound is greatest at about 1/m beyond the shortest wait that is enough.
        log_wait = _last_true(lambda log: self._grows(least, np.exp(log) / m), long, short, 9)
        wait = (np.exp(log_wait) + 1 / max(self._rounds, 1)) / m
        log_level = _last_true(lambda log: self._grows(log, wait), least, most, 6)

        stages = self.narrowing.ranges.points.model.stages.values()
        step = reduce(np.maximum, (self.narrowing.ranges.constant(stage.duration).high for stage in stages), wait)
        recovery, spread = h + self._rounds * (step + h), (len(v) - 1) * (h + 1 / m)
        log = log_level + _log_thinning(links * v / v[:, None] / m) - m * (np.maximum(recovery, spread + h) + spread)
        log = np.where(self._grows(log_level, wait), log * (1 + _MARGIN) - _MARGIN, np.nan)
        return log + np.log(v)

    @cached_property
    def _others(self) -> list[str]:
        return [name for name in self.box if name not in self.names]

    @property
    def _rounds(self) -> int:
        return len(self._others) if len(self._others) < 2 else _ROUNDS

    @cached_property
    def _weights(self) -> Floats:
        """Near the Perron vector of the linear system without infection."""
        upper = np.array([self.box[name].high for name in self.names])
        if len(upper) == 1:
            return upper
        recovered = self._while_below(upper * np.exp(_LOG_LEVELS[0]), np.full(upper.shape[1], np.inf))
        links, losses = self._linear_system(recovered)
        power = (links * upper / (upper * losses)[:, None]).transpose(2, 0, 1) + np.eye(len(upper))
        for _ in range(_SQUARINGS):
            power = power @ power
            power /= power.max(axis=(1, 2), keepdims=True)
        shares = power.sum(axis=2).T
        return upper * shares / shares.max(axis=0)

    def _while_below(self, levels: Floats, wait: Floats) -> Box:
        box: Box = {**self.box} | {n: Interval(0 * top, top) for n, top in zip(self.names, levels, strict=True)}
        for _ in range(self._rounds):
            box = self.narrowing.after(wait, box, self._others)
        return box

    def _grows(self, log_level: Floats, wait: Floats) -> Mask:
        v = self._weights
        links, losses = self._linear_system(self._while_below(v * np.exp(log_level), wait))
        return ((links * v).sum(axis=1) > losses * v * (1 + _MARGIN)).all(axis=0)

    def _linear_system(self, box: Box) -> tuple[Floats, Floats]:
        """In the box, x[i]' is at least the sum of links[i, j] times values of x[j], less losses[i] x[i]."""
        ranges, size = self.narrowing.ranges, len(self.names)
        links, losses = np.zeros((size, size, len(self.longest))), np.zeros((size, len(self.longest)))
        for i, name in enumerate(self.names):
            for term in self.narrowing.terms[name]:
                coefficient, positive, negative = ranges.coefficient(term.coefficient)
                if positive.any() and term.link and term.link[0] in self.names:
                    least = coefficient.low * ranges.over(term.link[1], box).low
                    links[i, self.names.index(term.link[0])] += np.where(positive, least, 0)
                elif positive.any():  # it is left out, which needs it to be at least 0
                    losses[i] += np.where(positive & ~(ranges.over(term.shape, box).low >= 0), np.nan, 0)
                if negative.any():
                    per_head = np.nan if term.per_head is None else ranges.over(term.per_head, box).high
                    losses[i] += np.where(negative, coefficient.high * per_head, 0)
        return links, losses


def _log_thinning(factors: Floats) -> Floats:
    """ln g: over all pairs of compartments, the least product of factors along the best path between them."""
    best = np.minimum(np.log(factors), 0)
    best[np.diag_indices(len(best))] = 0
    for via in range(len(best)):
        best = np.maximum(best, best[:, via, None] + best[via])
    return best.min(axis=(0, 1))


def _last_true(holds: Callable[[Floats], Mask], good: Floats, bad: Floats, steps: int) -> Floats:
    for _ in range(steps):
        middle = (good + bad) / 2
        ok = holds(middle)
        good, bad = np.where(ok, middle, good), np.where(ok, bad, middle)
    return good
