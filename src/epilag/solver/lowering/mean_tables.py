"""A model's means lowered for the solver: the fields of `Averages` that the model decides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from epilag.model.expressions.symbols import AGE, TIME
from epilag.solver.averages.nodes import MOST_NODES, NODE_ROWS, USED
from epilag.solver.llvm.functions import Operand
from epilag.solver.lowering import codegen
from epilag.solver.lowering.constants import Constants, ints, longest
from epilag.solver.lowering.means import Average
from epilag.solver.stepper.block import KINKED_IN_LAG, LAG_DEPENDENT, LAG_FREE, NO_COMPARTMENT, NO_MEAN
from epilag.solver.stepper.delayed_values import DELAYED_ROWS, DRIFT, LAG, OWN_WEIGHT


@dataclass(frozen=True)
class MeanTables:
    averages: Sequence[Average]
    direct: int  # how many of them, at the moving_read, the right-hand side reads
    compartments: Sequence[str]
    stored: Sequence[str]  # those whose past is kept
    flat_history: bool
    constants: Constants

    def fields(self) -> dict[str, Any]:
        averages, rows = self.averages, self.constants.rows
        reads = [(read, average.measures) for average in averages for read in average.reads]
        places = self.compartments.index
        return self._history_rule_fields() | {
            "count": len(averages),
            "direct": self.direct,
            "integrands": ints(map(self._integrand, averages)),
            "terms": ints(map(self._terms, averages[: self.direct])),
            "lag_free": ints(self.flat_history and average.lag_free for average in averages),
            "smoothness": ints(
                KINKED_IN_LAG if not a.smooth else LAG_FREE if a.lag_free else LAG_DEPENDENT for a in averages
            ),
            "densities": ints(self._density(average, shared=True) for average in averages),
            "first_reads": np.cumsum([0, *(len(average.reads) for average in averages)], dtype=np.int64),
            "sources": ints(NO_COMPARTMENT if read.inner else places(read.part.name) for read, _ in reads),
            "inner_means": ints(averages.index(read.inner) if read.inner else NO_MEAN for read, _ in reads),
            "offset_rows": rows(read.offset for read, _ in reads),
            "slope_rows": rows(read.slope for read, _ in reads),
            "typical_rows": rows(read.lag_at(of["centre"] + of["spread"]) for read, of in reads),
            "unit_rows": rows(average.unit for average in averages),
            "first_panel_rows": rows(average.measures["first"] for average in averages),
            "panel_count_rows": rows(average.measures["count"] for average in averages),
            "core_rows": rows(longest(average.span("core")) for average in averages),
        }

    def _history_rule_fields(self) -> dict[str, Any]:
        direct, rows = self.averages[: self.direct], self.constants.rows
        moving_reads = [average.moving_read if self.flat_history else None for average in direct]
        pairs = list(zip(direct, moving_reads, strict=True))
        return {
            "own_densities": ints(
                self._density(average, shared=False) if moving_read else 0 for average, moving_read in pairs
            ),
            "entry_rows": rows(
                moving_read.lag_at(average.kernel.lower) if moving_read else 0 for average, moving_read in pairs
            ),
            "speed_rows": rows(1 / moving_read.slope if moving_read else 0 for moving_read in moving_reads),
            "lower_rows": rows(average.kernel.lower for average in direct),
            "power_rows": rows(average.kernel.starting_power for average in direct),
        }

    def _integrand(self, average: Average) -> int:
        lag, *values = (sp.Dummy(real=True) for _ in range(1 + len(average.reads)))
        leaves = {TIME: Operand("time"), lag: Operand("lags")}
        leaves |= {value: Operand("reads", row) for row, value in enumerate(values)}
        sources = self.constants.sources(leaves, shared=True)
        return codegen.fill("constants, time: float, lags, reads", sources, [average.integrand(lag, values)])

    def _terms(self, average: Average) -> int:
        """The sum over a rule's nodes. `weights` and `values` point at one slope's row in the argument before them."""
        leaves = {TIME: Operand("times")}

        def leaf(argument: str, row: int = 0, stride: int = 0) -> sp.Symbol:
            leaves[symbol := sp.Dummy(real=True)] = Operand(argument, row, stride)
            return symbol

        values = []
        for number, read in enumerate(average.reads):
            delayed = number * MOST_NODES * DELAYED_ROWS
            value = leaf("values", delayed, DELAYED_ROWS)
            if not read.inner:
                own = leaf("state", self.compartments.index(read.part.name))
                value = (
                    value + leaf("delayed_values", delayed + OWN_WEIGHT, DELAYED_ROWS) * own
                    if read.part.name in self.stored
                    else own
                )
            values.append(value)
        lag, drift, used = (leaf("nodes", row, NODE_ROWS) for row in (LAG, DRIFT, USED))
        weight, integrand = leaf("weights", 0, NODE_ROWS), average.integrand(lag + drift * TIME, values)
        arguments = "constants, times, state, nodes, weights, delayed_values, values"
        return codegen.add_up(arguments, self.constants.sources(leaves), used, weight, integrand)

    def _density(self, average: Average, shared: bool) -> int:
        if average.kernel.atoms:
            return 0
        density = sp.Mul(average.kernel.density, 1 / average.measures["mass"], evaluate=False)
        return codegen.fill("constants, lags", self.constants.sources({AGE: Operand("lags")}, shared), [density])
