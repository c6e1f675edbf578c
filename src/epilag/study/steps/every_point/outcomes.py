"""The outcome of every point and history."""

from collections.abc import Mapping
from typing import Any

from epilag.analysis.outcomes.table import classify_outcomes
from epilag.model.points import Points
from epilag.study.steps import Pieces

BATCH = 50_000


def compute(points: Points, t_end: float, rtol: float, histories: Mapping[str, Any] | None) -> Pieces:
    yield "outcomes", classify_outcomes(points.model, t_end, points, rtol, histories=histories)
