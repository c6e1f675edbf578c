"""The tools of the papers' proofs: Lyapunov functionals along a run, and the brackets of a monotone iteration."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epilag.report.plots import style
from epilag.report.plots.style import (
    BLACK,
    BLUE,
    ORANGE,
    SKY,
    CaptionedFigure,
    add_legend,
    escape_mathtext,
    label,
    line_handle,
)
from epilag.report.results import Results
from epilag.report.typesetting import counted, symbol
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
    handles = [line_handle("Proved not to increase", BLUE)] * any(rows["must_fall"].any() for rows in drawn)
    handles += [line_handle("May increase", ORANGE)] * any(not rows["must_fall"].all() for rows in drawn)
    add_legend(
        figure,
        [
            *handles,
            line_handle("The paper's formula", SKY, linewidth=3),
            line_handle("Finite differences", linestyle=":"),
        ],
    )
    figure.align_ylabels()
    caption = "The upper row shows a functional from a paper along one run. "
    caption += "The lower row shows its derivative, from the paper's formula and from finite differences."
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
    sns.lineplot(rows, x="t", y="value", color=BLUE if rows["must_fall"].all() else ORANGE, estimator=None, ax=above)
    above.plot(rows["t"], rows["value"].where(rows["must_fall"]), color=BLUE)
    title = escape_mathtext(AUTHORS[first["source"]]) + f"\nat point {first['point']}" * name_point
    above.set(title=title, xlabel="", ylabel=f"${name}$")
    below.plot(rows["t"], rows["formula"], color=SKY, linewidth=3)
    below.plot(rows["t"], rows["measured"], color=BLACK, linestyle=":")
    below.axhline(0, color=BLACK, linewidth=0.5)
    below.set(xlabel="Time, $t$", ylabel=f"$d{name}/dt$")


def brackets(results: Results) -> CaptionedFigure | None:
    if not results.has("brackets"):
        return None
    table = results.at("brackets", results.drawn_points).dropna(subset=["lower", "upper"])
    # An iteration that stops at once has nothing to show.
    points = table.loc[table["step"] > 2, "point"].unique()
    if not len(points):
        return None
    point = points[len(points) // 2]
    groups = table[table["point"] == point].groupby("compartment", observed=True, sort=False)
    figure, axes = style.panels(len(groups), 3, 2.4)
    for panel, (name, rows) in zip(axes, groups, strict=True):
        width = (rows["upper"] - rows["lower"]).to_numpy()
        rows = rows.iloc[: np.count_nonzero(np.abs(width - width[-1]) > 2e-3 * width[0]) + 2]
        panel.fill_between(rows["step"], rows["lower"], rows["upper"], color=SKY, alpha=0.4, linewidth=0)
        for side, marker in (("upper", "v"), ("lower", "^")):
            sns.lineplot(
                rows, x="step", y=side, color=BLUE, marker=marker * (len(rows) <= 40), estimator=None, ax=panel
            )
        panel.set(xlabel="Step of the iteration", ylabel=label(name))
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    add_legend(figure, [line_handle("Upper bound", BLUE, marker="v"), line_handle("Lower bound", BLUE, marker="^")])
    where = f" at point {point}" if results.size > 1 else ""
    caption = f"Each step of iteration (32) of {AUTHORS['raji_allah']} gives bounds on the long-term values{where}."
    return CaptionedFigure(figure, "Iterated bounds", caption)
