"""Thresholds, folds and Hopf points followed in two parameters, as equilibria at which D(iω) = 0."""

from dataclasses import dataclass

import numpy as np

from epilag.analysis.continuation.arclength import Continuation, Path, Seeds
from epilag.analysis.continuation.bifurcations import Crossing, Kind
from epilag.analysis.continuation.branches import Lines, labels, steady_state_residual
from epilag.analysis.continuation.scan import Scan
from epilag.analysis.spectrum.compiled.layout import Integers
from epilag.analysis.spectrum.spectra import block_determinants, find_spectra
from epilag.analysis.steady.parameter_cases import Mask
from epilag.model.expressions.evaluate import Floats

_LONGEST_STEP = 0.02
_INSIDE = 0.01  # of a step
_LINES = 13  # in each direction


@dataclass(frozen=True)
class Curve:
    kind: Kind
    places: Floats
    amounts: Floats  # the compartments and the frequency, with a row a node
    changes_stability: Mask  # whether no other root is right of the axis
    stopped: tuple[bool, bool]


def grid_lines() -> Lines:
    """Lines across the box in both directions. A curve is found if it crosses one."""
    shares = np.linspace(0.00173, 0.99881, _LINES)
    return Lines(np.tile(shares, (2, 2)).T, np.repeat([0, 1], _LINES))


def follow_crossings(scan: Scan) -> list[Curve]:
    crossings = [crossing for crossing in scan.distinct() if crossing.is_bifurcation]
    if not crossings:
        return []
    continuation = _continuation(scan, crossings)
    paths = continuation.joined_at_kinks(continuation.cover(np.ones(len(crossings), bool), []))
    return [_curve(continuation, path, crossings[path.seed].kind) for path in paths]


def _continuation(scan: Scan, crossings: list[Crossing]) -> Continuation:
    paths, kinds, blocks, others = np.array([(c.path, c.kind, c.block, c.other_unstable) for c in crossings]).T
    places, frequencies = np.array([c.place for c in crossings]), np.array([c.frequency for c in crossings])
    in_continuum = scan.branches.samples.in_continuum[scan.seeds(paths)]
    amounts = np.c_[scan.branches.space.states(places, scan.free(paths)).T, frequencies]
    space = scan.branches.space.with_frequencies(frequencies)
    free = np.c_[np.ones((len(paths), 2), bool), amounts != 0]

    def residual(places: Floats, seeds: Integers) -> Floats:
        points, amounts = space.box.points(places), space.amounts(places, free[seeds])
        states, frequency = np.ascontiguousarray(amounts[:, :-1].T), amounts[:, -1]
        value = block_determinants(points, states, (1j * frequency).astype(complex), blocks[seeds])
        # Without the division, a Hopf curve could slide on to a fold, where ω = 0 makes the imaginary part vanish.
        odd = np.where(frequency > 0, value.imag / frequency, 0)
        return np.c_[steady_state_residual(points, states, in_continuum[seeds]), value.real, odd]

    keys = np.c_[kinds, in_continuum, free]
    seeds = Seeds(space.places(places[:, :2], amounts), free, labels(keys), labels(np.c_[keys, others]))
    return Continuation(space, seeds, residual, _LONGEST_STEP)


def _curve(continuation: Continuation, path: Path, kind: Kind) -> Curve:
    space, free = continuation.space, continuation.seeds.free[[path.seed]]
    amounts = space.amounts(path.nodes, free)
    # An end on the edge of the box can be degenerate, as where all rates are 0. So the ends are judged just inside.
    places, ends = path.nodes.copy(), path.nodes[[0, -1]]
    if len(places) > 1:
        inside, _ = continuation.correct(ends + _INSIDE * (places[[1, -2]] - ends), np.full(2, path.seed))
        places[[0, -1]] = np.where(np.isnan(inside), places[[1, -2]], inside)
    spectra = find_spectra(space.box.points(places), space.states(places, free), 1)
    rightmost = np.fmax(spectra.roots[:, 0].real, spectra.lines)
    changes_stability = rightmost <= 1e4 * spectra.errors[:, 0] + 1e-9 * amounts[:, -1]
    return Curve(kind, path.nodes, amounts, changes_stability, path.stopped)
