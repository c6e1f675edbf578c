"""Which families a model belongs to, at which points, and why not to the others."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from epilag.errors import InputError
from epilag.model.model import Model
from epilag.model.points import Parameters, Points, resolve_points
from epilag.theory.citations import AUTHORS
from epilag.theory.families.cross_check import R0_DIFFERS, analysed_r0, r0_differs
from epilag.theory.families.family import Family
from epilag.theory.families.sign_cases import SignCase, sign_cases_of
from epilag.theory.families.transmission import Mismatch, readable
from epilag.theory.papers import PAPERS
from epilag.theory.papers.constant_total import cases_with_constant_total
from epilag.theory.signs.values import PROVED, REFUTED, Mask
from epilag.theory.statements import NoVerdict

Kinds = tuple[type[Family], ...]


class Explanation(NamedTuple):
    source: str
    citation: str
    matches: bool
    reason: str  # the roles of compartments with other names, or the first thing that stands in the way


def recognise(points: Points, kinds: Kinds = PAPERS) -> Iterator[Family | NoVerdict]:
    """A family of each kind for each set of points that belongs to it, but for the points where R0 is in doubt."""
    unmatched = np.ones(len(points), bool)
    for found in _as_written(points, kinds):
        unmatched &= ~np.isin(points.ids, found.points.ids)
        yield found
    for case in cases_with_constant_total(points.take(unmatched)):
        yield from _cross_checked(case, kinds)


def families_of(points: Points) -> Iterator[Family]:
    """The papers whose equations the model has as it is written, so that their formulas hold along any solution."""
    return (found for found in _as_written(points, PAPERS) if isinstance(found, Family))


def _as_written(points: Points, kinds: Kinds) -> Iterator[Family | NoVerdict]:
    for case in sign_cases_of(points):
        if isinstance(case, SignCase):
            yield from _cross_checked(case, kinds)


def _cross_checked(case: SignCase, kinds: Kinds) -> Iterator[Family | NoVerdict]:
    families = list(_families(case, kinds))
    if not families:
        return
    analysed, doubtful = analysed_r0(case.points), np.zeros(len(case.points), bool)
    for family, members in families:
        if (differs := r0_differs(family.points, family.form, family.r0, analysed[members])).any():
            # With a rate of the wrong sign the paper's formula means nothing, and its results fail for that reason.
            doubtful[members] |= differs & (family.meets("rates") != REFUTED)
    if doubtful.any():
        yield NoVerdict(case.points.take(doubtful), R0_DIFFERS)
        families = list(_families(case.take(~doubtful), kinds))
    yield from (family for family, _ in families)


def _families(case: SignCase, kinds: Kinds) -> Iterator[tuple[Family, Mask]]:
    for paper in kinds:
        members, _ = _members(paper, case)
        if members.any():
            yield paper(case if members.all() else case.take(members)), members


def explain_families(model: Model, parameters: Parameters = None) -> list[Explanation]:
    """For each paper, whether the model at one point is in its family, and why."""
    points = resolve_points(model, parameters)
    if len(points) != 1 or not points.valid[0]:
        raise InputError("families are explained at one valid point at a time.")
    cases = chain(sign_cases_of(points), cases_with_constant_total(points))
    case = first = next(cases)
    if not _is_covered(first):
        case = next(filter(_is_covered, cases), first)
    return [Explanation(paper.source, AUTHORS[paper.source], *_explain(paper, case)) for paper in PAPERS]


def _is_covered(case: SignCase | str) -> bool:
    return isinstance(case, SignCase) and any(_families(case, PAPERS))


def _explain(paper: type[Family], case: SignCase | str) -> tuple[bool, str]:
    if isinstance(case, str):
        return False, f"The cause: {readable(case)}."
    members, reason = _members(paper, case)
    if not members[0]:
        return False, f"The cause: {readable(reason)}."
    roles = [f"{role} is {name}" for role, name in zip("SIR", case.form.roles, strict=False) if role != name]
    named = f"The paper's {', '.join(roles)}." if roles else ""
    return True, f"{named} Its total is constant, and is taken as a number.".strip() if case.constant_total else named


def _members(paper: type[Family], case: SignCase) -> tuple[Mask, str]:
    """The points in the paper's family. If there is none, what ruled out the last."""
    members = np.ones(len(case.points), bool)
    try:
        for requirement in (*case.form.requirements, *paper.requirements(case.form)):
            members &= case.compare(requirement.zero, "==") == PROVED
            if not members.any():
                return members, requirement.otherwise
    except Mismatch as mismatch:
        return np.zeros_like(members), str(mismatch)
    return members, ""
