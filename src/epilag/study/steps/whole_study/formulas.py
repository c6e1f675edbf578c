"""The formula for R0 and the characteristic equations, so that a report needs no algebra."""

import pandas as pd

from epilag.analysis.spectrum.equation import characteristic_equation
from epilag.analysis.threshold.formula import r0_formula
from epilag.model.model import Model
from epilag.model.points import resolve_points
from epilag.study.steps import Pieces, noted


def compute(model: Model) -> Pieces:
    lines: dict[str, list[tuple[str, str]]] = {}
    if model.autonomous and model.new_infections:
        if r0 := r0_formula(model, resolve_points(model, pd.DataFrame(index=[0]))):
            lines["r0"] = [(f"R0 = {r0.text}", f"R_0 = {r0.latex}"), *r0.where]
        lines["characteristic_disease_free"] = _characteristic(model, disease_free=True)
    if model.autonomous:
        lines["characteristic"] = _characteristic(model, disease_free=False)
    rows = [(name, *line) for name, formula in lines.items() for line in formula]
    table = pd.DataFrame(rows, columns=["formula", "text", "latex"], dtype="str")
    yield "formulas", noted(table, "A model that depends on t has no R0 and no characteristic equation.")


def _characteristic(model: Model, disease_free: bool) -> list[tuple[str, str]]:
    equation = characteristic_equation(model, disease_free=disease_free)
    return [(equation.text, equation.latex), *equation.legend]
