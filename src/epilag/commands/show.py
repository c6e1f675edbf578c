"""`epilag show`: the analysis of one point, in the terminal."""

from collections.abc import Iterator, Sequence

import pandas as pd

from epilag.analysis.equilibria.table import find_equilibria
from epilag.analysis.threshold.formula import r0_formula
from epilag.analysis.threshold.table import find_thresholds
from epilag.commands.formulas import characteristic_equations, latex_lines, typed_equations
from epilag.commands.options import chosen_point
from epilag.commands.terminal import MARGIN, aligned, assignments, cell, wrapped
from epilag.commands.verdicts import theorem_lines
from epilag.model.points import OK, Points
from epilag.report.groups import grouped, with_totals
from epilag.solver.driver.ensemble import check_start
from epilag.study.load import read_study

_LONGEST_EQUATION = 2_000  # characters


def show(file: str, settings: Sequence[str], latex: bool) -> None:
    study = read_study(file)
    point = chosen_point(study.model, settings)
    if latex:
        print(*latex_lines(point), sep="\n")
        return
    notes = check_start(point)  # it may refuse the model, and so comes before any output
    print(*wrapped(f"{study.name}: {study.description}" if study.description else study.name), sep="\n")
    for title, section in (
        ("Model", typed_equations(point.model)),
        ("Parameters", assignments((name, point[name][0]) for name in point.model.parameters)),
        ("Start", (line for note in notes for line in wrapped(note))),
        ("Threshold", _threshold(point)),
        ("Equilibria", _equilibria(point)),
        ("Characteristic equation", _characteristic(point)),
        ("Theorems", theorem_lines(point)),
    ):
        if text := "\n".join(f"{MARGIN}{line}".rstrip() for line in section).rstrip():
            print(f"\n{title}\n{text}", flush=True)


def _threshold(point: Points) -> Iterator[str]:
    table = find_thresholds(point.model, point)
    if table.empty or pd.isna(r0 := table["r0"].iloc[0]):
        yield from wrapped(_why_none(table))
        return
    # With too few digits, an R0 close to 1 would hide which side of it it is on.
    yield f"R0 = {cell(r0) if cell(r0) != '1' else f'{r0:.13g}'}"
    if formula := r0_formula(point.model, point):
        yield from wrapped(formula.text, "   = ")
        yield from (line for text, _ in formula.where for line in wrapped(text, "     "))
    if pd.notna(rate := table["growth_rate"].iloc[0]):
        yield f"Growth rate of a rare infection: {cell(rate)}"
    yield from _failures(table)


def _equilibria(point: Points) -> Iterator[str]:
    if not point.model.autonomous:
        return  # the section above has said why
    table = find_equilibria(point.model, point)
    if table.empty or table["kind"].isna().all():
        yield from wrapped(_why_none(table))
        return
    compartments, table = list(grouped(point.model, point.model.compartments)), with_totals(point.model, table)
    rows = [
        [row["kind"].replace("_", "-"), *row[compartments], row["stability"], _root(row["abscissa"], row["frequency"])]
        for _, row in table.iterrows()
    ]
    yield from aligned(["kind", *compartments, "stability", "rightmost root"], rows)
    if point.model.groups:
        yield "An indexed compartment is given as its total."
    if not table["isolated"].all():
        yield "Some of these lie on a continuum of equilibria."
    yield "There is no other." if table["complete"].all() else "These were found by a search, and there may be others."
    yield from wrapped(table.attrs.get("note", ""))
    yield from _failures(table)


def _root(abscissa: float, frequency: float) -> str:
    return f"{cell(abscissa)} ± {cell(frequency)}i" if frequency > 0 else cell(abscissa)


def _characteristic(point: Points) -> Iterator[str]:
    for where, equation in characteristic_equations(point.model):
        if len(equation.text) > _LONGEST_EQUATION:
            yield f"At {where}: too long for a terminal. --latex prints it."
            continue
        yield f"At {where}:"
        yield from wrapped(equation.text, "  ")
        yield from (line for text, _ in equation.legend for line in wrapped(text, "      "))


def _why_none(table: pd.DataFrame) -> str:
    cause = table.attrs.get("note", "there is none") if table.empty else table["status"].iloc[0]
    return f"{cause[0].upper()}{cause[1:].rstrip('.')}."


def _failures(table: pd.DataFrame) -> Iterator[str]:
    return (line for status in dict.fromkeys(table["status"]) if status != OK for line in wrapped(status, "Status: "))
