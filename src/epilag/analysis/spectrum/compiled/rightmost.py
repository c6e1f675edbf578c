"""The rightmost roots of one block at many equilibria, compiled.

A line is put just left of the roots that are wanted, and the roots right of it are counted. If that is more than are
known, Newton's method starts from the guesses that the count leaves. If it finds nothing, the line is moved by
bisection until it passes close to a missing root. Only roots right of a line whose count agrees are confirmed.
"""

import math

from epilag.analysis.spectrum.compiled.argument_principle import UNCOUNTED, count_roots
from epilag.analysis.spectrum.compiled.layout import (
    EDGE,
    ONE_SIGN,
    POLE,
    RADIUS,
    SHAPE,
    STRETCH,
    Block,
    Complexes,
    Work,
)
from epilag.analysis.spectrum.compiled.newton import count_in_circle, find_root, record
from epilag.analysis.spectrum.compiled.reference import reference
from epilag.analysis.spectrum.compiled.transforms import evaluate_terms, mean_lag, modulus, prepare_terms
from epilag.compiled import entry, routine
from epilag.model.expressions.evaluate import Floats

_LINES = 600  # at most, in one search
_NOT_RATIONAL = -1
_GAPS = 8  # between the roots behind the wanted ones, of which the widest takes the line
_FIRST_STEPS = 2000  # of the first count. Where there are thousands of roots, its guesses find the lowest ones


@routine
def _known_right_of(work: Work, line: float, with_poles: bool) -> int:
    """The known roots right of a line, conjugates and multiplicities counted, less the poles if asked."""
    count = 0
    for index in range(len(work.roots)):
        if work.orders[index] == 0 or work.roots[index].real <= line:
            break
        if with_poles or work.orders[index] > 0:
            count += work.orders[index] * (2 if work.roots[index].imag > 0 else 1)
    return count


@routine
def _rightmost(block: Block, at: int, field: int) -> float:
    """The largest value of a field among the factors."""
    largest = -math.inf
    for factor in range(block.factors.shape[1]):
        largest = max(largest, block.factors[at, factor, field])
    return largest


@routine
def _typical_rate(block: Block, at: int, work: Work) -> float:
    """A rate that sets the first steps: the fastest at which a compartment acts on itself, or else 1 / lag."""
    rate, entries = 0.0, block.entries
    for index in range(len(entries)):
        if entries[index, 0] == entries[index, 1] and block.differential[entries[index, 0]]:
            rate = max(rate, block.magnitudes[at, index])
    if rate > 0:
        return rate
    lag = mean_lag(block, at, work, max(0.0, 2 * _rightmost(block, at, EDGE)))
    return 1 / lag if 0 < lag < math.inf else 1.0


@routine
def _record_poles(block: Block, at: int, work: Work) -> float:
    """Measure the order of each pole of D. Returns the edge of the search, which stops at a pole that is not clear."""
    edge = _rightmost(block, at, EDGE)
    for factor in range(block.factors.shape[1]):
        pole, radius = block.factors[at, factor, POLE], block.factors[at, factor, RADIUS]
        if pole > edge and not _is_recorded(work, pole):
            order, mean = count_in_circle(block, at, work, complex(pole, 0.0), radius)
            if order <= -block.factors[at, factor, SHAPE] and modulus(mean - pole) < 0.01 * radius:
                record(work, complex(pole, 0.0), int(order), radius)
            else:
                edge = pole + radius
    return edge


@routine
def _is_recorded(work: Work, pole: float) -> bool:
    for index in range(len(work.roots)):
        if work.orders[index] < 0 and abs(work.roots[index].real - pole) < 1e-6 * work.errors[index]:
            return True
    return False


@routine
def _rational_degree(block: Block, at: int) -> int:
    """The number of roots less poles if D is a ratio of polynomials, as it is with no delay. Else _NOT_RATIONAL."""
    for term in range(len(block.members)):
        if block.lags[at, term] != 0:
            return _NOT_RATIONAL
    for factor in range(block.factors.shape[1]):
        if block.factors[at, factor, STRETCH] != 0 and block.factors[at, factor, POLE] == -math.inf:
            return _NOT_RATIONAL
    degree = 0
    for row in range(len(block.differential)):
        degree += block.differential[row]
    return degree


@routine
def _line_behind(work: Work, wanted: int, stride: float, rate: float) -> float:
    """A line left of the `wanted` rightmost known roots, in the widest gap near by; -inf if too few are known."""
    last, count = -1, 0
    while count < wanted:
        last += 1
        if last == len(work.roots) or work.orders[last] == 0:
            return -math.inf
        count += max(work.orders[last], 0) * (2 if work.roots[last].imag > 0 else 1)
    room = min(modulus(work.roots[last]) + 1e-3 * rate, stride) + 20 * work.errors[last]
    stop = work.roots[last].real - room
    line, widest = stop, -1.0
    for index in range(last, min(last + _GAPS, len(work.roots) - 1)):
        right = work.roots[index].real
        left = max(work.roots[index + 1].real, stop) if work.orders[index + 1] != 0 else stop
        if right - left > widest:
            line, widest = 0.5 * (left + right), right - left
        if left == stop:
            break
    return line


@routine
def _clear_of_poles(work: Work, line: float) -> float:
    for index in range(len(work.roots)):
        if work.orders[index] == 0:
            break
        if work.orders[index] < 0 and abs(line - work.roots[index].real) < work.errors[index]:
            line = work.roots[index].real - work.errors[index]
    return line


@routine
def _follow_guesses(
    block: Block, at: int, work: Work, line: float, count: int, guesses: int, leftmost: float, rate: float, enough: int
) -> bool:
    """Run Newton's method until `count` roots are known right of the line. Returns whether it found any there.

    It stops early once it has made progress and knows `enough` right of the axis, as the line can then move right.
    """
    progress = False
    for guess in range(guesses):
        for _ in range(3):
            if _known_right_of(work, line, True) == count or (progress and _known_right_of(work, 0.0, False) >= enough):
                return progress
            real = find_root(block, at, work, work.guesses[guess], leftmost, rate)
            progress |= real > line
            if real == -math.inf:
                break
    return progress


@routine
def _follow_root_chain(block: Block, at: int, work: Work, wanted: int, rate: float) -> None:
    """Seek more unstable roots above the highest one. The roots of a long delay form a chain, 2π/lag apart."""
    spacing = 2 * math.pi / mean_lag(block, at, work, 0.0)
    while 0 < _known_right_of(work, 0.0, False) < wanted:
        highest = complex(0.0, -1.0)
        for index in range(len(work.roots)):
            if work.orders[index] > 0 and work.roots[index].real > 0 and work.roots[index].imag > highest.imag:
                highest = work.roots[index]
        if not find_root(block, at, work, highest + complex(0.0, spacing), 0.0, rate) > 0:
            break


@routine
def _search(block: Block, at: int, work: Work, wanted: int, limit: float, budget: int, spare: int) -> float:
    """A line right of which all roots are known."""
    for index in range(len(work.orders)):
        work.orders[index] = 0
    prepare_terms(block, at, work)
    rate, edge = _typical_rate(block, at, work), _record_poles(block, at, work)
    degree = _rational_degree(block, at) if edge == -math.inf else _NOT_RATIONAL
    clear, unclear, steps = math.inf, -math.inf, 10 * budget
    quick = spare < budget
    for attempt in range(_LINES):
        # The delayed terms, and with them the number of roots, grow by a few times in one stride to the left.
        start = _clear_of_poles(work, min(clear, max(0.0, 2 * edge)))
        stride = min(max(-start, rate), 1.5 / mean_lag(block, at, work, start))
        if attempt == 0:
            find_root(block, at, work, complex(start, 0.01 * stride), max(edge, start - 4 * stride), rate)
        enough = limit - 0.05 * min(abs(limit) + 1e-3 * rate, stride)
        line = _clear_of_poles(work, max(_line_behind(work, wanted, stride, rate), start - stride, enough))
        # In a quick search, the axis is passed by a line close to it, whose count is cheap and sets the budget.
        if quick and clear > 0:
            line = max(line, _clear_of_poles(work, -0.1 * stride))
        if line <= unclear:
            line = unclear + (0.47 * (clear - unclear) if clear < math.inf else max(abs(unclear), stride))
        line = max(line, edge)
        if not unclear < line < clear:
            break
        one_sign = line > _rightmost(block, at, ONE_SIGN)
        allowed = 1 + min(steps, 3 * budget if attempt else _FIRST_STEPS)
        count, guesses, taken = count_roots(block, at, work, line, one_sign, rate, allowed)
        leftmost = max(edge, line - 4 * stride) if degree == _NOT_RATIONAL else -math.inf
        progress = _follow_guesses(block, at, work, line, count, guesses, leftmost, rate, wanted + 4 * _GAPS)
        agreed = _known_right_of(work, line, True) == count
        clear = line if agreed else clear
        if quick and count == UNCOUNTED:
            _follow_root_chain(block, at, work, wanted, rate)
        if quick and _known_right_of(work, 0.0, False) >= wanted:
            break
        unclear = -math.inf if progress or (attempt == 0 and taken == allowed) else unclear if agreed else line
        steps = min(steps - taken, spare + 4 * taken if agreed and line <= 0 else steps)
        if agreed and count == degree != _NOT_RATIONAL and _known_right_of(work, -math.inf, True) == degree:
            return -math.inf
        if _known_right_of(work, clear, False) >= wanted or clear <= max(limit, edge, -1e12 * rate) or steps <= 0:
            break
    return clear


@routine
def _list_roots(work: Work, roots: Complexes, errors: Floats, at: int) -> None:
    place, wanted = 0, roots.shape[1]
    for index in range(len(work.roots)):
        root = work.roots[index]
        if work.orders[index] == 0:
            break
        for _ in range(min(work.orders[index] * (2 if root.imag > 0 else 1), wanted - place)):
            roots[at, place], errors[at, place] = root, work.errors[index]
            root, place = root.conjugate() if root.imag != 0 else root, place + 1


@entry
def search_block(
    block: Block, work: Work, limits: Floats, budget: int, spare: int, roots: Complexes, errors: Floats, lines: Floats
) -> None:
    """Write each equilibrium's rightmost roots into its row of `roots`, as far as they were found.

    Roots left of an equilibrium's limit are not needed. `lines` receives a line right of which no root was missed.
    The counts may take ten times `budget` steps. Once that line has passed the axis, they may take `spare` more,
    beside the cost of a few counts like the last. If `spare` is the smaller, the search is quick: it also stops as soon
    as it knows a row full of unstable roots.
    """
    matrix, scratch = reference(block), reference(work)
    for at in range(len(limits)):
        lines[at] = math.inf
        if limits[at] < math.inf:
            lines[at] = _search(matrix, at, scratch, roots.shape[1], limits[at], budget, spare)
            _list_roots(scratch, roots, errors, at)


@entry
def tabulate_terms(block: Block, work: Work, points: Complexes, values: Complexes) -> None:
    """Write the terms of each equilibrium, at its own point of the plane, into its row of `values`."""
    matrix, scratch = reference(block), reference(work)
    for at in range(len(points)):
        prepare_terms(matrix, at, scratch)
        evaluate_terms(matrix, at, scratch, points[at])
        for term in range(len(work.values)):
            values[at, term] = work.values[term]
