"""What a job asks of the machine or the cluster. `span` is empty unless the job is a chunk."""

import math

from epilag.study.jobs.chunks import points_in
from epilag.study.jobs.plan import Part
from epilag.study.steps.pipeline import STEPS, Scope, Step

_RUNS_A_THREAD = 50_000
_MOST_THREADS = 8
_LEAST_MINUTES = 30


def threads(step: Step, part: Part, span: str = "") -> int:
    """Only the solver uses threads. The other steps run in parallel by chunks."""
    return max(1, min(_MOST_THREADS, _work(step, part, span) // _RUNS_A_THREAD)) if step.simulates else 1


def megabytes(step: Step, part: Part, span: str = "") -> int:
    """The libraries, and a batch, which is smaller in a small chunk."""
    return 1000 + min(900, _work(step, part, span) // 20)


def minutes(step: Step, part: Part, span: str = "") -> int:
    if _joins(step, part, span):
        return _LEAST_MINUTES + math.ceil(part.size * part.histories * STEPS["summary"].seconds / 60)
    return _LEAST_MINUTES + math.ceil(_work(step, part, span) * step.seconds / 60)


def _joins(step: Step, part: Part, span: str) -> bool:
    return step.is_chunked and part.is_chunked and not span


def _work(step: Step, part: Part, span: str) -> int:
    """The points that a job computes, or the runs if it makes or reads them. A join computes none."""
    if _joins(step, part, span):
        return 0
    points = len(points_in(span)) if span else part.kept if step.scope is Scope.KEPT_POINTS else part.size
    return points * (part.histories if step.simulates or "outcomes" in step.needs else 1)
