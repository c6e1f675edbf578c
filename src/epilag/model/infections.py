"""Checks that `new_infections` agrees with the equations. R0 rests on it, and a slip would pass unseen."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import sympy as sp

from epilag.errors import InputError
from epilag.model.evaluate import vectorise
from epilag.model.symbols import Mean, state, terms_of, values_in
from epilag.model.system import Model

_SUBSET_SEARCH = 18  # terms, of which every subset is tried
_SAMPLES = 6


def check_part(name: str, new: Sequence[sp.Expr], whole: Sequence[sp.Expr], is_stage: bool) -> None:
    """Refuse unless the terms `new` add up to some of the terms `whole`."""
    new = [term for term in new if term != 0]
    if new and all(term.could_extract_minus_sign() for term in new):
        raise InputError(f"this takes from {name}. List only infected compartments, with what infection adds to each.")
    if loss := _own_loss(name, new):
        raise InputError(f"{str(loss).replace('(t)', '')} is a loss from {name}. Give only what infection adds.")
    missing, spare = list((Counter(new) - Counter(whole)).elements()), (Counter(whole) - Counter(new)).elements()
    if missing:
        ingredients = _ingredients(sp.Tuple(*missing))
        if not _is_subtotal(sp.Add(*missing), [term for term in spare if _ingredients(term) <= ingredients]):
            raise InputError(
                f"this is not part of the {'inflow' if is_stage else 'equation'} of {name}. Write the term as it "
                "stands there, with its lags and factors, or name it under `definitions` and use that name in both."
            )


def _own_loss(name: str, terms: Sequence[sp.Expr]) -> sp.Expr | None:
    """A term such as -gamma*I. That of `(1 - p)*beta*I` is none, as it shares a parameter with a gain."""
    gains = sp.Tuple(*(term for term in terms if not term.could_extract_minus_sign()))
    for term in terms:
        rate = -term / state(name)
        is_constant = rate.free_symbols and not values_in(rate)
        if term.could_extract_minus_sign() and is_constant and not rate.free_symbols & gains.free_symbols:
            return term
    return None


def _ingredients(expression: sp.Basic) -> set[sp.Basic]:
    return {*expression.atoms(sp.Symbol), *values_in(expression)}


def _is_subtotal(target: sp.Expr, terms: Sequence[sp.Expr]) -> bool:
    """Whether some of the terms add up to the target, judged at random values so that their form does not matter."""
    expressions = sp.Tuple(target, *terms[:_SUBSET_SEARCH]).replace(Mean, lambda body, lag: body * (1 + lag))
    inputs = sorted(_ingredients(expressions), key=sp.default_sort_key)
    samples = np.random.default_rng(0).uniform(0.1, 0.9, (len(inputs), 10 * _SAMPLES))
    values = vectorise(expressions, inputs)(*samples).reshape(len(expressions), -1)
    values = values[:, np.isfinite(values).all(axis=0)]
    values = values[:, np.argsort(values[0] == 0, kind="stable")[:_SAMPLES]]
    gaps, sizes = values[:1], abs(values[:1])
    for term in values[1:]:
        gaps, sizes = np.concatenate([gaps, gaps - term]), np.concatenate([sizes, sizes + abs(term)])
    return bool((abs(gaps) <= 1e-10 * sizes).all(axis=1).any())


def unlisted_source(model: Model) -> str | None:
    """A compartment that is filled by the infected alone, leads to further infection, and is not listed among them."""
    rates = {**model.equations, **{name: stage.inflow for name, stage in model.stages.items()}}
    rates = {name: model.without_outflows(rate) for name, rate in rates.items()}
    infected = set(model.new_infections)
    terms = [term for new in model.new_infections.values() for term in terms_of(model.without_outflows(new))]
    contacts = [term for term in terms if len(_read_by(term)) > 1]
    susceptible = {name for name, rate in rates.items() if any(_loses(rate, term) for term in contacts)}
    downstream = _downstream(rates, infected) - susceptible
    while supplied := {name for name in downstream if not _vanishes(rates[name], infected | downstream)}:
        downstream -= supplied
    feeds = [term for name in infected for term in terms_of(_emptied(rates[name], infected))]
    feeds = [term for term in feeds if term != 0 and not term.could_extract_minus_sign()]
    return next((name for name in sorted(downstream) for term in feeds if _vanishes(term, {name})), None)


def _read_by(expression: sp.Expr) -> set[str]:
    return {value.name for value in values_in(expression)}


def _emptied(expression: sp.Expr, empty: set[str]) -> sp.Expr:
    """The expression with nobody in some compartments. Only whether it is zero has meaning."""
    emptied = expression.xreplace({value: sp.S.Zero for value in values_in(expression) if value.name in empty})
    emptied = emptied.replace(Mean, lambda body, lag: body).replace(
        lambda e: e.is_Pow and e.base == 0, lambda _: sp.S.Zero
    )
    return sp.S.Zero if emptied is sp.nan else emptied


def _vanishes(expression: sp.Expr, empty: set[str]) -> bool:
    return bool(_emptied(expression, empty) == 0)


def _downstream(rates: dict[str, sp.Expr], sources: set[str]) -> set[str]:
    reached = set(sources)
    while further := {name for name, rate in rates.items() if _read_by(rate) & reached} - reached:
        reached |= further
    return reached - sources


def _loses(rate: sp.Expr, infection: sp.Expr) -> bool:
    """Whether a rate loses that infection, of which a delayed or a surviving share may be what arrives."""
    return any(
        term.could_extract_minus_sign()
        and _read_by(term) == _read_by(infection)
        and term.free_symbols <= infection.free_symbols
        for term in terms_of(rate)
    )
