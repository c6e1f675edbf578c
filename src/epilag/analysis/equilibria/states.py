"""All the equilibria of many points, as arrays."""

from dataclasses import dataclass, replace

import numpy as np

from epilag.analysis.equilibria.disease_free import find_disease_free, forms_continuum, is_defined
from epilag.analysis.equilibria.disease_free_choice import NOT_CHOSEN
from epilag.analysis.equilibria.index_sum import check_index_sum
from epilag.analysis.equilibria.roots import Roots
from epilag.analysis.equilibria.solving import solve_case
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.conserved import conserved, start_fits
from epilag.analysis.steady.parameter_cases import Index, Mask, ParameterCase, cases_of
from epilag.analysis.steady.status import Fault, Faults, starting_faults
from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import Points

KINDS = ("disease_free", "endemic", "other")
DISEASE_FREE, ENDEMIC, OTHER = range(3)
UNNUMBERED = -1  # in a table's column `equilibrium`, where the point has none


@dataclass(frozen=True)
class States:
    owner: Index  # the position of each equilibrium's point, in rising order
    number: Index  # within its point
    values: Floats  # compartment, equilibrium
    kind: Index
    residual: Floats
    isolated: Mask
    complete: Mask  # of each point, as are the rest
    missing: Mask  # whether the list cannot be that of a bounded model
    fitting: Mask  # whether each infected stage that is written by hand starts with what its history put into it
    faults: Faults


def find_states(points: Points) -> States:
    """Within a point the disease-free state comes first, then the others without infection, then by prevalence."""
    model = points.model
    complete, faults = np.zeros(len(points), bool), starting_faults(points)
    missing = np.zeros(len(points), bool)
    parts, marks, fitting = [], [np.zeros(0, bool)], np.ones(len(points), bool)
    for case, index in cases_of(points):
        columns = Columns.of(model, points.values[:, index])
        defined = is_defined(case, columns)
        faults[index[~defined]] = Fault.UNDEFINED
        if defined.any():
            roots, is_chosen, complete[index[defined]], missing[index[defined]] = _in_case(case, columns.take(defined))
            fitting[index[defined]] = start_fits(case, columns.take(defined))
            parts.append(roots.among(index[defined]))
            marks.append(is_chosen)
    roots = Roots.joined(parts, len(model.compartments))
    without_any = (np.bincount(roots.owner, minlength=len(points)) == 0) & (faults == Fault.NONE)
    faults[without_any] = np.where(complete[without_any], Fault.NO_EQUILIBRIUM, Fault.NONE_FOUND)
    infected = prevalence(model, roots.values)
    kind = np.where(np.concatenate(marks), DISEASE_FREE, np.where(infected > 0, ENDEMIC, OTHER))
    by_name = roots.values[np.argsort(model.compartments)[::-1]]
    order = np.lexsort([*by_name, infected, kind != DISEASE_FREE, roots.owner])
    roots = roots.take(order)
    number = np.arange(len(order)) - np.searchsorted(roots.owner, roots.owner)
    return States(
        roots.owner,
        number,
        roots.values,
        kind[order],
        roots.residual,
        roots.isolated,
        complete & fitting,
        missing,
        fitting,
        faults,
    )


def prevalence(model: Model, states: Floats) -> Floats:
    """The sum of the infected compartments."""
    rows = (states[model.compartments.index(name)] for name in sorted(model.new_infections))
    return sum(rows, np.zeros(states.shape[1]))


def _in_case(case: ParameterCase, columns: Columns) -> tuple[Roots, Mask, Mask, Mask]:
    """The equilibria, which of them are disease-free states, the columns that have no more, and those that lack one."""
    roots, complete = solve_case(case, conserved(case), columns, uninfected_only=False)
    if not case.model.new_infections:
        missing = np.zeros(len(columns), bool)
        if case.model.nonnegative and not complete.all():
            roots, missing = _checked(case, columns, np.flatnonzero(~complete), roots.take(roots.owner < 0), roots)
        return roots, np.zeros(len(roots.owner), bool), complete, missing
    disease_free = find_disease_free(case, columns)
    alone = not forms_continuum(case)
    # A state that forgets the start's past infections is one of a continuum that the model's totals do not cut.
    isolated = disease_free.roots.isolated & alone & ~disease_free.clipped[disease_free.roots.owner]
    uninfected, missing = replace(disease_free.roots, isolated=isolated), np.zeros(len(columns), bool)
    if not complete.all():
        roots, missing = _checked(case, columns, np.flatnonzero(~complete), uninfected, roots)
    both = Roots.joined([uninfected, roots], len(roots.values))
    is_chosen = np.zeros(len(both.owner), bool)
    is_chosen[disease_free.chosen[disease_free.chosen != NOT_CHOSEN]] = True
    return both, is_chosen, complete & disease_free.complete & alone, missing


def _checked(
    case: ParameterCase, columns: Columns, index: Index, uninfected: Roots, roots: Roots
) -> tuple[Roots, Mask]:
    """The roots after a longer search where their indices do not add up, and the columns at which they still do not."""
    missing, size = np.zeros(len(columns), bool), len(roots.values)
    index = index[check_index_sum(case, columns, index, Roots.joined([uninfected, roots], size)).suspect]
    if len(index):
        more = solve_case(case, conserved(case), columns.take(index), uninfected_only=False, thorough=True)[0]
        roots = roots.merged(more.take(more.isolated).among(index))
        missing[index] = check_index_sum(case, columns, index, Roots.joined([uninfected, roots], size)).failed
    return roots, missing
