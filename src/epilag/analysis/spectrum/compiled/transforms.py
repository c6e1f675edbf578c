"""The Laplace transforms in a characteristic matrix, compiled.

Each comes with its derivative, and with bounds on the moduli of both that hold all the way up the vertical line from
a point of the upper half-plane.
"""

import math

from epilag.analysis.spectrum.compiled import layout
from epilag.analysis.spectrum.compiled.layout import Block, Complexes, Work
from epilag.compiled import routine
from epilag.model.expressions.evaluate import Floats

# A value, its derivative, and the bounds on their moduli.
Bounded = tuple[complex, complex, float, float]


@routine
def modulus(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@routine
def reciprocal(z: complex) -> complex:
    """1/z. Unlike complex division, it gives NaN at 0 and does not raise."""
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@routine
def polar(radius: float, angle: float) -> complex:
    return complex(radius * math.cos(angle), radius * math.sin(angle))


@routine
def _fill_bessel(bessel: Complexes, top: int, w: complex) -> None:
    """exp(-w) iₙ(w) for n up to `top`, where iₙ is the modified spherical Bessel function and Re w ≥ 0."""
    if modulus(w) > 0.5 * top:
        far, over = polar(math.exp(-2 * w.real), -2 * w.imag), reciprocal(w)
        bessel[0] = 0.5 * (1.0 - far) * over
        bessel[1] = (0.5 * (1.0 + far) - bessel[0]) * over
        for n in range(1, top):
            bessel[n + 1] = bessel[n - 1] - (2.0 * n + 1) * over * bessel[n]
        return
    # Miller's downward recurrence on iₙ (2n + 1)!! / wⁿ, normalised by (1 + w) i₀ + w i₁ = exp(w).
    above, here, square = 1 + 0j, 1 + 0j, w * w
    for n in range(top + 10, 0, -1):
        above, here = here, here + square * above * (1.0 / ((2 * n + 1) * (2 * n + 3)))
        if n <= top + 1:
            bessel[n - 1] = here
    power = reciprocal((1.0 + w) * here + square * above * (1 / 3))
    for n in range(top + 1):
        bessel[n] *= power
        power *= w * (1.0 / (2 * n + 3))


@routine
def _panel(panels: Floats, index: int, z: complex, bessel: Complexes) -> Bounded:
    """The transform of a polynomial density. It is exact at every frequency, as a quadrature rule would not be."""
    centre, half, degree = panels[index, layout.CENTRE], panels[index, layout.HALF], int(panels[index, layout.DEGREE])
    side = -1.0 if z.real >= 0 else 1.0  # the end at which the exponential is largest
    w, end = -side * half * z, centre + side * half
    largest = math.exp(-z.real * end)
    if half == 0:
        mass = panels[index, layout.LEGENDRE]
        atom = polar(mass * largest, -z.imag * end)
        return atom, -centre * atom, abs(mass) * largest, centre * abs(mass) * largest
    _fill_bessel(bessel, degree + 1, w)
    value, moment, height, variation, sign = 0j, 0j, 0.0, 0.0, 1.0
    for n in range(degree + 1):
        weight = sign * panels[index, layout.LEGENDRE + n]
        value += weight * bessel[n]
        moment += side * weight / (2 * n + 1) * (float(n) * bessel[max(n - 1, 0)] + (n + 1.0) * bessel[n + 1])
        height += abs(weight)
        variation += (n + 1) * abs(weight)
        sign *= side
    decay = variation / (modulus(w) + 1e-300)  # the bound from integrating by parts
    turn = polar(largest, -z.imag * end)
    steepness = largest * (centre + half) * min(height, 2 * decay)
    return turn * value, -turn * (centre * value + half * moment), largest * min(height, decay), steepness


@routine
def _factor(block: Block, at: int, factor: int, point: complex, bessel: Complexes) -> Bounded:
    fields = block.factors
    stretch, shape = fields[at, factor, layout.STRETCH], fields[at, factor, layout.SHAPE]
    z = stretch * point + fields[at, factor, layout.SHIFT]
    value, slope, size, steepness = 0j, 0j, 0.0, 0.0
    if shape > 0:
        scale = fields[at, factor, layout.SCALE]
        x, y = scale * z.real, scale * z.imag
        base = complex(1.0 + x, y)
        logarithm = 0.5 * math.log1p(x * (2.0 + x) + y * y) if abs(x) < 0.5 else math.log(modulus(base))
        size = math.exp(-shape * logarithm)
        value = polar(size, -shape * math.atan2(base.imag, base.real))
        slope = -shape * scale * value * reciprocal(base)
        steepness = modulus(slope)
    for index in range(int(fields[at, factor, layout.FIRST]), int(fields[at, factor, layout.LAST])):
        part = _panel(block.panels, index, z, bessel)
        value, slope, size, steepness = value + part[0], slope + part[1], size + part[2], steepness + part[3]
    return value, stretch * slope, size, abs(stretch) * steepness


@routine
def _term(block: Block, at: int, term: int, point: complex, bessel: Complexes) -> Bounded:
    lag = block.lags[at, term]
    size = math.exp(-lag * point.real)
    value = polar(size, -lag * point.imag)
    slope, steepness = -lag * value, abs(lag) * size
    for place in range(block.members.shape[1]):
        if block.members[term, place] != layout.NO_FACTOR:
            part = _factor(block, at, block.members[term, place], point, bessel)
            value, slope = value * part[0], slope * part[0] + value * part[1]
            size, steepness = size * part[2], steepness * part[2] + size * part[3]
    return value, slope, size, steepness


@routine
def _divided(whole: Bounded, distance: complex, level: float, slope: float, curvature: float) -> Bounded:
    """The divided difference of a term, at `distance` from 0, where it has this level, slope and curvature."""
    length = modulus(distance) + 1e-300
    size = (whole[2] + abs(level)) / length
    steepness = (whole[3] + size) / length
    if length * abs(curvature) <= 3e-4 * abs(slope):  # here the difference would cancel, and Hermite's rule is exact
        return (whole[1] + 2 * slope + 0.5 * curvature * distance) * (1 / 3), 0.5 * curvature + 0j, size, steepness
    over = reciprocal(distance)
    value = (whole[0] - level) * over
    return value, (whole[1] - value) * over, size, steepness


@routine
def prepare_terms(block: Block, at: int, work: Work) -> None:
    """Work out what the terms of one equilibrium need at every point."""
    work.values[0], work.bounds[layout.SIZE, 0] = 1 + 0j, 1.0
    for term in range(1, len(work.values)):
        if block.divided[term]:
            # A complex step gives the second derivative with no cancellation.
            value, slope, _, _ = _term(block, at, term, 1e-60j, work.bessel)
            work.at_zero[0, term], work.at_zero[1, term] = value.real, slope.real
            work.at_zero[2, term] = slope.imag * 1e60


@routine
def evaluate_terms(block: Block, at: int, work: Work, point: complex) -> None:
    """Fill in the terms' values, slopes and bounds."""
    known = work.at_zero
    for term in range(1, len(work.values)):
        result = _term(block, at, term, point, work.bessel)
        if block.divided[term]:
            result = _divided(result, point, known[0, term], known[1, term], known[2, term])
        work.values[term], work.slopes[term] = result[0], result[1]
        work.bounds[layout.SIZE, term], work.bounds[layout.STEEPNESS, term] = result[2], result[3]


@routine
def mean_lag(block: Block, at: int, work: Work, line: float) -> float:
    """The fastest relative rate at which a term grows as a vertical line moves left."""
    evaluate_terms(block, at, work, complex(line, 0.0))
    longest = 0.0
    for term in range(1, len(work.values)):
        longest = max(longest, modulus(work.slopes[term]) / (modulus(work.values[term]) + 1e-300))
    return longest
