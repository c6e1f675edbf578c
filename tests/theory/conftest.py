import numpy as np
import pandas as pd
import pytest

import epilag
from epilag.theory.tables.constants import list_constants
from epilag.theory.tables.theorems import check_hypotheses


class Reading:
    """The theory's tables for one paper at one point, as dicts."""

    def __init__(self, model, source, **parameters):
        self.model = epilag.load_model(model) if isinstance(model, str) else model
        self.source, self.parameters = source, parameters

    def rows(self, function):
        table = function(self.model, self.parameters)
        return table[table["source"] == self.source]

    @property
    def verdicts(self):
        """The best verdict for each conclusion."""
        table = self.rows(epilag.check_theorems).sort_values("verdict")
        return dict(zip(table["conclusion"], table["verdict"], strict=True))

    @property
    def hypotheses(self):
        return {row.hypothesis: row for row in self.rows(check_hypotheses).itertuples()}

    @property
    def bounds(self):
        return {row.compartment: row for row in self.rows(epilag.permanence_bounds).itertuples()}

    @property
    def constants(self):
        return {row.constant: row.value for row in self.rows(list_constants).itertuples()}

    def detail(self, result):
        return self.rows(epilag.check_theorems).set_index("result").loc[result, "detail"]


@pytest.fixture(scope="session")
def read():
    return Reading


@pytest.fixture(scope="session")
def with_incidence(model_from):
    """An SIRS model with S0 = 100 and a removal rate of 0.2, which is McCluskey's while delta is 0."""

    def build(incidence, kernel="{family: uniform, min: 0, max: 6}", weight="1"):
        return model_from(f"""
            parameters: {{Lambda: 2, mu: 0.02, gamma: 0.18, delta: 0, beta: 0.01, a: 0.01, c: 0.1, p: 0.5}}
            delays:
              L: {kernel}
            definitions:
              f(x, y): {incidence}
              F: beta*mean({weight}*f(S, I(t - L)))
            equations:
              S: Lambda - mu*S - F + delta*R
              I: F - (mu + gamma)*I
              R: gamma*I - (mu + delta)*R
            new_infections: {{I: F}}
            history: {{S: 90, I: 1, R: 0}}
            """)

    return build


@pytest.fixture(scope="session")
def scatter():
    """Points at which each parameter is within some decades of its default."""

    def draw(model, count, decades=0.5, seed=1):
        generator = np.random.default_rng(seed)
        factors = 10 ** generator.uniform(-decades, decades, (count, len(model.parameters)))
        return pd.DataFrame(factors * list(model.parameters.values()), columns=list(model.parameters))

    return draw
