"""R0 at many points, as arrays."""

from dataclasses import dataclass

import numpy as np

from epilag.analysis.equilibria.disease_free import disease_free_in
from epilag.analysis.equilibria.newton import solve
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.means import Array
from epilag.analysis.steady.parameter_cases import ParameterCase, cases_of
from epilag.analysis.steady.status import Fault, Faults, starting_faults
from epilag.analysis.threshold.next_generation import is_cooperative, next_generation_matrix
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points


@dataclass(frozen=True)
class Threshold:
    r0: Floats
    state: Floats  # the disease-free state, by compartment and point
    growth_rate: Floats  # NaN where it was neither asked for nor needed
    faults: Faults


def find_threshold(points: Points, with_growth_rate: bool = False) -> Threshold:
    """R0, which is NaN wherever R0 - 1 and the growth rate would differ in sign."""
    (r0, growth), faults = np.full((2, len(points)), np.nan), starting_faults(points)
    state = np.full((len(points.model.compartments), len(points)), np.nan)
    for case, index in cases_of(points):
        columns = Columns.of(points.model, points.values[:, index])
        state[:, index], faults[index] = disease_free_in(case, columns)
        if not (found := faults[index] == Fault.NONE).any():
            continue
        at = index[found]
        r0[at], faults[at] = _spectral_radius(case, *matrices(case, columns.take(found), state[:, at]))
        if with_growth_rate or not is_cooperative(case):
            from epilag.analysis.threshold.growth import growth_rates  # it loads Numba, which takes a while

            growth[at], more = growth_rates(case, points.take(at), state[:, at], r0[at])
            faults[at] = np.where(faults[at] == Fault.NONE, more, faults[at])
    r0[np.isin(faults, [Fault.NO_THRESHOLD, Fault.NOT_SMOOTH])] = np.nan
    return Threshold(r0, state, growth, faults)


def matrices(case: ParameterCase, columns: Columns, states: Array) -> tuple[Array, Array]:
    """F and V, as a matrix for each column."""
    symbolic = next_generation_matrix(case)
    size, entries = len(symbolic.names), symbolic.entries
    infections, transitions = columns.evaluate(entries, states).reshape(2, size, size, len(columns))
    return infections.transpose(2, 0, 1), transitions.transpose(2, 0, 1)


def _spectral_radius(case: ParameterCase, infections: Floats, transitions: Floats) -> tuple[Floats, Faults]:
    count, size = infections.shape[:2]
    if not size:
        return np.zeros(count), np.zeros(count, np.int16)
    smooth = finite(transitions) & ~np.isnan(infections).any(axis=(1, 2))
    transitions = np.where(smooth[:, None, None], transitions, np.eye(size))
    # An incidence such as I^0.5 has an infinite slope, and the infected of an SI model stay for ever.
    steep, decay = (infections == np.inf).any(axis=(1, 2)), _sign_of_decay(transitions)
    smooth[steep] &= _is_in_a_cycle(infections[steep] == np.inf, (infections[steep] > 0) | (transitions[steep] < 0))
    infections = np.where(np.isfinite(infections), infections, 0)
    kept = next_generation_matrix(case).infectious
    r0, oscillating = _perron_root(solve(transitions, infections[:, :, kept])[:, kept])
    infinite = steep | ((decay == 0) & (infections > 0).any(axis=(1, 2)))
    r0[infinite], oscillating[infinite] = np.inf, False
    faults = np.select([~smooth, decay < 0, oscillating], [Fault.NOT_SMOOTH, Fault.SELF_SUSTAINING, Fault.NEGATIVE])
    return np.where(faults == Fault.NONE, r0 + 0.0, np.nan), faults.astype(np.int16)


def _is_in_a_cycle(marked: Array, links: Array) -> Array:
    """Whether any marked link lies on a closed path of links."""
    paths = links | np.eye(links.shape[1], dtype=bool)
    for _ in range(links.shape[1].bit_length()):
        paths = paths @ paths
    return np.asarray((marked & paths.swapaxes(1, 2)).any(axis=(1, 2)))


def _sign_of_decay(transitions: Floats) -> Floats:
    """The sign of the least real part of V's eigenvalues: positive if every infection ends."""
    size = transitions.shape[1]
    triangular = ~np.tril(transitions, -1).any(axis=(1, 2)) | ~np.triu(transitions, 1).any(axis=(1, 2))
    least = np.diagonal(transitions, axis1=1, axis2=2).min(axis=1)
    if size > 1:
        rates = np.linalg.eigvals(transitions[~triangular]).real
        least[~triangular] = np.where(abs(rates) < 1e-14 * abs(rates).max(axis=1, keepdims=True), 0, rates).min(axis=1)
    return np.sign(least)


def _perron_root(matrices: Floats) -> tuple[Floats, Array]:
    """The spectral radius, and whether it fails to be an eigenvalue, as it is for a non-negative matrix."""
    eigenvalues = matrices[:, 0] if matrices.shape[1] == 1 else np.linalg.eigvals(np.nan_to_num(matrices))
    radius, rightmost = abs(eigenvalues).max(axis=1), eigenvalues.real.max(axis=1)
    return np.where(finite(matrices), rightmost, np.inf), rightmost < radius * (1 - 1e-6)
