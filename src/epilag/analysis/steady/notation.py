"""Expressions in parameters as a reader would write them: in the syntax of a model file, and in LaTeX."""

import re
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set, translate
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from epilag.analysis.steady.means import UNIT, decay_rate
from epilag.model.expressions.names import normal_form
from epilag.model.expressions.symbols import Mean, lag_symbol
from epilag.model.model import Model


class NthRoot(sp.Function):
    """`NthRoot(x, n)` is the n-th root, which SymPy would otherwise spread over the factors of x."""

    nargs = 2
    is_real = True

    def _sympystr(self, printer: Any) -> str:
        inside, degree = map(printer._print, self.args)
        return f"sqrt({inside})" if degree == "2" else f"({inside})^(1/{degree})"

    def _latex(self, printer: Any, exp: str = "") -> str:
        inside, degree = map(printer._print, self.args)
        root = rf"\sqrt{{{inside}}}" if degree == "2" else rf"\sqrt[{degree}]{{{inside}}}"
        return rf"\left({root}\right)^{{{exp}}}" if exp else root


def with_transforms(model: Model, expression: sp.Expr) -> sp.Expr:
    """The expression with each Laplace transform that has a closed form written out."""

    def written(mean: Mean) -> sp.Expr:
        kernel, rate = {**model.kernels, UNIT.name: UNIT}[mean.delay], decay_rate(mean)
        transform = None if rate is None else kernel.transform(rate)
        return mean if transform is None else transform

    return expression.replace(lambda e: isinstance(e, Mean), written)


def as_text(expression: sp.Basic) -> str:
    return str(_Text().doprint(_unprimed(expression))).replace("**", "^")


def as_latex(expression: sp.Basic) -> str:
    return str(_Latex({"order": "rev-lex"}).doprint(_unprimed(expression)))


def _unprimed(expression: sp.Basic) -> sp.Basic:
    return expression.xreplace({mean.lag: lag_symbol(mean.delay) for mean in expression.atoms(Mean)})


class _GainsFirst(Printer):
    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        """1 - p, and never -p + 1."""
        return sorted(super()._as_ordered_terms(expr, order), key=lambda term: bool(term.as_coeff_Mul()[0] < 0))


class _Latex(_GainsFirst, LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        """A word stands upright. SymPy would set it as a product of letters, or read `local` as a calligraphic `lo`."""
        if not re.fullmatch(r"[^\W_]+(_[^\W_]+)*", symbol.name):
            return str(super()._print_Symbol(symbol, style))
        base, *indices = re.findall(r"[^\W\d_]+|\d+", normal_form(symbol.name))
        return _letters(base) + (f"_{{{','.join(map(_letters, indices))}}}" if indices else "")


def _letters(part: str) -> str:
    if part.lower() in greek_letters_set:
        return str(translate(part))
    return part if len(part) == 1 or part.isdigit() else rf"\mathrm{{{part}}}"


class _Text(_GainsFirst, StrPrinter):
    def _print_Max(self, extreme: sp.Expr) -> str:
        return f"{type(extreme).__name__.lower()}({self.stringify(extreme.args, ', ')})"

    _print_Min = _print_Abs = _print_Max

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_Piecewise(self, switch: sp.Piecewise) -> str:
        (value, condition), *others = switch.args
        otherwise = self._print(sp.Piecewise(*others))
        return f"where({self._print(condition)}, {self._print(value)}, {otherwise})"

    def _print_And(self, condition: sp.Basic) -> str:
        return f"({self.stringify(condition.args, f' {type(condition).__name__.lower()} ')})"

    _print_Or = _print_And
