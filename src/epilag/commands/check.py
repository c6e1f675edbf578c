"""`epilag check`: validate files without running them."""

from collections import Counter
from collections.abc import Iterator, Sequence

from epilag.model.model import Model
from epilag.model.points import resolve_points
from epilag.study.load import load_studies
from epilag.study.study import Study

_POINTS_CHECKED = 100_000


def check(files: Sequence[str]) -> None:
    # Nothing is printed until every file has passed.
    lines = []
    for study in load_studies(files).values():
        lines += [_summary(study), *(f"  note: {note}" for note in _notes(study))]
    print(*lines, sep="\n")


def _summary(study: Study) -> str:
    model, design = study.model, study.design
    points = f"{design.size:,} points ({design.kind}) in {', '.join(design.names)}" if design.names else "one point"
    infected = f"infected {', '.join(model.new_infections)}" if model.new_infections else "no new_infections, so no R0"
    return f"{study.files[0].name}: ok. Compartments {', '.join(model.compartments)}; {infected}; {points}."


def _notes(study: Study) -> Iterator[str]:
    model = study.model
    for name in _unused_parameters(model):
        yield f"Nothing uses the parameter {name}{', which the design varies' if name in study.design.names else ''}."
    for name in model.unused_delays:
        yield f"Nothing uses the delay {name}. It takes effect only in a term such as mean(I(t - {name}))."
    if model.stages or model.new_infections:
        from epilag.solver.driver.ensemble import check_start

        yield from check_start(resolve_points(model, None))
    points = resolve_points(model, study.design.points(0, _POINTS_CHECKED))
    among = f"the {'first ' if len(points) < study.design.size else ''}{len(points):,}"
    for status, count in Counter(points.status[~points.valid]).items():
        yield f"{count:,} of {among} points will have the status '{status}'."


def _unused_parameters(model: Model) -> list[str]:
    parts = [*model.dynamics(), *model.formulas.values(), *model.history.values(), *model.initial.values()]
    parts += [part for stage in model.stages.values() for part in (stage.duration, stage.loss)]
    parts += [part for kernel in model.kernels.values() for part in kernel.fields.values()]
    used = {symbol.name for part in parts for symbol in part.free_symbols}
    return [name for name in model.parameters if name not in used]
