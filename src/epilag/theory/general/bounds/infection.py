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
from epilag.model.expressions.symbols import lag_of, values_in
from epilag.model.model import Model
from epilag.theory.general.bounds.narrowing import after, own_factor
from epilag.theory.general.bounds.ranges import Box, Ranges, factors
from epilag.theory.general.normal_form import Form
from epilag.theory.signs.intervals import Interval
from epilag.theory.signs.values import Mask

_MARGIN = 1e-9  # by which growth must exceed loss, and by which the bound's logarithm is lowered
_ROUNDS = (1, 4)  # of narrowing, while the infection is low
_LOG_LEVELS = (-48.0, 0.0)  # the range of ln ε, where v is as large as the upper bounds allow
_LOG_WAITS = (-4.0, 20.0)  # the range of the wait in each round, in units of 1/m
_SQUARINGS = 10


def log_lower_bounds(ranges: Ranges, box: Box) -> dict[str, Floats]:
    """For solutions that end in the box, and in which the infection persists. NaN where the argument fails."""
    names, lags = _cycle(ranges.case.form), _lags_at_ends(ranges.case.points.model, ranges.case.form)
    if not names or lags is None:
        return {}
    longest = reduce(np.maximum, (ranges.case.enclose(lag).high for lag in lags))
    form = ranges.case.form
    read = {*form.core, *(name for total in form.totals for name in total.weights)}
    others = tuple(name for name in form.compartments if name in read and name not in names)
    # One round wastes least time. More are needed where the uninfected feed one another, or share a total.
    tries = (_Argument(ranges, box, names, others, longest, n) for n in _ROUNDS[: 1 + (len(others) > 1)])
    return dict(zip(names, np.fmax.reduce([argument.log_bounds() for argument in tries]), strict=True))


@lru_cache(maxsize=256)
def _cycle(form: Form) -> tuple[str, ...]:
    """The largest set of infected compartments, other than stages, in which each feeds every other."""
    names = [name for name in form.infected if name not in form.stages]
    if not names:
        return ()
    sources = {i: {j for term in form.terms[i] if term.sign > 0 for j in factors(term.shape).values()} for i in names}
    labels = connected_components(np.array([[j in sources[i] for j in names] for i in names]), connection="strong")[1]
    return tuple(name for name, label in zip(names, labels, strict=True) if label == np.bincount(labels).argmax())


@lru_cache(maxsize=256)
def _lags_at_ends(model: Model, form: Form) -> frozenset[sp.Expr] | None:
    """Lags of which one is the longest, or None if there is no longest."""
    values = (value for name in form.compartments for term in form.terms[name] for value in values_in(term.shape))
    lags = {sp.S.Zero, *map(lag_of, values)}
    for symbol in sp.Tuple(*lags).free_symbols:
        if kernel := model.kernels.get(symbol.name.rstrip("'")):
            if kernel.upper == sp.oo or any(lag.diff(symbol).has(symbol) for lag in lags):
                return None
            lags = {lag.xreplace({symbol: end}) for lag in lags for end in (kernel.lower, kernel.upper)}
    return frozenset(lags)


@dataclass(frozen=True)
class _Argument:
    ranges: Ranges
    box: Box
    names: tuple[str, ...]
    others: tuple[str, ...]  # the compartments on which the growth of the infection may depend
    longest: Floats
    rounds: int

    def log_bounds(self) -> Floats:
        links, losses = self._linear_system(self.box)
        m, v, h = losses.max(axis=0), self._weights, self.longest
        least, most = (np.full(len(m), end) for end in _LOG_LEVELS)
        short, long = (np.full(len(m), end) for end in _LOG_WAITS)
        # The bound is greatest at about 1/m beyond the shortest wait that is enough.
        log_wait = _last_true(lambda log: self._grows(least, np.exp(log) / m), long, short, 9)
        wait = (np.exp(log_wait) + 1 / self.rounds) / m
        log_level = _last_true(lambda log: self._grows(log, wait), least, most, 6)

        case = self.ranges.case
        step = reduce(np.maximum, (case.enclose(stay.duration).high for stay in case.form.stages.values()), wait)
        recovery, spread = h + self.rounds * (step + h), (len(v) - 1) * (h + 1 / m)
        log = log_level + _log_thinning(links * v / v[:, None] / m) - m * (np.maximum(recovery, spread + h) + spread)
        log = np.where(self._grows(log_level, wait), log * (1 + _MARGIN) - _MARGIN, np.nan)
        return log + np.log(v)

    @cached_property
    def _weights(self) -> Floats:
        """Near the Perron vector of the linear system without infection."""
        upper = np.array([self.box[name].high for name in self.names])
        if len(upper) == 1:
            return upper
        recovered = self._while_below(upper * np.exp(_LOG_LEVELS[0]), None)
        links, losses = self._linear_system(recovered)
        power = (links * upper / (upper * losses)[:, None]).transpose(2, 0, 1) + np.eye(len(upper))
        for _ in range(_SQUARINGS):
            power = power @ power
            power /= power.max(axis=(1, 2), keepdims=True)
        shares = power.sum(axis=2).T
        return upper * shares / shares.max(axis=0)

    def _while_below(self, levels: Floats, wait: Floats | None) -> Box:
        box: Box = {**self.box} | {n: Interval(0 * top, top) for n, top in zip(self.names, levels, strict=True)}
        for _ in range(self.rounds):
            box = after(self.ranges, box, self.others, wait)
        return box

    def _grows(self, log_level: Floats, wait: Floats) -> Mask:
        v = self._weights
        links, losses = self._linear_system(self._while_below(v * np.exp(log_level), wait))
        return ((links * v).sum(axis=1) > losses * v * (1 + _MARGIN)).all(axis=0)

    def _linear_system(self, box: Box) -> tuple[Floats, Floats]:
        """In the box, x[i]' is at least the sum of links[i, j] times values of x[j], less losses[i] x[i]."""
        size = len(self.names)
        links, losses = np.zeros((size, size, len(self.longest))), np.zeros((size, len(self.longest)))
        for i, name in enumerate(self.names):
            for term in self.ranges.case.form.terms[name]:
                sources = [(value, j) for value, j in factors(term.shape).items() if j in self.names]
                if term.sign < 0:
                    own = own_factor(name, term)
                    losses[i] += np.nan if own is None else self.ranges.of_term(term, box, own).high
                elif sources:  # other gains are left out, as no shape is negative
                    value, source = sources[0]
                    links[i, self.names.index(source)] += np.fmax(self.ranges.of_term(term, box, value).low, 0)
        return links, losses


def _log_thinning(steps: Floats) -> Floats:
    """ln g: over all pairs of compartments, the least product of the steps along the best path between them."""
    best = np.minimum(np.log(steps), 0)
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
