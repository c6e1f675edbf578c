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
from epilag.analysis.steady.rows import derivative, unknown
from epilag.analysis.threshold.reproduction import matrices
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.points import Points

COMPLEX_STEP = 1e-40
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
        for at, (_, shifted) in enumerate(perturbed):
            found[at, index] = prevalence(model, shifted.imag) / COMPLEX_STEP / prevalence(model, shifted.real)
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
) -> Iterator[tuple[Columns, Array]]:
    """For each parameter, the points and their equilibria when it is multiplied by 1 + i COMPLEX_STEP."""
    model, columns = points.model, Columns.of(points.model, points.values)
    rows = square_system(case, totals, empty)
    size, places = len(rows), [model.compartments.index(name) for name in rows]
    slopes = columns.evaluate_from_above(
        [derivative(row, unknown(name)) for row in rows.values() for name in rows], states
    )
    jacobians = slopes.reshape(size, size, len(points)).transpose(2, 0, 1)
    regular = finite(jacobians)
    regular[regular] = np.linalg.slogdet(jacobians[regular]).sign != 0
    for name in model.parameters:
        stepped = Columns.of(model, _stepped(points, name))
        stepped = stepped.with_totals(values_of(totals, stepped))
        forcing = stepped.evaluate(list(rows.values()), states).imag.T[regular, :, None]
        shifts = np.full((size, len(points)), np.nan)
        shifts[:, regular] = -solve(jacobians[regular], forcing)[..., 0].T
        shifted = states.astype(complex)
        shifted.imag[places] = shifts
        yield stepped, shifted


def _stepped(points: Points, name: str) -> Array:
    """The parameters with a complex step in one of them, and in those that are defined from it."""
    model, values = points.model, points.values.astype(complex)
    names = list(model.parameters)
    values.imag[names.index(name)] = COMPLEX_STEP * points[name]
    for other, formula in model.formulas.items():
        if other != name and other not in points.given:
            values.imag[names.index(other)] = vectorise([formula], model.symbols)(*values)[0].imag
    return values


def _of_r0(case: ParameterCase, totals: Sequence[Total], points: Points, states: Floats) -> Floats:
    """For F v = R0 V v and u F = R0 u V, the change in R0 is u (dF - R0 dV) v / (u V v)."""
    infections, transitions = matrices(case, Columns.of(points.model, points.values), states)
    r0, right, simple = _perron_pair(solve(transitions, infections))
    left = _perron_pair(solve(transitions.swapaxes(1, 2), infections.swapaxes(1, 2)))[1]
    found = np.full(points.values.shape, np.nan)
    for at, (stepped, shifted) in enumerate(_perturbed(case, totals, sorted(infected_in(case)), points, states)):
        more, faster = (matrix.imag / COMPLEX_STEP for matrix in matrices(case, stepped, shifted))
        change, scale = (left.swapaxes(1, 2) @ m @ right for m in (more - r0[:, None, None] * faster, infections))
        with np.errstate(all="ignore"):
            found[at] = np.where(simple, (change / scale)[:, 0, 0], np.nan)
    return found


def _perron_pair(stack: Floats) -> tuple[Floats, Floats, Array]:
    """The largest eigenvalue of each matrix, its eigenvector as a column, and whether it is simple."""
    values, vectors = np.linalg.eig(np.nan_to_num(stack))
    largest = values.real.argmax(axis=1)[:, None]
    radius = np.take_along_axis(values.real, largest, axis=1)
    simple = (abs(values - radius) <= SIMPLE * radius).sum(axis=1) == 1
    return radius[:, 0], np.take_along_axis(vectors.real, largest[:, None], axis=2), simple
