"""The theorems' bounds beside the tails of the runs, and the bounds from a monotone iteration."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epilag.report.plots import style
from epilag.report.plots.binning import Batch, Scale, Scatter
from epilag.report.plots.legends import codes
from epilag.report.plots.style import R0, CaptionedFigure, Category, escape_mathtext, label, line_handle, marker_handle
from epilag.report.results import Results
from epilag.report.wording import listed
from epilag.theory.citations import AUTHORS

_DECADES_DRAWN = 8
_DECADE_TICKS = np.array([-100, -10, -3, -1, 0, 1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e5, 1e6, 1e8, 1e10])


def bounds(results: Results) -> CaptionedFigure | None:
    if not results.has("tightness"):
        return None
    return _intervals(results) if results.size == 1 else _margins(results)


def _intervals(results: Results) -> CaptionedFigure | None:
    """For one point: a row for each bound, on an axis of the compartments' sizes."""
    rows = results.read("tightness").query("tail_min > 0")
    if rows.empty:
        return None
    logs = np.log10(rows[["upper", "tail_min", "tail_max"]].where(lambda values: values > 0))
    logs = logs.assign(lower=rows["log10_lower"]).where(np.isfinite)
    right = logs.max(axis=None) + 0.3
    left = max(logs.min(axis=None), right - _DECADES_DRAWN) - 0.3
    figure, axes = style.single_panel(1.1 + 0.45 * len(rows))
    for y, row in enumerate(logs.itertuples()):
        _draw_interval(axes, y, row, left, right)
    names = [
        f"{escape_mathtext(AUTHORS[r.source])},\n{escape_mathtext(r.result)}: {label(r.compartment)}"
        for r in rows.itertuples()
    ]
    axes.set_yticks(range(len(rows)), names)
    axes.set(xscale="log", xlim=(10**left, 10**right), ylim=(len(rows) - 0.4, -0.6), xlabel="Size of the compartment")
    allowed = line_handle("Allowed", style.SKY, linewidth=8, solid_capstyle="butt")
    bound = marker_handle("Bound", style.BLUE, "|", markersize=12, markeredgewidth=2)
    style.add_legend(figure, [allowed, bound, line_handle("Simulated tail", marker="o", markersize=5)])
    caption = "Each bar shows the values that a theorem allows in the long term. "
    caption += "The black line shows the range of the tails. A tail is the last quarter of a run."
    if (logs["tail_min"] < left).any():
        caption += " An arrowhead means that the tail goes below the left end of the axis."
    return CaptionedFigure(figure, "Bounds", caption)


def _draw_interval(axes: Axes, y: int, logs: Any, left: float, right: float) -> None:
    allowed = np.clip([np.nan_to_num(logs.lower, nan=left), np.nan_to_num(logs.upper, nan=right)], left, right)
    axes.plot(10**allowed, [y, y], color=style.SKY, linewidth=10, solid_capstyle="butt")
    for bound in (logs.lower, logs.upper):
        if bound >= left:
            axes.plot(10**bound, y, "|", color=style.BLUE, markersize=14, markeredgewidth=2)
    tail = np.clip([logs.tail_min, logs.tail_max], left, right)
    axes.plot(
        10**tail, [y, y], color=style.BLACK, marker="<" if logs.tail_min < left else "o", markersize=5, clip_on=False
    )
    if logs.lower < left:
        axes.text(10**left, y - 0.17, f" down to $10^{{{logs.lower:.0f}}}$", fontsize=9, va="bottom")


def _margins(results: Results) -> CaptionedFigure | None:
    """For a design: how far each tail lies inside its bound, against R0 or the one varied parameter."""
    groups = results.count_groups("tightness", ["source", "result", "compartment"])
    looks = zip(groups["compartment"].unique(), cycle(style.DISTINCT), cycle("os^Dv"))
    compartments = {name: Category(label(name), colour, marker) for name, colour, marker in looks}
    categories = [*compartments.values(), Category("Violated", style.BLACK, "X")]
    along = ("parameters", results.varied[0]) if len(results.varied) == 1 else ("thresholds", "r0")

    def scatter_of(margin: str) -> Scatter | None:
        def stream() -> Iterator[Batch]:
            for rows, x in results.with_point_values("tightness", ["compartment", "verdict", margin], *along):
                verdicts = [rows["verdict"] == verdict for verdict in ("holds", "violated")]
                category = np.select(verdicts, [codes(rows["compartment"], compartments), len(compartments)], -1)
                yield x, np.arcsinh(rows[margin]) if margin == "decades_below" else rows[margin], category

        return Scatter.of(stream, categories, y_scale=lambda low, high: Scale.around(min(low, 0), max(high, 1)))

    lower, upper = scatter_of("decades_below"), scatter_of("upper_ratio")
    if not (scatters := [scatter for scatter in (lower, upper) if scatter]):
        return None
    figure, axes = style.panels(len(scatters), 2, 3.4)
    for panel, scatter in zip(axes, scatters, strict=True):
        scatter.draw(panel)
        panel.axhline(0 if scatter is lower else 1, **style.DASHED)
        panel.set_xlabel(label(along[1]) if along[0] == "parameters" else R0)
    if lower:
        axes[0].set(title="Lower bounds", ylabel="Powers of ten above the bound")
        ticks = _DECADE_TICKS[(np.arcsinh(_DECADE_TICKS) >= lower.y.low) & (np.arcsinh(_DECADE_TICKS) <= lower.y.high)]
        axes[0].set_yticks(np.arcsinh(ticks), [f"{tick:,.0f}".replace("-", "−") for tick in ticks])
    if upper:
        axes[-1].set(title="Upper bounds", ylabel="Tail maximum / bound")
    style.add_legend(
        figure, list({handle.get_label(): handle for scatter in scatters for handle in scatter.handles}.values())
    )
    sources = listed(AUTHORS[source] for source in groups["source"].unique())
    caption = (
        f"The bounds of {sources} are compared with the tail (the last quarter) of each run. "
        "On the dashed line, the tail reaches the bound. "
        "A run is not shown if it is outside its bound and still changes."
    )
    return CaptionedFigure(figure, "Bounds", caption + max(scatter.remark for scatter in scatters))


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
        panel.fill_between(rows["step"], rows["lower"], rows["upper"], color=style.SKY, alpha=0.4, linewidth=0)
        for side, marker in (("upper", "v"), ("lower", "^")):
            sns.lineplot(
                rows, x="step", y=side, color=style.BLUE, marker=marker * (len(rows) <= 40), estimator=None, ax=panel
            )
        panel.set(xlabel="Step of the iteration", ylabel=label(name))
        panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    style.add_legend(
        figure, [line_handle("Upper bound", style.BLUE, marker="v"), line_handle("Lower bound", style.BLUE, marker="^")]
    )
    where = f" at point {point}" if results.size > 1 else ""
    caption = f"Each step of iteration (32) of {AUTHORS['raji_allah']} gives bounds on the long-term values{where}."
    return CaptionedFigure(figure, "Iterated bounds", caption)
