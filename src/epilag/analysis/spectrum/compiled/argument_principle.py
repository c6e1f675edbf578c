"""The number of roots right of a vertical line, by the argument principle, compiled.

The phase of D is followed up the line in steps that cannot lose a turn. If |E| ≤ M entry by entry, and I - M has
positive leading minors, then |log det(I + E)| ≤ -log det(I - M). So while det(I - M) > exp(-π), the determinant of
I + E is not zero and its phase is the principal one. A step takes E = Δ(λ)⁻¹ (Δ(λ + ih) - Δ(λ)). The rest of the line
and the arc at infinity take the E that compares Δ with its undelayed diagonal, which also bounds where roots can lie.
Neither test depends on the units of the compartments.
"""

import math

from epilag.analysis.spectrum.compiled.determinant import characteristic
from epilag.analysis.spectrum.compiled.layout import LINE_SIZE, LINE_STEEPNESS, SIZE, STEEPNESS, Block, Work
from epilag.analysis.spectrum.compiled.newton import RELIABLE, deflate
from epilag.analysis.spectrum.compiled.transforms import modulus, reciprocal
from epilag.compiled import routine
from epilag.model.expressions.evaluate import Floats

UNCOUNTED = -(2**40)
_LEAST_DETERMINANT = math.exp(-3.0)


@routine
def _cannot_wind(majorant: Floats) -> bool:
    """Whether I - M has positive leading minors and a large enough determinant. It overwrites M."""
    size, determinant = len(majorant), 1.0
    for column in range(size):
        pivot = 1.0 - majorant[column, column]
        determinant *= pivot
        if not determinant > _LEAST_DETERMINANT:
            return False
        for row in range(column + 1, size):
            multiple = majorant[row, column] / pivot
            for k in range(column + 1, size):
                majorant[row, k] += multiple * majorant[column, k]
    return True


@routine
def _tighten_bounds(work: Work, on_axis: bool, positive: bool) -> None:
    """The transform of a measure of one sign, and its derivative, are largest where the line meets the real axis."""
    bounds = work.bounds
    for term in range(len(work.values)):
        if on_axis:
            bounds[LINE_SIZE, term] = modulus(work.values[term]) if positive else math.inf
            bounds[LINE_STEEPNESS, term] = modulus(work.slopes[term]) if positive else math.inf
        bounds[SIZE, term] = min(bounds[SIZE, term], bounds[LINE_SIZE, term])
        bounds[STEEPNESS, term] = min(bounds[STEEPNESS, term], bounds[LINE_STEEPNESS, term])


@routine
def _remaining_phase(block: Block, at: int, work: Work, point: complex, direction: complex) -> float:
    """How far D turns from `point` up to infinity, or NaN if roots may still lie that high."""
    majorant, diagonal, entries, size = work.majorant, work.matrix, block.entries, len(work.majorant)
    for row in range(size):
        diagonal[row, 0] = point if block.differential[row] else 0j
        for column in range(size):
            majorant[row, column] = 0.0
    for entry in range(len(entries)):
        row, column, term = entries[entry, 0], entries[entry, 1], entries[entry, 2]
        if row == column and term == 0:
            diagonal[row, 0] += block.coefficients[at, entry]
        else:
            majorant[row, column] += abs(block.coefficients[at, entry]) * work.bounds[SIZE, term]
    for row in range(size):
        over = 1.0 / modulus(diagonal[row, 0])
        direction *= diagonal[row, 0].conjugate() * over
        for column in range(size):
            majorant[row, column] *= over
    if not _cannot_wind(majorant):
        return math.nan
    phase = -math.atan2(direction.imag, direction.real)
    for row in range(size):
        if block.differential[row]:
            phase += math.pi / 2 - math.atan2(diagonal[row, 0].imag, diagonal[row, 0].real)
    return phase


@routine
def _fill_responses(block: Block, at: int, work: Work) -> None:
    """Sum each column of a term before taking moduli, so that a flow between two compartments can cancel."""
    entries, count = block.entries, len(block.entries)
    for row in range(len(work.inverse)):
        total = 0j
        for entry in range(count):
            if entries[entry, 2] > 0:
                total += block.coefficients[at, entry] * work.inverse[row, entries[entry, 0]]
                following = min(entry + 1, count - 1)
                same = entries[following, 1] == entries[entry, 1] and entries[following, 2] == entries[entry, 2]
                if same and following > entry:
                    work.responses[entry, row] = 0.0
                else:
                    work.responses[entry, row], total = modulus(total), 0j


@routine
def _is_safe(block: Block, work: Work, step: float) -> bool:
    majorant, entries, size = work.majorant, block.entries, len(work.majorant)
    for row in range(size):
        for column in range(size):
            majorant[row, column] = step * modulus(work.inverse[row, column]) if block.differential[column] else 0.0
    for entry in range(len(entries)):
        term = entries[entry, 2]
        if term > 0:
            change = min(step * work.bounds[STEEPNESS, term], 2 * work.bounds[SIZE, term])
            for row in range(size):
                majorant[row, entries[entry, 1]] += change * work.responses[entry, row]
    return _cannot_wind(majorant)


@routine
def count_roots(
    block: Block, at: int, work: Work, line: float, one_sign: bool, rate: float, budget: int
) -> tuple[int, int, int]:
    """Roots less poles right of a line, or UNCOUNTED; the number of guesses left in `work`; the steps taken.

    A guess is made wherever D'/D peaks once the known roots are taken out, which is beside a root not yet known.
    """
    height, phase, step, guesses = 0.0, 0.0, 0.0, 0
    before, last_size, rising = 0j, 0.0, True
    for steps in range(1, budget):
        point = complex(line, height)
        direction, log_slope, condition = characteristic(block, at, work, point)
        unexplained = deflate(work, point, log_slope)
        size = modulus(unexplained)
        if size > last_size and (rising or guesses + 1 < len(work.guesses)):
            guesses += int(steps == 1 or not rising)
            work.guesses[max(guesses - 1, 0)] = point - reciprocal(unexplained) + complex(0.0, 0.05 / size)
        rising, last_size = size > last_size and guesses < len(work.guesses) - 1, size
        if not condition < RELIABLE:
            return UNCOUNTED, guesses, steps
        if steps > 1:
            turn = direction * before.conjugate()
            phase += math.atan2(turn.imag, turn.real)
        _tighten_bounds(work, steps == 1, one_sign)
        rest = _remaining_phase(block, at, work, point, direction)
        if not math.isnan(rest):
            for row in range(len(block.differential)):
                phase -= math.pi / 2 if block.differential[row] else 0.0
            return math.floor(0.5 - (phase + rest) / math.pi), guesses, steps
        _fill_responses(block, at, work)
        step = 1.8 * step if steps > 1 else min(1.0 / modulus(log_slope), abs(line) + rate)
        while not _is_safe(block, work, step):
            step *= 0.7
            if not step > 1e-14 * (height + abs(line)) + 1e-100:
                return UNCOUNTED, guesses, steps
        height, before = height + step, direction
    return UNCOUNTED, guesses, budget
