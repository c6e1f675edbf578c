"""Newton's method on the characteristic function, with the known roots divided out, compiled."""

import math

from epilag.analysis.spectrum.compiled.determinant import characteristic
from epilag.analysis.spectrum.compiled.layout import ROUNDING, Block, Work
from epilag.analysis.spectrum.compiled.transforms import modulus, polar, reciprocal
from epilag.compiled import routine

RELIABLE = 1e12  # D has a few correct digits where its condition number is below this
_CIRCLE_POINTS = 16


@routine
def deflate(work: Work, point: complex, log_slope: complex) -> complex:
    """D'/D without the share of the known roots and poles."""
    for index in range(len(work.roots)):
        order, root = float(work.orders[index]), work.roots[index]
        if order == 0:
            break
        log_slope -= order * reciprocal(point - root)
        if root.imag > 0:
            log_slope -= order * reciprocal(point - root.conjugate())
    return log_slope


@routine
def record(work: Work, root: complex, order: int, error: float) -> None:
    """Put a root or a pole in its place. A full list loses its leftmost."""
    for index in range(len(work.roots)):
        if work.orders[index] == 0 or root.real > work.roots[index].real:
            root, work.roots[index] = work.roots[index], root
            order, work.orders[index] = work.orders[index], order
            error, work.errors[index] = work.errors[index], error
            if order == 0:
                break


@routine
def count_in_circle(block: Block, at: int, work: Work, centre: complex, radius: float) -> tuple[float, complex]:
    """The number of unknown roots less poles in a circle, or NaN if rounding hides it, and their mean."""
    count, moment = 0j, 0j
    for index in range(_CIRCLE_POINTS):
        offset = polar(radius, 2 * math.pi * (index + 0.5) / _CIRCLE_POINTS)
        _, log_slope, condition = characteristic(block, at, work, centre + offset)
        share = deflate(work, centre + offset, log_slope) * offset * (1 / _CIRCLE_POINTS)
        count += share if condition < RELIABLE else complex(math.nan, 0.0)
        moment += share * offset
    if not modulus(count) < 1e6:
        return math.nan, centre
    whole = float(math.floor(count.real + 0.5))
    return whole if modulus(count - whole) < 0.01 else math.nan, centre + moment * (1.0 / whole)


@routine
def _record_cluster(block: Block, at: int, work: Work, point: complex, radius: float, rate: float) -> float:
    """Record the roots that rounding cannot tell from `point` as one multiple root, at their mean."""
    for _ in range(24):
        real = abs(point.imag) < 2 * radius
        centre, reach = (complex(point.real, 0.0), 4 * radius) if real else (point, radius)
        count, mean = count_in_circle(block, at, work, centre, reach)
        if count > 0:
            record(work, complex(mean.real, 0.0 if real else abs(mean.imag)), int(count), 0.25 * reach)
            return mean.real
        if count <= 0 or radius > 0.1 * (modulus(point) + rate):
            break
        radius *= 4
    return -math.inf


@routine
def _is_known(work: Work, point: complex, distance: float) -> bool:
    for index in range(len(work.roots)):
        if work.orders[index] == 0:
            break
        if modulus(work.roots[index] - point) <= distance + work.errors[index]:
            return True
    return False


@routine
def find_root(block: Block, at: int, work: Work, point: complex, leftmost: float, rate: float) -> float:
    """Seek a new root from a guess and record it. Returns its real part, or -inf if there is none to record."""
    previous, failed_steps, last_step = math.inf, 0, 0j
    for iteration in range(300):
        point = complex(point.real, abs(point.imag))
        if failed_steps > 8 or not (point.real > leftmost and modulus(point) < math.inf):
            break
        size = modulus(point) + 1e-6 * rate
        _, log_slope, condition = characteristic(block, at, work, point)
        step = reciprocal(deflate(work, point, log_slope)) if condition < math.inf else 0j
        length = modulus(step)
        # A step that shrinks this fast marks a simple root: at a multiple one each is at least half the last.
        quadratic = condition < math.inf and length < 1e-9 * size and length < 1e-3 * previous < math.inf
        if quadratic and not _is_known(work, point, 1e-8 * size):
            error = ROUNDING * condition / modulus(log_slope)
            root = point - step
            record(work, complex(root.real, abs(root.imag) if abs(root.imag) > length + error else 0.0), 1, error)
            return root.real
        if quadratic or condition > 10 * RELIABLE or length < 1e-15 * size:
            return _record_cluster(block, at, work, point, max(20 * length, 1e-11 * size), rate)
        moving_right = step.real < -0.9 * length  # to the right, while a delayed term outweighs the rest
        failed_steps += int(not length < (2.5 if moving_right else 0.99) * previous)
        # Towards a root of multiplicity m, each step is 1 - 1/m of the last. Such a series is summed.
        ratio = step * reciprocal(last_step)
        steady = (
            iteration % 8 == 7
            and length < 0.01 * size
            and 0.4 < ratio.real < 0.995
            and abs(ratio.imag) < 0.02 * (1 - ratio.real)
        )
        point -= step * (0.999 / (1 - ratio.real)) if steady else step
        previous, last_step = math.inf if steady else length, step
    return -math.inf
