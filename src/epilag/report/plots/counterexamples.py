"""The search for a counterexample where no theorem applies."""

from collections.abc import Iterator

import numpy as np

from epilag.report.plots import style
from epilag.report.plots.binning import Batch, Scale, Scatter
from epilag.report.plots.legends import codes
from epilag.report.plots.style import CaptionedFigure, Category
from epilag.report.results import Results
from epilag.report.wording import counted
from epilag.study.tables import count_rows

_VERDICTS = {
    "converged": Category("Converged", style.BLUE),
    "undecided": Category("Undecided", style.GREY, "P"),
    "counterexample": Category("Counterexample", style.VERMILION, "X"),
}
_ROUNDING = 1e-16


def search(results: Results) -> CaptionedFigure | None:
    if not results.has("convergence"):
        return None

    def stream() -> Iterator[Batch]:
        for runs in results.batches("convergence", ["damping", "distance", "verdict"]):
            yield runs["damping"], np.maximum(runs["distance"], _ROUNDING), codes(runs["verdict"], _VERDICTS)

    steps = results.read("search")
    worst = steps.loc[steps["step"] == "optimiser", "damping"].dropna().tolist()
    scatter = Scatter.of(
        stream,
        list(_VERDICTS.values()),
        lambda low, high: Scale.around(min([low, *worst]), max([high, *worst])),
        lambda low, high: Scale.around(low, high, log=True),
    )
    if scatter is None:
        return None
    figure, axes = style.single_panel()
    scatter.draw(axes)
    lines = [axes.axvline(damping, label="Least damping found", **style.DASHED) for damping in worst]
    axes.set(
        xlabel=r"Damping of the rightmost root, $-\mathrm{Re}\,z\,/\,|z|$",
        ylabel="Relative distance from the equilibrium",
    )
    style.add_legend(figure, [*scatter.handles, *lines])
    caption = (
        f"Each mark shows how close a run came to the equilibrium, at a point where global stability is not proved. "
        f"The figure has {counted(scatter.size, 'run')}. "
        "Negative damping means that the equilibrium is unstable. This is evidence, but not a proof."
    )
    if missing := count_rows(results.path("convergence")) - scatter.size:
        caption += f" Not shown, because the run failed or the root is unknown: {counted(missing, 'run')}."
    return CaptionedFigure(figure, "Search for a counterexample", caption + scatter.remark)
