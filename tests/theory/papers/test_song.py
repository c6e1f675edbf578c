import numpy as np
import pytest

MODEL = "sir_density_births"


def test_the_equilibria_solve_the_equations(read):
    constants = read(MODEL, "song").constants
    for s, i, r in ((constants["S0"], 0, 0), (constants["S*"], constants["I*"], constants["R*"])):
        n = s + i + r
        rates = [1 - 0.5 * n / (1 + n) - 0.2 * s * i - 0.1 * s, 0.2 * s * i - 0.35 * i, 0.2 * i - 0.12 * r]
        assert rates == pytest.approx([0, 0, 0], abs=1e-14)
    assert constants["I*"] > 1


@pytest.mark.parametrize("beta", [0.062, 0.2, 50])
def test_the_bounds_are_the_best_of_lemmas_2_2_and_2_3(read, beta):
    reading = read(MODEL, "song", beta=beta)
    s0, s_star = reading.constants["S0"], 0.35 / beta
    level = np.linspace(0, 0.1 * (s0 / s_star - 1) / beta, 200_001)[1:-1]
    q = (0.5 + 0.5 / (1 + s0)) / (beta * level + 0.1)
    d = -np.log(1 - s_star / q) / (beta * level + 0.1)
    best = np.max(level * np.exp(-0.35 * (d + 3)))
    expected = [0.5 / (beta * s0 + 0.1), best, best * 0.2 / 0.12]
    assert [reading.bounds[name].lower for name in "SIR"] == pytest.approx(expected, rel=1e-6)
    assert [reading.bounds[name].upper for name in "SIR"] == [s0] * 3


@pytest.mark.parametrize(
    ("parameters", "verdict"),
    [
        ({"mu2": 0.1, "mu3": 0.1}, "applies"),
        ({"h": 0}, "applies"),
        ({"mu2": 0.0999}, "fails"),
        ({"mu3": 0.0999}, "fails"),
        ({"beta1": 1}, "fails"),
        ({"beta1": -0.1}, "fails"),
        ({"beta": 0.06}, "fails"),
    ],
)
def test_each_assumption_is_needed(read, parameters, verdict):
    reading = read(MODEL, "song", **parameters)
    assert reading.verdicts["permanent"] == verdict
    assert any(bound.lower > 0 for bound in reading.bounds.values()) == (verdict == "applies")


def test_nobody_recovering_breaks_a_standing_assumption(read):
    assert set(read("sir_density_births", "song", **{"lambda": 0}).verdicts.values()) == {"fails"}
