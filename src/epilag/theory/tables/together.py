"""The three tables of a study's theory, from one pass over its points."""

import pandas as pd

from epilag.model.model import Model
from epilag.model.points import Parameters, resolve_points
from epilag.theory.families.recognition import families_of
from epilag.theory.tables.bounds import NO_BOUND, BoundRows
from epilag.theory.tables.theorems import HypothesisRows, TheoremRows


def theory_tables(model: Model, parameters: Parameters = None) -> dict[str, pd.DataFrame]:
    """What `check_hypotheses`, `check_theorems` and `permanence_bounds` return, by the names of their tables."""
    points = resolve_points(model, parameters)
    hypotheses, theorems, bounds = HypothesisRows(points), TheoremRows(points), BoundRows(points)
    for family in families_of(points):
        for rows in (hypotheses, theorems, bounds):
            rows.extend(family)
    return {"hypotheses": hypotheses.table(), "theorems": theorems.table(), "bounds": bounds.table(NO_BOUND)}
