"""One model at one point, and what the library says of it."""

from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epilag.analysis.equilibria.table import find_equilibria
from epilag.analysis.outcomes.table import classify_outcomes
from epilag.analysis.spectrum.table import find_roots
from epilag.analysis.threshold.reproduction import find_threshold
from epilag.model.expressions.evaluate import Floats, vectorise
from epilag.model.expressions.symbols import AGE, values_in
from epilag.model.load import catalogue, load_model
from epilag.model.model import Model
from epilag.model.points import resolve_points
from epilag.solver.driver.series import simulate
from epilag.theory.claims.checks import SIMULATED, Claim, above, equal, holds
from epilag.theory.functionals.table import evaluate_functionals
from epilag.theory.tables.bounds import permanence_bounds
from epilag.theory.tables.constants import list_constants
from epilag.theory.tables.theorems import check_hypotheses, check_theorems

T_END = 4000.0  # long enough for every example to settle
TIMES = np.linspace(15, 75, 41)  # for functionals, which are smooth once the history is out of reach
_RTOL = 1e-10


@cache
def _model(name: str) -> Model:
    """A model of the catalogue, or one that only a claim needs."""
    return load_model(catalogue().get(name) or Path(__file__).parent / "models/" / f"{name}.yaml")


class Example:
    def __init__(self, source: str, model: str, **overrides: float) -> None:
        self.source, self.name, self.overrides = source, model, overrides
        self.model = _model(model)
        self.point = resolve_points(self.model, overrides)

    def __str__(self) -> str:
        values = ", ".join(f"{name}={self.point[name][0]:.6g}" for name in self.model.parameters)
        return f"{self.name}: {values}"

    def but(self, **changes: float) -> "Example":
        return Example(self.source, self.name, **self.overrides | changes)

    def values(self, names: str) -> list[float]:
        """Some parameters, named with spaces between."""
        return [float(self.point[name][0]) for name in names.split()]

    @cached_property
    def r0(self) -> float:
        return float(find_threshold(self.point).r0[0])

    @cached_property
    def equilibria(self) -> pd.DataFrame:
        return find_equilibria(self.model, self.point).set_index("kind")

    def state(self, kind: str, names: str = "S I R") -> list[float]:
        return [float(self.equilibria.at[kind, name]) for name in names.split()]

    def abscissa(self, kind: str) -> float:
        return float(self.equilibria.at[kind, "abscissa"])

    @cached_property
    def _roots(self) -> pd.DataFrame:
        return find_roots(self.model, self.point, count=8)

    def roots(self, kind: str) -> NDArray[np.complex128]:
        rows = self._roots[self._roots["equilibrium"] == self.equilibria.at[kind, "equilibrium"]]
        return (rows["real"] + 1j * rows["imag"]).to_numpy()

    def rate(self, name: str, **state: Any) -> Floats:
        """The right-hand side of one equation where the compartments have always had these values."""
        equation = self.model.equations[name]
        read = values_in(equation)
        function = vectorise([equation], [*read, *self.model.symbols])
        return function(*(state[value.name] for value in read), *self.point.values[:, 0])[0]

    def density(self, lags: Floats) -> Floats:
        """The model's one kernel, up to a constant factor."""
        (kernel,) = self.model.kernels.values()
        return vectorise([kernel.density], [AGE, *self.model.symbols])(lags, *self.point.values[:, 0])[0]

    @cached_property
    def outcome(self) -> pd.Series:
        return classify_outcomes(self.model, T_END, self.point, _RTOL).iloc[0]

    def tail(self, end: str, names: str = "S I R") -> list[float]:
        """The `min` or `max` of some compartments late in the run."""
        return [float(self.outcome[f"{name}_{end}"]) for name in names.split()]

    def series(self, times: Floats) -> pd.DataFrame:
        return simulate(self.model, times, self.point, _RTOL)

    @cached_property
    def _functionals(self) -> pd.DataFrame:
        return self._own(evaluate_functionals(self.model, TIMES, self.point))

    def functional(self, name: str) -> pd.DataFrame:
        return self._functionals[self._functionals["functional"] == name]

    @cached_property
    def constants(self) -> pd.Series:
        return self._own(list_constants(self.model, self.point)).set_index("constant")["value"]

    @cached_property
    def lower_bounds(self) -> pd.Series:
        return self._own(permanence_bounds(self.model, self.point)).set_index("compartment")["lower"]

    @cached_property
    def hypotheses(self) -> pd.Series:
        return self._own(check_hypotheses(self.model, self.point)).set_index("hypothesis")["verdict"]

    def applies(self, result: str, conclusion: str) -> bool:
        rows = self._own(check_theorems(self.model, self.point))
        return rows.loc[(rows["result"] == result) & (rows["conclusion"] == conclusion), "verdict"].item() == "applies"

    def _own(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["source"] == self.source]

    def converges(self, claim: str, kind: str) -> Claim:
        """That the run ends at an equilibrium."""
        names = " ".join(self.model.compartments)
        tail = [self.tail("min", names), self.tail("max", names)]
        return equal(claim, self.state(kind, names), tail, "One simulated run, which is evidence only.", SIMULATED)

    def meets(self, label: str, names: str) -> Iterator[Claim]:
        for name in names.split():
            yield holds(f"{label} meets {name}", self.hypotheses[name] == "proved")

    def derivative(self, claim: str, functional: str, note: str = "") -> Claim:
        """That the paper's derivative of a functional is the measured one."""
        rows = self.functional(functional)
        return equal(claim, rows["formula"], rows["measured"], note, SIMULATED)

    def falls(self, claim: str, functional: str, note: str = "") -> Claim:
        """That a functional does not rise at the times at which the paper says so."""
        rows = self.functional(functional)
        return above(claim, 0, rows.loc[rows["must_fall"], "measured"], note)


Checks: TypeAlias = Iterator[tuple[Example, Iterator[Claim]]]  # claims, by the example at which they are checked
