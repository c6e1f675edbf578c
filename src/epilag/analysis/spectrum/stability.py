"""What the rightmost characteristic root says about an equilibrium."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epilag.analysis.spectrum.spectra import find_spectra
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points

VERDICTS = ("stable", "unstable", "marginal", "undetermined")


class Stability(NamedTuple):
    abscissa: Floats
    frequency: Floats
    stability: pd.Categorical


def judge(points: Points, states: Floats) -> Stability:
    """The rightmost root and the verdict, at one equilibrium a point."""
    spectra = find_spectra(points, states, 1)
    rightmost, sign = spectra.rightmost, spectra.signs[:, 0]
    # A kernel's heavy tail can leave no rightmost root, and yet the count shows that none is right of the axis.
    stable = (sign < 0) | (np.isnan(sign) & (spectra.lines <= 0))
    codes = np.select([stable, sign > 0, sign == 0], range(3), 3)
    return Stability(rightmost.real, rightmost.imag, pd.Categorical.from_codes(codes, VERDICTS))


def growth_rate(points: Points, states: Floats) -> Floats:
    """The rate at which infections grow near each point's disease-free state."""
    return find_spectra(points, states, 1, infected_only=True).rightmost.real
