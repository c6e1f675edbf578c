"""A model's means, taken apart into a kernel, an integrand and the values that the integrand reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.errors import InputError
from epilag.model.expressions.symbols import AGE, TIME, Mean, lag_of, lag_symbol, shift, values_in
from epilag.model.kernels import Kernel, uniform_kernel
from epilag.model.model import Model
from epilag.solver.lowering.kinks import fixed_kinks, kinks, linear_zeros, parts_outside_means
from epilag.solver.stepper.tableau import ORDER

# What the panels of a kernel say of it at each point. Each is an attribute of Panels.
MEASURES = ("first", "count", "mass", "centre", "spread", "bulk", "core", "effective", "longest")


@dataclass(frozen=True)
class Read:
    """A part of an integrand: a compartment's value or an inner mean, taken `offset + slope * lag` ago."""

    part: sp.Expr
    inner: "Average | None"
    offset: sp.Expr
    slope: sp.Expr

    def lag_at(self, lag: sp.Expr) -> sp.Expr:
        return self.offset + self.slope * lag


@dataclass(frozen=True, eq=False)
class Average:
    """Lags are in multiples of `unit`, here and in the kernel and the reads."""

    mean: Mean
    kernel: Kernel
    unit: sp.Expr
    reads: tuple[Read, ...]
    kinks: tuple[sp.Expr, ...]  # functions of AGE at whose zeros the density or the integrand is not smooth
    measures: dict[str, sp.Symbol] = field(default_factory=lambda: {n: sp.Dummy(n, real=True) for n in MEASURES})

    @property
    def lag_free(self) -> bool:
        """Whether the integrand depends on the lag only through the compartments that it reads."""
        bare = self.mean.body.xreplace({read.part: sp.Dummy(real=True) for read in self.reads if not read.inner})
        return not bare.has(self.mean.lag, Mean)

    @property
    def smooth(self) -> bool:
        """Whether each kink of the integrand is one in t - lag, which the past has marked as a discontinuity."""
        lag = self.mean.lag
        functions = (function for function, _ in kinks(self.mean.body, lag))
        return all(sp.expand(shift(f.xreplace({lag: sp.S.Zero}), lag) - f) == 0 for f in functions)

    @property
    def moving_read(self) -> Read | None:
        """A read that moves with the lag, if all that do are taken at one time and the history rule can serve them."""
        moving = {(read.offset, read.slope): read for read in self.reads if read.slope != 0}
        simple = len(moving) == 1 and not self.kernel.atoms and not any(read.inner for read in self.reads)
        return moving.popitem()[1] if simple else None

    def integrand(self, lag: sp.Expr, values: Sequence[sp.Expr]) -> sp.Expr:
        """The integrand in terms of a lag and of a value for each read."""
        parts = {read.part: value for read, value in zip(self.reads, values, strict=True)}
        return self.mean.body.xreplace(parts | {self.mean.lag: self.unit * lag})

    def span(self, measure: str) -> list[sp.Expr]:
        """How far back the reads go, and the time itself."""
        return [self.unit * self.measures[measure], *self.reach(measure)]

    def reach(self, measure: str) -> list[sp.Expr]:
        """How far back each read goes, when every kernel is taken at one of its measures."""
        lag = self.measures[measure]
        return [
            read.lag_at(lag) + more
            for read in self.reads
            for more in (read.inner.reach(measure) if read.inner else [0])
        ]

    def propagations(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The lags after which a discontinuity comes back, and by how many orders it is then smoother."""
        found = []
        for read in self.reads or [Read(TIME, None, sp.S.Zero, self.unit)]:
            inner = read.inner.propagations() if read.inner else [(0, 1)]
            for lag, gain in self._propagating_lags(read):
                found += [(lag + more, gain + further - 1) for more, further in inner]
        return found

    def _propagating_lags(self, read: Read) -> list[tuple[sp.Expr, sp.Expr]]:
        kernel, centre, spread = self.kernel, self.measures["centre"], self.measures["spread"]
        if kernel.atoms or read.slope == 0:
            return [(read.lag_at(sp.Float(lag)), sp.S.One) for lag, _ in kernel.atoms or [(0, 1)]]
        # A kernel that is narrow beside the whole lag acts as a fixed delay does.
        narrow = read.slope * spread <= read.lag_at(centre) / 10
        flanks = [sp.Piecewise((read.lag_at(centre + side * spread), narrow), (0, True)) for side in (-4, 4)]
        ends = [kernel.lower, *linear_zeros(self.kinks, AGE), *([] if kernel.upper == sp.oo else [kernel.upper])]
        gain = sp.Piecewise((1, narrow), (2, True))
        found = [(lag, gain) for lag in (*map(read.lag_at, ends), *flanks)]
        if not kernel.fills_range:
            # A kernel that has no end to land on may be far shorter than a step.
            found.append((read.lag_at(self.measures["core"]), sp.S(ORDER - 1)))
        return found


class Averages:
    """The means of one model, each taken apart once."""

    def __init__(self, model: Model) -> None:
        self.kernels = dict(model.kernels)
        self.found: dict[Mean, Average] = {}

    def of_stage(self, name: str, inflow: sp.Expr, duration: sp.Expr, loss: sp.Expr) -> Average:
        """A stage's integral, as a mean over its duration."""
        delay = f"stage {name}"
        self.kernels[delay] = uniform_kernel(delay, sp.S.Zero, duration)
        lag = lag_symbol(delay)
        return self.of(Mean(duration * sp.exp(-loss * lag) * shift(inflow, lag), lag))

    def of(self, mean: Mean) -> Average:
        if mean not in self.found:
            parts = [part for part in parts_outside_means(mean.body) if isinstance(part, Mean | AppliedUndef)]
            lag_kinks = [f.xreplace({mean.lag: AGE}) for f in fixed_kinks(kinks(mean.body, mean.lag), mean.lag)]
            kernel, unit = (
                (self.kernels[mean.delay], sp.S.One) if lag_kinks else self.kernels[mean.delay].standardised()
            )
            lag_kinks += [] if kernel.is_smooth else fixed_kinks(kinks(kernel.density, AGE), AGE)
            reads = tuple(self._read(part, mean.lag, unit) for part in dict.fromkeys(parts))
            self.found[mean] = Average(mean, kernel, unit, reads, tuple(lag_kinks))
        return self.found[mean]

    def _read(self, part: sp.Expr, lag: sp.Symbol, unit: sp.Expr) -> Read:
        at_zero = part.xreplace({lag: sp.S.Zero})
        slope = next((lag_of(value).diff(lag) for value in values_in(part)), sp.S.One if part.has(lag) else sp.S.Zero)
        if slope.has(lag) or sp.expand(shift(at_zero, slope * lag) - part) != 0:
            raise InputError(f"the lag in '{part}' is not of the form a + b*{lag}, which the solver needs.")
        if isinstance(part, Mean):
            return Read(part, self.of(at_zero), sp.S.Zero, slope * unit)
        return Read(part, None, lag_of(at_zero), slope * unit)


def with_factors_outside(expression: sp.Expr) -> sp.Expr:
    """The expression with the factors that do not vary over a kernel moved out of its mean."""

    def factored(body: sp.Expr, lag: sp.Symbol) -> sp.Expr:
        outer, inner = body.as_independent(lag, as_Add=False)
        return outer * Mean(inner, lag) if inner.has(TIME, lag) else body

    return expression.replace(Mean, factored)
