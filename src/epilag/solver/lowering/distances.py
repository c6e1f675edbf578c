"""When the distance to a capacity needs a compartment of its own, and the model in which it has one.

An error of rtol in p is a far larger one in 1 - p. That does no harm while p stays at 1, but it grows with the distance
on the way back. A run is solved with up to three safeguards. The first two only test its accuracy. If a test fails,
the run ends and is solved again with the next safeguard. So a model whose distances stay large costs little more.
"""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property, lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from epilag.model.expressions.symbols import (
    TIME,
    depends_on_time,
    lag_of,
    outflow,
    parameter,
    state,
    terms_of,
    values_in,
)
from epilag.model.model import Model
from epilag.solver.lowering.capacities import (
    Capacity,
    eliminations,
    find_capacities,
    rate_of_distance,
    with_distances,
    with_hidden_factors,
)
from epilag.solver.lowering.codegen import Size
from epilag.solver.lowering.constants import longest, shortest
from epilag.solver.lowering.means import with_factors_outside
from epilag.solver.lowering.structure import vanishes

RTOL = sp.Dummy("rtol", real=True)

# As shares of a capacity's scale: a small distance, and the increment of a difference quotient.
_NEAR, _INCREMENT = sp.Rational(1, 100), sp.Rational(1, 10**7)
_ROUNDING = sp.Rational(1, 10**15)
_MOST_LOSS = 300  # in rtol: the largest error that rounding may leave in the rate of a distance
_STALL = 1000  # in _ROUNDING: a distance whose rate is mere rounding stops falling somewhere below this
_STABLE_LAG = sp.Rational(3, 2)  # x' = -a x(t - τ) is stable while aτ < π/2


class Safeguard(Enum):
    SIZE_TEST = auto()  # the model as written, until any distance is small
    GROWTH_TEST = auto()  # the same, until a small distance matters
    DISTANCES = auto()  # every distance is a compartment


@lru_cache(maxsize=64)
def distances_of(model: Model) -> "Distances":
    return Distances(model)


class Distances:
    """`rates` are the model's own, written in the distances."""

    def __init__(self, model: Model) -> None:
        self.model = model
        written = {**model.equations, **{name: stage.inflow for name, stage in model.stages.items()}}
        written = {name: with_hidden_factors(with_factors_outside(rate)) for name, rate in written.items()}
        found = find_capacities(written)
        regrouped = {name: with_distances(rate, found) for name, rate in written.items()} if found else {}
        self.capacities = [capacity for capacity in found if not _only_relaxes(capacity, regrouped)]
        if self.capacities and self.capacities != found:
            regrouped = {name: with_distances(rate, self.capacities) for name, rate in written.items()}
        self.rates = regrouped
        self._named = {capacity.name: capacity for capacity in self.capacities}

    @cached_property
    def _own_rates(self) -> dict[Capacity, tuple[sp.Expr, list[sp.Expr]]]:
        losses = {name: outflow(name) + stage.loss * state(name) for name, stage in self.model.stages.items()}
        rates = {name: rate - losses.get(name, 0) for name, rate in self.rates.items()}
        return {capacity: rate_of_distance(capacity, rates, self.capacities) for capacity in self.capacities}

    def _own_rate(self, capacity: Capacity) -> sp.Expr:
        vanishing, sources = self._own_rates[capacity]
        return vanishing + sp.Add(*sources)

    @cached_property
    def _cancelling(self) -> dict[Capacity, sp.Expr]:
        """The rates, in the distance, whose sources vanish at the capacity only by cancellation, as log(K/N) does."""
        return {
            capacity: vanishing + form
            for capacity, (vanishing, sources) in self._own_rates.items()
            for form in (sp.Add(*sources), *eliminations(sp.Add(*sources), capacity))
            if vanishes(form, [capacity.name])
        }

    def as_compartments(self, formulas: Iterable[str]) -> Model:
        """The distances come first. The model has one more parameter for each stage, which is its value at t = 0.

        The named formulas are written out in the distances' histories, so that `p0: 1 - eps` keeps its eps.
        """
        model = self.model
        starts = {name: parameter(f"first value of {name}") for name in model.stages}
        at_zero = {name: history.xreplace({TIME: sp.S.Zero}) for name, history in model.history.items()}

        def distances(values: Mapping[str, sp.Expr]) -> Iterator[tuple[str, sp.Expr]]:
            for capacity in self.capacities:
                if all(name in values for name, _ in capacity.members):
                    distance = capacity.distance(values.__getitem__)
                    for name in reversed(list(formulas)):
                        distance = distance.xreplace({parameter(name): model.formulas[name]})
                    yield capacity.name, _without_cancellation(distance)

        def with_own_distances(assigned: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
            moved = {c.name: c.distance(lambda name: assigned.get(name, state(name))) for c in self.capacities}
            values = {name: sp.Add(*terms_of(distance)) for name, distance in moved.items()} | dict(assigned)
            return {name: with_distances(value, self.capacities) for name, value in values.items()}

        equations = {capacity.name: self._own_rate(capacity) for capacity in self.capacities}
        return replace(
            model,
            parameters={**model.parameters, **{start.name: 0.0 for start in starts.values()}},
            equations=equations | {name: self.rates[name] for name in model.equations},
            stages={name: replace(stage, inflow=self.rates[name]) for name, stage in model.stages.items()},
            pulses={
                name: replace(p, assignments=with_own_distances(p.assignments)) for name, p in model.pulses.items()
            },
            outputs={name: with_distances(output, self.capacities) for name, output in model.outputs.items()},
            history={**model.history, **dict(distances(model.history))},
            initial={**model.initial, **dict(distances({**at_zero, **model.initial, **starts}))},
        )

    def accuracy_tests(self, safeguard: Safeguard, memory: sp.Expr) -> Iterator[list[sp.Expr]]:
        """Each is a list of expressions, and fails when all are positive. `memory` is the model's longest lag."""
        if safeguard is Safeguard.SIZE_TEST:
            return ([_NEAR * capacity.scale() - Size(capacity.distance())] for capacity in self.capacities)
        return self._growth_tests(memory) if safeguard is Safeguard.GROWTH_TEST else self._precision_tests()

    def _growth_tests(self, memory: sp.Expr) -> Iterator[list[sp.Expr]]:
        for capacity in self.capacities:
            rate, scale = self._cancelling.get(capacity, self._own_rate(capacity)), capacity.scale()
            size, growth = Size(capacity.distance()), self._growth(capacity)
            yield [_NEAR * scale - size, growth]

            if delayed := [v for v in values_in(rate) if v.name == capacity.name and lag_of(v) != 0]:
                lags = [lag_of(value) for value in delayed]
                lag = longest(lags) if sp.Tuple(*lags).free_symbols <= set(self.model.symbols) else memory
                feedback = self._slope(capacity, rate, [capacity.name], delayed_only=True)
                near = [_NEAR * scale - Size(self._written_out(value)) for value in (state(capacity.name), *delayed)]
                yield [*near, -feedback * lag - _STABLE_LAG]

            # Steps do not feel a distance far below the tolerance, and may pass over a whole season of growth.
            if depends_on_time(growth.xreplace({c: sp.Dummy(real=True) > 0 for c in growth.atoms(Relational)})):
                yield [(RTOL / 10**4 + _ROUNDING) * scale - size]

            # A compartment that the distance feeds is no more accurate than the last digits of the distance.
            rough = shortest([10 * _ROUNDING / RTOL, _NEAR]) * scale
            for name, fed in self.rates.items():
                if fed.has(state(capacity.name).func):
                    feed = self._slope(capacity, fed, [capacity.name])
                    yield [rough - size, Size(feed) * rough - Size(state(name) * growth)]

    def _precision_tests(self) -> Iterator[list[sp.Expr]]:
        """One for each distance: it grows, at a rate that has lost its digits."""
        for capacity in self.capacities:
            size, least = Size(state(capacity.name)), _ROUNDING * (1 / (_MOST_LOSS * RTOL) + _STALL) * capacity.scale()
            yield [size, least - size, self._growth(capacity)] if capacity in self._cancelling else [sp.S.Zero]

    def noise(self) -> Iterator[sp.Expr]:
        """The rounding error in the rate of each distance."""
        for capacity, (_, sources) in self._own_rates.items():
            hidden = [self._growth(capacity) * capacity.scale()] if capacity in self._cancelling else []
            yield _ROUNDING * sp.Add(*map(Size, [*sources, *hidden]))

    def corrected(self) -> list[sp.Expr]:
        """The state of the model with distances, moved so that each distance agrees with its members again.

        They drift apart by rounding. Each takes a share of the mismatch in proportion to its size.
        """
        shares: dict[str, list[sp.Expr]] = {name: [] for name in (*self._named, *self.model.compartments)}
        for capacity in self.capacities:
            own = state(capacity.name)
            mismatch = (capacity.distance() - own) / (capacity.scale() - abs(capacity.constant) + Size(own) + 1e-300)
            for name, coefficient in (*capacity.members, (capacity.name, sp.S.NegativeOne)):
                sign = sp.Piecewise((1, coefficient > 0), (-1, True))
                shares[name].append(sign * Size(state(name)) * mismatch)
        return [state(name) - sp.Add(*moves) / max(len(moves), 1) for name, moves in shares.items()]

    def _growth(self, capacity: Capacity) -> sp.Expr:
        """The rate at which a distance grows, if all the small ones grow together."""
        return self._slope(capacity, self._cancelling.get(capacity, self._own_rate(capacity)), self._named)

    def _slope(self, capacity: Capacity, rate: sp.Expr, names: Container[str], delayed_only: bool = False) -> sp.Expr:
        """A difference quotient by some distances, since `max` and `where` have no derivative."""

        def varied(value: sp.Expr) -> bool:
            return value.name in names and not (delayed_only and lag_of(value) == 0)

        def moved(value: sp.Expr, increments: int) -> sp.Expr:
            scale, actual = self._named[value.name].scale(), self._written_out(value)
            small = (increments if varied(value) else 1) * _INCREMENT * scale
            return (
                small
                if value.name == capacity.name
                else sp.Piecewise(
                    (small, sp.Lt(Size(actual), _NEAR * scale, evaluate=False)), (actual, True), evaluate=False
                )
            )

        held = sp.Add(*(term for term in sp.Add.make_args(rate) if any(map(varied, values_in(term)))))
        values = [value for value in values_in(held) if value.name in self._named]
        low, high = (held.xreplace({value: moved(value, count) for value in values}) for count in (1, 2))
        return (high - low) / (_INCREMENT * capacity.scale())

    def _written_out(self, value: sp.Expr) -> sp.Expr:
        return self._named[value.name].distance(lambda name: state(name, lag_of(value)))


def _only_relaxes(capacity: Capacity, rates: Mapping[str, sp.Expr]) -> bool:
    """Whether the distance only pulls its own members at a constant rate, as in births that balance deaths."""
    own, members = state(capacity.name), dict(capacity.members)
    terms = [(name, term) for name, rate in rates.items() for term in sp.Add.make_args(rate)]
    uses = [(name, term) for name, term in terms if any(v.name == own.name for v in term.atoms(AppliedUndef))]
    return bool(uses) and all(name in members and not (term / own).has(TIME) for name, term in uses)


def _without_cancellation(distance: sp.Expr) -> sp.Expr:
    """1 - 1/(1 + x) as x/(1 + x)."""
    fractions = any(power.base.is_Add and power.exp.is_negative for power in distance.atoms(sp.Pow))
    return sp.together(distance) if fractions else distance
