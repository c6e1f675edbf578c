"""Where the runs of a design end, against R0 or against the one varied parameter."""

from collections.abc import Callable, Iterator

from epilag.report.plots.binning import Batch, Cloud, Scale
from epilag.report.plots.legends import codes, fate_kinds, prevalence_label
from epilag.report.plots.style import INK, R0, Plate, add_legend, label, line_key, single
from epilag.report.results import Results
from epilag.report.symbols import counted, number


def prevalence_against_r0(results: Results) -> Plate | None:
    summary = results.whole("summary").iloc[0]
    # Over one point, or a delay that R0 ignores, every mark would stand on one line.
    if not summary["r0_max"] > summary["r0_min"] * (1 + 1e-9):
        return None
    cloud = _final_states(results, "thresholds", "r0", lambda low, high: Scale.around(min(low, 1), max(high, 1)))
    if cloud is None:
        return None
    figure, axes = single()
    cloud.draw(axes)
    axes.axvline(1, color=INK, linestyle="--", linewidth=0.8)
    axes.set(xlabel=f"Basic reproduction number, {R0}", ylabel=prevalence_label(results, final=True))
    add_legend(figure, [*cloud.keys, line_key(f"{R0} = 1", linestyle="--", linewidth=0.8)])
    return Plate(figure, "Final prevalence against $R_0$", _caption(results, cloud))


def response(results: Results) -> Plate | None:
    if len(results.varied) != 1:
        return None
    name = results.varied[0]
    logarithmic = results.study.design.ranges[name].log or None
    cloud = _final_states(results, "parameters", name, lambda low, high: Scale.around(low, high, logarithmic))
    if cloud is None:
        return None
    figure, axes = single()
    cloud.draw(axes)
    axes.set(xlabel=label(name), ylabel=prevalence_label(results, final=True))
    add_legend(figure, cloud.keys)
    return Plate(figure, f"The final state against ${name}$", _caption(results, cloud))


def _final_states(results: Results, table: str, column: str, scale: Callable[[float, float], Scale]) -> Cloud | None:
    kinds = fate_kinds(results)

    def stream() -> Iterator[Batch]:
        for runs, x in results.beside("outcomes", ["fate", "prevalence"], table, column):
            yield x, runs["prevalence"], codes(runs["fate"], kinds)

    return Cloud.of(stream, list(kinds.values()), scale, lambda low, high: Scale.around(min(low, 0), high))


def _caption(results: Results, cloud: Cloud) -> str:
    caption = f"The state of {counted(cloud.size, 'run')} at $t$ = {number(results.study.t_end)}, by fate."
    if cloud.tally.totals[list(fate_kinds(results)).index("oscillating")]:
        caption += " An oscillating run is caught at whatever phase it has then."
    if missing := results.size * (1 + results.study.histories.count) - cloud.size:
        caption += f" Left out, as failed or without a finite value: {counted(missing, 'run')}."
    return caption + cloud.remark
