import numpy as np
import pytest
import sympy as sp

from epilag.theory.signs.secants import SecantSlope, least_product
from epilag.theory.signs.values import Values

x, y, centre = sp.symbols("x y c", positive=True)
CENTRES = np.array([0.2, 1.1, 2.5])


@pytest.mark.parametrize(
    "function",
    [y / (1 + x + y), 1 - sp.exp(-y), sp.log(1 + x * y), y + (y - 1) ** 3, 2 * y + sp.sin(2 * y) / 2],
    ids=["rational", "concave", "not separable", "least inside", "wavy"],
)
def test_the_least_slope_is_that_of_a_fine_grid(function):
    box = {x: (sp.Rational(1, 2), sp.S(2)), y: (sp.S.Zero, sp.S(3))}
    with np.errstate(all="ignore"):
        found = least_product(
            Values({centre: CENTRES}, 3), (SecantSlope(function, y, centre),), box, np.full(3, np.nan)
        )
    g, xs, ys = sp.lambdify((x, y), function), np.linspace(0.5, 2, 7)[:, None, None], np.linspace(0, 3, 2004)[:, None]
    sampled = ((g(xs, ys) - g(xs, CENTRES)) / (ys - CENTRES) + 0 * xs).min(axis=(0, 1))
    assert (found.low <= sampled).all()
    assert found.high == pytest.approx(sampled, rel=1e-4)
    assert found.low == pytest.approx(sampled, rel=2e-2)
