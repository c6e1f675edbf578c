"""From a file's declarations to a Model, with every error tied to its line."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import sympy as sp

from epilag import limits
from epilag.errors import Warnings, located
from epilag.files.dates import is_date, read_dates
from epilag.files.document import Text
from epilag.model.checks.names import check_names
from epilag.model.checks.new_infections import check_infections
from epilag.model.checks.stages import check_stages
from epilag.model.checks.switches import check_switches
from epilag.model.conditions import Condition, lag_conditions
from epilag.model.declarations import Declarations, renamed
from epilag.model.delays.entries import check_density, fields_of
from epilag.model.delays.kernel import MOMENTS, moment_conditions
from epilag.model.delays.tables import read_table
from epilag.model.expressions.arithmetic import check_model_size, checked
from epilag.model.expressions.evaluate import value_at
from epilag.model.expressions.grammar import parse
from epilag.model.expressions.names import Names
from epilag.model.expressions.scope import Definition, Scope
from epilag.model.expressions.symbols import (
    AGE,
    TIME,
    Mean,
    lag_of,
    lag_symbol,
    parameter,
    parts_in,
    stage_of,
    values_in,
)
from epilag.model.indices.entries import WrittenOut, write_out
from epilag.model.indices.members import Indices, split_key
from epilag.model.kernels import FAMILIES, Kernel, uniform_kernel
from epilag.model.model import FrozenDict, Model, Stage
from epilag.model.series import Calendar, read_series
from epilag.model.source import model_text
from epilag.model.timed import Data, Pulse, Series


def build_model(declared: Declarations) -> Model:
    warnings = Warnings()
    return _Builder(write_out(declared, warnings), warnings).model()


class _Builder:
    def __init__(self, written: WrittenOut, warnings: Warnings) -> None:
        self.written = written
        self.declared = declared = written.declared
        self.delays = {name: fields_of(name, delay) for name, delay in declared.delays.items()}
        self.calendar = Calendar(read_dates([declared.start])[0] if declared.start else None, declared.unit or "day")
        self.data: dict[str, Series] = {}
        self.data_files: list[Path] = []
        self.read_data(warnings)
        self.scope = Scope(
            frozenset(declared.parameters),
            frozenset(declared.compartments),
            frozenset(declared.stages),
            frozenset(declared.delays),
            {name: _definition(declared.arguments[name], body) for name, body in declared.definitions.items()},
            {name: fields["value"] for name, (family, fields) in self.delays.items() if family == "fixed"},
            warnings,
            self.data,
        )
        self.tables = {
            name: read_table(name, declared.delays[name], self.scope.warnings)
            for name, (family, _) in self.delays.items()
            if family == "table"
        }
        self.values: dict[str, float] = {}

    def read_data(self, warnings: Warnings) -> None:
        for name, entry in self.declared.data.items():
            self.data[str(name)], path = read_series(name, entry, self.calendar, warnings)
            self.data_files += [path] if path else []
            if sum(len(series.times) for series in self.data.values()) > limits.DATA_ROWS:
                raise name.error(f"together, the data have more than the limit of {limits.DATA_ROWS:,} rows.")

    def model(self) -> Model:
        declared = self.declared
        if declared.nonnegative is False and (first := next(iter(declared.new_infections), None)):
            raise first.error("a model with `new_infections` is never negative. Remove `nonnegative: false`.")
        formulas = self.evaluate_parameters()
        kernels = {str(name): self.kernel(name) for name in self.delays}
        equations = {name: self.rate(text, kernels) for name, text in declared.equations.items()}
        stages = {name: self.stage(name, kernels) for name in declared.stages}
        new_infections = {name: self.rate(text, kernels) for name, text in declared.new_infections.items()}
        outputs = {name: self.rate(text, kernels) for name, text in declared.outputs.items()}
        pulses = {name: self.pulse(name, kernels) for name in declared.pulses}
        history = {name: self.start(name, text, "a history") for name, text in declared.history.items()}
        initial = {name: self.start(name, text, "an initial value") for name, text in declared.initial.items()}
        # With no history, a compartment whose past nothing reads rests at its initial value.
        history |= {name: initial[name] for name in equations if name in initial and name not in history}
        self.check_names_used()
        rates = [*equations.values(), *(stage.inflow for stage in stages.values()), *outputs.values()]
        rates += [value for pulse in pulses.values() for value in pulse.assignments.values()]
        means = parts_in(sp.Tuple(*rates), Mean)
        read = {value.name for value in parts_in(sp.Tuple(*rates, *history.values()), Data)}
        tables = [*self.written.files, *self.data_files, *(table.file for table in self.tables.values() if table.file)]
        compartments = {*equations, *stages}
        model = Model(
            name=declared.path.stem,
            description=declared.description,
            parameters=_frozen({name: self.values[name] for name in declared.parameters}),
            formulas=_frozen(formulas),
            kernels=_frozen({name: k for name, k in kernels.items() if any(mean.delay == name for mean in means)}),
            equations=_frozen(equations),
            stages=_frozen(stages),
            new_infections=_frozen(new_infections),
            history=_frozen(history),
            initial=_frozen(initial),
            files=(declared.path, *dict.fromkeys(tables)),
            source=model_text(self.written, self.tables, self.data, self.scope.used),
            groups=_frozen({name: group for name, group in self.written.groups.items() if group[0] in compartments}),
            labels=_frozen(self.labels()),
            unit=declared.unit,
            declared_nonnegative=bool(declared.nonnegative),
            start=self.calendar.start,
            data=_frozen({name: series for name, series in self.data.items() if name in read}),
            pulses=_frozen(pulses),
            outputs=_frozen(outputs),
        )
        self.check_outflows(model)
        self.check_histories(model)
        check_infections(model, declared, self.scope)
        check_stages(model, declared, self.scope.warnings)
        check_switches(model, declared, self.scope.warnings)
        check_names(model, declared, self.scope.used, self.scope.warnings)
        return replace(model, warnings=self.scope.warnings.announce())

    def evaluate_parameters(self) -> dict[Text, sp.Expr]:
        """Work out every parameter's value, and return the formulas of those that are defined from others."""
        given = {name: self.constant(text, "a parameter") for name, text in self.declared.parameters.items()}
        order = _in_order(
            {name: sorted(s.name for s in value.free_symbols) for name, value in given.items()}, "definition"
        )
        for name in order:
            self.values[name] = self.value(given[name])
            if not math.isfinite(self.values[name]):
                raise name.error(
                    f"the value comes out as {self.values[name]}, which is not a finite number. Check its formula."
                )
            if given[name].is_Rational and not given[name].is_Integer and _is_small_whole(self.values[name]):
                whole = f"{self.values[name]:.0f}"
                advice = f"Give its small distance from {whole} a parameter of its own, as in {whole} - eps."
                self.scope.warnings.add(name.place, f"{name} is rounded to {whole}. {advice}")
        return {name: given[name] for name in order if given[name].free_symbols}

    def value(self, expression: sp.Expr) -> float:
        """An expression in parameters, at their default values."""
        return float(expression) if expression.is_number else value_at(expression, self.values)

    def read(self, text: Text, local: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
        expression = self.scope.read(text, local)
        for name in self.delays:
            if lag_symbol(name) in expression.free_symbols:
                raise text.error(f"the delay '{name}' is used outside mean(...). Use it as in mean(I(t - {name})).")
        return expression

    def stateless(self, text: Text, what: str, local: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
        expression = self.read(text, local)
        for value in values_in(expression):
            advice = "State-dependent delays are not supported." if "delay" in what else "Use numbers and parameters."
            raise text.error(f"{what} cannot depend on the compartment '{value.name}'. {advice}")
        if parts_in(expression, Mean):
            raise text.error(f"{what} cannot hold a mean. Only equations, inflows and definitions can.")
        return expression

    def constant(self, text: Text, what: str, local: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
        expression = self.stateless(text, what, local)
        if expression.has(TIME):
            advice = "Time-dependent delays are not supported." if "delay" in what else "Use numbers and parameters."
            advice = "Move it to `definitions`." if what == "a parameter" else advice
            raise text.error(f"{what} cannot depend on t. {advice}")
        return expression

    def is_negative(self, expression: sp.Expr) -> bool:
        return all(symbol.name in self.values for symbol in expression.free_symbols) and self.value(expression) < 0

    def require(self, conditions: Iterable[Condition], owner: Text) -> None:
        """Refuse default values that break a condition. A negative parameter in it takes the blame."""
        for condition in conditions:
            margin = self.value(condition.margin)
            if not (math.isfinite(margin) and (margin > 0 if condition.strict else margin >= 0)):
                involved = [name for name in self.declared.parameters if condition.margin.has(parameter(name))]
                values = ", ".join(f"{name} = {self.values[name]:g}" for name in involved)
                blamed = next((self.declared.parameters[n] for n in involved if self.values[n] < 0), owner)
                cause = condition.cause if math.isfinite(margin) else "the value is not a finite number"
                raise blamed.error(f"{cause}{f' at {values}' if values else ''}. Change the value.")

    def kernel(self, name: Text) -> Kernel:
        family, texts = self.delays[name]
        if family == "table":
            return self.tables[name].kernel(str(name))
        fields = {
            key: self.constant(text, f"a delay's {key}", {"s": AGE, name: AGE} if key == "density" else None)
            for key, text in texts.items()
        }
        if moments := tuple(fields.pop(key) for key in MOMENTS if key in fields):
            self.require(moment_conditions(name, moments), name)
            with located(name.place):
                fields |= zip(FAMILIES[family].BY_MOMENTS, FAMILIES[family].from_moments(*moments), strict=True)
        kernel = FAMILIES[family](str(name), fields, moments=moments)
        self.require(kernel.conditions, name)
        if kernel.may_be_negative:
            with located(texts["density"].place):
                check_density(kernel, self.values)
        return kernel

    def rate(self, text: Text, kernels: dict[str, Kernel]) -> sp.Expr:
        """An expression that may read the solution. The delay of each new integral is added to `kernels`."""
        expression = self.read(text)
        for length, name in self.scope.windows.items():
            if name not in kernels:
                self.require([Condition(length, "the length of an integral is negative")], text)
                kernels[name] = uniform_kernel(name, sp.S.Zero, length)
        for value in values_in(expression):
            if (lag := lag_of(value)).could_extract_minus_sign() and lag.is_Mul and self.is_negative(lag):
                ahead, past = f"{value.name}(t + {-lag})", f"{value.name}(t - {-lag})"
                raise text.error(f"'{ahead}' lies in the future. A past value is written '{past}'.")
        with located(text.place):
            self.require(lag_conditions(expression, kernels), text)
        return expression

    def stage(self, name: Text, kernels: dict[str, Kernel]) -> Stage:
        entry = self.declared.stages[name]
        duration = self.constant(entry.duration, "the delay through a stage")
        loss = sp.S.Zero if entry.loss is None else self.constant(entry.loss, "a stage's loss")
        self.require([Condition(duration, f"stage {name}: duration is negative")], entry.duration)
        return Stage(self.rate(entry.inflow, kernels), duration, loss)

    def pulse(self, name: Text, kernels: dict[str, Kernel]) -> Pulse:
        entry = self.declared.pulses[name]
        if bool(entry.at) == bool(entry.every) or (entry.at and entry.first):
            raise name.error("a pulse needs either `every`, perhaps with `first`, or the list `at`.")
        if sum(len(other.at) for other in self.declared.pulses.values()) > limits.PULSE_TIMES:
            raise name.error(f"the pulses list more than the limit of {limits.PULSE_TIMES:,} times. Use `every`.")
        for target in (target for target in entry.set if target in self.declared.stages):
            raise target.error(f"'{target}' is a stage, and a pulse cannot set one. Set a compartment of `equations`.")
        assignments = _frozen({target: self.rate(text, kernels) for target, text in entry.set.items()})
        if entry.every:
            every = self.constant(entry.every, "the time between pulses")
            pulse = Pulse(assignments, every, self.times([entry.first])[0] if entry.first else every)
        else:
            pulse = Pulse(assignments, at=self.times(entry.at))
            for time in (time for time, count in Counter(pulse.at).items() if count > 1):
                raise entry.at[pulse.at.index(time)].error(f"the time {time} is listed twice. Keep one of them.")
        self.require(pulse.conditions(name), name)
        return pulse

    def times(self, texts: list[Text]) -> tuple[sp.Expr, ...]:
        """Dates, or expressions in parameters."""
        dates = [text for text in texts if is_date(text)]
        dated = dict(zip(dates, self.calendar.times(dates), strict=True)) if dates else {}
        return tuple(
            sp.Rational(repr(dated[text])) if text in dated else self.constant(text, "the time of a pulse")
            for text in texts
        )

    def start(self, name: Text, text: Text, what: str) -> sp.Expr:
        expression = self.stateless(text, what) if what == "a history" else self.constant(text, what)
        value = self.value(expression.xreplace({TIME: sp.S.Zero}).xreplace({sp.zoo: sp.nan}))
        if not math.isfinite(value):
            raise text.error(f"the value is {value} at t = 0, which is not a finite number. Check its formula.")
        if value < 0 and name in self.declared.new_infections:
            raise text.error(f"the value is negative at t = 0, but '{name}' counts the infected. Make it 0 or more.")
        if value < 0 and self.declared.nonnegative:
            raise text.error("the value is negative at t = 0, but the model is `nonnegative`. Make it 0 or more.")
        return expression

    def labels(self) -> dict[Text, str]:
        """`I` and `I[a]` label the whole of an indexed name, and `I[child]` labels one member."""
        if not self.declared.labels:
            return {}
        indices = Indices(self.written.typed.indices)
        outputs = [*self.declared.outputs, *(split_key(key)[0] for key in self.written.typed.outputs)]
        known = Names([*self.scope.names.declared.values(), *self.written.groups, *outputs])

        def name_of(key: Text) -> str:
            name = split_key(key)[0] if indices.free(key) else indices.members(key)[0].name
            return known.require(name, "a name of the model")

        return renamed(self.declared.labels, name_of)

    def check_names_used(self) -> None:
        """Read the definitions that nothing uses for their errors, and refuse names that would be lost."""
        declared = self.declared
        for name, body in declared.definitions.items():
            self.scope.warn_of_mistakes(body)
            if name not in self.scope.used:
                arguments = set(declared.arguments[name]) - self.scope.compartments
                self.scope.read(body, {argument: parameter(argument) for argument in arguments})
        for name, members in declared.must_use.items():
            if not members & self.scope.used:
                known = {*declared.parameters, *declared.delays, *declared.definitions} - set(declared.must_use)
                raise name.error(f"the model {declared.path.stem} does not use '{name}'. {Names(known).nearest(name)}")

    def check_outflows(self, model: Model) -> None:
        feeds = {
            name: sorted({stage for value in values_in(model.stages[name].inflow) if (stage := stage_of(value))})
            for name in self.declared.stages
        }
        chain: dict[str, int] = {}
        for name in (order := _in_order(feeds, "outflow")):
            chain[name] = 1 + max((chain[feed] for feed in feeds[name]), default=0)
            if chain[name] > limits.STAGE_CHAIN:
                raise name.error(
                    f"the chain of stages is longer than the limit of {limits.STAGE_CHAIN}. Merge some of them."
                )
        texts = [(self.declared.stages[name].inflow, model.stages[name].inflow) for name in order]
        size = 0
        for text, rate in (*texts, *zip(self.declared.equations.values(), model.equations.values(), strict=True)):
            with located(text.place):
                size += checked(model.without_outflows(rate)).size
                check_model_size(size)

    def check_histories(self, model: Model) -> None:
        read = {value.name for stage in model.stages.values() for value in values_in(stage.inflow)}
        rates = (*model.equations.values(), *model.readings())
        read |= {value.name for rate in rates for value in values_in(rate) if lag_of(value) != 0}
        for name in self.declared.compartments:
            if name not in self.declared.history and (name in read or name not in {*model.stages, *model.initial}):
                why = "a lag or a stage's inflow reads it before t = 0" if name in read else "it needs a value at t = 0"
                raise name.error(f"'{name}' has no history, and {why}. {_history_advice(name, model)}")


def _is_small_whole(value: float) -> bool:
    return value.is_integer() and abs(value) < 1e15


def _history_advice(name: str, model: Model) -> str:
    rate = model.equations.get(name, sp.S.Zero)
    if rate.is_Add and set(rate.args) == set(values_in(rate)):
        return "If this line gives a total and not a derivative, move it to `definitions`. Otherwise give its history."
    return f"Add it under `history`, as in '{name}: 0'."


def _definition(arguments: tuple[str, ...], body: Text) -> Definition:
    with located(body.place):
        return Definition(arguments, parse(body), body.place)


def _frozen(entries: Mapping[Text, object] | Mapping[str, object]) -> FrozenDict:
    return FrozenDict({str(name): value for name, value in entries.items()})


def _in_order(needs: Mapping[Text, list[str]], link: str) -> list[Text]:
    """The names, each after those that it needs."""
    names: dict[str, Text] = {name: name for name in needs}
    try:
        return [names[name] for name in TopologicalSorter[str](needs).static_order()]
    except CycleError as error:
        circle = error.args[1][::-1]
        raise names[circle[0]].error(
            f"circular {link}: {' -> '.join(circle)}. Define one of them without the others."
        ) from None
