"""Where the runs of a design end, against R0 or against the one varied parameter."""

from collections.abc import Callable, Iterator

from epilag.report.plots.binning import Batch, Scale, Scatter
from epilag.report.plots.legends import axis_label, codes, fate_categories, prevalence_label
from epilag.report.plots.style import DASHED, R0, CaptionedFigure, add_legend, single_panel
from epilag.report.results import Results
from epilag.report.typesetting import number
from epilag.report.wording import counted


def prevalence_against_r0(results: Results) -> CaptionedFigure | None:
    # Over one point, or a delay that R0 ignores, every mark would stand on one line.
    if not results.summary["r0_max"] > results.summary["r0_min"] * (1 + 1e-9):
        return None
    return _final_states(results, None, lambda low, high: Scale.around(min(low, 1), max(high, 1)))


def response(results: Results) -> CaptionedFigure | None:
    if len(results.varied) != 1:
        return None
    logarithmic = results.study.design.ranges[results.varied[0]].log or None
    return _final_states(results, results.varied[0], lambda low, high: Scale.around(low, high, logarithmic))


def _final_states(results: Results, name: str | None, scale: Callable[[float, float], Scale]) -> CaptionedFigure | None:
    """Against the parameter of this name, or else against R0."""
    categories, along = fate_categories(results), ("parameters", name) if name else ("thresholds", "r0")

    def stream() -> Iterator[Batch]:
        for runs, x in results.with_point_values("outcomes", ["fate", "prevalence"], *along):
            yield x, runs["prevalence"], codes(runs["fate"], categories)

    scatter = Scatter.of(stream, list(categories.values()), scale, lambda low, high: Scale.around(min(low, 0), high))
    if scatter is None:
        return None
    figure, axes = single_panel()
    scatter.draw(axes)
    threshold = [] if name else [axes.axvline(1, label=f"{R0} = 1", **DASHED)]
    axes.set_xlabel(axis_label(results, name) if name else f"Basic reproduction number, {R0}")
    axes.set_ylabel(prevalence_label(results, final=True))
    add_legend(figure, [*scatter.handles, *threshold])
    caption = f"The marks show {counted(scatter.size, 'run')} at $t$ = {number(results.study.t_end)}, coloured by fate."
    if scatter.histogram.totals[list(categories).index("oscillating")]:
        caption += " An oscillating run can be anywhere in its cycle at that time."
    if missing := results.size * (1 + results.study.histories.count) - scatter.size:
        caption += f" Not shown, because the run failed or a value is missing: {counted(missing, 'run')}."
    title = f"The final state against ${name}$" if name else "Final prevalence against $R_0$"
    return CaptionedFigure(figure, title, caption + scatter.remark)
