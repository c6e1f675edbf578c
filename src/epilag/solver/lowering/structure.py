"""What the solver reads off the terms of a model's equations."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import combinations

import sympy as sp

from epilag.model.expressions.symbols import TIME, Mean, lag_of, outflow, state, terms_of, values_in
from epilag.model.model import Model

Graph = Mapping[str, set[str]]


def _terms(model: Model, name: str) -> list[sp.Expr]:
    """The terms that change a compartment, with each mean replaced by its body."""
    rate = model.without_outflows(model.equations[name] if name in model.equations else model.stages[name].inflow)
    return [term.replace(Mean, lambda body, _: body) for term in terms_of(rate)]


def _vanishes(term: sp.Expr, name: str) -> bool:
    zeros = {value: sp.S.Zero for value in values_in(term) if value.name == name}
    try:
        return bool(zeros) and term.xreplace(zeros) == 0
    except TypeError:  # a comparison with 0/0
        return False


def _reachable(start: Iterable[str], graph: Graph) -> set[str]:
    found, frontier = set(), set(start)
    while frontier:
        found |= frontier
        frontier = {other for name in frontier for other in graph[name]} - found
    return found


def _components(graph: Graph) -> list[tuple[str, ...]]:
    both = {name: graph[name] | {other for other in graph if name in graph[other]} for name in graph}
    return sorted({tuple(sorted(_reachable([name], both))) for name in graph})


def vanishing_groups(model: Model) -> list[tuple[str, ...]]:
    """Sets of compartments that sustain only themselves, such as the carriers of one strain, and so can underflow."""
    candidates = set(model.new_infections or model.compartments)
    feeders: dict[str, set[str]] = {name: set() for name in candidates}
    sourced = set()
    for name in candidates:
        for term in _terms(model, name):
            factors = {other for other in candidates if _vanishes(term, other)}
            if name not in factors:
                feeders[name] |= factors or {value.name for value in values_in(term)} & candidates
                sourced |= set() if factors else {name}
    if model.new_infections:
        transmitting = _reachable([n for n, rate in model.new_infections.items() if rate != 0] or candidates, feeders)
        return _components({name: feeders[name] for name in transmitting})
    upstream = {name: _reachable([name], feeders) for name in candidates}
    cycles = {tuple(sorted(other for other in upstream[name] if name in upstream[other])) for name in candidates}
    return sorted(
        cycle
        for cycle in cycles
        if not sourced.intersection(cycle)
        and all(any(_vanishes(term, other) for other in cycle) for name in cycle for term in _terms(model, name))
    )


def influences(model: Model) -> set[str]:
    """The infected compartments and all that they depend on; in a plain DDE, every compartment."""
    reads = {name: {v.name for v in values_in(sp.Tuple(*_terms(model, name)))} for name in model.compartments}
    return _reachable(model.new_infections or model.compartments, reads)


def populations(model: Model) -> list[tuple[str, ...]]:
    """Sets of compartments between which individuals flow."""

    def unlagged(term: sp.Expr) -> sp.Expr:
        """A flow as it sets out, without its lag or its survival factor."""
        present = term.replace(Mean, lambda body, _: body)
        present = present.xreplace({value: value.func(TIME) for value in values_in(present)})
        return sp.Mul(*(f for f in sp.Mul.make_args(present) if f.has(TIME) or not isinstance(f, sp.exp)))

    rates = {**model.equations, **{name: stage.inflow - outflow(name) for name, stage in model.stages.items()}}
    flows = {name: set(map(unlagged, terms_of(rate))) - {0} for name, rate in rates.items()}
    graph: dict[str, set[str]] = {name: set() for name in rates}
    for first, second in combinations(rates, 2):
        if any(-flow in flows[second] for flow in flows[first]):
            graph[first].add(second)
    return _components(graph)


def unchecked_losses(model: Model, name: str) -> list[sp.Expr]:
    """The terms that go on taking from a compartment when it is empty."""
    terms = _terms(model, name) if name in model.equations else []
    return [t for t in terms if t.could_extract_minus_sign() and not _vanishes(t.xreplace(_past_only(t, name)), name)]


def _past_only(term: sp.Expr, name: str) -> dict[sp.Expr, sp.Expr]:
    return {value: sp.Dummy(real=True) for value in values_in(term) if value != state(name)}


def delayed_losses(model: Model, name: str) -> list[sp.Expr]:
    """The losses that are past copies of a gain, which mark a stage that was written as an equation."""
    terms = _terms(model, name) if name in model.equations else []
    gains = {_shape(term) for term in terms if not term.could_extract_minus_sign()}
    return [
        term
        for term in unchecked_losses(model, name)
        if values_in(term) and all(lag_of(value) != 0 for value in values_in(term)) and _shape(term) in gains
    ]


def _shape(term: sp.Expr) -> sp.Expr:
    """A term without its lags, and without the factors that hold no compartment."""
    present = term.xreplace({value: value.func(TIME) for value in values_in(term)})
    return sp.Mul(*filter(values_in, sp.Mul.make_args(present)))


@lru_cache(maxsize=64)
def notes_on_equations(model: Model) -> tuple[str, ...]:
    return tuple(
        f"{name} looks like a stage written as an equation. It keeps any mismatch between its start and its history, "
        "and is accurate only relative to its peak. Declare it under 'stages'."
        for name in (model.equations if model.new_infections else ())
        if delayed_losses(model, name) and not model.equations[name].has(Mean)
    )
