"""The table of equilibria and their stability."""

import numpy as np
import pandas as pd

from epilag.analysis.equilibria.states import KINDS, UNNUMBERED, find_states
from epilag.analysis.spectrum.stability import find_stability, with_reasons
from epilag.analysis.steady.counters import counters_of, with_counters
from epilag.analysis.steady.status import Fault, applicable, status_column
from epilag.model.model import Model
from epilag.model.points import Parameters, resolve_points

MISSING = "incomplete: unless the model grows without bound, it has another equilibrium that the search did not find"


def find_equilibria(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """A row for each non-negative equilibrium of each point. Those of a plain DDE may be negative.

    The columns are `point`, `equilibrium` (its number within the point), `kind` (`disease_free`, `endemic` or
    `other`), one a compartment, `residual`, `abscissa` and `frequency` (the rightmost characteristic root),
    `stability`, `isolated` (false for one of a continuum), `complete` (true if the point is proved to have no other
    equilibrium, false if it was only searched) and `status`, which begins with `incomplete` where a searched list
    plainly lacks one. A point without an equilibrium has one row of nulls, numbered -1. A counter, such as cumulative
    cases, is null where it grows. A model that depends on t gives an empty table, and `attrs["note"]` says why.
    """
    points, note = applicable(resolve_points(model, parameters), needs_infection=False)
    states = find_states(points)
    owners = points.take(states.owner)
    stability = find_stability(owners, states.values)
    found = pd.DataFrame(
        {
            "kind": pd.Categorical.from_codes(states.kind, categories=KINDS),
            **with_counters(model, owners, states.values),
            "residual": states.residual,
            "abscissa": stability.abscissa,
            "frequency": stability.frequency,
            "stability": stability.stability,
            "status": stability.status,
        }
    )
    without_any = np.flatnonzero(states.faults)
    owner = np.append(states.owner, without_any)
    order = np.argsort(points.ids[owner], kind="stable")
    owner, table = owner[order], found.reindex(order).reset_index(drop=True)
    table.insert(0, "point", points.ids[owner])
    table.insert(1, "equilibrium", np.append(states.number, np.full(len(without_any), UNNUMBERED))[order])
    reasons = table.pop("status")
    table["isolated"] = np.append(states.isolated, np.zeros(len(without_any), bool))[order] & states.fitting[owner]
    table["complete"] = states.complete[owner]
    status = status_column(points, states.faults).add_categories([MISSING])
    status[states.missing & (states.faults == Fault.NONE)] = MISSING
    table["status"] = with_reasons(status[owner], reasons)
    table.attrs.update(note or _note_on_counters(model))
    return table


def _note_on_counters(model: Model) -> dict[str, str]:
    if names := ", ".join(counters_of(model)):
        return {"note": f"No rate reads {names}. Such a counter is null where it grows, and has no part in stability."}
    return {}
