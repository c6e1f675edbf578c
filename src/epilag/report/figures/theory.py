"""The theorems beside the runs: permanence bounds, Lyapunov functionals and brackets."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epilag.report.figures import style
from epilag.report.figures.binning import Batch, Cloud, Scale
from epilag.report.figures.style import (
    BLUE,
    INK,
    ORANGE,
    SKY,
    Kind,
    Plate,
    add_legend,
    label,
    line_key,
    mark_key,
    plain,
)
from epilag.report.results import Results
from epilag.report.symbols import counted, symbol
from epilag.theory.citations import AUTHORS

_BOUND = ["source", "result", "compartment"]
_DECADES_DRAWN = 8
_MOST_FUNCTIONALS = 3
_GAPS = np.array([-100, -10, -3, -1, 0, 1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e5, 1e6, 1e8, 1e10])


def bounds(results: Results) -> Plate | None:
    if not results.has("tightness"):
        return None
    return _intervals(results) if results.size == 1 else _margins(results)


def _intervals(results: Results) -> Plate | None:
    rows = results.whole("tightness").dropna(subset="compartment")
    rows = rows[(rows["tail_min"] > 0) & (np.isfinite(rows["log10_lower"]) | (rows["upper"] > 0))]
    if rows.empty:
        return None
    logs = np.log10(rows[["upper", "tail_min", "tail_max"]].where(lambda values: values > 0))
    logs["lower"] = rows["log10_lower"].where(np.isfinite)
    right = logs.max(axis=None) + 0.3
    left = max(logs.min(axis=None), right - _DECADES_DRAWN) - 0.3
    figure, axes = style.single(1.2 + 0.4 * len(rows))
    for y, row in enumerate(logs.itertuples()):
        allowed = 10 ** np.clip([np.nan_to_num(row.lower, nan=left), np.nan_to_num(row.upper, nan=right)], left, right)
        axes.plot(allowed, [y, y], color=SKY, linewidth=10, solid_capstyle="butt")
        axes.plot(10 ** np.array([row.lower, row.upper]), [y, y], "|", color=BLUE, markersize=14, markeredgewidth=2)
        tail = 10 ** np.clip([row.tail_min, row.tail_max], left, right)
        axes.plot(tail, [y, y], color=INK, marker="<" if row.tail_min < left else "o", markersize=5, clip_on=False)
        if row.lower < left:
            note = f" down to $10^{{{row.lower:.3g}}}$".replace("e+", r"\mathrm{e}")
            axes.text(10**left, y - 0.17, note, fontsize=9, va="bottom")
    names = [f"{_paper(row.source, row.result)}: {label(row.compartment)}" for row in rows.itertuples()]
    axes.set_yticks(range(len(rows)), names)
    axes.set(xscale="log", xlim=(10**left, 10**right), ylim=(len(rows) - 0.4, -0.6), xlabel="Size of the compartment")
    keys = [
        line_key("Allowed", SKY, linewidth=8, solid_capstyle="butt"),
        mark_key("Bound", BLUE, "|", markersize=12, mew=2),
    ]
    add_legend(figure, [*keys, line_key("Simulated tail", marker="o", markersize=5)])
    caption = "What each bound allows in the long run, and the range of the runs over their last quarter."
    return Plate(
        figure, "Bounds", caption + " An arrowhead is a tail below the axis." * bool((logs["tail_min"] < left).any())
    )


def _margins(results: Results) -> Plate | None:
    groups = results.tally("tightness", _BOUND, lower=("decades_below", "max"), upper=("upper_ratio", "max"))
    groups = groups.dropna(subset=["lower", "upper"], how="all")
    looks = zip(groups.itertuples(), cycle(style.DISTINCT), cycle("os^Dv"))
    kinds = [Kind(f"{label(row.compartment)}: {_paper(row.source, row.result)}", *look) for row, *look in looks]
    kinds.append(Kind("Violated", INK, "X"))
    index = pd.MultiIndex.from_frame(groups[_BOUND])

    def stream(x: str, y: str) -> Iterator[Batch]:
        for rows in results.batches("tightness", [*_BOUND, "verdict", x, y]):
            rows = rows[rows["verdict"].isin(["holds", "violated"]) & (rows[x] > 0)]
            kind = np.where(
                rows["verdict"] == "violated", -1, index.get_indexer(pd.MultiIndex.from_frame(rows[_BOUND]))
            )
            yield rows[x], np.arcsinh(rows[y]) if y == "decades_below" else rows[y], kind % len(kinds)

    def unit(low: float, high: float) -> Scale:
        return Scale.around(min(low, 0), max(high, 1))

    lower = Cloud.of(lambda: stream("tail_min", "decades_below"), kinds, y_scale=unit)
    upper = Cloud.of(lambda: stream("upper", "upper_ratio"), kinds, y_scale=unit)
    clouds = [cloud for cloud in (lower, upper) if cloud]
    if not clouds:
        return None
    figure, axes = style.panels(len(clouds), 2, 3.4)
    if lower:
        axes[0].set(
            title="Lower bounds", xlabel="Simulated tail minimum", ylabel="Decades from the bound up to the tail"
        )
        _draw_margin(axes[0], lower, 0)
        ticks = _GAPS[(np.arcsinh(_GAPS) >= lower.y.low) & (np.arcsinh(_GAPS) <= lower.y.high)]
        axes[0].set_yticks(np.arcsinh(ticks), [f"{tick:,.0f}".replace("-", "−") for tick in ticks])
    if upper:
        axes[-1].set(title="Upper bounds", xlabel="Upper bound", ylabel="Simulated tail maximum / bound")
        _draw_margin(axes[-1], upper, 1)
    add_legend(figure, list({key.get_label(): key for cloud in clouds for key in cloud.keys}.values()))
    caption = "Each bound beside the tails of its point's settled runs. On the dashed line a bound is attained."
    return Plate(figure, "Bounds", caption + max(cloud.remark for cloud in clouds))


def _draw_margin(axes: Axes, cloud: Cloud, attained: float) -> None:
    cloud.draw(axes)
    axes.axhline(attained, color=INK, linestyle="--", linewidth=0.8)


def _paper(source: str, result: str) -> str:
    return plain(f"{AUTHORS[source]}, {result}")


def functionals(results: Results) -> Plate | None:
    if not results.has("functionals"):
        return None
    table = results.at("functionals", results.shown).dropna(subset="value")
    groups = [_best_run(rows) for _, rows in table.groupby(["source", "functional"], observed=True)]
    if not groups:
        return None
    drawn = sorted(groups, key=lambda rows: not rows["must_fall"].any())[:_MOST_FUNCTIONALS]
    figure, axes = style.panels(2 * len(drawn), len(drawn), 1.8, sharex="col")
    for above, below, rows in zip(axes, axes[len(drawn) :], drawn, strict=False):
        _draw_functional(above, below, rows, results.size > 1)
    keys = [line_key("Proved not to rise", BLUE)] * any(rows["must_fall"].any() for rows in drawn)
    keys += [line_key("May rise", ORANGE)] * any(not rows["must_fall"].all() for rows in drawn)
    add_legend(figure, [*keys, line_key("The paper's formula", SKY, linewidth=3), line_key("Measured", linestyle=":")])
    figure.align_ylabels()
    caption = "The papers' functionals along a run, and their derivatives by finite differences and by formula."
    if len(groups) > len(drawn):
        caption += f" The table has {counted(len(groups) - len(drawn), 'more functional')}."
    return Plate(figure, "Lyapunov functionals", caption)


def _best_run(rows: pd.DataFrame) -> pd.DataFrame:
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
    title = plain(AUTHORS[first["source"]]) + f"\nat point {first['point']}" * name_point
    above.set(title=title, xlabel="", ylabel=f"${name}$")
    below.plot(rows["t"], rows["formula"], color=SKY, linewidth=3)
    below.plot(rows["t"], rows["measured"], color=INK, linestyle=":")
    below.axhline(0, color=INK, linewidth=0.5)
    below.set(xlabel="Time, $t$", ylabel=f"$d{name}/dt$")
    for panel in (above, below):
        panel.ticklabel_format(axis="y", scilimits=(-2, 4))


def brackets(results: Results) -> Plate | None:
    if not results.has("brackets"):
        return None
    table = results.at("brackets", results.shown).dropna(subset=["lower", "upper"])
    if table.empty:
        return None
    points = table["point"].unique()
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
    add_legend(figure, [line_key("Upper bound", BLUE, marker="v"), line_key("Lower bound", BLUE, marker="^")])
    where = f" at point {point}" if results.size > 1 else ""
    caption = f"Iteration (32) of {AUTHORS['raji_allah']}{where}: brackets on each compartment in the long run."
    return Plate(figure, "Brackets", caption)
