"""What the rightmost characteristic root says about an equilibrium, and why there is none where it is null."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epilag.analysis.spectrum.spectra import Spectra, find_spectra
from epilag.analysis.steady.parameter_cases import Mask
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import OK, Points

VERDICTS = ("stable", "unstable", "marginal", "undetermined")
_REASONS = (
    "no rightmost root: the equilibrium is unstable, but the rates have no derivative there",
    "undetermined: a rate is 0/0 at this equilibrium, as standard incidence is in an empty population",
    "undetermined: the rates have no derivative at this equilibrium",
    "no rightmost root: one root shows that the equilibrium is unstable, but the count of roots could not be confirmed",
    "undetermined: the count of roots could not be confirmed",
    "no root: the characteristic equation has none, as when conserved totals fix the equilibrium",
    "no rightmost root: none lies right of the axis, or where the kernels' transforms are known",
)


class Stability(NamedTuple):
    abscissa: Floats
    frequency: Floats
    stability: pd.Categorical
    status: pd.Categorical  # `ok`, or why the abscissa is null


def find_stability(points: Points, states: Floats) -> Stability:
    """The rightmost root and the verdict, at one equilibrium a point."""
    spectra = find_spectra(points, states, 1)
    rightmost, sign = spectra.rightmost, spectra.signs[:, 0]
    # A kernel's heavy tail can leave no rightmost root, and yet the count shows that none is right of the axis.
    stable = (sign < 0) | (np.isnan(sign) & (spectra.lines <= 0))
    codes = np.select([spectra.smooth & stable, spectra.unstable > 0, spectra.smooth & (sign == 0)], range(3), 3)
    verdicts = pd.Categorical.from_codes(codes, VERDICTS)
    return Stability(rightmost.real, rightmost.imag, verdicts, reasons_for(spectra, np.isnan(rightmost)))


def reasons_for(spectra: Spectra, missing: Mask) -> pd.Categorical:
    """For each equilibrium `ok`, or if its rightmost root is `missing`, the reason."""
    unstable, lines = spectra.unstable > 0, spectra.lines
    conditions = [
        ~missing,
        ~spectra.smooth & unstable,
        spectra.empty,
        ~spectra.smooth,
        unstable,
        lines > 0,
        lines == -np.inf,
    ]
    return pd.Categorical.from_codes(np.select(conditions, range(len(conditions)), len(conditions)), (OK, *_REASONS))


def with_reasons(status: pd.Categorical, reasons: pd.Categorical | pd.Series) -> pd.Categorical:
    """The status of each row, with the row's reason in place of `ok`. A null reason changes nothing."""
    categories = list(dict.fromkeys([*status.categories, *_REASONS]))
    status, reasons = (pd.Categorical(column).set_categories(categories) for column in (status, reasons))
    codes = np.where((status == OK) & (reasons.codes >= 0), reasons.codes, status.codes)
    return pd.Categorical.from_codes(codes, categories)
