"""A new family of delays is one class. Nothing else has to know of it."""

from typing import ClassVar

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize

import epilag
from epilag.model.expressions.symbols import AGE
from epilag.model.kernels import FAMILIES, Kernel, Key

FAST, SLOW = 1.5, 0.4
MODEL = """
parameters: {beta: 0.9, gamma: 0.2, mu: 0.05, a: 1.5}
delays:
  L: {family: two_steps, first_rate: a, second_rate: 0.4}
definitions:
  F: mean(exp(-mu*L)*beta*S(t - L)*I(t - L))
equations:
  S: mu - mu*S - beta*S*I
  I: F - (mu + gamma)*I
new_infections: {I: F}
history: {S: 0.9, I: 0.05}
"""
BETA, GAMMA, MU = 0.9, 0.2, 0.05


@pytest.fixture(scope="module")
def model(model_from):
    class TwoSteps(Kernel, family="two_steps"):
        """The sum of two exponential times. It has an exact chain of ordinary equations to compare with."""

        KEYS: ClassVar = {"first_rate": Key("a rate", "positive"), "second_rate": Key("a lower rate", "positive")}

        @property
        def density(self):
            return sp.exp(-self.fields["second_rate"] * AGE) - sp.exp(-self.fields["first_rate"] * AGE)

    yield model_from(MODEL)
    del FAMILIES["two_steps"]


def transform(rate):
    return FAST / (FAST + rate) * SLOW / (SLOW + rate)


def test_a_new_family_is_simulated_as_its_chain_is(model):
    def chain(_, state):
        s, first, second, i = state
        return [
            MU - MU * s - BETA * s * i,
            BETA * s * i - (FAST + MU) * first,
            FAST * first - (SLOW + MU) * second,
            SLOW * second - (MU + GAMMA) * i,
        ]

    first, times = BETA * 0.9 * 0.05 / (FAST + MU), [3, 20, 60]
    start = [0.9, first, FAST * first / (SLOW + MU), 0.05]
    expected = integrate.solve_ivp(chain, (0, 60), start, "DOP853", times, rtol=1e-12, atol=1e-14).y[[0, 3]].T
    np.testing.assert_allclose(epilag.simulate(model, times, rtol=1e-9)[["S", "I"]], expected, rtol=1e-7)


def test_a_new_family_has_its_r0_and_growth_rate(model):
    row = epilag.find_thresholds(model).iloc[0]
    growth = optimize.brentq(lambda z: z + MU + GAMMA - BETA * transform(z + MU), 0, 1, xtol=1e-14)
    assert row["r0"] == pytest.approx(BETA * transform(MU) / (MU + GAMMA), rel=1e-9)
    assert row["growth_rate"] == pytest.approx(growth, rel=1e-8)


def test_a_new_family_has_the_rightmost_root_of_its_chain(model):
    s = (MU + GAMMA) / (BETA * transform(MU))
    i = MU * (1 - s) / (BETA * s)
    jacobian = [
        [-MU - BETA * i, 0, 0, -BETA * s],
        [BETA * i, -FAST - MU, 0, BETA * s],
        [0, FAST, -SLOW - MU, 0],
        [0, 0, SLOW, -MU - GAMMA],
    ]
    root = max(np.linalg.eigvals(jacobian), key=lambda z: z.real)
    row = epilag.find_equilibria(model).query("kind == 'endemic'").iloc[0]
    found = row[["S", "I", "abscissa", "frequency"]].tolist()
    assert found == pytest.approx([s, i, root.real, abs(root.imag)], rel=1e-8)


def test_the_keys_of_a_new_family_are_checked(model, refusal):
    assert "'second_rate' is missing" in str(refusal(MODEL.replace(", second_rate: 0.4", "")))
    with pytest.raises(epilag.InputError, match="first_rate is not positive"):
        epilag.find_thresholds(model, {"a": 0})
