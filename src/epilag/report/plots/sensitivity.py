"""Sensitivity to the parameters: elasticities, and partial rank correlations."""

import numpy as np
import pandas as pd
import seaborn as sns

from epilag.report.plots.style import BLACK, BLUE, R0, VERMILION, CaptionedFigure, label, panels
from epilag.report.results import Results

_MOST_BARS = 15


def elasticities(results: Results) -> CaptionedFigure | None:
    table = results.elasticities
    caption = (
        "Each bar shows by how many per cent the quantity changes when one parameter rises by 1%. "
        "Prevalence is that at the endemic equilibrium."
    )
    if results.size > 1:
        caption += " A bar is the median over the kept points, and the black line joins the quartiles."
    return _bars(table, "elasticity", "Elasticities", "Elasticity", caption)


def rank_correlations(results: Results) -> CaptionedFigure | None:
    if not results.has("sensitivity"):
        return None
    caption = (
        "The bars are partial rank correlations over the design, and the lines are 95% confidence intervals. "
        "They measure only monotone effects. If an effect first rises and then falls, its value can be zero."
    )
    table = results.read("sensitivity").astype({"quantity": str})
    table = table.replace({"quantity": {"prevalence": "Final prevalence" if results.epidemic else "Final value"}})
    return _bars(table, "prcc", "Rank correlations", "Partial rank correlation", caption)


def _bars(table: pd.DataFrame, value: str, title: str, axis: str, caption: str) -> CaptionedFigure | None:
    """A panel for each quantity, of a table with `quantity`, `parameter`, the value, `low` and `high`."""
    table = table[np.isfinite(table[value])].astype({"quantity": str, "parameter": str})
    if table.empty:
        return None
    ranked = table[value].abs().groupby(table["parameter"]).max().sort_values(ascending=False, kind="stable").index
    order = list(ranked[:_MOST_BARS])
    groups = table.groupby("quantity", sort=False)
    figure, axes = panels(len(groups), 3, 0.27 * len(order) + 0.3, sharey=True)
    for panel, (quantity, rows) in zip(axes, groups, strict=True):
        rows = rows.set_index("parameter").reindex(order)
        colours = np.where(rows[value] > 0, VERMILION, BLUE)
        panel.barh(range(len(order)), rows[value].fillna(0), 0.65, color=colours, linewidth=0)
        panel.hlines(range(len(order)), rows["low"], rows["high"], color=BLACK, linewidth=1)
        panel.axvline(0, color=BLACK, linewidth=0.7)
        panel.use_sticky_edges = False
        panel.set(title=R0 if quantity == "r0" else quantity.capitalize(), xlabel=axis)
        panel.set(xlim=(-1.05, 1.05) if value == "prcc" else None, ylim=(len(order) - 0.5, -0.5))
        panel.set_yticks(range(len(order)), map(label, order), fontsize=12)
        panel.tick_params(axis="y", length=0)
        sns.despine(ax=panel, left=True)
    if len(ranked) > len(order):
        caption += f" Only the {len(order)} strongest of {len(ranked)} parameters are drawn."
    return CaptionedFigure(figure, title, caption)
