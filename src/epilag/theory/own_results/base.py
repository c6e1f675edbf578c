"""What our own results share: their name in the tables, and the remark that they are not refereed."""

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.theory.families.family import Family
from epilag.theory.signs.values import Mask

ATTRACTS = "The endemic equilibrium is unique and globally attracting."
LOCALLY_STABLE = "The endemic equilibrium is locally asymptotically stable."
GLOBALLY_STABLE = "The endemic equilibrium is unique and globally asymptotically stable."


class OwnResult(Family):
    """No point is in two of these families, so a point has each hypothesis once."""

    source = "epilag"
    constant_names = ()  # the paper lists them
    remark = "This is epilag's own result, which no journal has refereed."

    def constants(self) -> dict[str, Floats]:
        return {}

    @property
    def needs_remark(self) -> Mask:
        return np.ones(len(self.points), bool)
