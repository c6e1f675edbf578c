import mpmath
import numpy as np
import pytest
import sympy as sp

from epilag.theory.signs.intervals import Interval, enclose

x, y = sp.symbols("x y", real=True)


@pytest.mark.parametrize(
    "expression",
    [
        x * y - x / 3 + y**3,
        (x - y) ** 2 / (1 + x**2),
        sp.exp(-x * y) + sp.log(1 + x**2),
        sp.Abs(x) ** sp.Rational(1, 3) * sp.tanh(y) - sp.atan(x),
        sp.sin(3 * x) * sp.cos(y) + sp.cosh(x) - sp.sinh(y),
        sp.Piecewise((x, x < y), (y**2, True)) + sp.Max(x, 1) - sp.Min(x, y),
    ],
)
def test_an_enclosure_holds_the_exact_value_everywhere_in_its_box(expression):
    generator = np.random.default_rng(0)
    low, width = generator.uniform(-3, 3, (2, 60)), generator.choice([0, 1e-9, 1.0], (2, 60))
    found = enclose(expression, {x: Interval(low[0], low[0] + width[0]), y: Interval(low[1], low[1] + width[1])})
    exact, inside = sp.lambdify((x, y), expression, "mpmath"), low + width * generator.uniform(size=(2, 60))
    with mpmath.workdps(50):
        for place, least, most in zip(inside.T.tolist(), found.low.tolist(), found.high.tolist(), strict=True):
            assert least <= exact(*map(mpmath.mpf, place)) <= most
    assert ((found.high - found.low) / (1 + abs(found.low)))[(width == 0).all(axis=0)].max() < 1e-12


@pytest.mark.parametrize("expression", [1 / x, sp.log(x), sp.sqrt(x), sp.tan(x)])
def test_what_may_be_undefined_decides_nothing(expression):
    found = enclose(expression, {x: Interval(np.array([-1.0]), np.array([2.0]))})
    assert np.isnan([found.low, found.high]).all()
