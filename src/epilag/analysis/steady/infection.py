"""Who carries infection and who is susceptible, as read from the terms of the equations."""

from functools import lru_cache

import sympy as sp

from epilag.analysis.steady.parameter_cases import Regime
from epilag.analysis.steady.rows import Row, at_rest, balances, flows, row_of, sum_of, unknown, unknowns_in
from epilag.model.expressions.symbols import outflow


@lru_cache(maxsize=256)
def carriers(regime: Regime) -> frozenset[str]:
    """The infected, and any compartment that only they fill and that relapses into them, though it is not listed.

    Loading refuses most such files, but lets one pass whose recovered are both reinfected and relapse.
    """
    model, infected = regime.model, set(regime.model.new_infections)
    rows = {name: row_of(regime.apply(at_rest(rate))) for name, rate in balances(model).items()}
    hidden = set(rows) - infected
    while supplied := {name for name in hidden if regime.emptied(rows[name], infected | hidden)}:
        hidden -= supplied
    new = _new_shapes(regime, infected)
    while True:
        sources = {shape for name in infected for shape in regime.emptied(rows[name], infected) if shape not in new}
        if not (relapsing := unknowns_in(sp.Tuple(*sources)) & hidden - infected):
            return frozenset(infected)
        infected |= relapsing


def _new_shapes(regime: Regime, infected: set[str]) -> set[sp.Expr]:
    model = regime.model
    rates = [model.without_outflows(rate) for name, rate in model.new_infections.items() if name in infected]
    return {shape for rate in rates for shape in row_of(regime.apply(at_rest(rate)))}


@lru_cache(maxsize=256)
def homes(regime: Regime) -> dict[str, dict[str, sp.Expr]]:
    """For each carrier, the shares of it that go to each compartment when it is made susceptible again.

    They go back to where their infection came from, and among several such places to the most susceptible.
    """
    # A stage written by hand has no terms at rest, and a delayed arrival matches its departure only at rest.
    forms = _flow_rows(regime), {name: row_of(regime.apply(rate)) for name, rate in flows(regime.model).items()}
    found = {}
    for name in sorted(carriers(regime)):
        upstream = {name}
        while not (rates := _exposure(regime, upstream)):
            others = carriers(regime) - upstream
            feeders = {k for k in others for j in upstream for rows in forms if _passed(rows[k], rows[j])}
            if not feeders:
                break
            upstream |= feeders
        most = {home: sp.Piecewise((1, rate >= sp.Max(*rates.values())), (0, True)) for home, rate in rates.items()}
        found[name] = {home: share / sum(most.values()) for home, share in most.items()}
    return found


@lru_cache(maxsize=256)
def _flow_rows(regime: Regime) -> dict[str, Row]:
    return {name: row_of(regime.apply(at_rest(rate))) for name, rate in flows(regime.model).items()}


def _passed(giver: Row, taker: Row) -> Row:
    """The terms that one row loses and another gains."""
    lost = {shape for shape, coefficient in giver.items() if coefficient.could_extract_minus_sign()}
    return {shape: giver[shape] for shape in taker if shape in lost and not taker[shape].could_extract_minus_sign()}


def _exposure(regime: Regime, infected: set[str]) -> dict[str, sp.Expr]:
    """The uninfected compartments that lose the new infections of these, each with its loss when all sizes are 1."""
    model, gained = regime.model, dict.fromkeys(_new_shapes(regime, infected), sp.S.One)
    ones = {unknown(name): sp.S.One for each in model.compartments for name in (each, outflow(each).name)}
    losses = {name: _passed(row, gained) for name, row in _flow_rows(regime).items()}
    return {name: -sum_of(row).xreplace(ones) for name, row in losses.items() if row and name not in carriers(regime)}
