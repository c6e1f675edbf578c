"""A model's outputs and the values that its pulses set, lowered to the fields of `Formulas`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from epilag.model.expressions.symbols import TIME, Mean, lag_of
from epilag.model.model import Model
from epilag.solver.llvm.functions import Operand
from epilag.solver.lowering import codegen
from epilag.solver.lowering.cohorts import cohort, with_cohorts
from epilag.solver.lowering.constants import Constants, ints
from epilag.solver.lowering.floors import with_floors
from epilag.solver.lowering.kinks import parts_outside_means
from epilag.solver.lowering.means import Average, Averages, with_factors_outside
from epilag.solver.stepper.block import NO_COMPARTMENT, NO_MEAN


class FormulaTables:
    """Formulas have means of their own, so that evaluating them leaves no trace in those of the rates."""

    def __init__(self, model: Model) -> None:
        self._model = model
        assignments = [pair for pulse in model.pulses.values() for pair in pulse.assignments.items()]
        written = [with_cohorts(model, e) for _, e in (*model.outputs.items(), *assignments)]
        self._targets = [NO_COMPARTMENT] * len(model.outputs) + [model.compartments.index(n) for n, _ in assignments]
        self.expressions = [with_floors(with_factors_outside(model.without_outflows(e))) for e in written]
        self._reads = [
            list(dict.fromkeys(p for p in parts_outside_means(expression) if isinstance(p, Mean | AppliedUndef)))
            for expression in self.expressions
        ]
        means = Averages(model)
        self._means = {read: means.of(read) for reads in self._reads for read in reads if isinstance(read, Mean)}
        self.averages = list(means.found.values())
        self.delays = [r for reads in self._reads for r in reads if not isinstance(r, Mean) and lag_of(r) != 0]

    def fields(self, averages: Sequence[Average], constants: Constants) -> dict[str, Any]:
        """`averages` are all of the model's, and end with those of the formulas."""
        reads, places = [read for own in self._reads for read in own], self._model.compartments.index
        inputs = [sp.Dummy(real=True) for _ in range(max(map(len, self._reads), default=0))]
        leaves = {TIME: Operand("time")} | {symbol: Operand("inputs", row) for row, symbol in enumerate(inputs)}
        leaves |= {size: Operand("constants", constants.row(size)) for size in map(cohort, self._model.stages)}
        expressions = [
            expression.xreplace(dict(zip(own, inputs, strict=False)))
            for expression, own in zip(self.expressions, self._reads, strict=True)
        ]
        arguments = "constants, which: int, time: float, inputs"
        return {
            "outputs": len(self._model.outputs),
            "expressions": codegen.choice(arguments, constants.sources(leaves), expressions) if expressions else 0,
            "targets": ints(self._targets),
            "first_reads": np.cumsum([0, *map(len, self._reads)], dtype=np.int64),
            "sources": ints(NO_COMPARTMENT if read in self._means else places(read.name) for read in reads),
            "lag_rows": constants.rows(0 if read in self._means else lag_of(read) for read in reads),
            "means": ints(averages.index(self._means[read]) if read in self._means else NO_MEAN for read in reads),
            "first_mean": len(averages) - len(self.averages),
        }
