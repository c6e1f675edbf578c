"""What drives the result: elasticities at a point, and partial rank correlations over a design."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from epilag.analysis.equilibria.states import ENDEMIC, UNNUMBERED, find_states
from epilag.analysis.sensitivity.elasticities import prevalence_elasticities, r0_elasticities
from epilag.analysis.steady.status import Fault, applicable, status_column
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.expressions.evaluate import Floats
from epilag.model.model import Model
from epilag.model.points import Parameters, resolve_points

QUANTITIES = ("r0", "prevalence")
NORMAL_QUANTILE = 1.959963984540054  # of a 95% interval
EXPLAINED = 1e-10  # the share of its variance below which a column counts as a function of the others
_BLOCK = 65_536


def find_elasticities(model: Model, parameters: Parameters = None) -> pd.DataFrame:
    """d log(quantity) / d log(parameter), for R0 and for the sum of the infected at each endemic equilibrium.

    The columns are `point`, `quantity` (`r0` or `prevalence`), `equilibrium` (as in `find_equilibria`), `parameter`,
    `elasticity` and `status`. A parameter that is defined from another moves with it.
    """
    points, note = applicable(resolve_points(model, parameters), needs_infection=True)
    threshold, states = find_threshold(points), find_states(points)
    of_r0, positive = np.full(points.values.shape, np.nan), (threshold.r0 > 0) & (threshold.r0 < np.inf)
    of_r0[:, positive] = r0_elasticities(points.take(positive))
    endemic = np.flatnonzero(states.kind == ENDEMIC)
    of_prevalence = prevalence_elasticities(points.take(states.owner[endemic]), states.values[:, endemic])
    of_prevalence[:, ~(states.isolated & states.fitting[states.owner])[endemic]] = np.nan

    # First a column for each point's R0, then one for each endemic equilibrium.
    owner, count = np.append(np.arange(len(points)), states.owner[endemic]), len(model.parameters)
    numbers = np.append(np.where(np.isfinite(threshold.state).all(axis=0), 0, UNNUMBERED), states.number[endemic])
    column = np.repeat(np.argsort(points.ids[owner], kind="stable"), count)
    parameter = np.tile(np.arange(count), len(owner))
    values = np.append(of_r0, of_prevalence, axis=1)[parameter, column]
    faults = np.append(np.where(np.isnan(threshold.r0), threshold.faults, 0), np.zeros(len(endemic), np.int16))[column]
    faults[(faults == Fault.NONE) & ~np.isfinite(values)] = Fault.NO_DERIVATIVE
    table = pd.DataFrame(
        {
            "point": points.ids[owner[column]],
            "quantity": pd.Categorical.from_codes((column >= len(points)).astype(int), categories=QUANTITIES),
            "equilibrium": numbers[column],
            "parameter": pd.Categorical.from_codes(parameter, categories=list(model.parameters)),
            "elasticity": np.where(faults == Fault.NONE, values + 0.0, np.nan),
            "status": status_column(points.take(owner[column]), faults),
        }
    )
    table.attrs.update(note)
    return table


def rank_correlations(
    read: Callable[[str], ArrayLike], parameters: Sequence[str], quantities: Sequence[str]
) -> pd.DataFrame:
    """The partial rank correlation of each quantity with each parameter, given the other parameters.

    `read` gives one column by name, and a point at which the quantity is NaN is left out. The columns are `quantity`,
    `parameter`, `prcc`, `low` and `high` (a 95% interval) and `points`. Ranks take four bytes a point and parameter.
    """
    rows = []
    for quantity in quantities:
        values = np.asarray(read(quantity), float)
        used = ~np.isnan(values)
        ranks = [*(_ranks(np.asarray(read(name), float)[used]) for name in parameters), _ranks(values[used])]
        products, count = _products(ranks), int(used.sum())
        freedom = count - 3 - (np.count_nonzero(products.diagonal()[:-1]) - 1)
        for at, name in enumerate(parameters):
            prcc = _partial(products, at) if freedom > 0 else np.nan
            with np.errstate(divide="ignore"):
                low, high = np.tanh(
                    np.arctanh(prcc) + np.array([-1, 1]) * NORMAL_QUANTILE / max(int(freedom), 1) ** 0.5
                )
            rows.append((quantity, name, prcc, low, high, count))
    types = {"quantity": str, "parameter": str, "prcc": float, "low": float, "high": float, "points": np.int64}
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _ranks(values: Floats) -> NDArray[np.float32]:
    """Ranks about their mean. Ties share theirs."""
    return np.asarray(pd.Series(values).rank() - (len(values) + 1) / 2, np.float32)


def _products(ranks: Sequence[NDArray[np.float32]]) -> Floats:
    products = np.zeros((len(ranks), len(ranks)))
    for start in range(0, len(ranks[0]), _BLOCK):
        block = np.array([column[start : start + _BLOCK] for column in ranks], float)
        products += block @ block.T
    return products


def _partial(products: Floats, at: int) -> float:
    """The correlation of what the other parameters leave unexplained of one parameter and of the last column."""
    pair, others = np.array([at, len(products) - 1]), np.delete(np.arange(len(products) - 1), at)
    shared = products[np.ix_(others, pair)]
    explained = shared.T @ np.linalg.pinv(products[np.ix_(others, others)], EXPLAINED, hermitian=True) @ shared
    left = products[np.ix_(pair, pair)] - explained
    if (left.diagonal() <= EXPLAINED * products.diagonal()[pair]).any():
        return np.nan
    return float(np.clip(left[0, 1] / np.sqrt(left[0, 0] * left[1, 1]), -1, 1))
