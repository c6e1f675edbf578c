"""SymPy's polynomial algebra, kept away from what it would never finish.

To SymPy, exp(-1000000 y) is a polynomial of that degree in exp(-y), and y^0.123 one of degree 123 in y^0.001. Such
parts are hidden behind symbols while the algebra runs. That can lose a proof, and cannot make a false one.
"""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

_DEGREE = 12


def _is_costly(node: sp.Basic) -> bool:
    if not (node.is_Pow or isinstance(node, sp.exp)):
        return False
    exponent = node.as_base_exp()[1]
    if exponent.has(sp.Pow) and exponent.count_ops() > _DEGREE:
        return True
    ratios = (term.as_coeff_Mul()[0] for term in sp.Add.make_args(exponent.expand()))
    return any(not ratio.is_Rational or max(abs(ratio.p), ratio.q) > _DEGREE for ratio in ratios)


def _guarded(operation: Callable[[sp.Expr], sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    @lru_cache(maxsize=4096)
    def apply(expression: sp.Expr) -> sp.Expr:
        expression = sp.S(expression)
        # SymPy also fails on a condition inside a polynomial.
        nodes = expression.find(lambda node: _is_costly(node) or isinstance(node, sp.Piecewise))
        hidden = {node: sp.Symbol(f"h{n}#") for n, node in enumerate(sorted(nodes, key=sp.default_sort_key))}
        return operation(expression.xreplace(hidden)).xreplace({symbol: node for node, symbol in hidden.items()})

    return apply


factor, cancel, expand = _guarded(sp.factor), _guarded(sp.cancel), _guarded(sp.expand)
