"""The equations at rest of one parameter case, cut up by their supports and by the branches of their switches."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import sympy as sp

from epilag.analysis.equilibria.algebraic.elimination import TriangularSystem, triangularise
from epilag.analysis.equilibria.newton import Equations
from epilag.analysis.equilibria.numeric.homotopy import Homotopy, homotopy_of
from epilag.analysis.equilibria.numeric.scan import ScalarEquation, scalar_equation_of
from epilag.analysis.equilibria.supports import Support, supports_of
from epilag.analysis.steady.conserved import Total
from epilag.analysis.steady.infection import infected_in
from epilag.analysis.steady.parameter_cases import ParameterCase
from epilag.analysis.steady.rows import Row, at_rest, balances, dependencies, flows, row_of, unknowns_in
from epilag.model.expressions.symbols import outflow

MOST_BRANCHES = 32

Choices = tuple[tuple[sp.Expr, sp.Expr], ...]  # each switch, and the branch that stands for it


@dataclass(frozen=True)
class Subproblem:
    """How to find the equilibria on one support, which count only where every switch equals its chosen branch."""

    equations: Equations
    triangular: TriangularSystem | None
    scalar: ScalarEquation | None
    homotopy: Homotopy | None
    choices: Choices


@lru_cache(maxsize=256)
def rates_at_rest(case: ParameterCase) -> dict[str, sp.Expr]:
    return {name: case.apply(at_rest(rate)) for name, rate in balances(case.model).items()}


@lru_cache(maxsize=256)
def subproblems_of(
    case: ParameterCase, totals: tuple[Total, ...], empty: tuple[bool, ...], uninfected_only: bool
) -> tuple[list[Subproblem], bool]:
    """The subproblems for the states without infection, or for all the others, and whether they cover every support.

    `empty` says which of the totals are zero.
    """
    model = case.model
    levels = {t.symbol.name: t.held - (0 if zero else t.symbol) for t, zero in zip(totals, empty, strict=True)}
    rates = {**rates_at_rest(case), **levels}
    branches = list(islice(_branches(sp.Tuple(*rates.values()), ()), MOST_BRANCHES + 1))
    allowed = frozenset(model.compartments) - (infected_in(case) if uninfected_only else set())
    subproblems, covered = [], True
    for choices in branches if len(branches) <= MOST_BRANCHES else [()]:
        rows = {name: row_of(_chosen(rate, choices)) for name, rate in rates.items()}
        supports, all_tried = supports_of(case, rows, allowed, frozenset() if uninfected_only else infected_in(case))
        covered &= all_tried
        wanted = [
            f for f in supports if uninfected_only or not model.new_infections or infected_in(case) & set(f.occupied)
        ]
        subproblems += [_subproblem(case, support, choices) for support in wanted]
    return subproblems, covered


def _branches(rates: sp.Tuple, choices: Choices) -> Iterator[Choices]:
    """Every way to choose a branch of each switch in the state. A switch inside a mean is left as it is."""
    switches = (e for e in sp.preorder_traversal(rates) if isinstance(e, sp.Piecewise) and unknowns_in(e))
    switch = next((e for e in switches if e.free_symbols <= rates.free_symbols), None)
    if switch is None:
        yield choices
        return
    for branch, _ in switch.args:
        yield from _branches(rates.xreplace({switch: branch}), (*choices, (switch, branch)))


def _chosen(expression: sp.Expr, choices: Choices) -> sp.Expr:
    for switch, branch in choices:
        expression = expression.xreplace({switch: branch})
    return expression


def _subproblem(case: ParameterCase, support: Support, choices: Choices) -> Subproblem:
    redundant = dependencies(_flows_on(case, support, choices))
    rows = {name: row for name, row in support.rows.items() if name not in redundant}
    triangular = triangularise(list(rows.values()), support.occupied, last=case.model.new_infections)
    equations, scalar = Equations(rows, support.occupied), scalar_equation_of(triangular) if triangular else None
    empty = set(case.model.compartments) - set(support.occupied)
    infections = [row_of(_chosen(rate, choices)) for rate in _new_infections(case)]
    homotopy = homotopy_of(equations, [case.emptied(row, empty) for row in infections], infected_in(case))
    return Subproblem(equations, triangular, scalar, homotopy, choices)


@lru_cache(maxsize=256)
def _new_infections(case: ParameterCase) -> list[sp.Expr]:
    model = case.model
    return [case.apply(at_rest(model.without_outflows(rate))) for rate in model.new_infections.values()]


def _flows_on(case: ParameterCase, support: Support, choices: Choices) -> Mapping[str, Row]:
    """The rates of change on a support. An outflow stays a term of its own, so that head counts add up exactly."""
    model = case.model
    empty = set(model.compartments) - set(support.occupied)
    for name, stage in model.stages.items():
        inflow = _chosen(case.apply(at_rest(model.without_outflows(stage.inflow))), choices)
        empty |= set() if case.emptied(row_of(inflow), empty) else {outflow(name).name}
    rows = {name: row_of(_chosen(case.apply(at_rest(rate)), choices)) for name, rate in flows(model).items()}
    # The last of some dependent rows is dropped. Those of the infected are kept, for the homotopy varies their gains.
    # So are those of the recovered: at a low level of infection, a total could fix them only by cancellation.
    first = {*model.stages, *model.new_infections}
    kept = _vanishing_with_infection(case, rows)
    rows = dict(sorted(rows.items(), key=lambda item: (item[0] not in first, item[0] not in kept)))
    return {name: left for name, row in rows.items() if (left := case.emptied(row, empty))}


def _vanishing_with_infection(case: ParameterCase, rows: Mapping[str, Row]) -> set[str]:
    """The infected, and the compartments that have only losses once these are empty."""
    found, before = set(infected_in(case)), None
    while found != before:
        before = set(found)
        found |= {outflow(name).name for name in before & set(case.model.stages)}
        for name, row in rows.items():
            left = case.emptied(row, before).values()
            if left and all(coefficient.could_extract_minus_sign() for coefficient in left):
                found.add(name)
    return found
