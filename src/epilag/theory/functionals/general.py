"""The Volterra functional that was found for a model, and the formula of its derivative, along solutions."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.states import ENDEMIC, find_states
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import Mean, lag_of, shift, state
from epilag.model.points import Points
from epilag.theory.functionals.lags import Lags
from epilag.theory.functionals.window import Solution, composite_gauss
from epilag.theory.general.normal_form import Case
from epilag.theory.general.source import generals_of
from epilag.theory.general.volterra.ratios import Ratio, name_of, readings, star, starred
from epilag.theory.general.volterra.system import age_symbol, unmarked, weight_symbol
from epilag.theory.general.volterra.verdict import Checked, settle

_AGO, _SHARE = sp.Symbol("ago#", nonnegative=True), sp.Symbol("share#", nonnegative=True)
_ON_TOTALS = 1e-7  # the share by which a rate of the normal form may miss the model's own
_FINE = 256  # panels over a stage's duration, before they are coarsened
_MOST_KINKS = 3


@dataclass(frozen=True)
class _Part:
    """amount * the mean of `body` over the lags of `measure`. It is first integrated over a `span` of the past."""

    amount: sp.Expr
    body: sp.Expr
    measure: Ratio = Ratio(sp.S.One)  # noqa: RUF009
    span: sp.Expr | None = None


def _g(shape: sp.Expr) -> sp.Expr:
    z = shape / starred(shape)
    return z - 1 - sp.log(z)


@dataclass(frozen=True, eq=False)
class Volterra:
    """The functional at one point, with the first infected compartment's weight set to 1."""

    case: Case
    checked: Checked
    equilibrium: Mapping[str, float]
    _numbers: dict[sp.Symbol, Any] = field(default_factory=dict)

    @classmethod
    def at(cls, point: Points) -> Self | None:
        """None unless it proves that the endemic equilibrium attracts, and the analysis finds that equilibrium."""
        for general in generals_of(point):
            if general.permanent[0] and (settling := settle(general.case)).holds[0] and settling.checked:
                states = find_states(point)
                if (endemic := states.kind == ENDEMIC).sum() == 1:
                    values = dict(zip(point.model.compartments, states.values[:, endemic][:, 0], strict=True))
                    return cls(general.case, settling.checked, values)
        return None

    def _evaluate(self, expression: sp.Expr, given: Mapping[sp.Expr, Any] | None = None) -> Floats:
        """`given` holds arrays for the readings and the lags. Any other symbol is a number of this point."""
        expression, given = unmarked(sp.S(expression)), given or {}
        read = readings(expression)
        symbols = sorted(
            expression.xreplace({r: sp.Symbol(f"{n}#r") for n, r in enumerate(read)}).free_symbols, key=str
        )
        inputs = [*read, *(symbol for symbol in symbols if not symbol.name.endswith("#r"))]
        return vectorise([expression], inputs)(*(given[x] if x in given else self._number(x) for x in inputs))[0]

    def _number(self, symbol: sp.Symbol) -> float:
        if symbol not in self._numbers:
            form, weights = self.case.form, self.checked.certificate.weights
            name = next((n for n in form.core if symbol in (star(n), weight_symbol(n))), None)
            if name is None:
                found = self.case.evaluate(symbol)[0]
            elif symbol == star(name):
                found = self._with_restored(self.equilibrium)[name]
            else:
                found = self._evaluate(weights[name]) if name in weights else self._balanced()[name]
            self._numbers[symbol] = float(found)
        return self._numbers[symbol]

    def _balanced(self) -> dict[str, float]:
        matrix = np.array([[self._evaluate(entry) for entry in row] for row in self.checked.system.balance.tolist()])
        others = np.linalg.solve(matrix[1:, 1:], -matrix[1:, 0])
        return dict(zip(self.case.form.infected, [1.0, *others], strict=True))

    def _with_restored(self, values: Mapping[str, Any]) -> dict[str, Any]:
        present = {state(name): value for name, value in values.items()}
        return {**values, **{name: self._evaluate(rest, present) for name, rest in self.case.form.restored.items()}}

    @cached_property
    def fastest_rate(self) -> float:
        losses = (flow for flows in self.checked.system.flows.values() for flow in flows if flow.sign < 0)
        return max(float(self._evaluate(-flow.size / star(flow.compartment))) for flow in losses)

    def _value(self) -> Iterator[_Part]:
        form, certificate = self.case.form, self.checked.certificate
        for name in (name for name in form.core if name not in form.stages):
            if p := certificate.responses.get(name):
                length = sp.log(state(name) / star(name))
                x = star(name) * sp.exp(_SHARE * length, evaluate=False)  # the integral is taken in log x
                yield _Part(weight_symbol(name), length * x * (1 - starred(p) / p.xreplace({state(name): x})))
            else:
                yield _Part(weight_symbol(name) * star(name), _g(state(name)))
        for move, amount in certificate.moves.items():
            if move.kind == "delay":
                yield _Part(amount, _g(shift(move.target.shape, _AGO)), move.source, move.by)

    def _derivative(self) -> Iterator[_Part]:
        """The bound with the coefficients that the checker signed, and what each inequality gave away."""
        system, certificate = self.checked.system, self.checked.certificate
        for ratio, amount in certificate.coefficients(system).items():
            if (left := system.tidied(certificate.as_checked(system, ratio, -amount))) != 0:
                yield _Part(-left, _g(ratio.shape), ratio)
        for move, amount in certificate.moves.items():
            if move.kind != "delay":
                yield _Part(amount, _g(move.source.shape), move.source)
                yield _Part(-amount, _g(move.target.shape), move.target)
        for flow, simpler in certificate.replaced.items():
            p, m = certificate.response(flow.compartment), flow.ratio.shape
            body = (1 - starred(p) / p) * (m / starred(m) - simpler / starred(simpler))
            yield _Part(weight_symbol(flow.compartment) * flow.size, body)

    def _rates(self) -> Iterator[list[_Part]]:
        """For each rate in which a total was replaced, its terms less those that the model has."""
        form = self.case.form
        for name in (name for name in form.core if form.terms[name] != form.written[name]):
            both = ((sign, term) for sign, terms in ((1, form.terms), (-1, form.written)) for term in terms[name])
            yield [_Part(sign * t.coefficient, t.shape, Ratio.of(t.shape, t.lags, t.weight)) for sign, t in both]

    @cached_property
    def _sums(self) -> list[list[_Part]]:
        return [list(self._value()), list(self._derivative()), *self._rates()]

    @cached_property
    def _lags(self) -> dict[sp.Symbol, Lags]:
        """A fine discrete version of each distributed lag."""
        point, stages = self.case.points, self.case.form.stages
        parts = [part for parts in self._sums for part in parts]
        symbols = {lag for part in parts for lag in (*part.measure.lags, *(m.lag for m in part.body.atoms(Mean)))}
        nodes, weights = composite_gauss(_FINE)
        ages = {age_symbol(n): Lags(nodes * self._evaluate(stay.duration), weights) for n, stay in stages.items()}
        return {s: ages.get(s) or Lags.of_kernel(point.model.kernels[s.name.rstrip("'")], point) for s in symbols}

    @cached_property
    def _kinks(self) -> Floats:
        """The first times at which the solution is not smooth: 0, and the fixed lags."""
        form = self.case.form
        read = (r for name in form.core for term in form.terms[name] for r in readings(term.shape))
        fixed = {lag_of(r) for r in read if not isinstance(r, Mean) and self._lags.keys().isdisjoint(r.free_symbols)}
        return np.unique([0.0, *(float(self._evaluate(lag)) for lag in fixed)])[:_MOST_KINKS]

    @property
    def is_distributed(self) -> bool:
        return bool(self._lags)

    def samples(self, panels: int) -> int:
        """About how many values of the solution are read for one time."""
        sizes = {symbol: len(lags.coarsened(panels).lags) for symbol, lags in self._lags.items()}
        ages = len(composite_gauss(panels)[0]) * (1 + len(self._kinks))

        def size(part: _Part) -> int:
            lags = (*part.measure.lags, *(mean.lag for mean in part.body.atoms(Mean)))
            return math.prod(sizes[lag] for lag in lags) * (1 if part.span is None else ages)

        return sum(size(part) for parts in self._sums for part in parts)

    def read(self, solution: Solution, stencil: Floats, panels: int, kinks: Any = ()) -> tuple[Floats, ...]:
        """The value, the formula, and whether V must fall, each by history and then as the times of the stencil."""
        rules = {symbol: lags.coarsened(panels, kinks) for symbol, lags in self._lags.items()}
        wanted: dict[bytes, Floats] = {}
        plans = [[self._plan(part, stencil, rules, panels, wanted) for part in parts] for parts in self._sums]
        solved = self._with_restored(solution(np.concatenate([times.ravel() for times in wanted.values()])))
        starts = dict(zip(wanted, np.cumsum([0, *(times.size for times in wanted.values())]), strict=False))

        def past(name: str, key: bytes) -> Floats:
            return solved[name][:, starts[key] : starts[key] + wanted[key].size].reshape(-1, *wanted[key].shape)

        value, formula, *rates = (np.broadcast_arrays(*(plan(past) for plan in each)) for each in plans)
        must_fall = stencil > self._last_cohort()
        for terms in rates:
            must_fall = must_fall & (np.abs(sum(terms)) <= _ON_TOTALS * sum(map(np.abs, terms)))
        return tuple(np.broadcast_arrays(sum(value), sum(formula), must_fall))

    def _last_cohort(self) -> float:
        """Until then, those who were added to a stage at t = 0 may still be in one. The normal form leaves them out."""
        stages = self.case.form.stages
        if stages.keys().isdisjoint(self.case.points.model.initial):
            return -np.inf
        return sum(float(self._evaluate(stay.duration)) for stay in stages.values())

    def _plan(
        self, part: _Part, stencil: Floats, rules: Mapping[sp.Symbol, Lags], panels: int, wanted: dict[bytes, Floats]
    ) -> Callable[[Callable[[str, bytes], Floats]], Floats]:
        """Adds the times that a part reads to `wanted`. Returns its value, as a function of the solution at those.

        After the axes of the stencil come one for each lag, and one for the integral.
        """
        lags, axes = part.measure.lags, len(part.measure.lags) + 1
        t = stencil.reshape(stencil.shape + (1,) * axes)
        given: dict[sp.Expr, Any] = {}
        weights: Any = np.ones((1,) * axes)
        for axis, symbol in enumerate(lags):
            shape = (-1,) + (1,) * (axes - axis - 1)
            given[symbol], weights = rules[symbol].lags.reshape(shape), weights * rules[symbol].weights.reshape(shape)
        weights = weights * self._evaluate(part.measure.weight, given)
        weights = weights / weights.sum()
        if part.span is not None:
            given[_AGO], lengths = self._ages(t, self._evaluate(part.span, given), panels)
            weights = weights * lengths
        elif part.body.has(_SHARE):
            given[_SHARE], lengths = composite_gauss(2 * panels)
            weights = weights * lengths

        keys = {}
        for reading in readings(part.body):
            if isinstance(reading, Mean):
                inner = {symbol: array[..., None] for symbol, array in given.items()}
                inner[reading.lag] = rules[reading.lag].lags
                times = t[..., None] - self._evaluate(lag_of(reading.body), inner)
            else:
                times = t - self._evaluate(lag_of(reading), given)
            keys[reading] = repr(times.shape).encode() + times.tobytes()
            wanted[keys[reading]] = times

        def integrate(past: Callable[[str, bytes], Floats]) -> Floats:
            values = {reading: past(name_of(reading), key) for reading, key in keys.items()}
            values |= {r: value @ rules[r.lag].weights for r, value in values.items() if isinstance(r, Mean)}
            products = np.where(weights == 0, 0, weights * self._evaluate(part.body, given | values))
            return self._evaluate(part.amount) * products.sum(axis=tuple(range(-axes, 0)))

        return integrate

    def _ages(self, t: Floats, span: Floats, panels: int) -> tuple[Floats, Floats]:
        """Nodes and weights from 0 to the span, in pieces that end at the solution's kinks."""
        t, span = np.broadcast_arrays(t, span)
        cuts = [np.zeros_like(span), *(np.clip(t - kink, 0, span) for kink in self._kinks[::-1]), span]
        nodes, weights = composite_gauss(panels)
        pieces = list(pairwise(cuts))
        ages = np.concatenate([low + (high - low) * nodes for low, high in pieces], axis=-1)
        return ages, np.concatenate([(high - low) * weights for low, high in pieces], axis=-1)
