"""The disease-free state: where the model settles once the start's infected are made susceptible again."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.disease_free_choice import NOT_CHOSEN, choose_root
from epilag.analysis.equilibria.roots import Roots
from epilag.analysis.equilibria.solving import solve_case
from epilag.analysis.equilibria.subproblems import rates_at_rest
from epilag.analysis.steady.columns import Columns, finite
from epilag.analysis.steady.conserved import conserved, conserved_without_infection, is_clipped, values_of
from epilag.analysis.steady.infection import infected_in
from epilag.analysis.steady.parameter_cases import Index, Mask, ParameterCase
from epilag.analysis.steady.rows import row_of
from epilag.analysis.steady.status import Fault, Faults
from epilag.model.expressions.evaluate import Floats


@dataclass(frozen=True)
class DiseaseFree:
    """The equilibria without infection at each column of one parameter case."""

    roots: Roots
    chosen: Index  # the root that is the disease-free state, or NOT_CHOSEN
    clipped: Mask  # whether a negative total was set to 0, so that the state does not have the start's totals
    complete: Mask
    faults: Faults

    @property
    def state(self) -> Floats:
        return np.append(self.roots.values, np.full((len(self.roots.values), 1), np.nan), axis=1)[:, self.chosen]


def disease_free_in(case: ParameterCase, columns: Columns) -> tuple[Floats, Faults]:
    """The state by compartment and column, which is NaN where there is none, and why there is none."""
    states = np.full((len(case.model.compartments), len(columns)), np.nan)
    faults = np.full(len(columns), Fault.UNDEFINED, np.int16)
    if (defined := is_defined(case, columns)).any():
        disease_free = find_disease_free(case, columns.take(defined))
        states[:, defined], faults[defined] = disease_free.state, disease_free.faults
    return states, faults


def find_disease_free(case: ParameterCase, columns: Columns) -> DiseaseFree:
    totals = conserved_without_infection(case)
    roots, complete = solve_case(case, totals, columns, uninfected_only=True)
    chosen = choose_root(case, columns, roots.owner, roots.values, roots.isolated)
    faults = np.where(chosen == NOT_CHOSEN, Fault.NO_DISEASE_FREE, Fault.NONE).astype(np.int16)
    faults[roots.owner[chosen[roots.owner] == NOT_CHOSEN]] = Fault.UNSETTLED
    return DiseaseFree(roots, chosen, is_clipped(totals, columns), complete, faults)


def forms_continuum(case: ParameterCase) -> bool:
    """Whether the states without infection conserve more than the model does, as S and R do in a closed SIR."""
    own = [total for total in conserved(case) if not set(total.weights) <= infected_in(case)]
    return len(conserved_without_infection(case)) > len(own)


def is_defined(case: ParameterCase, columns: Columns) -> Mask:
    """Whether every coefficient and conserved total is a finite number."""
    parts = [*columns.evaluate(_coefficients(case)), *values_of(conserved(case), columns).values()]
    return finite(np.array([np.zeros(len(columns)), *parts]), 0)


@lru_cache(maxsize=256)
def _coefficients(case: ParameterCase) -> tuple[sp.Expr, ...]:
    rates = rates_at_rest(case).values()
    if any(rate.has(sp.nan, sp.zoo) for rate in rates):
        return (sp.nan,)
    return tuple(coefficient for rate in rates for coefficient in row_of(rate).values())
