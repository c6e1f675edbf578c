"""The spectrum, the bifurcation diagram and the stability chart."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from epilag.report.plots import style
from epilag.report.plots.binning import Histogram, Scale, set_scales
from epilag.report.plots.legends import Colouring, axis_label, codes, fate_categories, prediction_categories
from epilag.report.plots.maps import draw_histogram, edges_around
from epilag.report.plots.style import CaptionedFigure, line_handle, marker_handle
from epilag.report.results import Results
from epilag.report.typesetting import number

_MOST_SPECTRA = 6
_EQUILIBRIA = {"disease_free": "Disease-free state", "endemic": "Endemic state", "other": "Equilibrium"}
_BRANCHES = {
    "stable": ("Stable", "-"),
    "unstable": ("Unstable", "--"),
    "undetermined": ("Marginal or not determined", ":"),
}
_BOUNDARIES = {"threshold": ("Threshold", "s", "-"), "fold": ("Fold", "D", "-."), "hopf": ("Hopf", "o", "--")}


def spectrum(results: Results) -> CaptionedFigure | None:
    if not results.has("roots"):
        return None
    roots = results.at("roots", results.drawn_points, ["point", "equilibrium", "real", "imag"]).dropna()
    roots = roots.merge(results.at("equilibria", results.drawn_points, ["point", "equilibrium", "kind", "stability"]))
    if roots.empty:
        return None
    # The table's count may end between the two roots of a conjugate pair.
    roots = pd.concat([roots, roots.assign(imag=-roots["imag"])]).drop_duplicates()
    alone = len(results.drawn_points) == 1
    roots["rank"] = roots.groupby(["point", "kind"], observed=True)["equilibrium"].rank("dense").astype(int)
    several = roots.groupby("kind", observed=True)["rank"].max() > 1
    groups = [rows for _, rows in roots.groupby(["kind", "rank"], observed=True)]
    figure, axes = style.panels(min(len(groups), _MOST_SPECTRA), 3, 2.7)
    colouring = Colouring.of(results)
    for panel, rows in zip(axes, groups, strict=False):
        look = {"palette": colouring.colours, "s": 30 if alone else 16, "linewidth": 0, "legend": False}
        sns.scatterplot(rows, x="real", y="imag", hue="point", ax=panel, zorder=3, **look)
        _mark_right_half_plane(panel, rows["real"])
        first = rows.iloc[0]
        title = _EQUILIBRIA[first["kind"]] + f" {first['rank']}" * bool(several[first["kind"]])
        panel.set(title=title + f": {first['stability']}" * alone, xlabel="Real part", ylabel="")
    for panel in axes[::3]:
        panel.set_ylabel("Imaginary part")
    colouring.explain(figure)
    where = "each equilibrium" if results.size == 1 else f"the equilibria at {roots['point'].nunique()} of the points"
    caption = f"The dots are the rightmost characteristic roots of {where}. A root in the grey area means instability."
    if len(roots.groupby(["point", "equilibrium"])) < results.at("equilibria", results.drawn_points)["kind"].count():
        caption += " An equilibrium is not shown if its roots are not known."
    if len(groups) > len(axes):
        caption += f" Only the first {len(axes)} of {len(groups)} equilibria are drawn."
    if any(panel.get_xscale() != "linear" for panel in axes):
        caption += " If the roots differ greatly in size, the real axis is logarithmic except near zero."
    return CaptionedFigure(figure, "Spectrum", caption)


def _mark_right_half_plane(axes: Axes, real: pd.Series) -> None:
    """Shade it. With a short delay most roots lie far to the left, and must not squeeze the rest onto the axis."""
    size = real.abs().max() or 1
    near = max(real.abs().min(), 1e-4 * size)
    if size > 60 * near:
        linear = 10 ** np.ceil(np.log10(near))
        axes.set_xscale("symlog", linthresh=linear)
        axes.locator_params(axis="x", numticks=4)
        left, right = min(2 * real.min(), -linear), max(2 * real.max(), linear)
    else:
        left, right = min(real.min(), 0) - 0.07 * size, max(real.max(), 0) + 0.12 * size
        axes.locator_params(axis="x", nbins=4)
    axes.axvspan(0, right, color="0.92", linewidth=0)
    axes.axvline(0, color=style.BLACK, linewidth=0.7)
    axes.set_xlim(left, right)


def bifurcation_diagram(results: Results) -> CaptionedFigure | None:
    if not results.has("ranges"):
        return None
    name, span = next(iter(results.study.boundaries.items()))
    # The range of a sum is not the sum of the ranges, so one compartment stands for the infected.
    level = next((name for name in results.infected if name not in results.model.stages), results.infected[0])
    figure, axes = style.single_panel(4.2)
    handles = [*_draw_branches(axes, results, name, level), *_draw_ranges(axes, results, level)]
    if not handles:
        return None
    caption = f"For each value of ${name}$, the marks show the range of ${level}$ in the last quarter of a run."
    caption += " The black lines are the equilibria." * results.has("branches")
    handles += _draw_boundary_points(axes, results, name, level)
    if len(results.study.boundaries) == 2:
        second = list(results.study.boundaries)[1]
        caption += f" Here ${second}$ = {number(results.model.parameters[second])}."
    axes.set(xlabel=axis_label(results, name), ylabel=axis_label(results, level), xlim=span)
    style.add_legend(figure, handles)
    return CaptionedFigure(figure, "Bifurcation diagram", caption + _others_fixed(results))


def _draw_branches(axes: Axes, results: Results, name: str, level: str) -> list[Artist]:
    drawn = set()
    for _, branch in results.read("branches").groupby("branch"):
        start = 0
        for stability, segments in groupby(map(segment_stability, pairwise(branch["stability"]))):
            stop = start + len(list(segments))
            rows = branch.iloc[start : stop + 1]
            axes.plot(rows[name], rows[level], color=style.BLACK, linestyle=_BRANCHES[stability][1], zorder=3)
            drawn.add(stability)
            start = stop
    return [line_handle(text, linestyle=dashes) for key, (text, dashes) in _BRANCHES.items() if key in drawn]


def segment_stability(ends: tuple[str, str]) -> str:
    """A marginal end is a boundary point, and leaves the verdict to the other. Ends that differ give none."""
    verdicts = set(ends) - {"marginal"}
    return verdicts.pop() if verdicts in ({"stable"}, {"unstable"}) else "undetermined"


def _draw_ranges(axes: Axes, results: Results, level: str) -> list[Artist]:
    handles: list[Artist] = []
    for fate, runs in results.read("ranges").groupby("fate", observed=True):
        kind = fate_categories(results)[fate]
        # Most histories end alike, and one mark does for them all.
        tails = runs[[f"{level}_min", f"{level}_max"]]
        alike = (tails / (tails.abs().max(axis=None) or 1)).round(3).assign(x=runs["parameter_value"]).duplicated()
        x, low, high = (runs.loc[~alike, column] for column in ("parameter_value", *tails.columns))
        axes.vlines(x, low, high, color=kind.colour, linewidth=3, alpha=0.25)
        sns.scatterplot(x=[*x, *x], y=[*low, *high], color=kind.colour, marker=kind.marker, s=20, linewidth=0, ax=axes)
        handles.append(marker_handle(f"Run: {kind.label.lower()}", kind.colour, kind.marker))
    return handles


def _draw_boundary_points(axes: Axes, results: Results, name: str, level: str) -> list[Artist]:
    handles: list[Artist] = []
    if len(results.study.boundaries) == 1:
        points = results.read("boundaries")
    else:
        # The boundaries are then curves. Of the branches' own points, only a Hopf point can be told by its root.
        points = results.read("branches").query("stability == 'marginal' and frequency > 0").assign(kind="hopf")
    for kind, rows in points.groupby("kind", observed=True):
        text, marker, _ = _BOUNDARIES[kind]
        look: dict[str, Any] = {"marker": marker, "markerfacecolor": "white", "markersize": 7}
        axes.plot(rows[name], rows[level], color=style.BLACK, linestyle="", zorder=4, **look)
        handles.append(marker_handle(text, **look))
    return handles


def stability_chart(results: Results) -> CaptionedFigure | None:
    if not results.has("chart") or not results.model.autonomous:
        return None
    (first, x), (second, y) = ((name, Scale(*span)) for name, span in results.study.boundaries.items())
    chart, categories = results.read("chart"), prediction_categories(results)
    histogram = Histogram(
        edges_around(x, np.unique(chart["first"])), edges_around(y, np.unique(chart["second"])), len(categories)
    )
    histogram.add(chart["first"].to_numpy(), chart["second"].to_numpy(), codes(chart["predicted"], categories))
    figure, axes = style.single_panel(4.6)
    handles = draw_histogram(axes, histogram, list(categories.values()))
    caption = "The colours show what the characteristic roots predict on a grid. The lines are the boundaries."
    boundaries = results.read("boundaries").dropna(subset="kind")
    for kind, rows in boundaries.groupby("kind", observed=True):
        text, _, dashes = _BOUNDARIES[kind]
        for _, curve in rows.groupby("curve"):
            axes.plot(curve[first], curve[second], color=style.BLACK, linestyle=dashes, linewidth=0.5)
            axes.plot(
                curve[first].where(curve["changes_stability"]), curve[second], color=style.BLACK, linestyle=dashes
            )
        handles.append(line_handle(text, linestyle=dashes))
    if not boundaries["changes_stability"].all():
        caption += " Where a line is thin, the equilibrium is unstable on both sides of it."
    set_scales(axes, x, y)
    axes.set(xlabel=axis_label(results, first), ylabel=axis_label(results, second))
    style.add_legend(figure, handles)
    return CaptionedFigure(figure, "Stability chart", caption + _others_fixed(results))


def _others_fixed(results: Results) -> str:
    varied_elsewhere = set(results.varied) - set(results.study.boundaries)
    return " The other parameters have their base values, not those of the design." if varied_elsewhere else ""
