"""`epilag check`: validate files without running them."""

from collections import Counter
from collections.abc import Iterator, Sequence

from epilag.study.load import load_studies
from epilag.study.study import Study

_POINTS_CHECKED = 100_000


def check(files: Sequence[str]) -> None:
    # Nothing is printed until every file has passed.
    lines = [line for study in load_studies(files).values() for line in (_summary(study), *_notes(study))]
    print(*lines, sep="\n")


def _summary(study: Study) -> str:
    model, design = study.model, study.design
    points = f"{design.size:,} points ({design.kind}) in {', '.join(design.names)}" if design.names else "one point"
    infected = f"infected {', '.join(model.new_infections)}" if model.new_infections else "no new_infections, so no R0"
    return f"{study.files[0].name}: ok. Compartments {', '.join(model.compartments)}; {infected}; {points}."


def _notes(study: Study) -> Iterator[str]:
    if not study.model.stages and not study.design.names:
        return
    from epilag.model.points import resolve_points

    if study.model.stages:
        from epilag.solver.ensemble import check_start

        yield from (f"  note: {note}" for note in check_start(resolve_points(study.model, None)))
    points = resolve_points(study.model, study.design.points(0, _POINTS_CHECKED))
    for status, count in Counter(points.status[~points.valid]).items():
        yield f"  note: {count:,} of the first {len(points):,} points will have the status '{status}'."
