"""A factor of the characteristic matrix at many equilibria: a gamma density in closed form, atoms, or panels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy as sp

from epilag.analysis.spectrum.compiled import layout
from epilag.analysis.spectrum.compiled.layout import Integers
from epilag.analysis.spectrum.linearise import Factor
from epilag.analysis.spectrum.panels import FAINTEST, Panels, fit_panels, flat_panels, joined
from epilag.analysis.steady.kernel_intervals import kinks_of
from epilag.analysis.steady.means import UNIT, evaluate
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import AGE, Mean
from epilag.model.kernels import Kernel
from epilag.model.model import Model

_LARGEST_POLE = 40  # of a higher order, a pole is the edge of the search
_PROBES = 4.0 ** np.arange(1, 61)
_PLACES = [layout.POLE, layout.EDGE, layout.ONE_SIGN, layout.BRANCH]  # the fields that are points of the real axis
_LOST = 32.0  # what is cut from a tail stays below exp(-32) of the transform


@dataclass(frozen=True)
class Inputs:
    """The parameters, and the other symbols that coefficients read, with a column an equilibrium."""

    model: Model
    parameters: Floats
    others: Mapping[sp.Symbol, Floats]

    def __len__(self) -> int:
        return self.parameters.shape[1]

    def __call__(self, expressions: Sequence[sp.Expr]) -> Floats:
        return evaluate(self.model, expressions, self.parameters, self.others)

    def take(self, index: Integers) -> "Inputs":
        return Inputs(self.model, self.parameters[:, index], {s: row[index] for s, row in self.others.items()})

    def having(self, more: Mapping[sp.Symbol, Floats]) -> "Inputs":
        return Inputs(self.model, self.parameters, {**self.others, **more})

    def along(self, expression: sp.Expr, variable: sp.Symbol, index: Integers, lags: Floats) -> Floats:
        """An expression in a lag, with a row of `lags` for each of the columns at `index`."""
        if expression.has(Mean):
            spread = self.take(np.repeat(index, lags.shape[1])).having({variable: lags.ravel()})
            return spread([expression]).reshape(lags.shape)
        used = self.read_by(expression)
        return vectorise([expression], [variable, *used])(lags, *(row[index, None] for row in used.values()))[0]

    def read_by(self, *expressions: sp.Expr) -> dict[sp.Symbol, Floats]:
        everything = {**dict(zip(self.model.symbols, self.parameters, strict=True)), **self.others}
        whole = sp.Tuple(*expressions)
        symbols = everything if whole.has(Mean) else whole.free_symbols  # a mean also reads its kernel's fields
        return {symbol: row for symbol, row in everything.items() if symbol in symbols}


def evaluate_factor(factor: Factor, inputs: Inputs) -> tuple[Floats, Floats]:
    """The factor's fields, with a row an equilibrium, and the panels that they point to. NaN marks a failure."""
    kernel = inputs.model.kernels.get(factor.delay, UNIT)
    read = list(inputs.read_by(factor.weight, *kernel.fields.values()).values())
    distinct, copies = _distinct(np.array(read).reshape(len(read), len(inputs)))
    fields, panels = _measures(kernel, factor, inputs.take(distinct))
    fields = fields[copies]
    stretch, shift = inputs([factor.stretch, factor.shift])
    fields[:, layout.STRETCH], fields[:, layout.SHIFT] = stretch, shift
    for place in _PLACES:
        constant = np.where(fields[:, place] <= shift, -np.inf, np.inf)
        fields[:, place] = np.where(stretch > 0, (fields[:, place] - shift) / stretch, constant)
    fields[:, layout.RADIUS] /= np.where(stretch > 0, stretch, 1)
    return fields, panels


def _distinct(table: Floats) -> tuple[Integers, Integers]:
    """One column for each run of equal columns in sorted order, and the run of each column."""
    order = np.lexsort(table) if len(table) else np.arange(table.shape[1])
    starts = np.r_[True, (table[:, order[1:]] != table[:, order[:-1]]).any(axis=0)]
    runs = np.empty(len(order), np.int64)
    runs[order] = np.cumsum(starts) - 1
    return order[starts], runs


def _measures(kernel: Kernel, factor: Factor, inputs: Inputs) -> tuple[Floats, Floats]:
    """The fields of the transform of weight times density, in its own variable."""
    fields = np.zeros((len(inputs), layout.FIELDS))
    fields[:, _PLACES] = -np.inf
    parts, spread = _atoms(kernel, factor, inputs)
    if len(spread) and factor.weight == 1 and kernel.is_flat:
        lower, upper = inputs.take(spread)([kernel.lower, kernel.upper])
        parts.append(flat_panels(spread, (lower + upper) / 2, (upper - lower) / 2, 1.0))
        spread = spread[:0]
    if len(spread) and factor.weight == 1 and (form := kernel.gamma_form):
        shape, scale = inputs.take(spread)(form)
        closed = (shape > 0) & (scale > 0) & (scale < np.inf)
        fields[spread[closed]] = _gamma(shape[closed], scale[closed])
        spread = spread[~closed]
    if len(spread):
        fitted, fields[spread, layout.EDGE] = _fitted(kernel, factor, inputs.take(spread))
        heavy = spread[(kernel.upper == sp.oo) & (inputs.take(spread)([kernel.tail_power])[0] < 1)]
        fields[heavy, layout.EDGE] = 0
        fields[heavy, layout.BRANCH] = 0 if factor.weight == 1 else -np.inf  # another weight may tame the tail
        parts.append(Panels(spread[fitted.owners], fitted.rows))
    owners, rows = joined(parts)
    counts = np.bincount(owners, minlength=len(inputs))
    fields[:, layout.LAST] = np.cumsum(counts)
    fields[:, layout.FIRST] = fields[:, layout.LAST] - counts
    fields[owners[~np.isfinite(rows).all(axis=1)], layout.SHAPE] = np.nan
    if not factor.weight.is_nonnegative:
        fields[:, layout.ONE_SIGN] = np.inf
    return fields, rows


def _atoms(kernel: Kernel, factor: Factor, inputs: Inputs) -> tuple[list[Panels], Integers]:
    """The atoms of a table, or of a kernel that has no width; and the columns at which it has a density."""
    everywhere = np.arange(len(inputs))
    if kernel.atoms:
        lags, masses = (np.tile(column, (len(inputs), 1)) for column in np.array(kernel.atoms).T)
        narrow = np.ones(len(inputs), bool)
    else:
        narrow, lag = kernel.single_lag(inputs)
        lags, masses = lag[narrow, None], np.ones((narrow.sum(), 1))
    if narrow.any():
        masses = masses * inputs.along(factor.weight, factor.variable, everywhere[narrow], lags)
    owners = np.repeat(everywhere[narrow], lags.shape[1])
    return [flat_panels(owners, lags.ravel(), 0.0, masses.ravel())], everywhere[~narrow]


def _gamma(shape: Floats, scale: Floats) -> Floats:
    """(1 + scale z)^-shape has a pole if the shape is whole, which the search can pass, and else a branch point."""
    fields = np.zeros((len(shape), layout.FIELDS))
    whole = (shape == np.round(shape)) & (shape <= _LARGEST_POLE)
    fields[:, layout.SHAPE], fields[:, layout.SCALE], fields[:, layout.ONE_SIGN] = shape, scale, -1 / scale
    fields[:, layout.POLE] = np.where(whole, -1 / scale, -np.inf)
    fields[:, layout.BRANCH] = np.where(shape == np.round(shape), -np.inf, -1 / scale)
    fields[:, layout.RADIUS] = 10 ** (-7 / shape) / scale
    fields[:, layout.EDGE] = np.where(whole, -np.inf, np.maximum(np.expm1(-70 / shape), 1e-9 - 1) / scale)
    return fields


def _fitted(kernel: Kernel, factor: Factor, inputs: Inputs) -> tuple[Panels, Floats]:
    """Panels for weight times density, and the edge left of which the tail that they leave out would matter."""
    # With symbols for the fields, SymPy cannot turn a large shape into an exact power that overflows.
    fields = {key: sp.Symbol(f"{key}#", real=True) for key, value in kernel.fields.items() if not value.has(AGE)}
    inputs = inputs.having(dict(zip(fields.values(), inputs([kernel.fields[key] for key in fields]), strict=True)))
    kernel = replace(kernel, fields={**kernel.fields, **fields})
    weighted = kernel.density * factor.weight.xreplace({factor.variable: AGE})
    lower, upper = inputs([kernel.lower, kernel.upper])
    peaks = _peaks(kernel, inputs, lower, upper)
    probes = np.minimum(lower[:, None] + (peaks - lower)[:, None] * _PROBES, upper[:, None])
    probes = probes[:, : 1 + (probes < upper[:, None]).sum(axis=1).max()]
    marks = np.c_[lower, peaks, inputs(kinks_of(weighted, AGE)).T]
    mesh = np.sort(np.clip(np.c_[marks, probes], lower[:, None], probes[:, -1:]), axis=1)
    far = 20 * marks.max(axis=1, keepdims=True)

    def heights(expression: sp.Expr, owners: Integers, lags: Floats) -> Floats:
        values = inputs.along(expression, AGE, owners, lags)
        # Far out, a power times an exponential is infinity times zero.
        return np.where(~np.isfinite(values) & (lags > far[owners]), 0, values)

    plain = fit_panels(partial(heights, kernel.density), mesh, peaks)
    mass = np.bincount(plain.owners, plain.rows[:, layout.LEGENDRE], len(inputs))
    owners, rows = plain if factor.weight == 1 else fit_panels(partial(heights, weighted), mesh, peaks)
    rows[:, layout.LEGENDRE :] /= mass[owners, None]
    ends = np.zeros(len(inputs))
    np.maximum.at(ends, owners, rows[:, layout.CENTRE] + rows[:, layout.HALF])
    tail = np.abs(heights(weighted, np.arange(len(inputs)), probes)) * probes / mass[:, None]
    edge = np.where(ends < upper * (1 - 1e-9), _edge(probes, tail, ends), -np.inf)
    failed = np.flatnonzero(~(mass > 0) | ((tail[:, -1] > 1e-12) & (probes[:, -1] < upper)))
    return joined([Panels(owners, rows), flat_panels(failed, lower[failed], 0.0, np.nan)]), edge


def _peaks(kernel: Kernel, inputs: Inputs, lower: Floats, upper: Floats) -> Floats:
    """A lag near which much of the mass lies."""
    if kernel.typical_lag is not None:
        return np.minimum(inputs([kernel.typical_lag])[0], upper)
    distances = np.where(np.isfinite(upper), upper - lower, 2.0**60)[:, None] * 2.0 ** -np.arange(100)
    heights = inputs.along(kernel.density, AGE, np.arange(len(inputs)), lower[:, None] + distances)
    best = np.nan_to_num(heights * distances, posinf=0).argmax(axis=1)
    return lower + np.where(heights.any(axis=1), distances[np.arange(len(inputs)), best], np.fmin(upper - lower, 1))


def _edge(probes: Floats, tail: Floats, ends: Floats) -> Floats:
    """How far left exp(-z lag) may grow before the mass beyond `ends`, about `tail` at each probe, counts."""
    beyond = np.where(probes >= ends[:, None], (np.log(tail) + _LOST) / probes, -np.inf).max(axis=1)
    return np.minimum(np.maximum(beyond, (np.log(FAINTEST) + _LOST) / ends), 0)
