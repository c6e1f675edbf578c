import pytest
import sympy as sp

from epilag.theory.signs.limits_at_zero import limit_at_zero, prove_continuous
from epilag.theory.signs.prover import prove_positive

x, y, a, b = sp.symbols("x y a b", positive=True)


@pytest.mark.parametrize(
    "expression",
    [
        x / (1 + a * y) - x / (1 + a * y + y**2),
        1 - sp.exp(-a * y) * (1 + a * y),
        sp.log(1 + y) - y / (1 + y),
        y - sp.tanh(y),
        y**4 - 3 * y + 3,
        1 + sp.exp(-y) * (1 - y),
    ],
)
def test_true_inequalities_are_proved(expression):
    assert prove_positive(expression, (x, y)).strict is sp.true


@pytest.mark.parametrize(
    "expression",
    [
        y**2 - 2 * y + 1 - sp.Rational(1, 10**12),
        1 - 2 * sp.exp(-(10**6) * (y - 7) ** 2),
        sp.log(y),
        1 / (1 - y) - 1,
        1 + y * sp.sin(y) / 10**9,
        sp.Piecewise((y, y < 1), (y - 2, True)),
    ],
)
def test_what_is_negative_somewhere_is_not_proved(expression):
    assert prove_positive(expression, (x, y)).weak is sp.false


def test_touching_zero_is_not_strict():
    for expression in ((y - 1) ** 2, 1 + sp.sin(y)):
        assert tuple(prove_positive(expression, (y,))) == (sp.true, sp.false)


def test_a_proof_is_a_condition_on_the_parameters():
    condition = prove_positive(a - b * y / (1 + y), (y,)).weak
    assert condition.subs({a: 2, b: 1})
    assert not condition.subs({a: 1, b: 2})


@pytest.mark.parametrize(
    ("expression", "limit"),
    [((1 - sp.exp(-a * y)) / y, a), (x / sp.sqrt(y), sp.oo), (sp.Min(y, a) / y, 1), (y * sp.log(y), 0)],
)
def test_limits_at_zero(expression, limit):
    assert limit_at_zero(expression, y) == limit


def test_standard_incidence_is_continuous_on_each_axis_but_its_slope_is_not_at_the_origin():
    slope = x**2 / (x + y) ** 2
    assert prove_continuous(slope, (x, y), (y,)) is sp.true
    assert prove_continuous(slope, (x, y), (x, y)) is sp.false
