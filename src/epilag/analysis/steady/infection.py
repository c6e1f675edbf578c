"""Who carries infection and who is susceptible, as read from the terms of the equations."""

from functools import lru_cache

import sympy as sp

from epilag.analysis.steady.regimes import Regime
from epilag.analysis.steady.rows import Row, at_rest, balances, flows, row_of, sum_of, unknown, unknowns_in
from epilag.model.symbols import outflow


@lru_cache(maxsize=256)
def carriers(regime: Regime) -> frozenset[str]:
    """The infected, and the compartments that only they fill and that relapse into them, listed or not."""
    model = regime.model
    rows = {name: row_of(regime.apply(at_rest(rate))) for name, rate in balances(model).items()}
    infected = set(model.new_infections)
    hidden = set(rows) - infected - set(_exposure(regime, infected))
    while supplied := {name for name in hidden if regime.emptied(rows[name], infected | hidden)}:
        hidden -= supplied
    while True:
        sources = {s for name in infected for shape in regime.emptied(rows[name], infected) for s in unknowns_in(shape)}
        if not sources & hidden:
            return frozenset(infected)
        infected |= sources & hidden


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
    model = regime.model
    new = [model.without_outflows(rate) for name, rate in model.new_infections.items() if name in infected]
    gained = dict.fromkeys((shape for rate in new for shape in row_of(regime.apply(at_rest(rate)))), sp.S.One)
    ones = {unknown(name): sp.S.One for each in model.compartments for name in (each, outflow(each).name)}
    losses = {name: _passed(row, gained) for name, row in _flow_rows(regime).items()}
    return {
        name: -sum_of(row).xreplace(ones) for name, row in losses.items() if row and name not in model.new_infections
    }
