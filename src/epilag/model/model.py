"""The immutable Model that every other layer reads."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NoReturn

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.model.conditions import Condition, lag_conditions
from epilag.model.expressions.symbols import (
    TIME,
    depends_on_time,
    lag_of,
    parameter,
    parts_in,
    shift,
    stage_of,
    values_in,
)
from epilag.model.kernels import Kernel
from epilag.model.timed import Pulse, Series


class FrozenDict(dict[str, Any]):
    """A dict that cannot change under the results that are cached for it. Unlike a mapping proxy, it pickles."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a model cannot be changed. Pass other values as `parameters`.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


@dataclass(frozen=True)
class Stage:
    """A compartment X(t) = ∫₀^duration exp(-loss s) inflow(t - s) ds. Duration and loss hold parameters only."""

    inflow: sp.Expr
    duration: sp.Expr
    loss: sp.Expr

    @property
    def survivors(self) -> sp.Expr:
        """The outflow, apart from a cohort that entered at t = 0."""
        return sp.exp(-self.loss * self.duration) * shift(self.inflow, self.duration)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A delayed model, as `load_model` returns it.

    `name`, `description`, `compartments` and `parameters` are public. The rest is private: SymPy expressions
    in the vocabulary of `symbols`, with every definition written out.
    """

    name: str
    description: str
    parameters: Mapping[str, float]  # every parameter's default value
    formulas: Mapping[str, sp.Expr]  # the parameters defined from others, each after those that it reads
    kernels: Mapping[str, Kernel]
    equations: Mapping[str, sp.Expr]  # d/dt of each compartment that is not a stage
    stages: Mapping[str, Stage]
    new_infections: Mapping[str, sp.Expr]  # its keys are the infected compartments; empty for a plain DDE
    history: Mapping[str, sp.Expr]  # in t and parameters; a stage whose past nothing reads may have none
    initial: Mapping[str, sp.Expr]
    files: tuple[Path, ...] = ()  # the model file and the tables that it names
    warnings: tuple[str, ...] = ()  # those that loading gave
    source: str = ""  # the text of a file that stands alone and gives this model
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=FrozenDict)  # each indexed compartment's members
    labels: Mapping[str, str] = field(default_factory=FrozenDict)  # what figures call a name, or an indexed name
    unit: str | None = None  # of time, such as "day"
    declared_nonnegative: bool = False
    start: datetime | None = None  # the date of t = 0. Dates in the file have been turned into times.
    data: Mapping[str, Series] = field(default_factory=FrozenDict)  # those that some expression reads
    pulses: Mapping[str, Pulse] = field(default_factory=FrozenDict)  # those at one time act in this order
    outputs: Mapping[str, sp.Expr] = field(default_factory=FrozenDict)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.compartments)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {entry.name: getattr(self, entry.name) for entry in fields(self)}

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        return (*self.equations, *self.stages)

    @property
    def nonnegative(self) -> bool:
        """Whether the compartments are amounts, which cannot be negative."""
        return self.declared_nonnegative or bool(self.new_infections)

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The parameters' symbols, in the order of `parameters`."""
        return tuple(map(parameter, self.parameters))

    @cached_property
    def autonomous(self) -> bool:
        return not self.pulses and not any(map(depends_on_time, self.dynamics()))

    @cached_property
    def additions(self) -> frozenset[str]:
        """What the model uses beyond smooth equations and switches. A method must handle each, or refuse it."""
        everything = sp.Tuple(*self.dynamics(), *self.readings(), *self.history.values())
        steps = any(step.has(TIME) for step in parts_in(everything, sp.floor, sp.ceiling))
        uses = {"data": self.data, "pulses": self.pulses, "outputs": self.outputs, "steps": steps}
        return frozenset(name for name, is_used in uses.items() if is_used)

    @cached_property
    def unused_parameters(self) -> frozenset[str]:
        parts = [*self.dynamics(), *self.formulas.values(), *self.history.values(), *self.initial.values()]
        parts += [*self.readings(), *(time for pulse in self.pulses.values() for time in pulse.times)]
        parts += [part for stage in self.stages.values() for part in (stage.duration, stage.loss)]
        parts += [part for kernel in self.kernels.values() for part in kernel.fields.values()]
        return frozenset(self.parameters) - {symbol.name for part in parts for symbol in part.free_symbols}

    def dynamics(self) -> Iterator[sp.Expr]:
        """The right-hand sides and the stages' inflows."""
        yield from self.equations.values()
        yield from (stage.inflow for stage in self.stages.values())

    def readings(self) -> Iterator[sp.Expr]:
        """The other expressions that read the solution: outputs, and the values that pulses set."""
        yield from self.outputs.values()
        yield from (value for pulse in self.pulses.values() for value in pulse.assignments.values())

    def without_outflows(self, expression: sp.Expr) -> sp.Expr:
        """The expression with each outflow written as the surviving share of a past inflow."""
        return expression.xreplace(
            {
                value: shift(self._survivors(stage), lag_of(value))
                for value in values_in(expression)
                if (stage := stage_of(value))
            }
        )

    @cached_property
    def _survivors(self) -> Callable[[str], sp.Expr]:
        # Remembered, since a stage that feeds two others would double the work at each level.
        return cache(lambda stage: self.without_outflows(self.stages[stage].survivors))

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """What a parameter point must meet for the model to make sense."""
        found = [condition for kernel in self.kernels.values() for condition in kernel.conditions]
        found += [Condition(s.duration, f"stage {name}: duration is negative") for name, s in self.stages.items()]
        found += [
            condition
            for rate in (*self.dynamics(), *self.readings())
            for condition in lag_conditions(rate, self.kernels)
        ]
        found += [condition for name, pulse in self.pulses.items() for condition in pulse.conditions(name)]
        return tuple(c for c in dict.fromkeys(found) if not c.margin.is_positive and (c.strict or c.margin != 0))

    @cached_property
    def digest(self) -> str:
        """A hash of the mathematics, default values included. Names of files, comments and key order are not in it.

        Stored studies are verified by it, so a field that is added to Model must enter it only where it is used.
        """
        kernels = {name: (k.family, sorted(k.fields.items()), k.atoms) for name, k in self.kernels.items()}
        stages = {name: (stage.inflow, stage.duration, stage.loss) for name, stage in self.stages.items()}
        parts = (self.parameters, self.formulas, kernels, self.equations, stages, self.new_infections)
        added: list[object] = ["nonnegative"] if self.nonnegative and not self.new_infections else []
        pulses = [(sorted(p.assignments.items()), p.every, p.first, p.at) for p in self.pulses.values()]
        added += [entry for entry in (("pulses", pulses), ("outputs", sorted(self.outputs.items()))) if entry[1]]
        return _digest([*(sorted(part.items()) for part in (*parts, self.history, self.initial)), *added])


def _digest(value: object) -> str:
    return hashlib.sha256(_canonical(value).encode()).hexdigest()[:16]


def _canonical(value: object) -> str:
    """Text that depends neither on the order of a sum nor on how a release of SymPy prints."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_canonical, value))}]"
    if not isinstance(value, sp.Basic):
        return repr(value)
    if not value.args:
        return repr(value.name) if value.is_Symbol else str(value)
    parts = list(map(_canonical, value.args))
    unordered = isinstance(value, sp.Add | sp.Mul | sp.Min | sp.Max | sp.And | sp.Or)
    head = repr(value.name) if isinstance(value, AppliedUndef) else type(value).__name__
    return f"{head}({','.join(sorted(parts) if unordered else parts)})"
