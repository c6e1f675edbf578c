"""A model's structure in the terms that all five papers share, whatever its names and however it is written.

    S' = recruitment + crowding/(half_saturation + N) - susceptible_loss S - F - infected_births I + waning R
    I' = F - removal I, or with a fixed period, F - exp(-removal period) F(t - period) - removal I
    R' = recovery I - recovered_loss R, or with a fixed period, the survivors - recovered_loss R

N is S + I + R. There may be decoupled compartments too, which S and I do not depend on. The normal form comes from
the equations alone.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import permutations

import sympy as sp

from epilag.model.expressions.symbols import Mean, depends_on_time, lag_of, shift, state, terms_of, values_in
from epilag.model.model import Model, Stage
from epilag.theory.families.transmission import (
    TOTAL_WEIGHT,
    Mismatch,
    Transmission,
    at_zero,
    read_transmission,
    unwrap_means,
)
from epilag.theory.signs import algebra
from epilag.theory.signs.prover import is_defined

ZERO = sp.S.Zero
Substitution = tuple[tuple[sp.Symbol, sp.Expr], ...]
RightSides = tuple[tuple[str, sp.Expr], ...]  # each compartment's derivative, or a stage's inflow


@dataclass(frozen=True)
class Requirement:
    """An expression in parameters that must be 0 for a point to be in a family, and what it means if it is not."""

    zero: sp.Expr
    otherwise: str


@dataclass(frozen=True)
class NormalForm:
    susceptible: str
    infectious: str
    transmission: Transmission
    removal: sp.Expr
    period: sp.Expr | None
    recruitment: sp.Expr = ZERO
    susceptible_loss: sp.Expr = ZERO
    infected_births: sp.Expr = ZERO  # or, where R is eliminated, the rate of waning
    waning: sp.Expr = ZERO
    crowding: sp.Expr = ZERO
    half_saturation: sp.Expr = sp.S.One
    recovered: str | None = None
    recovery: sp.Expr = ZERO
    recovered_loss: sp.Expr = ZERO
    decoupled_losses: tuple[sp.Expr, ...] = ()  # the loss rates of the compartments that do not feed back
    requirements: tuple[Requirement, ...] = ()
    averages: Substitution = ()  # symbols for means of parameters, each after those that it reads

    @property
    def roles(self) -> tuple[str, ...]:
        return (self.susceptible, self.infectious, *([self.recovered] if self.recovered else []))


@lru_cache(maxsize=256)
def normal_form_of(model: Model, substitution: Substitution, rewritten: RightSides = ()) -> NormalForm | str:
    """The normal form once some parameters are replaced by formulas or numbers, or the reason why there is none.

    Right sides that are `rewritten` take the place of the model's own.
    """
    reasons = []
    try:
        system = _System(model, dict(substitution), dict(rewritten))
    except Mismatch as mismatch:
        return str(mismatch)
    for susceptible, infectious in system.candidates():
        try:
            return system.normal_form(susceptible, infectious)
        except Mismatch as mismatch:
            reasons.append(str(mismatch))
    if len(infected := list(model.new_infections)) > 1:
        return f"{' and '.join(infected[:2])} are both infected, where the papers have one such compartment"
    return reasons[0] if reasons else "no compartment is infected from another, with a rate that depends on both"


class _System:
    """A model's equations with outflows written out, and with a symbol for each average of parameters alone."""

    def __init__(
        self, model: Model, substitution: Mapping[sp.Symbol, sp.Expr], rewritten: Mapping[str, sp.Expr]
    ) -> None:
        if model.additions & {"pulses", "steps"}:
            raise Mismatch("the model has pulses, or rounds a value with floor, ceil or mod")
        self.model = model
        self.averages: dict[sp.Expr, sp.Symbol] = {}
        self.kernels = {mean.lag: model.kernels[mean.delay] for e in model.dynamics() for mean in e.atoms(Mean)}

        def read(expression: sp.Expr) -> sp.Expr:
            expression = model.without_outflows(expression).xreplace(substitution)
            expression = expression.replace(_has_long_exponent, lambda power: power.base ** sp.Float(power.exp, 30))
            if depends_on_time(expression):
                raise Mismatch("the model depends on t")
            if not is_defined(expression):
                raise Mismatch("the model is not defined at these values")
            return self._name_averages(expression)

        equations = {**model.equations, **rewritten}
        self.equations = {name: read(equation) for name, equation in equations.items() if name not in model.stages}
        self.stages = {
            name: Stage(read(rewritten.get(name, stage.inflow)), read(stage.duration), read(stage.loss))
            for name, stage in model.stages.items()
        }
        sides = self.equations | {name: stage.inflow for name, stage in self.stages.items()}
        self.reads = {name: {value.name for value in values_in(side)} for name, side in sides.items()}

    def _name_averages(self, expression: sp.Expr) -> sp.Expr:
        """The expression with a symbol for each mean of parameters alone, the innermost first."""

        def name(mean: Mean) -> sp.Symbol:
            return self.averages.setdefault(mean, sp.Symbol(f"mean{len(self.averages)}#", real=True))

        def is_average(node: sp.Basic) -> bool:
            return isinstance(node, Mean) and not values_in(node) and not node.free_symbols & self.kernels.keys()

        return expression.replace(is_average, name)

    def candidates(self) -> Iterator[tuple[str, str]]:
        """Pairs that could be S and I: I reads S, and S' has a term that holds both."""
        infected = self.model.new_infections or self.model.compartments
        for susceptible, infectious in permutations(sorted(self.reads), 2):
            if infectious in infected and susceptible in self.reads[infectious]:
                terms = terms_of(self.equations.get(susceptible, ZERO))
                if any({susceptible, infectious} <= {value.name for value in values_in(term)} for term in terms):
                    yield susceptible, infectious

    def normal_form(self, susceptible: str, infectious: str) -> NormalForm:
        if others := sorted(self.reads[infectious] - {susceptible, infectious}):
            raise Mismatch(f"{infectious} depends on {others[0]}, and not only on {susceptible} and itself")
        term, removal, period, requirements = self._infection(susceptible, infectious)
        transmission = read_transmission(term, susceptible, infectious, self.kernels)
        total_weight = self._name_averages(transmission.total_weight)
        averages = [(symbol, mean) for mean, symbol in self.averages.items()]
        if total_weight != 1:
            averages.append((TOTAL_WEIGHT, total_weight))
        form = NormalForm(susceptible, infectious, transmission, removal, period)
        form = self._demography(form, unwrap_means(self.equations[susceptible]) + term)
        form = self._decoupled_compartments(form, term)
        return replace(form, requirements=requirements, averages=tuple(averages))

    def _infection(
        self, susceptible: str, infectious: str
    ) -> tuple[sp.Expr, sp.Expr, sp.Expr | None, tuple[Requirement, ...]]:
        """F, the rate of removal, the fixed period if there is one, and what it takes to be one."""
        if stage := self.stages.get(infectious):
            return unwrap_means(stage.inflow), stage.loss, stage.duration, ()
        equation = unwrap_means(self.equations[infectious])
        past = [value for value in values_in(equation) if lag_of(value) != 0]
        by_hand = len(past) == 2 and len({lag_of(value) for value in past}) == 1
        present = at_zero(equation, [state(infectious, lag_of(past[0]))]) if by_hand else equation
        removal = self._removal(present, susceptible, infectious)
        term = _tidy(present + removal * state(infectious))
        if not by_hand or term == 0 or present.has(*past, sp.nan):
            return _tidy(equation + removal * state(infectious)), removal, None, ()
        period = lag_of(past[0])
        survival = self._ratio(_tidy(present - equation), shift(term, period))
        if survival is None or not self._is_constant(period):
            raise Mismatch(f"what leaves {infectious} is not a share of what entered it a fixed time before")
        surviving = sp.exp(-removal * period)
        reason = f"the share that survives {infectious} is {survival} and not {surviving}"
        return term, removal, period, (Requirement(algebra.expand(survival - surviving), reason),)

    def _removal(self, equation: sp.Expr, susceptible: str, infectious: str) -> sp.Expr:
        """The rate at which I falls when there is nobody to infect."""
        alone = at_zero(equation, [state(susceptible)])
        if is_defined(alone) and self._is_constant(rate := algebra.cancel(-alone / state(infectious))):
            return rate
        for term in terms_of(equation):
            names = {value.name for value in values_in(term)}
            if susceptible not in names and not self._is_constant(term / state(infectious)):
                raise Mismatch(f"{infectious}' has the term {term}, which is neither infection nor a loss at a rate")
        return -self._linear_part(equation, [infectious])[0][infectious]

    def _is_constant(self, expression: sp.Expr) -> bool:
        return not values_in(expression) and not expression.has(*self.kernels)

    def _linear_part(self, expression: sp.Expr, names: list[str]) -> tuple[dict[str, sp.Expr], sp.Expr]:
        """The coefficients of some compartments' present values, with the constant under "", and the other terms."""
        coefficients, rest = dict.fromkeys(["", *names], ZERO), ZERO
        units = {"": sp.S.One} | {name: state(name) for name in names}
        for term in terms_of(expression):
            name = next((name for name, unit in units.items() if self._is_constant(term / unit)), None)
            if name is None:
                rest += term
            else:
                coefficients[name] += term / units[name]
        return coefficients, rest

    def _demography(self, form: NormalForm, balance: sp.Expr) -> NormalForm:
        """Read S' + F, which is linear but for births that depend on the population."""
        susceptible, infectious = form.roles
        others = sorted(self.reads[susceptible] - {susceptible, infectious})
        if len(others) > 1:
            raise Mismatch(f"{susceptible} depends on both {others[0]} and {others[1]}")
        names = [susceptible, infectious, *others]
        rest = self._linear_part(balance, names)[1]
        quotient, crowding, half_saturation = self._crowding(rest, names)
        coefficients, left = self._linear_part(balance - rest + quotient, names)
        if left != 0:
            raise Mismatch(f"beside linear terms and the incidence, {susceptible}' has {left}")
        return replace(
            form,
            recruitment=algebra.expand(coefficients[""]),
            susceptible_loss=algebra.expand(-coefficients[susceptible]),
            infected_births=algebra.expand(-coefficients[infectious]),
            waning=algebra.expand(coefficients[others[0]]) if others else ZERO,
            recovered=others[0] if others else None,
            crowding=crowding,
            half_saturation=half_saturation,
        )

    def _crowding(self, terms: sp.Expr, names: list[str]) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """Write terms as quotient + crowding/(half_saturation + N). Terms of another form all stay in the quotient."""
        top, bottom = sp.fraction(algebra.cancel(terms))
        if not values_in(bottom):
            return top / bottom, ZERO, sp.S.One
        weights, curved = self._linear_part(bottom, names)
        unit = weights[names[0]]
        if len(names) == 3 and curved == 0 and all(weights[name] == unit for name in names):
            last = state(names[2])
            quotient, remainder = sp.div(top, bottom, last) if top.is_polynomial(last) else (0, top)
            if self._is_constant(remainder):
                return quotient, algebra.factor(remainder / unit), algebra.factor(weights[""] / unit)
        return algebra.factor(terms), ZERO, sp.S.One

    def _decoupled_compartments(self, form: NormalForm, term: sp.Expr) -> NormalForm:
        """Find R, and make sure that every other compartment is decoupled."""
        known, rates = {form.susceptible, form.infectious}, []
        feeds_back = form.recovered
        while waiting := sorted(set(self.reads) - known):
            name = next((name for name in waiting if self.reads[name] <= known | {name}), None)
            if name is None:
                raise Mismatch(f"{' and '.join(waiting[:2])} drive each other")
            inflow, loss = self._inflow_and_loss(name)
            recovery = self._recovery(form, inflow, term) if name in self.equations else None
            if name == feeds_back and inflow == 0:
                recovery = ZERO
            if name == feeds_back and recovery is None:
                raise Mismatch(f"{form.susceptible} depends on {name}, which is not filled and emptied at rates")
            if name == feeds_back or (form.recovered is None and recovery is not None and loss != 0):
                form = replace(form, recovered=name, recovery=recovery, recovered_loss=loss)
            # One that is written without a loss only counts. A loss that is 0 at this point is for the papers to judge.
            if loss != 0 or self.model.equations.get(name, ZERO).has(state(name)):
                rates.append(loss)
            known.add(name)
        return replace(form, decoupled_losses=tuple(rates))

    def _inflow_and_loss(self, name: str) -> tuple[sp.Expr, sp.Expr]:
        """The inflow of a compartment and its rate of loss, which is 0 for one that only counts."""
        if name in self.stages:
            inflow, loss = self.stages[name].inflow, ZERO
        else:
            loss = -self._linear_part(self.equations[name], [name])[0][name]
            inflow = _tidy(self.equations[name] + loss * state(name))
        if any(value.name == name for value in values_in(inflow)):
            raise Mismatch(f"{name} is not emptied at a constant rate")
        return inflow, algebra.expand(loss)

    def _recovery(self, form: NormalForm, inflow: sp.Expr, term: sp.Expr) -> sp.Expr | None:
        """The rate at which I fills a compartment, or after a fixed period, the share of the survivors that does."""
        source = state(form.infectious)
        if form.period is not None:
            source = Stage(term, form.period, form.removal).survivors
        return self._ratio(inflow, source)

    def _ratio(self, top: sp.Expr, bottom: sp.Expr) -> sp.Expr | None:
        """top/bottom if it is constant. Matching terms is tried first, as cancelling can take many seconds."""
        if values_in(top) != values_in(bottom):
            return None
        for guess in (term / terms_of(bottom)[0] for term in terms_of(top)):
            if self._is_constant(guess) and _tidy(top - guess * bottom) == 0:
                return guess
        ratio = algebra.cancel(top / bottom)
        return ratio if self._is_constant(ratio) else None


def _has_long_exponent(node: sp.Basic) -> bool:
    """SymPy would work out such a power of a number exactly, and never finish."""
    return node.is_Pow and node.exp.is_Rational and node.exp.q > 1000


def _tidy(expression: sp.Expr) -> sp.Expr:
    return sp.Add(*terms_of(expression))
