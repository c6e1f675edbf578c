"""The square steady-state system: a row a compartment, with each conserved total in place of a redundant row."""

from collections.abc import Collection, Sequence

import numpy as np
import sympy as sp

from epilag.analysis.equilibria.subproblems import rates_at_rest
from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.conserved import Total, conserved
from epilag.analysis.steady.parameter_cases import ParameterCase, cases_of
from epilag.analysis.steady.rows import dependencies, flows, row_of, sum_of
from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points


def total_weights(points: Points) -> Floats:
    """By column, total and compartment, the weights with which the rows at rest add up to zero at any state.

    A stage's row is its integral less its value. Columns with fewer totals are padded with zeros.
    """
    model, cases = points.model, list(cases_of(points))
    weights = np.zeros((len(points), max((len(conserved(r)) for r, _ in cases), default=0), len(model.compartments)))
    rates = {name: model.stages[name].loss if name in model.stages else 1 for name in model.compartments}
    for case, index in cases:
        for at, total in enumerate(conserved(case)):
            row = [sp.S(total.weights.get(name, 0) * rate) for name, rate in rates.items()]
            weights[index, at] = Columns.of(model, points.values[:, index]).evaluate(row).T
    return weights


def square_system(case: ParameterCase, totals: Sequence[Total], empty: Collection[str] = ()) -> dict[str, sp.Expr]:
    """The row of each compartment that is not held empty, in the model's order."""
    names = [name for name in flows(case.model) if name not in empty]
    weights = {name: {t.symbol: t.weights[name] for t in totals if name in t.weights} for name in reversed(names)}
    spanned = dependencies(weights)
    redundant = (name for name in weights if name not in spanned)
    rows = rates_at_rest(case) | {name: t.held - t.symbol for name, t in zip(redundant, totals, strict=True)}
    kept = (name for name in case.model.compartments if name not in empty)
    return {name: sum_of(case.emptied(row_of(rows[name]), empty)) if empty else rows[name] for name in kept}
