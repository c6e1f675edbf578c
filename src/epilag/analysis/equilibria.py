"""The table of equilibria and their stability."""

import numpy as np
import pandas as pd

from epilag.analysis.spectrum.stability import judge
from epilag.analysis.steady.faults import applicable, status_column
from epilag.analysis.steady.rows import is_mixed
from epilag.analysis.steady.states import KINDS, find_states
from epilag.model.points import Parameters, resolve_points
from epilag.model.symbols import terms_of, values_in
from epilag.model.system import Model


def find_equilibria(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """A row for each non-negative equilibrium of each point. Those of a plain DDE may be negative.

    The columns are `point`, `equilibrium` (its number within the point), `kind` (`disease_free`, `endemic` or
    `other`), one a compartment, `residual`, `abscissa` and `frequency` (the rightmost characteristic root),
    `stability`, `isolated` (false for one of a continuum), `complete` (true if the point is known to have no other
    equilibrium, false if it was only searched) and `status`. A point without an equilibrium has one row of nulls,
    numbered -1. A model that depends on t gives an empty table, and `attrs["note"]` says why.
    """
    points, note = applicable(resolve_points(model, parameters), needs_infection=False)
    states = find_states(points)
    stability = judge(points.take(states.owner), states.values)
    found = pd.DataFrame(
        {
            "kind": pd.Categorical.from_codes(states.kind, categories=KINDS),
            **dict(zip(model.compartments, states.values, strict=True)),
            "residual": states.residual,
            "abscissa": stability.abscissa,
            "frequency": stability.frequency,
            "stability": stability.stability,
        }
    )
    barren = np.flatnonzero(states.faults)
    owner = np.append(states.owner, barren)
    order = np.argsort(points.ids[owner], kind="stable")
    owner, table = owner[order], found.reindex(order).reset_index(drop=True)
    table.insert(0, "point", points.ids[owner])
    table.insert(1, "equilibrium", np.append(states.number, np.full(len(barren), -1))[order])
    table["isolated"] = np.append(states.isolated, np.zeros(len(barren), bool))[order]
    table["complete"] = states.complete[owner]
    table["status"] = status_column(points, states.faults)[owner]
    table.attrs.update(note or _counters(model))
    return table


def _counters(model: Model) -> dict[str, str]:
    """A note on the compartments that no rate reads, such as a count of cases, since they rule equilibria out."""
    read = {value.name for rate in model.dynamics() for value in values_in(rate)}
    terms = {name: terms_of(rate) for name, rate in model.equations.items() if name not in read and rate != 0}
    if names := ", ".join(name for name in terms if not is_mixed(terms[name])):
        return {"note": f"Nothing leaves {names}, so there is no equilibrium at which anything enters it."}
    return {}
