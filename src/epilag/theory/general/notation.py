"""Expressions, matrices and numbers of a normal form in LaTeX."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from epilag.analysis.steady.notation import as_latex
from epilag.model.expressions.evaluate import Floats
from epilag.model.expressions.symbols import Mean, lag_of, values_in
from epilag.theory.general.argument import Display
from epilag.theory.general.normal_form import Case
from epilag.theory.general.rungs.cooperative import Cooperative
from epilag.theory.general.terms import Term


def latex(case: Case, expression: sp.Expr) -> str:
    """An expression of the normal form in the model's own names. A present value is written without (t)."""
    totals = [symbol for symbol in case.form.constants if symbol.name.startswith("total")]
    names = {s: sp.Symbol(f"N_tot{n}" if len(totals) > 1 else "N_tot") for n, s in enumerate(totals, 1)}
    for symbol, meaning in reversed(list(case.form.constants.items())):
        expression = sp.S(expression).xreplace({symbol: names.get(symbol, meaning)})
    present = {value: sp.Symbol(value.name) for value in values_in(sp.S(expression)) if lag_of(value) == 0}
    return as_latex(case.signs.restore(sp.S(expression).xreplace(present)))


def as_expression(case: Case, term: Term) -> sp.Expr:
    body, share = term.weight * term.shape, sp.S.One
    symbols = {meaning: symbol for symbol, meaning in case.form.constants.items()}
    for lag in term.lags:
        body = Mean(body, lag)
        share *= symbols.get(Mean(term.weight.as_independent(lag, as_Add=False)[1], lag), 1)
    return sp.factor_terms(sp.expand(term.coefficient / share) if share != 1 else term.coefficient) * body


def number(value: float) -> str:
    digits, _, power = f"{value:.6g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits.replace("inf", r"\infty")


def vector(values: Floats) -> str:
    return f"({', '.join(map(number, values / np.max(values)))})"


def matrix(case: Case, letter: str, entries: Mapping[tuple[int, int], sp.Expr], system: Cooperative) -> Display:
    """Each entry that is not 0, as a formula and as a number at the first point."""
    numbers = system.gains[0] - np.diag(system.loss[0])
    return Display(
        tuple(
            (f"{letter}_{{{i + 1},{j + 1}}}", rf"= {latex(case, entry)} \approx {number(numbers[i, j])}")
            for (i, j), entry in sorted(entries.items())
            if entry != 0
        )
    )
