"""Elasticities by the implicit function theorem, with complex steps for the parameters. No differences are taken."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.disease_free import find_disease_free
from epilag.analysis.equilibria.newton import solve
from epilag.analysis.equilibria.states import prevalence
from epilag.analysis.equilibria.system import square_system
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.conserved import Total, conserved, conserved_without_infection, values_of
from epilag.analysis.steady.infection import infected_in
from epilag.analysis.steady.means import Array
from epilag.analysis.steady.parameter_cases import Mask, ParameterCase, cases_of
from epilag.analysis.steady.parts import Expressions
from epilag.analysis.steady.rows import derivative, unknown
from epilag.analysis.threshold.reproduction import matrices
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.points import Points

COMPLEX_STEP = 1e-40
BLOCK = 64  # columns that are evaluated together, where few points leave room for several parameters
SIMPLE = 1e-9  # the least relative gap between R0 and the next eigenvalue, for R0 to have a derivative


def r0_elasticities(points: Points) -> Floats:
    """By parameter and point, at points whose R0 is finite and positive."""
    found = np.full(points.values.shape, np.nan)
    for case, index in cases_of(points):
        disease_free = find_disease_free(case, Columns.of(points.model, points.values[:, index]))
        free, tied = _with_free_parameters(case)
        found[:, index] = _of_r0(free, conserved_without_infection(free), points.take(index), disease_free.state)
        found[np.ix_(tied, index)] = np.nan
    return np.where(points.values == 0, 0, found)


def prevalence_elasticities(points: Points, states: Floats) -> Floats:
    """By parameter and column, with an endemic equilibrium in each column."""
    model, found = points.model, np.full(points.values.shape, np.nan)
    for case, index in cases_of(points):
        free, tied = _with_free_parameters(case)
        perturbed = _perturbed(free, conserved(free), (), points.take(index), states[:, index])
        for varied, _, shifted in perturbed:
            changes = prevalence(model, shifted.imag) / COMPLEX_STEP / prevalence(model, shifted.real)
            found[varied, index] = changes.reshape(-1, len(index))
        found[np.ix_(tied, index)] = np.nan
    return np.where(points.values == 0, 0, found)


def _with_free_parameters(case: ParameterCase) -> tuple[ParameterCase, Mask]:
    """The parameter case in which the parameters may vary, and those whose change would destroy a total."""
    ties = [(symbol, value) for symbol, value in case.substitution if value != 0]
    loose = replace(case, substitution=tuple(pair for pair in case.substitution if pair not in ties))
    counts = {(len(conserved(r)), len(conserved_without_infection(r))) for r in (case, loose)}
    tied = [len(counts) > 1 and sp.Tuple(*ties).has(symbol) for symbol in case.model.symbols]
    return (case if any(tied) else loose), np.array(tied, bool)


def _perturbed(
    case: ParameterCase, totals: Sequence[Total], empty: Sequence[str], points: Points, states: Floats
) -> Iterator[tuple[slice, Columns, Array]]:
    """Some parameters, and for each in turn the points and their equilibria when it is times 1 + i COMPLEX_STEP."""
    model, columns = points.model, Columns.of(points.model, points.values)
    rows = square_system(case, totals, empty)
    size, places = len(rows), [model.compartments.index(name) for name in rows]
    slopes = columns.evaluate_from_above(
        [derivative(row, unknown(name)) for row in rows.values() for name in rows], states
    )
    jacobians = slopes.reshape(size, size, len(points)).transpose(2, 0, 1)
    regular = finite(jacobians)
    regular[regular] = np.linalg.slogdet(jacobians[regular]).sign != 0
    names, width, sides = list(model.parameters), max(1, BLOCK // len(points)), Expressions(rows.values())
    for varied in (slice(at, at + width) for at in range(0, len(names), width)):
        stepped = Columns.of(model, _stepped(points, names[varied]))
        stepped = stepped.with_totals(values_of(totals, stepped))
        shifted, count = np.tile(states, len(names[varied])), len(names[varied])
        forcing = stepped.evaluate(sides, shifted).imag.reshape(size, count, len(points)).transpose(2, 0, 1)
        shifts = np.full(forcing.shape, np.nan)
        shifts[regular] = -solve(jacobians[regular], forcing[regular])
        shifted = shifted.astype(complex)
        shifted.imag[places] = shifts.transpose(1, 2, 0).reshape(size, len(stepped))
        yield varied, stepped, shifted


def _stepped(points: Points, varied: Sequence[str]) -> Array:
    """By parameter, the points once for each varied one, with a complex step in it and in those defined from it."""
    model, values = points.model, np.repeat(points.values[:, None], len(varied), axis=1).astype(complex)
    rows = dict(zip(model.parameters, values, strict=True))
    for at, name in enumerate(varied):
        rows[name].imag[at] = COMPLEX_STEP * points[name]
    for other, formula in model.formulas.items():
        read = sorted(formula.free_symbols, key=lambda symbol: symbol.name)
        if other not in points.given and any(rows[symbol.name].imag.any() for symbol in read):
            follows = np.array(varied) != other
            rows[other].imag[follows] = vectorise([formula], read)(*(rows[s.name][follows] for s in read))[0].imag
    return values.reshape(len(values), -1)


def _of_r0(case: ParameterCase, totals: Sequence[Total], points: Points, states: Floats) -> Floats:
    """For F v = R0 V v and u F = R0 u V, the change in R0 is u (dF - R0 dV) v / (u V v)."""
    infections, transitions = matrices(case, Columns.of(points.model, points.values), states)
    r0, right, simple = _perron_pair(solve(transitions, infections))
    left = _perron_pair(solve(transitions.swapaxes(1, 2), infections.swapaxes(1, 2)))[1]
    found = np.full(points.values.shape, np.nan)
    for varied, stepped, shifted in _perturbed(case, totals, sorted(infected_in(case)), points, states):
        shape = (len(stepped) // len(points), *infections.shape)
        more, faster = (matrix.imag.reshape(shape) / COMPLEX_STEP for matrix in matrices(case, stepped, shifted))
        change, scale = (left.swapaxes(1, 2) @ m @ right for m in (more - r0[:, None, None] * faster, infections))
        with np.errstate(all="ignore"):
            found[varied] = np.where(simple, (change / scale)[..., 0, 0], np.nan)
    return found


def _perron_pair(stack: Floats) -> tuple[Floats, Floats, Array]:
    """The largest eigenvalue of each matrix, its eigenvector as a column, and whether it is simple."""
    values, vectors = np.linalg.eig(np.nan_to_num(stack))
    largest = values.real.argmax(axis=1)[:, None]
    radius = np.take_along_axis(values.real, largest, axis=1)
    simple = (abs(values - radius) <= SIMPLE * radius).sum(axis=1) == 1
    return radius[:, 0], np.take_along_axis(vectors.real, largest[:, None], axis=2), simple
