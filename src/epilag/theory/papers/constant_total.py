"""A paper's system that is spelled with a constant total: with births mu N, or with a compartment such as 1 - I - R.

The general normal form puts the total's value in its place, and restores a compartment that was eliminated. The
equations that it gives are exact for every history with that total, and the papers' normal form is read from them.
"""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp

from epilag.model.expressions.symbols import Mean, lag_of, state, values_in
from epilag.model.model import Model
from epilag.model.points import Points
from epilag.theory.families.normal_form import NormalForm, Substitution, normal_form_of
from epilag.theory.families.sign_cases import SignCase, values_at
from epilag.theory.general.normal_form import Case, Form, cases_of
from epilag.theory.general.terms import Term
from epilag.theory.signs import algebra
from epilag.theory.signs.values import PROVED, Mask


def cases_with_constant_total(points: Points) -> Iterator[SignCase]:
    """The points that have the papers' normal form once their total is a number."""
    model = points.model
    if len(model.new_infections) != 1 or not len(points):
        return
    for case in cases_of(points):
        if isinstance(case, Case) and (form := _normal_form(model, case.form, _in_parameters(case))):
            found = SignCase(case.points, form, case.signs, values_at(case.points, form.averages), constant_total=True)
            if (keeps := _keeps_within_s0(found, case)).any():
                yield found.take(keeps)


def _keeps_within_s0(found: SignCase, case: Case) -> Mask:
    """Where S + I <= S0 follows from the total, or is not needed as S' has no term in I."""
    form, total = found.form, case.form.totals[0]
    weights = {total.weights.get(name) for name in form.roles[:2]}
    needless = found.compare(form.infected_births, "==") == PROVED
    if len(weights) != 1 or None in weights:
        return needless
    room = form.recruitment - form.susceptible_loss * _written_out(total.value, case.form) / weights.pop()
    return needless | (found.compare(algebra.expand(case.signs.restore(room)), ">=") == PROVED)


@lru_cache(maxsize=256)
def _normal_form(model: Model, general: Form, substitution: Substitution) -> NormalForm | None:
    # A total that only converges, or that is read in the past, need not have its value from t = 0 on.
    if len(general.totals) != 1 or (total := general.totals[0]).rate != 0:
        return None
    rates = {name: sp.Add(*map(_expression, terms)) for name, terms in general.terms.items()}
    read = {name for infected in general.all_infected for term in general.terms[infected] for name in term.names}
    pair = (general.restored.keys() or read) | general.all_infected  # S and I, if the model is a paper's
    written = sp.Tuple(*(term.shape for name in pair for term in general.written[name]))
    if any(lag_of(value) != 0 and value.name not in general.all_infected for value in values_in(written)):
        return None
    if len(others := total.weights.keys() - pair) == 1:
        # R = N - S - I, as Liu and Zhang have it. Then births need not be alike in all compartments.
        recovered = others.pop()
        rest = state(recovered) + (total.value - total.sum) / total.weights[recovered]
        rates |= {name: rates[name].xreplace({state(recovered): rest}) for name in pair}

    form = normal_form_of(
        model, substitution, tuple((name, _written_out(rate, general)) for name, rate in rates.items())
    )
    if isinstance(form, str) or (form.period is not None and form.infectious not in general.stages):
        return None
    return form


def _written_out(expression: sp.Expr, general: Form) -> sp.Expr:
    for symbol, meaning in reversed(list(general.constants.items())):
        expression = expression.xreplace({symbol: meaning})
    return expression


def _in_parameters(case: Case) -> Substitution:
    """What takes positive symbols back to parameters, and replaces the parameters that are 0, 1 or formulas."""
    signs = case.signs
    return (*signs.backward.items(), *((symbol, signs.restore(value)) for symbol, value in signs.forward.items()))


def _expression(term: Term) -> sp.Expr:
    top, bottom = term.weight * term.shape, term.weight
    for lag in term.lags:
        top, bottom = Mean(top, lag), Mean(bottom, lag) if bottom.has(lag) else bottom
    return term.coefficient * top / bottom
