"""The characteristic equation as a reader would write it, in text and in LaTeX."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.utilities.iterables import strongly_connected_components

from epilag.analysis.spectrum.linearise import Factor, Term, at_equilibrium, is_residence, linearise
from epilag.analysis.steady.conserved import conserved
from epilag.analysis.steady.counters import without_counters
from epilag.analysis.steady.notation import as_latex, as_text, with_transforms
from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.rows import unknown
from epilag.analysis.steady.status import ROUNDED, rounds_a_compartment
from epilag.analysis.threshold.formula import Line
from epilag.errors import InputError
from epilag.model.expressions.names import Names
from epilag.model.expressions.symbols import AGE, Mean, lag_symbol
from epilag.model.model import Model

_INLINED = 2  # operations in a slope that needs no name of its own
_FACTORED = 80  # and in one that is tidied
_EXPANDED = 4  # rows of a block whose determinant is still worth reading
_MOST_SLOPES = 120  # in a matrix that is written out, as for five groups that all meet
_NAMES_FOR_THE_ROOT = ("lambda", "z", "zeta", "xi", "sigma")


@dataclass(frozen=True)
class Equation:
    """The equation, and lines that explain its symbols. `function` is its left-hand side in `root`, written out."""

    text: str
    latex: str
    legend: tuple[Line, ...]
    root: sp.Symbol
    function: sp.Expr


def characteristic_equation(model: Model, disease_free: bool = False) -> Equation:
    """det Δ(λ) = 0 at any equilibrium, or at one without infection, as a product over the diagonal blocks of Δ."""
    if not model.autonomous:
        raise InputError("the model depends on t, so it has no characteristic equation.", model.name)
    model = without_counters(model)
    names = _Names(model, disease_free)
    if rounds_a_compartment(model):
        return Equation("none", r"\text{none}", ((ROUNDED, rf"\text{{{ROUNDED}}}"),), names.root, sp.nan)
    if len(linearise(model).entries) > _MOST_SLOPES:
        return _unwritten(names)
    matrix = _matrix(model, names)
    links = [(row, column) for row in range(matrix.rows) for column in range(matrix.rows) if matrix[row, column] != 0]
    parts = sorted(map(sorted, strongly_connected_components((range(matrix.rows), links))))
    factors = [_determinant(matrix.extract(part, part), names) for part in parts]
    divisor = names.root ** len(conserved(ParameterCase(model)))
    while names.root in factors and divisor != 1:
        factors.remove(names.root)
        divisor /= names.root
    used = sp.Tuple(*factors).free_symbols
    meanings = {symbol: meaning for meaning, symbol in names.given.items() if symbol in used}
    legend = [_definition(symbol, meaning, names) for symbol, meaning in meanings.items()]
    legend += _remarks(names, sp.Tuple(*factors, *meanings.values()), divisor)
    shown = [factor.xreplace(names.inline).xreplace(names.levels) for factor in factors if factor != 1]
    text, latex = _printed(shown, divisor)
    function = sp.Mul(*(sp.Determinant(f) if f.is_Matrix else f for f in factors)).xreplace(names.inline | meanings)
    return Equation(text, latex, tuple(legend), names.root, function / divisor)


@dataclass
class _Names:
    """Symbols for the parts of an equation. None is a name of the model."""

    model: Model
    disease_free: bool
    given: dict[sp.Expr, sp.Symbol] = field(default_factory=dict)  # for slopes and transforms
    inline: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # stand-ins that keep the algebra polynomial

    def unused(self, label: str) -> bool:
        return label not in self.taken

    @cached_property
    def taken(self) -> Names:
        return Names(["R_0", *self.model.parameters, *self.model.compartments, *self.model.kernels])

    @cached_property
    def root(self) -> sp.Symbol:
        return sp.Symbol(next(filter(self.unused, _NAMES_FOR_THE_ROOT), "lambda'"))

    @cached_property
    def levels(self) -> dict[sp.Symbol, sp.Symbol]:
        labels = {name: f"{name}_{0 if self.disease_free else 'eq'}" for name in self.model.compartments}
        return {unknown(name): sp.Symbol(text if self.unused(text) else f"{text}0") for name, text in labels.items()}

    def name(self, letter: str, meaning: sp.Expr) -> sp.Symbol:
        if meaning not in self.given:
            symbols = (sp.Symbol(f"{letter}_{number}") for number in count(1))
            self.given[meaning] = next(s for s in symbols if s not in self.given.values() and self.unused(s.name))
        return self.given[meaning]

    def abbreviation(self, meaning: sp.Expr) -> sp.Expr:
        if meaning.is_polynomial() and not meaning.has(sp.Function):
            return meaning
        known = next((symbol for symbol, other in self.inline.items() if other == meaning), sp.Dummy())
        self.inline[known] = meaning
        return known


def _unwritten(names: _Names) -> Equation:
    """The equation of a large model, with a name for its matrix."""
    root, size = names.root, len(names.model.compartments)
    remark = f"the characteristic matrix, which has {size} rows and is too large to write out"
    text, latex = f"Delta({as_text(root)})", rf"\Delta({as_latex(root)})"
    legend = (f"{text}: {remark}", rf"{latex} \text{{: {remark}}}")
    determinant = sp.Determinant(sp.MatrixSymbol("Delta", size, size))
    return Equation(f"det({text}) = 0", rf"\det {latex} = 0", (legend,), root, determinant)


def _matrix(model: Model, names: _Names) -> sp.Matrix:
    symbolic = linearise(model)
    settled = {switch.side: sp.S.Zero for switch in symbolic.switches}
    empty = [unknown(name) for name in model.new_infections] if names.disease_free else []
    matrix = sp.diag(*(names.root if differential else 0 for differential in symbolic.differential))
    for (row, column, term), coefficient in symbolic.entries.items():
        # A stage's coefficient is its duration times a slope, and its factor a mean over that duration.
        durations = sp.Mul(*(factor.stretch for factor in term.factors if is_residence(factor)))
        slopes = _simplified(model, coefficient.xreplace(settled), empty)
        if slopes != 0 and (term.factors == () or durations != 0):
            slopes = sp.Add(*(part / durations for part in sp.Add.make_args(slopes)))
            matrix[row, column] += _slope(slopes, names) * _term(term, names, settled, empty)
    return matrix


def _simplified(model: Model, expression: sp.Expr, empty: list[sp.Symbol]) -> sp.Expr:
    for symbol in empty:
        expression = expression.replace(lambda e: e.is_Relational, lambda e, s=symbol: _just_above_zero(e, s))
        at_zero = at_equilibrium(expression.xreplace({symbol: sp.S.Zero}))
        expression = expression if at_zero.has(sp.nan, sp.zoo) else at_zero
    return with_transforms(model, expression)


def _just_above_zero(relation: sp.Basic, symbol: sp.Symbol) -> sp.Basic:
    decided = relation.xreplace({symbol: sp.Dummy(positive=True)})
    return decided if decided in (sp.true, sp.false) else relation


def _slope(slope: sp.Expr, names: _Names) -> sp.Expr:
    """The slope with a name for each long part of it. The parts are the flows, told apart by their denominators."""
    terms = sp.Add.make_args(slope)
    shared = set.intersection(*(set(sp.Mul.make_args(term)) for term in terms))
    if survival := sorted((f for f in shared if f.is_Function and not f.has(*names.levels)), key=sp.default_sort_key):
        rest = sp.Add(*(sp.Mul(*(f for f in sp.Mul.make_args(term) if f not in survival)) for term in terms))
        return sp.Mul(*map(names.abbreviation, survival)) * _slope(rest, names)
    if slope.is_Add and len(flows := sp.sift(slope.args, lambda part: _denominators(part) or part)) > 1:
        return sp.Add(*(_slope(sp.Add(*parts), names) for parts in flows.values()))
    if sp.count_ops(slope.as_coeff_Mul()[1]) <= _INLINED or not slope.has(*names.levels):
        return sp.Add(*(sp.Mul(*map(names.abbreviation, sp.Mul.make_args(part))) for part in sp.Add.make_args(slope)))
    if sp.count_ops(slope) < _FACTORED and slope.is_rational_function():
        slope = min(sp.factor(slope), slope, key=sp.count_ops)
    return -names.name("a", -slope) if slope.could_extract_minus_sign() else names.name("a", slope)


def _denominators(product: sp.Expr) -> frozenset[sp.Expr]:
    return frozenset(f.base for f in sp.Mul.make_args(product) if f.is_Pow and f.base.is_Add and f.exp.is_negative)


def _term(term: Term, names: _Names, settled: Mapping[sp.Symbol, sp.Expr], empty: list[sp.Symbol]) -> sp.Expr:
    product = names.abbreviation(sp.exp(-names.root * term.lag))
    for factor in term.factors:
        weight, shift = (
            _simplified(names.model, part.xreplace(settled), empty) for part in (factor.weight, factor.shift)
        )
        product *= _transform(factor._replace(weight=weight, shift=shift), names)
    return product


def _transform(factor: Factor, names: _Names) -> sp.Expr:
    if is_residence(factor):
        rate = names.root + factor.shift / factor.stretch
        return names.name("G", (1 - sp.exp(-rate * factor.stretch)) / rate)
    lag = lag_symbol(factor.delay)
    constant, weight = factor.weight.xreplace({factor.variable: lag}).as_independent(lag, as_Add=False)
    mean = Mean(weight * sp.exp(-(factor.stretch * names.root + factor.shift) * lag), lag)
    return _slope(constant, names) * names.name("K", mean) if constant != 0 else sp.S.Zero


def _determinant(block: sp.Matrix, names: _Names) -> sp.Expr | sp.ImmutableMatrix:
    """The determinant as a sum over the delay terms, each with its polynomial factored; or a large block itself."""
    if block.rows > _EXPANDED:
        return sp.ImmutableMatrix(block)
    exact = DomainMatrix.from_Matrix(block.applyfunc(lambda entry: sp.nsimplify(entry, rational=True)))
    whole = sp.expand(exact.domain.to_sympy(exact.charpoly()[-1]) * (-1) ** block.rows)
    delayed = [
        s
        for s, meaning in (*names.inline.items(), *((s, m) for m, s in names.given.items()))
        if meaning.has(names.root)
    ]
    return _grouped(whole, [symbol for symbol in delayed if whole.has(symbol)], names)


def _grouped(polynomial: sp.Expr, delayed: list[sp.Symbol], names: _Names) -> sp.Expr:
    if not delayed:
        by_power = sp.collect(polynomial, names.root, sp.factor)
        return min(sp.factor(polynomial), by_power, key=sp.count_ops)
    terms = sp.Poly(polynomial, *delayed).terms()
    return sp.Add(*(_grouped(part, [], names) * sp.Mul(*map(sp.Pow, delayed, powers)) for powers, part in terms))


def _printed(factors: list[sp.Expr], divisor: sp.Expr) -> Line:
    texts, latexes = [], []
    for factor in factors:
        if factor.is_Matrix:
            texts.append(f"det([{', '.join('[' + ', '.join(map(as_text, row)) + ']' for row in factor.tolist())}])")
            latexes.append(rf"\det {as_latex(factor)}")
        else:
            bare = (len(factors) == 1 and divisor == 1) or factor.is_Symbol
            texts.append(as_text(factor) if bare else f"({as_text(factor)})")
            latexes.append(as_latex(factor) if bare else rf"\left({as_latex(factor)}\right)")
    text, latex = " * ".join(texts) or "1", " ".join(latexes) or "1"
    if divisor != 1:
        text, latex = f"{text} / {as_text(divisor)}", rf"\frac{{1}}{{{as_latex(divisor)}}} {latex}"
    return f"{text} = 0", f"{latex} = 0"


def _definition(symbol: sp.Symbol, meaning: sp.Expr, names: _Names) -> Line:
    forms = [symbol, *(form.xreplace(names.levels) for form in dict.fromkeys([meaning, _closed(meaning, names.model)]))]
    return " = ".join(map(as_text, forms)), " = ".join(map(as_latex, forms))


def _closed(meaning: sp.Expr, model: Model) -> sp.Expr:
    """A transform in closed form, where its kernel has one of a readable size."""
    if isinstance(meaning, Mean) and 0 < len(atoms := model.kernels[meaning.delay].atoms) <= _EXPANDED:
        return sp.Add(
            *(sp.Float(mass, 6) * meaning.body.xreplace({meaning.lag: sp.Float(lag, 6)}) for lag, mass in atoms)
        )
    return with_transforms(model, meaning)


def _remarks(names: _Names, whole: sp.Tuple, divisor: sp.Expr) -> Iterator[Line]:
    for delay in sorted({mean.delay for mean in whole.xreplace(names.inline).atoms(Mean)} & names.model.kernels.keys()):
        kernel = names.model.kernels[delay]
        fields = {key: value.xreplace({AGE: sp.Symbol("s")}) for key, value in kernel.fields.items()}
        fields = fields or {"lags": sp.Integer(len(kernel.atoms))}
        text = ", ".join(f"{key} = {as_text(value)}" for key, value in fields.items())
        latex = r",\ ".join(rf"\text{{{key}}} = {as_latex(value)}" for key, value in fields.items())
        yield (
            f"{delay} ~ {kernel.family}({text})",
            rf"{as_latex(lag_symbol(delay))} \sim \text{{{kernel.family}}}({latex})",
        )
    if levels := [symbol for level, symbol in names.levels.items() if whole.xreplace(names.inline).has(level)]:
        where = "at the disease-free state" if names.disease_free else "at the equilibrium"
        yield f"{', '.join(map(as_text, levels))}: {where}", rf"{', '.join(map(as_latex, levels))} \text{{: {where}}}"
    if divisor != 1:
        remark = "takes out the zero root of each conserved total"
        yield (
            f"Dividing by {as_text(divisor)} {remark}",
            rf"\text{{Dividing by }} {as_latex(divisor)} \text{{ {remark}}}",
        )
