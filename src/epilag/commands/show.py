"""`epilag show`: the analysis of one point, in the terminal."""

import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from epilag.commands.options import chosen_point
from epilag.model.points import OK, Points
from epilag.study.load import read_study


def show(file: str, settings: Sequence[str], latex: bool) -> None:
    study = read_study(file)
    point = chosen_point(study.model, settings)
    if latex:
        print(*_latex(point), sep="\n")
        return
    print(f"{study.name}: {study.description}" if study.description else study.name)
    for title, section in (
        ("Parameters", _parameters),
        ("Start", _start),
        ("Threshold", _threshold),
        ("Equilibria", _equilibria),
        ("Characteristic equation", _characteristic),
        ("Theorems", _theorems),
        ("Bounds in the long run", _bounds),
    ):
        if lines := list(section(point)):
            print(f"\n{title}", *(f"  {line}".rstrip() for line in lines), sep="\n", flush=True)


def _parameters(point: Points) -> Iterator[str]:
    pairs = ", ".join(f"{name}\0=\0{point[name][0]:.10g}" for name in point.model.parameters)
    return (line.replace("\0", " ") for line in _wrapped(pairs))


def _start(point: Points) -> Iterator[str]:
    if point.model.stages:
        from epilag.solver.ensemble import check_start

        for note in check_start(point):
            yield from _wrapped(note)


def _threshold(point: Points) -> Iterator[str]:
    from epilag.analysis.steady.formula import r0_formula
    from epilag.analysis.thresholds import find_thresholds

    table = find_thresholds(point.model, point)
    if table.empty or table["status"].iloc[0] != OK:
        yield from _wrapped(_why_none(table))
        return
    yield f"R0 = {_number(table['r0'].iloc[0])}"
    if formula := r0_formula(point.model, point):
        yield f"   = {formula.text}"
        yield from (f"     {text}" for text, _ in formula.where)
    yield f"Growth rate near the disease-free state: {_number(table['growth_rate'].iloc[0])}"


def _equilibria(point: Points) -> Iterator[str]:
    from epilag.analysis.equilibria import find_equilibria

    table = find_equilibria(point.model, point)
    if table.empty or table["kind"].isna().all():
        yield from _wrapped(_why_none(table))
        return
    columns = ["kind", *point.model.compartments, "stability", "abscissa", "frequency"]
    yield from _aligned(columns, table[columns].itertuples(index=False))
    yield (
        "These are all of them."
        if table["complete"].all()
        else "These were found by a search, and there may be others."
    )
    yield from (f"Status: {status}" for status in dict.fromkeys(table["status"]) if status != OK)


def _equations(point: Points) -> Iterator[tuple[str, Any]]:
    from epilag.analysis.spectrum.equation import characteristic_equation

    if point.model.autonomous:
        if point.model.new_infections:
            yield "At the disease-free state", characteristic_equation(point.model, disease_free=True)
        yield "At any equilibrium", characteristic_equation(point.model)


def _characteristic(point: Points) -> Iterator[str]:
    for title, equation in _equations(point):
        yield f"{title}:"
        yield f"  {equation.text}"
        yield from (f"    {text}" for text, _ in equation.legend)


def _theorems(point: Points) -> Iterator[str]:
    from epilag.theory.recognition import explain_families
    from epilag.theory.theorems import check_hypotheses, check_theorems

    if not point.model.new_infections:
        return
    theorems, hypotheses = check_theorems(point.model, point), check_hypotheses(point.model, point)
    for family in sorted(explain_families(point.model, point), key=lambda family: not family.matches):
        verdict = "matches" if family.matches else "does not match"
        yield from _wrapped(f"{family.citation} [{family.source}] {verdict}. {family.reason}")
        for row in theorems[theorems["source"] == family.source].itertuples():
            detail = f" {row.detail}" if pd.notna(row.detail) else ""
            yield from _wrapped(f"{row.verdict:9} {row.result}, {row.conclusion}.{detail}", "  ", 12)
        doubts = hypotheses[(hypotheses["source"] == family.source) & (hypotheses["verdict"] != "proved")]
        for row in doubts.itertuples():
            yield from _wrapped(
                f"{row.verdict:9} hypothesis {row.hypothesis}: {row.statement}{_witness(row)}", "  ", 12
            )


def _witness(row: Any) -> str:
    places = {"susceptible": row.witness_susceptible, "infectious": row.witness_infectious, "t": row.witness_time}
    known = [f"{name} = {_number(value)}" for name, value in places.items() if pd.notna(value)]
    return f" (at {', '.join(known)})" if known else ""


def _bounds(point: Points) -> Iterator[str]:
    from epilag.theory.bounds import permanence_bounds

    table = permanence_bounds(point.model, point).dropna(subset="compartment")
    rows = [(row.source, row.result, row.compartment, _lower(row), row.upper) for row in table.itertuples()]
    if rows:
        yield from _aligned(["source", "result", "compartment", "lower", "upper"], rows)


def _lower(row: Any) -> str:
    underflows = row.lower == 0 and -float("inf") < row.log10_lower < 0
    return f"10^{row.log10_lower:.6g}" if underflows else _number(row.lower)


def _latex(point: Points) -> Iterator[str]:
    from epilag.analysis.steady.formula import r0_formula

    if formula := r0_formula(point.model, point):
        yield "% The basic reproduction number"
        yield from (rf"\[ {line} \]" for line in (f"R_0 = {formula.latex}", *(latex for _, latex in formula.where)))
    for title, equation in _equations(point):
        yield f"% The characteristic equation {title.lower()}"
        yield from (rf"\[ {line} \]" for line in (equation.latex, *(latex for _, latex in equation.legend)))
    if not point.model.autonomous:
        yield "% The model depends on t, so it has no R0 and no characteristic equation."


def _why_none(table: pd.DataFrame) -> str:
    return table.attrs.get("note", "There is none.") if table.empty else f"Status: {table['status'].iloc[0]}"


def _number(value: Any) -> str:
    return "-" if pd.isna(value) else value if isinstance(value, str) else f"{value + 0.0:.7g}"


def _aligned(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    lines = [header, *([_number(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ("  ".join(map(str.ljust, line, widths)) for line in lines)


def _wrapped(text: str, indent: str = "", hang: int = 2) -> list[str]:
    width = max(60, shutil.get_terminal_size((120, 24)).columns - 3)
    return textwrap.wrap(text, width, initial_indent=indent, subsequent_indent=" " * hang, break_on_hyphens=False)
