"""`epilag check`: validate files without running them."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from epilag.errors import InputError, Place, located
from epilag.model.model import Model
from epilag.model.points import resolve_points
from epilag.report.groups import grouped
from epilag.study.jobs.plan import chunk_size_of
from epilag.study.load import load_studies
from epilag.study.study import Study

_POINTS_CHECKED = 100_000
_BOUNDARY_SIDE = 33


def check(files: Sequence[str]) -> None:
    # Nothing is printed until every file has passed.
    lines = []
    for study in load_studies(files).values():
        chunk_size_of(study)
        _try_steps(study)
        lines += [_summary(study), *(f"  note: {note}" for note in _notes(study))]
    print(*lines, sep="\n")


def _try_steps(study: Study) -> None:
    """Refuse what the jobs of a run would refuse, without running them."""
    model = study.model
    sides = np.meshgrid(*(np.linspace(low, high, _BOUNDARY_SIDE) for low, high in study.boundaries.values()))
    grid = resolve_points(model, pd.DataFrame(dict(zip(study.boundaries, map(np.ravel, sides), strict=True))))
    if study.boundaries and not grid.valid.any():
        cause = f"the model makes no sense anywhere in the range: {grid.status[0]}."
        raise InputError(cause, study.files[0], key="boundaries")
    # Only here is the solver imported, which `run` is spared.
    from epilag.solver.lowering.program import program_of

    with located(Place(study.files[0])):
        program_of(model)


def _summary(study: Study) -> str:
    model, design = study.model, study.design
    points = f"{design.size:,} points ({design.kind}) in {', '.join(design.names)}" if design.names else "one point"
    infected = (
        f"infected {_listed(model, list(model.new_infections))}"
        if model.new_infections
        else "no new_infections, so no R0"
    )
    return f"{study.files[0].name}: ok. Compartments {_listed(model, model.compartments)}; {infected}; {points}."


def _listed(model: Model, names: Sequence[str]) -> str:
    groups = grouped(model, names).items()
    return ", ".join(f"{name} ({len(members)} groups)" if name in model.groups else name for name, members in groups)


def start_notes(model: Model) -> list[str]:
    """Where a stage does not start at the value that the file gives it. Finding that out compiles the solver."""
    if not model.stages.keys() & {*model.history, *model.initial}:
        return []
    from epilag.solver.driver.ensemble import check_start

    return check_start(resolve_points(model, None))


def _notes(study: Study) -> Iterator[str]:
    model = study.model
    yield from start_notes(model)
    points = resolve_points(model, study.design.points(0, _POINTS_CHECKED))
    among = f"the {'first ' if len(points) < study.design.size else ''}{len(points):,}"
    for status, count in Counter(points.status[~points.valid]).items():
        yield f"{count:,} of {among} points will have the status '{status}'."
