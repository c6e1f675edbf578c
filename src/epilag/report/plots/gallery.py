"""Draw all the figures of a study, and store them."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from epilag.files.writing import atomic
from epilag.report.plots import bounds, drivers, maps, proofs, search, series, stability, sweeps
from epilag.report.plots.files import SUFFIXES, render
from epilag.report.plots.style import Plate, house_style
from epilag.report.results import Results
from epilag.study.layout import FIGURE_FOLDER

# By the name of its files, in the order of the report.
FIGURES: dict[str, Callable[[Results], Plate | None]] = {
    "search": search.search,
    "fates": maps.fate_map,
    "regions": maps.region_map,
    "prevalence": sweeps.prevalence_against_r0,
    "response": sweeps.response,
    "time_series": series.time_series,
    "phase_plane": series.phase_plane,
    "bifurcation": stability.bifurcation_diagram,
    "stability_chart": stability.stability_chart,
    "spectrum": stability.spectrum,
    "bounds": bounds.bounds,
    "functionals": proofs.functionals,
    "brackets": proofs.brackets,
    "elasticities": drivers.elasticities,
    "correlations": drivers.rank_correlations,
}


@dataclass(frozen=True)
class Picture:
    """A stored figure, as the page embeds it."""

    name: str
    title: str
    caption: str
    png: bytes

    @property
    def size(self) -> tuple[int, int]:
        """In pixels, from the PNG's header."""
        return struct.unpack(">II", self.png[16:24])


def draw_figures(results: Results) -> Iterator[Picture]:
    """Store each figure that has something to show, and delete the files of those that no longer do."""
    for name, draw in FIGURES.items():
        with house_style():
            plate = draw(results)
            files = render(plate.figure) if plate else {}
        for suffix in SUFFIXES:
            path = results.folder / FIGURE_FOLDER / f"{name}.{suffix}"
            if plate:
                with atomic(path) as partial:
                    partial.write_bytes(files[suffix])
            else:
                path.unlink(missing_ok=True)
        if plate:
            yield Picture(name, plate.title, plate.caption, files["png"])
