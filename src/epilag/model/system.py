"""The immutable Model that every other layer reads."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import sympy as sp

from epilag.model.kernels import Condition, Kernel
from epilag.model.symbols import depends_on_time, lag_of, lag_symbol, parameter, shift, stage_of, values_in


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
    files: tuple[Path, ...] = ()  # the model file and its kernel tables

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.compartments)}>"

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        return (*self.equations, *self.stages)

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The parameters' symbols, in the order of `parameters`."""
        return tuple(map(parameter, self.parameters))

    @cached_property
    def autonomous(self) -> bool:
        return not any(map(depends_on_time, self.dynamics()))

    def dynamics(self) -> Iterator[sp.Expr]:
        """The right-hand sides and the stages' inflows."""
        yield from self.equations.values()
        yield from (stage.inflow for stage in self.stages.values())

    def without_outflows(self, expression: sp.Expr) -> sp.Expr:
        """The expression with each outflow written as the surviving share of a past inflow."""
        return expression.xreplace(
            {
                value: shift(self.without_outflows(self.stages[stage].survivors), lag_of(value))
                for value in values_in(expression)
                if (stage := stage_of(value))
            }
        )

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """What a parameter point must meet for the model to make sense."""
        found = [condition for kernel in self.kernels.values() for condition in kernel.conditions]
        found += [Condition(s.duration, f"stage {name}: duration is negative") for name, s in self.stages.items()]
        shortest = {lag_symbol(name, depth): k.lower for name, k in self.kernels.items() for depth in range(4)}
        for value in values_in(sp.Tuple(*self.dynamics())):
            lag = lag_of(value)
            found.append(Condition(lag.xreplace(shortest), f"the delay {lag} is negative"))
        return tuple(c for c in dict.fromkeys(found) if not c.margin.is_positive and (c.strict or c.margin != 0))

    @cached_property
    def digest(self) -> str:
        """A hash of the mathematics, default values included. Names of files, comments and key order are not in it."""
        kernels = {name: (k.family, sorted(k.fields.items()), k.atoms) for name, k in self.kernels.items()}
        parts = (self.parameters, self.formulas, kernels, self.equations, self.stages, self.new_infections)
        text = repr([sorted(part.items()) for part in (*parts, self.history, self.initial)])
        return hashlib.sha256(text.encode()).hexdigest()[:16]
