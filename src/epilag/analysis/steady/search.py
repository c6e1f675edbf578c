"""Roots of a face that elimination could not decide, by Newton's method from many starts."""

import numpy as np
import sympy as sp

from epilag.analysis.steady.columns import Columns
from epilag.analysis.steady.newton import Equations
from epilag.analysis.steady.regimes import Index
from epilag.model.evaluate import Floats
from epilag.model.symbols import TIME

STEPS = 50
LEVELS = (1, 0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9)  # of the infected, as shares of the population
SCATTERED = 7  # further starts for an epidemic model; a plain one has four times as many, of both signs


def search(equations: Equations, columns: Columns) -> tuple[Index, Floats]:
    """The column and the state at which each start ends."""
    model = columns.model
    sizes = abs(columns.evaluate([past.xreplace({TIME: sp.S.Zero}) for _, past in sorted(model.history.items())]))
    population = np.nan_to_num(sum(sizes, np.zeros(len(columns))), posinf=0)
    starts = _starts([name in model.new_infections for name in equations.names], signed=not model.new_infections)
    owner = np.repeat(np.arange(len(columns)), starts.shape[1])
    states = np.zeros((len(model.compartments), len(owner)))
    states[equations.places(columns)] = np.tile(starts, len(columns)) * np.where(population > 0, population, 1)[owner]
    return owner, equations.iterate(columns.take(owner), states, STEPS)[0]


def _starts(infected: list[bool], signed: bool) -> Floats:
    random = np.random.default_rng(0)
    if signed:
        shape = (len(infected), 4 * SCATTERED)
        signs = np.where(np.arange(shape[1]) < SCATTERED, 1, random.choice([-1, 1], shape))
        return signs * 10 ** random.uniform(-2, 2, shape)
    ladder = np.where(np.array(infected, bool)[:, None], LEVELS, 1) / max(len(infected), 1)
    return np.concatenate([ladder, 10 ** random.uniform(-4, 1, (len(infected), SCATTERED))], axis=1)
