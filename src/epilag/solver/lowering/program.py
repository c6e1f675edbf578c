"""A model lowered for the solver: generated functions, the constants of a run, and the tables that index them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.errors import InputError
from epilag.model.expressions.symbols import TIME, Mean, lag_of, state, values_in
from epilag.model.model import Model
from epilag.solver.llvm.functions import Operand
from epilag.solver.lowering import codegen
from epilag.solver.lowering.codegen import Sources
from epilag.solver.lowering.cohorts import arrivals, cohort, departures
from epilag.solver.lowering.constants import Constants, ints, longest, shortest
from epilag.solver.lowering.distances import RTOL, Distances, Safeguard, distances_of
from epilag.solver.lowering.floors import Floor, with_floors
from epilag.solver.lowering.formulas import FormulaTables
from epilag.solver.lowering.kinks import (
    fixed_kinks,
    inequalities,
    is_curved,
    kinks,
    linear_zeros,
    parts_outside_means,
    switch_of,
    switches,
    switches_under_means,
)
from epilag.solver.lowering.mean_tables import MeanTables
from epilag.solver.lowering.means import Average, Averages, with_factors_outside
from epilag.solver.lowering.sliding import with_sliding
from epilag.solver.lowering.structure import is_closed, reads_own_past, rescaled_groups, signal_of
from epilag.solver.lowering.timetables import timetable_fields, timetables_of
from epilag.solver.lowering.zeros import MOST_ZEROS
from epilag.solver.stepper.block import (
    FLOOR_ABOVE,
    FLOOR_BELOW,
    KINK,
    NO_COMPARTMENT,
    NO_GROUP,
    NOT_STORED,
    POSITIVE,
    UNDER_MEAN,
)
from epilag.solver.stepper.discontinuities import LONG_QUEUE_LENGTH, QUEUE_LENGTH
from epilag.solver.stepper.tableau import ORDER

_RATE_ARGUMENTS = "constants, times, state, inputs, modes"
_SOLVED_ADDITIONS = {"data", "pulses", "steps", "outputs"}


@lru_cache(maxsize=64)
def program_of(model: Model, safeguard: Safeguard = Safeguard.SIZE_TEST, formulas: tuple[str, ...] = ()) -> "Program":
    """`formulas` names the parameters that follow their formulas, which matters only to Safeguard.DISTANCES."""
    distances = distances_of(model)
    return Program(
        distances.as_compartments(formulas) if safeguard is Safeguard.DISTANCES else model, distances, safeguard
    )


def _lowered(model: Model, expression: sp.Expr) -> sp.Expr:
    return with_floors(with_factors_outside(model.without_outflows(expression)))


def _derivatives(model: Model) -> Iterable[sp.Expr]:
    yield from model.equations.values()
    for name, stage in model.stages.items():
        # A stage of no duration is exactly empty, not the rounding error of inflow less outflow.
        occupied = sp.Piecewise((1, stage.duration > 0), (0, True))
        yield occupied * (stage.inflow - stage.survivors - stage.loss * state(name))


class Program:
    """The layouts hold those fields of the structs in `stepper.block` that the model decides."""

    def __init__(self, model: Model, distances: Distances, safeguard: Safeguard) -> None:
        if unknown := model.additions - _SOLVED_ADDITIONS:
            raise InputError(
                f"the solver cannot yet simulate a model with {min(unknown).replace('_', ' ')}.", model.name
            )
        self.model = model
        model, self._sliding = with_sliding(model)
        self.constants = Constants()
        self._signal = set(signal_of(distances.model))
        self.cohorts = [cohort(name) for name in model.stages]
        self._rates = [_lowered(model, rate) for rate in _derivatives(model)]
        receiving = [arrivals(model, rate) for rate in model.dynamics()]
        leaving = [departures(model, name) for name in model.stages]
        self._transfers = list(dict.fromkeys(time for sizes in (*receiving, *leaving) for time in sizes))
        self._jumps = [
            [with_factors_outside(sizes.get(time, sp.S.Zero)) for time in self._transfers] for sizes in receiving
        ]
        self._formulas = FormulaTables(model)
        self._switches = list(dict.fromkeys(self._all_switches()))

        parts = parts_outside_means(sp.Tuple(*self._rates, *(function for function, _ in self._switches), *self._jumps))
        reads = list(dict.fromkeys(part for part in parts if isinstance(part, Mean | AppliedUndef)))
        self._delays = [read for read in reads if not isinstance(read, Mean) and lag_of(read) != 0]
        means = Averages(model)
        self._direct = [means.of(read) for read in reads if isinstance(read, Mean)]
        self._integrals = [
            means.of_stage(name, _lowered(model, stage.inflow), stage.duration, stage.loss)
            for name, stage in model.stages.items()
        ]
        self._own_averages = list(dict.fromkeys([*self._direct, *means.found.values()]))
        self.averages: list[Average] = [*self._own_averages, *self._formulas.averages]
        evaluated = [*self._rates, *(function for function, _ in self._switches)]
        self._timetables = timetables_of(model, evaluated, self.averages, self._formulas.expressions)
        self.layout = (
            self._state_layout()
            | self._past_layout()
            | self._discontinuity_layout()
            | self._distance_layout(distances, safeguard)
        )
        self.stage_layout = self._stage_layout()
        self.formula_layout = self._formulas.fields(self.averages, self.constants)
        self.timetable_layout = timetable_fields(self._timetables, self.constants)
        flat = not self.layout["history"]
        lowered = MeanTables(self.averages, len(self._direct), model.compartments, self._stored, flat, self.constants)
        self.average_layout = lowered.fields()

    @cached_property
    def inputs(self) -> list[sp.Symbol]:
        """What the constants are computed from."""
        measures = [symbol for average in self.averages for symbol in average.measures.values()]
        return [*self.model.symbols, *measures, *self.cohorts, *self.scanned, RTOL]

    def _all_switches(self) -> Iterable[tuple[sp.Expr, int]]:
        for rate in self._rates:
            yield from switches(rate)
        for formula in self._formulas.expressions:
            yield from switches_under_means(formula)
            # A brief event in an output must not fall between the times at which its range is sought.
            yield from ((f, kind) for f, kind in switches(formula) if not values_in(f) and not f.has(Mean))

    @cached_property
    def _floors(self) -> dict[sp.Expr, int]:
        """Each floor that is held during a step, and the switch that holds it."""
        return {
            floor: row
            for row, (function, kind) in enumerate(self._switches)
            for floor in (function.atoms(Floor) if kind == FLOOR_BELOW else ())
            if floor.args[0] - floor == function
        }

    def _places(self, names: Iterable[str]) -> Any:
        return ints(map(self.model.compartments.index, names))

    def _rate_sources(self, more: dict[sp.Basic, Operand]) -> Sources:
        inputs = [*self._delays, *(average.mean for average in self._direct)]
        leaves = {TIME: Operand("times")} | {read: Operand("inputs", row) for row, read in enumerate(inputs)}
        leaves |= {state(name): Operand("state", row) for row, name in enumerate(self.model.compartments)}
        chooser = Operand("modes", len(self._switches) + len(self._transfers))
        return replace(self.constants.sources(leaves | more), chooser=chooser)

    @cached_property
    def _modes(self) -> dict[sp.Basic, Operand]:
        return {floor: Operand("modes", row) for floor, row in self._floors.items()} | {
            inequality: Operand("modes", self._switches.index(switch_of(inequality)))
            for rate in self._rates
            for inequality in inequalities(rate)
        }

    def _state_layout(self) -> dict[str, Any]:
        model = self.model
        outputs = [*self._rates, *(function for function, _ in self._switches)]
        histories = [model.history.get(name, sp.S.Zero) for name in model.compartments]
        at_zero = [history.xreplace({TIME: sp.S.Zero}) for history in histories]
        starts = [
            model.initial.get(name, sp.nan if name in model.stages else value)
            for name, value in zip(model.compartments, at_zero, strict=True)
        ]
        timed = self.constants.sources({TIME: Operand("time")})
        varies = any(history.has(TIME) for history in histories)
        groups = rescaled_groups(model, self._signal)
        numbers = {name: number for number, group in enumerate(groups) for name in group}
        emptied = {(sign * state(n), POSITIVE): model.compartments.index(n) for n in self._sliding for sign in (1, -1)}
        return {
            "rates": codegen.fill(_RATE_ARGUMENTS, self._rate_sources(self._modes), outputs),
            "history": codegen.choice("constants, which: int, time: float", timed, histories) if varies else 0,
            "size": len(model.compartments),
            "signed": not model.new_infections,
            "nonnegative": model.nonnegative,
            "past_rows": self.constants.rows(at_zero),
            "start_rows": self.constants.rows(starts),
            "switches": len(self._switches),
            "switch_kinds": ints(kind for _, kind in self._switches),
            "emptied": ints(emptied.get(switch, NO_COMPARTMENT) for switch in self._switches),
            "groups": len(groups),
            "group_of": ints(numbers.get(name, NO_GROUP) for name in model.compartments),
            "in_signal": ints(not self._signal.isdisjoint(group) for group in groups),
            "closed": ints(not model.new_infections and is_closed(model, group) for group in groups),
            "reads_own_past": ints(reads_own_past(model, group) for group in groups),
        }

    def _distance_layout(self, distances: Distances, safeguard: Safeguard) -> dict[str, Any]:
        accuracy_tests, held = (
            list(distances.accuracy_tests(safeguard, list(self.constants)[self.memory_row])),
            safeguard is Safeguard.DISTANCES,
        )
        outputs = [codegen.Least(*map(self._from_inputs, test)) for test in accuracy_tests]
        outputs += [*map(self._from_inputs, distances.noise()), *distances.corrected()] if held else []
        return {
            "distances": len(distances.capacities) if held else 0,
            "accuracy_tests": len(accuracy_tests),
            "evaluate_tests": codegen.fill(_RATE_ARGUMENTS, self._rate_sources(self._modes), outputs)
            if accuracy_tests
            else 0,
        }

    def _from_inputs(self, expression: sp.Expr) -> sp.Expr:
        """An estimate that needs no more of the past than the rates do. What they do not read is taken as it is now."""
        expression = _lowered(self.model, expression)
        known = {*self._delays, *(average.mean for average in self._direct), *map(state, self.model.compartments)}
        while unknown := {p for p in parts_outside_means(expression) if isinstance(p, Mean | AppliedUndef)} - known:
            expression = expression.xreplace(
                {p: p.body.xreplace({p.lag: sp.S.Zero}) if isinstance(p, Mean) else state(p.name) for p in unknown}
            )
        return expression

    @cached_property
    def _stored(self) -> list[str]:
        """The compartments whose past is kept. A mean that is only taken now finds a present value in the state."""
        past = {
            *self._integrals,
            *self._formulas.averages,
            *(read.inner for average in self.averages for read in average.reads),
        }
        reads = [r for a in self.averages for r in a.reads if not r.inner and (a in past or r.lag_at(1) != 0)]
        values = [*self._delays, *(read.part for read in reads), *self._formulas.delays]
        stored = list(dict.fromkeys(value.name for value in values))
        return stored or list(self.model.compartments[: bool(self.averages)])  # records also mark the discontinuities

    def _past_layout(self) -> dict[str, Any]:
        lags, stored = [lag_of(value) for value in self._delays], self._stored
        nearest = [sp.Piecewise((lag, lag > 0), (sp.oo, True)) for lag in lags]
        nearest += [read.lag_at(a.kernel.lower) for a in self._direct for read in a.reads if read.lag_at(1) != 0]
        self.memory_row = self._reach_row("bulk")
        return {
            "stored": len(stored),
            "stored_compartments": self._places(stored),
            "slots": ints(stored.index(name) if name in stored else NOT_STORED for name in self.model.compartments),
            "kept_row": self._reach_row("longest", with_formulas=True),
            "reach_row": self._reach_row("longest"),
            "effective_row": self._reach_row("effective"),
            "shortest_row": self.constants.row(shortest(nearest)),
            "delays": len(lags),
            "delay_compartments": self._places(value.name for value in self._delays),
            "delay_rows": self.constants.rows(lags),
        }

    def _reach_row(self, measure: str, with_formulas: bool = False) -> int:
        """The longest lag, with each kernel taken at one of its measures."""
        delays = [*self._delays, *self._formulas.delays] if with_formulas else self._delays
        averages = self.averages if with_formulas else self._own_averages
        lags = [*map(lag_of, delays), *(lag for average in averages for lag in average.reach(measure))]
        return self.constants.row(longest(lags))

    def _discontinuity_layout(self) -> dict[str, Any]:
        propagations = [(lag_of(value), sp.S.One) for value in self._delays]
        propagations += [propagation for average in self._direct for propagation in average.propagations()]
        propagations = [(lag, sp.S(gain)) for lag, gain in dict.fromkeys(propagations) if lag != 0]
        history_kinks = [kink for history in self.model.history.values() for kink in kinks(history, TIME)]
        history_kinks += [(TIME, KINK)] if any(kind == FLOOR_BELOW for _, kind in history_kinks) else []
        two_sided = [switch for switch in self._switches if switch[1] not in (FLOOR_BELOW, FLOOR_ABOVE)]
        history_kinks += [switch for switch in two_sided if switch[1] == UNDER_MEAN or self.model.stages]
        history_kinks += [(floor.args[0], FLOOR_BELOW) for floor in self._floors if self.averages]
        self.history_kink_functions = fixed_kinks(history_kinks, TIME)
        curved = any(is_curved(function, TIME) for function in self.history_kink_functions)
        self.scanned = [sp.Dummy(real=True) for _ in range(MOST_ZEROS if curved else 0)]
        cores = [lag for a in self.averages for lag in a.span("core")]
        self.past_span = longest([*map(lag_of, self._delays), *cores])
        times = [*linear_zeros(self.history_kink_functions, TIME), *self.scanned]
        # Discontinuities multiply with the number of lags, so with many lags only the rough ones are followed.
        propagating = [gain for _, gain in propagations if not (gain.is_Integer and gain >= ORDER - 1)]
        highest = max(q for q in range(2, ORDER + 1) if q == 2 or math.comb(len(propagating) + q, q) < 1000)
        return {
            "propagations": len(propagations),
            "propagation_rows": self.constants.rows(lag for lag, _ in propagations),
            "smoothing_rows": self.constants.rows(gain for _, gain in propagations),
            "highest_order": highest,
            "queue_length": LONG_QUEUE_LENGTH if self._timetables or self._floors else QUEUE_LENGTH,
            "history_kinks": len(times),
            "history_kink_rows": self.constants.rows(times),
        }

    def _stage_layout(self) -> dict[str, Any]:
        stages = self.model.stages.values()
        due = [sp.Dummy(real=True) for _ in self._transfers]
        leaves = {transfer: Operand("modes", len(self._switches) + row) for row, transfer in enumerate(due)}
        leaves |= {size: Operand("constants", self.constants.row(size)) for size in self.cohorts}
        # A choice, not a product, so that a transfer that is not due cannot pass on a NaN.
        jumps = [
            sp.Add(*(sp.Piecewise((size, transfer > 0), (0, True)) for size, transfer in zip(sizes, due, strict=True)))
            for sizes in self._jumps
        ]
        return {
            "count": len(stages),
            "jumps": codegen.fill(_RATE_ARGUMENTS, self._rate_sources(leaves), jumps) if due else 0,
            "means": ints(map(self.averages.index, self._integrals)),
            "duration_rows": self.constants.rows(stage.duration for stage in stages),
            "loss_rows": self.constants.rows(stage.loss for stage in stages),
            "cohort_rows": self.constants.rows(self.cohorts),
            "transfers": len(self._transfers),
            "transfer_rows": self.constants.rows(self._transfers),
        }
