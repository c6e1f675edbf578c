"""Who carries infection and who is susceptible, as read from the terms of the equations."""

from functools import lru_cache

import sympy as sp

from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.rows import Row, at_rest, balances, flows, row_of, unknown, unknowns_in
from epilag.analysis.steady.transit import conserved_sums
from epilag.model.expressions.symbols import Mean


@lru_cache(maxsize=256)
def infected_in(case: ParameterCase) -> frozenset[str]:
    """The infected, and any compartment that only they fill and that relapses into them, though it is not listed.

    Loading refuses most such files, but lets one pass whose recovered are both reinfected and relapse.
    """
    model, infected = case.model, set(case.model.new_infections)
    rows = {name: row_of(case.apply(at_rest(rate))) for name, rate in balances(model).items()}
    hidden = set(rows) - infected
    while supplied := {name for name in hidden if case.emptied(rows[name], infected | hidden)}:
        hidden -= supplied
    new = _new_shapes(case, infected)
    while True:
        sources = {shape for name in infected for shape in case.emptied(rows[name], infected) if shape not in new}
        if not (relapsing := unknowns_in(sp.Tuple(*sources)) & hidden - infected):
            return frozenset(infected)
        infected |= relapsing


def _new_shapes(case: ParameterCase, infected: set[str]) -> set[sp.Expr]:
    model = case.model
    rates = [model.without_outflows(rate) for name, rate in model.new_infections.items() if name in infected]
    return {shape for rate in rates for shape in row_of(case.apply(at_rest(rate)))}


@lru_cache(maxsize=256)
def susceptible_sources(case: ParameterCase) -> dict[str, dict[str, sp.Expr]]:
    """For each infected compartment, the shares of it that go to each other one when it is made susceptible again.

    They go back to where their infection came from, and among several such places to the most susceptible.
    A pathogen that the infected shed goes nowhere.
    """
    found = {}
    for name in sorted(infected_in(case)):
        upstream = {name}
        while not (rates := _infection_rates(case, upstream)):
            others = infected_in(case) - upstream
            if not (feeders := {k for k in others for j in upstream if _moves_to(case, k, j)}):
                break
            upstream |= feeders
        if len(rates) == 1:
            found[name] = dict.fromkeys(rates, sp.S.One)
            continue
        most = {source: sp.Piecewise((1, rate >= sp.Max(*rates.values())), (0, True)) for source, rate in rates.items()}
        found[name] = {source: share / sum(most.values()) for source, share in most.items()}
    return found


@lru_cache(maxsize=256)
def _rows(case: ParameterCase) -> dict[str, Row]:
    """The terms of each rate, at rest and with their lags.

    A stage written by hand has no terms at rest, and a delayed arrival matches its departure only at rest.
    """
    rates = {name: case.apply(rate) for name, rate in flows(case.model).items()}
    return {name: row_of(at_rest(rate)) | row_of(rate) for name, rate in rates.items()}


def _moves_to(case: ParameterCase, giver: str, taker: str) -> bool:
    """Whether those who leave one infected compartment enter another. Shedding also gives the two a common term."""
    given, taken = _rows(case)[giver], _rows(case)[taker]
    pairs = [(-given[shape], taken[shape]) for shape in taken if shape in given]
    if not pairs:
        return False
    pairs = [pair for pair in pairs if all(_at_defaults(case, coefficient) > 0 for coefficient in pair)]
    counted = {name for total in conserved_sums(case) if not set(total) <= infected_in(case) for name in total}
    if pairs and {giver, taker} <= counted:
        return True
    # Else the gain must be a share of a term of the loss. Plain numbers tell little, so a total overrules them.
    return any(
        gain == term or (term.free_symbols <= gain.free_symbols and bool(term.free_symbols or giver not in counted))
        for loss, gain in pairs
        if _at_defaults(case, gain) <= _at_defaults(case, loss) * (1 + 1e-9)
        for term in sp.Add.make_args(loss)
    )


def _at_defaults(case: ParameterCase, coefficient: sp.Expr) -> float:
    """A coefficient at the model's own values, with every distributed lag taken as 1."""
    model, plain = case.model, coefficient.replace(Mean, lambda body, lag: body.xreplace({lag: sp.S.One}))
    read = (symbol for symbol in plain.free_symbols if symbol.name in model.parameters)
    values = {symbol: sp.Float(model.parameters[symbol.name] or 0.5) for symbol in read}
    number = plain.xreplace(values)
    return float(number) if number.is_real else 0.0


def _infection_rates(case: ParameterCase, infected: set[str]) -> dict[str, sp.Expr]:
    """The compartments that the new infections of these come from, each with its loss when all sizes are 1.

    Such a compartment has the term in its own equation, and the term vanishes when it is empty.
    """
    model, found = case.model, {}
    gained = _new_shapes(case, infected) | _lagged_new_shapes(case, infected)
    for name in sorted(set(model.compartments) - infected_in(case)):
        if gained.isdisjoint(whole := _rows(case)[name]):
            continue
        row = {shape: coefficient for shape, coefficient in whole.items() if shape in gained}
        row = {shape: c for shape, c in row.items() if not case.emptied(row_of(at_rest(shape)), [name])}
        at_rest_only = {shape: coefficient for shape, coefficient in row.items() if unknowns_in(shape)}
        # With a fixed infectious period, those who return cancel those who leave. The first term then stands for all.
        if terms := at_rest_only or dict(list(row.items())[:1]):
            ones = {unknown(each): sp.S.One for shape in terms for each in unknowns_in(at_rest(shape))}
            found[name] = abs(sp.Add(*(c * at_rest(shape).xreplace(ones) for shape, c in terms.items())))
    return found


def _lagged_new_shapes(case: ParameterCase, infected: set[str]) -> set[sp.Expr]:
    rates = [case.apply(rate) for name, rate in case.model.new_infections.items() if name in infected]
    return {shape for rate in rates for shape in row_of(rate)}
