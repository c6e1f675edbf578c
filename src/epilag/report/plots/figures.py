"""The step `plots`: draw all the figures of a study, and store them with their captions."""

import json
from collections.abc import Callable
from pathlib import Path

from epilag.files.writing import atomic
from epilag.report.plots import bounds, counterexamples, final_states, maps, sensitivity, stability, trajectories
from epilag.report.plots.functionals import functionals
from epilag.report.plots.rendering import SUFFIXES, render
from epilag.report.plots.style import CaptionedFigure, figure_style
from epilag.report.results import Results
from epilag.study.layout import CAPTIONS_FILE, FIGURE_FOLDER
from epilag.study.study import Study

# By the name of its files, in the order of the report.
FIGURES: dict[str, Callable[[Results], CaptionedFigure | None]] = {
    "search": counterexamples.search,
    "fates": maps.fate_map,
    "regions": maps.region_map,
    "prevalence": final_states.prevalence_against_r0,
    "response": final_states.response,
    "time_series": trajectories.time_series,
    "phase_plane": trajectories.phase_plane,
    "bifurcation": stability.bifurcation_diagram,
    "stability_chart": stability.stability_chart,
    "spectrum": stability.spectrum,
    "bounds": bounds.bounds,
    "functionals": functionals,
    "brackets": bounds.brackets,
    "elasticities": sensitivity.elasticities,
    "correlations": sensitivity.rank_correlations,
}
FILES = {f"{name}.{suffix}" for name in FIGURES for suffix in SUFFIXES}  # the workflow deletes no other file


def compute(study: Study, folder: Path, key: str = "") -> None:
    """Store each figure that has something to show, and delete the files of those that no longer do."""
    results, captions, drawn = Results(study, folder), {}, []
    (folder / FIGURE_FOLDER).mkdir(exist_ok=True)
    for name, draw in FIGURES.items():
        with figure_style():
            captioned = draw(results)
            files = render(captioned.figure) if captioned else {}
        if captioned is None:
            for suffix in SUFFIXES:
                (folder / FIGURE_FOLDER / f"{name}.{suffix}").unlink(missing_ok=True)
            continue
        captions[name] = {"title": captioned.title, "caption": captioned.caption}
        for suffix, content in files.items():
            drawn.append(f"{name}.{suffix}")
            with atomic(folder / FIGURE_FOLDER / drawn[-1]) as partial:
                partial.write_bytes(content)
    with atomic(folder / CAPTIONS_FILE) as partial:
        partial.write_text(json.dumps({"epilag-key": key, "captions": captions, "files": drawn}, indent=1))
