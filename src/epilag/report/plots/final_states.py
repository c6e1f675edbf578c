"""Where the runs of a design end, against R0 or against the one varied parameter."""

from collections.abc import Callable, Iterator

from epilag.report.plots.binning import Batch, Scale, Scatter
from epilag.report.plots.legends import codes, fate_categories, prevalence_label
from epilag.report.plots.style import BLACK, R0, CaptionedFigure, add_legend, label, line_handle, single_panel
from epilag.report.results import Results
from epilag.report.typesetting import counted, number


def prevalence_against_r0(results: Results) -> CaptionedFigure | None:
    summary = results.read("summary").iloc[0]
    # Over one point, or a delay that R0 ignores, every mark would stand on one line.
    if not summary["r0_max"] > summary["r0_min"] * (1 + 1e-9):
        return None
    scatter = _final_states(results, "thresholds", "r0", lambda low, high: Scale.around(min(low, 1), max(high, 1)))
    if scatter is None:
        return None
    figure, axes = single_panel()
    scatter.draw(axes)
    axes.axvline(1, color=BLACK, linestyle="--", linewidth=0.8)
    axes.set(xlabel=f"Basic reproduction number, {R0}", ylabel=prevalence_label(results, final=True))
    add_legend(figure, [*scatter.handles, line_handle(f"{R0} = 1", linestyle="--", linewidth=0.8)])
    return CaptionedFigure(figure, "Final prevalence against $R_0$", _caption(results, scatter))


def response(results: Results) -> CaptionedFigure | None:
    if len(results.varied) != 1:
        return None
    name = results.varied[0]
    logarithmic = results.study.design.ranges[name].log or None
    scatter = _final_states(results, "parameters", name, lambda low, high: Scale.around(low, high, logarithmic))
    if scatter is None:
        return None
    figure, axes = single_panel()
    scatter.draw(axes)
    axes.set(xlabel=label(name), ylabel=prevalence_label(results, final=True))
    add_legend(figure, scatter.handles)
    return CaptionedFigure(figure, f"The final state against ${name}$", _caption(results, scatter))


def _final_states(results: Results, table: str, column: str, scale: Callable[[float, float], Scale]) -> Scatter | None:
    categories = fate_categories(results)

    def stream() -> Iterator[Batch]:
        for runs, x in results.with_point_values("outcomes", ["fate", "prevalence"], table, column):
            yield x, runs["prevalence"], codes(runs["fate"], categories)

    return Scatter.of(stream, list(categories.values()), scale, lambda low, high: Scale.around(min(low, 0), high))


def _caption(results: Results, scatter: Scatter) -> str:
    caption = f"The marks show {counted(scatter.size, 'run')} at $t$ = {number(results.study.t_end)}, coloured by fate."
    if scatter.histogram.totals[list(fate_categories(results)).index("oscillating")]:
        caption += " An oscillating run can be anywhere in its cycle at that time."
    if missing := results.size * (1 + results.study.histories.count) - scatter.size:
        caption += f" Not shown, because the run failed or a value is missing: {counted(missing, 'run')}."
    return caption + scatter.remark
