"""The growth rate of a rare infection, and whether it agrees with R0."""

from dataclasses import replace

import numpy as np

from epilag.analysis.spectrum.spectra import Spectra, find_spectra
from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.status import Fault, Faults
from epilag.analysis.threshold.next_generation import is_cooperative, next_generation_matrix
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points

AT_ONE = 1e-9  # R0 is not told from 1 within this distance, since it may hold integrals
NEAR_ONE = 1e-5  # within this distance, the growth rate is not told from a zero root that the model has anyway
CLEARLY = 1e7  # a root that is so many times its rounding error is not 0, whatever the error of the integrals


def growth_rates(case: ParameterCase, points: Points, states: Floats, r0: Floats) -> tuple[Floats, Faults]:
    """The growth rate at each disease-free state, and what it finds wrong with R0, or else why it is missing."""
    spectra = find_spectra(points, states, 1, infected_only=True)
    rates, errors, lines, smooth = spectra.rightmost.real, spectra.errors[:, 0], spectra.lines, spectra.smooth
    if (
        next_generation_matrix(case).has_zero_roots
        and (zero := (abs(rates) <= errors) & (abs(r0 - 1) > NEAR_ONE)).any()
    ):
        rest = _without_zero_roots(points.take(zero), states[:, zero])
        rates[zero], errors[zero], lines[zero] = rest.rightmost.real, rest.errors[:, 0], rest.lines
    # An incidence such as sqrt(I) outgrows every exponential, and a stage that nobody enters has no root at all.
    rates[~smooth & (r0 == np.inf)], rates[smooth & np.isnan(rates) & (lines == -np.inf)] = np.inf, -np.inf

    missing = np.isnan(rates)
    grows = (rates > errors) | (missing & smooth & (spectra.unstable > 0))
    declines = (rates < -errors) | (missing & smooth & (lines <= 0))
    at_one = abs(r0 - 1) <= AT_ONE
    differs = np.where(at_one, rates > CLEARLY * errors, (grows & (r0 < 1)) | (declines & (r0 > 1)))
    differs |= (r0 == np.inf) & (rates <= errors)
    # Where rounding alone gives the other sign, the rate is 0 at the threshold, and elsewhere it is not known.
    unclear = ~differs & ~missing & np.isfinite(r0) & (np.sign(rates) != np.sign(r0 - 1))
    rates[unclear] = np.where(at_one[unclear], 0, np.nan)
    conditions = {
        Fault.NO_THRESHOLD: differs,
        Fault.NOT_SMOOTH: missing & ~smooth & (not is_cooperative(case)),
        Fault.SLOW_DECLINE: missing & declines,
        Fault.GROWTH_UNCONFIRMED: missing | (unclear & ~at_one),
    }
    return rates, np.select(list(conditions.values()), list(conditions)).astype(np.int16)


def _without_zero_roots(points: Points, states: Floats) -> Spectra:
    """The infected who neither leave nor infect stay as many as they are. That zero root is no growth of infection."""
    spectra = find_spectra(points, states, len(points.model.new_infections) + 1, infected_only=True)
    zero = abs(spectra.roots) <= spectra.errors
    order = np.argsort(zero, axis=1, kind="stable")
    roots, errors = np.where(zero, np.nan, spectra.roots), spectra.errors
    return replace(spectra, roots=np.take_along_axis(roots, order, 1), errors=np.take_along_axis(errors, order, 1))
