"""What the solver reads off the terms of a model's equations."""

from collections.abc import Container, Iterable, Mapping
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.model.expressions.symbols import TIME, Mean, lag_of, outflow, state, terms_of, values_in
from epilag.model.model import Model

Graph = Mapping[str, set[str]]


@lru_cache(maxsize=1024)
def _terms(model: Model, name: str) -> list[sp.Expr]:
    """The terms that change a compartment, with each mean replaced by its body."""
    rate = model.without_outflows(model.equations[name] if name in model.equations else model.stages[name].inflow)
    return [term.replace(Mean, lambda body, _: body) for term in terms_of(rate)]


def _reachable(start: Iterable[str], graph: Graph) -> set[str]:
    found, frontier = set(), set(start)
    while frontier:
        found |= frontier
        frontier = {other for name in frontier for other in graph[name]} - found
    return found


def _components(graph: Graph) -> list[tuple[str, ...]]:
    both = {name: graph[name] | {other for other in graph if name in graph[other]} for name in graph}
    return sorted({tuple(sorted(_reachable([name], both))) for name in graph})


def signal_of(model: Model) -> list[str]:
    """The compartments whose sum shows a run's fate. A plain DDE's is the first by name, whatever their order."""
    return list(model.new_infections) or [min(model.compartments)]


def rescaled_groups(model: Model, signal: Iterable[str]) -> list[tuple[str, ...]]:
    """The sets of compartments that are rescaled together, such as the infected compartments of one strain."""
    terms = {name: [(term, _factors(term)) for term in _terms(model, name)] for name in model.compartments}
    inflows = {name: [(term, factors) for term, factors in terms[name] if name not in factors] for name in terms}
    infected = set(model.new_infections)
    feeders = {name: infected & {o for t, f in inflows[name] for o in f & infected or _read(t)} for name in infected}
    transmitting = _reachable([name for name, rate in model.new_infections.items() if rate != 0] or infected, feeders)
    strains = _components({name: feeders[name] for name in transmitting})

    others = set(model.compartments) - transmitting
    feeders = {name: others & {other for _, factors in inflows[name] for other in factors} for name in others}
    upstream = {name: _reachable([name], feeders) for name in others}
    cycles = {tuple(sorted(other for other in upstream[name] if name in upstream[other])) for name in others}
    watched = set(signal) - infected
    return sorted([*strains, *(c for c in cycles if _needs_rescaling(c, [p for n in c for p in terms[n]], watched))])


def _needs_rescaling(cycle: tuple[str, ...], terms: list[tuple[sp.Expr, set[str]]], watched: set[str]) -> bool:
    """Whether a cycle can grow back by itself, or its rate of decay shows the fate of a plain DDE."""
    own = [(term, factors) for term, factors in terms if factors.intersection(cycle)]
    sources = [(term, factors) for term, factors in terms if term != 0 and not factors.intersection(cycle)]
    if not sources and watched.intersection(cycle):
        return True
    if not any(values_in(term) for term, _ in sources):  # even -x y is a gain if y is negative
        return any(not _is_loss(term) or len(values_in(term)) > 1 for term, _ in own)
    # A gain that needs what all the sources need is outweighed by them while the cycle is small.
    gains = [factors for term, factors in own if not _is_loss(term)]
    return any(not all(needed and needed <= factors for _, needed in sources) for factors in gains)


def _is_loss(term: sp.Expr) -> bool:
    """Whether it is negative and not delayed, taking parameters and compartments as positive."""
    positive = {part: sp.Dummy(positive=True) for part in (*values_in(term), *term.free_symbols)}
    return bool(term.xreplace(positive).is_nonpositive) and any(lag_of(value) == 0 for value in values_in(term))


def _read(term: sp.Expr) -> set[str]:
    return {value.name for value in values_in(term)}


def _factors(term: sp.Expr) -> set[str]:
    """The compartments with which a term vanishes."""
    plain = {factor.name for factor in sp.Mul.make_args(term) if isinstance(factor, AppliedUndef)}
    if all(isinstance(factor, AppliedUndef) or not factor.has(TIME) for factor in sp.Mul.make_args(term)):
        return plain
    return {name for name in _read(term) if vanishes(term, [name])}


def is_closed(model: Model, group: tuple[str, ...]) -> bool:
    return all(term == 0 or vanishes(term, group) for name in group for term in _terms(model, name))


def reads_own_past(model: Model, group: tuple[str, ...]) -> bool:
    values = values_in(sp.Tuple(*(term for name in group for term in _terms(model, name))))
    return any(name in model.stages for name in group) or any(v.name in group and lag_of(v) != 0 for v in values)


def vanishes(expression: sp.Expr, names: Container[str]) -> bool:
    """Whether it is 0 when these compartments are, now and in the past."""
    zeros = {value: sp.S.Zero for value in values_in(expression) if value.name in names}
    try:
        return bool(zeros) and expression.xreplace(zeros).replace(Mean, lambda body, _: body) == 0
    except TypeError:  # a comparison with 0/0
        return False


def influences(model: Model) -> set[str]:
    """The infected compartments and all that they depend on; in a plain DDE, every compartment."""
    reads = {name: {v.name for v in values_in(sp.Tuple(*_terms(model, name)))} for name in model.compartments}
    for pulse in model.pulses.values():
        for name, value in pulse.assignments.items():
            reads[name] |= _read(model.without_outflows(value))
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
    for pulse in model.pulses.values():
        for name, value in pulse.assignments.items():
            flows[name] |= set(map(unlagged, terms_of(value - state(name)))) - {0}
    graph: dict[str, set[str]] = {name: set() for name in rates}
    for first, second in combinations(rates, 2):
        if any(-flow in flows[second] for flow in flows[first]):
            graph[first].add(second)
    return _components(graph)


def losses_when_empty(model: Model, name: str) -> list[sp.Expr]:
    """The terms that go on taking from a compartment when it is empty."""
    terms = _terms(model, name) if name in model.equations else []
    return [t for t in terms if t.could_extract_minus_sign() and not vanishes(t.xreplace(_past_only(t, name)), [name])]


def _past_only(term: sp.Expr, name: str) -> dict[sp.Expr, sp.Expr]:
    return {value: sp.Dummy(real=True) for value in values_in(term) if value != state(name)}


def delayed_losses(model: Model, name: str) -> list[sp.Expr]:
    """The losses that are past copies of a gain, which mark a stage that was written as an equation."""
    terms = _terms(model, name) if name in model.equations else []
    gains = {_shape(term) for term in terms if not term.could_extract_minus_sign()}
    return [
        term
        for term in losses_when_empty(model, name)
        if values_in(term) and all(lag_of(value) != 0 for value in values_in(term)) and _shape(term) in gains
    ]


def _shape(term: sp.Expr) -> sp.Expr:
    """A term without its lags, and without the factors that hold no compartment."""
    present = term.xreplace({value: value.func(TIME) for value in values_in(term)})
    return sp.Mul(*filter(values_in, sp.Mul.make_args(present)))
