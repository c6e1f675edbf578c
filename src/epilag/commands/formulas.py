"""The formulas that `epilag show` prints: the model as it was typed, and what is derived from it."""

from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from epilag.analysis.spectrum.equation import Equation, characteristic_equation
from epilag.analysis.threshold.formula import r0_formula
from epilag.commands.terminal import wrapped
from epilag.model.model import Model
from epilag.model.points import Points
from epilag.report.equations import model_blocks
from epilag.report.latex import for_pdflatex


def typed_equations(model: Model) -> Iterator[str]:
    file = yaml.load(model.source, yaml.BaseLoader)
    for name, rate in file.get("equations", {}).items():
        yield from wrapped(rate, f"d{name}/dt = ")
    for name, stage in file.get("stages", {}).items():
        yield from wrapped(_fields(stage), f"{name} is a stage: ")
    for name, body in file.get("definitions", {}).items():
        yield from wrapped(body, f"{name} = ")
    for name, pulse in file.get("pulses", {}).items():
        assignments = _fields(pulse.pop("set"))
        yield from wrapped(f"{_fields(pulse)}: {assignments}", f"The pulse {name}, ")
    for name, body in file.get("outputs", {}).items():
        yield from wrapped(body, f"The output {name} = ")
    for name, delay in file.get("delays", {}).items():
        family = delay.pop("family")
        yield from wrapped(f"{len(delay['lags'])} lags" if "lags" in delay else _fields(delay), f"{name} is {family}: ")


def _fields(entry: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in entry.items())


def characteristic_equations(model: Model) -> Iterator[tuple[str, Equation]]:
    """Each equation, after the equilibria at which it holds."""
    if model.autonomous:
        if model.new_infections:
            yield "the disease-free state", characteristic_equation(model, disease_free=True)
        yield "any equilibrium", characteristic_equation(model)


def latex_lines(point: Points) -> Iterator[str]:
    """Displays for amsmath, each under a comment."""
    return map(for_pdflatex, _displays(point))


def _displays(point: Points) -> Iterator[str]:
    model = point.model
    for block in model_blocks(model.source):
        yield f"% {block.title.partition(',')[0]}"
        yield from _display("align*", [f"{left} &{right}" for left, right in block.lines])
    if model.new_infections and (formula := r0_formula(model, point)):
        yield "% The basic reproduction number"
        yield from _display("gather*", [f"R_0 = {formula.latex}", *(latex for _, latex in formula.where)])
    for where, equation in characteristic_equations(model):
        yield f"% The characteristic equation at {where}"
        yield from _display("gather*", [equation.latex, *(latex for _, latex in equation.legend)])
    if not model.autonomous:
        yield "% The model depends on t, so it has no R0 and no characteristic equation."


def _display(environment: str, lines: list[str]) -> list[str]:
    body = " \\\\\n".join(f"  {line}" for line in lines)
    return [rf"\begin{{{environment}}}", body, rf"\end{{{environment}}}"]
