import numpy as np
import pytest
import sympy as sp

from epilag.analysis.steady import graph

INPUTS = sp.symbols(f"x:{graph.MOST_INPUTS + 1}", real=True)
x, y, z = INPUTS[:3]


def test_every_kind_of_node_at_more_columns_than_a_block_holds(monkeypatch):
    monkeypatch.setattr(graph, "BLOCK", 500)
    a, b, c = (values := np.random.default_rng(0).uniform(0.1, 2, (len(INPUTS), 23)))[:3]
    expected = {
        sp.Add(*INPUTS): values.sum(axis=0),
        x * y / (1 + z) ** 2 - sp.pi: a * b / (1 + c) ** 2 - np.pi,
        x**y + sp.sqrt(z) * sp.exp(-x): a**b + np.sqrt(c) * np.exp(-a),
        sp.Max(x, y, 1) * abs(x - z): np.maximum(np.maximum(a, b), 1) * abs(a - c),
        sp.Piecewise((x, y > z), (z / 3, True)): np.where(b > c, a, c / 3),
        sp.S.Half: np.full(23, 0.5),
        sp.zoo: np.full(23, np.nan),
        y: b,
    }
    found = graph.function_of(list(expected), INPUTS)(*values)
    assert found == pytest.approx(np.array(list(expected.values())), rel=1e-13, nan_ok=True)


def test_a_complex_step_gives_the_slope():
    values = np.full((len(INPUTS), 1), 2 + 0j)
    values[0] += 1e-30j
    assert graph.function_of([y * sp.log(x) / x], INPUTS)(*values).imag / 1e-30 == pytest.approx((1 - np.log(2)) / 2)
