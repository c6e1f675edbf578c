"""The fate that the second half of a run suggests.

Levels are logarithms of prevalence, so their differences are relative. A plain DDE's are shares of its largest size.
"""

import math

import numpy as np

from epilag.compiled import entry, inner
from epilag.model.expressions.evaluate import Floats

FATES = ("undecided", "extinct", "endemic", "oscillating")
UNDECIDED, EXTINCT, ENDEMIC, OSCILLATING = range(4)

FALLEN = 1e-4  # an extinct run has fallen at least to this share of its peak
_SETTLED = 2e-3  # a settled one moves by less than this share


@entry
def read_trends(
    least: Floats,
    greatest: Floats,
    share_of_peak: Floats,
    memory: Floats,
    variation: Floats,
    shift: Floats,
    turns: Floats,
    turn_counts: Floats,
    t_end: float,
    noise: float,
    verdicts: Floats,
) -> None:
    """Fill each row of `verdicts` with a fate and a period.

    Args:
        least, greatest: the level's range in each window of the run's second half; in a plain DDE, the log of its size.
        share_of_peak: the final size as a share of the peak.
        memory: the longest delay.
        variation: the largest relative range of the level, or of a compartment that bears on it, in each of the last
            four eighths of the run.
        shift: the most that an uninfected one of those compartments moves its range from one eighth to the next.
        turns, turn_counts: a ring of the times and levels of turning points, and how many were put into it.
    """
    times, levels = np.empty(turns.shape[1]), np.empty(turns.shape[1])
    for run in range(len(verdicts)):
        count, total = 0, int(turn_counts[run])
        for turn in range(max(0, total - len(times)), total):
            times[count], levels[count] = turns[run, turn % len(times), 0], turns[run, turn % len(times), 1]
            count += times[count] > t_end / 4
        # Turning points must go on to the end of the run.
        cycling = count >= 7 and t_end - times[count - 1] < 2 * (times[count - 1] - times[count - 7]) / 3
        fate = _fate_of_cycles(levels[:count], noise) if cycling else UNDECIDED
        if fate == OSCILLATING and not _lasts(greatest[run], variation[run], t_end / memory[run], total, noise):
            fate = UNDECIDED
        steady = shift[run, 2] <= noise or shift[run, 2] < min(0.6 * shift[run, 0], 0.02)
        falling = _keeps_falling(greatest[run], share_of_peak[run], noise) and not cycling
        falling = falling or (steady and _falls_unevenly(least[run], greatest[run], cycling, noise))
        if share_of_peak[run] < FALLEN and fate != OSCILLATING and (falling or greatest[run, -1] == -math.inf):
            fate = EXTINCT
        elif fate == UNDECIDED and _has_settled(variation[run], noise):
            fate = ENDEMIC
        elif fate == ENDEMIC and variation[run, 3] > 0.2:
            fate = UNDECIDED
        verdicts[run, 0] = fate
        verdicts[run, 1] = _period(times[:count], levels[:count]) if fate == OSCILLATING else math.nan


@inner
def _remaining_change(first: float, second: float, third: float) -> float:
    """How much further three values would move if they went on converging as they do; infinity if they do not."""
    ratio = (third - second) / (second - first)
    return (third - second) * ratio / (1 - ratio) if 0 <= ratio < 0.98 else math.inf


@inner
def _falls_unevenly(least: Floats, greatest: Floats, cycling: bool, noise: float) -> bool:
    """Where seasons or delays make the rate of fall uneven, only its mean over a long time counts."""
    bends = greatest[2:] - 2 * greatest[1:-1] + greatest[:-2]
    uneven = cycling or (bends.min() < -noise and bends.max() > noise)
    early, late = greatest[-4] - greatest[-7], greatest[-1] - greatest[-4]
    return uneven and late < -1 - (greatest[-1] - least[-1]) and late < 0.9 * early


@inner
def _keeps_falling(greatest: Floats, share_of_peak: float, noise: float) -> bool:
    """Whether the level falls at a rate that has settled below zero. In a trough between outbreaks it has not."""
    falls = greatest[1:] - greatest[:-1]
    if not falls.max() < -noise:
        return False
    a, b, c, d = falls[-4], falls[-3], falls[-2], falls[-1]
    if abs(d - a) < noise * (1 + abs(d)):
        return True
    if d < c < b:
        return abs(_remaining_change(b, c, d)) < abs(d) or (b < a and share_of_peak < FALLEN**3)
    # The margin of 3 covers a rate that creeps up to zero as 1/t, as it does at R0 = 1.
    return d + 3 * max(abs(_remaining_change(a, b, c)), abs(_remaining_change(b, c, d))) < 0


@inner
def _has_settled(variation: Floats, noise: float) -> bool:
    """Whether the run is still, or moves little and ever less."""
    if max(variation[2], variation[3]) <= noise:
        return True
    return (
        variation[3] < _SETTLED
        and variation[3] < 0.6 * variation[2]
        and max(variation[2], variation[3]) < 0.4 * variation[0]
    )


@inner
def _fate_of_cycles(levels: Floats, noise: float) -> int:
    """Tell sustained cycles from damped ones by their range in three equal stretches."""
    size = (len(levels) - 1) // 6 * 2
    low, high = np.empty(3), np.empty(3)
    for part in range(3):
        stretch = levels[len(levels) - 1 - (3 - part) * size : len(levels) - (2 - part) * size]
        low[part], high[part] = stretch.min(), stretch.max()
    width = high - low
    drift = abs(high[2] - high[0]) + abs(low[2] - low[0])
    if not 10 * noise < width[2] < math.inf:
        return UNDECIDED
    if drift < min(10 * noise, 1e-3) * width[2]:
        return OSCILLATING
    remaining = abs(_remaining_change(high[0], high[1], high[2])) + abs(_remaining_change(low[0], low[1], low[2]))
    if remaining < 0.03 * min(width[2], 1.0):
        return OSCILLATING
    # The ranges of a damped oscillation shrink by a constant ratio, to nothing.
    last_width = width[2] + _remaining_change(width[0], width[1], width[2])
    if width[2] < width[1] < width[0] and abs(last_width) < 0.1 * width[2]:
        # Its middle may still be on the move, and perhaps to extinction.
        return ENDEMIC if high[2] < high[1] and low[2] > low[1] else UNDECIDED
    # Irregular cycles never converge, but their range has no trend.
    trendless = (width[1] - width[0]) * (width[2] - width[1]) <= 0 or width[2] >= 0.99 * width[0]
    irregular = size >= 16 and _is_irregular(levels[-size:]) and _is_irregular(levels)
    return OSCILLATING if irregular and trendless and drift < 0.1 * width[2] else UNDECIDED


@inner
def _lasts(greatest: Floats, variation: Floats, delays: float, turns: int, noise: float) -> bool:
    """Whether cycles hold their size over the whole half run, of which the ring of turns may show little.

    A ripple from the history changes only a little in each delay, and the errors of many steps can keep one up.
    """
    growth = abs(greatest[4:].max() - greatest[:4].max())
    fading = turns > 100 and variation[3] < 0.97 * variation[2]
    return growth < min(0.05, 5e-4 * delays) and not fading and variation[3] > turns * noise / 30


@inner
def _is_irregular(levels: Floats) -> bool:
    reversals = 0
    for turn in range(4, len(levels)):
        reversals += (levels[turn] - levels[turn - 2]) * (levels[turn - 2] - levels[turn - 4]) < 0
    return reversals > len(levels) // 6


@inner
def _period(times: Floats, levels: Floats) -> float:
    """The time after which the turning points repeat. An irregular oscillation has none."""
    last, tolerance = len(levels) - 1, 0.01 * (levels.max() - levels.min())
    for trial in range(2, len(levels) // 2 + 1, 2):
        mismatch = 0.0
        for back in range(min(max(trial, len(levels) // 3), len(levels) - trial)):
            mismatch = max(mismatch, abs(levels[last - back] - levels[last - back - trial]))
        if mismatch < tolerance:
            cycles = max(1, last // (3 * trial))
            return (times[last] - times[last - trial * cycles]) / cycles
    return math.nan
