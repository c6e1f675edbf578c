"""Whether each run ends at its equilibrium, at the points that no theorem covers."""

from collections.abc import Mapping
from typing import Any

from epilag.model.points import Points
from epilag.study.steps import Pieces
from epilag.theory.counterexamples.convergence import Settings, follow_runs

BATCH = 10_000


def compute(points: Points, t_end: float, rtol: float, histories: Mapping[str, Any] | None) -> Pieces:
    yield "convergence", follow_runs(points, Settings(t_end, rtol, histories))
