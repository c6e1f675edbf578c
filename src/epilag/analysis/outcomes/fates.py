"""The fate of a run, decided from the run and from the state that it reached.

The run's second half suggests a fate. `extinct` and `endemic` are claims about all later times, so they are then
confirmed at the state toward which the run is moving. Where that cannot be done, a longer run must agree.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epilag.analysis.outcomes.compiled.trends import ENDEMIC, EXTINCT, FALLEN, UNDECIDED, read_trends
from epilag.analysis.outcomes.limits import find_limits
from epilag.analysis.steady.counters import without_counters
from epilag.analysis.steady.parameter_cases import Mask
from epilag.analysis.steady.status import rounds_a_compartment
from epilag.model.checks.stages import hand_written_stages
from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import Points
from epilag.solver.driver.batch import Solution
from epilag.solver.driver.summaries import WINDOWS, Summary
from epilag.solver.lowering.structure import influences, signal_of

TAIL = slice(WINDOWS // 2, None)  # the windows of the run's last quarter
_LONGER = 4  # the length of a confirming run, in lengths of the first
_NEAR = 0.02  # how far, relatively, the limit of an endemic run may lie outside the range of its tail
_NEUTRAL = 1e-6  # a growth over the whole run that is no more than the error of the limit
_E_FOLDS = 40  # in so many e-folds an instability grows from rounding error to full size


def decide_fates(
    points: Points, solution: Solution, t_end: float, noise: float, solve_again: Callable[[Mask, float], Solution]
) -> tuple[Floats, Floats]:
    """The fate and the period of each run. There is a point a run. `solve_again` solves some to a later time."""
    model, summary = points.model, Summary.of(solution.results)
    fate, period = _suggested(model, summary, solution.memory, t_end, noise)
    unconfirmed = ((fate == EXTINCT) & (summary.peak > -np.inf)) | (fate == ENDEMIC)
    if model.autonomous and not rounds_a_compartment(without_counters(model)):
        # A run that still falls may die out, though its rate of fall has not settled.
        falling = (fate == UNDECIDED) & _has_fallen(model, summary, solution.memory, t_end)
        for claim, runs in ((EXTINCT, unconfirmed & (fate == EXTINCT) | falling), (ENDEMIC, fate == ENDEMIC)):
            if runs.any():
                reached = Summary.of(solution.results[runs])
                confirmed, rejected, decays = _check_limits(points.take(runs), reached, claim, t_end, noise)
                fate[runs] = np.select([rejected, confirmed & decays], [UNDECIDED, claim], fate[runs])
                unconfirmed[runs] &= ~(confirmed | rejected)
    if unconfirmed.any():
        longer = solve_again(unconfirmed, _LONGER * t_end)
        reached = Summary.of(longer.results)
        later, _ = _suggested(model, reached, longer.memory, _LONGER * t_end, noise)
        later[(later == EXTINCT) & _hosts_recover(model, reached, noise)] = UNDECIDED
        fate[unconfirmed] = np.where(later == fate[unconfirmed], later, UNDECIDED)
    return fate, period


def _check_limits(points: Points, summary: Summary, claim: int, t_end: float, noise: float) -> tuple[Mask, Mask, Mask]:
    """Where the limit confirms the claim, where it rejects it, and where it attracts fast enough to be seen."""
    model, analysed = points.model, without_counters(points.model)
    rows = [1 + model.compartments.index(name) for name in analysed.compartments]
    least, greatest = summary.least[:, rows].T, summary.greatest[:, rows].T  # window, compartment, run
    sizes = summary.largest[:, rows].T
    limits = find_limits(replace(points, model=analysed), summary.final[:, rows].T, sizes, claim == EXTINCT)
    gap = np.abs(limits.states - np.clip(limits.states, least[TAIL].min(axis=0), greatest[TAIL].max(axis=0)))
    watched = np.isin(analysed.compartments, list(influences(model)))
    far = (gap > _NEAR * np.abs(limits.states) + 1e-6 * sizes)[watched].any(axis=0)
    growth = limits.abscissa * t_end
    unstable = growth > _NEUTRAL
    # A run that came to this state and stayed for so long contradicts the roots. It keeps its fate, for all to see.
    stayed = (greatest.max(axis=0) - least.min(axis=0) <= _NEAR * sizes)[watched].all(axis=0) & ~far
    infected = np.isin(analysed.compartments, signal_of(model))
    rising = (greatest[-1] > (1 + noise) * greatest[-2])[infected].any(axis=0)
    arrived = (np.abs(sizes - np.abs(limits.states)) > _NEAR * sizes)[watched].any(axis=0)
    contradicts = (growth / 2 > _E_FOLDS) & stayed & arrived & ~rising
    if claim == EXTINCT:
        # Hosts that cycle never reach this state, so it says nothing of the infection among them.
        unstable &= ~(limits.frequency > 0) | (not model.new_infections)
        rejected = unstable & ~contradicts
    else:
        rejected = (unstable & ~contradicts) | far
    return ((growth <= _NEUTRAL) | contradicts) & ~rejected, rejected, growth < -_NEUTRAL


def _hosts_recover(model: Model, summary: Summary, noise: float) -> Mask:
    """Whether an uninfected compartment grows ever faster from a low level, where it hardly slows the fall yet."""
    rows = _structure(model).hosts
    greatest = summary.greatest[:, rows]
    early, late = greatest[..., -4] - greatest[..., -7], greatest[..., -1] - greatest[..., -4]
    low = greatest[..., -1] < summary.largest[:, rows] / 2
    return np.asarray((low & (late > np.maximum(early, noise * greatest[..., -1]))).any(axis=1))


def _has_fallen(model: Model, summary: Summary, memory: Floats, t_end: float) -> Mask:
    """Whether prevalence falls in every window of the tail, and has been tiny for as long as the longest delay."""
    if not model.new_infections:
        return np.zeros(len(memory), bool)
    greatest = summary.greatest[:, 0]
    tiny = (greatest - summary.peak[:, None] < np.log(FALLEN)).sum(axis=1) * t_end / (2 * WINDOWS)
    # Near R0 = 1 the fall slows for ever, and the limit is too weak to tell.
    return (np.diff(greatest[:, TAIL]) < 0).all(axis=1) & (tiny > memory) & (greatest[:, -1] < greatest[:, 0] - 3)


def _suggested(model: Model, summary: Summary, memory: Floats, t_end: float, noise: float) -> tuple[Floats, Floats]:
    """The fate and the period that each run's second half suggests."""
    least, greatest, turns = summary.least[:, 0], summary.greatest[:, 0], summary.turns
    low = np.minimum(summary.least[:, :, ::2], summary.least[:, :, 1::2])
    high = np.maximum(summary.greatest[:, :, ::2], summary.greatest[:, :, 1::2])
    # A compartment that has all but vanished no longer counts as moving.
    scale = np.maximum(np.maximum(np.abs(low), np.abs(high)), 1e-6 * summary.largest[:, :, None])
    if model.new_infections:
        scale[:, 0] = 1
        share_of_peak = np.exp(np.nan_to_num(summary.final[:, 0] - summary.peak, nan=-np.inf))
    else:
        size = np.maximum(summary.largest[:, 0], 1e-300)
        turns = turns / np.column_stack([np.ones(len(size)), size])[:, None]
        sizes = np.abs(np.stack([summary.least[:, 1:], summary.greatest[:, 1:]])).max(axis=0)
        greatest = least = np.log((sizes / np.maximum(summary.largest[:, 1:, None], 1e-300)).max(axis=1))
        share_of_peak = np.exp(greatest[:, -1])
    watched, hosts, hand_written = _structure(model)
    variation = np.where(high == low, 0, (high - low) / scale)[:, watched].max(axis=1)
    shift = np.nan_to_num(np.abs(np.diff(high)) / scale[:, :, 1:])[:, hosts]
    shift, turn_counts = shift.max(axis=1, initial=0), np.nan_to_num(summary.turn_count)
    verdicts = np.empty((len(memory), 2))
    arrays = (least, greatest, share_of_peak, memory, variation, shift, turns, turn_counts)
    read_trends(*map(np.ascontiguousarray, arrays), t_end, noise, verdicts)

    fate, period = verdicts.T
    vanished = (fate == ENDEMIC) & (share_of_peak < (noise if hand_written else 1e-12 * (not model.new_infections)))
    # What remains in a stage written by hand may be its rounding error, which stays for ever.
    fate[vanished] = UNDECIDED if hand_written else EXTINCT
    # A run cannot tell what a delay longer than its tail has yet to bring back.
    fate[(memory > t_end / 2) | np.isnan(summary.peak)] = UNDECIDED
    return fate, np.where(fate == UNDECIDED, np.nan, period)


class _Structure(NamedTuple):
    """Rows are those of a `Summary`."""

    watched: list[int]  # the level, and the compartments that bear on it
    hosts: list[int]  # the uninfected among those
    hand_written: bool  # whether an infected stage is written as an equation


@lru_cache(maxsize=64)
def _structure(model: Model) -> _Structure:
    rows = {name: 1 + model.compartments.index(name) for name in sorted(influences(model))}
    hosts = [row for name, row in rows.items() if name not in (model.new_infections or rows)]
    return _Structure([0, *rows.values()], hosts, any(n in model.new_infections for n in hand_written_stages(model)))
