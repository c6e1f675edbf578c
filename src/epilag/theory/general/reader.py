"""From a model's equations to its terms and totals."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from epilag.model.expressions.symbols import TIME, Mean, lag_of, outflow, shift, stage_of, state, terms_of, values_in
from epilag.model.model import Model, Stage
from epilag.model.timed import Data
from epilag.theory.general.terms import NoForm, Splitter, Terms
from epilag.theory.general.totals import Total, find_eliminated, find_totals, replace_sum, with_constant_births
from epilag.theory.signs import algebra
from epilag.theory.signs.prover import is_defined

# The algebra would take minutes beyond these.
_MOST_COMPARTMENTS = 40
_MOST_TERMS = 600


@dataclass(frozen=True)
class Stay:
    """A stage is ∫₀^duration exp(-loss s) inflow(t - s) ds, and so `time` times its inflow at an equilibrium."""

    duration: sp.Expr
    loss: sp.Expr

    @property
    def time(self) -> sp.Expr:
        return self.duration if self.loss == 0 else (1 - sp.exp(-self.loss * self.duration)) / self.loss


class Reader:
    """Reads the model under the assumptions of a sign case. The attributes are those of a Form, without signs."""

    def __init__(self, model: Model, assumptions: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.model, self.assumptions, self.splitter = model, assumptions, Splitter()
        stays = {
            name: Stay(*(p.xreplace(assumptions) for p in (s.duration, s.loss))) for name, s in model.stages.items()
        }
        self.stages = {name: stay for name, stay in stays.items() if stay.duration != 0}
        self.empty = stays.keys() - self.stages.keys()
        self.rates = {name: self._read(equation) for name, equation in model.equations.items()}
        self.rates |= {name: self._read(model.stages[name].inflow) for name in self.stages}
        if len(self.rates) > _MOST_COMPARTMENTS:
            raise NoForm(f"the model has more than {_MOST_COMPARTMENTS} compartments")
        self.rates = {name: rate for name, rate in self.rates.items() if not self._is_unread_stage(name)}
        self.restored: dict[str, sp.Expr] = {}
        self.totals = self._restore()
        self.starts = tuple(start for meaning in self.restored.values() for start in self._starts_of(meaning))
        self.written = {name: self.splitter.terms(rate) for name, rate in self.rates.items()}
        if sum(map(len, self.written.values())) > _MOST_TERMS:
            raise NoForm(f"the model has more than {_MOST_TERMS} terms")
        self.derivatives = {name: self.splitter.terms(self._derivative(name)) for name in self.rates}
        conserved = self._add_totals()
        self.terms = {name: self._with_totals(name, self.totals) for name in self.rates}
        self.constants = {symbol: mean for mean, symbol in self.splitter.averages.items()} | conserved

    def _read(self, rate: sp.Expr) -> sp.Expr:
        rate = self.model.without_outflows(rate).xreplace(self.assumptions)
        rate = rate.xreplace({value: sp.S.Zero for value in values_in(rate) if value.name in self.empty})
        if not is_defined(rate):
            raise NoForm("the model is not defined at these values")
        if any(power.exp.is_Rational and power.exp.q > 1000 for power in rate.atoms(sp.Pow)):
            raise NoForm("an exponent has too many digits for exact algebra")
        return rate

    def _derivative(self, name: str) -> sp.Expr:
        if stay := self.stages.get(name):
            inflow = self.rates[name]
            return inflow - Stage(inflow, stay.duration, stay.loss).survivors - stay.loss * state(name)
        return self.rates[name]

    def _is_unread_stage(self, name: str) -> bool:
        """Whether it is written E' = F - exp(-μ τ) F(t - τ) - μ E with μ > 0, and no other rate reads it.

        It may start negative, but it converges to the stage of that inflow. The lag may be distributed.
        """
        rate, own = self.rates[name], state(name)
        if name in self.stages or any(v.name == name for n, r in self.rates.items() if n != name for v in values_in(r)):
            return False
        parts = terms_of(rate)
        loss = -sp.Add(*(part / own for part in parts if not (part / own).has(TIME)))
        inflow = sp.Add(*(part for part in parts if not part.could_extract_minus_sign()))
        if not loss.is_positive or any(value.name == name for value in values_in(inflow)):
            return False
        kernels = {mean.lag for mean in rate.atoms(Mean)}
        for lag in dict.fromkeys(lag for value in values_in(rate) if (lag := lag_of(value)) != 0):
            leaving = Stage(inflow, lag, loss).survivors
            if lag in kernels or not lag.free_symbols & kernels:
                difference = rate - inflow + (Mean(leaving, lag) if lag in kernels else leaving) + loss * own
                if not Splitter().terms(difference):
                    return all(term.coefficient.is_positive for term in Splitter().terms(inflow))
        return False

    def _add_totals(self) -> dict[sp.Symbol, sp.Expr]:
        """Add the totals that share no member, and return the value of each conserved one."""
        conserved = {}
        for weights, rate, inflow in find_totals(self.derivatives):
            if any(weights.keys() & total.weights.keys() for total in self.totals):
                continue
            if rate != 0:
                self.totals.append(Total(weights, rate, algebra.cancel(inflow / rate)))
            elif len(weights) > 1:
                self._require_first_cohorts(weights)
                value = sp.Symbol(f"total{len(self.totals)}#", positive=True)
                conserved[value] = sp.Add(*(weight * self._start(name) for name, weight in weights.items()))
                if conserved[value].has(Data):
                    raise NoForm("a conserved total is read from data")
                self.totals.append(Total(weights, rate, value))
        return conserved

    def _require_first_cohorts(self, weights: Mapping[str, sp.Expr]) -> None:
        """Those who start in a stage move on by `outflow`, and not by a delayed term. That must keep the total."""
        stages = self.model.stages
        rates = {**self.model.equations, **{name: stage.inflow for name, stage in stages.items()}}
        change = sp.Add(*(weight * rates[name] for name, weight in weights.items())).xreplace(self.assumptions)
        change -= sp.Add(*(weight * outflow(name) for name, weight in weights.items() if name in stages))
        passed = {name for name in stages if self.model.initial.get(name, 0) != 0}
        for _ in stages:
            passed |= {name for name in stages if passed & set(map(stage_of, values_in(rates[name])))}
        for value in values_in(change):
            if stage_of(value) in passed and algebra.expand(change.diff(value)) != 0:
                raise NoForm(f"those who start in a stage change a total when they leave {stage_of(value)}")

    def _restore(self) -> list[Total]:
        totals: list[Total] = []
        for whole, size in find_eliminated(self.rates, self.model.new_infections):
            weights = {value.name: whole.coeff(value) for value in values_in(whole)}
            if any(weights.keys() & total.weights.keys() for total in totals):
                continue
            name = "Z"
            while name in self.rates or name in self.model.compartments or name in self.model.parameters:
                name += "Z"
            rates = {}
            for other, rate in self.rates.items():
                sums = (f for product in rate.atoms(sp.Mul) for f in product.args if f.is_Add)
                names = weights.keys()
                factors = [f for f in sums if {value.name for value in values_in(f)} == names and _has_constant(f)]
                rates[other] = rate.xreplace({f: algebra.expand(_as(f, whole, size - state(name))) for f in factors})
            terms = (
                term for other in self.model.new_infections for term in Splitter().terms(rates.get(other, sp.S.Zero))
            )
            if any(name in term.names and term.coefficient.is_negative for term in terms):
                continue  # a threshold, as in I (I - 0.05), and not a pool of people to infect
            self.rates = rates
            self.rates[name] = -sp.Add(*(weight * self._derivative(member) for member, weight in weights.items()))
            self.restored[name] = size - whole
            totals.append(Total({name: sp.S.One, **weights}, sp.S.Zero, size))
        return totals

    def _starts_of(self, meaning: sp.Expr) -> Iterator[sp.Expr]:
        """A restored compartment at t = 0 and just before, or more: a stage counts only with its `initial`."""
        history = {
            n: past.xreplace({TIME: sp.S.Zero}) for n, past in self.model.history.items() if n not in self.stages
        }
        for known in (history, {**history, **self.model.initial}):
            values = {value: known.get(value.name, sp.S.Zero) for value in values_in(meaning)}
            if not (start := meaning.xreplace(values)).has(Data):
                yield start

    def _with_totals(self, name: str, totals: list[Total]) -> Terms:
        rate = self.rates[name]
        for total in totals:
            if len(total.weights) > 1 or name not in total.weights:
                rate = replace_sum(rate, total.sum, total.value)
        terms = self.splitter.terms(rate)
        for total in totals:
            if name in total.weights and name not in self.stages and name not in self.model.new_infections:
                terms = with_constant_births(name, terms, total)
        return terms

    def _start(self, name: str) -> sp.Expr:
        """The value at t = 0. That of a stage is known if its inflow was constant before."""
        history = self.model.history
        if name in self.model.initial:
            return self.model.initial[name]
        if name not in self.stages:
            return history[name].xreplace({TIME: sp.S.Zero})
        for value in values_in(self.model.without_outflows(self.model.stages[name].inflow)):
            if value.name in self.empty and history.get(value.name, 0) != 0:
                raise NoForm(f"the total depends on the history of {value.name}, which has no duration")
        inflow = sp.Add(*(term.coefficient * term.shape for term in self.written[name]))
        past = {value: history.get(value.name, TIME) for value in values_in(inflow)}
        if inflow.has(Mean) or any(value.has(TIME) for value in past.values()):
            raise NoForm(f"the total depends on what a changing history leaves in {name}")
        return self.stages[name].time * inflow.xreplace(past)


def _has_constant(factor: sp.Expr) -> bool:
    return factor.as_independent(TIME, as_Add=True)[0] != 0


def _as(factor: sp.Expr, whole: sp.Expr, value: sp.Expr) -> sp.Expr:
    """A factor that is linear in a sum, with `value` for that sum. Any other factor stays."""
    first = values_in(whole)[0]
    past = next(v for v in values_in(factor) if v.name == first.name)
    lag, multiple = TIME - past.args[0], factor.diff(past) / whole.coeff(first)
    rest = algebra.expand(factor - multiple * shift(whole, lag))
    return factor if sp.Tuple(multiple, rest).has(TIME) else rest + multiple * shift(value, lag)
