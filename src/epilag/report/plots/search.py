"""The search for a counterexample where no theorem applies."""

from collections.abc import Iterator

import numpy as np

from epilag.report.plots.binning import Batch, Cloud, Scale
from epilag.report.plots.legends import codes
from epilag.report.plots.style import BLUE, GREY, INK, VERMILION, Kind, Plate, add_legend, line_key, single
from epilag.report.results import Results
from epilag.report.symbols import counted
from epilag.study.tables import count_rows

_VERDICTS = {
    "converged": Kind("Converged", BLUE),
    "undecided": Kind("Undecided", GREY, "P"),
    "counterexample": Kind("Counterexample", VERMILION, "X"),
}
_ROUNDING = 1e-16


def search(results: Results) -> Plate | None:
    if not results.has("convergence"):
        return None

    def stream() -> Iterator[Batch]:
        for runs in results.batches("convergence", ["damping", "distance", "verdict"]):
            yield runs["damping"], np.maximum(runs["distance"], _ROUNDING), codes(runs["verdict"], _VERDICTS)

    steps = results.whole("search")
    worst = steps.loc[steps["step"] == "optimiser", "damping"].dropna().tolist()
    cloud = Cloud.of(
        stream,
        list(_VERDICTS.values()),
        lambda low, high: Scale.around(min([low, *worst]), max([high, *worst])),
        lambda low, high: Scale.around(low, high, log=True),
    )
    if cloud is None:
        return None
    figure, axes = single()
    cloud.draw(axes)
    for damping in worst:
        axes.axvline(damping, color=INK, linestyle="--", linewidth=0.8)
    axes.set(
        xlabel=r"Damping of the rightmost root, $-\mathrm{Re}\,z\,/\,|z|$",
        ylabel="Relative distance from the equilibrium",
    )
    add_legend(figure, [*cloud.keys, *[line_key("The optimiser's least", linestyle="--", linewidth=0.8)] * len(worst)])
    caption = (
        f"How close {counted(cloud.size, 'run')} came to the equilibrium at points that no global theorem covers. "
        "A damping below zero would be instability. This is evidence, not proof."
    )
    if missing := count_rows(results.path("convergence")) - cloud.size:
        caption += f" Left out, as failed or without a confirmed root: {counted(missing, 'run')}."
    return Plate(figure, "Search for a counterexample", caption + cloud.remark)
