"""Expressions that hold kernel averages, evaluated at many points.

Inputs may be complex with tiny imaginary parts, which makes every result differentiable by a complex step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epilag.analysis.steady.graph import function_of
from epilag.analysis.steady.kernel_intervals import CENTRE, KernelInterval, kernel_intervals, log_variable
from epilag.analysis.steady.parts import Expressions, replaced, symbols_in
from epilag.analysis.steady.quadrature import integrate
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import Mean, lag_symbol, parts_in, terms_of
from epilag.model.kernels import Kernel, uniform_kernel
from epilag.model.model import Model

BLOCK = 256  # columns integrated together, which bounds the memory
ACCURACY = 1e-10  # a mean whose estimated relative error is larger is NaN
# A kernel that every model has, so that an integral over the last `lag` can be written as a mean.
UNIT = uniform_kernel("unit#", sp.S.Zero, sp.S.One)
FRACTION = lag_symbol(UNIT.name)

Array = NDArray[Any]


def evaluate(
    model: Model, expressions: Sequence[sp.Expr], values: Array, extra: Mapping[sp.Symbol, Array] | None = None
) -> Array:
    """A row an expression and a column for each column of parameter `values`. A mean that diverges is NaN."""
    inputs = {**dict(zip(model.symbols, values, strict=True)), **(extra or {})}
    with np.errstate(all="ignore"):
        return _Evaluator({**model.kernels, UNIT.name: UNIT}, inputs, values.shape[1]).evaluate(expressions)


def factored(expression: sp.Expr) -> sp.Expr:
    """The expression with all that does not depend on a lag taken out of its mean."""

    def factor(mean: Mean) -> sp.Expr:
        body = mean.body.replace(
            lambda e: isinstance(e, sp.exp) and e.has(mean.lag),
            lambda e: sp.Mul(*map(sp.exp, sp.expand_mul(e.exp).as_independent(mean.lag, as_Add=True))),
        )
        return sp.Add(*terms_of(Mean(body, mean.lag)))

    return expression.replace(lambda e: isinstance(e, Mean), factor) if parts_in(expression, Mean) else expression


def integral(integrand: sp.Expr, variable: sp.Symbol, length: sp.Expr) -> sp.Expr:
    """The integral from 0 to `length`, as a mean."""
    return length * factored(Mean(integrand.xreplace({variable: length * FRACTION}), FRACTION))


def decay_rate(mean: Mean) -> sp.Expr | None:
    """The rate a of mean(exp(-a lag)), or None for any other mean."""
    factors = sp.Mul.make_args(mean.body)
    if not all(isinstance(factor, sp.exp) for factor in factors):
        return None
    rate = -sp.Add(*(sp.expand_mul(factor.exp / mean.lag) for factor in factors))
    return None if rate.has(mean.lag) else rate


@lru_cache(maxsize=1024)
def _outer_means(expressions: tuple[sp.Expr, ...]) -> tuple[tuple[sp.Expr, ...], dict[sp.Symbol, Mean]]:
    """The expressions with a symbol for each outermost mean, and what the symbols stand for."""
    names = {mean: sp.Dummy(real=True) for mean in parts_in(sp.Tuple(*expressions), Mean)}
    plain = replaced(sp.Tuple(*expressions), names)
    used = symbols_in(plain) if names else frozenset()
    return Expressions(plain.args), {
        names[mean]: mean for mean in sorted(names, key=sp.default_sort_key) if names[mean] in used
    }


@dataclass(frozen=True)
class _Evaluator:
    kernels: Mapping[str, Kernel]
    inputs: Mapping[sp.Symbol, Array]
    count: int

    def evaluate(self, expressions: Sequence[sp.Expr]) -> Array:
        plain, means = _outer_means(Expressions.of(expressions))
        inputs = {**self.inputs, **{name: self._mean(mean) for name, mean in means.items()}}
        if not inputs or not plain:
            return np.repeat(vectorise(plain, ())()[:, None], self.count, axis=1)
        return function_of(plain, tuple(inputs))(*inputs.values())

    def _take(self, index: NDArray[np.intp], more: Mapping[sp.Symbol, Array] | None = None) -> "_Evaluator":
        inputs = {symbol: array[index] for symbol, array in self.inputs.items()}
        return _Evaluator(self.kernels, {**inputs, **(more or {})}, len(index))

    def _mean(self, mean: Mean) -> Array:
        kernel, everywhere = self.kernels[mean.delay], np.arange(self.count)
        if kernel.atoms:
            at_lags = (self._take(everywhere, {mean.lag: np.full(self.count, lag)}) for lag, _ in kernel.atoms)
            terms = (atom[1] * at.evaluate([mean.body])[0] for atom, at in zip(kernel.atoms, at_lags, strict=True))
            return sum(terms, np.zeros(self.count))
        narrow, lag = kernel.single_lag(self.evaluate)
        result = self._closed_form(kernel, mean).astype(np.result_type(float, *self.inputs.values()))
        if narrow.any():
            result[narrow] = self._take(everywhere[narrow], {mean.lag: lag[narrow]}).evaluate([mean.body])[0]
        left = np.flatnonzero(~narrow & ~np.isfinite(result))
        for start in range(0, len(left), BLOCK):
            block = left[start : start + BLOCK]
            result[block] = self._take(block)._by_quadrature(kernel, mean)
        return result

    def _closed_form(self, kernel: Kernel, mean: Mean) -> Array:
        """The kernel's Laplace transform, and NaN where that is not what is asked, is not known or is unsafe."""
        rate, is_complex = decay_rate(mean), any(map(np.iscomplexobj, self.inputs.values()))
        # Complex expm1 and log1p lose a complex step.
        values = None if rate is None or is_complex else kernel.transform_values(rate, self.evaluate)
        return np.full(self.count, np.nan) if values is None else values

    def _by_quadrature(self, kernel: Kernel, mean: Mean) -> Array:
        total = np.zeros((2, self.count), np.result_type(float, *self.inputs.values()))
        size, error = np.zeros((2, 2, self.count))
        for interval in kernel_intervals(kernel, mean, self.evaluate):
            if len(used := np.flatnonzero(interval.lower.real < interval.upper.real)):
                parts = self._over(interval, log_variable(mean.lag), used)
                for sums, part in zip((total, size, error), parts, strict=True):
                    sums[:, used] += part
        return np.where((error <= ACCURACY * size).all(axis=0), total[1] / total[0], np.nan)

    def _over(self, interval: KernelInterval, y: sp.Symbol, used: NDArray[np.intp]) -> tuple[Array, Floats, Floats]:
        """The integrals of the weight and of the weighted body over one interval, as `integrate` gives them."""
        centre, width, reach = interval.centre[used], interval.width[used], interval.reach[used]
        offsets = (np.clip(end[used] - centre, -reach, reach) for end in (interval.lower, interval.upper))
        first, last = (np.arcsinh(offset / width) for offset in offsets)

        def integrand(panels: NDArray[np.intp], nodes: Floats) -> Array:
            owner = np.repeat(panels, nodes.shape[1])
            z = first[owner] + (last - first)[owner] * nodes.ravel()
            offset = width[owner] * np.sinh(z)
            at_nodes = self._take(used[owner], {y: centre[owner] + offset, CENTRE: centre[owner]})
            weight, body = at_nodes.evaluate([interval.weight, interval.body])
            # Far out, a density such as s^9 exp(-s) is infinity times zero.
            empty = (weight.real == 0) | (~np.isfinite(weight) & (np.abs(offset) > 20 * width[owner]))
            weight = weight * np.cosh(z) * ((last - first) * width)[owner]
            return np.where(empty, 0, [weight, weight * body]).reshape(2, *nodes.shape)

        total, size, error = integrate(integrand, len(used))
        # What is left of an infinite range is judged at the farthest place where the weight has not underflowed.
        inward = np.minimum(np.arange(5) * np.log(2) / (last - first).real[:, None], 0.5)
        for end, nodes in ((interval.lower[used], inward), (interval.upper[used], 1 - inward)):
            tail = np.abs(integrand(np.arange(len(used)), nodes))
            farthest = tail[:, np.arange(len(used)), (tail[0] != 0).argmax(axis=1)]
            error = error + np.where(np.isinf(end), farthest, 0)
        return total, size, error
