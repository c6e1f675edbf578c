"""Lyapunov functionals along a run."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from epilag.report.plots import style
from epilag.report.plots.legends import time_label
from epilag.report.plots.style import CaptionedFigure, escape_mathtext, line_handle
from epilag.report.results import Results
from epilag.report.typesetting import symbol
from epilag.report.wording import counted
from epilag.theory.citations import AUTHORS

_MOST_FUNCTIONALS = 3


def functionals(results: Results) -> CaptionedFigure | None:
    if not results.has("functionals"):
        return None
    table = results.at("functionals", results.drawn_points).dropna(subset="value")
    groups = [_longest_decrease(rows) for _, rows in table.groupby(["source", "functional"], observed=True)]
    if not groups:
        return None
    drawn = sorted(groups, key=lambda rows: not rows["must_fall"].any())[:_MOST_FUNCTIONALS]
    figure, axes = style.panels(2 * len(drawn), len(drawn), 1.8, sharex="col")
    for above, below, rows in zip(axes, axes[len(drawn) :], drawn, strict=False):
        _draw_functional(above, below, rows, results.size > 1)
        below.set_xlabel(time_label(results))
    handles = [line_handle("Proved not to increase", style.BLUE)] * any(rows["must_fall"].any() for rows in drawn)
    handles += [line_handle("May increase", style.ORANGE)] * any(not rows["must_fall"].all() for rows in drawn)
    style.add_legend(
        figure,
        [
            *handles,
            line_handle("Its formula", style.SKY, linewidth=3),
            line_handle("Finite differences", linestyle=":"),
        ],
    )
    figure.align_ylabels()
    caption = "The upper row shows a functional along one run. "
    caption += "The lower row shows its derivative, from its formula and from finite differences."
    if len(groups) > len(drawn):
        caption += f" The table “functionals” has {counted(len(groups) - len(drawn), 'more functional')}."
    return CaptionedFigure(figure, "Lyapunov functionals", caption)


def _longest_decrease(rows: pd.DataFrame) -> pd.DataFrame:
    """The run in which the functional must fall for longest."""
    runs = [run for _, run in rows.groupby(["point", "history"])]
    return max(runs, key=lambda run: run["must_fall"].sum())


def _draw_functional(above: Axes, below: Axes, rows: pd.DataFrame, name_point: bool) -> None:
    first = rows.iloc[0]
    speed = rows["formula"].abs()
    moving = np.flatnonzero(speed > 1e-3 * speed.max())
    rows = rows.iloc[: max(int(1.2 * moving[-1]), 10)] if len(moving) else rows
    name = symbol(first["functional"].rstrip("*")) + "^*" * first["functional"].endswith("*")
    sns.lineplot(
        rows, x="t", y="value", color=style.BLUE if rows["must_fall"].all() else style.ORANGE, estimator=None, ax=above
    )
    above.plot(rows["t"], rows["value"].where(rows["must_fall"]), color=style.BLUE)
    title = escape_mathtext(AUTHORS[first["source"]]) + f"\nat point {first['point']}" * name_point
    above.set(title=title, xlabel="", ylabel=f"${name}$")
    below.plot(rows["t"], rows["formula"], color=style.SKY, linewidth=3)
    below.plot(rows["t"], rows["measured"], color=style.BLACK, linestyle=":")
    below.axhline(0, color=style.BLACK, linewidth=0.5)
    below.set_ylabel(f"$d{name}/dt$")
