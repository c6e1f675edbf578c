"""Where a Volterra functional shows that the endemic equilibrium attracts, given that the system is permanent."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from epilag.theory.general.argument import Section
from epilag.theory.general.normal_form import Case, Form
from epilag.theory.general.volterra import words
from epilag.theory.general.volterra.certificate import Certificate, NoFunctional
from epilag.theory.general.volterra.checker import check
from epilag.theory.general.volterra.search import search
from epilag.theory.general.volterra.system import System
from epilag.theory.signs.values import Mask


@dataclass(frozen=True)
class Checked:
    """A certificate, and the conditions on the parameters under which it is a proof."""

    system: System
    certificate: Certificate
    conditions: Mapping[str, sp.Basic]


@dataclass(frozen=True)
class Settling:
    """Where `holds` and the system is permanent, E* is its only complete orbit that is bounded and stays clear of 0."""

    case: Case
    holds: Mask
    reason: str  # why not, at the other points
    checked: Checked | None = None

    def sections(self) -> tuple[Section, ...]:
        """The proof at the first point, or why there is none."""
        if not (self.checked and self.holds[0]):
            return (Section("Not proved: the endemic equilibrium attracts", (f"At these values, {self.reason}.",)),)
        conditions = sp.And(*self.checked.conditions.values())
        return words.sections(self.case, self.checked.system, self.checked.certificate, conditions)


def settle(case: Case) -> Settling:
    checked = _checked(case.form)
    if isinstance(checked, str):
        return Settling(case, np.zeros(len(case), bool), f"no Volterra functional was found: {checked}")
    holds, faults = np.ones(len(case), bool), []
    for fault, condition in checked.conditions.items():
        met = case.holds(condition)
        holds &= met
        faults += [] if met.all() else [fault]
    reason = f"a condition of the Volterra functional is not met: {', or '.join(faults)}" if faults else ""
    return Settling(case, holds, reason, checked)


@lru_cache(maxsize=256)
def _checked(form: Form) -> Checked | str:
    system = System(form)
    try:
        certificate = search(system)
        return Checked(system, certificate, check(system, certificate))
    except NoFunctional as reason:
        return str(reason)
