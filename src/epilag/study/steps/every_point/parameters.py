"""The value of every parameter at every point of the design."""

import pandas as pd

from epilag.model.points import Points
from epilag.study.steps import Pieces

BATCH = 20_000


def compute(points: Points) -> Pieces:
    yield "parameters", pd.DataFrame({"point": points.ids} | {name: points[name] for name in points.model.parameters})
