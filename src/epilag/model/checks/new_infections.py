"""Checks that `new_infections` agrees with the equations. R0 rests on it, and a mistake would pass unseen."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from epilag.files.document import Text
from epilag.model.declarations import Declarations
from epilag.model.expressions.evaluate import vectorise
from epilag.model.expressions.scope import Scope
from epilag.model.expressions.symbols import Mean, names_in, state, terms_of, values_in
from epilag.model.model import Model

_SUBSET_SEARCH = 18  # terms, of which every subset is tried
_SAMPLES = 6


def check_infections(model: Model, declared: Declarations, scope: Scope) -> None:
    """Refuse what is certainly wrong, and warn of what only may be."""
    for name in declared.new_infections:
        _check_entry(name, model, declared, scope)
    if first := next(iter(declared.new_infections), None):
        if all(new == 0 for new in model.new_infections.values()):
            scope.warnings.add(first.place, "every entry is 0, so R0 is 0.")
        if source := _unlisted_source(model):
            advice = f"Add '{source}: 0' to `new_infections`, which lists every infected compartment."
            if any(len(names_in(term)) > 1 for rate in model.dynamics() for term in terms_of(rate)):
                raise first.error(f"'{source}' carries infection, and is not listed. {advice}")
            # With no term of contact, the susceptible under a constant force of infection look just like the latent.
            scope.warnings.add(
                first.place, f"'{source}' feeds the infected, and is not listed. Is it infected? {advice}"
            )


def _check_entry(name: Text, model: Model, declared: Declarations, scope: Scope) -> None:
    text, stage = declared.new_infections[name], declared.stages.get(name)
    new, whole = scope.written_terms(text), scope.written_terms(stage.inflow if stage else declared.equations[name])
    if _is_never_positive(new, model.parameters):
        raise text.error(
            f"this term takes from {name}. List only infected compartments, with what infection adds to each."
        )
    if not _is_part(new, whole):
        cause = f"part of the {'inflow' if stage else 'equation'} of {name}"
        if not _may_be_switched(new, whole):
            raise text.error(
                f"this is not {cause}. Write the term as it stands there, with its lags and factors, "
                "or name it under `definitions` and use that name in both."
            )
        scope.warnings.add(
            text.place, f"a switch hides whether this is {cause}. In that place, write it as a separate term."
        )
    for loss in _suspected_losses(name, new, whole):
        term = str(loss).replace("(t)", "")
        scope.warnings.add(
            text.place, f"{term} looks like a loss from {name}. If it is one, remove it from `new_infections`."
        )


def _is_part(new: Sequence[sp.Expr], whole: Sequence[sp.Expr]) -> bool:
    """Whether the terms `new` add up to some of the terms `whole`."""
    new = [term for term in new if term != 0]
    missing, spare = list((Counter(new) - Counter(whole)).elements()), (Counter(whole) - Counter(new)).elements()
    variables = _variables(sp.Tuple(*missing))
    return not missing or _is_subtotal(sp.Add(*missing), [term for term in spare if _variables(term) <= variables])


def _may_be_switched(new: Sequence[sp.Expr], whole: Sequence[sp.Expr]) -> bool:
    """Whether the terms `new` could lie among those of a switch, as F does in where(t < 30, F - gamma*I, F)."""
    wanted = set(values_in(sp.Tuple(*new)))
    switches = sp.Tuple(*whole).atoms(sp.Piecewise, sp.Min, sp.Max)
    branches = [part.expr if switch.is_Piecewise else part for switch in switches for part in switch.args]
    return any(len(terms_of(branch)) > 1 and wanted <= set(values_in(branch)) for branch in branches)


def _is_never_positive(new: Sequence[sp.Expr], parameters: Mapping[str, float]) -> bool:
    """Whether the terms are never positive. A minus sign alone does not show that: -log(1 - p)*S*I is a gain."""
    if not all(term.could_extract_minus_sign() for term in new):
        return False
    total = sp.Add(*new).replace(Mean, lambda body, lag: body)
    inputs = sorted(_variables(total), key=sp.default_sort_key)
    states = np.random.default_rng(0).lognormal(0, 3, (len(inputs), 10 * _SAMPLES))
    given = [parameters.get(str(symbol), sample) for symbol, sample in zip(inputs, states, strict=True)]
    return bool((vectorise([total], inputs)(*given) < 0).all())


def _suspected_losses(name: str, new: Sequence[sp.Expr], whole: Sequence[sp.Expr]) -> Iterator[sp.Expr]:
    """Terms such as -gamma*I among the new infections.

    One that shares a parameter with a gain, as in (1 - p)*beta*I, only lowers that gain. So does that of (b1 - b2)*I,
    provided that the equation has other terms to serve as its losses.
    """
    gains = [term for term in new if not term.could_extract_minus_sign()]
    own = [term for term in new if names_in(term) == {name}]
    linear = [term for term in own if (rate := term / state(name)).free_symbols and not values_in(rate)]
    if set(linear) & set(gains) and len(new) < len(whole):
        return
    for term in linear:
        if term not in gains and not (term / state(name)).free_symbols & sp.Tuple(*gains).free_symbols:
            yield term


def _variables(expression: sp.Basic) -> set[sp.Basic]:
    return {*expression.atoms(sp.Symbol), *values_in(expression)}


def _is_subtotal(target: sp.Expr, terms: Sequence[sp.Expr]) -> bool:
    """Whether some of the terms add up to the target, judged at random values so that their form does not matter."""
    expressions = sp.Tuple(target, *terms[:_SUBSET_SEARCH]).replace(Mean, lambda body, lag: body * (1 + lag))
    inputs = sorted(_variables(expressions), key=sp.default_sort_key)
    samples = np.random.default_rng(0).uniform(0.1, 0.9, (len(inputs), 10 * _SAMPLES))
    values = vectorise(expressions, inputs)(*samples).reshape(len(expressions), -1)
    values = values[:, np.isfinite(values).all(axis=0)]
    values = values[:, np.argsort(values[0] == 0, kind="stable")[:_SAMPLES]]
    gaps, sizes = values[:1], abs(values[:1])
    for term in values[1:]:
        gaps, sizes = np.concatenate([gaps, gaps - term]), np.concatenate([sizes, sizes + abs(term)])
    return bool((abs(gaps) <= 1e-10 * sizes).all(axis=1).any())


def _unlisted_source(model: Model) -> str | None:
    """A compartment that is filled by the infected alone, leads to further infection, and is not listed among them."""
    rates = {**model.equations, **{name: stage.inflow for name, stage in model.stages.items()}}
    rates = {name: model.without_outflows(rate) for name, rate in rates.items()}
    infected = set(model.new_infections)
    feeds = [term for name in infected for term in terms_of(_emptied(rates[name], infected))]
    if not (feeds := [term for term in feeds if term != 0 and not term.could_extract_minus_sign()]):
        return None
    contacts = defaultdict(list)
    for new in model.new_infections.values():
        for term in terms_of(model.without_outflows(new)):
            if len(names_in(term)) > 1:
                contacts[names_in(term)].append(term)
    susceptible = {name for name, rate in rates.items() if _loses(rate, contacts)}
    downstream = _downstream(rates, infected) - susceptible
    while supplied := {name for name in downstream if not _vanishes(rates[name], infected | downstream)}:
        downstream -= supplied
    return next((name for name in sorted(downstream) for term in feeds if _vanishes(term, {name})), None)


def _emptied(expression: sp.Expr, empty: set[str]) -> sp.Expr:
    """The expression with nobody in some compartments. Only whether it is zero has meaning."""
    zeros = {value: sp.S.Zero for value in values_in(expression) if value.name in empty}
    if zeros and _has_empty_factor(expression, zeros):
        return sp.S.Zero
    emptied = expression.replace(lambda e: e.is_Relational, lambda relation: _decided(relation, zeros)).xreplace(zeros)
    emptied = emptied.replace(Mean, lambda body, lag: body).replace(
        lambda e: e.is_Pow and e.base == 0, lambda _: sp.S.Zero
    )
    return sp.S.Zero if emptied is sp.nan else emptied


def _has_empty_factor(expression: sp.Expr, zeros: Container[sp.Expr]) -> bool:
    """Whether each term plainly has one of `zeros` as a factor. That is far quicker to see than to put them in."""
    if expression.is_Add or expression.is_Mul:
        return (all if expression.is_Add else any)(_has_empty_factor(part, zeros) for part in expression.args)
    return _has_empty_factor(expression.body, zeros) if isinstance(expression, Mean) else expression in zeros


def _decided(relation: sp.Basic, values: Mapping[sp.Expr, sp.Expr]) -> sp.Basic:
    try:
        return relation.xreplace(values)
    except TypeError:  # a comparison with 0/0, as in where(I/(I + R) > 0.1, ...)
        return sp.false


def _vanishes(expression: sp.Expr, empty: set[str]) -> bool:
    return bool(_emptied(expression, empty) == 0)


def _downstream(rates: dict[str, sp.Expr], sources: set[str]) -> set[str]:
    reached = set(sources)
    while further := {name for name, rate in rates.items() if names_in(rate) & reached} - reached:
        reached |= further
    return reached - sources


def _loses(rate: sp.Expr, infections: Mapping[frozenset[str], list[sp.Expr]]) -> bool:
    """Whether a rate loses an infection, of which a delayed or a surviving share may be what arrives.

    The infections are listed under the compartments that they read.
    """
    return any(
        term.could_extract_minus_sign() and term.free_symbols <= infection.free_symbols
        for term in terms_of(rate)
        for infection in infections.get(names_in(term), ())
    )
