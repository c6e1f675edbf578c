"""The source `general`: the hypotheses and results of the ladder, for any model."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import compress, product

import numpy as np

from epilag.model.expressions.evaluate import Floats
from epilag.model.points import Points
from epilag.theory.families.cross_check import R0_DIFFERS, analysed_r0
from epilag.theory.general import explanation
from epilag.theory.general.argument import Section
from epilag.theory.general.bounds.rows import long_run_bounds
from epilag.theory.general.ladder import Ladder
from epilag.theory.general.monotone import dies_out_by_monotonicity, settles_by_monotonicity
from epilag.theory.general.monotone_argument import monotone_argument
from epilag.theory.general.normal_form import Case, Formless, cases_of
from epilag.theory.general.notation import latex
from epilag.theory.general.volterra.verdict import settle
from epilag.theory.signs.values import PROVED, UNPROVED, Mask, verdicts_of
from epilag.theory.source import Source
from epilag.theory.statements import Bound, Finding, NoVerdict, Result, histories_covered

_TOLERANCE = 1e-7  # of the R0 of the analysis
_BOUNDED = ("form", "lipschitz", "nonnegative", "absorbing")
_PERMANENT = (*_BOUNDED, "face", "invasion", "irreducible", "inflow")
_DIES_OUT = "Every solution converges to the disease-free equilibrium."
_SETTLES = "There is one positive equilibrium, and every solution converges to it."
_RESTRICTIONS = (
    "has the totals of the model's own history",
    "leaves no eliminated compartment, such as 1 - I, negative",
    "has every uninfected compartment positive",
)


class _Statements(Source):
    source = "general"
    hypotheses = {  # noqa: RUF012
        "form": "each rate is a sum of terms whose signs are known, and each conserved total is known and positive",
        "nonnegative": "each loss stops when its compartment is empty, which a delayed loss does not",
        "lipschitz": "no rate jumps or is infinitely steep, and no denominator can come near 0",
        "absorbing": "each compartment is in a sum whose losses outweigh its gains when it is large",
        "face": "without infection none arises, and the others follow a linear system that converges to one state",
        "comparison": "the infection declines even at its greatest rates of gain and its least rates of loss",
        "invasion": "a small infection grows at the disease-free state",
        "irreducible": "each infected compartment feeds each other one, at rates that stay positive",
        "inflow": "every compartment keeps a positive inflow while the infection persists",
        "monotone": "the infected form a closed system that is cooperative and strictly sublinear",
        "monotone decline": "the infected form a cooperative, strictly sublinear system that does not grow near 0",
        "volterra": "a Volterra functional was found, which never rises and is constant only at the equilibrium",
    }
    results = (
        Result("Boundedness", "bounded", _BOUNDED, "Solutions stay non-negative, and end below common bounds."),
        Result(
            "Extinction by comparison",
            "disease_free_global",
            (*_BOUNDED, "face", "comparison"),
            _DIES_OUT,
        ),
        Result("Extinction by monotonicity", "disease_free_global", (*_BOUNDED, "face", "monotone decline"), _DIES_OUT),
        Result("Uniform persistence", "permanent", _PERMANENT, "Every compartment ends above a positive level."),
        Result("Global stability by monotonicity", "endemic_global", (*_PERMANENT, "monotone"), _SETTLES),
        Result("Global stability by a Volterra functional", "endemic_global", (*_PERMANENT, "volterra"), _SETTLES),
    )
    remark = "This leaves out any compartment that only counts, and a stage that has no duration or is an equation."

    @classmethod
    def history_texts(cls, conclusion: str) -> list[str]:
        """One for each choice of the restrictions, in the order of binary numbers."""
        if (plain := histories_covered(conclusion, "")) is None:
            return []
        about_infection = plain != histories_covered("bounded", "")
        if about_infection:
            plain += " in a transmitting compartment at some t >= 0"
        choices = product((False, True), repeat=len(_RESTRICTIONS))
        chosen = (" and ".join(compress(_RESTRICTIONS, (*some, last and about_infection))) for *some, last in choices)
        return [f"{plain} that {text}" if text else plain for text in chosen]


class WithoutForm(_Statements):
    """Points at which the ladder cannot start."""

    def __init__(self, formless: Formless) -> None:
        self.points, self.reason = formless.points, formless.reason

    def judge(self) -> dict[str, Finding]:
        names = [name for name in self.hypotheses if name != "monotone decline"]
        return dict.fromkeys(names, Finding(np.full(len(self.points), UNPROVED)))

    def argument(self) -> list[Section]:
        return [explanation.nothing_proved(self.reason)]


class General(_Statements):
    def __init__(self, case: Case) -> None:
        self.case, self.points, self.ladder = case, case.points, Ladder(case)

    def judge(self) -> dict[str, Finding]:
        ladder = self.ladder

        def proved(where: Mask) -> Finding:
            return Finding(verdicts_of(where, False))

        # The linearisation is cooperative, and the comparison true, only if the first rungs hold.
        sound = ladder.nonnegative & ladder.regular
        invades, cannot_invade = sound & ladder.invades, sound & ladder.cannot_invade
        declines = ladder.bounded & ladder.comparison_decays
        growth = ladder.linearisation[0].radius() if ladder.linearisation else np.nan
        findings = {
            "form": proved(~ladder.nowhere),
            "nonnegative": proved(ladder.nonnegative),
            "lipschitz": proved(ladder.regular),
            "absorbing": proved(ladder.nonnegative & ladder.has_upper_bounds),
            "face": proved(ladder.face_converges),
            "comparison": Finding(verdicts_of(declines, invades), ladder.comparison.system.radius(), 1.0),
            "invasion": Finding(verdicts_of(invades, cannot_invade), growth, 1.0),
            "irreducible": Finding(verdicts_of(ladder.connected, ladder.supply.reducible)),
            "inflow": proved(ladder.supplied),
        }
        # The searches are made only for a case in which some point needs them.
        permanent = ladder.permanent
        findings["monotone"] = proved(permanent & (permanent.any() and settles_by_monotonicity(self.case)))
        findings["volterra"] = proved(permanent & (permanent.any() and settle(self.case).holds))
        if (fades := dies_out_by_monotonicity(self.case)) is not None:
            findings["monotone decline"] = Finding(verdicts_of(fades, invades))
        return findings

    def bounds(self) -> Iterator[Bound]:
        if self.bounded.any():
            names = ("Boundedness", "Uniform persistence")
            yield from long_run_bounds(self.case, self.upper, self.bounded, self.permanent, names)

    @property
    def upper(self) -> dict[str, Floats]:
        """A bound on the lim sup of each compartment, which holds where `bounded`."""
        with np.errstate(all="ignore"):
            return self.ladder.upper

    @cached_property
    def bounded(self) -> Mask:
        return self.meets(*_BOUNDED) == PROVED

    @cached_property
    def permanent(self) -> Mask:
        return self.meets(*_PERMANENT) == PROVED

    @property
    def needs_remark(self) -> Mask:
        left_out = set(self.points.model.compartments) - set(self.case.form.compartments)
        return np.full(len(self.points), bool(left_out))

    @property
    def history_choice(self) -> np.ndarray:
        form = self.case.form
        conserved = any(t.rate == 0 and not t.weights.keys() & form.restored.keys() for t in form.totals)
        # A stage can empty before a compartment that starts at 0 has anyone to infect.
        brief = any(name in form.stages for name in form.infected)
        return np.full(len(self.points), 4 * conserved + 2 * bool(form.restored) + brief)

    def contradicted(self) -> Mask:
        """Where the R0 of the analysis, which is found in another way, is on the other side of 1."""
        invasion = self.meets("invasion")
        declines = (invasion < UNPROVED) | (self.verdict("disease_free_global") == PROVED)
        r0 = analysed_r0(self.points) if (declines | (invasion == PROVED)).any() else np.nan
        return (declines & (r0 > 1 + _TOLERANCE)) | ((invasion == PROVED) & (r0 < 1 - _TOLERANCE))

    def argument(self) -> list[Section]:
        """The proof at the first point, as far as it goes."""
        histories = {r.conclusion: self.history_texts(r.conclusion)[self.history_choice[0]] for r in self.results}
        proved = [(r, histories[r.conclusion]) for r in self.stated if self.meets(*r.needs)[0] == PROVED]
        with np.errstate(all="ignore"):
            summary = explanation.summary(proved, self.remark if self.needs_remark[0] else "")
            sections = [summary, *explanation.steps(self.ladder)]
        if self.verdict("disease_free_global")[0] == PROVED and not self.ladder.dies_out[0]:
            sections[-1] = monotone_argument(self.case.form, partial(latex, self.case), extinction=True)
        if self.meets("monotone")[0] == PROVED:
            sections.append(monotone_argument(self.case.form, partial(latex, self.case)))
        if self.meets("volterra")[0] == PROVED:
            sections += settle(self.case).sections()
        elif self.permanent[0] and self.verdict("endemic_global")[0] != PROVED:
            sections.append(explanation.not_settled(settle(self.case).reason))
        return sections


def general_sources(points: Points) -> Iterator[General | WithoutForm | NoVerdict]:
    """The source for each case of the points, but for those where the analysis contradicts it."""
    for case in cases_of(points):
        if isinstance(case, Formless):
            yield WithoutForm(case)
            continue
        general = General(case)
        if not (doubtful := general.contradicted()).any():
            yield general
            continue
        yield NoVerdict(case.points.take(doubtful), R0_DIFFERS)
        if not doubtful.all():
            yield General(case.take(~doubtful))


def generals_of(points: Points) -> Iterator[General]:
    return (found for found in general_sources(points) if isinstance(found, General))


def argument_at(point: Points) -> list[Section]:
    """The argument at one valid point, or a section that says why there is none."""
    if not point.model.autonomous:
        return [explanation.nothing_proved("the model depends on time")]
    if not point.model.new_infections:
        return [explanation.nothing_proved("the model names no infected compartments under new_infections")]
    found = next(general_sources(point))
    return [explanation.nothing_proved(found.status)] if isinstance(found, NoVerdict) else found.argument()
