"""R0 at many points, as arrays."""

from dataclasses import dataclass

import numpy as np

from epilag.analysis.equilibria.disease_free import find_healthy, is_defined
from epilag.analysis.equilibria.newton import solve
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.means import Array
from epilag.analysis.steady.parameter_cases import Regime, regimes_of
from epilag.analysis.steady.status import Fault, Faults, starting_faults
from epilag.analysis.threshold.next_generation import generations
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points


@dataclass(frozen=True)
class Threshold:
    r0: Floats
    state: Floats  # the disease-free state, by compartment and point
    faults: Faults


def find_threshold(points: Points) -> Threshold:
    r0, faults = np.full(len(points), np.nan), starting_faults(points)
    state = np.full((len(points.model.compartments), len(points)), np.nan)
    for regime, index in regimes_of(points):
        columns = Columns.of(points.model, points.values[:, index])
        defined = is_defined(regime, columns)
        faults[index[~defined]] = Fault.UNDEFINED
        if not defined.any():
            continue
        index, columns = index[defined], columns.take(defined)
        healthy = find_healthy(regime, columns)
        state[:, index], faults[index], found = healthy.state, healthy.faults, healthy.chosen >= 0
        at = index[found]
        r0[at], faults[at] = _spectral_radius(regime, *matrices(regime, columns.take(found), state[:, at]))
    return Threshold(r0, state, faults)


def matrices(regime: Regime, columns: Columns, states: Array) -> tuple[Array, Array]:
    """F and V, by column, row and carrier."""
    symbolic = generations(regime)
    size, entries = len(symbolic.names), (*symbolic.infections, *symbolic.transitions)
    infections, transitions = columns.evaluate(entries, states).reshape(2, size, size, len(columns))
    return infections.transpose(2, 0, 1), transitions.transpose(2, 0, 1)


def _spectral_radius(regime: Regime, infections: Floats, transitions: Floats) -> tuple[Floats, Faults]:
    count, size = infections.shape[:2]
    if not size:
        return np.zeros(count), np.zeros(count, np.int16)
    smooth = finite(transitions) & ~np.isnan(infections).any(axis=(1, 2))
    transitions = np.where(smooth[:, None, None], transitions, np.eye(size))
    # An incidence such as I^0.5 has an infinite slope, and the infected of an SI model stay for ever.
    steep, lasting = (infections == np.inf).any(axis=(1, 2)), _slowest_decay(transitions)
    infections = np.where(np.isfinite(infections), infections, 0)
    kept = generations(regime).infectious
    r0, oscillating = _dominant(solve(transitions, infections[:, :, kept])[:, kept])
    r0[steep | ((lasting == 0) & infections.any(axis=(1, 2)))] = np.inf
    faults = np.select([~smooth, lasting < 0, oscillating], [Fault.NOT_SMOOTH, Fault.SELF_SUSTAINING, Fault.NEGATIVE])
    return np.where(faults == Fault.NONE, r0 + 0.0, np.nan), faults.astype(np.int16)


def _slowest_decay(transitions: Floats) -> Floats:
    """The sign of the least real part of V's eigenvalues: positive if every infection ends."""
    size = transitions.shape[1]
    triangular = ~np.tril(transitions, -1).any(axis=(1, 2)) | ~np.triu(transitions, 1).any(axis=(1, 2))
    least = np.diagonal(transitions, axis1=1, axis2=2).min(axis=1)
    if size > 1:
        rates = np.linalg.eigvals(transitions[~triangular]).real
        least[~triangular] = np.where(abs(rates) < 1e-14 * abs(rates).max(axis=1, keepdims=True), 0, rates).min(axis=1)
    return np.sign(least)


def _dominant(matrices: Floats) -> tuple[Floats, Array]:
    """The spectral radius, and whether it fails to be an eigenvalue, as it is for a non-negative matrix."""
    eigenvalues = matrices[:, 0] if matrices.shape[1] == 1 else np.linalg.eigvals(np.nan_to_num(matrices))
    radius, rightmost = abs(eigenvalues).max(axis=1), eigenvalues.real.max(axis=1)
    return np.where(finite(matrices), rightmost, np.inf), rightmost < radius * (1 - 1e-6)
