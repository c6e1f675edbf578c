"""The kept runs: against time, and in the phase plane."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from epilag.model.expressions.evaluate import Floats
from epilag.report.groups import grouped, with_totals
from epilag.report.plots import style
from epilag.report.plots.legends import Colouring, axis_label, prevalence_label, time_label
from epilag.report.plots.style import CaptionedFigure, line_handle, marker_handle
from epilag.report.results import Results
from epilag.report.typesetting import number
from epilag.report.wording import counted
from epilag.study.tables import read_pieces

_MOST_PANELS = 12
_MOST_HISTORIES = 12
_CYCLES_DRAWN = 12
_AT_REST = 0.005  # as a share of a panel's range
_MEMBER: dict[str, Any] = {"color": style.GREY, "linewidth": 0.7, "zorder": 1}
_STABILITY_MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "stable": ("Stable equilibrium", {"marker": "o", "markerfacecolor": style.BLACK}),
    "unstable": ("Unstable equilibrium", {"marker": "o", "markerfacecolor": "white"}),
    "marginal": ("Marginal equilibrium", {"marker": "D", "markerfacecolor": "white"}),
    "undetermined": ("Equilibrium, stability unknown", {"marker": "s", "markerfacecolor": "white"}),
}


def time_series(results: Results) -> CaptionedFigure | None:
    runs = _runs(results)
    if runs.empty:
        return None
    everything = [*results.shown, *results.model.outputs]
    chosen = sorted(everything, key=lambda name: name not in (*results.shown_infected, *results.model.outputs))[
        :_MOST_PANELS
    ]
    names = [name for name in everything if name in chosen]
    end = _end_of_transient(results, runs, names)
    last, runs = runs["t"].max(), runs[runs["t"] <= end]
    columns = 1 if len(names) <= 3 else 2
    figure, axes = style.panels(len(names), columns, 2.8 if len(names) == 1 else 1.35, sharex=True)
    colouring, equilibria = Colouring.of(results), _equilibria(results)
    stable = equilibria[equilibria["stability"] == "stable"]
    for panel, name in zip(axes, names, strict=True):
        _draw_runs(panel, runs, runs["t"].to_numpy(), runs[name].to_numpy(), colouring)
        for level in stable.get(name, ()):
            panel.axhline(level, **style.DASHED)
        if len(results.drawn_points) == 1:
            own = runs[runs["history"] == 0]
            panel.plot(own["t"], own[list(results.model.groups.get(name, ()))], **_MEMBER)
        panel.set(ylabel=axis_label(results, name, ",\n"), xlim=(0, end))
    for panel in axes[-columns:]:
        panel.set_xlabel(time_label(results))
    figure.align_ylabels()
    dashed = [line_handle("Stable equilibrium", **style.DASHED)] if len(stable) else []
    members = [line_handle("Each group", **_MEMBER)] * bool(results.model.groups and len(results.drawn_points) == 1)
    colouring.explain(figure, *_history_handles(runs, colouring), *members, *dashed)

    what = "compartment or output" if results.model.outputs else "compartment"
    caption = f"Each panel shows one {what} over time, {_which(results, runs)}."
    caption += " An indexed compartment is shown as its total." * bool(results.model.groups)
    if len(names) < len(everything):
        caption += f" Only {len(names)} of the {len(everything)} compartments are drawn."
    if end < last:
        caption += f" The runs continue to $t$ = {number(results.study.t_end)} with the same behaviour."
    return CaptionedFigure(figure, "Time series", caption + _caption_warnings(results, runs))


def phase_plane(results: Results) -> CaptionedFigure | None:
    others = list(grouped(results.model, [name for name in results.model.compartments if name not in results.infected]))
    runs = _runs(results)
    if len(results.model.compartments) < 2 or runs.empty:
        return None
    # With every compartment infected, their sum would hide one of two dimensions.
    x = (others or results.infected)[0]
    y = results.infected if others else results.infected[-1:]
    figure, axes = style.single_panel()
    colouring = Colouring.of(results)
    _draw_runs(axes, runs, runs[x].to_numpy(), runs[y].sum(axis=1, skipna=False).to_numpy(), colouring)
    starts = runs[runs["t"] == 0]
    axes.plot(starts[x], starts[y].sum(axis=1), "x", color=style.BLACK, markersize=5, linestyle="", zorder=6)
    handles = [*_history_handles(runs, colouring), marker_handle("Start", marker="x", markersize=5)]
    for stability, states in _equilibria(results).groupby("stability", observed=True):
        text, look = _STABILITY_MARKS[stability]
        axes.plot(states[x], states[y].sum(axis=1), color=style.BLACK, linestyle="", zorder=5, **look)
        handles.append(marker_handle(text, **look))
    axes.set(xlabel=axis_label(results, x), ylabel=prevalence_label(results) if others else axis_label(results, y[0]))
    colouring.explain(figure, *handles)
    caption = f"Each curve is one run, {_which(results, runs)}. Curves can cross, because this is a projection."
    return CaptionedFigure(figure, "Phase plane", caption + _caption_warnings(results, runs))


def _last_history(results: Results) -> int:
    """Several points show their own runs only. One has room for its other histories too."""
    return _MOST_HISTORIES if len(results.drawn_points) == 1 else 0


def _runs(results: Results) -> pd.DataFrame:
    if not results.has("trajectories"):
        return pd.DataFrame()
    last = _last_history(results)
    columns = ["point", "history", "t", *results.model.compartments, *results.model.outputs]
    pieces = read_pieces(results.path("trajectories"), columns, results.drawn_points)
    runs = pd.concat(piece.filter(piece["history"].to_numpy() <= last).to_pandas() for piece in pieces)
    return with_totals(results.model, runs.dropna(subset=list(results.model.compartments))).reset_index(drop=True)


def _equilibria(results: Results) -> pd.DataFrame:
    """Those of a single shown point. The equilibria of several would crowd the runs out."""
    if len(results.drawn_points) > 1 or not results.has("equilibria"):
        return pd.DataFrame(columns=["stability", *results.model.compartments, *results.model.groups])
    return with_totals(results.model, results.at("equilibria", results.drawn_points).dropna(subset="kind"))


def _draw_runs(axes: Axes, runs: pd.DataFrame, x: Floats, y: Floats, colouring: Colouring) -> None:
    for (point, history), rows in runs.groupby(["point", "history"]).indices.items():
        if history:
            axes.plot(x[rows], y[rows], color=style.SKY, linewidth=0.7, zorder=1)
        elif len(colouring.colours) == 1:
            sns.lineplot(x=x[rows], y=y[rows], color=colouring.colours[point], estimator=None, sort=False, ax=axes)
        else:
            # A wide oscillation would hide the other runs, so it lies beneath them.
            order = 2 - 0.5 * np.std(y[rows] / (np.ptp(y) or 1))
            axes.plot(x[rows], y[rows], color=colouring.colours[point], linewidth=1.1, zorder=order)


def _history_handles(runs: pd.DataFrame, colouring: Colouring) -> list[Line2D]:
    if not runs["history"].any():
        return []
    own = [line_handle("The model's history", *colouring.colours.values())] if not runs["history"].all() else []
    return [*own, line_handle("Random histories", style.SKY, linewidth=0.7)]


def _end_of_transient(results: Results, runs: pd.DataFrame, names: Sequence[str]) -> float:
    """A time by which every curve has stayed within the range of its tail for a while, or the end of the runs."""
    times, values, keys = np.unique(runs["t"]), runs[names], [runs["point"], runs["history"]]
    tails = values.where(runs["t"] >= 0.75 * times[-1], axis=0).groupby(keys)
    outside = np.maximum(tails.transform("min") - values, values - tails.transform("max"))
    transient = (outside > _AT_REST * (values.max() - values.min())).any(axis=1)
    # A tail that still swings, with no period to say for how long to watch it, is shown whole.
    swings = (tails.max() - tails.min() > _AT_REST * (values.max() - values.min())).any(axis=1)
    periods = results.at("outcomes", results.drawn_points, ["point", "history", "period"]).set_index(
        ["point", "history"]
    )
    cycles = _CYCLES_DRAWN * periods["period"][swings.index[swings]].fillna(np.inf).to_numpy().max(initial=0)
    cut_short = runs["t"].groupby(keys).max().min() < results.study.t_end * (1 - 1e-9)
    if cut_short or not (transient.any() or cycles):
        return float(times[-1])
    end = np.nanmax([1.3 * runs["t"][transient].max(), cycles, times[min(20, len(times) - 1)]])
    return float(times[min(np.searchsorted(times, end), len(times) - 1)])


def _which(results: Results, runs: pd.DataFrame) -> str:
    others = runs["history"].nunique() - int(not runs["history"].all())
    if results.size == 1 or others:
        drawn = ["the model's history"] * int(not runs["history"].all())
        drawn += [counted(others, "random history", "random histories")] * bool(others)
        return f"from {' and '.join(drawn)}" + (f", at point {results.drawn_points[0]}" if results.size > 1 else "")
    return f"at {runs['point'].nunique()} of the {results.size:,} points, from the model's history"


def _caption_warnings(results: Results, runs: pd.DataFrame) -> str:
    """Warnings of runs that failed, and of stored times too far apart to follow an oscillation."""
    step = runs["t"].diff().max()
    ends = results.at("outcomes", results.drawn_points, ["history", "fate", "period"])
    ends = ends[ends["history"] <= _last_history(results)]
    caveats = ""
    if failed := ends["fate"].isna().sum():
        caveats += f" Not shown, or shown only in part: {counted(failed, 'failed run')}."
    if (period := ends["period"].min()) < 8 * step:
        caveats += (
            f" The solution is stored every {number(step)} time units, and its period is {number(period)}. So the "
            "curve looks rough. A smaller t_end gives a smoother curve."
        )
    return caveats
