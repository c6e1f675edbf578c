"""Generated code against NumPy."""

import ctypes

import numpy as np
import pandas as pd
import pytest
import sympy as sp

import epilag
from epilag.solver.llvm.functions import Operand
from epilag.solver.llvm.structs import LANES
from epilag.solver.lowering.codegen import Sources, fill

X = sp.Symbol("x")
EDGES = [0, -0.0, 1, -1, np.inf, -np.inf, np.nan, 5e-324, 1e-310, 1.79e308, 709.7, 709.8, -745, -746, 1 + 1e-15, 1e-20]


def generated(expression, values):
    address = fill("x", Sources({X: Operand("x")}, None), [expression])
    function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p)(address)
    rows = np.array(values, float).reshape(-1, LANES)
    results = np.empty_like(rows)
    for row, result in zip(rows, results, strict=True):
        function(row.ctypes.data, result.ctypes.data)
    return results.ravel()


@pytest.mark.parametrize("name", ["exp", "log"])
def test_exp_and_log_are_within_two_units_of_the_last_place(name):
    uniform = np.random.default_rng(0).uniform
    values = np.concatenate([EDGES, uniform(-750, 750, 8000), uniform(0, 3, 8000), 10 ** uniform(-320, 308, 8000)])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(generated(getattr(sp, name)(X), values), getattr(np, name)(values), 4.5e-16, 1e-323)


def test_every_function_of_the_grammar_in_a_rate_and_in_a_history(model_from):
    text = (
        "sin(z) + 2*cos(z) + 3*tan(z/9) + 4*atan(z) + sinh(z/5) - cosh(z/7) + tanh(z) + sqrt(z^2 + 1) + abs(z - 1)^1.5"
        " + log(2 + z^2) + 2^z + max(z, 0.5, -z) + 5*min(z, 0.2) + where(z > 0.1, z^5, 1/(z - 3))"
    )
    model = model_from(f"""
        parameters: {{c: 1}}
        definitions: {{f(z): "{text}"}}
        equations: {{x: 0, y: f(x), u: 0, v: u(t - 1)}}
        history: {{x: c, y: 0, u: f(c + 1e-30*t), v: 0}}
    """)
    z = np.array([-2.0, 0.15, 0.7, 3.5])
    expected = np.sin(z) + 2 * np.cos(z) + 3 * np.tan(z / 9) + 4 * np.arctan(z) + np.sinh(z / 5) - np.cosh(z / 7)
    expected += np.tanh(z) + np.hypot(z, 1) + np.abs(z - 1) ** 1.5 + np.log(2 + z**2) + 2**z
    expected += np.maximum(np.abs(z), 0.5) + 5 * np.minimum(z, 0.2) + np.where(z > 0.1, z**5, 1 / (z - 3))
    table = epilag.simulate(model, [1], pd.DataFrame({"c": z}))
    np.testing.assert_allclose(table[["y", "v"]].T, [expected, expected], rtol=1e-13)


def test_a_saturating_exponential_keeps_its_digits_in_a_trough(model_from):
    model = model_from("{equations: {I: 1 - exp(-2*I) - I}, history: {I: 1e-100}}")
    assert epilag.simulate(model, [50], rtol=1e-9)["I"][0] == pytest.approx(1e-100 * np.exp(50), rel=1e-6, abs=0)


def test_a_certain_infection_with_no_infectives_infects_nobody(model_from):
    model = model_from("{parameters: {q: 0}, equations: {I: 0, y: 1 - q^I}, history: {I: 0, y: 1}}")
    assert epilag.simulate(model, [1])["y"][0] == 1
