"""Theorem D, on the system of Song, Ma and Takeuchi, whose births fall as the population grows.

The endemic equilibrium is locally stable for every delay. With one death rate for all, it is globally stable.
"""

from collections.abc import Iterator
from functools import cached_property

import sympy as sp

from epilag.theory.families.normal_form import NormalForm, Requirement
from epilag.theory.families.threshold import ABOVE
from epilag.theory.families.transmission import Mismatch
from epilag.theory.own_results.base import GLOBALLY_STABLE, LOCALLY_STABLE, OwnResult
from epilag.theory.papers.song import Song
from epilag.theory.signs import algebra
from epilag.theory.signs.values import all_of
from epilag.theory.statements import Finding, Result

_PERMANENT = (ABOVE, "rates", "deaths")  # the hypotheses of their Theorem 2.4


class DensityBirths(OwnResult):
    hypotheses = Song.hypotheses | {"equal deaths": "mu1 = mu2 = mu3"}
    results = (
        Result("Theorem D", "endemic_local", _PERMANENT, LOCALLY_STABLE),
        Result("Theorem D", "endemic_global", (*_PERMANENT, "equal deaths"), GLOBALLY_STABLE),
    )

    @classmethod
    def requirements(cls, form: NormalForm) -> Iterator[Requirement]:
        if form.crowding == 0:
            raise Mismatch("births are constant, and McCluskey's theorems say more")
        yield from Song.requirements(form)

    @cached_property
    def s0(self) -> sp.Expr:
        return Song(self.case).s0

    def judge(self) -> dict[str, Finding]:
        form = self.form
        excesses = (rate - form.susceptible_loss for rate in (form.removal - form.recovery, form.recovered_loss))
        equal = all_of(*(self.case.compare(algebra.expand(excess), "==") for excess in excesses))
        return Song(self.case).findings | {"equal deaths": Finding(equal)}
