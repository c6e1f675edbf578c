"""The ladder in words and formulas, at the first point of a case. It ends at the first rung that fails."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import sympy as sp

from epilag.model.expressions.symbols import state
from epilag.theory.general.argument import Display, Reference, Section
from epilag.theory.general.ladder import Ladder
from epilag.theory.general.notation import as_expression, latex, matrix, number, vector
from epilag.theory.general.rungs import boundedness, extinction, face, persistence, positivity, regularity
from epilag.theory.general.shapes import name_of
from epilag.theory.general.terms import Term
from epilag.theory.statements import Result

_SMITH = Reference("H. L. Smith", "Monotone Dynamical Systems")
_PERSISTENCE = (
    Reference("J. K. Hale and P. Waltman", "Persistence in infinite-dimensional systems"),
    Reference("H. L. Smith and H. R. Thieme", "Dynamical Systems and Population Persistence"),
)
Body = Iterator[str | Display]


def nothing_proved(reason: str) -> Section:
    return Section("What is proved", (f"The general theory proves nothing here: {reason}.",))


def not_settled(reason: str) -> Section:
    return Section(
        "Not proved: solutions converge to an endemic equilibrium",
        (
            f"The system is not shown to be cooperative and sublinear, and {reason}.",
            "It may oscillate, or have several equilibria. The table of stability says whether the equilibrium is "
            "stable nearby.",
        ),
    )


def summary(proved: Sequence[tuple[Result, str]], remark: str) -> Section:
    body = [f"{result.name}. {result.says} This covers {histories}." for result, histories in proved]
    body = [text.replace("t >= 0", r"$t \ge 0$").replace("1 - I", "$1 - I$") for text in body]
    if not body:
        return Section("What is proved", ("The general theory proves nothing here. The last step below says why.",))
    meaning = "A history is bounded, and the rates are defined on it."
    return Section("What is proved", (*body, f"{meaning} {remark}".strip()))


def steps(ladder: Ladder) -> Iterator[Section]:
    words = _Words(ladder)
    yield Section("The normal form", tuple(words.normal_form()))
    for title, holds, body in (
        ("The rates are regular", ladder.regular, words.regular),
        ("Solutions stay non-negative", ladder.nonnegative, words.nonnegative),
        ("Solutions are bounded", ladder.has_upper_bounds, words.bounded),
        ("Without infection, solutions converge", ladder.face_converges, words.face),
    ):
        yield Section(title if holds[0] else f"Not proved: {title.lower()}", tuple(body()))
        if not holds[0]:
            return
    if ladder.dies_out[0]:
        yield Section("The infection dies out", tuple(words.extinction()), (_SMITH,))
    elif not ladder.invades[0]:
        yield Section("Not proved: the infection dies out", tuple(words.no_extinction()))
    elif ladder.permanent[0]:
        yield Section("The infection persists", tuple(words.persistence()), _PERSISTENCE)
    else:
        yield Section("Not proved: every compartment persists", tuple(words.no_persistence()))


class _Words:
    def __init__(self, ladder: Ladder) -> None:
        self.ladder, self.case, self.form = ladder, ladder.case, ladder.form
        self._infected = rf"\mathbf{{x}} = ({', '.join(map(self._name, self.form.infected))})"
        has_stage = self.form.stages.keys() & set(self.form.infected)
        self._as_rates = "A stage counts as lost at the inverse of the mean time in it. " if has_stage else ""

    def _tex(self, expression: sp.Expr) -> str:
        return latex(self.case, expression)

    def _name(self, name: str) -> str:
        return self._tex(state(name))

    def _names(self, names: Iterable[str]) -> str:
        *others, last = (f"${self._name(name)}$" for name in names)
        return f"{', '.join(others)} and {last}" if others else last

    def _sum(self, terms: Iterable[Term]) -> str:
        return self._tex(sp.Add(*(as_expression(self.case, term) for term in terms)))

    def _fails(self, condition: sp.Basic) -> bool:
        return not self.case.holds(condition)[0]

    def _equation(self, name: str) -> tuple[str, str]:
        terms = self._sum(self.form.terms[name])
        if not (stay := self.form.stages.get(name)):
            return f"{{{self._name(name)}}}'", f"= {terms}"
        survival = rf"e^{{-({self._tex(stay.loss)}) s}}" if stay.loss != 0 else ""
        return self._name(
            name
        ), rf"= \int_0^{{{self._tex(stay.duration)}}} {survival} \left[{terms}\right]_{{t - s}} ds"

    def normal_form(self) -> Body:
        form = self.form
        for name, meaning in form.restored.items():
            yield f"Write ${self._name(name)} = {self._tex(meaning)}$ for the compartment that the model leaves out."
        for total in form.totals:
            whole, value = self._tex(total.sum), self._tex(total.value)
            if total.rate == 0:
                size = f" = {number(self.case.evaluate(total.value)[0])}" if total.value.free_symbols else ""
                yield f"The sum ${whole}$ has the derivative 0, so it keeps its value ${value}{size}$."
            else:
                yield f"The sum ${whole}$ converges to ${value}$, at the rate ${self._tex(total.rate)}$."
        yield (
            "The limit set of a bounded solution consists of complete orbits, which are bounded solutions for all "
            f"real $t$. On them{' each total has its value, and' if form.totals else ''} the model reads"
        )
        yield Display(tuple(map(self._equation, form.compartments)))
        yield f"The infection is passed on by {self._names(persistence.transmitting(form))}."
        if form.aside:
            yield (
                f"These do not act back on the others: {self._names(form.aside)}. Each is a weighted integral of its "
                "past inflow, so it converges if that inflow does."
            )
        if form.counters:
            yield f"These only count, and are left out: {self._names(form.counters)}."

    def nonnegative(self) -> Body:
        for (name, term), condition in positivity.conditions(self.form).items():
            if self._fails(condition):
                yield f"The term ${self._sum([term])}$ may be negative while ${self._name(name)}$ is 0."
                if term.sign < 0 and term.delay != 0:
                    yield "If it takes out those who came in a fixed time before, declare the compartment under stages."
                return
        if not self.ladder.nonnegative[0]:
            yield "The density of a delay is not shown to be non-negative."
            return
        yield (
            "Each gain is non-negative, and each loss is 0 when its own compartment is 0 at the present time. So no "
            "compartment turns negative."
        )

    def regular(self) -> Body:
        conditions = regularity.conditions(self.form)
        if faulty := [node for node, condition in conditions.items() if self._fails(condition)]:
            yield (
                f"The part ${self._tex(faulty[0])}$ may jump, be infinitely steep, or have a denominator that comes "
                "near 0. A solution could then reach 0 in a finite time, or end where the rates are not defined."
            )
            return
        if conditions:
            yield (
                "Each denominator, and each argument of a root or a logarithm, is positive for all non-negative "
                r"values, or holds a total, or holds a sum $N$ with $N' \ge A - kN$ and $A > 0$ on bounded solutions."
            )
        yield "The rates are locally Lipschitz, so a solution is unique, and goes on for as long as it is bounded."

    def bounded(self) -> Body:
        form, sums = self.form, self.ladder.sums
        if unbounded := [name for name in form.compartments if np.isinf(sums.upper[name][0])]:
            yield (
                rf"No sum $W$ of compartments with $W' \le A - mW$ and $m > 0$ was found for {self._names(unbounded)}. "
                "Look for a compartment with no death rate, or for births that can outweigh the deaths."
            )
            return
        if form.totals:
            yield "A total bounds each of its members."
        if sums.used:
            yield (
                r"In turn, each sum below has $W' \le A - mW$ with $m > 0$. Its gains are bounded by the steps before "
                "it, or are flows that an earlier sum loses, which are bounded on average."
            )
        for round_ in sums.used:
            yield from self._round(round_)
        yield "With the values of the parameters, and to six digits,"
        yield Display(tuple(map(self._bound, form.compartments)))

    def _bound(self, name: str) -> tuple[str, str]:
        sums, bound = self.ladder.sums, self.ladder.upper[name][0]
        if bound < sums.upper[name][0] * (1 - 1e-9):
            origin = r"\text{by the equations of the uninfected, without their losses to infection}"
        elif round_ := sums.best.get(name):
            origin = rf"\text{{by the sum }} {' + '.join(map(self._name, round_.members))}"
        else:
            origin = r"\text{by its total}"
        return rf"\limsup {self._name(name)}", rf"\le {number(bound)} \quad {origin}"

    def _round(self, round_: boundedness.Round) -> Body:
        if len(round_.members) == 1 and round_.members[0] in self.form.stages:
            yield f"The stage {self._names(round_.members)} is an integral of its inflow over a fixed time."
            return
        terms, decays = boundedness.balance(self.form, round_)
        transit = [f"T_{{{n}}}" for n in range(1, len(decays) + 1)]
        if transit:
            yield "Here each $T$ counts those who have left one compartment and not yet reached the next."
        losses = "".join(rf" - \left({self._tex(d)}\right) {name}" for d, name in zip(decays, transit, strict=True))
        whole = " + ".join([*map(self._name, round_.members), *transit])
        yield Display(((f"({whole})'", f"= {self._sum(terms)}{losses}"),))

    def face(self) -> Body:
        found = face.find_face(self.form)
        if not isinstance(found, face.Face):
            name, term = found
            fault = "does not vanish" if name in self.form.all_infected else "is not linear"
            yield f"Without infection, the term ${self._sum([term])}$ of ${self._name(name)}$ {fault}."
        elif not self.ladder.face_converges[0]:
            yield (
                "Without infection the other compartments follow a linear system, which is not shown to have a single "
                "state that attracts. With no births and no loss of immunity, for example, it has many equilibria."
            )
        else:
            yield (
                "Without infection none arises. A logistic compartment with an inflow, if there is one, converges "
                "to its positive equilibrium. The others follow a linear system. Once conserved "
                "totals are used, its losses dominate its gains, with suitable positive weights. So, whatever the "
                "delays, its only bounded complete orbit is the disease-free equilibrium, which is stable within it."
            )
            if found.state:
                values = ((self._name(name), self._tex(sp.factor_terms(value))) for name, value in found.state.items())
                yield Display(tuple((f"{{{name}}}^0", f"= {value}") for name, value in values))

    def _stage_losses(self) -> dict[tuple[int, int], sp.Expr]:
        entries: dict[tuple[int, int], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for row, name in enumerate(self.form.infected):
            if stay := self.form.stages.get(name):
                entries[row, row] = -1 / stay.time
        return entries

    def _comparison(self) -> Body:
        infected, entries = self.form.infected, self._stage_losses()
        tops: dict[sp.Expr, sp.Expr] = {sp.S.One: sp.S.One}
        lines = []
        for row, name in enumerate(infected):
            for term in self.form.terms[name]:
                if term.shape == state(name):
                    entries[row, row] += term.coefficient
                elif term.sign > 0 and (bound := extinction.linear_bound(term.shape, infected)):
                    value, rate = bound
                    top = tops.setdefault(rate, sp.Symbol(f"kappa_{len(tops)}"))
                    entries[row, infected.index(name_of(value))] += term.coefficient * top
                    if top != 1:
                        size = number(extinction.greatest_rate(self.case, rate, self.ladder.upper)[0])
                        side = rf"\le {self._tex(top * value)}, \qquad {self._tex(top)} = {size}"
                        lines.append((self._tex(term.shape), side))
        if lines:
            yield "On a limit set the upper bounds give"
            yield Display(tuple(dict.fromkeys(lines)))
        yield (
            f"Keep only the losses at constant rates. Then ${self._infected}$ lies below a cooperative linear system. "
            f"{self._as_rates}Its matrices, for all delays, add up to $M$, with"
        )
        yield matrix(self.case, "M", entries, self.ladder.comparison.system)

    def extinction(self) -> Body:
        comparison = self.ladder.comparison
        yield from self._comparison()
        yield (
            rf"The vector $\mathbf{{v}} = {vector(comparison.vector[0])}$ has $M \mathbf{{v}} < 0$, as confirmed with "
            "outward rounding. "
            r"On a bounded complete orbit, let $c$ be the least number with $\mathbf{x} \le c \mathbf{v}$ "
            "at all times. If $c$ were "
            r"positive, that inequality would give a smaller one. So $\mathbf{x} = 0$. By the step before, "
            "the limit set is the "
            "disease-free equilibrium."
        )

    def no_extinction(self) -> Body:
        if self.ladder.cannot_invade[0]:
            yield "A small infection declines at the disease-free state. A large one is not shown to."
        else:
            yield "A small infection is not shown to grow or to decline. The point may be on the threshold."
        if np.isfinite(radius := self.ladder.comparison.system.radius()[0]):
            yield from self._comparison()
            yield (
                "With every gain at its greatest rate, and only the losses at constant rates, the reproduction number "
                f"is ${number(radius)}$. The proof needs it below 1. Where it exceeds $R_0$, as with saturating "
                "treatment or reinfection, look for a backward bifurcation."
            )
        else:
            yield "An infected compartment has a gain that is not below a linear one, or no loss at a constant rate."

    def _invasion(self) -> Body:
        form, ladder, entries = self.form, self.ladder, self._stage_losses()
        terms = persistence.linear_terms(form)
        assert terms
        assert ladder.face
        assert ladder.linearisation
        for row, name in enumerate(form.infected):
            for term, value, rate in terms[name]:
                slope = term.coefficient * face.at_face(form, ladder.face, rate)
                entries[row, form.infected.index(name_of(value))] += slope
        yield (
            f"The linearisation of ${self._infected}$ at the disease-free equilibrium is cooperative. "
            f"{self._as_rates}Its matrices, for all delays, add up to $L$, with"
        )
        yield matrix(self.case, "L", entries, ladder.linearisation[0])
        yield (
            rf"The vector $\mathbf{{w}} = {vector(ladder.growing_vector[0])}$ has $L \mathbf{{w}} > 0$ in each row "
            "where it is positive, as confirmed with outward rounding. So a small infection grows."
        )

    def persistence(self) -> Body:
        supply = self.ladder.supply
        yield (
            "On a bounded complete orbit, a compartment that is 0 at some time was 0 before, and so were its gains."
            + (
                f" For {self._names(supply.always)} this contradicts a positive inflow or total. By compactness there "
                "is a positive lower bound, with or without infection."
                if supply.always
                else ""
            )
        )
        yield from self._invasion()
        yield (
            "Each that transmits feeds every other at a positive rate, so all become positive. If they stayed "
            "small, the others would approach the disease-free equilibrium, and they would lie above a cooperative "
            "linear system that grows. So that equilibrium is isolated, and attracts no infected solution. It attracts "
            "all others, so there is no cycle in the boundary. By the theorem of Hale and Waltman, the infection ends "
            "above a positive level that does not depend on the history."
        )
        yield (
            "If one infected compartment were 0 on a complete orbit in the attractor, all would have been. So each has "
            "a positive lower bound. Every other compartment then has a positive inflow, and so a lower bound too."
        )

    def no_persistence(self) -> Body:
        supply = self.ladder.supply
        yield from self._invasion()
        if supply.unreached:
            source, target = (self._names([name]) for name in supply.unreached)
            yield (
                f"But {source} is not shown to feed {target} at a rate that stays positive. With two strains, for "
                "example, one may die out."
            )
        elif supply.unsupplied:
            yield f"But no inflow that stays positive was found for {self._names(supply.unsupplied)}."
        else:
            yield "But at these values a gain is not shown to stay positive."
