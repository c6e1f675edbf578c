"""The rungs at the points of one case. Each is worked out once, when it is first asked for."""

from functools import cached_property

import numpy as np
import sympy as sp

from epilag.model.expressions.evaluate import Floats
from epilag.theory.general.normal_form import Case
from epilag.theory.general.rungs import boundedness, extinction, face, persistence, positivity, regularity
from epilag.theory.general.rungs.cooperative import Cooperative, decays, grows
from epilag.theory.signs.values import Mask


class Ladder:
    """A mask is true where a step is proved, given the steps before it."""

    def __init__(self, case: Case) -> None:
        self.case, self.form = case, case.form
        self.nowhere = np.zeros(len(case), bool)

    @cached_property
    def nonnegative(self) -> Mask:
        return self.case.holds(sp.And(positivity.densities(self.case), *positivity.conditions(self.form).values()))

    @cached_property
    def regular(self) -> Mask:
        return self.case.holds(sp.And(*regularity.conditions(self.form).values()))

    @cached_property
    def sums(self) -> boundedness.UpperBounds:
        return boundedness.check_rounds(self.case, boundedness.find_rounds(self.form))

    @cached_property
    def upper(self) -> dict[str, Floats]:
        """A bound on each lim sup, or inf. It holds where `bounded` does."""
        return extinction.sharpen(self.case, self.sums.upper)

    @cached_property
    def has_upper_bounds(self) -> Mask:
        return np.all([np.isfinite(self.sums.upper[name]) for name in self.form.compartments], axis=0)

    @property
    def bounded(self) -> Mask:
        return self.nonnegative & self.regular & self.has_upper_bounds

    @cached_property
    def face(self) -> face.Face | None:
        found = face.find_face(self.form)
        return found if isinstance(found, face.Face) else None

    @cached_property
    def face_converges(self) -> Mask:
        return face.converges(self.case, self.face) if self.face else self.nowhere

    @cached_property
    def comparison(self) -> extinction.Comparison:
        return extinction.compare(self.case, self.upper)

    @cached_property
    def comparison_decays(self) -> Mask:
        return decays(self.comparison.system, self.comparison.vector)

    @cached_property
    def linearisation(self) -> tuple[Cooperative, Cooperative] | None:
        return persistence.linearise(self.case, self.face) if self.face else None

    @cached_property
    def _suggestion(self) -> Floats:
        return self.linearisation[0].suggest() if self.linearisation else np.empty(0)

    @property
    def growing_vector(self) -> Floats:
        return np.maximum(-self._suggestion, 0)

    @cached_property
    def invades(self) -> Mask:
        if not self.linearisation:
            return self.nowhere
        return self.face_converges & grows(self.linearisation[0], self.growing_vector)

    @cached_property
    def cannot_invade(self) -> Mask:
        if not self.linearisation:
            return self.nowhere
        return self.face_converges & decays(self.linearisation[1], self._suggestion)

    @cached_property
    def supply(self) -> persistence.Supply:
        return persistence.find_supply(self.form)

    @cached_property
    def _links_hold(self) -> Mask:
        return self.case.holds(self.supply.condition)

    @property
    def connected(self) -> Mask:
        return self._links_hold & (self.supply.unreached is None)

    @property
    def supplied(self) -> Mask:
        return self._links_hold & (not self.supply.unsupplied)

    @property
    def dies_out(self) -> Mask:
        return self.bounded & self.face_converges & self.comparison_decays

    @property
    def permanent(self) -> Mask:
        return self.bounded & self.invades & self.connected & self.supplied
